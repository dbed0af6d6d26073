"""J on a mesh.

The unknowns of each component are the Legendre coefficients of its highest derivative, with no
condition between cells, and then its initial values. Every argument of L is an integral of those,
so a matrix times the unknowns. An array `c` holds a row of unknowns for each component.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import Floats, Points, cached
from chebfrac._cells.points import distance, normalised
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.space import Space, node_of
from chebfrac._expressions.node import Node
from chebfrac.variational._features import Features
from chebfrac.variational._functional import Curve, Functional
from chebfrac.variational._integrand import Integrand
from chebfrac.variational._quadrature import Quadrature, rule, with_delayed
from chebfrac.variational._solve.failures import Work
from chebfrac.variational._solve.meshes import continued, moved, stretched

_ENTRY_WORK, _MOMENT_WORK = 400, 1000  # for an entry of a matrix, and of each fractional integral


def slot_matrices(
    problem: Functional, mesh: Mesh, series: Sequence[Floats], points: Points
) -> list[Floats]:
    """For each slot, points by functions; `series` are those functions and their derivatives."""
    matrices: list[Floats] = []
    for slot in problem.operators:
        matrix = np.zeros((len(points), series[0].shape[-1]))
        for weight, operator, k in slot:
            size = mesh.size + len(series) - 1 - k  # each integration adds a degree
            matrix += weight * operator.matrix(mesh, series[k][:, :size], points)
        matrices.append(matrix)
    return matrices


@dataclass(frozen=True)
class Evaluation:
    """The Lagrangian and then each constraint, at the quadrature points of one curve."""

    c: Floats
    integrands: tuple[Integrand, ...]
    t: Floats
    arguments: Floats

    @cached
    def values(self) -> Floats:
        """Their values."""
        return np.array([f(self.t, self.arguments) for f in self.integrands])

    @cached
    def first(self) -> Floats:
        """Their partials."""
        return np.array([f.partials(self.t, self.arguments)[0] for f in self.integrands])

    @cached
    def second(self) -> Floats:
        """Their second partials."""
        return np.array([f.second_partials(self.t, self.arguments) for f in self.integrands])


class Discretised:
    """A problem on a `mesh` from a to T; `whole` continues it as far as J looks."""

    def __init__(
        self, problem: Functional, features: Features, mesh: Mesh, work: Work, parts: int = 1
    ) -> None:
        self.problem, self.features, self.mesh = problem, features, mesh
        self.work, self._parts = work, parts
        self.T = float(mesh.edges[-1].real)
        self.whole = continued(problem, mesh)
        self.space, self.used = Space(self.whole, problem.n), self.whole.used(self.whole.size)
        self._latest: Evaluation | None = None

    @cached
    def rule(self) -> Quadrature:
        """The quadrature of J."""
        mesh, delay = self.mesh, self.problem.delay
        edges = with_delayed(mesh.edges, delay)
        degrees = mesh.degrees[mesh.cell_of(edges[:-1])]
        if delay is not None:
            middles = edges[:-1] + 0.5j * distance(edges[1:], edges[:-1])
            degrees = np.maximum(degrees, mesh.degrees[mesh.cell_of(middles - delay)])
        # The substitution nearly doubles the degree, and the cusps need a dozen nodes.
        sizes = 2 * (degrees + self.problem.n) + 10
        return rule(edges[:-1], edges[1:], sizes, self.features, parts=self._parts)

    @cached
    def denser(self) -> "Discretised":
        """The same unknowns with twice the nodes, which shows the errors of rule and rounding."""
        return Discretised(self.problem, self.features, self.mesh, self.work, 2 * self._parts)

    @cached
    def entries(self) -> int:
        """The size of one of the `matrices`."""
        return len(self.rule.t) * (int(self.used.sum()) + self.problem.n)

    @cached
    def matrices(self) -> list[Floats]:
        """For each slot, quadrature points by unknowns."""
        integrals = sum(survey.order.constant_mu != 0 for survey in self.problem.surveys)
        self.work.spend(
            self.entries * (_ENTRY_WORK * self.problem.slots + _MOMENT_WORK * integrals)
        )
        return slot_matrices(self.problem, self.whole, self.space.basis, self.rule.points)

    @cached
    def final(self) -> Floats:
        """The rows that give x(T), x'(T), ..."""
        return np.array([part[len(self.mesh) - 1].sum(axis=0) for part in self.space.basis[:-1]])

    @cached
    def final_sizes(self) -> Floats:
        """For each of those, how much each unknown adds on the way to T; it may cancel there."""
        return np.array([np.abs(part).sum(axis=1).max(axis=0) for part in self.space.basis[:-1]])

    @cached
    def _history(self) -> Floats:
        return self.problem.from_history(self.rule.points)

    def changes(self, c: Floats) -> Floats:
        """The part of the arguments that is linear in the unknowns."""
        return np.array([c @ matrix.T for matrix in self.matrices])

    def at(self, c: Floats) -> Evaluation:
        """The integrands along a curve. The latest is kept, as the user's may be slow."""
        if self._latest is None or not np.array_equal(c, self._latest.c):
            arguments = self.changes(c)
            if self.problem.delay is not None:
                arguments[-1] += self._history
            self._latest = Evaluation(c, self.problem.integrands, self.rule.t, arguments)
        return self._latest

    def is_defined(self, c: Floats) -> bool:
        """Whether the integrands are finite along a curve."""
        try:
            return bool(np.isfinite(self.at(c).values).all())
        except (ArithmeticError, ValueError):
            return False

    def state(self, c: Floats) -> Floats:
        """x(T)."""
        return np.asarray(c @ self.final[0])

    def value(self, c: Floats) -> tuple[float, float]:
        """J, and the sum of the sizes of its terms."""
        running, weights = self.at(c).values[0], self.rule.weights
        cost = self.problem.cost(self.T, self.state(c))
        size = weights @ np.abs(running) + abs(cost)
        return float(weights @ running + cost), float(size)

    def by_cell(self, c: Floats) -> Floats:
        """What belongs to the coefficients, as cells by degrees by components."""
        series = np.zeros((*self.used.shape, len(c)))
        series[self.used] = c[:, : -self.problem.n].T
        return series

    def x_at(self, c: Floats, points: Points) -> Floats:
        """Components by points."""
        return self.whole.values(self.space.basis[0] @ c.T, points).T

    def polynomial(self, degree: int) -> Floats:
        """The row of the curve whose highest derivative up to T is a Legendre polynomial."""
        a, unit = self.problem.domain[0], legendre.Legendre.basis(degree)

        def highest(points: Points) -> Floats:
            share = distance(points, a) / (self.T - a)
            return np.where(share <= 1, unit(2 * share - 1), 0)

        return self.space.coefficients(highest, np.zeros(self.problem.n))

    def fitted(self, curve: Curve) -> Floats:
        """The unknowns nearest to a curve, which may end before the mesh does."""
        return np.array([self._fitted(node) for node in curve])

    def _fitted(self, node: Node) -> Floats:
        n, start = self.problem.n, np.array(self.problem.domain[:1])
        initial = [node.diff(k).limits(start, 1)[0][0].real for k in range(n)]
        pieces = node.diff(n).pieces
        return self.space.coefficients(
            lambda t: np.where(distance(t, node.domain[1]) < 0, pieces(t)[0].real, 0),
            np.nan_to_num(initial, posinf=0, neginf=0),
        )

    def carried(self, other: "Discretised", c: Floats) -> Floats:
        """The unknowns of a curve on another mesh, stretched if that has another T."""
        source = other.whole
        if other.T != self.T:
            edges = stretched(self.problem, self.features, source.edges, other.T, self.T)
            source = Mesh(normalised(edges), source.degrees)
        rows = []
        for series, own in zip(np.moveaxis(other.by_cell(c), 2, 0), c, strict=True):

            def highest(t: Points, series: Floats = series) -> Floats:
                return np.where(distance(t, source.edges[-1]) < 0, source.values(series, t), 0)

            rows.append(self.space.coefficients(highest, own[-self.problem.n :]))
        return np.array(rows)

    def on(self, mesh: Mesh) -> "Discretised":
        """The same problem on another mesh."""
        return Discretised(self.problem, self.features, mesh, self.work)

    def until(self, T: float) -> "Discretised":
        """The same problem and cells, stretched to another T."""
        return self.on(moved(self.problem, self.features, self.mesh, T))

    def curve(self, c: Floats) -> Curve:
        """The curve on the whole domain, continued past the mesh by its Taylor polynomial."""
        mesh, n, b = self.whole, self.problem.n, self.problem.domain[1]
        if mesh.edges[-1] != b:
            mesh = Mesh(np.append(mesh.edges, b), np.append(mesh.degrees, 0))
        beyond = np.zeros(len(mesh) - len(self.whole))
        rows = [np.concatenate([row[:-n], beyond, row[-n:]]) for row in c]
        return [node_of(mesh, Space(mesh, n).series(row)[0], n) for row in rows]
