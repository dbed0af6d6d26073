"""Finding a jump, kink or pole of a black box by zooming in on its differences.

On a grid, eighth differences are tiny where a function is smooth and peak at a rough point. Zoom
in on the peak, and one of three things happens: it falls to rounding (mere detail), it stays as
high as everywhere else (noise), or it keeps standing out (an edge). All intervals zoom together.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, UNDERFLOW, Floats, Indices, Mask, Values
from chebfrac._fitting.black_box import ORDER, STENCIL, BlackBox
from chebfrac._fitting.placing import among_floats, by_fitting, kinks, shortest_decimal

_POINTS = 65  # of a grid; the peak's stencil and a point on either side make a zoom by 64 / 10
_DIFFERENCES = np.array([np.convolve(unit, STENCIL, "valid") for unit in np.eye(_POINTS)])
_ABOVE_MEDIAN = 30  # times the median difference; noise alone reaches about 5
_STALL = 4  # a smooth function's differences fall by 6.4**8 in a zoom; noise by less than this
_SMOOTH_FALL = 3e5  # and those of a jump in the sixth derivative by 6.4**6, well below this
_STALLS = 3  # in a row make noise; fast waves, which stall too, are resolved by then
_DEEPEST_ZOOM = 1e-22  # of the interval; only next to 0 do floats go on beyond that
_FLANK = 4  # last windows from an end: what fades there is the flank of the end's singularity
_TOO_WEAK = 1e-4  # an edge placed no better than this share is so weak that bisection will do


class Finding(NamedTuple):
    """What makes a function hard to resolve: one point, noise, or merely its detail."""

    kind: Literal["edge", "noise", "smooth"]
    point: float = 0.0
    size: float = 0.0  # the doubt in the position of an edge, or the level of the noise
    reach: float = 0.0  # how far from `point` the noise was measured
    weak: bool = False  # whether an edge is so faint that it may be a steep but smooth front


class _Grids(NamedTuple):
    """One row of samples for each interval that is still zooming."""

    t: Floats
    values: Values
    inside: Mask
    spacing: Floats
    exhausted: Mask  # whether the points are consecutive floats


def locate(
    box: BlackBox, intervals: Sequence[tuple[float, float]], noise: Sequence[float]
) -> list[Finding]:
    """Examine the roughest spot in each interval; values are trusted down to `noise`."""
    (start, stop), trusted = np.array(intervals).T, np.array(noise)
    low, high, count = start.copy(), stop.copy(), len(start)
    edge, previous, stalls = np.zeros(count, bool), np.full(count, np.inf), np.zeros(count, int)
    settled: dict[int, Finding] = {}
    rows = np.arange(count)  # the intervals still zooming; the grids have one line for each
    while rows.size:
        grids = _grids(box, low[rows], high[rows], start[rows], stop[rows])
        k, peak, stands_out, lost = _peaks(grids, trusted[rows])
        stalled = ~stands_out & (peak > previous[rows] / _STALL)
        stalls[rows] = np.where(stalled, stalls[rows] + 1, 0)
        pole = np.asarray((grids.inside & ~np.isfinite(grids.values)).any(axis=1))
        noisy = (stalls[rows] == _STALLS) & ~lost
        for i in np.flatnonzero(pole | grids.exhausted | noisy).tolist():
            row, t, values = rows[i], grids.t[i, grids.inside[i]], grids.values[i, grids.inside[i]]
            if pole[i]:
                settled[row] = Finding("edge", t[np.isfinite(values).argmin()])
            elif not grids.exhausted[i]:
                settled[row] = Finding("noise", grids.t[i, k[i]], peak[i], high[row] - low[row])
            elif edge[row] and len(t) > ORDER:
                settled[row] = Finding("edge", *among_floats(t, values, start[row], stop[row]))
        # A peak that fell to rounding as fast as a smooth function's does was no edge after all.
        edge[rows[lost & (peak * _SMOOTH_FALL < previous[rows])]] = False

        # The other rows zoom in on the stencil of their peak.
        going = ~(pole | grids.exhausted | noisy | lost)
        first, spacing = grids.t[np.arange(len(rows)), k][going], grids.spacing[going]
        rows = rows[going]
        low[rows] = np.maximum(first - spacing, start[rows])
        high[rows] = np.minimum(first + (ORDER + 1) * spacing, stop[rows])
        edge[rows], previous[rows] = stands_out[going], peak[going]
        rows = rows[high[rows] - low[rows] > _DEEPEST_ZOOM * (stop[rows] - start[rows])]

    if faded := [row for row in np.flatnonzero(edge).tolist() if row not in settled]:
        found = _faded_edges(box, low[faded], high[faded], start[faded], stop[faded])
        settled |= zip(faded, found, strict=True)
    return [settled.get(row, Finding("smooth")) for row in range(count)]


def _grids(box: BlackBox, low: Floats, high: Floats, start: Floats, stop: Floats) -> _Grids:
    # Whole ulps keep the steps exactly even, as a rounded one would show in the differences.
    ulp = np.spacing(np.maximum(np.abs(low), np.abs(high)))
    spacing = ulp * np.ceil((high - low) / (_POINTS - 1) / ulp)
    t = (ulp * np.round(low / ulp))[:, None] + spacing[:, None] * np.arange(_POINTS)
    inside = (t > start[:, None]) & (t < stop[:, None])
    # A point outside is not asked for; one from the middle holds its place.
    middle = t[np.arange(len(t)), inside.argmax(axis=1) + inside.sum(axis=1) // 2]
    values = box.probe(np.where(inside, t, middle[:, None]).ravel()).reshape(t.shape)
    return _Grids(t, values, inside, spacing, spacing == ulp)


def _peaks(grids: _Grids, trusted: Floats) -> tuple[Indices, Floats, Mask, Mask]:
    """Each row's largest difference: where, how high, if it stands out, if it is lost in noise."""
    t, values, inside, spacing, _ = grids
    signed = (values - values[:, _POINTS // 2, None]) @ _DIFFERENCES
    differences = np.abs(signed) * (inside[:, :-ORDER] & inside[:, ORDER:])
    # The differences of noise keep changing sign; those of a tiny but smooth tail do not.
    erratic = np.count_nonzero(np.diff(signed.real > 0), axis=1) > _POINTS // 8
    peak, half = differences.max(axis=1), differences.shape[1] // 2
    stands_out = peak > _ABOVE_MEDIAN * np.partition(differences, half, axis=1)[:, half]
    steps = np.abs(values[:, 1:] - values[:, :-1]) * (inside[:, 1:] & inside[:, :-1])
    from_argument = 4 * EPS * np.abs(t[:, [0, -1]]).max(axis=1) * steps.max(axis=1) / spacing
    rounding = 2 * EPS * np.abs(values).max(axis=1) + UNDERFLOW
    lost = peak <= rounding
    lost |= ~stands_out & erratic & (peak <= trusted + from_argument)
    return differences.argmax(axis=1), np.maximum(peak, rounding / 4), stands_out, lost


def _faded_edges(
    box: BlackBox, low: Floats, high: Floats, start: Floats, stop: Floats
) -> list[Finding]:
    """The edges whose peaks fell to rounding between `low` and `high`."""
    middles, radii = (low + high) / 2, (high - low) / 2
    points, doubts = kinks(lambda t: box.probe(t.clip(*box.interior)), middles, radii)
    rows = np.column_stack([middles, radii, start, stop, points, doubts]).tolist()
    return [_faded_edge(box, *row) for row in rows]


def _faded_edge(
    box: BlackBox,
    middle: float,
    radius: float,
    start: float,
    stop: float,
    point: float,
    doubt: float,
) -> Finding:
    """One of them; `point` and `doubt` are what it has as a kink."""
    for end in (start, stop):
        if abs(middle - end) <= (1 + 2 * _FLANK) * radius:
            return Finding("edge", end)
    if weak := doubt == np.inf:
        point, doubt = by_fitting(box.probe, middle, radius, start, stop)
    if doubt > _TOO_WEAK * (stop - start):
        return Finding("smooth")
    if (short := shortest_decimal(point - doubt, point + doubt)) is not None:
        point, doubt = short, 0.0
    return Finding("edge", point, doubt, weak=weak)
