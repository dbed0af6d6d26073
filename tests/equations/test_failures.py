"""Equations that have no good answer, and mistakes in stating one."""

import math
import re

import numpy as np
import pytest

from chebfrac import ChebfracError, DomainError, OrderError, chebfun, left_caputo, left_fi, left_rl
from chebfrac.equations import solve, solve_ivp


def place(s):
    return float(re.search(r"t = (-?[\d.]+(?:e-?\d+)?)", s.message)[1])


def test_a_blow_up_gives_its_time_and_what_was_reached():
    s = solve_ivp(lambda t, y: y * y, [0, 2], 1, 1)
    assert not s.converged and "blows up" in s.message
    assert abs(place(s) - 1) < 1e-8 and abs(s.y.domain[-1] - 1) < 1e-8
    assert abs(s.y(0.9) - 10) < 1e-10
    assert s.plot().get_title() == "not converged"


def test_a_blow_up_on_the_way_back():
    s = solve(lambda t, y: y.diff() + y * y, [0, 3], final=1)
    assert not s.converged and "blows up" in s.message
    assert abs(place(s) - 2) < 1e-8 and abs(s.y(2.5) - 2) < 1e-11


@pytest.mark.parametrize("fun", [lambda t, y: y * y, lambda t, y: math.exp(y)])
def test_a_fractional_blow_up(fun):
    s = solve_ivp(fun, [0, 2], 1, 0.5)
    assert not s.converged and "blows up" in s.message
    assert 0 < s.y.domain[-1] < 1 and abs(place(s) - s.y.domain[-1]) < 1e-8


@pytest.mark.parametrize("sqrt", [np.sqrt, math.sqrt])
def test_nan_is_reported_with_its_place(sqrt):
    s = solve_ivp(lambda t, y: sqrt(1 - t), [0, 2], 0, 1)
    assert not s.converged and "NaN" in s.message and abs(place(s) - 1) < 1e-8
    assert abs(s.y(0.75) - 7 / 12) < 1e-12


def test_nan_in_a_boundary_value_problem():
    s = solve(lambda t, y: y.diff(2) - np.sqrt(1 - t), [0, 2], initial=0, final=0)
    assert not s.converged and "NaN" in s.message and 1 <= place(s) <= 2


def test_with_no_start_there_is_an_error():
    with pytest.raises(ChebfracError, match=r"NaN.*t = 0"):
        solve_ivp(lambda t, y: np.nan, [0, 1], 1, 0.5)
    with pytest.raises(ChebfracError, match=r"no solution.*t = 0"):
        solve(lambda t, y: y * y + 1, [0, 1])


@pytest.mark.parametrize(
    ("equation", "conditions", "cause"),
    [
        (lambda t, y: y.diff(2) + y, {"initial": 0, "final": 1}, "singular"),
        (lambda t, y: y.diff(2) + y, {"initial": 1, "final": -1}, "singular"),
        (lambda t, y: y.diff(2) - 1, {"initial": [None, 0], "final": [None, 0]}, "singular"),
        (lambda t, y: y.diff(2) + np.exp(y), {"initial": 0, "final": 0}, "no solution"),
        (lambda t, y: left_fi(y, 0.5) - 1, {}, "unbounded"),
        (lambda t, y: left_rl(y, 0.5) + y, {"initial": 1}, "unbounded"),
        (lambda t, y: left_rl(y, 1.5) + y, {"initial": [0, 1]}, "jumps"),
        (lambda t, y: (t - 1) * y.diff() - 1, {"initial": 0}, "blows up"),
    ],
)
def test_problems_without_one_bounded_solution(equation, conditions, cause):
    s = solve(equation, [0, np.pi], **conditions)
    assert not s.converged and cause in s.message


def test_a_linear_problem_is_not_told_to_pass_a_guess():
    neumann = {"initial": [None, 0], "final": [None, 0]}
    s = solve(lambda t, y: y.diff(2) - np.cos(t), [0, np.pi], **neumann)
    assert not s.converged and "singular" in s.message and "guess" not in s.message
    s = solve(lambda t, y: left_rl(y, 0.5) + y, [0, 1], conditions=lambda y: left_fi(y, 0.5)(0) - 1)
    assert not s.converged and "no bounded solution" in s.message


def test_too_small_an_order_is_named():
    s = solve_ivp(lambda t, y: -y, [0, 2], 1, 0.02)
    assert not s.converged and "small order" in s.message and place(s) == 0


def test_a_function_on_too_short_a_domain():
    x = chebfun(lambda t: t, [0, 1])
    with pytest.raises(DomainError, match=r"equation lives on \[0, 1\], but is needed on \[0, 2\]"):
        solve(lambda t, y: y.diff() - x, [0, 2], initial=1)
    with pytest.raises(DomainError, match=r"history lives on .* needed on \[-1, 0\]"):
        solve(lambda t, y: y.diff() - y(t - 1), [0, 2], history=x)


def test_noise_ends_the_march():
    s = solve_ivp(lambda t, y: np.float32(-y), [0, 2], 1, 0.5)
    assert not s.converged and "noisy" in s.message
    assert solve_ivp(lambda t, y: np.float32(-y), [0, 2], 1, 0.5, tol=1e-5).converged


def test_chaos_is_not_called_converged():
    def lorenz(t, state):
        x, y, z = state
        return [10 * (y - x), x * (28 - z) - y, x * y - 8 * z / 3]

    s = solve_ivp(lorenz, [0, 20], [-8, 8, 27], 1)
    assert not s.converged and "amplifies" in s.message


@pytest.mark.parametrize(
    "term",
    [
        lambda t, y: left_caputo(y, 0.5 + math.sin(t) / 10),
        lambda t, y: y(t - y),
        lambda t, y: y if t < 0.5 else 0,
        lambda t, y: y if y > 0 else 0,
        lambda t, y: math.sin(y),
        lambda t, y: left_caputo(y, 0.5)(t - 1),
        lambda t, y: y[0],
    ],
)
def test_what_cannot_be_written_says_what_can(term):
    with pytest.raises(ChebfracError, match="An equation can apply the library's operators"):
        solve(lambda t, y: y.diff() + term(t, y), [0, 1], history=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs 2 conditions"),
        ({"initial": [1]}, "needs 2 conditions"),
        ({"initial": [1, 0], "final": [0]}, "needs 2 conditions"),
        ({"initial": [1, None, 0]}, "derivative 2"),
        ({"initial": [1, np.nan]}, "not finite"),
        ({"initial": 1, "conditions": lambda y: y(0) - 1}, "same value"),
        ({"initial": 1, "conditions": lambda y: y(1) == 1}, "left - right"),
        ({"initial": 1, "conditions": lambda y: y - 1}, "must be a number"),
        ({"initial": 1, "conditions": lambda y: y(2)}, "outside the domain"),
        ({"initial": [1, 0], "tol": 0}, "tol"),
    ],
)
def test_mistakes_in_the_conditions(arguments, message):
    with pytest.raises(ChebfracError, match=message):
        solve(lambda t, y: left_caputo(y, 1.5) + y, [0, 1], **arguments)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: solve_ivp(lambda t, y: -y, [0, 1], 1, 1.5), ChebfracError, "dy0"),
        (lambda: solve_ivp(lambda t, y: -y, [0, 1], 1, 2.5), OrderError, "use solve"),
        (lambda: solve_ivp(lambda t, y: -y, [0, 2], 1, lambda t, tau: t), OrderError, "crosses"),
        (lambda: solve_ivp(lambda t, y: -y, [1, 0], 1, 0.5), DomainError, "increase"),
        (lambda: solve_ivp(lambda t, y: -y, [0, 1], [1, 2], [0.5] * 3), ChebfracError, "3 entries"),
        (lambda: solve_ivp(lambda t, y: 1, [0, 1], [1, 2], 0.5), ChebfracError, "1 values"),
        (lambda: solve_ivp(lambda t, y: -y, [0, 1], np.ones(201), 0.5), ChebfracError, "200"),
        (lambda: solve_ivp(lambda t, y: None, [0, 1], 1, 0.5), TypeError, "None"),
        (lambda: solve_ivp(lambda t, y: {}[t], [0, 1], 1, 0.5), KeyError, ""),
        (lambda: solve_ivp(lambda t, y: -y, [0, 1], 1, 0.5, args=2), TypeError, "tuple"),
        (
            lambda: solve(lambda t, y: y.diff() + y(t - 1), [0, 2], initial=1),
            ChebfracError,
            "history",
        ),
        (
            lambda: solve(lambda t, y: y.diff() == y, [0, 1], initial=1),
            ChebfracError,
            "left - right",
        ),
        (lambda: solve(lambda t, u, v: u - v, [0, 1]), ChebfracError, "2 unknowns"),
        (lambda: solve(lambda t, y: y + left_fi(y, 0.5, a=0.5), [0, 1]), DomainError, "anchored"),
    ],
)
def test_other_mistakes(call, error, message):
    with pytest.raises(error, match=message or None):
        call()


@pytest.mark.parametrize("y0", [1, [1, 2]])
def test_an_index_beyond_the_unknowns_says_what_to_pass(y0):
    with pytest.raises(ChebfracError, match="pass y0 as a list"):
        solve_ivp(lambda t, y: [y[1], -y[2], y[0]], [0, 1], y0, 0.5)
