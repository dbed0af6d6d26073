"""The integral of order 1 of polynomial cells, whose kernel is the same for every t.

It is the sum over the cells before t, and ``d * mean(d)`` for the distance d into the cell of t.
The mean of a polynomial over ``(0, d)`` is a polynomial in d of the same degree. Unlike a
difference of two values of an antiderivative, the product keeps its digits as d goes to 0.
"""

from math import ceil

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Estimate, Floats, Points
from chebfrac._cells.cell import Cell
from chebfrac._cells.gauss import gauss
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance

_FEWEST_SHARES = 16  # of a cell, at which the error is taken: its variation is then followed
_MAX_CELL_TERMS = 128  # with its power; the work for a cell grows with the square of this
# Between two Chebyshev points a series makes at most half a wave, which this many Gauss points
# integrate to rounding.
_POINTS_PER_GAP = 10


class RunningSum:
    """The sum up to each edge of f, and the series of the means within its cells."""

    def __init__(self, f: Pieces) -> None:
        widths = f.far - f.near
        # A zero at the start of a cell stays a factor; any other is multiplied in.
        power = np.where((f.sign > 0) & (f.near == 0), f.power, 0)
        size = max(int((f.sizes + f.power).max()), _FEWEST_SHARES)
        shares = np.append(chebyshev.nodes(size), 1)
        gaps = np.diff(shares, prepend=0)
        nodes, weights = gauss(_POINTS_PER_GAP + 2 * ceil(power.max() / 4))  # and for the zero
        cell = np.arange(len(widths))[:, None, None]
        d = widths[cell] * ((shares - gaps)[:, None] + np.outer(gaps, nodes))
        values, errors = f.values(
            cell, np.where(f.sign[cell] > 0, f.near[cell] + d, f.far[cell] - d)
        )
        means, errors = (
            np.cumsum(gaps * (part @ weights), axis=1) / shares
            for part in (values, errors + 2 * EPS * np.abs(values))
        )
        self._sums: Floats = np.append(0, np.cumsum(widths * means[:, -1]))
        self._errors = np.append(0, np.cumsum(widths * errors[:, -1]))

        factors = shares ** power[:, None]
        series = chebyshev.coefficients((means / factors)[:, :-1])
        sizes = f.sizes + (f.power - power).astype(int)
        self._means = Pieces([
            Cell(own.start, own.stop, own.start, series[k, : sizes[k]], power=power[k])
            for k, own in enumerate(f.cells)
        ])  # fmt: skip
        # One bound for a whole cell would grow by a factor with each of a chain of integrals.
        self._least_share = shares[0]
        self._error_table = (cell[..., 0] + shares).ravel(), (errors / factors).ravel()

    @classmethod
    def of(cls, f: Pieces) -> "RunningSum | None":
        """The running sum, if `f` is short polynomials."""
        return None if f.singular.any() or (f.sizes + f.power).max() > _MAX_CELL_TERMS else cls(f)

    def __call__(self, t: Points) -> Estimate:
        """The integral up to each normalised point."""
        means = self._means
        cell = means.edges[1:-1].searchsorted(t)
        d = distance(t, means.edges[cell])
        share, (mean, rounding) = d / means.far[cell], means.values(cell, d)
        inherited = np.interp(cell + share.clip(self._least_share, 1), *self._error_table)
        values = self._sums[cell] + d * mean
        errors = self._errors[cell] + d * (inherited * share ** means.power[cell] + rounding)
        return values, errors + EPS * np.abs(values)
