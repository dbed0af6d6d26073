"""Chebyshev series in batches, on first-kind points.

With ``y_j = -cos(pi (j + 1/2) / N)``, the series through N values has the coefficients
``c_k = (2 / N) sum(v_j T_k(y_j))``, halved for ``k = 0``. chebpy transforms one series at a time
and samples the ends of the interval, where our functions may be infinite.
"""

from functools import lru_cache

import numpy as np

from chebfrac._cells.arrays import Floats, Indices, Values

# A series with no term between these multiples of its noise is a polynomial with stray terms.
_STRAY, _CLIFF = 8, 1e7


@lru_cache(maxsize=128)
def nodes(size: int) -> Floats:
    """First-kind Chebyshev points, ascending, on (0, 1)."""
    return np.sin(np.pi * (2 * np.arange(size) + 1) / (4 * size)) ** 2


@lru_cache(maxsize=32)
def _transform(size: int) -> Floats:
    # The angle is reduced in integers, so every entry is correctly rounded.
    turns = np.outer(2 * np.arange(size)[::-1] + 1, np.arange(size)) % (4 * size)
    turns = np.minimum(turns, 4 * size - turns)
    matrix: Floats = np.sin(np.pi * (size - turns) / (2 * size)) * (2 / size)
    matrix[:, 0] /= 2
    return matrix


def coefficients(values: Values) -> Values:
    """Coefficients from values at `nodes`, along the last axis."""
    size = values.shape[-1]
    centre = values[..., size // 2]  # taken out so that rounding follows the variation
    result: Values = (values - centre[..., None]) @ _transform(size)
    result[..., 0] += centre
    return result


def chopped(coeffs: Values, level: float) -> Values:
    """The series without the trailing coefficients that do not pass `level`."""
    kept = (np.abs(coeffs) > level).nonzero()[0]
    return coeffs[: kept[-1] + 1 if kept.size else 1]


def kept_terms(magnitude: Floats, level: Floats) -> Indices:
    """For each row of coefficients' sizes, how many to keep, if its noise is at `level`."""
    counts = np.arange(1, magnitude.shape[1] + 1)
    levels = np.array([1, _STRAY, _CLIFF])[:, None, None] * level[:, None]
    above, clear, large = ((magnitude > levels) * counts).max(axis=2, initial=1)
    return np.asarray(np.where(clear == large, clear, above))


def derivative(coeffs: Values) -> Values:
    """The series of d/dy, along the first axis; unlike `chebder`, without a Python loop."""
    if len(coeffs) == 1:
        return np.zeros_like(coeffs)
    # The k-th coefficient is the sum of 2 j c_j over j = k + 1, k + 3, ...
    descending: Values = (2 * np.arange(len(coeffs)) * coeffs.T).T[:0:-1].copy()
    descending[0::2] = descending[0::2].cumsum(axis=0)
    descending[1::2] = descending[1::2].cumsum(axis=0)
    descending[-1] /= 2
    return descending[::-1]


def flipped(coeffs: Values) -> Values:
    """The series of ``y -> f(-y)``."""
    result = coeffs.copy()
    result[1::2] *= -1
    return result


def times_y(coeffs: Values) -> Values:
    """The series of ``y * f(y)``, along the first axis: ``2 y T_k = T_(k+1) + T_|k-1|``."""
    result = np.zeros((len(coeffs) + 1, *coeffs.shape[1:]), coeffs.dtype)
    result[1:] = coeffs / 2
    result[:-2] += coeffs[1:] / 2
    result[1] += coeffs[0] / 2
    return result


def clenshaw(coeffs: Values, y: Floats) -> Values:
    """Sum ``coeffs[k] * T_k(y)``; each ``coeffs[k]`` broadcasts against `y`."""
    if y.size == coeffs.ndim == 1:  # Python's own floats are faster for one point
        point, series, first, second = y.item(), coeffs.tolist(), 0.0, 0.0
        for term in series[:0:-1]:
            first, second = 2 * point * first - second + term, first
        return np.full(y.shape, point * first - second + series[0])
    last = np.zeros(y.shape, coeffs.dtype)
    if len(coeffs) == 1:
        return np.asarray(np.add(last, coeffs[0], out=last))
    twice, current, scratch = 2 * y, last + coeffs[-1], np.empty_like(last)
    for coeff in coeffs[-2:0:-1]:
        np.multiply(twice, current, out=scratch)
        scratch -= last
        scratch += coeff
        last, current, scratch = current, scratch, last
    return np.asarray(y * current - last + coeffs[0])
