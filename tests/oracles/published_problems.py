"""Seventeen kinds of problem from the literature on variable orders, with their answers.

Each returns whether the solver converged, the values found, and the true ones.
"""

from functools import cache
from pathlib import Path
from re import DOTALL, findall

import numpy as np
from scipy.special import gamma, gammainc, hyp1f1, rgamma

from chebfrac import chebfun, fredholm, left_caputo, left_rl, volterra
from chebfrac.equations import eigs, solve
from chebfrac.families import riesz

UNIT, ZERO_ENDS = [0, 1], {"initial": [0], "final": [0]}
PROBLEMS = {}


def problem(tolerance=1e-10):
    def register(function):
        PROBLEMS[function.__name__.replace("_", " ")] = function, tolerance
        return function

    return register


@cache
def recipes():
    """The functions of docs/recipes.md, without its examples."""
    page = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text(encoding="utf-8")
    names = {}
    for block in findall(r"```python\n(.*?)```", page, DOTALL):
        for part in findall(r"(?m)^(?:import .*|from .*|def .*\n(?:    .*\n)+)", block):
            exec(part, names)
    return names


def of_power(power, order, t):
    return gamma(power + 1) * rgamma(power + 1 - order) * t ** (power - order)


def along(s, answer):
    t = np.linspace(*s.y.domain, 101)
    return s.converged, s.y(t), answer(t)


def at_the_end(s, answer):
    return s.converged, s.y(s.y.domain[1]), answer


@problem()
def volterra_and_fredholm():
    def equation(t, y):
        load = of_power(4.75, t, t) + of_power(6.2, t, t) - np.sin(t) * (1 / 6.75 + 1 / 8.2)
        load -= t**6.75 / 5.75 / 6.75 + t**8.2 / 7.2 / 8.2
        integrals = fredholm(y, lambda t, s: np.sin(t) * s) + volterra(y, lambda t, s: t - s)
        return left_caputo(y, t) - integrals - load

    return along(solve(equation, UNIT, initial=0), lambda t: t**4.75 + t**6.2)


@problem()
def nonlinear_fredholm():
    def equation(t, y):
        load = np.exp(t) * gammainc(0.5 - 0.3 * t, t) - np.expm1(t + 2) / (t + 2)
        return left_caputo(y, 0.5 + 0.3 * t) - fredholm(y**2, lambda t, s: np.exp(t * s)) - load

    return along(solve(equation, UNIT, initial=1), np.exp)


@problem()
def caputo_fabrizio():
    r = lambda t: (0.5 + 0.3 * t) / (0.5 - 0.3 * t)

    def equation(t, y):
        memory = volterra(y.diff(), lambda t, s: np.exp(-r(t) * (t - s)))
        of_square = 2 * (t / r(t) + np.expm1(-r(t) * t) / r(t) ** 2)
        return (memory - of_square) / (0.5 - 0.3 * t) + y - t**2

    return along(solve(equation, UNIT, initial=0), np.square)


@problem()
def prabhakar():
    equation = lambda t, y: y + recipes()["prabhakar"](y, 0.6, 0.7, 0.8, -1) - 1
    return at_the_end(solve(equation, UNIT), 0.56993081050440)


@problem()
def pantograph():
    equation = lambda t, y: left_caputo(y, 0.5) + y - y(t / 2) / 2
    return at_the_end(solve(equation, UNIT, initial=1), 0.64171348794912)


@problem()
def pantograph_of_variable_order():
    def equation(t, y):
        a = 1 - np.exp(-t) / 2
        load = np.exp(-t) - np.exp(-t / 5) / 10 - of_power(1, a, t) * hyp1f1(1, 2 - a, -t)
        return left_caputo(y, a) + y - y(t / 5) / 10 - load

    return along(solve(equation, UNIT, initial=1), lambda t: np.exp(-t))


@problem()
def varying_lag():
    def equation(t, y):
        a, earlier = 0.6 + 0.2 * np.sin(t), t - 1 - np.sin(t) / 2
        return left_caputo(y, a) + y(earlier) - of_power(2, a, t) - earlier**2

    return along(solve(equation, [0, 5], history=np.square), np.square)


@problem()
def coimbra_oscillator():
    equation = lambda t, y: y.diff(2) + left_caputo(y, (1 + y**2) / 2) + y
    return at_the_end(solve(equation, [0, 5], initial=[0, 1]), 0.035114783194)


@problem()
def order_of_the_state():
    equation = lambda t, y: left_caputo(y, 0.5 + 0.3 * y) + y
    return at_the_end(solve(equation, UNIT, initial=1), 0.4176825397)


@problem(5e-9)  # the answer has eight places
def damping_that_crosses_1():
    equation = lambda t, y: y.diff(2) + left_caputo(y, 0.5 + t / 4) + y - 1
    return at_the_end(solve(equation, [0, 4], initial=[0, 0]), 1.26035259)


@problem()
def highest_order_that_crosses_1():
    def equation(t, y):
        terms = [(1, 2 * t), (t ** (1 / 2), t / 3), (t ** (1 / 3), t / 4), (t ** (1 / 4), t / 5)]
        derivatives = sum(c * (left_caputo(y, a) + of_power(2, a, t) / 2) for c, a in terms)
        return derivatives + t ** (1 / 5) * (y - 2 + t**2 / 2)

    return along(solve(equation, UNIT, initial=[2, 0]), lambda t: 2 - t**2 / 2)


@problem()
def real_eigenvalues():
    s = eigs(lambda t, y: -left_caputo(y, 1.8), UNIT, **ZERO_ENDS)
    return s.converged, s.values[:3], [9.45685688920191, 28.4768791193681, 62.2003777563309]


@problem()
def complex_eigenvalues():
    s = eigs(lambda t, y: -left_caputo(y, 1.5), UNIT, **ZERO_ENDS)
    return s.converged, s.values[:2], 11.1466675879637 + np.array([1j, -1j]) * 6.12228355802742


@problem()
def fractional_laplacian():
    s = eigs(lambda t, y: -riesz(y, 1.5), [-1, 1], **ZERO_ENDS)
    return s.converged, s.values[:2], [1.597503545650, 5.059759928308]


@problem()
def diffusion():
    u = recipes()["diffusion"](0.5, lambda x: x * (1 - x), 1, 16)  # it checks `converged`
    return True, u(0.5, 1), 0.01461787076962


@problem()
def diffusion_of_an_order_in_x():
    x = (1 - np.cos(np.pi * np.arange(1, 16) / 16)) / 2
    u = recipes()["diffusion"](0.4 + 0.4 * x, lambda x: np.sin(np.pi * x), 1, 16)
    return True, u(0.5, 1), 0.04705591452896


@problem()
def unbounded_solution():
    singular = chebfun(lambda t: t, UNIT) ** -0.4 / gamma(0.6)
    s = solve(lambda t, w: w.diff() + singular + left_caputo(w, 0.4), UNIT, initial=1)
    return s.converged, left_rl(s.y, 0.4)(1), 0.17110228338392
