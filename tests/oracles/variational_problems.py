"""Variational problems with known answers, shared by the tests and the benchmark."""

from typing import NamedTuple

import numpy as np
from scipy.special import gamma

from chebfrac.variational import Combined, Problem


class Known(NamedTuple):
    problem: Problem
    value: float
    T: float
    x: object = None


def alpha(t, tau):
    return 0.3 + 0.1 * t + 0.05 * tau


def beta(t, tau):
    return 0.6 - t * tau / 30


def combined(n, weights=(0.7, 0.3)):
    return Combined(
        lambda t, tau: n - 1 + alpha(t, tau), lambda t, tau: n - 1 + beta(t, tau), weights, n
    )


def fixed_ends(order):
    problem = Problem(
        lambda t, x, d: d**2, [Combined(order)], (0, 1), [0], final_time=1, final_state=1
    )
    return Known(problem, (2 * order - 1) * gamma(order) ** 2, 1)


def free_state(order):
    problem = Problem(lambda t, x, d: d**2 / 2 - x, [Combined(order)], (0, 1), [0], final_time=1)
    return Known(problem, -1 / (2 * (2 * order + 1) * gamma(order + 1) ** 2), 1)


def free_time(order):
    problem = Problem(
        lambda t, x, d: d**2 / 2 - x, [Combined(order)], (0, 1), [0], lambda T, xT: T**4 / 4
    )
    T = (2 * gamma(order + 1) ** 2) ** (-1 / (3 - 2 * order))
    return Known(problem, free_state(order).value * T ** (2 * order + 1) + T**4 / 4, T)


def example_5_1(n):
    p = np.polynomial.Polynomial([1, 2, -1][:n])
    problem = Problem(
        lambda t, x, d: d**2 + (x - p(t)) ** 2 - t - 1,
        [combined(n)],
        (0, 2),
        [p.deriv(k)(0) for k in range(n)],
        lambda T, xT: T**2,
    )
    return Known(problem, -0.5, 1, p)


def example_5_2():
    def f(t):
        return np.sin(t) + t**2 / 4

    target = combined(1)(f, domain=[0, 3])
    problem = Problem(
        lambda t, x, d, y: (d - target(t)) ** 2 + (x - f(t)) ** 2 + (y - f(t - 1)) ** 2 - t - 2,
        [combined(1)],
        (0, 3),
        terminal_cost=lambda T, xT: T**2,
        delay=1,
        history=f,
    )
    return Known(problem, -2, 2, f)


def classical():
    problem = Problem(
        lambda t, x, d: d**2 + x**2, [Combined(1)], (0, 1), [0], final_time=1, final_state=1
    )
    return Known(problem, 1 / np.tanh(1), 1, lambda t: np.sinh(t) / np.sinh(1))


def nonlinear():
    def order(t):
        return 0.5 + 0.3 * t

    def lagrangian(t, x, d):
        target = gamma(2.5) / gamma(2.5 - order(t)) * t ** (1.5 - order(t))
        return np.cosh(d - target) + (x - t**1.5) ** 4

    problem = Problem(lagrangian, [Combined(order)], (0, 1), [0], final_time=1)
    return Known(problem, 1, 1, lambda t: t**1.5)
