"""Kernels, other arguments, orders that cross or depend on the state, and parameters."""

import math

import numpy as np
import pytest
import random_terms
from published_problems import PROBLEMS, of_power
from scipy.special import erfcx, gamma
from support import UNIT, X, assert_close

from chebfrac import (
    ChebfracError,
    DomainError,
    OrderError,
    fredholm,
    left_caputo,
    left_fi,
    left_rl,
    right_caputo,
    volterra,
)
from chebfrac.equations import solve, solve_ivp

T = np.linspace(0, 1, 11)


@pytest.mark.parametrize("name", PROBLEMS)
def test_published_problems(name):
    problem, tolerance = PROBLEMS[name]
    converged, found, true = problem()
    assert converged and np.abs(found - true).max() < tolerance


@pytest.mark.parametrize("number", range(2 * len(random_terms.KINDS)))
def test_random_problems(number):
    known = random_terms.case(0, number)[1]
    assert random_terms.verdict_on(known, known.solve())[0] == "right"


@pytest.mark.parametrize(
    ("equation", "given", "answer"),
    [
        (
            lambda t, y: volterra(y, lambda t, s: np.exp(t - s)) - np.sin(t),
            {},
            np.cos(T) - np.sin(T),
        ),
        (
            lambda t, y: volterra(y, lambda t, s: np.exp(s - t)).diff() + y - 1,
            {},
            1 - np.exp(-T / 2) / 2,
        ),
        (
            lambda t, y: y - fredholm(y, lambda t, s: 1j * t + 0 * s) - 1,
            {},
            1 + 1j * T / (1 - 0.5j),
        ),
        (
            lambda t, y: y.diff() - y(1 - t),
            {"initial": 1},
            np.cos(T) + np.cos(1) / (1 - np.sin(1)) * np.sin(T),
        ),
        (
            lambda t, y: y.diff() + y - y(t / 2) / 2 - y.diff()(t / 2) / 2,
            {"initial": 1},
            np.exp(-T),
        ),
        (lambda t, y: y.diff() + y - y(t / 2) / 2 - y(t / 2).diff(), {"initial": 1}, np.exp(-T)),
        (
            lambda t, y: y.diff() + y(np.floor(2 * t) / 2),
            {"initial": 1},
            np.maximum(1 - T, 0.75 - T / 2),
        ),
        (lambda t, y: y.diff() + (t * y.cumsum())(t / 2) - 1 - t**3 / 16, {"initial": 0}, T),
        (lambda t, y: y.diff() - y(math.sin(t)) + math.sin(t) - 1, {"initial": 0}, T),
        (lambda t, y: y + left_fi(y, 0.5 + y) - t - of_power(1, -0.5 - t, t), {}, T),
        (
            lambda t, y: left_caputo(X**3, y) - of_power(3, 0.3 + t / 2, t),
            {"guess": 0.5},
            0.3 + T / 2,
        ),
    ],
)
def test_equations_with_closed_forms(equation, given, answer, a_short_search):
    s = solve(equation, UNIT, **given)
    assert s.converged
    assert_close(s.y(T), answer, 1e-10)


def test_an_order_of_the_state_backward_and_all_at_once():
    end = 0.4176825397
    backward = solve(lambda t, y: right_caputo(y, 0.5 + 0.3 * y) + y, UNIT, final=1)
    at_once = solve(lambda t, y: left_caputo(y, 0.5 + 0.3 * y) + y, UNIT, final=end, tol=1e-10)
    assert backward.converged and at_once.converged
    assert_close([backward.y(0), at_once.y(0)], [end, 1], 2e-10)


def test_solve_ivp_follows_an_order_across_1():
    order = lambda t: 1 + 0.4 * np.cos(7 * t)
    s = solve_ivp(lambda t, y: of_power(3, order(t), t) + t**3 - y, UNIT, 0, order, dy0=0)
    assert s.converged
    assert_close(s.y(T), T**3)


def test_a_solution_too_rough_for_the_higher_side_names_the_crossing():
    s = solve(lambda t, y: left_caputo(y, 0.5 + t) + y, UNIT, initial=[1, 0])
    assert not s.converged and "crosses a whole number at t = 0.5" in s.message


def test_a_kernel_that_floats_cannot_follow_is_flagged():
    load = lambda t: 1 + t**0.3 / gamma(1.3) + t**0.6 / 0.6 / gamma(0.3)
    s = solve(lambda t, y: y + volterra(y, lambda t, s: 1 + (t - s) ** 0.3, 0.3) - load(t), UNIT)
    assert not s.converged and "kernel" in s.message
    assert np.abs(s.y(T) - 1).max() < s.error_estimate


@pytest.mark.parametrize(("guess", "waves"), [(8, 1), (35, 2), (45, 2), (400, 6)])
def test_the_guess_chooses_the_parameter(guess, waves):
    s = solve(lambda t, y, p: y.diff(2) + p * y, UNIT, initial=[0, 1], final=0, parameters=[guess])
    assert s.converged
    assert_close(s.parameters, [(waves * np.pi) ** 2])


def test_parameters_come_before_args_and_may_be_orders():
    equation = lambda t, y, order, rate: left_caputo(y, order) + rate * y
    s = solve(equation, UNIT, initial=1, final=erfcx(2), parameters=[0.7], args=[2], tol=1e-9)
    assert s.converged
    assert_close(s.parameters, [0.5], 1e-9)


def test_a_complex_parameter():
    equation = lambda t, y, p: left_caputo(y, 1.5) + p * y
    s = solve(equation, UNIT, initial=[0, 1], final=0, parameters=[10 + 5j])
    assert_close(s.parameters, [11.1466675879637 + 6.12228355802742j])


@pytest.mark.parametrize(
    ("equation", "given", "error", "message"),
    [
        (lambda t, y: y.diff() + y(t - y), {}, ChebfracError, "lag that depends on the state"),
        (lambda t, y: y.diff() + y(t / 2 - 1), {}, ChebfracError, r"\[-1, 0\].*pass history"),
        (lambda t, y: y.diff() + y(2 * t), {}, DomainError, "called on 2 at t = 1"),
        (lambda t, y: left_caputo(y, 0.5 + 0.3 * y) - y, {}, OrderError, "by t = 0.42"),
        (lambda t, y: left_caputo(y, 1 + np.sin(300 * t) / 2), {}, OrderError, "the limit"),
        (
            lambda t, y: y.diff() + volterra(y, lambda t, s: 1 / (t - s)),
            {},
            ChebfracError,
            "finite",
        ),
        (lambda t, y, p: y.diff() - p, {"parameters": [1]}, ChebfracError, "for each parameter"),
        (lambda t, y, p: y.diff(), {"parameters": [1], "final": 1}, ChebfracError, "drop it"),
        (lambda t, y, *p: y.diff(), {"parameters": np.ones(21)}, ChebfracError, "limit is 20"),
    ],
)
def test_mistakes(equation, given, error, message):
    with pytest.raises(error, match=message):
        solve(equation, UNIT, initial=1, **given)


def test_the_rounding_in_a_kernel_does_not_stall_a_long_march():
    s = solve(lambda t, y: y + volterra(y, lambda t, s: t - s) - 1, [0, 50])
    assert s.converged
    assert_close(s.y(50 * T), np.cos(50 * T), 1e-11)


def test_an_order_that_starts_by_resting_on_1_is_an_ordinary_derivative_there():
    s = solve_ivp(lambda t, y: -y, [0, 2], 1, lambda t: 1 if t < 1 else 1.5, dy0=-1)
    assert_close(s.y(T), np.exp(-T))


def test_riemann_liouville_with_an_order_of_the_state():
    """The load is the slope of the integral of t, with the order 0.7 - t / 3."""
    power = 1.7 - X / 3
    load = (X**power / gamma(1 + power)).diff()
    s = solve(lambda t, y: left_rl(y, 0.3 + y / 3) + y - t - load, UNIT, initial=0)
    assert s.converged
    assert_close(s.y(T), T, 1e-11)


def test_a_parameter_of_an_integral_equation_from_a_final_value():
    s = solve(lambda t, y, k: y + k * y.cumsum() - 1, UNIT, final=np.exp(-2), parameters=[1])
    assert_close(s.parameters, [2])
