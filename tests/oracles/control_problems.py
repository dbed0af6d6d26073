"""Optimal control problems from the literature, with their answers."""

from typing import NamedTuple

import numpy as np
from scipy.special import gamma

from chebfrac.variational import ControlProblem


class Known(NamedTuple):
    problem: ControlProblem
    value: float
    tolerance: float = 1e-10  # of the value; more if it is known to fewer digits
    T: float = 1.0
    junctions: tuple = ()


def until_1(cost, dynamics, order, initial, **others):
    return ControlProblem(cost, dynamics, order, [0, 1], initial, final_time=1, **others)


def tracking():
    a = lambda t: 0.6 + 0.3 * np.sin(t)
    v = lambda t: t ** (2 - a(t)) * np.exp(-t) / gamma(3 - a(t)) - np.exp(t**2 - t) / 2
    cost = lambda t, x, u: (x - t**2) ** 2 + (u - v(t)) ** 2
    return until_1(cost, lambda t, x, u: np.exp(x) + 2 * np.exp(t) * u, a, 0)


ENERGY, DECAY = lambda t, x, u: (x**2 + u**2) / 2, lambda t, x, u: -x + u
KNOWN = {
    **{
        f"Agrawal, order {order}": Known(until_1(ENERGY, DECAY, order, 1), value)
        for order, value in [(1, 0.192909298093), (0.8, 0.167076839469), (0.5, 0.135343662502)]
    },
    **{
        f"a rate in t, order {a}": Known(until_1(ENERGY, lambda t, x, u: t * x + u, a, 1), J)
        for a, J in [(1, 0.484267696229), (0.8, 0.466977818610), (0.5, 0.442360487021)]
    },
    "tracking, order of t": Known(tracking(), 0),
    "oscillator": Known(
        until_1(lambda t, x, u: (x @ x + u**2) / 2, lambda t, x, u: [x[1], u - x[0]], 0.8, [1, 0]),
        0.443065490068,
    ),
    "a lower bound": Known(
        until_1(ENERGY, DECAY, 0.8, 1, bounds=(-0.2, None)), 0.16901687, 5e-9, 1, (0.4238033,)
    ),
    "bang-bang": Known(
        ControlProblem(
            lambda t, x, u: x[0] - x[1] + u, lambda t, x, u: [x[1] - u, -u], 0.5, [0, 2], [0, 1],
            final_time=2, bounds=(0, 1),
        ),
        8 * np.sqrt(2 / np.pi) / 3 - 2.5, T=2, junctions=(1,),
    ),
    "free time": Known(
        ControlProblem(lambda t, x, u: 1 + u**2, DECAY, 0.8, [0, 2], 0, final_state=1),
        2.609497063205, T=0.507324389652,
    ),
    "least time": Known(
        ControlProblem(
            None, lambda t, x, u: [x[1], u], [1, 0.8], [0, 4], [0, 0],
            terminal_cost=lambda T, x: T, final_state=[1, 0], bounds=(-1, 1),
        ),
        1.8041919147054652, T=1.8041919147054652, junctions=(1.0456226579526848,),
    ),
    "Herglotz": Known(
        until_1(
            None, lambda t, x, u: [u, u**2 + (x[0] - 1) ** 2 - x[1] ** 2],
            [lambda t, tau: 0.75 + 0.1 * t - 0.05 * tau, 1], [0, 0],
            terminal_cost=lambda T, x: x[1],
        ),
        0.5137798851,
    ),
    "a fractional integral in the cost": Known(
        until_1(lambda t, x, u: u**2 + (x[1] - 1) ** 2, lambda t, x, u: [u, x[0]], [0.8, 0.5],
                [0, 0]),
        0.838873954920,
    ),
}  # fmt: skip
