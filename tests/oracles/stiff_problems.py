"""Initial value problems on which `solve_ivp` is compared with fhbvm, and large systems."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse
from pymittagleffler import mittag_leffler
from scipy.fft import dst
from scipy.special import gamma, wofz

from chebfrac.equations import solve_ivp


class Stiff(NamedTuple):
    fun: Callable
    stop: float
    start: object
    order: object
    true: Callable | None = None  # takes a row of times

    def solve(self, **options):
        return solve_ivp(self.fun, [0, self.stop], self.start, self.order, **options)

    def error(self, s):
        t = self.stop * np.append(np.geomspace(1e-12, 0.1, 40), np.linspace(0.1, 1, 40))
        return np.abs(s.y(t) - self.true(t)).max() if self.true else np.nan


def half_order(rates, t):
    """Times by rates: the solution of ``D^0.5 y = rate * y`` that starts at 1."""
    return wofz(-1j * np.outer(np.sqrt(t), rates))


def linear(A, start, stop):
    rates, vectors = np.linalg.eig(A)
    true = lambda t: ((half_order(rates, t) * np.linalg.solve(vectors, start)) @ vectors.T).real
    return Stiff(lambda t, y: A @ y, stop, start, 0.5, true)


def second_differences(n):
    """The sparse matrix for n inner points of [0, 1], and those points."""
    A = scipy.sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    return A * (n + 1) ** 2, np.arange(1, n + 1) / (n + 1)


def heat(n, sparse=False):
    A, x = second_differences(n)
    A, start = A if sparse else A.toarray(), 4 * x * (1 - x)
    rates = -((2 * (n + 1) * np.sin(np.pi * x / 2)) ** 2)
    true = lambda t: dst(half_order(rates, t).real * dst(start, 1), 1) / (2 * n + 2)
    return Stiff(lambda t, y: A @ y, 1, start, 0.5, true)


def diethelm(t, y, a=0.3):
    powers = 40320 / gamma(9 - a) * t ** (8 - a) - 3 * gamma(5 + a / 2) / gamma(5 - a / 2) * t ** (
        4 - a / 2
    )
    return powers + 9 / 4 * gamma(a + 1) + (1.5 * t ** (a / 2) - t**4) ** 3 - np.abs(y) ** 1.5


WAVES = np.array(
    [
        [41, 41, -38, 40, -2],
        [-79, 81, 2, 0, -2],
        [20, -60, 20, -20, -8],
        [-22, 58, -24, 20, -4],
        [1, 1, -2, -4, -2],
    ]
)
STIFF = {
    "relaxation, order 0.6": Stiff(
        lambda t, y: -10 * y, 5, 1, 0.6, lambda t: mittag_leffler(-10 * t**0.6 + 0j, 0.6, 1).real
    ),
    "Diethelm's equation, order 0.3": Stiff(
        diethelm, 1, 0, 0.3, lambda t: t**8 - 3 * t**4.15 + 9 / 4 * t**0.3
    ),
    "a stiff pair": linear(np.array([[-50, 0], [-49, -1]]), [2, 3], 20),
    "stiff waves, 5 unknowns": linear(WAVES / 8, [1, 2, 3, 4, 5], 20),
    "Brusselator to t = 200": Stiff(
        lambda t, y: [1 - 4 * y[0] + y[0] ** 2 * y[1], 3 * y[0] - y[0] ** 2 * y[1]],
        200, [1.2, 2.8], 0.7,
    ),
    "heat, 50 unknowns": heat(50),
    "heat, 200 unknowns": heat(200),
}  # fmt: skip
