"""An equation means the same however it is spelled, and is checked as it was written."""

import math

import numpy as np
import pytest
from numpy import exp, sin
from scipy.interpolate import CubicSpline
from scipy.special import gamma

from chebfrac import ChebfracError, chebfun, left_caputo, right_caputo
from chebfrac import matlab as m
from chebfrac.equations import solve

pytestmark = pytest.mark.usefixtures("a_short_search")

DOMAIN = [0, 2]
E, ONE, THREE = (chebfun(f, DOMAIN) for f in (exp, 1, 3))
KNOTS = np.linspace(0, 2, 5)
SQUARE = CubicSpline(KNOTS, KNOTS**2)

# The slope of y, its start, and its value at 2.
SLOPES = {
    "function times spline": (lambda t, y: E * SQUARE(t), 0, 2 * exp(2) - 2),
    "function chosen by an if": (lambda t, y: -(ONE if t < 1 else THREE) * y, 1, exp(-4)),
    "comparisons and math": (lambda t, y: ((t > 0.5) + (t > 1)) * math.cos(0 * t), 0, 2.5),
    "comparisons and a spline": (
        lambda t, y: ((2 * t > 1) + (exp(t) > np.e)) * SQUARE(t) / t**2,
        0,
        2.5,
    ),
    "np.select": (lambda t, y: np.select([t < 1, t >= 1], [1.0, t]), 0, 2.5),
    "largest value": (lambda t, y: m.max(t), 0, 4),
    "mean": (lambda t, y: m.mean(t**2) * t, 0, 8 / 3),
    "norm": (lambda t, y: (1 + 0 * t).norm() ** 2, 0, 4),
    "sum over modes": (
        lambda t, y: np.sum(sin(np.array([1, 2]) * t)),
        0,
        sin(1) ** 2 * 2 + sin(2) ** 2,
    ),
    "sum over one mode": (lambda t, y: np.sum(sin(np.array([1]) * t)), 0, sin(1) ** 2 * 2),
    "equality": (lambda t, y: np.where(t // 1 == 1, 2, 0), 0, 2),
    "array of one": (lambda t, y: np.array([2.0]) * y, 1, exp(4)),
}


@pytest.mark.parametrize("name", SLOPES)
def test_mixtures_keep_their_meaning(name):
    slope, start, answer = SLOPES[name]
    s = solve(lambda t, y: y.diff() - slope(t, y), DOMAIN, initial=start)
    assert s.converged
    assert s.y(2) == pytest.approx(answer, rel=1e-12)


@pytest.mark.parametrize(("derivative", "end"), [(left_caputo, 0), (right_caputo, 2)])
def test_an_order_may_read_the_t_of_the_equation(derivative, end):
    def equation(t, y):
        a = 0.3 + 0.2 * t
        return derivative(y, lambda _: a) - abs(t - end) ** (1 - a) / gamma(2 - a)

    s = solve(equation, DOMAIN, **{"final" if end else "initial": 0})
    assert s.converged
    assert s.y(0.7) == pytest.approx(abs(0.7 - end), abs=1e-12)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda t, y: m.mean(t**2) * math.cos(t), "work it out before"),
        (lambda t, y: exp(t).sum() * SQUARE(t), "work it out before"),
        (lambda t, y: left_caputo(E * SQUARE(t), 0.5), "work it out before"),
        (lambda t, y: np.sum(np.array([2.0]) * y), "over t or over columns"),
        (lambda t, y: y(t + 1), "beyond the domain"),
        (lambda t, y: SQUARE(y), "takes only numbers"),
        (lambda t, y: y.sum, r"write sum\(\)"),
        (lambda t, y: y.diff(0.5), "use left_caputo"),
        (lambda t, y: y.norm(), "np.sqrt"),
        (lambda t, y: left_caputo(y, [0.3, 0.5]), "@ weights"),
    ],
)
def test_a_refusal_names_what_was_written(term, message):
    with pytest.raises(ChebfracError, match=message):
        solve(lambda t, y: y.diff() + term(t, y), DOMAIN, initial=1)


@pytest.mark.parametrize("delayed", [False, True])
def test_an_equation_that_was_misread_is_not_converged(delayed):
    rates = iter([1, 2])
    equation = lambda t, y: y.diff() + next(rates) * (y(t - 1) if delayed else y) - sin(t)
    s = solve(equation, DOMAIN, history=1)
    assert not s.converged and "misread" in s.message
    assert s.error_estimate == s.y.error_estimate == np.inf


def test_a_condition_that_was_misread_is_not_converged():
    values = iter([1, 2, 2])
    s = solve(lambda t, y: y.diff() + y, DOMAIN, conditions=lambda y: y.sum() - next(values))
    assert not s.converged and "does not meet your conditions" in s.message
