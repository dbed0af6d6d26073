"""The operator layer on its own, and a new kind of term added to it from outside."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy.special import gamma

from chebfrac import chebfun
from chebfrac._cells.arrays import quiet
from chebfrac._cells.points import distance
from chebfrac._discrete.fractional import FractionalIntegral
from chebfrac._discrete.memory import WholePast
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.operators import IDENTITY, Delay, Operator, ValueAt
from chebfrac._discrete.space import Space
from chebfrac._engine.orders import LEFT, RIGHT, Order
from chebfrac._engine.survey import Survey
from chebfrac.equations import solve

DOMAIN = (0.0, 2.0)
MESH = Mesh.of([0, 0.3, 0.5, 0.6, 1.1, 1.2, 1.3, 2], 8)
T = np.array([0.01, 0.29, 0.55, 0.9, 1.25, 1.99])


@dataclass(frozen=True)
class Fading(Operator):
    """The integral from the start of ``exp(-rate * (t - tau)) * x(tau)``."""

    rate: float

    def weights(self, mesh, points, size):
        nodes, weights = legendre.leggauss(size + 20)
        since = distance(points[:, None], mesh.edges[:-1])  # points by cells
        reach = since.clip(0, mesh.widths)
        d = reach[..., None] * (1 + nodes) / 2
        kernel = np.exp(-self.rate * np.maximum(since[..., None] - d, 0)) * weights
        polynomials = legendre.legvander(2 * d / mesh.widths[:, None] - 1, size - 1)
        return np.einsum("pc,pcn,pcnk->pck", reach / 2, kernel, polynomials)

    def echoes(self, points):
        return np.empty(0)


@dataclass(frozen=True)
class Reflection(Operator):
    """The value at ``1 - t``."""

    looks_ahead, reaches_t = True, False

    def weights(self, mesh, points, size):
        return IDENTITY.weights(mesh, 1 - points, size)

    def echoes(self, points):
        return 1 - points


def fading(x, rate):
    return x.under(Fading(rate))


def integral(mu, side):
    return FractionalIntegral(Survey.over(Order.of(mu, side, "mu", DOMAIN), DOMAIN))


# Each operator with what it makes of t**2, which is taken as 0 before the start.
ON_THE_SQUARE = {
    "identity": (IDENTITY, lambda t: t**2),
    "delay": (Delay(0.7, 0.0), lambda t: np.maximum(t - 0.7, 0) ** 2),
    "short delay": (Delay(0.01, 0.0), lambda t: np.maximum(t - 0.01, 0) ** 2),
    "left integral": (integral(0.4, LEFT), lambda t: 2 * t**2.4 / gamma(3.4)),
    "right integral": (integral(1, RIGHT), lambda t: (8 - t**3) / 3),
    "value": (ValueAt(IDENTITY, 1.5), lambda t: 2.25 + 0 * t),
    "sum": (ValueAt(integral(1, LEFT), 2.0), lambda t: 8 / 3 + 0 * t),
    "fading": (Fading(1), lambda t: t**2 - 2 * t + 2 - 2 * np.exp(-t)),
}


def square(points):
    return points.real**2


@pytest.mark.parametrize("name", ON_THE_SQUARE)
def test_weights_and_matrix(name):
    (operator, answer), space = ON_THE_SQUARE[name], Space(MESH, 1, 3)
    coefficients = space.coefficients(lambda t: 2 * t.real, [0.36])
    with quiet():
        weights = operator.weights(MESH, T + 0j, MESH.size)
        matrix = operator.matrix(MESH, space.basis[0], T + 0j)
    assert np.tensordot(weights, MESH.project(square)) == pytest.approx(answer(T), abs=1e-13)
    assert matrix @ coefficients == pytest.approx(answer(T), abs=1e-13)


@pytest.mark.parametrize("own", [True, False], ids=["its own memory", "the whole past"])
@pytest.mark.parametrize("name", [k for k, (op, _) in ON_THE_SQUARE.items() if not op.looks_ahead])
def test_a_memory_gives_the_same_cell_by_cell(name, own):
    (operator, answer), shares = ON_THE_SQUARE[name], np.array([0.1, 0.5, 0.95])
    memory = (
        operator.memory(shares, MESH.size)
        if own
        else WholePast(operator.weights, operator.window, MESH.size)
    )
    cells = zip(MESH.edges, MESH.edges[1:], MESH.points(shares), MESH.project(square), strict=False)
    for start, stop, points, series in cells:
        with quiet():
            matrix, past = memory.on_cell(start, stop, points)
            memory.add(start, stop, series[:, None])
        assert matrix @ series + past[:, 0] == pytest.approx(answer(points.real), abs=1e-13)


def test_the_mirror_image_of_a_right_integral():
    operator, answer = ON_THE_SQUARE["right integral"]
    (sign, image), mesh = operator.mirrored(), MESH.mirrored
    with quiet():
        values = np.tensordot(image.weights(mesh, -T + 0j, mesh.size), mesh.project(square))
    assert (operator.side, image.side) == (-1, 1)
    assert sign * values == pytest.approx(answer(T), abs=1e-13)


def test_a_delay_takes_the_history_before_the_start():
    known = Delay(0.7, 0.0).from_history(chebfun(np.exp, [-0.7, 0])._node, T + 0j)
    assert known == pytest.approx(np.where(T < 0.7, np.exp(T - 0.7), 0), abs=1e-15)


@pytest.mark.parametrize("given", [{"initial": 1}, {"final": np.exp(-2) * (np.cos(2) + np.sin(2))}])
def test_a_new_kind_of_term_serves_in_both_drivers(given):
    # Differentiated, this is y'' + 2 y' + 2 y = 0 with y'(0) = 0.
    s = solve(lambda t, y: y.diff() + 2 * fading(y, 2), DOMAIN, **given)
    assert s.converged
    assert s.y(T) == pytest.approx(np.exp(-T) * (np.cos(T) + np.sin(T)), abs=1e-12)


def test_a_new_kind_of_term_serves_on_expressions_and_in_conditions():
    equation = lambda t, y: (
        y.diff() - fading(y**2, 1) - np.exp(t) + (np.exp(2 * t) - np.exp(-t)) / 3
    )
    s = solve(equation, DOMAIN, conditions=lambda y: fading(y, 1)(1) - np.sinh(1))
    assert s.converged
    assert s.y(T) == pytest.approx(np.exp(T), abs=1e-11)


def test_a_pulse_is_followed_to_its_echo():
    box = lambda t: ((t > 0.2) & (t < 0.201)) / 0.001
    s = solve(lambda t, y: y.diff() - (box(t) * y).under(Reflection()), [0, 1], initial=1)
    assert s.converged
    assert s.y([0.7, 0.9]) == pytest.approx([1, 2], abs=1e-11)
