"""Finding a kink, jump or pole of a black box by zooming in on its differences."""

from collections.abc import Callable
from math import comb, floor, log10
from typing import Literal, NamedTuple

import numpy as np

from chebfrac._core.basics import EPS, Array

# Eighth differences see a jump in any derivative up to the sixth; each zoom is by 64 / 10.
_POINTS, _ORDER = 65, 8
_STENCIL = np.array([(-1) ** k * comb(_ORDER, k) for k in range(_ORDER + 1)]) / 2**_ORDER


class Finding(NamedTuple):
    """What makes a function hard to resolve: one point, noise, or merely its detail."""

    kind: Literal["edge", "noise", "smooth"]
    point: float = 0.0
    size: float = 0.0  # the doubt in the position of an edge, or the level of the noise


def locate(function: Callable[[Array], Array], start: float, stop: float, noise: float) -> Finding:
    """Examine the roughest spot in the interval; values are trusted down to `noise`."""
    low, high = start, stop
    found, previous, stalls = Finding("smooth"), np.inf, 0
    while high - low > 1e-22 * (stop - start):
        t = np.unique(np.linspace(low, high, _POINTS))
        exhausted = len(t) < _POINTS
        t = t[(t > start) & (t < stop)]
        if len(t) <= _ORDER:
            break
        values = function(t)
        if not np.isfinite(values).all():
            return Finding("edge", t[np.isfinite(values).argmin()])
        if exhausted:  # consecutive floats
            return _to_the_ulp(t, values, start, stop) if found.kind == "edge" else found
        differences = np.abs(np.convolve(values, _STENCIL, "valid"))
        k = int(differences.argmax())
        peak, spacing = differences[k], t[1] - t[0]
        stands_out = peak > 30 * np.sort(differences)[len(differences) // 2]
        argument_noise = (
            4 * EPS * max(abs(low), abs(high)) * np.abs(np.diff(values)).max() / spacing
        )
        if peak <= 2 * EPS * np.abs(values).max() or (
            not stands_out and peak <= noise + argument_noise
        ):
            break
        stalls = stalls + 1 if not stands_out and peak > previous / 4 else 0
        if stalls == 3:
            return Finding("noise", size=peak)
        low, high = max(t[k] - spacing, start), min(t[k + _ORDER] + spacing, stop)
        found, previous = Finding("edge" if stands_out else "smooth"), peak
    if found.kind == "smooth":
        return found
    for end in (start, stop):
        if min(abs(low - end), abs(high - end)) <= (high - low) / 4:
            return Finding("edge", end)
    return Finding("edge", simplest(low, high), high - low)


def _to_the_ulp(t: Array, values: Array, start: float, stop: float) -> Finding:
    k = int(np.abs(np.diff(values, 2)).argmax()) + 1
    for end in (start, stop):
        if abs(t[k] - end) <= 16 * EPS * abs(end):
            return Finding("edge", end)
    # A jump lies between two floats, of which the shorter is the one the user wrote.
    before, after = np.abs(np.diff(values[k - 1 : k + 2]))
    other = t[k - 1] if before > 4 * after else t[k + 1] if after > 4 * before else t[k]
    return Finding("edge", min(float(t[k]), float(other), key=lambda point: len(repr(point))))


def simplest(low: float, high: float) -> float:
    """The middle of the interval, or a decimal in it too short to be there by chance."""
    middle, coarsest = (low + high) / 2, -floor(log10(max(abs(low), abs(high)))) - 2
    if low <= 0 <= high:
        return 0.0
    for digits in range(coarsest, -floor(log10(high - low)) - 2):
        if low <= (short := round(float(middle), digits)) <= high:
            return short
    return float(middle)
