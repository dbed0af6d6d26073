"""Operators on expressions, functionals and nonlinear conditions, against closed forms."""

import math

import numpy as np
import pytest
from numpy import cos, exp, log, pi, sin, sqrt
from random_equations import Case, judged
from scipy import optimize
from scipy.interpolate import CubicSpline
from scipy.special import erfcx, gamma

from chebfrac import (
    ChebfracError,
    FracFun,
    chebfun,
    combined_caputo,
    left_caputo,
    left_fi,
    left_rl,
    right_caputo,
    right_fi,
    right_rl,
)
from chebfrac import matlab as m
from chebfrac.equations import solve

D = left_caputo
UNIT = [0, 1]
ORDER = lambda t, tau: 0.4 + t / 4 + tau / 8
LAYERS = chebfun(lambda t: np.where(t < 0.5, 1.0, 4.0), UNIT)
ONE = CubicSpline(UNIT, [1, 1])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def check(s, answer, tol=1e-11):
    assert s.converged, s.message
    verdict, error, estimate = judged(Case(None, answer), s)
    assert verdict == "right" and error <= tol, (error, estimate)


def wave(t):
    return 2 + sin(3 * t)


START, STOP, SLOPE = wave(0), wave(1), 3
# The left sides of equations that `wave` solves, once their load is what it leaves in them.
LEFT_SIDES = {
    "diff of a multiple": (lambda t, y: (2 * y).diff() + y, {"initial": START}),
    "diff of a square": (lambda t, y: (y**2).diff() + y, {"initial": START}),
    "third diff of a square": (
        lambda t, y: (y**2).diff(3) + y,
        {"initial": [START, SLOPE, 0]},
    ),
    "Sturm-Liouville": (
        lambda t, y: ((1 + t * t) * y.diff()).diff() - y,
        {"initial": START, "final": STOP},
    ),
    "nonlinear diffusion": (
        lambda t, y: (exp(y / 2) * y.diff()).diff() - y,
        {"initial": START, "final": STOP},
    ),
    "Caputo of a square": (lambda t, y: D(y**2, 0.5) + y, {"initial": START}),
    "Caputo of a product": (lambda t, y: D(exp(t) * y, ORDER) + y, {"initial": START}),
    "Caputo above 1": (lambda t, y: D(y**3, 1.7) - y, {"initial": START, "final": STOP}),
    "right Caputo": (lambda t, y: right_caputo(y * log(y), 0.6) + y, {"final": STOP}),
    "beside a higher derivative": (
        lambda t, y: y.diff(2) + D(y * y.diff(), 0.3),
        {"initial": [START, SLOPE]},
    ),
    "Riemann-Liouville": (lambda t, y: left_rl(y**2 - 4, 0.4) + y, {"initial": START}),
    "right Riemann-Liouville": (lambda t, y: right_rl(y - STOP, ORDER) + y, {"final": STOP}),
    "combined": (
        lambda t, y: combined_caputo((1 + t) * y, 0.5, 0.6, 0.6, 0.4) + y,
        {"initial": START, "final": STOP},
    ),
    "Volterra": (lambda t, y: y + left_fi(sin(t * y), ORDER), {}),
    "both sides": (lambda t, y: y + left_fi(y**2, 0.3) / 4 + right_fi(t * y, 1.5), {}),
    "integral of an integral": (lambda t, y: y + left_fi(left_fi(y, 0.5), ORDER), {}),
    "integral of a derivative": (lambda t, y: y.diff() + left_fi(D(y, 0.5), 0.2), {"initial": 2}),
    "diff of an integral": (lambda t, y: left_fi(t * y, 1.5).diff() + y, {}),
    "diff of a Caputo derivative": (
        lambda t, y: y.diff(2) + D(y, 0.3).diff() + y,
        {"initial": [START, SLOPE]},
    ),
    "nested below a whole derivative": (
        lambda t, y: y.diff() + D(D(y, 0.5), 0.3),
        {"initial": START},
    ),
    "Langevin": (
        lambda t, y: D(D(y, 0.6) + 2 * y, 0.7) + y,
        {"initial": START, "final": STOP},
    ),
    "sum": (lambda t, y: y.diff() + y.sum(), {"initial": START}),
    "moment": (lambda t, y: y + sin(t) * (t * y).sum() + np.mean(y**2) / 9, {}),
    "partial sum": (lambda t, y: y.diff() + t * y.sum(0.2, 0.7), {"initial": START}),
    "values": (lambda t, y: y.diff(2) + y(0.5) * y - y.diff()(1), {"initial": [START, SLOPE]}),
    "value of a derivative": (lambda t, y: D(y, 0.5) + D(y, 0.3)(0.7), {"initial": START}),
    "distributed order": (
        lambda t, y: D(y, (1 + NODES) / 2) @ (WEIGHTS / 2) + y,
        {"initial": START},
    ),
    "columns": (
        lambda t, y: sum(left_fi(D(y**2, [0.9, 0.5]), [0.1, 0.2]) * [1, t]),
        {"initial": START},
    ),
    "complex": (lambda t, y: D(y * y, 0.5) + 1j * (t * y).sum(), {"initial": START}),
}


@pytest.mark.parametrize("name", LEFT_SIDES)
def test_operators_on_expressions(name):
    (left_side, conditions), t = LEFT_SIDES[name], chebfun(lambda t: t, UNIT)
    load = left_side(t, wave(t))
    s = solve(lambda t, y: left_side(t, y) - load, UNIT, **conditions)
    assert isinstance(s.y, FracFun)
    check(s, wave)


def test_a_right_derivative_of_a_left_one():
    left_side, answer = lambda y: right_caputo(D(y, 0.8), 0.8) + y, lambda t: 1 + t**2
    load = left_side(chebfun(answer, UNIT))
    check(solve(lambda t, y: left_side(y) - load, UNIT, initial=1, final=2), answer)


def test_a_singular_solution_under_a_square():
    s = solve(lambda t, y: D(y**2, 0.5) + y**2, [0, 3], initial=1)
    check(s, lambda t: sqrt(erfcx(sqrt(t))))


@pytest.mark.parametrize("size", [1e-30, 1e-8, 1e8, 1e30])
def test_the_units_of_an_expression_do_not_matter(size):
    s = solve(lambda t, y: y + left_fi(y**2, 1) / size - size, [0, 3])
    check(s, lambda t: size / (1 + t))
    s = solve(lambda t, y: y - t * (y**2).sum() / size - size * t, [0, 0.5], guess=0)
    check(s, lambda t: size * (12 - sqrt(120)) * t)


@pytest.mark.parametrize("p", [lambda t: LAYERS, lambda t: 1 + 3 * (t > 0.5)])
def test_the_flux_is_continuous_where_a_coefficient_jumps(p):
    equation = lambda t, y: (p(t) * y.diff()).diff()
    answer = lambda t: np.where(t < 0.5, t, 0.5 + (t - 0.5) / 4)
    check(solve(equation, UNIT, initial=0, final=0.625), answer)
    check(solve(equation, UNIT, initial=[0, 1]), answer)


def test_a_sequential_derivative_takes_a_condition_on_the_inner_one():
    equation = lambda t, y: D(D(y, 0.6), 0.7) - 1
    s = solve(equation, UNIT, initial=1, conditions=lambda y: D(y, 0.6)(0) - 2)
    check(s, lambda t: 1 + 2 * t**0.6 / gamma(1.6) + t**1.3 / gamma(2.3))
    with pytest.raises(ChebfracError, match=r"needs 2 conditions.*but it has 1"):
        solve(equation, UNIT, initial=1)


@pytest.mark.parametrize(("derivative", "end"), [(left_caputo, 0), (right_caputo, 1)])
def test_a_derivative_at_its_anchor_is_its_limit(derivative, end):
    conditions = lambda y: y(end) - derivative(y, 0.5)(end)
    s = solve(lambda t, y: derivative(y, 0.5) - 1, UNIT, conditions=conditions)
    check(s, lambda t: 1 + sqrt(abs(t - end)) / gamma(1.5))


def test_nonlinear_conditions():
    equation = lambda t, y: y.diff(2) - y
    check(solve(equation, UNIT, initial=1, conditions=lambda y: y(1) ** 2 - exp(2)), exp)
    check(solve(equation, UNIT, initial=1, conditions=lambda y: log(y(1)) * y(0) - 1), exp)
    norm = lambda y: (y**2).sum() - 1
    s = solve(lambda t, y: y.diff() + y, UNIT, conditions=norm, guess=-1)
    check(s, lambda t: -exp(-t) / sqrt(-np.expm1(-2) / 2))


def test_a_nonlocal_bratu_problem():
    equation = lambda t, y: y.diff(2) + 2 * exp(y) / exp(y).sum()
    theta = optimize.brentq(lambda theta: theta * np.tanh(theta / 4) - 1, 0.1, 9, xtol=1e-15)
    s = solve(equation, UNIT, initial=0, final=0)
    check(s, lambda t: -2 * log(np.cosh((t - 0.5) * theta / 2) / np.cosh(theta / 4)))


def test_delayed_expressions_and_derivatives():
    neutral = lambda t, y: (y + y(t - pi) / 2).diff() - cos(t) / 2
    check(solve(neutral, [0, 10], history=sin), sin)
    product = lambda t, y: y.diff() - (t * y)(t - 1) + (t - 1) * exp(t - 1) - exp(t)
    check(solve(product, [0, 3], history=exp), exp)


@pytest.mark.parametrize("cosine", [math.cos, lambda t: ONE(t) * cos(t)])
def test_with_a_number_for_t(cosine, a_short_search):
    check(solve(lambda t, y: (cosine(t) * y**2).diff(), UNIT, initial=1), lambda t: cos(t) ** -0.5)
    equation = lambda t, y: y - cosine(t) * (y(0) + y.sum()) / 4 - cosine(t)
    check(solve(equation, UNIT), lambda t: 4 * cos(t) / (3 - sin(1)))
    equation = lambda t, y: D(y, [1, 1]) @ [0.5, 0.5] - cosine(t)
    check(solve(equation, UNIT, initial=0), sin)


def test_sums_of_known_functions_are_numbers():
    s = solve(lambda t, y: y.diff() - exp(t) / exp(t).sum(), [0, 2], initial=0)
    check(s, lambda t: np.expm1(t) / np.expm1(2))


def test_a_chebop_takes_the_same_language():
    N = m.chebop(lambda x, u: m.diff(m.exp(x) * m.diff(u)) + m.sum(u) - m.mean(u), UNIT)
    N.lbc, N.rbc = 1, lambda u: u**3 - exp(-3)
    assert abs(N.solve(0)(0.5) - exp(-0.5)) < 1e-12


@pytest.mark.parametrize(
    ("equation", "count"),
    [
        (lambda t, y: y + left_fi(y**2, 0.5), 0),
        (lambda t, y: D(y**2, 0.5) + (t * y).sum(), 1),
        (lambda t, y: left_rl(y**2, 1.5), 2),
        (lambda t, y: y.diff(2) + D(D(y, 0.5), 0.5), 2),
        (lambda t, y: (LAYERS * y.diff()).diff(), 2),
    ],
)
def test_hidden_unknowns_do_not_show_in_the_count_of_conditions(equation, count):
    with pytest.raises(ChebfracError, match=f"needs {count} condition.*but it has 3"):
        solve(equation, UNIT, initial=[1, 1], final=1)


def test_constant_orders_from_one_side_add_up():
    check(solve(lambda t, y: left_rl(left_fi(y, 0.5), 0.5) - 1 - t, UNIT), lambda t: 1 + t)
    relaxed = lambda t: erfcx(sqrt(t))
    check(solve(lambda t, y: left_fi(left_rl(y, 0.3), 0.8) + y - 1, UNIT), relaxed)
    s = solve(lambda t, y: right_fi(right_rl(y, 0.3), 0.8) + y - 1, UNIT)
    check(s, lambda t: relaxed(1 - t))
    s = solve(lambda t, y: left_fi(y, 0.5).diff() + y - 1, UNIT, initial=0)
    check(s, lambda t: 1 - relaxed(t))


def test_an_euler_lagrange_equation_with_its_natural_condition():
    natural = lambda y: right_fi(D(y, 0.9), 0.1)(1)
    s = solve(lambda t, y: right_rl(D(y, 0.9), 0.9) - 1, UNIT, initial=0, conditions=natural)
    assert s.converged
    assert s.y(1) == pytest.approx(1 / (1.8 * gamma(0.9) * gamma(1.9)), abs=1e-12)


def test_a_stepped_cantilever():
    moment = lambda t, y: (1 + (t > 0.5)) * y.diff(2)
    free_end = lambda t, y: [moment(t, y)(1) - 1, moment(t, y).diff()(1)]
    s = solve(lambda t, y: moment(t, y).diff(2), UNIT, initial=[0, 0], conditions=free_end)
    check(s, lambda t: t**2 / 2 - np.maximum(t - 0.5, 0) ** 2 / 4)
    with pytest.raises(ChebfracError, match="Put the condition on the expression"):
        solve(lambda t, y: moment(t, y).diff(2), UNIT, initial=[0, 0], final=[None, None, 1, 0])


def test_a_history_whose_slope_is_unbounded():
    s = solve(lambda t, y: y.diff() - y.diff()(t - 1), [1, 2], history=sqrt)
    check(s, lambda t: 1 + sqrt(t - 1))
