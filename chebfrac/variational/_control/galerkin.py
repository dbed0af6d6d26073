"""The state equation on a mesh, by Galerkin's method.

The slope of each state is a Legendre series on each cell, and the equation is tested against the
same polynomials: ``K z = P dynamics``. Here z is that series times the widths, and P takes values
at Gauss's nodes to their series. The controls are just their values at those nodes.

Collocation would not do. A fractional derivative has a cusp at every edge, which its points miss,
and a minimisation would steer into that error. With exact integrals the multipliers of these
equations are the costate, and the error of J is the product of its error and the state's.
"""

from typing import NamedTuple

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats, Indices, Points, cached
from chebfrac._cells.gauss import gauss
from chebfrac._cells.points import normalised
from chebfrac._discrete.landmarks import between_breaks
from chebfrac._discrete.mesh import Mesh, stretched_edges
from chebfrac._discrete.space import Space
from chebfrac.variational._control.statement import Statement
from chebfrac.variational._features import Features
from chebfrac.variational._quadrature import Quadrature, rule

_CUSP_NODES = 24  # beyond those for the degree; narrow cells magnify their error in the costate


class Grid(NamedTuple):
    """All that depends on the final time."""

    mesh: Mesh
    t: Floats  # the nodes, as the user's functions see them
    weights: Floats
    K: list[Floats]  # for each state


class Galerkin:
    """A problem on a `mesh` that ends at T. For another T, cells after the last break stretch."""

    def __init__(self, problem: Statement, mesh: Mesh, least_state: float) -> None:
        self.least_state = least_state  # a smaller one is what is left of a start, and counts as 0
        self.problem, self.mesh, self.T = problem, mesh, float(mesh.edges[-1].real)
        self.breaks = problem.breaks_until(self.T)
        counts = mesh.degrees + 2  # as many as a state has terms
        self.cell = np.arange(len(mesh)).repeat(counts)
        self._shares, self._unit_weights = np.hstack([gauss(count) for count in counts.tolist()])
        self.points = self._points(mesh)
        self._all_terms = _projection(mesh, self.points, self._unit_weights, mesh.size + 1)
        self.P = self._all_terms[mesh.used(mesh.size + 1).ravel()]
        self._widths = mesh.widths.repeat(mesh.degrees + 1)  # of each entry of z
        self.X = mesh.values(Space(mesh, 1).basis[0], self.points)[:, :-1] / self._widths
        self.at_end = 1.0 * (np.nonzero(mesh.used(mesh.size))[1] == 0)  # x(T) - x(a) from z

    def _points(self, mesh: Mesh) -> Points:
        steps = mesh.widths[self.cell] * self._shares
        return np.asarray(normalised(mesh.edges[self.cell] + 1j * steps))

    def _grid(self, mesh: Mesh, K: list[Floats]) -> Grid:
        points, breaks = self._points(mesh), np.append(self.breaks[:-1], mesh.edges[-1].real)
        t = points.real.clip(*between_breaks(breaks, points))
        return Grid(mesh, t, mesh.widths[self.cell] * self._unit_weights, K)

    @cached
    def grid(self) -> Grid:
        """That of its own T."""
        return self._grid(self.mesh, self._derivatives(self.mesh))

    def _derivatives(self, mesh: Mesh) -> list[Floats]:
        nodes = cusp_rule(mesh, 2 * mesh.degrees + _CUSP_NODES)
        shares = nodes.weights / mesh.widths[mesh.cell_of(nodes.points)]
        used = mesh.used(mesh.size)
        P = _projection(mesh, nodes.points, shares, mesh.size)[used.ravel()]
        made = {
            operator: P @ operator.weights(mesh, nodes.points, mesh.size)[:, used]
            for operator in set(self.problem.integrals)
        }
        return [made[op] / mesh.widths.repeat(mesh.degrees + 1) for op in self.problem.integrals]

    def until(self, T: float) -> Grid:
        """The grid for any final time after the last break."""
        if T == self.T:
            return self.grid
        edges = stretched_edges(self.mesh.edges, self.breaks, np.append(self.breaks[:-1], T))
        mesh, mu = Mesh(edges, self.mesh.degrees), [o.constant_mu for o in self.problem.orders]
        if len(self.breaks) > 2 or None in mu:
            return self._grid(mesh, self._derivatives(mesh))
        ratio = (T - self.breaks[0]) / (self.T - self.breaks[0])  # a constant order has no scale
        K = [own * ratio ** ((power or 0) - 1) for own, power in zip(self.grid.K, mu, strict=True)]
        return self._grid(mesh, K)._replace(weights=ratio * self.grid.weights)

    def states(self, z: Floats) -> Floats:
        """States by nodes."""
        return np.asarray(self.problem.initial[:, None] + z @ self.X.T)

    def series(self, values: Floats) -> Floats:
        """Cells by degrees by functions, from functions by nodes."""
        series = (self._all_terms @ values.T).reshape(len(self.mesh), -1, len(values))
        return np.asarray(
            series * (np.arange(series.shape[1]) <= self.mesh.degrees[:, None] + 1)[..., None]
        )

    def increments(self, x: Floats) -> Floats:
        """The z of states with about these values at the nodes."""
        slopes = 2 * np.polynomial.legendre.legder(self.series(x), axis=1)
        return np.asarray(slopes[self.mesh.used(self.mesh.size)].T)


def cusp_rule(mesh: Mesh, sizes: Indices) -> Quadrature:
    """A rule for functions with a cusp at each edge of a mesh."""
    ends = mesh.edges[[0, -1]].real
    return rule(mesh.edges[:-1], mesh.edges[1:], sizes, Features(ends, mesh, {}))


def _projection(mesh: Mesh, points: Points, weights: Floats, size: int) -> "scipy.sparse.csr_array":
    """From values to `size` Legendre coefficients a cell; the `weights` add up to 1 in each."""
    cell, basis = mesh.basis(points, size)
    rows, columns = size * cell[:, None] + np.arange(size), np.arange(len(points)).repeat(size)
    entries = basis * weights[:, None] * (2 * np.arange(size) + 1)
    return scipy.sparse.csr_array((entries.ravel(), (rows.ravel(), columns)))
