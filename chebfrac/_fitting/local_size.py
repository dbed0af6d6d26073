"""Where a converged series must be cut, to be accurate for the size of things at every point.

The samples are exact even where the series is not, so they show the whole range of sizes. A cut is
made wherever their envelope has changed by a bounded factor, down to the function's own noise.
"""

import numpy as np

from chebfrac._cells import dips
from chebfrac._cells.arrays import EPS, UNDERFLOW, Floats
from chebfrac._cells.envelope import cuts, envelope, power_at_end
from chebfrac._fitting.black_box import BlackBox, without_errors
from chebfrac._fitting.interval_fits import CHECKS, SHARES, Fit, Interval, fit_intervals

# Sizes within a cell. Values then keep 13 digits at worst, and exp on [0, 6] is still one series.
RANGE = 512
_WINGS = np.arange(1, 9) / 8  # samples beyond an edge, which tell a root there from a decay
_ARGUMENT_SHARE = 1 / 16  # of |t f'|: rounding t would cost that many roundings anyway
# Relative noise that has grown by this factor comes from cancellation; exp(-700) has less.
_NOISE_GROWTH = 1e4
_NO_GAIN = 16  # noise within this factor of the series' error leaves nothing to gain by a cut
_ROOT_DOUBT = 2.0**-40  # of the interval: `dips` has placed a multiple root this well
_TRIED = 1 / 8  # of the interval: where the function is fitted with a root divided out
_CLUSTER_SHARE = 1 / 4  # of the gap to the next sample, over which noise is measured


def zero_power(fit: Fit, side: int) -> float:
    """The power of a zero at the start (`side` 1) or the stop (-1) of a plain fit; else 0."""
    sizes = fit.sizes[:CHECKS] if side > 0 else fit.sizes[: -CHECKS - 1 : -1]
    if not sizes[-1] * RANGE < np.nanmax(fit.sizes):
        return 0.0
    return power_at_end(SHARES[:CHECKS], sizes)


def size_cuts(box: BlackBox, fit: Fit, at_breaks: tuple[bool, bool]) -> Floats:
    """The points at which to cut; `at_breaks` says which of its ends are breakpoints.

    A zero at a breakpoint will be written as a power, and so asks for no cuts.
    """
    largest = np.fmax.reduce(fit.sizes)
    if largest <= RANGE * (np.fmin.reduce(fit.sizes) + UNDERFLOW / EPS):
        return np.empty(0)
    if len(fit.cell.coeffs) <= 2 and largest <= RANGE * fit.sizes[[CHECKS, -CHECKS - 1]].min():
        return np.empty(0)  # its only dip is a root; spares work on interpolated data
    t, sizes = _nearby_sizes(box, fit, at_breaks)
    sizes = np.minimum(sizes + UNDERFLOW / EPS, largest)
    if largest <= RANGE * sizes.min():
        return np.empty(0)
    sizes = _above_noise(box, fit, t, sizes)
    return t[cuts(sizes, RANGE)] if largest > RANGE * sizes.min() else np.empty(0)


def examined_dips(box: BlackBox, fits: list[Fit]) -> list[dips.Dips]:
    """What the function does in the dips of these series, between the samples."""
    function = without_errors(box.probe)
    found = dips.examined([fit.cell for fit in fits], function, box.noise, RANGE)
    return [
        dips.Dips(cuts, _exact_zeros(box, fit, zeros) if zeros else [])
        for fit, (cuts, zeros) in zip(fits, found, strict=True)
    ]


def _exact_zeros(
    box: BlackBox, fit: Fit, zeros: list[tuple[float, int]]
) -> list[tuple[float, int]]:
    """The roots that can be divided out: floats, up to which the function keeps all its digits."""
    (start, stop), (t, powers) = fit.interval[:2], np.array(zeros).T
    reach = _ROOT_DOUBT * (stop - start)
    if (off := box.probe(t) != 0).any():
        t[off] = dips.lowest(without_errors(box.probe), t[off] - reach, t[off] + reach)
    exact = box.probe(t) == 0
    found = []
    for root, power in zip(t[exact].tolist(), powers[exact].tolist(), strict=True):
        side = 1 if stop - root > root - start else -1
        edge = root + side * _TRIED * (stop - start)
        beside = Interval(min(root, edge), max(root, edge), (root, side), power)
        if power == 1 or fit_intervals(box, [beside])[0].converged:
            found.append((root, int(power)))
    return found


def _nearby_sizes(box: BlackBox, fit: Fit, at_breaks: tuple[bool, bool]) -> tuple[Floats, Floats]:
    """Ascending points of the interval and the envelope there, without zeros at breakpoints."""
    start, stop, end, power = fit.interval
    (origin, side), width = fit.interval.origin, stop - start
    asked = np.isfinite(fit.sizes)
    t, sizes = origin + side * width * SHARES[asked], fit.sizes[asked]
    extra = _wings(box, start, stop, at_breaks)
    if extra.size:
        found = np.abs(box.probe(extra)) / (np.abs(extra - origin) / width) ** power
        t, sizes = np.append(t, extra), np.append(sizes, np.nan_to_num(found, posinf=0))
    t, order = np.unique(t, return_index=True)
    sizes = envelope(sizes[order])
    inside = (t > start) & (t < stop)
    t, sizes = t[inside], sizes[inside]
    # Beside a root the slope is steady, so the smaller of two neighbouring ones will do.
    slopes = np.abs(np.diff(sizes) / np.diff(t))
    slopes = np.minimum(np.append(slopes, slopes[-1]), np.append(slopes[0], slopes))
    sizes = np.maximum(sizes, _ARGUMENT_SHARE * np.minimum(np.abs(t), width) * slopes)
    for at_break, point, inward in zip(at_breaks, (start, stop), (1, -1), strict=True):
        if at_break and (point, inward) != end:
            share, zero = np.abs(t - point) / width, zero_power(fit, inward * side)
            # Closer in than the power shows, its values have underflowed or cancelled.
            kept = (sizes > UNDERFLOW) | (share > SHARES[CHECKS]) | (zero == 0)
            t, sizes = t[kept], (sizes / share**zero)[kept]
    return t, sizes


def _wings(box: BlackBox, start: float, stop: float, at_breaks: tuple[bool, bool]) -> Floats:
    """Points beyond each end that is no breakpoint."""
    reach = (stop - start) / 2 * _WINGS
    extra = [np.empty(0)]
    if not at_breaks[0]:
        extra.append(start - reach)
    if not at_breaks[1]:
        extra.append(stop + reach)
    points = np.concatenate(extra)
    return points[(points > box.start + box.closest) & (points < box.stop - box.closest)]


def _above_noise(box: BlackBox, fit: Fit, t: Floats, sizes: Floats) -> Floats:
    """The sizes, raised in each dip to where the function's own noise takes over."""
    largest = np.fmax.reduce(fit.sizes)
    low = sizes < largest * 8 / RANGE
    # The noise is measured where each factor of 8 is passed, as it may set in at any depth.
    passed = np.flatnonzero(np.diff(np.floor(np.log2(sizes) / 3)) != 0)
    falling = sizes[passed + 1] < sizes[passed]
    at, beside = np.where(falling, passed + 1, passed), np.where(falling, passed, passed + 1)
    at, beside = at[low[at]], beside[low[at]]
    if not at.size:
        return sizes
    steepness = np.maximum(np.log(sizes[beside] / sizes[at]), 1)
    noise = box.noise(t[at], _CLUSTER_SHARE * (t[beside] - t[at]) / steepness)
    share = np.abs(t[at] - fit.interval.origin[0]) / fit.interval.width
    noise = np.nan_to_num(noise / share**fit.interval.power, posinf=0)

    usual = fit.cell.error / largest  # the relative noise where the function is large
    loss = noise / (usual * sizes[at])
    cancels = (loss > _NOISE_GROWTH) | ((loss > _NO_GAIN) & (noise * _NO_GAIN > fit.cell.error))
    dips = np.cumsum(np.append(low[0], low[1:] & ~low[:-1]))
    floors = np.zeros(dips[-1] + 1)
    np.maximum.at(floors, dips[at][cancels], 4 * noise[cancels] / usual)
    return np.where(low, np.maximum(sizes, np.minimum(floors[dips], largest)), sizes)
