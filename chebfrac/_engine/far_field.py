"""Pairing targets with cells, where many distant cells are replaced by one.

Far from t the kernel is a polynomial to rounding, so only the first moments of f matter there.
Blocks of cells are therefore replaced by their Legendre projections, and a spline with P pieces
costs log(P) per point instead of P.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import Indices, Mask, Points, cached
from chebfrac._cells.cell import Cell
from chebfrac._cells.long_series import shortened
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance

_BEYOND_A_PANEL = 48  # terms; one panel cannot follow a longer series
# A derivative with more error at its ends keeps the sharper bound of its one cell.
_NOISY_SLOPE = 1e-10
_BLOCK, _FEWEST = 4, 48  # cells in a block; fewer than this are not worth grouping
# At 1.5 widths the kernel's series falls like 7.9^-k, to 1e-18 at the 20th term.
_DISTANCE, _KERNEL_TERMS = 1.5, 20
_WIDEST = 1 / 12  # of the domain: the order, too, must be a polynomial on a block


def in_short_cells(f: Pieces) -> Pieces:
    """The function with its long series cut up, so that one panel can follow each cell."""
    if len(f.coeffs) <= _BEYOND_A_PANEL or (
        f.worse_at_ends and f.error.max() > _NOISY_SLOPE * f.scale
    ):
        return f
    return Pieces(shortened(f.cells, _BEYOND_A_PANEL))


class FarField:
    """A function at ever coarser levels."""

    def __init__(self, f: Pieces, grouped: bool) -> None:
        self.f, self._grouped = f, grouped

    @cached
    def _levels(self) -> list[tuple[Pieces, Mask]]:
        """From fine to coarse, the pieces and which of their cells may stand in for f."""
        levels = [(self.f, ~self.f.singular)]
        while self._grouped and len(levels[-1][0].cells) >= _FEWEST and levels[-1][1].any():
            levels.append(_projected(*levels[-1]))
        return levels

    @property
    def pairs_per_target(self) -> int:
        """About how many cells `pairs` gives for one target."""
        levels = self._levels
        return len(levels[-1][0].cells) + sum(8 + int((~usable).sum()) for _, usable in levels[:-1])

    def pairs(self, t: Points, first: Points | None) -> Iterator[tuple[Pieces, Indices, Indices]]:
        """Pieces, targets and cells that together cover f up to each `t`, from `first` if given."""
        coarsest = self._levels[-1][0]
        counts = coarsest.edges[1:-1].searchsorted(t) + 1
        target = np.repeat(np.arange(len(t)), counts)
        cell = np.arange(len(target)) - np.repeat(counts.cumsum() - counts, counts)
        for (finer, _), (level, usable) in reversed(list(pairwise(self._levels))):
            far = distance(t[target], level.edges[cell + 1]) >= _DISTANCE * level.far[cell]
            far &= usable[cell]
            if far.any():
                yield level, target[far], cell[far]
            target = np.repeat(target[~far], _BLOCK)
            cell = (_BLOCK * cell[~far, None] + np.arange(_BLOCK)).ravel()
            kept = cell < len(finer.cells)
            kept[kept] = distance(t[target[kept]], finer.edges[cell[kept]]) > 0
            target, cell = target[kept], cell[kept]
        if first is not None:
            kept = distance(self.f.edges[cell], first[target]) >= 0
            target, cell = target[kept], cell[kept]
        yield self.f, target, cell


def _projected(f: Pieces, usable: Mask) -> tuple[Pieces, Mask]:
    index = np.arange(len(f.cells))
    starts = index[::_BLOCK]
    edges = np.append(f.edges[starts], f.edges[-1])
    widths, block = distance(edges[1:], edges[:-1]), index // _BLOCK
    nodes, weights = legendre.leggauss((len(f.coeffs) + _KERNEL_TERMS) // 2 + 6)
    span = (f.far - f.near)[:, None]
    d = f.near[:, None] + span * (1 + nodes) / 2
    values, errors = f.values(index[:, None], d)
    offset = distance(f.origin, edges[block])[:, None] + f.sign[:, None] * d
    y = 2 * offset / widths[block, None] - 1
    weights = np.where(usable[:, None], weights * span / widths[block, None], 0)
    moments = np.einsum("cn,cnk->ck", weights * values, legendre.legvander(y, _KERNEL_TERMS - 1))
    series = np.add.reduceat(moments, starts) * (np.arange(_KERNEL_TERMS) + 0.5)
    error = np.add.reduceat((weights * errors).sum(axis=1), starts)
    at_nodes = (
        series @ legendre.legvander(2 * chebyshev.nodes(_KERNEL_TERMS) - 1, _KERNEL_TERMS - 1).T
    )
    rows = zip(pairwise(edges), chebyshev.coefficients(at_nodes), error, strict=True)
    cells = [Cell(start, stop, start, coeffs, e) for (start, stop), coeffs, e in rows]
    narrow = widths <= _WIDEST * widths.sum()
    return Pieces(cells), np.logical_and.reduceat(usable, starts) & narrow
