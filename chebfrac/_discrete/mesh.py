"""Cells with a Legendre series on each, and no condition between them.

A *series* is an array of cells by degrees, padded with zeros; any further axes are carried along.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import Floats, Indices, Mask, Points, Values, cached
from chebfrac._cells.cell import Cell
from chebfrac._cells.gauss import gauss
from chebfrac._cells.points import distance, normalised

# An edge this many floats from its neighbour is rounded to a float, so that it can be declared as
# a breakpoint of the solution; the rounding then changes the cell by under 1%.
_ROOM_TO_ROUND = 64


@dataclass(frozen=True, eq=False)
class Mesh:
    """Ascending `edges`, which are normalised points with offsets, and a degree for each cell."""

    edges: Points
    degrees: Indices

    @classmethod
    def of(cls, edges: Points | Sequence[complex], degrees: Indices | int) -> "Mesh":
        """The mesh with edges at floats or points, and one degree for all cells or for each."""
        points = normalised(np.asarray(edges, complex))
        return cls(points, np.zeros(len(points) - 1, np.intp) + degrees)

    def __len__(self) -> int:
        return len(self.degrees)

    @cached
    def widths(self) -> Floats:
        """The width of each cell."""
        return np.asarray(distance(self.edges[1:], self.edges[:-1]))

    @cached
    def size(self) -> int:
        """The number of terms of the longest series."""
        return int(self.degrees.max()) + 1

    @property
    def terms(self) -> int:
        """The number of terms of all the series together."""
        return int((self.degrees + 1).sum())

    @cached
    def mirrored(self) -> "Mesh":
        """The mesh of ``t -> -t``."""
        return Mesh(-np.flip(self.edges), np.flip(self.degrees))

    def used(self, size: int) -> Mask:
        """Which entries of a series with `size` columns are within the degree of their cell."""
        return np.arange(size) <= self.degrees[:, None]

    def points(self, shares: Floats) -> Points:
        """Cells by `shares`: the points that far through each cell."""
        return np.asarray(normalised(self.edges[:-1, None] + 1j * self.widths[:, None] * shares))

    def cell_of(self, points: Points) -> Indices:
        """The cell of each point; on an edge, the one to its right."""
        return np.asarray(self.edges[1:-1].searchsorted(normalised(points), "right"))

    def basis(self, points: Points, size: int) -> tuple[Indices, Floats]:
        """The cell of each point, and the first `size` Legendre polynomials there."""
        cell = self.cell_of(points)
        y = 2 * distance(points, self.edges[cell]) / self.widths[cell] - 1
        return cell, legendre_table(y.clip(-1, 1), size)

    def values(self, series: Values, points: Points) -> Values:
        """A series at a row of points."""
        cell, basis = self.basis(points, series.shape[1])
        if series.ndim == 2:
            return np.asarray((basis * series[cell]).sum(axis=1))
        result = np.empty((len(points), *series.shape[2:]), series.dtype)
        for k in np.unique(cell):
            result[cell == k] = np.tensordot(basis[cell == k], series[k], 1)
        return result

    def project(self, function: Callable[[Points], Values]) -> Values:
        """The series, with `size` columns, of a function that takes a row of points."""
        shares, transform = gauss_transform(self.size)
        values = function(self.points(shares).ravel()).reshape(len(self), self.size)
        return np.where(self.used(self.size), values @ transform, 0)

    def with_edges(self, points: Points) -> "Mesh":
        """The mesh with more edges; each part of a cell keeps the cell's degree."""
        edges = np.union1d(self.edges, normalised(points))
        return Mesh(edges, self.degrees[self.cell_of(edges[:-1])])

    def split(self, cells: Indices | Mask, share: Floats | float = 0.5) -> "Mesh":
        """The mesh with the chosen cells cut at a `share` of their width."""
        return self.with_edges(stepped(self.edges[:-1][cells], share * self.widths[cells]))

    def with_widest_split(self) -> "Mesh":
        """The mesh to try after a failure, when nothing tells where it is too coarse."""
        return self.split(self.widths > self.widths.max() / 4)

    def graded(self, point: complex, side: int, depth: int, ratio: float) -> "Mesh":
        """The mesh with `depth` more cells, which shrink by `ratio` toward the edge at `point`.

        They are cut from the cell after the edge (`side` 1) or before it (-1).
        """
        edge = int(self.edges.searchsorted(point))
        width = self.widths[edge] if side > 0 else self.widths[edge - 1]
        return self.with_edges(stepped(point, side * width * ratio ** np.arange(1, depth + 1)))

    def cells(self, series: Values, integrations: int = 0) -> list[Cell]:
        """A series as Chebyshev cells; each of its `integrations` has raised the degrees by 1."""
        converted = series @ _legendre_to_chebyshev(series.shape[1])
        spans = zip(pairwise(self.edges.tolist()), converted, self.degrees, strict=True)
        return [
            Cell(start, stop, start, coeffs[: degree + integrations + 1])
            for (start, stop), coeffs, degree in spans
        ]


def legendre_table(y: Floats, size: int) -> Floats:
    """Points by degrees: NumPy's `legvander`, which for a few points takes six times as long."""
    return np.asarray(special.legendre_p_all(size - 1, y)[0].T)


def stepped(start: Points | complex, step: Floats | float) -> Points:
    """The points a `step` from `start`, as floats where there is room to round them."""
    point = normalised(start + 1j * step)
    roomy = np.abs(step) > _ROOM_TO_ROUND * np.spacing(np.abs(point.real))
    return np.asarray(np.where(roomy, point.real, point))


def stretched_edges(edges: Points, before: Floats, after: Floats) -> Points:
    """Points under the piecewise linear map that takes the knots `before` to those `after`."""
    segment = before[1:-1].searchsorted(edges, "right")
    ratio = (np.diff(after) / np.diff(before))[segment]
    # Each edge is measured from the nearer knot, which keeps the smallest cells exact.
    past, short = distance(edges, before[segment]), distance(edges, before[segment + 1])
    nearer = past < -short
    return stepped(
        after[np.where(nearer, segment, segment + 1)], np.where(nearer, past, short) * ratio
    )


@cache
def gauss_transform(size: int) -> tuple[Floats, Floats]:
    """Gauss points on (0, 1), and the matrix that takes a row of values there to a series."""
    nodes = gauss(size)[0]
    return nodes, np.linalg.inv(legendre.legvander(2 * nodes - 1, size - 1)).T


@cache
def _legendre_to_chebyshev(size: int) -> Floats:
    # Exactly triangular, so that a large constant leaves no rounding in a small slope.
    values = legendre.legvander(2 * chebyshev.nodes(size) - 1, size - 1).T
    return np.tril(chebyshev.coefficients(values))
