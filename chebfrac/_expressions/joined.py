"""Functions laid end to end, each possibly shifted."""

from collections.abc import Sequence

import numpy as np

from chebfrac._cells.arrays import Estimate, Floats, Indices, Points, either
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance, merged, normalised
from chebfrac._cells.sampling import sample, singular_ends
from chebfrac._expressions.node import Node


class Joined(Node):
    """``parts[k]``, moved so that its domain is ``[joints[k], joints[k + 1]]``."""

    def __init__(self, parts: Sequence[Node], joints: Floats) -> None:
        self.parts, self.joints = parts, joints
        self.domain = (float(joints[0]), float(joints[-1]))
        self.made_from(*parts)

    def _moved(self, k: int, points: Floats) -> Floats:
        """Points of part `k` in the joined function; its ends go exactly to the joints."""
        start, stop = self.parts[k].domain
        moved = np.where(points == start, self.joints[k], points + (self.joints[k] - start))
        return np.asarray(np.where(points == stop, self.joints[k + 1], moved))

    def _breaks(self) -> Floats:
        return merged(*self.domain, *(self._moved(k, p.breaks) for k, p in enumerate(self.parts)))

    def _source(self, k: int, t: Points) -> Points:
        """The points of part `k` that lie at `t`, measured from its nearest break."""
        breaks = self.parts[k].breaks
        moved = self._moved(k, breaks)
        nearest = ((moved[1:] + moved[:-1]) / 2).searchsorted(t.real)
        return np.asarray(breaks[nearest] + 1j * distance(t, moved[nearest]))

    def _owner(self, t: Points, side: int) -> Indices:
        points: Points = normalised(t)
        return self.joints[1:-1].searchsorted(points, "right" if side > 0 else "left")

    def size(self, t: Points) -> Floats:
        """The size of the part that lies there."""
        owner, found = self._owner(t, 1), np.empty(len(t))
        for k in np.unique(owner).tolist():
            found[owner == k] = self.parts[k].size(self._source(k, t[owner == k]))
        return found

    def _gathered(self, t: Points, side: int, exact: bool) -> Estimate:
        owner = self._owner(t, side)
        kind = np.result_type(*(part.pieces.coeffs for part in self.parts))
        values, errors = np.empty(len(t), kind), np.empty(len(t))
        for k in np.unique(owner).tolist():
            part, source = self.parts[k], self._source(k, t[owner == k])
            if exact:
                found = part.limits(distance(source, 0).clip(*part.domain), side)
            else:
                found = part.probe(source)
            values[owner == k], errors[owner == k] = found
        return values, errors

    def _pieces(self) -> Pieces:
        rough, edges = [], []
        for k, part in enumerate(self.parts):
            for point, side in singular_ends(part.pieces):
                rough.append((float(self._moved(k, np.array(point))), side))
            edges += self._moved(k, part.pieces.plain_edges).tolist()
        cells = sample(lambda t: self._gathered(t, 1, False), self.breaks, (), rough, edges)
        return Pieces.factored(cells, self.breaks, self.coarse)

    def _derivative(self) -> Node:
        return Joined([part.derivative for part in self.parts], self.joints)

    def _scale(self) -> float:
        return max(part.scale for part in self.parts)

    def at(self, t: Points, count: int) -> Estimate:
        """Values; at a jump, the mean of the two limits."""
        return self._with_breaks(t, *self._gathered(t, 1, False))

    def limits(self, points: Floats, side: int) -> Estimate:
        """Limits of the part on that side; at the ends, from inside."""
        return either(
            points,
            points == self.domain[side > 0],
            lambda t: self._gathered(t, -side, True),
            lambda t: self._gathered(t, side, True),
        )
