"""The composition ``outer(inner(t))``.

It is smooth except at the breaks of `inner` and where `inner` meets a break of `outer`. Between
two such points `inner` stays inside one smooth piece of `outer`. Next to a singular point ``p`` of
`outer`, what counts is the distance ``inner(t) - p``, so that is sampled as a function of its own,
with its zeros factored out, and is handed to `outer` as an exact offset.
"""

import numpy as np

from chebfrac._cells.arrays import Estimate, Floats, Points, cached
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance, merged, normalised
from chebfrac._cells.sampling import resampled, sample, singular_ends
from chebfrac._expressions.combination import multiplied
from chebfrac._expressions.graph import fold
from chebfrac._expressions.leaves import Line
from chebfrac._expressions.node import Node
from chebfrac._expressions.pointwise import apply
from chebfrac._expressions.stepwise import Stepwise

_SIDE_OFFSET = 1e-300  # an offset that says on which side of a break a point lies, and nothing more
_PATH_SHARES = np.linspace(0, 1, 33)  # shares of a cell at which to see where `inner` goes
# Shares of a stretch at which to see which piece of `outer` it maps into; the median decides.
_PIECE_SHARES = np.array([0.21, 0.47, 0.83])


def composed(outer: Node, inner: Node) -> Node:
    """``outer(inner(t))``; a formula in t becomes that formula in `inner`, and keeps its digits."""
    if isinstance(outer, Stepwise):
        steps = outer._steps()
        if all(isinstance(u, Stepwise | Line) for step in steps for u in step.inputs):
            return fold(steps, lambda u: composed(u, inner), lambda u, found: u._with_inputs(found))
    return multiplied(outer.slope, inner) if isinstance(outer, Line) else Composed(outer, inner)


class Composed(Node):
    """``outer(inner(t))``, for a real `inner` whose values lie in the domain of `outer`."""

    def __init__(self, outer: Node, inner: Node) -> None:
        self.outer, self.inner, self.domain = outer, inner, inner.domain
        self.made_from(outer, inner)

    @cached
    def _singular_points(self) -> list[float]:
        return sorted({point for point, _ in singular_ends(self.outer.pieces)})

    def _breaks(self) -> Points:
        levels = {*self.outer.breaks[1:-1].tolist(), *self._singular_points}
        meetings = [apply(np.sign, apply(np.subtract, self.inner, p)).breaks for p in levels]
        return merged(*self.domain, self.inner.breaks, *meetings)

    @cached
    def _offsets(self) -> dict[float, Pieces]:
        """``inner - p`` for each singular point ``p`` of `outer`."""
        return {
            p: resampled(apply(np.subtract, self.inner, p).pieces, self.breaks)
            for p in self._singular_points
        }

    @cached
    def _targets(self) -> tuple[Floats, Floats]:
        """The ends of the piece of `outer` that each stretch between breaks maps into."""
        probes = self.breaks[:-1, None] + 1j * np.diff(self.breaks)[:, None] * _PIECE_SHARES
        reached = self.inner.pieces(probes.ravel())[0].real.reshape(probes.shape)
        piece = self.outer.breaks[1:-1].searchsorted(np.median(reached, axis=1), "right")
        return self.outer.breaks[piece], self.outer.breaks[piece + 1]

    def _sample(self, t: Points) -> Estimate:
        stretch = self.breaks[1:-1].searchsorted(normalised(t), "right")
        low, high = (ends[stretch] for ends in self._targets)
        reached, doubts = self.inner.probe(t)
        y = reached.real.astype(complex)
        nearest = np.where(y.real - low < high - y.real, low, high)
        for point, offsets in self._offsets.items():
            if (here := nearest == point).any():
                offset, doubts[here] = offsets(t[here])
                y[here] = point + 1j * offset.real

        def outer_at(y: Points) -> Estimate:
            y = np.where(distance(y, low) > 0, y, low + 1j * _SIDE_OFFSET)
            return self.outer.probe(np.where(distance(y, high) < 0, y, high - 1j * _SIDE_OFFSET))

        values, errors = outer_at(y)
        above, below = (outer_at(y + 1j * shift)[0] for shift in (doubts, -doubts))
        return values, errors + np.fmax(np.abs(above - values), np.abs(below - values))

    def _seeds(self) -> Floats:
        """Roughly where `inner` passes from cell to cell of `outer`, lest a spike be missed."""
        edges = merged(*self.domain, self.inner.pieces.plain_edges)
        t = (edges[:-1, None] + np.diff(edges)[:, None] * _PATH_SHARES).ravel()
        y, levels = self.inner.pieces(t)[0].real, self.outer.pieces.plain_edges
        levels = levels[~np.isin(levels, self.outer.breaks)]
        cell, seeds = levels.searchsorted(y), [np.empty(0)]
        for k in np.flatnonzero(np.diff(cell)).tolist():
            first, last = sorted(cell[k : k + 2])
            shares = (levels[first:last] - y[k]) / (y[k + 1] - y[k])
            seeds.append(t[k] + (t[k + 1] - t[k]) * shares)
        return np.concatenate(seeds)

    def _pieces(self) -> Pieces:
        inner_ends = self.breaks[1:-1].tolist()
        ends = [(p, 1) for p in [self.domain[0], *inner_ends]]
        ends += [(p, -1) for p in [*inner_ends, self.domain[1]]]
        rough = [end for end in ends if self._is_singular(*end)]
        cells = sample(self._sample, self.breaks, [self.inner.pieces], rough, self._seeds())
        return Pieces.factored(cells, self.breaks, self.coarse)

    def _is_singular(self, point: float, side: int) -> bool:
        limits = (offsets.limits(np.array([point]), side) for offsets in self._offsets.values())
        return any(abs(values[0]) <= errors[0] for values, errors in limits)

    def _derivative(self) -> Node:
        slope = Composed(self.outer.derivative, self.inner)
        return apply(np.multiply, slope, self.inner.derivative)

    def _scale(self) -> float:
        return self.outer.scale

    def _restricted(self, start: float, stop: float) -> Node:
        return Composed(self.outer, self.inner.restricted(start, stop))

    def at(self, t: Points, count: int) -> Estimate:
        """Values; at a jump, the mean of the two limits."""
        return self._with_breaks(t, *self._sample(t))

    def limits(self, points: Points, side: int) -> Estimate:
        """One-sided limits."""
        return self.pieces.limits(points, side)
