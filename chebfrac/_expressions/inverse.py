"""The inverse of an increasing function, accurate up to a start where that is flat or steep."""

import numpy as np

from chebfrac._cells.arrays import EPS, Estimate, Floats, Points, cached
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance, merged
from chebfrac._cells.sampling import sample, singular_ends
from chebfrac._expressions.combination import added
from chebfrac._expressions.composition import composed
from chebfrac._expressions.node import Node
from chebfrac._expressions.pointwise import apply

_TABLE = np.linspace(-1, 1, 33)[1:]  # in each cell: the points between which a first guess lies
_INVERSE_STEPS = 40  # from such a guess Newton's method takes four, unless the slope vanishes


class Inverse(Node):
    """For a `rise` that is 0 at its start: the distance from there at which it reaches a level."""

    def __init__(self, rise: Node) -> None:
        self.rise, self.origin = rise, rise.domain[0]
        self._length = rise.domain[1] - self.origin
        self._levels = rise.limits(rise.breaks[1:], -1)[0].real
        self.domain = (0.0, float(self._levels[-1]))
        self.made_from(rise)

    @cached
    def place(self) -> Node:
        """The inverse itself."""
        return added(self, self.origin) if self.origin else self

    @cached
    def _table(self) -> tuple[Floats, Floats]:
        """The logarithms of some levels, and of their distances."""
        f = self.rise.pieces
        t = f.position(np.arange(len(f.cells)).repeat(len(_TABLE)), np.tile(_TABLE, len(f.cells)))
        levels, distances = f(t)[0].real, distance(t, self.origin)
        kept = (levels > 0) & (distances > 0)
        return np.log(np.sort(levels[kept])), np.log(np.sort(distances[kept]))

    def _solved(self, u: Points) -> Estimate:
        """Newton's method on the logarithms, in which a power of the distance is a line."""
        level = distance(u, 0.0)
        d = np.exp(np.interp(np.log(level), *self._table))
        for _ in range(_INVERSE_STEPS):
            t = self.origin + 1j * d
            (reached, doubt), slope = self.rise.pieces(t), self.rise.derivative.pieces(t)[0].real
            step = np.log(level / reached.real) * reached.real / (d * slope)
            errors = np.minimum((doubt + np.abs(level - reached.real)) / slope, self._length)
            d = np.minimum(d * np.exp(np.nan_to_num(step, posinf=0, neginf=0)), self._length)
            if (np.abs(level - reached.real) <= doubt + 4 * EPS * level).all():
                break
        return d, np.abs(errors) + EPS * d

    def _breaks(self) -> Floats:
        return merged(*self.domain, self._levels)

    def _pieces(self) -> Pieces:
        f = self.rise.pieces
        levels = dict(zip(self.rise.breaks.tolist(), [0.0, *self._levels.tolist()], strict=True))
        rough = {(levels[point], side) for point, side in singular_ends(f) if point in levels}
        power = f.power[0] or 1
        if power != 1:
            rough.add((0.0, 1))
        edges = f(f.plain_edges)[0].real
        cells = sample(self._solved, self.breaks, (), rough, edges, [1 / power])
        return Pieces.factored(cells, self.breaks, self.coarse)

    def _derivative(self) -> Node:
        return apply(np.reciprocal, composed(self.rise.derivative, self.place))

    def _scale(self) -> float:
        return self._length

    def at(self, t: Points, count: int) -> Estimate:
        """Values."""
        return self.pieces(t)

    def limits(self, points: Floats, side: int) -> Estimate:
        """Values, as it is continuous."""
        return self.pieces.limits(points, side)
