"""Chebyshev series for a black box on many intervals at once, each checked against it.

A series has *converged* if its coefficients level off at rounding, and it agrees with the function
at points that were not used to fit it: closer to the ends than any sample, and at the witnesses.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, UNDERFLOW, Floats, Indices, Mask, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import End
from chebfrac._fitting.black_box import BlackBox, not_finite

# Far more samples than terms kept: rounding averages out, and narrow features are not missed.
SAMPLES, MAX_TERMS = 256, 112
# Between an end and the outermost sample; not powers of 2, at which a formula may be exact by luck.
_END_CHECKS = 2.0 ** np.arange(-46, -17, 4) * np.pi / 3
CHECKS = len(_END_CHECKS)
# Where an interval is sampled, as shares of its width.
SHARES = np.concatenate([_END_CHECKS, chebyshev.nodes(SAMPLES), 1 - _END_CHECKS[::-1]])
_NODE_COLUMNS = slice(CHECKS, -CHECKS)
_AT_SHARES = chebvander(2 * SHARES - 1, MAX_TERMS - 1).T

_FIT_BATCH = 256  # intervals at a time, which bounds the memory
_CHECK_ULPS = 256  # a check that is nearer to an end than this cannot be placed
_COARSE = 4  # widths from 0; beyond, the rounding of the points would show in the series
_CANCELLATION = 30  # times the expected rounding: ordinary formulas level off below this
_LEVEL_TAIL = 3  # a tail has levelled off if its start is within this factor of its end
_NEW_FEATURE = 100  # times the noise: a point that is further off has seen something new
_EVEN = 30  # misses whose median is within this factor of the largest are noise, not a feature
_FAINT_NOISE = 1e-12  # even noise below this share of the size is accepted without a search
# A series that decays geometrically falls by 1e8 over its second half; an algebraic one by less
# than this, having come near rounding already in its first half.
_SLOW_FALL, _NEAR_ROUNDING = 1e4, 1e-10
_TOO_SHORT_TO_TELL = 20  # terms; a singularity that so few resolve is too weak to matter


class Interval(NamedTuple):
    """Where to fit; with an `end`, ``d**power`` is taken out, for the distance d from there."""

    start: float
    stop: float
    end: End | None = None
    power: float = 0.0

    @property
    def width(self) -> float:
        """The length of the interval."""
        return self.stop - self.start

    @property
    def origin(self) -> End:
        """The point from which distances are measured, and their direction."""
        return self.end or (self.start, 1)


class Fit(NamedTuple):
    """The series on an interval, and the evidence for it."""

    interval: Interval
    cell: Cell
    converged: bool
    tail: float  # the level of the coefficients that were dropped
    misfit: float  # twice the largest error seen
    noise: float  # the rounding that was to be expected
    sizes: Floats  # |f| at `SHARES`, with the power taken out; NaN where it was not asked for

    @property
    def best_cell(self) -> Cell:
        """The cell, with an error that holds even if the series has not converged."""
        if not np.isfinite(self.misfit):
            raise not_finite(self.interval.start)
        return self.cell if self.converged else self.cell._replace(error=self.misfit)


def fit_intervals(box: BlackBox, intervals: Sequence[Interval]) -> list[Fit]:
    """A fit for each interval."""
    batches = (intervals[k : k + _FIT_BATCH] for k in range(0, len(intervals), _FIT_BATCH))
    return [fit for batch in batches for fit in _fit_batch(box, batch)]


def _fit_batch(box: BlackBox, intervals: Sequence[Interval]) -> list[Fit]:
    table = np.array([(i.start, i.stop, *i.origin, i.power) for i in intervals])
    start, stop, origin, side, power = table.T
    coarseness = np.maximum(np.abs(start), np.abs(stop)) / (stop - start)
    values, reported = _samples(box, table, coarseness)
    samples, finite = values[:, _NODE_COLUMNS], np.isfinite(values[:, _NODE_COLUMNS])
    if not finite.all():
        for k in np.flatnonzero((~finite).sum(axis=1) > 1):  # one alone may have hit a pole
            share = SHARES[_NODE_COLUMNS][finite[k].argmin()]
            raise not_finite(origin[k] + side[k] * (stop[k] - start[k]) * share)
        samples = np.where(finite, samples, 0)

    largest = np.abs(samples).max(axis=1)
    noise = 2 * EPS * largest + coarseness * _steepness(samples) * (power == 0) + reported
    noise += UNDERFLOW
    # The last digit of a measured power leaves a faint logarithm, which is noise too.
    rounding = EPS * largest * np.where(power % 1 == 0, 1 / 8, 4) + UNDERFLOW / 8
    coeffs, sizes, tail, levelled = _series(samples, rounding)

    misses = np.fmax(np.abs(coeffs @ _AT_SHARES[: coeffs.shape[1]] - values), 0)
    worst = np.where(finite.all(axis=1), misses.max(axis=1), np.inf)
    even = worst <= _EVEN * np.partition(misses, SAMPLES // 2, axis=1)[:, SAMPLES // 2]
    at_rounding = (tail <= noise / 2) | (levelled & (tail <= _CANCELLATION * noise))
    hopeful = at_rounding | (levelled & even & (worst <= _FAINT_NOISE * largest))
    allowed = _NEW_FEATURE * (noise + 10 * tail)
    hopeful &= worst <= allowed
    if hopeful.any():
        seen = _witness_misses(box, table[hopeful], coeffs[hopeful])
        worst[hopeful] = np.maximum(worst[hopeful], seen)
    converged = hopeful & (worst <= allowed)

    error = (3 + np.sqrt(sizes)) * tail + rounding + EPS * largest / 2 + reported
    verdicts = zip(converged, tail, 2 * worst, noise, np.abs(values), strict=True)
    fits = []
    for interval, row, size, bound, verdict in zip(
        intervals, coeffs, sizes, error.tolist(), verdicts, strict=True
    ):
        place = (interval.start, interval.stop, interval.origin[0])
        cell = Cell(*place, row[:size].copy(), bound, interval.power)
        fits.append(Fit(interval, cell, *verdict))
    return fits


def _samples(box: BlackBox, table: Floats, coarseness: Floats) -> tuple[Values, Floats]:
    """``f / (d / width)**power`` at `SHARES` of each interval, and the error that f reports."""
    start, stop, origin, side, power = table.T[:, :, None]
    width, low, high = stop - start, np.nextafter(start, stop), np.nextafter(stop, start)
    nearest = np.maximum(_CHECK_ULPS * EPS * coarseness[:, None], box.closest / width)
    asked = nearest < np.minimum(SHARES, 1 - SHARES)
    asked[:, _NODE_COLUMNS] = True
    d = side * width * np.where(asked, SHARES, 0.497)
    t = (origin + d).clip(low, high)

    def quotients(t: Floats, rows: Mask | slice) -> tuple[Values, Floats]:
        values, errors = (part.reshape(t.shape) for part in box.function(t.ravel()))
        if power.any():
            values = values / (np.abs(t - origin[rows]) / width[rows]) ** power[rows]
        return values, errors

    values, errors = quotients(t, slice(None))
    if (coarse := ((np.abs(origin) > _COARSE * width) & (high > low))[:, 0]).any():
        # Each sample is interpolated between the two floats around its true place.
        at, short = t[coarse], d[coarse] - (t - origin)[coarse]
        upward = ((short > 0) & (at < high[coarse])) | (at == low[coarse])
        beyond = np.nextafter(at, np.where(upward, high[coarse], low[coarse]))
        others = quotients(beyond, coarse)[0]
        values = values.astype(np.result_type(values, others))
        values[coarse] += (others - values[coarse]) * (short / (beyond - at))
    reported = np.median(errors, axis=1) if errors.any() else np.zeros(len(table))
    return np.where(asked, values, np.nan), reported


def _steepness(samples: Values) -> Floats:
    """What one rounding of a point does to a value, in a way that a jump cannot inflate.

    It is the upper quartile of the slopes, or for a steep decay the slope at the largest value.
    """
    slopes = np.abs(np.diff(samples)) * (EPS / np.diff(SHARES[_NODE_COLUMNS]))
    around = np.abs(samples).argmax(axis=1).clip(2, SAMPLES - 3)[:, None] + np.arange(-2, 2)
    at_largest = np.take_along_axis(slopes, around, axis=1).min(axis=1)
    quartile = np.partition(slopes, SAMPLES * 3 // 4, axis=1)[:, SAMPLES * 3 // 4]
    return np.asarray(np.maximum(quartile, at_largest / 4))


def _series(samples: Values, rounding: Floats) -> tuple[Values, Indices, Floats, Mask]:
    """The chopped series, their lengths, the levels of their tails, and whether those are flat."""
    coeffs = chebyshev.coefficients(samples)
    magnitude = np.abs(coeffs)
    tail = magnitude[:, MAX_TERMS:].max(axis=1)
    levelled = tail <= _LEVEL_TAIL * magnitude[:, -SAMPLES // 4 :].max(axis=1)
    sizes = chebyshev.kept_terms(magnitude[:, :MAX_TERMS], np.maximum(2 * tail, rounding))
    longest = sizes.max()
    return coeffs[:, :longest] * (np.arange(longest) < sizes[:, None]), sizes, tail, levelled


def _witness_misses(box: BlackBox, table: Floats, coeffs: Values) -> Floats:
    """For each series, its largest error at the witnesses in its interval."""
    t, values = box.witnessed
    start, stop, origin, _, power = table.T
    first, last = t.searchsorted(start, "right"), t.searchsorted(stop)
    counts = last - first
    if len(table) == 1:  # one series needs no gathering
        row, chosen, series = np.zeros(1, int), np.arange(first[0], last[0]), coeffs[0]
    else:
        row = np.repeat(np.arange(len(table)), counts)
        chosen = np.arange(len(row)) + (last - counts.cumsum())[row]
        series = coeffs.T[:, row]
    share = np.abs(t[chosen] - origin[row]) / (stop - start)[row]
    found = values[chosen] / share ** power[row] if power.any() else values[chosen]
    misses = np.fmax(np.abs(chebyshev.clenshaw(series, 2 * share - 1) - found), 0)
    worst = np.zeros(len(table))
    if misses.size:
        worst[counts > 0] = np.maximum.reduceat(misses, (counts.cumsum() - counts)[counts > 0])
    return worst


def decays_slowly(coeffs: Values) -> bool:
    """Whether a series converged algebraically, as at a weak singularity that derivatives feel."""
    if len(coeffs) <= _TOO_SHORT_TO_TELL:
        return False
    magnitude = np.abs(coeffs) / np.abs(coeffs).max()
    halfway, last = magnitude[len(coeffs) // 2 :].max(), magnitude[-3:].max()
    return bool(last < _NEAR_ROUNDING and halfway < max(_NEAR_ROUNDING / 10, _SLOW_FALL * last))
