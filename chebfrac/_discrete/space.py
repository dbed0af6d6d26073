"""The functions that the solvers search among, and the way from their coefficients to a node."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from chebfrac._cells.arrays import Floats, Points, Values, batches, cached
from chebfrac._cells.points import merged
from chebfrac._discrete.integrals import antiderivative, on_antiderivative
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.operators import Operator
from chebfrac._expressions.node import Leaf


@dataclass(frozen=True, eq=False)
class Space:
    """The functions whose derivative number `count` is a series on the `mesh`.

    The *coefficients* of one are those of that series, in the order of ``mesh.used``, and then the
    values of the function and its lower derivatives at the edge `origin`.
    """

    mesh: Mesh
    count: int
    origin: int = 0

    @cached
    def basis(self) -> list[Floats]:
        """For the function and each derivative, cells by degrees by coefficients."""
        used, terms = self.mesh.used(self.mesh.size + self.count), self.mesh.terms
        maps: list[Floats] = [np.zeros((*used.shape, terms + self.count))]
        maps[0][used, np.arange(terms)] = 1
        for k in reversed(range(self.count)):
            maps.insert(0, antiderivative(self.mesh, maps[0], self.origin))
            maps[0][:, 0, terms + k] = 1
        return maps

    def fill(self, matrix: Floats, operator: Operator, derivative: int, points: Points) -> None:
        """Write an operator on a derivative of each `basis` function into a row for each point.

        The integrations are moved onto the operator's weights, so the basis is never formed.
        """
        mesh, size = self.mesh, self.mesh.size + self.count - derivative
        used = np.flatnonzero(mesh.used(size))
        for rows in batches(len(points), len(mesh) * size):
            weights = operator.weights(mesh, points[rows], size)
            for k in range(derivative, self.count):
                matrix[rows, len(used) + k] = weights[:, :, 0].sum(axis=1)
                weights = on_antiderivative(mesh, weights, self.origin)
            matrix[rows, : len(used)] = weights.reshape(len(weights), -1).take(used, axis=1)

    def coefficients(self, highest: Callable[[Points], Floats], at_origin: ArrayLike) -> Floats:
        """Those of the function with that highest derivative, and those lower ones."""
        return np.append(self.mesh.project(highest)[self.mesh.used(self.mesh.size)], at_origin)

    def series(self, coefficients: Floats) -> Floats:
        """Derivatives by cells by degrees, from the function to its highest derivative."""
        used = self.mesh.used(self.mesh.size + self.count)
        result, first = np.zeros((self.count + 1, *used.shape)), len(coefficients) - self.count
        result[-1][used] = coefficients[:first]
        for k in reversed(range(self.count)):
            result[k] = antiderivative(self.mesh, result[k + 1], self.origin)
            result[k, :, 0] += coefficients[first + k]
            # Where the function falls to 0, the rounding of that sum would pass for a jump.
            steps, origin = steps_of(result[k]), self.origin
            result[k, origin + 1 :, 0] -= steps[origin:].cumsum()
            result[k, :origin, 0] += np.flip(np.flip(steps[:origin]).cumsum())
        return result


def node_of(mesh: Mesh, series: Values, count: int) -> Leaf:
    """The function with a `series` that was integrated `count` times, broken at its edges."""
    floats = mesh.edges.real[mesh.edges.imag == 0]
    return Leaf(mesh.cells(series, count), merged(floats[0], floats[-1], floats))


def closed(series: Values, error: float) -> Values:
    """The cells, tilted to meet where the step between them is within the `error`."""
    steps, tilted = steps_of(series), series.copy()
    tilted[1:, :2] -= np.outer(np.where(np.abs(steps) > 2 * error, 0, steps), [0.5, -0.5])
    return tilted


def steps_of(series: Values) -> Values:
    """The jump at each inner edge."""
    starts, stops = series @ (-1.0) ** np.arange(series.shape[1]), series.sum(axis=1)
    return np.asarray(starts[1:] - stops[:-1])
