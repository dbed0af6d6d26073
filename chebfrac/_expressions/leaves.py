"""Leaves that know some of their values better than a series can.

A series is accurate to the rounding of its largest value, and floats to that of each value.
"""

from itertools import pairwise
from typing import cast

import numpy as np

from chebfrac._cells.arrays import EPS, Estimate, Floats, Mask, Points, cached
from chebfrac._cells.cell import Cell
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance, merged
from chebfrac._cells.sampling import resampled
from chebfrac._expressions.node import Leaf, Node
from chebfrac._expressions.noise import surer

_NEAR_ROOT = 1e-5  # of the domain; further from a simple root, a series has kept eleven digits


class Line(Leaf):
    """``slope * t``. A formula in it has the very values that NumPy gives."""

    def __init__(self, slope: complex, start: float, stop: float) -> None:
        coeffs = slope * np.array([start / 2 + stop / 2, stop / 2 - start / 2])
        super().__init__([Cell(start, stop, start, coeffs)], np.array([start, stop]))
        self.slope = slope

    def probe(self, t: Points) -> Estimate:
        """Values, each to its own rounding."""
        values = self.slope * distance(t, 0.0)
        return values, EPS * np.abs(values)

    def at(self, t: Points, count: int) -> Estimate:
        """Values."""
        return self.probe(t)

    def limits(self, points: Floats, side: int) -> Estimate:
        """Values."""
        return self.probe(points)

    def _derivative(self) -> Node:
        return Leaf.constant(self.slope, self.breaks)

    def _restricted(self, start: float, stop: float) -> Node:
        return Line(self.slope, start, stop)


class Indicator(Leaf):
    """1 inside the `chosen` pieces, and 0 elsewhere and at the breaks between pieces."""

    def __init__(self, breaks: Floats, chosen: Mask) -> None:
        levels = zip(pairwise(breaks.tolist()), chosen + 0.0, strict=True)
        super().__init__([Cell(a, b, a, np.array([level])) for (a, b), level in levels], breaks)

    def at(self, t: Points, count: int) -> Estimate:
        """Values."""
        return self.pieces(t)[0] * ~np.isin(t, self.breaks[1:-1]), np.zeros(len(t))


class ThroughZero(Leaf):
    """A function with a simple root at 0, such as an odd one, whose small values floats hold."""

    @cached
    def _factored(self) -> Pieces:
        return self.factored_at(merged(*self.domain, self.breaks, [0.0]))

    def probe(self, t: Points) -> Estimate:
        """Values; close to 0, with the root divided out."""
        values, errors = self.pieces(t)
        if (close := np.abs(t.real) < _NEAR_ROOT * (self.domain[1] - self.domain[0])).any():
            found = self._factored(t[close])
            values[close], errors[close] = surer((values[close], errors[close]), found)
        return values, errors


class Sharpened(Leaf):
    """A function with multiple roots inside its cells, where a series has no digits left.

    Its values come from `sharp`, the same function with a break, and so a power, at each of those
    roots. Its cells stay whole, since integrals across a root need no more, and are faster so.
    """

    def __init__(self, whole: Leaf, sharp: Node) -> None:
        super().__init__(whole.parts, whole.breaks, doubts=whole.doubts)
        self._whole, self._sharp = whole, sharp

    def probe(self, t: Points) -> Estimate:
        """Values."""
        return self._sharp.pieces(t)

    def pieces_between(self, breaks: Floats) -> Pieces:
        """The cells of a part, which may be all small."""
        return resampled(self._sharp.pieces, breaks)

    def _derivative(self) -> Node:
        return Sharpened(cast(Leaf, self._whole.derivative), self._sharp.derivative)
