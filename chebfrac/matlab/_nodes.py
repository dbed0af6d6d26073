"""Two things that a chebfun remembers and a `FracFun` as a rule does not."""

import numpy as np

from chebfrac._cells.arrays import Estimate, Floats, Points, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Leaf, Node
from chebfrac._fracfun import FracFun
from chebfrac._inputs.numbers import as_points
from chebfrac._inputs.polynomials import MAX_DEGREE


class GivenSeries(Leaf):
    """One Chebyshev series, whose length is its maker's choice."""

    def __init__(self, coeffs: Values, breaks: Floats) -> None:
        start, stop = float(breaks[0]), float(breaks[-1])
        super().__init__([Cell(start, stop, start, coeffs)], np.array([start, stop]))
        self.coeffs = coeffs


def polynomial(coeffs: Values, breaks: Floats) -> FracFun:
    """The Chebyshev series on the interval from the first of `breaks` to the last."""
    if not (0 < len(coeffs) <= MAX_DEGREE + 1 and np.isfinite(coeffs).all()):
        raise ChebfracError(
            f"a series needs from 1 to {MAX_DEGREE + 1} finite numbers; there are {len(coeffs)}, "
            f"of which {np.count_nonzero(np.isfinite(coeffs))} are finite"
        )
    return FracFun(GivenSeries(coeffs.astype(np.result_type(coeffs, np.float64)), breaks))


def with_point_values(f: FracFun, points: Floats, values: Values) -> FracFun:
    """The function with breakpoints at these points, and these values there."""
    points, first = np.unique(points, return_index=True)
    f = f.restrict(np.union1d(f.breakpoints, as_points(points, f.domain)))
    return FracFun(WithPointValues(f._node, points, values[first]))


class WithPointValues(Node):
    """A function that has `values` of its own at some of its breaks, the sorted `points`."""

    def __init__(self, whole: Node, points: Floats, values: Values) -> None:
        self.whole, self.points, self.values = whole, points, values
        self.domain, self.doubts = whole.domain, whole.doubts
        self.made_from(whole)

    def summary(self) -> str:
        """That of the function."""
        return self.whole.summary()

    def _breaks(self) -> Points:
        return self.whole.breaks

    def _pieces(self) -> Pieces:
        return self.whole.pieces

    def _derivative(self) -> Node:
        return self.whole.derivative

    def _scale(self) -> float:
        return self.whole.scale

    def at(self, t: Points, count: int) -> Estimate:
        """Values."""
        values, errors = self.whole.at(t, count)
        here = among(t, self.points)
        values[here], errors[here] = self.values[self.points.searchsorted(t[here])], 0
        return values, errors

    def limits(self, points: Points, side: int) -> Estimate:
        """Limits, which single values do not change."""
        return self.whole.limits(points, side)
