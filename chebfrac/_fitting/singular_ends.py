"""Covering the stretch next to a singular end, where plain series do not converge.

In turn: a power of the distance d times a smooth function; a sum of terms ``d**p log(d)**m``; and
plain cells that shrink toward the end, with a rough bound on what is left. Whatever is tried must
agree with the function over all of the range that it covers.
"""

from collections.abc import Iterator
from math import ceil, log

import numpy as np

from chebfrac._cells.arrays import EPS, UNDERFLOW, Floats
from chebfrac._cells.cell import Cell
from chebfrac._cells.end_series import DEPTH, Series
from chebfrac._cells.points import End, merged
from chebfrac._fitting.black_box import OFF_CENTRE, BlackBox
from chebfrac._fitting.interval_fits import Interval, decays_slowly, fit_intervals
from chebfrac._fitting.local_size import size_cuts
from chebfrac._fitting.series_checks import verified
from chebfrac._fitting.series_search import few_powers, fit_series, pole_series

GROWTH = 4  # of the plain cells beside a singular point, which then converge like 3^-k
_POWER_SHARES = (1, OFF_CENTRE, OFF_CENTRE**4)  # of the interval, which may end in a singular point
_LEAST_REACH = 2.0**-150  # of the interval: what is left has 1e-5 of the integral of d**-0.9
_CELL_ULPS = 2.0**16  # a narrower cell has too few floats in it to be fitted
_FLAT_END = 1e-60  # of its size: cancellation gives 0 long before a function is this small
_SAME_POWER = 1e-4  # two slopes in log(d) that agree to this belong to one power
_POWER_DIGITS = 10  # a measured power within rounding of so short a decimal is that decimal
_LEAST_POLE = 1e-4  # of the largest value: a smaller rise toward the end is noise, and no pole
_CLEAR_ULPS = 2**14  # from an end, a pole that is half an ulp off shows its power to `_SAME_POWER`
_LEVEL_BOUND = 0.02  # a smaller power of a rough bound is no sign of a pole or a zero
_NEXT_REACH = 0.1 / np.pi  # of the interval: the reach of each further try for a series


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
    if not abs(np.diff(rises / runs)[0]) < _SAME_POWER:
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
        if (checked := verified(box, series, other, closest)) is not None:
            return checked, checked.edge
    reach = max(length * _LEAST_REACH, _CELL_ULPS * np.spacing(abs(end[0])), 64 * closest)
    if reach > length / GROWTH:
        return None, other
    series = _rough_bound(box, end, reach, closest)
    return series, series.edge


def _proposals(box: BlackBox, end: End, length: float, closest: float) -> Iterator[Series]:
    """Series for an end; the one that is quick to find comes first."""
    rounded = max(closest, _CLEAR_ULPS * np.spacing(abs(end[0])))
    power = leading_power(box, end, length, rounded) if end[0] else None
    pole = power is not None and round(power) < 0 and abs(power - round(power)) < _SAME_POWER
    if pole and (series := pole_series(box.probe, end, length, round(power or 0))) is not None:
        yield series
    if (series := few_powers(box.probe, end, length, closest)) is not None:
        yield series
    # Over the whole interval, the rounding that is allowed for could hide the form of the series.
    for reach in (length, length * _NEXT_REACH, length * _NEXT_REACH**2):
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
    d = length * 2.0 ** (np.arange(2 * log(_LEAST_REACH, 2), 0) / 2)
    d = d[d > _CELL_ULPS * np.spacing(abs(end[0]))]
    sizes = np.nan_to_num(np.abs(box.probe(end[0] + end[1] * d)), posinf=0) if d.size else d
    seen = np.flatnonzero(sizes > UNDERFLOW)
    if seen.size and seen[0] and sizes[seen[0]] < _FLAT_END * sizes.max():
        return float(d[seen[0] - 1])
    return None


def _rough_bound(box: BlackBox, end: End, reach: float, closest: float) -> Series:
    """The single power that best follows the function's envelope, with its misfit as the error."""
    point, side = end
    nearest = max(closest, 4 * np.spacing(abs(point)), reach * DEPTH)
    t = point + side * np.geomspace(nearest, reach, 64)
    ratio, values = (t - point) / (t[-1] - point), box.probe(t)
    values = np.where(np.isfinite(values), values, 0)
    inner, outer = np.abs(values[:16]).argmax(), 48 + np.abs(values[48:]).argmax()
    power = np.log(abs(values[outer] / values[inner])) / np.log(ratio[outer] / ratio[inner])
    power = float(power) if _LEVEL_BOUND < abs(power) < np.inf else 0.0
    if power < 0 and abs(values[inner]) < _LEAST_POLE * np.abs(box.witnessed[1]).max():
        power = 0.0  # noise may rise toward the end too, but a pole is large
    quotients = values / ratio**power
    level = quotients[-1]
    coeffs = np.array([[level, 2 * np.abs(quotients - level).max() + EPS * abs(level)]])
    return Series(point, t[-1], t[-1] - point, [(power, 0)], coeffs)
