from math import gamma

import numpy as np
import pytest

import chebfrac as cf
from chebfrac._cells.arrays import quiet
from chebfrac._cells.points import distance
from chebfrac._discrete.integrals import fractional_integrals, order_edges
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.newton import Step, newton
from chebfrac._discrete.space import Space, node_of
from chebfrac._engine.orders import LEFT, RIGHT, Order
from chebfrac._engine.survey import Survey

DOMAIN = (0.0, 1.0)
MESH = Mesh.of([0, 0.3, 0.5, 1], np.array([20, 16, 22])).graded(0, 1, 6, 0.2).graded(1, -1, 30, 0.2)
T = np.array([1e-6, 0.01, 0.3, 0.31, 0.77, 0.999])
ORDERS = [
    0.3,
    1.0,
    lambda t: 0.2 + t / 2,
    lambda t, tau: 0.3 + t * tau / 2 + tau / 8,
    lambda t, tau: 0.5 + np.sin(40 * tau) / 4,
    lambda t, tau: np.where(tau < 0.4, 0.3, 0.6),
]


def wave(points):
    return np.cos(3 * points.real)


def test_grading_goes_below_the_spacing_of_floats():
    assert MESH.widths[-1] == pytest.approx(0.5 * 0.2**30, rel=1e-12, abs=0)
    assert MESH.widths.sum() == pytest.approx(1, abs=1e-15)
    assert list(MESH.degrees[[0, 6, 7, -1]]) == [20, 20, 16, 22]
    halved = MESH.split(np.array([7, len(MESH) - 1]))
    assert halved.widths[[7, -1]] == pytest.approx(MESH.widths[[7, -1]] / 2, rel=1e-12, abs=0)


def test_projection_and_node():
    series = MESH.project(wave)
    assert MESH.values(series, T) == pytest.approx(wave(T), abs=1e-14)
    assert cf.FracFun(node_of(MESH, series, 0))(T) == pytest.approx(wave(T), abs=1e-14)


def test_whole_integrals():
    unknowns = np.append(MESH.project(wave)[MESH.used(MESH.size)], [2, 5])
    x, slope, _ = (MESH.values(part, T) @ unknowns for part in Space(MESH, 2).basis)
    assert slope == pytest.approx(5 + np.sin(3 * T) / 3, abs=1e-14)
    assert x == pytest.approx(2 + 5 * T + (1 - wave(T)) / 9, abs=1e-14)


@pytest.mark.parametrize("mu", [0.05, 0.5, 1.0, 2.5, 4.5])
def test_integrals_of_a_power_next_to_the_end(mu):
    survey = Survey.over(Order.of(mu, RIGHT, "mu", DOMAIN), DOMAIN)
    d = np.array([1e-25, 1e-18, 1e-3, 0.6])
    series = MESH.project(lambda points: distance(points, 1.0) ** 2)
    with quiet():
        matrix = fractional_integrals(MESH, survey, 1 - 1j * d, MESH.size)
    exact = 2 * d ** (2 + mu) / gamma(3 + mu)
    assert np.tensordot(matrix, series)[1:] == pytest.approx(exact[1:], rel=1e-12, abs=0)


@pytest.mark.parametrize("alpha", ORDERS)
@pytest.mark.parametrize("side", [LEFT, RIGHT])
def test_integrals_and_derivatives_agree_with_the_operators(alpha, side):
    integral, derivative = (cf.left_fi, cf.left_rl) if side > 0 else (cf.right_fi, cf.right_rl)
    order, x = Order.of(alpha, side, "alpha", DOMAIN), cf.chebfun(wave, DOMAIN)
    with quiet():
        survey = Survey.over(order, DOMAIN)
        mesh = MESH.with_edges(order_edges(survey))
        series = [mesh.project(wave), mesh.project(lambda t: -3 * np.sin(3 * t.real))]
        found = np.tensordot(fractional_integrals(mesh, survey, T, mesh.size), series[0])
        survey = Survey.over(order.of_derivative(1, DOMAIN), DOMAIN)
        slopes = sum(
            np.tensordot(fractional_integrals(mesh, survey, T[1:], mesh.size, 1, j), series[j])
            for j in (0, 1)
        )
    assert found == pytest.approx(integral(x, alpha)(T), abs=1e-13)
    assert slopes == pytest.approx(derivative(x, alpha)(T[1:]), rel=1e-11)


def test_newton_is_damped_where_full_steps_diverge():
    def step_from(z):
        change = -np.arctan(z - 1) * (1 + (z - 1) ** 2)
        merit = lambda z: float(np.arctan(z[0] - 1) ** 2)
        return Step(change, abs(change[0]), merit, merit(z), -2 * merit(z))

    point, settled = newton(np.array([30.0]), step_from)
    assert settled
    assert point == pytest.approx([1], abs=1e-15)
    assert not newton(np.array([30.0]), step_from, halvings=0).settled
