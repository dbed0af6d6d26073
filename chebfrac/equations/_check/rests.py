"""Where an unknown nearly rests, and later moves again.

Across such a cell two marches agree to far less than a rounding, so they round alike, and their
difference does not show what becomes of that. If the unknown leaves because its rest is unstable,
the rounding grows as its movement does; if it is driven, it does not. A third march, which is
pushed in these cells, tells the two apart.
"""

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Mask
from chebfrac.equations._model import Approximation

PUSH = 32  # roundings: enough to stand out from those of the march itself
# An unknown rests in a cell if it changes there by less than this share of its value, and of its
# largest later change. A rounding that grows by under 1000 is already part of the estimate.
_STILL = 1e-3
# Of that later cell's width; a graded cell changes little only as it is short.
_GRADED_CELL = 1 / 20


def pushes(curve: Approximation) -> Floats:
    """Cells by unknowns: `PUSH` roundings of an unknown where it rests, and 0 elsewhere."""
    widths = curve.mesh.widths
    at_rest = np.array([own[0, :, 0] * _resting(own[0], widths) for own in curve.series]).T
    # Unequal, so that a mode which is a sum or a difference of unknowns is pushed too.
    count = len(curve.series)
    shares = np.linspace(1, 2, count) * (-1.0) ** np.arange(count)
    return np.asarray(at_rest * shares * PUSH * EPS / 2)


def _resting(series: Floats, widths: Floats) -> Mask:
    values, moves = np.abs(series[:, 0]), np.abs(series[:, 1:]).sum(axis=1)
    most_later = np.maximum.accumulate(moves[::-1])[::-1]
    peaks = np.flatnonzero(moves == most_later)
    its_width = widths[peaks[peaks.searchsorted(np.arange(len(moves)))]]
    has_moved = moves.cumsum() > 0  # until then it is at rest exactly
    still = moves < _STILL * np.minimum(values, most_later)
    return np.asarray(has_moved & still & (widths > _GRADED_CELL * its_width))
