"""Linear operators as the solvers see them: each gives its own matrix, and describes itself.

An operator acts on one function, which is a Legendre series on each cell of a mesh. Marching,
solving all at once and minimising know it only through `Operator`.

To add a kind of linear term, write one file with:

1. a frozen dataclass under `Operator` that defines `weights`, and overrides what it does not share
   with the defaults, which describe an integral up to t with a bounded kernel;
2. the function that users call, which returns ``x.under(operator)`` for an equation's symbol `x`.
   The domain is ``x.record.domain``.

It then applies to any expression, in equations and in conditions. The methods from `mirrored` on
are right for any operator, and overriding them only gains speed. ``tests/discrete`` has an example.
"""

from dataclasses import dataclass

import numpy as np

from chebfrac._cells.arrays import Floats, Mask, Points, Values, batches
from chebfrac._cells.points import distance, normalised
from chebfrac._discrete.landmarks import Landmarks, of_function
from chebfrac._discrete.memory import Memory, NoMemory, WholePast
from chebfrac._discrete.mesh import Mesh
from chebfrac._engine.survey import Noise
from chebfrac._expressions.node import Node

_JUST_BEFORE = 1e-100  # keeps the end of a history on the history's side of the start


class Operator:
    """A linear map from a function on a mesh to values at points. It must be hashable."""

    @property
    def looks_back(self) -> bool:
        """Whether the value at t depends on the function before t."""
        return True

    @property
    def looks_ahead(self) -> bool:
        """Whether it depends on the function after t. If so, an equation cannot march forward."""
        return False

    @property
    def reaches_t(self) -> bool:
        """Whether it depends on the function next to t: an integral up to t does, a delay not."""
        return True

    @property
    def outer_derivatives(self) -> int:
        """How many derivatives are taken after integrating, as in Riemann-Liouville's."""
        return 0

    @property
    def history_length(self) -> float:
        """How far before the domain it needs the function; see `from_history`."""
        return 0.0

    @property
    def noise(self) -> Noise:
        """The error of the weights so far, if it is beyond rounding."""
        return Noise()

    def weights(self, mesh: Mesh, points: Points, size: int) -> Floats:
        """Points by cells by `size` degrees: the operator on each polynomial of each cell.

        The polynomials are Legendre's, mapped to the cell and zero outside it. `mesh.edges` and
        `points` are ``base + 1j * offset`` (see `_cells.points`), so subtract them with `distance`.
        A point may be an end of the domain. In a march, the mesh is only a part of the domain, and
        ends with the cell that holds the points.
        """
        raise NotImplementedError

    def echoes(self, points: Floats) -> Floats:
        """The other t at which the result shows a break or a pulse that the function has at points.

        The mesh gets edges there, without which a pulse could be stepped over. An integral has
        none, as it only smooths what it is given.
        """
        return np.empty(0)

    def order_at(self, t: Floats) -> Floats | float:
        """The q for which a change e over a width h next to t changes the value by ``e / h**q``.

        That is the order of a derivative, and minus that of an integral: -1 for a bounded kernel.
        """
        return -1.0

    def counts_at(self, t: float) -> bool:
        """Whether an equation uses it at t; not so outside its stretch, if its order crosses."""
        return True

    def landmarks(self, history: Node | None) -> list[Landmarks]:
        """Where a mesh needs an edge for the operator's own sake, or for its `history`, if any."""
        return []

    def from_history(self, history: Node, points: Points) -> Floats | float:
        """The part of the values that comes from the function before the domain."""
        return 0.0

    def on_exponential(self, rate: Values, t: Floats) -> Values | float:
        """The factor by which it multiplies ``exp(rate * t)``, for a large rate to the right.

        With NaN, as here, a march cannot tell whether its wide cells damp an unstable mode.
        """
        return np.nan

    def mirrored(self) -> "tuple[int, Operator] | None":
        """A sign and the operator in the variable -t, without which there is no backward march."""
        return None

    def matrix(self, mesh: Mesh, series: Floats, points: Points) -> Floats:
        """Points by functions, for functions whose `series` are cells by degrees by functions."""
        present = series != 0
        size = max(mesh.size, 1 + int(np.flatnonzero(present.any(axis=(0, 2))).max(initial=0)))
        # In a basis, only the `low` degrees hold functions that reach over several cells.
        low = 1 + int(np.flatnonzero((present.sum(axis=0) > 1).any(axis=1)).max(initial=-1))
        own = [np.flatnonzero(cell[low:].any(axis=0)) for cell in present]
        result = np.empty((len(points), series.shape[-1]))
        for rows in batches(len(points), len(mesh) * size):
            weights = self.weights(mesh, points[rows], size)
            result[rows] = np.tensordot(weights[:, :, :low], series[:, :low])
            for cell, columns in enumerate(own):
                if columns.size:
                    span = slice(columns[0], columns[-1] + 1)
                    result[rows, span] += weights[:, cell, low:] @ series[cell, low:size, span]
        return result

    def window(self, points: Points) -> tuple[float, float]:
        """The stretch of the function on which the values at `points` depend, or a longer one."""
        return -np.inf, np.inf

    def memory(self, shares: Floats, size: int) -> Memory:
        """What a march keeps for this operator, which it applies at `shares` of each cell."""
        return WholePast(self.weights, self.window, size)

    @property
    def side(self) -> int:
        """1 if it only looks back, -1 if it only looks ahead, 0 if it does neither or both."""
        return self.looks_back - self.looks_ahead


@dataclass(frozen=True)
class Identity(Operator):
    """The value at t."""

    looks_back = False

    def weights(self, mesh: Mesh, points: Points, size: int) -> Floats:
        """The polynomials of each point's own cell."""
        result = np.zeros((len(points), len(mesh), size))
        cell, basis = mesh.basis(points, size)
        result[np.arange(len(points)), cell] = basis
        return result

    def order_at(self, t: Floats) -> float:
        """Zero."""
        return 0.0

    def on_exponential(self, rate: Values, t: Floats) -> float:
        """One."""
        return 1.0

    def mirrored(self) -> tuple[int, Operator]:
        """Itself."""
        return 1, self

    def matrix(self, mesh: Mesh, series: Floats, points: Points) -> Floats:
        """The values."""
        return mesh.values(series, points)

    def memory(self, shares: Floats, size: int) -> Memory:
        """Nothing of the past."""
        return NoMemory(shares, size)


IDENTITY = Identity()


@dataclass(frozen=True)
class Delay(Operator):
    """The value at ``t - lag``, which before `start` is that of a history."""

    lag: float
    start: float
    reaches_t = False

    @property
    def history_length(self) -> float:
        """The lag."""
        return self.lag

    def echoes(self, points: Floats) -> Floats:
        """A lag later."""
        return points + self.lag

    def earlier(self, points: Points) -> tuple[Points, Mask]:
        """The points a lag earlier, and which of them lie after the start."""
        # Measured from the float ``start + lag``, which is where the mesh has its edge.
        since = shifted(points, -(self.start + self.lag))
        return shifted(since, self.start), distance(since, 0.0) > 0

    def weights(self, mesh: Mesh, points: Points, size: int) -> Floats:
        """The polynomials at the earlier points."""
        earlier, started = self.earlier(points)
        return IDENTITY.weights(mesh, earlier, size) * started[:, None, None]

    def matrix(self, mesh: Mesh, series: Floats, points: Points) -> Floats:
        """The values at the earlier points."""
        earlier, started = self.earlier(points)
        return mesh.values(series, earlier) * started[:, None]

    def from_history(self, history: Node, points: Points) -> Floats:
        """The history at the earlier points that lie before the start."""
        earlier, started = self.earlier(points)
        return history_at(history, earlier, ~started)

    def landmarks(self, history: Node | None) -> list[Landmarks]:
        """Those of the history, a lag later."""
        assert history is not None
        return [Landmarks(*(points + self.lag for points in of_function(history)))]

    def on_exponential(self, rate: Values, t: Floats) -> Values:
        """``exp(-rate * lag)``, once the history has run out."""
        return np.where(t > self.start + self.lag, np.exp(-rate * self.lag), 0)

    def window(self, points: Points) -> tuple[float, float]:
        """The earlier points."""
        earlier = self.earlier(points)[0].real
        return float(earlier.min()), float(earlier.max())


@dataclass(frozen=True)
class ValueAt(Operator):
    """A functional: the value of another operator at one `point`, whatever t is."""

    operator: Operator
    point: complex
    looks_ahead = True
    reaches_t = False

    @property
    def history_length(self) -> float:
        """That of the operator."""
        return self.operator.history_length

    @property
    def noise(self) -> Noise:
        """That of the operator."""
        return self.operator.noise

    def weights(self, mesh: Mesh, points: Points, size: int) -> Floats:
        """The same row for all points."""
        row = self.operator.weights(mesh, np.array([self.point], complex), size)
        return row.repeat(len(points), axis=0)

    def from_history(self, history: Node, points: Points) -> Floats | float:
        """That of the operator at the point."""
        return self.operator.from_history(history, np.full(len(points), self.point, complex))

    def landmarks(self, history: Node | None) -> list[Landmarks]:
        """Those of the operator."""
        return self.operator.landmarks(history)


def history_at(history: Node, points: Points, wanted: Mask) -> Floats:
    """The history at the `wanted` points, and 0 at the others."""
    known, (first, last) = np.zeros(len(points)), history.domain
    if wanted.any():
        inside = np.where(distance(points, first) < 0, first, points)
        inside = np.where(distance(inside, last) < 0, inside, last - 1j * _JUST_BEFORE)
        known[wanted] = history.pieces(inside[wanted])[0]
    return known


def shifted(points: Points, step: float) -> Points:
    """The points plus a step, with no rounding of the offsets."""
    return np.asarray(normalised(normalised(points.real + 1j * step) + 1j * points.imag))
