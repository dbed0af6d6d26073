"""Equations from the literature, with their answers."""

from collections.abc import Callable
from math import gamma
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from chebfrac import left_caputo, left_fi
from chebfrac.equations import solve, solve_ivp


class Known(NamedTuple):
    solve: Callable
    t: object
    answer: object
    tolerance: float = 1e-12
    digits: float = 1e-14  # how well the answer itself is known

    def error(self, solution):
        return np.abs(solution.y(self.t) - self.answer).max()


def grid(stop):
    return np.append(np.geomspace(1e-30, stop, 100), np.linspace(0, stop, 201))


def diethelm(a):
    def fun(t, y):
        forcing = 40320 * t ** (8 - a) / gamma(9 - a) + 9 * gamma(a + 1) / 4
        forcing -= 3 * gamma(5 + a / 2) * t ** (4 - a / 2) / gamma(5 - a / 2)
        return forcing + (1.5 * t ** (a / 2) - t**4) ** 3 - y**1.5

    t = grid(1)
    return Known(lambda: solve_ivp(fun, [0, 1], 0, a), t, (1.5 * t ** (a / 2) - t**4) ** 2)


def stiff():
    matrix, t = np.array([[-50, 0], [-49, -1]]), grid(20)
    first = 2 * erfcx(50 * np.sqrt(t))
    answer = np.stack([first, first + erfcx(np.sqrt(t))], axis=-1)
    return Known(lambda: solve_ivp(lambda t, y: matrix @ y, [0, 20], [2, 3], 0.5), t, answer)


def brusselator(t, state):
    x, y = state
    return [1 - 4 * x + x**2 * y, 3 * x - x**2 * y]


def van_der_pol(t, state):
    x, y = state
    return [y, 4 * (1 - x**2) * y - x]


def five_terms(t, y):
    whole = y.diff(3) + y.diff(2) + 4 * y.diff() + 4 * y
    return whole + left_caputo(y, 2.5) + left_caputo(y, 0.5) - 6 * np.cos(t)


def long_run(stop):
    t = np.linspace(0, stop, 2001)
    run = lambda: solve(five_terms, [0, stop], initial=[1, 1, -1])
    return Known(run, t, np.sin(t) + np.cos(t), 1e-10)


def bagley_torvik(t, y):
    return y.diff(2) + left_caputo(y, 1.5) + y - 8 * (t <= 1)


def decay(stop, order):
    return lambda: solve_ivp(lambda t, y: -y, [0, stop], 1, order)


BRUSSELATOR_AT_5 = [0.890463206346305, 3.32660353269399]
KNOWN = {
    **{f"Diethelm, Ford and Freed, order {a}": diethelm(a) for a in (0.3, 0.5, 0.9)},
    "relaxation": Known(
        lambda: solve_ivp(lambda t, y: -10 * y, [0, 5], 1, 0.6), 5, 0.017402877449557266
    ),
    "stiff system": stiff(),
    "Brusselator to 5": Known(
        lambda: solve_ivp(brusselator, [0, 5], [1.2, 2.8], 0.7), 5, BRUSSELATOR_AT_5
    ),
    "Brusselator to 200": Known(
        lambda: solve_ivp(brusselator, [0, 200], [1.2, 2.8], 0.7),
        200,
        [0.76315534147004, 3.33731418981419],
        1e-10,
    ),
    # The answer is from Guglielmi and Hairer, arXiv:2506.04188.
    "Brusselator, orders 1.3 and 0.8": Known(
        lambda: solve_ivp(brusselator, [0, 220], [1.2, 2.8], [1.3, 0.8], dy0=[1, None]),
        220,
        [1.0097684171, 2.1581264031],
        1e-10,
        1e-10,
    ),
    "Van der Pol": Known(
        lambda: solve_ivp(van_der_pol, [0, 4], [1, 0], 0.8),
        4,
        [1.01427326502590, -0.33459383372431],
    ),
    "five terms to 500": long_run(500),
    "five terms to 5000": long_run(5000),
    "Bagley-Torvik": Known(
        lambda: solve(bagley_torvik, [0, 30], initial=[0, 0]),
        [10, 30],
        [0.53161986585948757, 0.035879382882638478],
    ),
    "Basset": Known(
        lambda: solve(lambda t, y: y.diff() + left_caputo(y, 0.5) + y - 1, [0, 10], initial=[0]),
        10,
        0.81308317119982448,
    ),
    "Riccati": Known(
        lambda: solve_ivp(lambda t, y: 1 - y**2, [0, 1], 0, 0.75), 1, 0.736836670189207
    ),
    "delay": Known(
        lambda: solve(lambda t, y: left_caputo(y, 0.5) + y(t - 1), [0, 5], history=1),
        5,
        0.26714627153101056,
    ),
    "Abel": Known(
        lambda: solve(lambda t, y: y + left_fi(y, 0.5) - 1, [0, 1]),
        grid(1),
        erfcx(np.sqrt(grid(1))),
    ),
    "boundary values": Known(
        lambda: solve(
            lambda t, u: u.diff(2) + left_caputo(u, 0.5) + u, [-1, 1], initial=[1], final=[0]
        ),
        0,
        0.36498914224505643,
    ),
    "order of t": Known(decay(1, lambda t: 0.6 + 0.2 * t), 1, 0.377944890788510),
    "order of t and tau": Known(
        decay(2, lambda t, tau: 0.3 + 0.3 * np.sin(t) ** 2 + 0.1 * tau), 2, 0.302053760634230
    ),
    "logistic, order of tau": Known(
        lambda: solve_ivp(lambda t, y: y * (1 - y), [0, 8], 0.1, lambda t, tau: 0.9 - 0.05 * tau),
        8,
        0.915580705813519,
    ),
}
