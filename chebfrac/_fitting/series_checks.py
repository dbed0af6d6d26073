"""Checking a series for a singular end against the function, at points that it was not fitted to.

The checks rest on one model of the *miss*, the difference between the series and the function at a
distance d from the end. If the series is right, then

    miss <= max(the series' own error + rounding * size, the noise of the function),

where the size is that of the function nearby. The fit estimates the series' error. The noise is
measured, and only where the other two terms do not explain the miss. Both are single samples of a
random error, so they count with a margin.

A series must pass this in its *window*, the stretch on which it was fitted. Beyond the window its
error estimate grows quickly and would excuse anything, so there it may miss by rounding alone.
The *witnesses* are thousands of points all over the domain, kept to catch narrow pulses.
"""

from typing import NamedTuple

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, UNDERFLOW, Floats
from chebfrac._cells.end_series import DEPTH, Series
from chebfrac._cells.envelope import envelope
from chebfrac._fitting.black_box import OFF_CENTRE, BlackBox
from chebfrac._fitting.interval_fits import SAMPLES

_SAMPLE_TO_BOUND = 8  # the margin: the largest of a hundred errors may be this far above a sample
_SERIES_ROUNDING = 64 * EPS  # of the size: that of a dozen terms, each with a power and a logarithm
_VALUE_ROUNDING = 4 * EPS  # of the size: that of the function's own value
# Where noise is this share of the values, the formula has all but cancelled. Still nearer to the
# end it may give a constant, which shows no noise and yet is wrong, so those points do not count.
_ALL_BUT_CANCELLED = 1e-4
# A share of the size that is safely below the 1e-8 at which results warn. An error below it is of
# no consequence, and neither is a change that small, or any error on a window that is only this
# share of the domain.
_HARMLESS = 1e-9
# A power this near to 0 mimics a constant, yet makes the limit 0 or infinite.
_SMALLEST_POWER = 1e-3
_ROUNDED_ULPS = 1024  # nearer to an end, a special function may return its limit there
_NEAR_THE_END = 1e-4  # of the domain: the evenly spaced witnesses come no closer to an end
_EXTENSIONS = (1, OFF_CENTRE, OFF_CENTRE**2)  # of the interval: how far a series is tried, in turn


class _Comparison(NamedTuple):
    """A series against the function at some points."""

    t: Floats
    d: Floats  # from the end, ascending
    misses: Floats
    errors: Floats  # the series' own estimates
    sizes: Floats  # of the function nearby


def verified(box: BlackBox, series: Series, other: float, closest: float) -> Series | None:
    """The series, extended toward `other` if it holds there too; None if it fails.

    The check of its window comes no nearer to the end than `closest`.
    """
    reach = abs(series.edge - series.origin)
    rounded = min(_ROUNDED_ULPS * np.spacing(abs(series.origin)), reach / 16)
    nearest = max(closest, rounded, reach * DEPTH)
    # Points that are even in log(d) test the powers, and Chebyshev's the far end of the window.
    # The factor 1.1 keeps them off the points of the fit.
    graded = np.geomspace(1.1 * nearest, reach / 1.1, 60)
    if _fits_noise(box, series, graded[[0, 10]]):  # these two lie up to three decades apart
        return None
    spread = nearest + (reach - nearest) * chebyshev.nodes(30)
    window = _compared(box, series, np.append(graded, spread))
    if not _is_explained(box, series, window) or _is_too_coarse(box, reach, window):
        return None
    witnesses = _telling_witnesses(box, series)
    if (extended := _extended(box, series, other, witnesses)) is not None:
        return extended
    # Between the points of the window, a witness may still have seen a pulse.
    found = _compared_up_to(box, series, reach, witnesses)
    allowed = _SAMPLE_TO_BOUND * found.errors + _HARMLESS * found.sizes
    return series if (found.misses <= allowed).all() else None


def _fits_noise(box: BlackBox, series: Series, innermost: Floats) -> bool:
    """Whether it has a power next to 0, or a pole that two `innermost` values do not show."""
    if any(0 < abs(power) < _SMALLEST_POWER for power, _ in series.terms):
        return True
    if not series.has_pole():
        return False
    first, second = box.probe(series.origin + series.side * innermost)
    return bool(abs(first - second) < _HARMLESS * abs(first))


def _is_explained(box: BlackBox, series: Series, found: _Comparison) -> bool:
    """Whether the model explains every miss."""
    t, d, misses, errors, sizes = found
    unexplained = ~(misses <= _SAMPLE_TO_BOUND * errors + _SERIES_ROUNDING * sizes)
    if not unexplained.any():
        return True
    measured = box.noise(t, series.side * d / 16)
    counts = d > d[measured > _ALL_BUT_CANCELLED * sizes].max(initial=0)
    beside = np.pad(measured, 1)  # one measurement may be small by chance
    noise = np.maximum.reduce([beside[:-2], measured, beside[2:]])
    # Two roundings are smooth in d, and so do not show in a measurement: that of t itself, and that
    # of a sum such as 1 + t. The second is believed for at most half of the digits.
    noise += sizes * (EPS * abs(series.origin) / d + np.minimum(EPS * box.length / d, EPS**0.5))
    return bool((misses <= _SAMPLE_TO_BOUND * noise)[unexplained & counts].all())


def _is_too_coarse(box: BlackBox, reach: float, window: _Comparison) -> bool:
    """Whether the series passes only because its own error is large, on a window that matters."""
    typical_error = np.median(window.errors / window.sizes)
    return bool(reach > _HARMLESS * box.length and typical_error > _HARMLESS)


def _extended(box: BlackBox, series: Series, other: float, witnesses: Floats) -> Series | None:
    """The series on the widest stretch where it is the formula itself, up to rounding."""
    origin, reach = series.origin, abs(series.edge - series.origin)
    for share in _EXTENSIONS:
        edge = other if share == 1 else origin + share * (other - origin)
        far = max(abs(edge - origin), reach)
        _, _, misses, errors, sizes = _compared_up_to(box, series, far, witnesses)
        if (misses <= np.minimum(errors, _SERIES_ROUNDING * sizes) + _VALUE_ROUNDING * sizes).all():
            return series.reaching(edge) if far > reach else series
    return None


def _telling_witnesses(box: BlackBox, series: Series) -> Floats:
    """The distances of the witnesses; close to the end, only those that show more than rounding."""
    d = (box.witnessed[0] - series.origin) * series.side
    d = np.unique(d[d > 0])
    close = d < _NEAR_THE_END * box.length
    if not close.any():
        return d
    found = _compared(box, series, d[close])
    # A sum such as 1 + t loses the share EPS / d of the value. The root of that is a wide margin.
    lost = np.sqrt(EPS * max(box.length, abs(series.origin)) / found.d)
    return np.append(found.d[found.misses > lost * found.sizes], d[~close])


def _compared_up_to(box: BlackBox, series: Series, far: float, witnesses: Floats) -> _Comparison:
    """The comparison from the middle of the window to the distance `far`, and at the witnesses."""
    middle = abs(series.edge - series.origin) / 2
    d = np.append(np.geomspace(middle, far, 40)[:-1], far * chebyshev.nodes(SAMPLES))
    return _compared(box, series, np.append(d[d > middle], witnesses[witnesses < far]))


def _compared(box: BlackBox, series: Series, d: Floats) -> _Comparison:
    t = series.origin + series.side * np.unique(d)
    t = t[t != series.origin]
    true, (values, errors) = box.probe(t), series(t)
    sizes = envelope(np.abs(true)) + UNDERFLOW
    return _Comparison(t, np.abs(t - series.origin), np.abs(values - true), errors, sizes)
