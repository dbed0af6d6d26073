"""Panels: the ranges into which the integral over a cell is cut, and their Gauss nodes.

Each cell of f is split where the kernel's singularity starts to matter. The part next to t is
parametrised by the distance s from t, and the rest by the distance from the cell's origin, so
neither small distance is ever found by subtraction. A panel that touches a singularity has its
nodes graded toward it, and one that spans decades has them even in the logarithm.
"""

from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, Indices, Mask, Points
from chebfrac._cells.gauss import gauss
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance

SIZE = 32  # nodes; they are exact for twice the degree of a sampled cell
# With r = v**8 the remainder r**mu * log(r) has an error near 32**-16, even for mu = 0.
_GRADING = 8
_NEAR = 1 / 4  # of a cell's width: with t nearer than this, the cell is measured from t
_WIDE = 4  # a panel whose ends differ by this factor is logarithmic
_DECADES = 1e3  # one that spans this factor has nearly all its weight at the top, and is cut there
_SINGULAR_SHARE = 1 / 6  # of a panel stays with the singularity; the rest still converges


NODES, WEIGHTS = gauss(SIZE)
_MAPS = np.array([NODES, NODES**_GRADING])
_MAP_WEIGHTS = np.array([WEIGHTS, WEIGHTS * _GRADING * NODES ** (_GRADING - 1)])


class Panels(NamedTuple):
    """Ranges of a distance r, from the target or else from the cell's origin."""

    target: Indices
    cell: Indices
    from_target: Mask
    low: Floats
    high: Floats

    def only(self, chosen: Mask | slice) -> "Panels":
        """Some of the panels."""
        return Panels._make(field[chosen] for field in self)

    def touching(self, f: Pieces) -> Mask:
        """The panels that start at a singularity, of the kernel or of f."""
        return np.asarray((self.low == 0) & (self.from_target | f.singular[self.cell]))

    def nodes(self, touching: Mask) -> tuple[Floats, Floats]:
        """A row of distances r for each panel, and the lengths that they stand for."""
        low, high = self.low, self.high
        width, kind = (high - low)[:, None], touching.astype(np.intp)
        r, lengths = low[:, None] + width * _MAPS[kind], width * _MAP_WEIGHTS[kind]
        if (wide := (low > 0) & (high > _WIDE * low)).any():
            span = np.log(low[wide] / high[wide])[:, None]
            r[wide] = graded = high[wide, None] * np.exp(span * NODES)
            lengths[wide] = graded * (-span * WEIGHTS)
        return r, lengths

    def no_wider_than(self, width: float, f: Pieces) -> "Panels":
        """The panels, with the wider ones cut up."""
        panels = self
        while (wide := panels.high - panels.low > width).any():
            parts = zip(panels.only(~wide), panels.only(wide).bisected(f), strict=True)
            panels = Panels._make(map(np.concatenate, parts))
        return panels

    def bisected(self, f: Pieces) -> "Panels":
        """Each panel as two."""
        low, high = self.low, self.high
        ratio = low / high
        graded = high * ratio ** np.where(ratio < 1 / _DECADES, 0.25, 0.5)
        middle = np.where((ratio > 0) & (ratio < 1 / _WIDE), graded, (low + high) / 2)
        middle = np.where(self.touching(f), high * _SINGULAR_SHARE, middle)
        halves = self._replace(high=middle), self._replace(low=middle)
        return Panels._make(map(np.concatenate, zip(*halves, strict=True)))


def first_panels(f: Pieces, t: Points, target: Indices, cell: Indices) -> Panels:
    """Panels that cover the part of each cell that lies before its target."""
    at, near, far = t[target], f.near[cell], f.far[cell]
    gap = np.maximum(distance(at, f.edges[cell + 1]), 0)
    back = distance(at, f.edges[cell])
    from_target = gap < _NEAR * (far - near)
    if not f.singular.any():
        low, high = np.where(from_target, gap, near), np.where(from_target, back, far)
        panels = Panels(target, cell, from_target, low, high)
        return panels if (back > gap).all() else panels.only((high > low) & (back > 0))

    # A singular cell is shared: s < reach is measured from the target, the rest from its origin.
    singular, sign, to_origin = f.singular[cell], f.sign[cell], distance(at, f.origin[cell])
    halfway = np.where(sign > 0, to_origin / 2, np.maximum(-to_origin, 0))
    reach = np.where(singular, halfway, np.where(from_target, np.inf, 0))
    shared = singular & (reach > gap)
    low = np.where(shared & (sign < 0), np.maximum(near, reach - to_origin), near)
    high = np.where(shared & (sign > 0), np.minimum(far, to_origin - reach), far)
    # Just past a singular end, the kernel changes on the scale of the distance to it.
    past = singular & (sign < 0) & (low == 0) & (to_origin > 0)
    cut = np.where(past, np.minimum(high, to_origin), high)

    # Up to three panels for a pair: from the target; from the origin to the cut; beyond the cut.
    lows = np.concatenate([gap, low, cut])
    highs = np.concatenate([np.minimum(back, reach), np.where(reach < back, cut, 0), high])
    kept = highs > lows
    kind, pair = np.divmod(np.flatnonzero(kept), len(target))
    return Panels(target[pair], cell[pair], kind == 0, lows[kept], highs[kept])
