"""What a function does where its series is too small to say.

To a series, ``1 + (100 t)**8``, ``(100 t)**8 - 1`` and ``(100 t)**8`` on [-1, 1] are the same. So
the function itself is asked, on a ladder of distances from the bottom of the dip. If it falls like
one power all the way, the dip is a root. If not, it has a floor or several roots, and is cut out to
be fitted on its own scale. No length enters but the cell's.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, UNDERFLOW, Floats, Indices, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.series_roots import series_roots
from chebfrac._cells.spans import Sampler

Noise = Callable[[Floats, Floats], Floats]  # of a function, from some points over given reaches

_GAPS = 512  # of the grid on which dips are sought: several to a wave of the longest series
_LADDER = 2.0 ** -np.arange(2, 48, 2)  # of the cell; it stops short of the doubt in the bottom
_LADDER_AT_ZERO = np.append(_LADDER, 2.0 ** -np.arange(50, 200, 6))  # 0 is in no doubt
_RUNG_ULPS = 64  # a shorter rung is not where it is meant to be
_LAST_TURN = 1 - 2.0**-20  # a turn that is nearer to an end is a zero there, which the samples show
_ONE_POWER = 0.4  # slopes in log-log that differ by less belong to the same whole power
_ZOOM, _ZOOMS = 64, 12  # points and rounds in the search for a bottom; enough to reach one ulp
_NOISE_REACH = 2.0**-8  # of the rim: so short a stretch that even a steep power is smooth on it
_ABOVE_NOISE = 16  # a value or an error this many times the noise is not noise
_NEAR_ZERO = 1 / 16  # a root is known to the rounding of the width, and may be this much smaller
_ROUND = 2.0**-40  # of the cell: a bottom this near to a short decimal is taken to be there


class Dips(NamedTuple):
    """The outcome for one cell."""

    cuts: list[float]  # ascending points that set the dips apart which are no roots
    zeros: list[tuple[float, int]]  # multiple roots and one at 0, with their multiplicities


class _Dip(NamedTuple):
    """A place at which to ask the function."""

    cell: int
    bottom: float
    low: float  # the level below which the cell's series has lost digits
    d: Floats  # the rungs of the ladder, falling


class _Fall(NamedTuple):
    """What the function does on the ladder."""

    rim: float  # the longest rung on which it is low; 0 if it shows nothing there
    power: int  # with which it falls from there all the way; 0 if there is no such power


def examined(cells: Sequence[Cell], function: Sampler, noise: Noise, allowed: float) -> list[Dips]:
    """For each cell, its dips below ``1 / allowed`` of its largest value, simple roots aside."""
    found = [Dips([], []) for _ in cells]
    dips = _dips(cells, allowed)
    falls = _falls(function, dips, cells)
    # A series places a root of high multiplicity so poorly that it seems to have a floor.
    if again := [k for k, fall in enumerate(falls) if fall.rim and not fall.power]:
        bottoms, rims = np.array([(dips[k].bottom, falls[k].rim) for k in again]).T
        start, stop = np.array([_ends(cells[dips[k].cell]) for k in again]).T
        low, high = np.maximum(bottoms - rims, start), np.minimum(bottoms + rims, stop)
        moved = [
            _moved(dips[k], t) for k, t in zip(again, lowest(function, low, high), strict=True)
        ]
        for k, dip, fall in zip(again, moved, _falls(function, moved, cells), strict=True):
            if fall.power > 1:
                dips[k], falls[k] = dip, fall
    suspects = []
    for dip, (rim, power) in zip(dips, falls, strict=True):
        if power == 1 and not dip.bottom:
            found[dip.cell].zeros.append((0.0, 1))
        elif rim and power != 1:
            start, stop = _ends(cells[dip.cell])
            suspects.append((dip, power, rim if stop - dip.bottom > dip.bottom - start else -rim))
    if not suspects:
        return found
    bottoms, rims = np.array([(dip.bottom, rim) for dip, _, rim in suspects]).T
    for (dip, power, rim), level in zip(
        suspects, noise(bottoms + rims, -rims * _NOISE_REACH), strict=True
    ):
        cell = cells[dip.cell]
        if not _ABOVE_NOISE * level <= cell.error:  # the series has all of the function's digits
            continue
        if power > 1:
            found[dip.cell].zeros.append((dip.bottom, power))
        else:
            start, stop = _ends(cell)
            edges = (dip.bottom - rim, dip.bottom + rim)
            found[dip.cell].cuts.extend(t for t in edges if min(t - start, stop - t) > abs(rim) / 2)
    return [Dips(sorted(cuts), zeros) for cuts, zeros in found]


def lowest(function: Sampler, low: Floats, high: Floats) -> Floats:
    """Where ``|function|`` is least inside each interval, by zooming in until it is level."""
    low, high, best = low.copy(), high.copy(), (low + high) / 2
    going = np.arange(len(low))
    for _ in range(_ZOOMS):
        t = np.linspace(low[going], high[going], _ZOOM + 2, axis=1)
        t[:, 1] = np.where((t[:, 0] < 0) & (t[:, -1] > 0), 0, t[:, 1])  # no zoom would reach it
        values, errors = (part.reshape(-1, _ZOOM) for part in function(t[:, 1:-1].ravel()))
        sizes, rows = np.nan_to_num(np.abs(values), nan=np.inf), np.arange(len(going))
        k = sizes.argmin(axis=1)
        best[going], step = t[rows, k + 1], (t[:, -1] - t[:, 0]) / (_ZOOM + 1)
        low[going] = np.maximum(best[going] - step, t[:, 0])
        high[going] = np.minimum(best[going] + step, t[:, -1])
        least = sizes[rows, k]
        steep = (sizes.max(axis=1) > 2 * least + _ABOVE_NOISE * errors[rows, k]) & (least > 0)
        going = going[steep & (step > EPS / 2 * np.abs(best[going]))]
        if not going.size:
            break
    return best


def _ends(cell: Cell) -> tuple[float, float]:
    return cell.start.real, cell.stop.real


def _dips(cells: Sequence[Cell], allowed: float) -> list[_Dip]:
    """Where both a series and its slope are low; and 0, about which floats are finer."""
    lows, high, bottoms = {}, {}, set()
    for k, cell in enumerate(cells):
        start, stop = _ends(cell)
        if len(cell.coeffs) < 2 or cell.logarithmic or start == stop:
            continue
        values = _grid(len(cell.coeffs)) @ cell.coeffs
        sizes = np.abs(values)
        lows[k] = low = sizes.max() / allowed
        if _ABOVE_NOISE * low <= cell.error:
            continue
        if _may_dip(values, sizes, low):
            high[k] = np.flatnonzero(sizes > low)
        if cell.plain and start < 0 < stop:
            y = np.array([(start + stop) / (start - stop)])
            if abs(chebyshev.clenshaw(cell.coeffs, y)[0]) < _NEAR_ZERO * low:
                bottoms.add((k, 0.0))
    for k, (y, rank) in zip(high, _turns([cells[k] for k in high]), strict=True):
        deep = np.abs(chebyshev.clenshaw(cells[k].coeffs, y)) < lows[k]
        y, rank = y[deep & (np.abs(y) < _LAST_TURN)], rank[deep & (np.abs(y) < _LAST_TURN)]
        # Turns with no high ground between them are one dip; its flattest point is its bottom.
        valley = high[k].searchsorted(np.arccos(-y) * _GAPS / np.pi)
        side, near, far = cells[k].span
        for here in (valley == number for number in np.unique(valley)):
            flattest = np.sort(y[here & (rank == rank[here].max())])
            d = near + (far - near) * (1 + flattest[len(flattest) // 2]) / 2
            bottoms.add((k, _rounded(cells[k].origin.real + side * d, far - near)))
    dips = []
    for k, bottom in sorted(bottoms):
        side, near, far = cells[k].span
        d = (far - near) * (_LADDER if bottom else _LADDER_AT_ZERO)
        weight = (abs(bottom - cells[k].origin.real) / far) ** cells[k].power
        dips.append(_Dip(k, bottom, lows[k] * weight, d[d > _RUNG_ULPS * EPS * abs(bottom)]))
    return dips


def _turns(cells: list[Cell]) -> list[tuple[Floats, Indices]]:
    """For each series, the places y where its larger part turns, and how flat it is there."""
    if not cells:
        return []
    series = [cell.coeffs for cell in cells]
    coeffs = np.zeros((max(map(len, series)), len(series)))
    for k, terms in enumerate(series):
        coeffs[: len(terms), k] = max(terms.real, terms.imag, key=lambda part: np.abs(part).sum())
    slopes = chebyshev.derivative(coeffs)
    # The slope at a flat inflection is 0 only to within the noise of the samples.
    noise = EPS * np.abs(slopes).sum(axis=0) + [cell.error for cell in cells]
    found = series_roots(slopes, len(coeffs) * noise)
    return [
        (found.y[found.series == k], found.multiplicity[found.series == k])
        for k in range(len(series))
    ]


def _may_dip(values: Values, sizes: Floats, low: float) -> bool:
    """Whether the series comes low anywhere without passing steeply through 0."""
    k = np.flatnonzero((sizes[1:-1] <= sizes[:-2]) & (sizes[1:-1] < sizes[2:])) + 1
    before, here, after = values[k - 1], values[k], values[k + 1]
    # Steep is: the slope rules the bend, and across the cell would rise well above the low level.
    bend = np.abs(before - 2 * here + after)
    steep = (np.abs(after - before) > 2 * bend) & (
        np.abs(after - before) * _GAPS > _ABOVE_NOISE * low
    )
    return bool((~steep & (sizes[k] < low + bend)).any())


def _falls(function: Sampler, dips: list[_Dip], cells: Sequence[Cell]) -> list[_Fall]:
    """How the function falls into each dip; a value that is lost in its noise does not count."""
    if not dips:
        return []
    points = [dip.bottom + np.concatenate([dip.d, -dip.d]) for dip in dips]
    counts = [len(row) for row in points]
    start, stop = np.repeat([_ends(cells[dip.cell]) for dip in dips], counts, axis=0).T
    t = np.concatenate(points)
    inside = (t > start) & (t < stop)
    found = np.zeros(len(t))
    if inside.any():
        values, errors = function(t[inside])
        found[inside] = np.where(
            np.abs(values) > _ABOVE_NOISE * errors + UNDERFLOW, np.abs(values), 0
        )
    falls = []
    for dip, row in zip(dips, np.split(found, np.cumsum(counts[:-1], dtype=int)), strict=True):
        sizes = np.maximum.accumulate(row.reshape(2, -1).max(axis=0)[::-1])[::-1]
        deep = (sizes > 0) & (sizes < dip.low)
        d, sizes = dip.d[deep], sizes[deep]
        powers = np.diff(np.log(sizes)) / np.diff(np.log(d))
        steady = powers.size and np.ptp(powers) < _ONE_POWER
        falls.append(_Fall(d[0] if powers.size else 0.0, round(powers[-1]) if steady else 0))
    return falls


def _moved(dip: _Dip, bottom: float) -> _Dip:
    return dip._replace(bottom=bottom, d=dip.d[dip.d > _RUNG_ULPS * EPS * abs(bottom)])


def _rounded(t: float, width: float) -> float:
    """The short decimal that `t` is within rounding of, if there is one."""
    short = round(float(t), -int(np.log10(width * _ROUND)) - 3)
    return short + 0.0 if abs(short - t) <= width * _ROUND else float(t)


@lru_cache(maxsize=128)
def _grid(size: int) -> Floats:
    return chebvander(-np.cos(np.pi * np.arange(_GAPS + 1) / _GAPS), size - 1)
