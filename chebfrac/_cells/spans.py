"""Stretches of a function that are to become cells, and their fit from samples.

A span is plain, has a power ``d**p`` taken out, or is logarithmic. The last kind takes out the
power that its own samples show, so that what is left of ``d**p * smooth`` is nearly constant.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, UNDERFLOW, Estimate, Floats, Points
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import End, distance

Sampler = Callable[[Points], Estimate]

# A cell that spans a factor 4 in d, or in log(d), converges like 3^-k: 32 terms reach rounding.
SPAN_SIZE = 32
TINY, HUGE = 1e-200, 1e150  # for logarithmic cells; they leave the quadrature room to go deeper
# The noise of samples may be far too high, so it excuses no series that is still falling: by this
# factor over the last eight terms.
_STILL_DECAYING = 16
# On the nodes, T_56 is -T_8. So a series must also agree with the function at these shares, ...
_CHECKS = np.array([0.3179, 0.7361])
_AT_CHECKS = chebvander(2 * _CHECKS - 1, SPAN_SIZE - 1).T
_CHECK_GAP = 64  # ... to so many times its noise.
_SPREAD = 4  # noise in the samples spreads over the cell as so many times the tail's error
_UNEVEN = 2  # an error that varies by more is worth following, as each step would lose this factor
_NOISE_PEAKS = 2  # times the last terms of a level tail: an earlier term that small is noise too
_MANY_DECADES = 256  # across a span this long, one end's noise must not swamp the other's values
_WORTH_SPLITTING = 16  # an overflowing span this long has a finite part that is worth keeping


class Span(NamedTuple):
    """Where a cell is to lie; with an `end`, it is measured from there."""

    start: complex
    stop: complex
    end: End | None = None
    splits: int = 0  # for want of convergence, so far
    power: float | None = None  # taken out at the end; None makes the span logarithmic

    @property
    def logarithmic(self) -> bool:
        """Whether the series is in the logarithm of the distance to the end."""
        return self.end is not None and self.power is None

    @property
    def origin(self) -> complex:
        """The point from which distances are measured."""
        return self.start if self.end is None else self.end[0]


class SpanFit(NamedTuple):
    """The series on a span."""

    cell: Cell | None  # None where values are not finite
    converged: bool
    d: Floats  # the distances of the samples from the origin
    noise: Floats  # their errors, rounding included, with the cell's power taken out


def fit_spans(function: Sampler, spans: list[Span]) -> list[SpanFit]:
    """A fit for each span, from one call of the function."""
    origins = np.array([span.origin for span in spans], complex)[:, None]
    edges = distance(np.array([span[:2] for span in spans], complex), origins)
    first, second = edges[:, :1], edges[:, 1:]
    reach = np.where(second > 0, second, first)  # signed, to the far edge
    inner = np.where(second > 0, first, second) / reach
    graded, unit = inner > 0, np.append(chebyshev.nodes(SPAN_SIZE), _CHECKS)
    ratios = np.where(graded, inner ** (1 - unit), unit)
    found = function((origins + 1j * (reach * ratios)).ravel())
    (values, checks), (errors, check_errors), (ratio, check_ratio) = (
        np.hsplit(part.reshape(ratios.shape), [SPAN_SIZE]) for part in (*found, ratios)
    )
    noise = errors + EPS * np.abs(values) + np.where(graded, TINY, UNDERFLOW)
    sizes = np.abs(values) + noise
    rising = graded & ~(sizes.max(axis=1) < 2 * sizes[:, -1])[:, None]  # toward the end
    finite = np.asarray((sizes < np.where(rising, HUGE, np.inf)).all(axis=1))
    partly_finite = (sizes[:, -1] < HUGE) & (inner[:, 0] < 1 / _WORTH_SPLITTING)

    power = np.where(graded[:, 0], _slope(ratio, sizes), [span.power or 0 for span in spans])
    weight, largest_noise = ratio ** power[:, None], noise.max(axis=1)
    values, noise = values / weight, noise / weight
    coeffs = chebyshev.coefficients(values)
    level, rounding = noise.max(axis=1), EPS * np.abs(values).max(axis=1)
    tail = np.abs(coeffs[:, -3:]).max(axis=1)
    levelled_off = tail * _STILL_DECAYING > np.abs(coeffs[:, -11:-8]).max(axis=1)
    converged = (tail <= 2 * rounding) | (levelled_off & (tail <= 2 * level))
    misses = np.abs(coeffs @ _AT_CHECKS * check_ratio ** power[:, None] - checks) - check_errors
    converged &= ~(misses > _CHECK_GAP * level[:, None] * check_ratio ** power[:, None]).any(axis=1)
    long = graded[:, 0] & (inner[:, 0] <= 1 / _MANY_DECADES)
    converged &= ~long | (level <= _MANY_DECADES * noise.min(axis=1))

    truncation = np.where(converged, 2, SPAN_SIZE) * tail
    # Without this second bound, each resampling would spread the noise of one end over the span.
    cap = largest_noise + (truncation + rounding) * weight.max(axis=1)
    cap = np.where(graded[:, 0] & (power != 0), cap, np.inf)
    # Terms that only fit noise would be magnified by a derivative, or by dividing out a zero.
    peaks = np.minimum(_NOISE_PEAKS * np.abs(coeffs[:, -8:]).max(axis=1), level / 2)
    plateau = np.maximum(1.5 * np.minimum(tail, rounding), np.where(levelled_off, peaks, 0))
    cutoff = np.where(converged, np.maximum(rounding / 4, plateau), 0)
    kept = chebyshev.kept_terms(np.abs(coeffs), cutoff)
    smooth, d = np.maximum(level - rounding, 0), np.abs(reach) * ratio

    # An inherited error that the tail does not show is smooth, and stays where it is.
    own = rounding + _SPREAD * truncation
    uneven = finite & ~graded[:, 0] & (level > _UNEVEN * (noise.min(axis=1) + own))

    fits, error = [], level + truncation
    for k, span in enumerate(spans):
        place, series = (span.start, span.stop, span.origin), coeffs[k, : kept[k]]
        cell = Cell(*place, series, error[k], power[k], span.logarithmic, cap[k], smooth[k])
        if uneven[k]:
            cell = cell._replace(taper=_taper(noise[k] + own[k]))
        if finite[k]:
            fits.append(SpanFit(cell, converged[k], d[k], noise[k]))
        elif partly_finite[k] or not span.logarithmic:
            fits.append(SpanFit(None, False, d[k], noise[k]))
        else:
            fits.append(SpanFit(cell._replace(error=np.inf), True, d[k], np.ones(SPAN_SIZE)))
    return fits


def _taper(errors: Floats) -> tuple[float, float]:
    """The values at the ends of a cell of an exponential that lies above `errors` at its nodes."""
    logs, shares = np.log(errors), chebyshev.nodes(SPAN_SIZE)
    rise = logs[-1] - logs[0]
    first = (logs - rise * shares).max()
    return np.exp(first), np.exp(first + rise)


def _slope(ratio: Floats, sizes: Floats) -> Floats:
    """The power with which each row grows; three nodes guard against a root at the very end."""
    rise = np.log(sizes[:, -3:].max(axis=1) / sizes[:, :3].max(axis=1))
    return np.asarray((rise / np.log(ratio[:, -2] / ratio[:, 1])).round(3))
