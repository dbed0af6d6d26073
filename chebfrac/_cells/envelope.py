"""The size of a function near a point, and where a series must be cut to keep to it.

A series is accurate to rounding of its largest value. So it holds the function to the size of
things nearby only if that size varies by a bounded factor across the cell. The *envelope* is that
size: ``|f|`` with the dips at its roots filled in, namely

    min(largest |f| before t, largest |f| after t),

which is ``|f|`` itself wherever that is monotone. Whether a dip is a root is for `dips` to say.
"""

from math import log

import numpy as np

from chebfrac._cells.arrays import UNDERFLOW, Floats

_FLAT_BOTTOM = 1.5  # two samples from a root's lowest one, |f| is at least three times that
_LAST_CELL = 3.0  # the range that a last cell may add to its neighbour's, rather than be a sliver
_NEARLY_WHOLE = 0.05  # a measured power this close to a whole number is taken for it
# A zero of this multiplicity at an end is divided out of the samples. A lower one is divided out
# of the series later, which costs no more digits than a derivative or two.
DEEP_ZERO = 3


def envelope(sizes: Floats) -> Floats:
    """The envelope of `sizes` at ascending points."""
    if _has_flat_bottom(sizes):  # only the next samples count, which bridge a root between them
        padded = np.pad(sizes, 1)
        return np.asarray(np.maximum(sizes, np.minimum(padded[:-2], padded[2:])))
    before, after = np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1]
    return np.asarray(np.minimum(before, after))


def _has_flat_bottom(sizes: Floats) -> bool:
    """Whether the deepest dip levels off, as that of cosh does, and so holds no root."""
    inner = sizes[2:-2]
    dips = np.flatnonzero((inner <= sizes[1:-3]) & (inner < sizes[3:-1])) + 2
    if not dips.size:
        return False
    k = dips[sizes[dips].argmin()]
    return bool(sizes[k - 2 : k + 3].max() < _FLAT_BOTTOM * sizes[k])


def cuts(sizes: Floats, allowed: float) -> list[int]:
    """The samples at which to cut, so that `sizes` vary by less than `allowed` in each part."""
    logs, step = np.log(sizes + UNDERFLOW).tolist(), log(allowed / _LAST_CELL)
    found: list[int] = []
    low = high = logs[0]
    for k, size in enumerate(logs[:-1]):
        if max(high, size) - min(low, size) > step:
            found.append(k)
            low = high = size
        low, high = min(low, size), max(high, size)
    if len(found) > 1 and max(high, logs[-1]) - min(low, logs[-1]) < log(_LAST_CELL):
        found.pop()
    return found


def power_at_end(d: Floats, sizes: Floats) -> float:
    """The ``p > 0`` of `sizes` that fall like ``d**p`` to an end, or else 0; `d` ascends."""
    seen = sizes > UNDERFLOW
    d, sizes = d[seen][:3], sizes[seen][:3]
    if len(d) < 3:
        return 0.0
    deepest, next_ = np.diff(np.log(sizes)) / np.diff(np.log(d))
    if not (abs(deepest - next_) < _NEARLY_WHOLE < deepest):
        return 0.0
    return float(round(next_) if abs(next_ - round(next_)) < _NEARLY_WHOLE else next_)
