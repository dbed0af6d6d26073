"""Points with an exact offset.

No float lies 1e-30 to the left of 1, yet ``(1 - t)**-0.9`` has 0.1% of its integral in that gap.
So a *point* is the pair (base, offset), standing for their exact sum. The pair is stored as the
complex number ``base + 1j * offset``: one array holds it, negation mirrors it, and NumPy sorts
normalised points in the right order. A real array is an array of points with no offset.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebfrac._cells.arrays import EPS, Floats, Mask, Points

End = tuple[float, int]  # a breakpoint, and a side of it: 1 for the right, -1 for the left

SAME_POINT = 8 * EPS  # breakpoints this close, for their size, are one point rounded in two ways
WITNESSES = 4096  # evenly spaced; a pulse that is narrower than their gaps can be missed
# Of the domain, for close witnesses: with 12 a decade, a Gaussian is seen until 150 widths from 0.
_CLOSE_STEPS = 10 ** (np.arange(-14, -2.5, 1 / 12) + 0.01 / np.pi)
_FEWEST_ULPS = 2.0**20  # nearer to an end, the rounding of t would pass for a feature


def distance(point: Any, origin: Any) -> Any:
    """Signed distance from `origin`, to full relative accuracy when the bases are close."""
    gap = point - origin
    return gap.real + gap.imag


def normalised(point: Any) -> Any:
    """The same point with the nearest float as its base (Knuth's two-sum)."""
    base = point.real + point.imag
    moved = base - point.real
    return base + 1j * ((point.real - (base - moved)) + (point.imag - moved))


def among(t: Points, points: Points) -> Mask:
    """Which of `t` are in the sorted array `points`."""
    if points.size == 1:
        return np.asarray(t == points[0])
    if points.size == 2:
        return np.asarray((t == points[0]) | (t == points[-1]))
    return np.asarray(points.take(points.searchsorted(t), mode="clip") == t)


def merged(start: float, stop: float, *groups: ArrayLike) -> Floats:
    """Sorted breakpoints from `start` to `stop`; those a few ulps apart count as one."""
    inner = np.concatenate([(), *groups])
    inner = inner[(inner > start) & (inner < stop)]
    if not inner.size:
        return np.array([start, stop], float)
    inner = np.sort(inner)
    slack = SAME_POINT * np.abs(inner)
    inner = inner[(np.diff(inner, prepend=start) > slack) & (stop - inner > slack)]
    return np.concatenate([[start], inner, [stop]])


def even_witnesses(start: float, stop: float, count: int = WITNESSES) -> Floats:
    """Points at which to check a fit for narrow pulses and gaps.

    The irrational offset keeps clear of the round numbers where singular points lie.
    """
    return np.asarray(start + (stop - start) * (np.arange(count) + 1 / np.pi) / count)


def close_witnesses(start: float, stop: float, ulps: float = _FEWEST_ULPS) -> Floats:
    """More of them, ever closer to 0 and to the ends, where what is narrow tends to happen.

    They stay so many `ulps` away from an end.
    """
    steps = (stop - start) * _CLOSE_STEPS
    points = np.concatenate([steps, -steps, start + steps, stop - steps])
    return merged(start, stop, points[np.tile(steps, 4) > ulps * EPS * abs(points)])[1:-1]


def witnesses(start: float, stop: float) -> Floats:
    """Both kinds, sorted, for a function that reports its own rounding."""
    return np.union1d(even_witnesses(start, stop), close_witnesses(start, stop, 0))
