"""J on a mesh.

The unknowns of each component are the Legendre coefficients of its highest derivative, with no
condition between cells, and then its initial values. Every argument of L is an integral of those,
so a matrix times the unknowns. An array `c` holds a row of unknowns for each component.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load when first used
from numpy.polynomial import legendre

from chebfrac._cells.arrays import Floats, Points, cached
from chebfrac._cells.points import distance, normalised
from chebfrac._discrete.integrals import antiderivative, fractional_integrals, whole_integrals
from chebfrac._discrete.mesh import Mesh
from chebfrac._expressions.node import Node
from chebfrac.variational._failures import Work
from chebfrac.variational._features import Features
from chebfrac.variational._functional import Curve, Functional
from chebfrac.variational._integrand import Integrand
from chebfrac.variational._meshes import continued, moved, stretched
from chebfrac.variational._quadrature import Rule, rule, with_delayed

_ENTRIES_AT_ONCE = 2**21  # of a matrix of moments; bounds the memory
_ENTRY_WORK, _MOMENT_WORK = 400, 1000  # for an entry of a matrix, and of each fractional integral


def slot_matrices(
    problem: Functional, mesh: Mesh, series: Sequence[Floats], points: Points
) -> list[Floats]:
    """For each slot, points by functions; `series` are those functions and their derivatives."""
    matrices = [mesh.values(series[0], points)]
    for derivative, sides in zip(problem.derivatives, problem.sides, strict=True):
        size = mesh.size + len(series) - 1 - derivative.n
        inner = series[derivative.n][:, :size]
        matrix = np.zeros(matrices[0].shape)
        for weight, survey in sides:
            if survey.order.constant_mu == 0:
                matrix += weight * mesh.values(inner, points)
                continue
            expand = scipy.sparse.csc_array(inner.reshape(len(mesh) * size, -1))
            count = _ENTRIES_AT_ONCE // (len(mesh) * size) + 1
            for first in range(0, len(points), count):
                rows = slice(first, first + count)
                moments = fractional_integrals(mesh, survey, points[rows], size)
                matrix[rows] += weight * (moments.reshape(len(moments), -1) @ expand)
        matrices.append(matrix)
    if problem.delay is not None:
        earlier, started, _ = problem.delayed(points)
        matrices.append(mesh.values(series[0], earlier) * started[:, None])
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
        self.used = self.whole.used(self.whole.size)
        self._latest: Evaluation | None = None

    @cached
    def series(self) -> list[Floats]:
        """For x and each whole derivative, cells by degrees by unknowns."""
        return whole_integrals(self.whole, self.problem.n)

    @cached
    def rule(self) -> Rule:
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
        return slot_matrices(self.problem, self.whole, self.series, self.rule.points)

    @cached
    def final(self) -> Floats:
        """The rows that give x(T), x'(T), ..."""
        return np.array([part[len(self.mesh) - 1].sum(axis=0) for part in self.series[:-1]])

    @cached
    def final_sizes(self) -> Floats:
        """For each of those, how much each unknown adds on the way to T; it may cancel there."""
        return np.array([np.abs(part).sum(axis=1).max(axis=0) for part in self.series[:-1]])

    @cached
    def _history(self) -> Floats:
        return self.problem.delayed(self.rule.points)[2]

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
        return self.whole.values(self.series[0] @ c.T, points).T

    def unknowns(self, highest: Callable[[Points], Floats], initial: Floats) -> Floats:
        """The row of one component, from its highest derivative and its initial values."""
        return np.append(self.whole.project(highest)[self.used], initial)

    def polynomial(self, degree: int) -> Floats:
        """The row of the curve whose highest derivative up to T is a Legendre polynomial."""
        a, unit = self.problem.domain[0], legendre.Legendre.basis(degree)

        def highest(points: Points) -> Floats:
            share = distance(points, a) / (self.T - a)
            return np.where(share <= 1, unit(2 * share - 1), 0)

        return self.unknowns(highest, np.zeros(self.problem.n))

    def fitted(self, curve: Curve) -> Floats:
        """The unknowns nearest to a curve, which may end before the mesh does."""
        return np.array([self._fitted(node) for node in curve])

    def _fitted(self, node: Node) -> Floats:
        n, start = self.problem.n, np.array(self.problem.domain[:1])
        initial = [node.diff(k).limits(start, 1)[0][0].real for k in range(n)]
        pieces = node.diff(n).pieces
        return self.unknowns(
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

            rows.append(self.unknowns(highest, own[-self.problem.n :]))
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
        series = np.zeros((len(mesh), mesh.size + n, len(c)))
        series[: len(self.whole), : mesh.size] = self.by_cell(c)
        for initial in reversed(c[:, -n:].T):
            series = antiderivative(mesh, series)
            series[:, 0] += initial
            # Where x falls to 0, the rounding of that sum would pass for a jump.
            starts = (-1.0) ** np.arange(series.shape[1]) @ series
            series[1:, 0] -= (starts[1:] - series[:-1].sum(axis=1)).cumsum(axis=0)
        return [mesh.node(component, n) for component in np.moveaxis(series, 2, 0)]
