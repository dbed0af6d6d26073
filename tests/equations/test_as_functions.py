"""A solution in further steps. Any warning fails a test."""

import pickle

import numpy as np
import pytest
from scipy.special import erfcx, gamma

from chebfrac import AccuracyWarning, chebfun, left_caputo, left_fi, left_rl, right_caputo, right_rl
from chebfrac.equations import solve, solve_ivp

UNIT = [0, 1]


@pytest.mark.parametrize("start", [0, 5])
@pytest.mark.parametrize("order", [0.12, 0.5, 0.95, 1.4, lambda t: 0.4 + np.sin(t) / 5])
def test_the_derivative_has_its_limit_at_the_anchor(order, start):
    y = solve_ivp(lambda t, y: -3 * y, [start, start + 1], 2, order, dy0=1).y
    assert left_caputo(y, order)(start) == pytest.approx(-6, abs=1e-11)


def test_limits_on_the_right_and_of_other_orders():
    y = solve(lambda t, y: right_caputo(y, 0.3) + y, [1, 3], final=1j).y
    assert right_caputo(y, 0.3)(3) == pytest.approx(-1j, abs=1e-11)
    y = solve_ivp(lambda t, y: -y, UNIT, 1, 0.5).y
    assert (left_caputo(y, 0.3)(0), left_caputo(y, 0.7)(0), y.diff()(0)) == (0, -np.inf, -np.inf)


def test_limits_in_systems_and_beside_lower_derivatives():
    v = solve_ivp(lambda t, y: -y, UNIT, [1, 2], [0.5, 0.8]).y[1]
    assert left_caputo(v, 0.8)(0) == pytest.approx(-2, abs=1e-11)
    y = solve(lambda t, y: left_caputo(y, 0.8) + left_caputo(y, 0.75) - 1, UNIT, initial=0).y
    assert left_caputo(y, 0.8)(0) == pytest.approx(1, abs=1e-11)
    y = solve(lambda t, y: 2 * right_rl(y, 0.4) + y - 1, UNIT, final=0).y
    assert right_rl(y, 0.4)(1) == pytest.approx(0.5, abs=1e-11)


def test_a_whole_derivative_at_a_singular_end_knows_its_error():
    y = solve(lambda t, y: y.diff(2) + left_caputo(y, 1.5) + y - 1, UNIT, initial=[0, 0]).y
    with pytest.warns(AccuracyWarning):
        assert abs(y.diff(2)(0) - 1) <= y.diff(2).error_at(0)


def test_a_complex_equation_can_be_called_on_its_solution():
    equation = lambda t, y: 1j * y.diff() + y.conj() * y * y
    y = solve(equation, UNIT, initial=1).y
    assert y.conj()(1) == pytest.approx(np.exp(-1j), abs=1e-13)


def test_the_power_that_a_boundary_value_brings():
    y = solve(lambda t, y: left_rl(y, 1.5) + 1, UNIT, initial=0, final=0).y
    assert left_rl(y, 0.5)(0) == pytest.approx(2 / 3, abs=1e-10)


@pytest.mark.parametrize(("rl", "end"), [(left_rl, 0), (right_rl, 1)])
def test_a_riemann_liouville_derivative_in_a_condition(rl, end):
    conditions = lambda y: [y(end), rl(y, 0.5)(end) - 1]
    s = solve(lambda t, y: rl(y, 1.5) + y, UNIT, conditions=conditions)
    assert s.converged
    series = sum((-1) ** k / gamma(1.5 * k + 1.5) for k in range(30))
    assert s.y(1 - end) == pytest.approx(series, abs=1e-12)


def test_antiperiodic_conditions_on_a_derivative():
    D = left_caputo
    equation = lambda t, y, v: [D(y, 0.6) + 2 * y - v, D(v, 0.7) - 1]
    conditions = lambda y, v: [y(0) + y(1), D(y, 0.6)(0) + D(y, 0.6)(1)]
    s = solve(equation, UNIT, conditions=conditions)
    assert s.converged
    assert s.y(0)[0] == pytest.approx(-0.117404460821, abs=1e-11)


def test_breakpoints_are_the_real_breaks():
    y = solve(lambda t, y: left_caputo(y, 0.5) + y(t - 1) - (t > 1.5), [0, 3], history=1).y
    assert y.breakpoints.tolist() == [0, 1, 1.5, 2, 2.5, 3]
    y = solve_ivp(lambda t, y: -abs(y) - 1, [0, 2], 1, 1).y
    assert y.breakpoints == pytest.approx([0, np.log(2), 2], abs=1e-13)


def test_newtons_method_by_hand_keeps_one_piece():
    u = chebfun(lambda t: -t, [-1, 1])
    for _ in range(3):
        step = lambda t, v, u=u: 0.01 * (u + v).diff(2) - u**3 - 3 * u**2 * v
        u = u + solve(step, [-1, 1], initial=0, final=0).y
    assert len(u.breakpoints) == 2


@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-12])
def test_each_column_has_its_own_error(tol):
    s, t = solve_ivp(lambda t, y: -y, [0, 5], [1, 1e-6], 0.5, tol=tol), np.linspace(0, 5, 300)
    for y, size in zip(s.y, [1, 1e-6], strict=True):
        assert (np.abs(y(t) - size * erfcx(np.sqrt(t))) <= y.error_at(t)).all()
        assert y.error_at(t).max() <= 1.01 * y.error_estimate < size * tol
    assert s.y.error_estimate >= s.error_estimate


@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-12])
def test_operators_and_algebra_on_a_solution(tol):
    y, t = solve_ivp(lambda t, y: -y, [0, 5], 1, 0.5, tol=tol).y, np.linspace(0, 5, 500)
    y = pickle.loads(pickle.dumps(y))
    assert np.abs(left_caputo(y, 0.5)(t) + erfcx(np.sqrt(t))).max() < 10 * tol
    assert (y + left_fi(y, 0.5) - 1).norm() < 10 * tol


@pytest.mark.parametrize(
    ("orders", "tol"), [((0.9, 0.8), 1e-6), ((1.5, 1.4), 1e-8), ((1.5, 1.4), 1e-10)]
)
def test_a_power_that_sets_in_slowly(orders, tol):
    a, b = orders
    equation = lambda t, y: left_caputo(y, a) + left_caputo(y, b) - 1
    derivative = left_caputo(solve(equation, UNIT, initial=[0, 0][: int(a) + 1], tol=tol).y, a)
    series = sum((-(1e-2**0.1)) ** k / gamma(1 + k / 10) for k in range(90))
    assert derivative(0) == pytest.approx(1, abs=1e-10)
    assert derivative(1e-2) == pytest.approx(series, abs=1e3 * tol)
