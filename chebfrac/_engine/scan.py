"""Results on splines with many knots, which are scanned instead of being sampled.

Such a result is singular at every knot, and sampling takes 200 values for each. Yet between the
knots it has no more detail than the spline, as an integral only smooths. So a *scan*, with enough
points to fix each of the spline's polynomials, shows where a root or an extremum can lie, and only
those pieces are sampled. This holds for sums of such results too, but not for functions of them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chebfrac._cells.arrays import Floats, Mask
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import merged
from chebfrac._engine.integral import Integral
from chebfrac._expressions.combination import Combination, Product
from chebfrac._expressions.node import SHALLOW, Leaf, Node, Restricted

_MANY_PIECES = 24  # with fewer, sampling all of them takes a tenth of a second
_FEWEST_GAPS = 3  # in a cell; also a constant one gives a result that bends
# Between two points the function may leave their chord by this many times what a parabola would,
# with the largest curvature that so many points on either side show.
_BEND_MARGIN, _NEIGHBOURS = 8, 4
_LITTLE_DETAIL = 12  # points of the scan in one piece: half of the nodes of the shortest rule
_INTERPOLATED = 4  # values from cells have up to this many times the error of direct ones


def linear_terms(node: Node) -> list[Product] | None:
    """The function as a sum of multiples of results and leaves, if it is worth scanning."""
    terms = _flattened(node, 1) if node.depth <= SHALLOW else None
    sources = [unrestricted(term.factors[0]) for term in terms or () if term.factors]
    results = [source for source in sources if isinstance(source, Integral)]
    if not results or len(node.breaks) <= _MANY_PIECES:
        return None
    others = [source for source in sources if not isinstance(source, Integral)]
    if not all(isinstance(u, Leaf) and not u.pieces.singular.any() for u in others):
        return None
    return terms if all(result.is_tame for result in results) else None


def _flattened(node: Node, factor: complex) -> list[Product] | None:
    if not isinstance(node, Combination):
        return [Product(factor, (node,))]
    terms: list[Product] = []
    for coefficient, factors in node.terms:
        if len(factors) > 1 or len(terms) > SHALLOW:
            return None
        weight = factor * coefficient
        inner = _flattened(factors[0], weight) if factors else [Product(weight, ())]
        if inner is None:
            return None
        terms += inner
    return terms


def unrestricted(node: Node) -> Node:
    """The function of which this one is a part, or else itself."""
    return node.whole if isinstance(node, Restricted) else node


class Scan:
    """Values of a sum of `terms`, and bounds on it in the gaps between them."""

    def __init__(self, node: Node, terms: Sequence[Product]) -> None:
        self._terms, self._breaks = terms, node.breaks
        sources = [unrestricted(term.factors[0]) for term in terms if term.factors]
        shapes = [u.f.pieces if isinstance(u, Integral) else u.pieces for u in sources]
        self._t = merged(*node.domain, node.breaks, *map(_enough_points, shapes))
        self._values, self._errors = node.at(self._t, 0)

    @classmethod
    def of(cls, node: Node) -> "Scan | None":
        """The scan, if the function is of that kind, and real."""
        terms = linear_terms(node)
        scan = None if terms is None else cls(node, terms)
        return None if scan is None or np.iscomplexobj(scan._values) else scan

    def around_roots(self) -> list[Node]:
        """The parts of the function on which it may vanish."""
        return self.parts(self.near_roots)

    @property
    def near_roots(self) -> Mask:
        """The pieces on which it may vanish."""
        low, high = self._bounds(self._values)
        return self._holding(~((low > 0) | (high < 0)))

    def around_extremum(self, sign: int) -> list[Node]:
        """The parts that may hold the maximum (`sign` 1) or the minimum (-1)."""
        heights = sign * self._values
        return self.parts(self._holding(~(self._bounds(heights)[1] < heights.max())))

    def ends(self) -> list[Node]:
        """The first and the last piece, where an anchor may be a pole."""
        return self.parts(np.zeros(len(self._breaks) - 1, bool))

    @property
    def plain(self) -> Mask:
        """The pieces, other than the `ends`, without detail that a quadrature rule could miss."""
        points = np.diff(self._t.searchsorted(self._breaks))
        return np.pad(points[1:-1] <= _LITTLE_DETAIL, 1)

    @property
    def scale(self) -> float:
        """The largest finite value."""
        return float(np.abs(self._values).max(where=np.isfinite(self._values), initial=0))

    @property
    def largest_error(self) -> float:
        """A bound on the error of values between the `ends`."""
        return float(_INTERPOLATED * self._errors[np.isfinite(self._values)].max())

    def _bounds(self, values: Floats) -> tuple[Floats, Floats]:
        gaps = np.diff(self._t)
        bends = np.abs(np.diff(np.diff(values) / gaps)) / (gaps[1:] + gaps[:-1])
        bends = np.pad(np.where(np.isnan(bends), np.inf, bends), _NEIGHBOURS)
        margin = (
            _BEND_MARGIN * sliding_window_view(bends, 2 * _NEIGHBOURS).max(axis=1) * gaps**2 / 4
        )
        margin += _INTERPOLATED * (self._errors[1:] + self._errors[:-1])
        before, after = values[:-1], values[1:]
        return np.minimum(before, after) - margin, np.maximum(before, after) + margin

    def _holding(self, gaps: Mask) -> Mask:
        """The pieces that hold these gaps."""
        chosen = np.zeros(len(self._breaks) - 1, bool)
        chosen[self._breaks.searchsorted(self._t[:-1][gaps], "right") - 1] = True
        return chosen

    def parts(self, pieces: Mask) -> list[Node]:
        """The function on each run of these `pieces` and the two at the ends."""
        chosen = np.concatenate([[True], pieces[1:-1], [True]])
        runs = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
        return [self._part(start, stop) for start, stop in self._breaks[runs].tolist()]

    def _part(self, start: float, stop: float) -> Node:
        terms = [
            Product(coefficient, tuple(Restricted(unrestricted(u), start, stop) for u in factors))
            for coefficient, factors in self._terms
        ]
        return Combination(terms)


def _enough_points(f: Pieces) -> Floats:
    """In each cell, as many of Chebyshev's extreme points as fix its polynomial."""
    gaps = np.maximum(f.sizes + f.power.astype(int) - 1, _FEWEST_GAPS)
    cell = np.repeat(np.arange(len(gaps)), gaps)
    k = np.arange(len(cell)) - (gaps.cumsum() - gaps)[cell]
    edges = f.edges.real
    return np.asarray(edges[cell] + np.diff(edges)[cell] * np.sin(np.pi / 2 * k / gaps[cell]) ** 2)
