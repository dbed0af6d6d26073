"""Covering the stretch next to a singular end, where plain series do not converge.

In turn: a power of the distance d times a smooth function; a sum of terms ``d**p log(d)**m``; and
plain cells that shrink toward the end, with a rough bound on what is left. Whatever is tried must
agree with the function over all of the range that it covers.
"""

from collections.abc import Iterator
from math import ceil, log

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, UNDERFLOW, Floats
from chebfrac._cells.cell import Cell
from chebfrac._cells.end_series import DEPTH, Series
from chebfrac._cells.envelope import envelope
from chebfrac._cells.points import End, merged
from chebfrac._fitting.black_box import OFF_CENTRE, BlackBox
from chebfrac._fitting.interval_fits import SAMPLES, Interval, decays_slowly, fit_intervals
from chebfrac._fitting.local_size import size_cuts
from chebfrac._fitting.series_search import few_powers, fit_series, pole_series

GROWTH = 4  # of the plain cells beside a singular point, which then converge like 3^-k
_POWER_SHARES = (1, OFF_CENTRE, OFF_CENTRE**4)  # of the interval, which may end in a singular point
_SERIES_SHARES = (1, OFF_CENTRE, OFF_CENTRE**2)  # a series that is the formula holds this far
_DEEPEST = 2.0**-150  # of the interval: what is left has 1e-5 of the integral of d**-0.9
_FEWEST_ULPS = 2.0**16  # a narrower cell has too few floats in it to be fitted
_FLAT = 1e-60  # of its size: cancellation gives 0 long before a function is this small
_PURE = 1e-4  # two slopes in log(d) that agree to this belong to one power
_POWER_DIGITS = 10  # a measured power within rounding of so short a decimal is that decimal
_EXACT = 64 * EPS  # the agreement of a series that is the formula itself
_DISAGREES = 8  # times the error and noise: a point that is further off refutes a series
_SWAMPED = 1e-4  # once noise is this share of the values, those further in refute nothing
_ROUNDED_ULPS = 1024  # from an end, special functions may return the limit itself
_CLEAR_ULPS = 2**14  # from an end, a pole that is half an ulp off shows its power to `_PURE`
_LEVEL = 0.02  # a smaller power of a rough bound is no sign of a pole or a zero
_NO_POWER = 1e-3  # a fitted power this near to 0 is noise, yet would make the limit 0 or infinite
_CLOSE = 1e-4  # of the domain: the even witnesses come no closer to an end
_CLOSER = 0.1 / np.pi  # of the interval: the reach of each further try for a series
_POOR = 1e-9  # a series with a larger relative error may cover no more than this share


def leading_power(box: BlackBox, end: End, length: float, closest: float) -> float | None:
    """The ``p`` of a function that behaves like ``d**p``, or None."""
    point, side = end
    step = max(4 * np.spacing(abs(point)), length * 2.0**-70, closest)
    t = point + side * step * np.array([1, 2.0**8, 2.0**16])
    d = np.abs(t - point)
    if d[-1] > length / 4:
        return None
    values = np.abs(box.probe(t))
    rises, runs = np.log(values[1:] / values[:-1]), np.log(d[1:] / d[:-1])
    if not abs(np.diff(rises / runs)[0]) < _PURE:
        return None
    richardson = np.array([d[2] - d[1], d[0] - d[1]])  # removes the term linear in d
    power = float(rises @ richardson / (runs @ richardson))
    short = round(power, _POWER_DIGITS)
    return short if abs(power - short) < 8 * EPS * (1 + abs(power)) else power


def cover(
    box: BlackBox, end: End, other: float, power: float | None, closest: float
) -> tuple[Cell | Series | None, float]:
    """A part that starts at `end`, and how far toward `other` it reaches.

    None stands for a plain cell, where the function is flat enough to underflow.
    """
    if closest and power is not None and power < 0:
        power = None  # a pole whose place is in doubt is no power of the distance to `end`
    if power is not None and (cell := _power_cell(box, end, other, power)) is not None:
        return cell, (cell.stop if end[1] > 0 else cell.start).real
    length = abs(other - end[0])
    if (flat := _flat_reach(box, end, length)) is not None:
        return None, end[0] + end[1] * flat
    for series in _proposals(box, end, 2 * OFF_CENTRE * length, closest):
        if (verified := _verified(box, series, other, closest)) is not None:
            return verified, verified.edge
    reach = max(length * _DEEPEST, _FEWEST_ULPS * np.spacing(abs(end[0])), 64 * closest)
    if reach > length / GROWTH:
        return None, other
    series = _rough_bound(box, end, reach, closest)
    return series, series.edge


def _proposals(box: BlackBox, end: End, length: float, closest: float) -> Iterator[Series]:
    """Series for an end; the one that is quick to find comes first."""
    rounded = max(closest, _CLEAR_ULPS * np.spacing(abs(end[0])))
    power = leading_power(box, end, length, rounded) if end[0] else None
    pole = power is not None and round(power) < 0 and abs(power - round(power)) < _PURE
    if pole and (series := pole_series(box.probe, end, length, round(power or 0))) is not None:
        yield series
    if (series := few_powers(box.probe, end, length, closest)) is not None:
        yield series
    # Over the whole interval, the rounding that is allowed for could hide the form of the series.
    for reach in (length, length * _CLOSER, length * _CLOSER**2):
        if (series := fit_series(box.probe, end, reach, closest)) is not None:
            yield series


def growing_steps(point: float, edge: float, other: float) -> Floats:
    """Ascending edges of cells from `edge` to `other` that grow with their distance to `point`."""
    length = abs(other - point)
    count = max(1, ceil(log(length / abs(edge - point), GROWTH)))
    inner = point + (edge - point) * float(GROWTH) ** np.arange(1, count)
    inner = inner[np.abs(inner - point) < 0.6 * length]  # leaves no sliver at the far end
    return merged(min(edge, other), max(edge, other), inner)


def _power_cell(box: BlackBox, end: End, other: float, power: float) -> Cell | None:
    point, side = end
    edges = [point + share * (other - point) if share < 1 else other for share in _POWER_SHARES]
    while edges:
        edge = edges.pop(0)
        (fit,) = fit_intervals(box, [Interval(min(point, edge), max(point, edge), end, power)])
        if fit.converged and not decays_slowly(fit.cell.coeffs):
            at_breaks = (side > 0 or edge == other, side < 0 or edge == other)
            cuts = size_cuts(box, fit, at_breaks)
            if not cuts.size:
                return fit.cell
            nearest = cuts[0] if side > 0 else cuts[-1]
            # A quotient that is not smooth at the end would ask for ever shorter cells.
            edges = [nearest] if abs(nearest - point) > EPS * abs(other - point) else []
    return None


def _flat_reach(box: BlackBox, end: End, length: float) -> float | None:
    """The distance within which the function has underflowed, if it is that flat."""
    d = length * 2.0 ** (np.arange(2 * log(_DEEPEST, 2), 0) / 2)
    d = d[d > _FEWEST_ULPS * np.spacing(abs(end[0]))]
    sizes = np.nan_to_num(np.abs(box.probe(end[0] + end[1] * d)), posinf=0) if d.size else d
    seen = np.flatnonzero(sizes > UNDERFLOW)
    if seen.size and seen[0] and sizes[seen[0]] < _FLAT * sizes.max():
        return float(d[seen[0] - 1])
    return None


def _verified(box: BlackBox, series: Series, other: float, closest: float) -> Series | None:
    """The series over the widest range on which it agrees with the function; None if none."""
    if any(0 < abs(power) < _NO_POWER for power, _ in series.terms):
        return None
    origin, side, reach = series.origin, series.side, abs(series.edge - series.origin)
    nearest = max(closest, min(_ROUNDED_ULPS * np.spacing(abs(origin)), reach / 16), reach * DEPTH)
    inner = np.geomspace(1.1 * nearest, reach / 1.1, 60)
    if series.has_pole():  # so faint a pole as the values do not show is fitted noise
        first, second = box.probe(origin + side * inner[[0, 10]])
        if abs(first - second) < _POOR * abs(first):
            return None
    outer = nearest + (reach - nearest) * chebyshev.nodes(30)
    t, misses, errors, sizes = _compared(box, series, np.append(inner, outer))
    d = np.abs(t - origin)
    wrong = ~(misses <= _DISAGREES * errors + _EXACT * sizes)
    if wrong.any():  # unless the function's own noise is to blame
        noise = box.noise(t, side * d / 16)
        swamped = d <= d[noise > _SWAMPED * sizes].max(initial=0)
        noise = np.maximum.reduce([noise, np.roll(noise, 1), np.roll(noise, -1)])
        # In 1 - t * t the rounding of t is lost smoothly, and so does not show as noise.
        noise += sizes * (EPS * abs(origin) / d + np.minimum(EPS * box.length / d, EPS**0.5))
        if not (misses <= _DISAGREES * noise)[wrong & ~swamped].all():
            return None
    if reach > _POOR * box.length and np.median(errors / sizes) > _POOR:
        return None
    witnesses = np.abs(box.witnessed[0] - origin)[(box.witnessed[0] - origin) * side > 0]
    witnesses = _telling(box, series, np.unique(witnesses))
    for share in (*_SERIES_SHARES, 0):
        edge = other if share == 1 else origin + share * (other - origin)
        far = max(abs(edge - origin), reach)
        d = np.append(np.geomspace(reach / 2, far, 40)[:-1], far * chebyshev.nodes(SAMPLES))
        d = np.append(d[d > reach / 2], witnesses[witnesses < far])
        _, misses, errors, sizes = _compared(box, series, d)
        if share and (misses <= np.minimum(errors, _EXACT * sizes) + 4 * EPS * sizes).all():
            return series.reaching(edge) if far > reach else series
    # Between the samples of its own window, a witness may still have seen a pulse.
    return series if np.all(misses <= _DISAGREES * errors + _POOR * sizes) else None


def _telling(box: BlackBox, series: Series, d: Floats) -> Floats:
    """The witnesses at ascending `d`; close to the end, only those that show more than rounding."""
    close = d < _CLOSE * box.length
    if not close.any():
        return d
    t, misses, _, sizes = _compared(box, series, d[close])
    near = np.abs(t - series.origin)
    lost = np.sqrt(EPS * max(box.length, abs(series.origin)) / near)  # half the digits at stake
    return np.append(near[misses > lost * sizes], d[~close])


def _compared(box: BlackBox, series: Series, d: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Points at distances `d`, the series' misses and error estimates there, and the local size."""
    t = series.origin + series.side * np.unique(d)
    t = t[t != series.origin]
    true, (values, errors) = box.probe(t), series(t)
    sizes = envelope(np.abs(true))
    return t, np.abs(values - true), errors, sizes + UNDERFLOW


def _rough_bound(box: BlackBox, end: End, reach: float, closest: float) -> Series:
    """The single power that best follows the function's envelope, with its misfit as the error."""
    point, side = end
    nearest = max(closest, 4 * np.spacing(abs(point)), reach * DEPTH)
    t = point + side * np.geomspace(nearest, reach, 64)
    ratio, values = (t - point) / (t[-1] - point), box.probe(t)
    values = np.where(np.isfinite(values), values, 0)
    inner, outer = np.abs(values[:16]).argmax(), 48 + np.abs(values[48:]).argmax()
    power = np.log(abs(values[outer] / values[inner])) / np.log(ratio[outer] / ratio[inner])
    power = float(power) if _LEVEL < abs(power) < np.inf else 0.0
    if power < 0 and abs(values[inner]) < _SWAMPED * np.abs(box.witnessed[1]).max():
        power = 0.0  # noise may rise toward the end too, but a pole is large
    quotients = values / ratio**power
    level = quotients[-1]
    coeffs = np.array([[level, 2 * np.abs(quotients - level).max() + EPS * abs(level)]])
    return Series(point, t[-1], t[-1] - point, [(power, 0)], coeffs)
