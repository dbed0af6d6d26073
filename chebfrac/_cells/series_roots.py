"""All real roots of many Chebyshev series at once, by Rolle's theorem.

With ``y = -cos(theta)`` a series g is a cosine sum, so ``|d2g/dtheta2| <= B = sum(k**2 |c_k|)``.
Across a gap h of a grid in theta, g therefore cannot reach zero if it stays ``h**2 B / 8`` from it
at both ends, and cannot turn if it changes by more than ``h**2 B``. Any other gap is cut at the
roots of g', found in the same way. Then every root is either bracketed by a change of sign, or
touches zero at a cut. No eigenvalues are taken, so noise in the last coefficient does no harm.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Floats, Indices, Mask

_GAPS_PER_TERM = 8  # leaves most simple roots in a gap where the series cannot turn
_MAX_MULTIPLICITY = 12  # of a higher one, the series is below its noise over many gaps
_LAST_STEP = 1e-9  # at rounding, a longer step comes from a slope that is rounding too
_MAX_STEPS = 64  # enough for bisection alone, should Newton's method fail throughout


class Roots(NamedTuple):
    """Places where a series is zero up to its noise; one root may be listed several times."""

    series: Indices
    y: Floats
    multiplicity: Indices  # 0 for a point of the grid that merely lies within the noise


def series_roots(coeffs: Floats, noise: Floats) -> Roots:
    """The roots in [-1, 1] of each column of `coeffs`, whose values are good to `noise`."""
    total = np.abs(coeffs).sum(axis=0)
    # Neither a series that its constant term rules, nor one that is all noise, has any.
    live = np.flatnonzero((2 * np.abs(coeffs[0]) <= total + noise) & (total > noise))
    if not live.size:
        return Roots(live, np.empty(0), live)
    size = np.flatnonzero(coeffs[:, live].any(axis=1))[-1] + 1
    scaled = coeffs[:size, live] / total[live]
    everywhere = np.ones((len(live), _GAPS_PER_TERM * size), bool)
    found = _roots(scaled, noise[live] / total[live], everywhere, _MAX_MULTIPLICITY)
    return found._replace(series=live[found.series])


def _roots(coeffs: Floats, noise: Floats, wanted: Mask, depth: int) -> Roots:
    """The roots in the `wanted` gaps: a row of gaps for each series."""
    grid, matrix = _grid(wanted.shape[1])
    values = coeffs.T @ matrix[: len(coeffs)]
    bend = (np.pi / wanted.shape[1]) ** 2 * (np.arange(len(coeffs)) ** 2 @ np.abs(coeffs))
    before, after, level = values[:, :-1], values[:, 1:], noise[:, None]
    nearest = np.minimum(np.abs(before), np.abs(after))
    wanted = wanted & ((before * after <= 0) | (nearest <= bend[:, None] / 8 + level))
    may_turn = wanted & (np.abs(after - before) <= bend[:, None])
    may_turn &= np.maximum(np.abs(before), np.abs(after)) > level  # noise turns all the time

    series, gap = np.nonzero(wanted)
    ends = np.append(gap, gap + 1)
    series = np.tile(series, 2)
    y, found, multiplicity = grid[ends], values[series, ends], np.zeros(len(ends), np.intp)
    if len(coeffs) > 2 and depth and may_turn.any():
        markov = (len(coeffs) - 1) ** 2
        turns = _roots(chebyshev.derivative(coeffs), noise * markov, may_turn, depth - 1)
        series, y = np.append(series, turns.series), np.append(y, turns.y)
        found = np.append(found, chebyshev.clenshaw(coeffs[:, turns.series], turns.y))
        higher = np.where(turns.multiplicity > 0, turns.multiplicity + 1, 0)
        multiplicity = np.append(multiplicity, higher)

    order = np.lexsort((y, series))
    series, y, found, multiplicity = series[order], y[order], found[order], multiplicity[order]
    # Between two wanted gaps the sign may change as well; that root is harmless.
    k = np.flatnonzero((series[1:] == series[:-1]) & (found[1:] * found[:-1] < 0))
    crossings = _bracketed(coeffs[:, series[k]], y[k], y[k + 1], found[k], found[k + 1])
    touching = np.abs(found) <= noise[series]
    multiplicity = np.where((found == 0) & (multiplicity == 0), 1, multiplicity)
    return Roots(
        np.append(series[k], series[touching]),
        np.append(crossings, y[touching]),
        np.append(np.ones(len(k), np.intp), multiplicity[touching]),
    )


def _bracketed(
    coeffs: Floats, low: Floats, high: Floats, at_low: Floats, at_high: Floats
) -> Floats:
    """The root of each series between `low` and `high`, by Newton's method kept in the bracket."""
    y = low + (high - low) * at_low / (at_low - at_high)
    slopes, rising = chebyshev.derivative(coeffs), at_high > 0
    rounding, going = EPS * np.abs(coeffs).sum(axis=0), np.ones(len(y), bool)
    for _ in range(_MAX_STEPS if len(y) else 0):
        value = chebyshev.clenshaw(coeffs, y)
        beyond = (value > 0) == rising
        low, high = np.where(beyond, low, y), np.where(beyond, y, high)
        step = value / chebyshev.clenshaw(slopes, y)
        done = (np.abs(value) <= rounding) | (np.abs(step) <= EPS) | (high - low <= EPS)
        trusted = (y - step >= low) & (y - step <= high) & (~done | (np.abs(step) < _LAST_STEP))
        moved = np.where(trusted, y - step, np.where(done, y, (low + high) / 2))
        y, going = np.where(going, moved, y), going & ~done
        if not going.any():
            break
    return y


@lru_cache(maxsize=32)
def _grid(gaps: int) -> tuple[Floats, Floats]:
    """Points that are even in theta, and the Chebyshev polynomials there, one to a row."""
    y = np.sin(np.pi * (np.arange(gaps + 1) / gaps - 0.5))
    return y, np.polynomial.chebyshev.chebvander(y, gaps // _GAPS_PER_TERM).T
