"""Gauss's rule on (0, 1), and an estimate of its error from the terms of the rule itself."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import Floats, Values

_NEWTON_STEPS = 6  # from the asymptotic angles; four already reach rounding
_SLOWER_DECAY = 4  # a margin, as the coefficients may fall more slowly beyond the last one seen


@cache
def gauss(size: int) -> tuple[Floats, Floats]:
    """The nodes and the weights. Newton's method in the angle keeps all their digits."""
    angle = np.pi * (np.arange((size + 1) // 2) + 0.75) / (size + 0.5)
    for _ in range(_NEWTON_STEPS):
        drop = 2 * np.sin(angle / 2) ** 2  # 1 - x
        value, change = np.ones_like(angle), np.zeros_like(angle)
        for k in range(size):
            change = (k * change - (2 * k + 1) * drop * value) / (k + 1)
            value = value + change
        slope = size * (change - drop * value) / np.sin(angle)
        angle = angle - value / slope
    half, weights, mirrored = np.sin(angle / 2) ** 2, 1 / slope**2, np.arange(size // 2)[::-1]
    return np.append(half, 1 - half[mirrored]), np.append(weights, weights[mirrored])


def gauss_error(terms: Values, trusted: int) -> tuple[Floats, Floats]:
    """For rows of weights times values: the rule's error, and the decay of the coefficients.

    The error is about the Legendre coefficient of twice the rule's size. The decay is the factor by
    which the coefficients fall over their last eight degrees, and it is `trusted` to go on so many
    more times: three for an analytic integrand, and one where they fall only like a power.
    """
    moments = np.abs(_last_polynomials(terms.shape[1]) @ terms.T)
    before, last = moments[:3].max(axis=0), moments[3:].max(axis=0)
    decay = np.fmin(last / before, 1)
    return _SLOWER_DECAY * last * decay**trusted, decay


@cache
def _last_polynomials(size: int) -> Floats:
    """Three early and three late ones at the nodes: three, as a series may skip degrees."""
    return legendre.legvander(2 * gauss(size)[0] - 1, size - 1)[:, [-11, -10, -9, -3, -2, -1]].T
