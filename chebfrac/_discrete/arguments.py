"""An unknown at another argument, ``y(g(t))``: a pantograph, a varying lag or a reflection."""

from dataclasses import dataclass

import numpy as np

from chebfrac._cells.arrays import Floats, Mask, Points, Values, cached
from chebfrac._cells.points import distance, normalised, witnesses
from chebfrac._discrete.landmarks import Landmarks, of_function
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.operators import IDENTITY, Operator, history_at, shifted
from chebfrac._engine.survey import Noise
from chebfrac._expressions.node import Node
from chebfrac._inputs.numbers import slack

_ROOT_STEPS = 5  # of Newton's method, from a bracket between two witnesses


@dataclass(frozen=True, eq=False)
class Argument:
    """The function g. A `line`, ``slope * (t - zero)``, keeps the offsets of points exact."""

    node: Node
    line: tuple[float, float] | None = None

    def __call__(self, points: Points) -> Points:
        """Its values, as points."""
        if self.line is None:
            return np.asarray(self.node.pieces(points)[0].real + 0j)
        return np.asarray(normalised(self.line[0] * shifted(points, -self.line[1])))

    @cached
    def table(self) -> tuple[Floats, Floats]:
        """Ascending t, among them the ends and the turning points, and g there."""
        start, stop = self.node.domain
        t = np.array([start, stop])
        if self.line is None:
            turns = self.node.derivative.roots
            inner = self.node.breaks[1:-1]
            sides = [np.nextafter(inner, start), np.nextafter(inner, stop)]
            t = np.unique(np.concatenate([t, witnesses(start, stop), turns, *sides]))
        return t, self(t + 0j).real

    def preimages(self, values: Floats) -> Floats:
        """The t at which g passes through any of the `values`."""
        t, g = self.table
        if self.line is not None:
            return values / self.line[0] + self.line[1]
        values = np.sort(values)
        low, high = np.minimum(g[:-1], g[1:]), np.maximum(g[:-1], g[1:])
        first, last = values.searchsorted(low), values.searchsorted(high, "right")
        counts = np.where(high - low > slack(self.node.domain), last - first, 0)
        gap = np.repeat(np.arange(len(counts)), counts)
        wanted = values[first[gap] + np.arange(len(gap)) - (counts.cumsum() - counts)[gap]]
        found, slope = (t[gap] + t[gap + 1]) / 2, self.node.derivative.pieces
        for _ in range(_ROOT_STEPS if gap.size else 0):
            step = (self(found + 0j).real - wanted) / slope(found)[0].real
            found = np.clip(found - np.nan_to_num(step), t[gap], t[gap + 1])
        return found


@dataclass(frozen=True)
class AtArgument(Operator):
    """The value of another `operator` at g(t). Before the domain, that of a history."""

    operator: Operator
    argument: Argument
    reaches_t = False

    @property
    def _domain(self) -> tuple[float, float]:
        return self.argument.node.domain

    @cached
    def looks_ahead(self) -> bool:
        """Whether g ever passes t."""
        t, g = self.argument.table
        return self.operator.looks_ahead or bool((g - t).max() > slack(self._domain))

    @cached
    def _reach(self) -> float:
        """How far g goes before the domain."""
        reach = self._domain[0] - float(self.argument.table[1].min())
        return reach if reach > slack(self._domain) else 0.0

    @property
    def history_length(self) -> float:
        """The reach of g, and that of the operator."""
        return self._reach + self.operator.history_length

    @property
    def noise(self) -> Noise:
        """That of the operator."""
        return self.operator.noise

    def _moved(self, points: Points) -> tuple[Points, Mask]:
        """The arguments, and which of them lie in the domain."""
        moved, (start, stop) = self.argument(points), self._domain
        moved = np.where(distance(moved, stop) > 0, stop, moved)
        if not self._reach:
            return np.where(distance(moved, start) < 0, start, moved), np.ones(len(moved), bool)
        return moved, distance(moved, start) >= 0

    def weights(self, mesh: Mesh, points: Points, size: int) -> Floats:
        """Those of the operator at the arguments."""
        moved, inside = self._moved(points)
        return self.operator.weights(mesh, moved, size) * inside[:, None, None]

    def matrix(self, mesh: Mesh, series: Floats, points: Points) -> Floats:
        """That of the operator at the arguments."""
        moved, inside = self._moved(points)
        return self.operator.matrix(mesh, series, moved) * inside[:, None]

    def from_history(self, history: Node, points: Points) -> Floats | float:
        """The history at the arguments that lie before the start."""
        moved, inside = self._moved(points)
        if self._reach:
            return history_at(history, moved, ~inside)
        return self.operator.from_history(history, moved)

    def echoes(self, points: Floats) -> Floats:
        """Where g passes through the points, or through the operator's echoes of them."""
        return self.argument.preimages(np.append(points, self.operator.echoes(points)))

    def landmarks(self, history: Node | None) -> list[Landmarks]:
        """Those of g, and where it passes through those of the history or the operator."""
        inner = [of_function(history)] if history and self._reach else []
        inner += self.operator.landmarks(history)
        moved = [Landmarks(*map(self.argument.preimages, marks)) for marks in inner]
        return [of_function(self.argument.node), *moved]

    def on_exponential(self, rate: Values, t: Floats) -> Values:
        """``exp(rate * (g - t))``, once the history has run out."""
        moved, inside = self._moved(t + 0j)
        own = self.operator.on_exponential(rate, moved.real)
        return np.where(inside, own * np.exp(rate * distance(moved, t)), 0)

    def window(self, points: Points) -> tuple[float, float]:
        """The stretch that the arguments span, for a plain value."""
        if self.operator != IDENTITY:
            return super().window(points)
        moved = self._moved(points)[0].real
        return float(moved.min()), float(moved.max())
