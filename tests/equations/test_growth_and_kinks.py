"""Instability that wide cells would hide, and kinks whose place depends on the solution."""

import numpy as np
import pytest
from numpy import exp, sqrt
from scipy import optimize
from scipy.special import gamma

from chebfrac import left_caputo, right_caputo
from chebfrac.equations import solve, solve_ivp


@pytest.mark.parametrize("pieces", [1, 40])
@pytest.mark.parametrize("rate", [60, 200, 2000])
def test_a_deviation_that_is_lost_and_grows_back(rate, pieces):
    s = solve_ivp(lambda t, y: rate * (t - 1) * (y - 1), np.linspace(0, 2, pieces + 1), 2, 1)
    assert not s.converged
    assert s.y.domain[1] < 2 or abs(s.y(2) - 2) <= 10 * s.error_estimate


def test_a_delay_that_makes_a_fast_reaction_unstable():
    def robertson(t, a, b, c):
        first, last = -0.04 * a + 1e4 * b(t - 0.01) * c, 3e7 * b**2
        return [a.diff() - first, b.diff() + first + last, c.diff() - last]

    s = solve(robertson, [0, 1e5], initial=[[1], [0], [0]], history=0)
    assert not s.converged and "unstable from about t = 4." in s.message


SMOOTH_AND_STIFF = {
    "decay": (lambda y: y.diff() + 1e6 * y, True),
    "growth": (lambda y: y.diff() - 1e6 * y, False),
    "fractional decay": (lambda y: left_caputo(y, 0.7) + 1e6 * y, True),
    "fractional growth": (lambda y: left_caputo(y, 0.7) - 1e6 * y, False),
    "oscillation": (lambda y: y.diff(2) + 1e8 * y, True),
    "growing oscillation": (lambda y: y.diff(2) - 100 * y.diff() + 1e8 * y, False),
    "order above 2": (lambda y: left_caputo(y, 2.2) + 1e8 * y, False),
}


@pytest.mark.parametrize("name", SMOOTH_AND_STIFF)
def test_only_an_unstable_stiff_equation_is_flagged(name):
    left_side, stable = SMOOTH_AND_STIFF[name]
    count = {"decay": 1, "growth": 1, "order above 2": 3}.get(name, 1 if "frac" in name else 2)
    s = solve(lambda t, y: left_side(y) - left_side(t**3), [0, 1], initial=[0] * count)
    assert s.converged == stable
    assert not stable or abs(s.y(0.5) - 0.125) < 1e-12


def test_an_unstable_state_that_nothing_stirs_is_kept():
    s = solve_ivp(
        lambda t, y: [200 * (y[0] - 1), 1 - y[1], 500 * y[2] * y[1]], [0, 9], [1, 0, 0], 1
    )
    assert s.converged
    assert s.y(9) == pytest.approx([1, 1 - exp(-9), 0], abs=1e-13)


def test_a_condition_on_a_derivative_that_the_equation_lacks_at_first():
    equation = lambda t, y: np.where(t < 1, y.diff(), y.diff(2)) + y
    assert "jumps at t = 0" in solve(equation, [0, 2], initial=[1, 0]).message
    s = solve(equation, [0, 2], initial=[1, -1])
    assert s.converged and abs(s.y(1) - exp(-1)) < 1e-13


@pytest.mark.parametrize("sign", [np.sign, lambda y: np.where(y > 0, 1, -1)])
@pytest.mark.parametrize("as_system", [False, True])
def test_a_march_lands_on_each_jump(sign, as_system):
    if as_system:
        s = solve_ivp(lambda t, y: [y[1], -sign(y[0])], [0, 8], [1, 0], 1)
    else:
        s = solve(lambda t, y: y.diff(2) + sign(y), [0, 8], initial=[1, 0])
    assert s.converged
    assert s.y.breakpoints == pytest.approx([0, *sqrt(2) * np.array([1, 3, 5]), 8], abs=1e-12)
    assert np.ravel(s.y(4 * sqrt(2)))[0] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("limited", [lambda y: np.clip(y, -1, 0.5), lambda y: np.minimum(y, 0.5)])
def test_a_fractional_march_through_a_kink(limited):
    load = lambda t: 2 * t**1.3 / gamma(2.3)
    equation = lambda t, y: left_caputo(y, 0.7) - load(t) + limited(y) - limited(t**2)
    s = solve(equation, [0, 1], initial=0)
    assert s.converged and abs(s.y(0.9) - 0.81) < 1e-12


def test_a_jump_in_a_boundary_value_problem():
    s = solve(lambda t, y: y.diff(2) - np.where(y > 0.5, 1, 3), [0, 1], initial=0, final=1)
    slope = lambda c: (0.5 - 1.5 * c * c) / c
    c = optimize.brentq(
        lambda c: (slope(c) + 3 * c) * (1 - c) + (1 - c) ** 2 / 2 - 0.5, 0.5, 0.9, xtol=1e-15
    )
    assert s.converged
    assert s.y(0.5) == pytest.approx(slope(c) / 2 + 0.375, abs=1e-11)


@pytest.mark.parametrize("tol", [1e-6, 1e-12])
def test_a_bounded_control(tol):
    def optimality(t, x, p):
        return [left_caputo(x, 0.8) + x - np.maximum(-p, -0.2), right_caputo(p, 0.8) - x + p]

    s = solve(optimality, [0, 1], initial=[[1], []], final=[[], [0]], tol=tol)
    assert s.converged
    assert s.y.breakpoints == pytest.approx([0, 0.4238033, 1], abs=max(tol, 1e-7))


def test_an_infinite_slope_beyond_a_kink_shows_in_the_estimate():
    s = solve(lambda t, y: y.diff() - np.where(y > 0, sqrt(y), 1), [0, 2], initial=-1)
    assert abs(s.y(2) - 0.25) <= 10 * s.error_estimate


def test_steps_that_shrink_to_nothing_beyond_a_kink_still_give_a_solution():
    s = solve(lambda t, y: y.diff() - np.where(y > 0, sqrt(abs(y)), 1), [0, 2], initial=-0.5)
    assert abs(s.y(2) - 0.75**2) <= 10 * s.error_estimate < 1e-4


def test_the_estimate_covers_a_rounding_that_both_marches_would_share():
    for rate in np.linspace(30, 70, 11):
        s = solve_ivp(lambda t, y, rate=rate: rate * (t - 1) * (y - 1), [0, 2], 2, 1)
        assert abs(s.y(2) - 2) <= 5 * s.error_estimate
