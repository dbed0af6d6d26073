"""Newton's method for the equations at collocation points.

The terms are affine in the coefficients z, so the equations are ``F(t, A z + b) = 0``.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy  # its submodules load when first used

from chebfrac._cells.arrays import EPS, Floats, Mask, Points
from chebfrac._discrete.newton import Iterate, Step, newton
from chebfrac.equations._constraints import Constraints
from chebfrac.equations._model import Model, Pointwise

ROUNDING = 16 * EPS  # of a term, for the sum of the sizes of its parts
_FAST = 1e-3  # while Newton's steps shrink by this factor, the Jacobian is kept


@dataclass
class Collocation:
    """The equations at `points`, of which the first `solved` are imposed and the rest checked.

    The coefficients are an array of unknowns by columns.
    """

    model: Model
    points: Points
    solved: int
    widths: Floats  # of the cells, which have equally many check points
    matrices: Floats  # terms by points by columns
    offsets: Floats  # terms by points
    least_sizes: Floats  # errors are judged against these, or the unknowns if they are larger
    horizon: float  # how far on an error in a derivative makes itself felt
    imposed: Mask | None = None  # which equations count at which solved points; by default all
    constraints: Constraints | None = None

    function: Pointwise = field(init=False)
    partials: Floats = field(init=False)  # the latest, as equations by terms by points
    _factors: tuple[Floats, Floats, Floats] = field(init=False)  # LU, pivots and row weights
    _trial: tuple[Floats, Floats, float] | None = None  # point, its correction, and contraction
    undefined_at: float | None = None  # where F was last found to be NaN or infinite

    def __post_init__(self) -> None:
        self.function = self.model.pointwise(self.points)
        self._count = len(self.least_sizes)
        self.sizes = self.least_sizes

    def solve(self, start: Floats, steps: int, halvings: int) -> Iterate:
        """Newton's method from `start`. Its merit is the length of the next step (Deuflhard)."""
        self._trial, self.sizes = None, self.least_sizes
        point, settled = newton(start, self._step, steps=steps, halvings=halvings)
        return Iterate(point, settled and bool(np.isfinite(point).all()))

    def is_linear(self, first: Floats, second: Floats) -> bool:
        """Whether two unrelated sets of coefficients give the same partials."""
        one, other = (
            self.function.linearised(self.values(z), self.sizes)[1] for z in (first, second)
        )
        given = self.constraints
        if given and not np.array_equal(given.jacobian(first), given.jacobian(second)):
            return False
        return bool(np.array_equal(one, other))

    def with_hidden(self, z: Floats) -> Floats:
        """The coefficients, with the hidden unknowns made to fit the others where they can be."""
        z, solved = z.copy(), slice(self.solved)
        for term in self.model.definitions:  # each is linear in its own term, with the factor 1
            residual = self.function(self.values(z))[term.unknown, solved]
            if np.isfinite(residual).all():
                matrix = self.matrices[self.model.terms.index(term), solved]
                z[term.unknown] -= scipy.linalg.lstsq(matrix, residual, lapack_driver="gelsy")[0]
        return z

    def size_of_terms(self, z: Floats, points: slice) -> Floats:
        """Equations by points: the sum of the absolute values of all that makes up a residual."""
        parts, sizes = np.abs(self.offsets[:, points]), np.abs(z)
        for k, owner in enumerate(self.model.owners):  # one by one, as they may be large
            parts[k] += np.abs(self.matrices[k, points]) @ sizes[owner]
        return np.asarray((np.abs(self.partials[:, :, points]) * parts).sum(axis=1))

    def _is_rounding(self, z: Floats, residual: Floats) -> bool:
        """Whether no other coefficients could be told to solve the equations better."""
        solved = slice(self.solved)
        excess = np.abs(residual[:, solved]) - ROUNDING * self.size_of_terms(z, solved)
        if self.constraints is not None:
            slack = ROUNDING * (np.abs(self.constraints.jacobian(z)) @ np.abs(z.ravel()))
            if not (np.abs(self.constraints.residual(z)) <= slack).all():
                return False
        return bool((self._rows(excess) <= 0).all())

    def note_undefined(self, residual: Floats) -> None:
        """Keep the first point at which the residual is not finite, if any."""
        finite = np.isfinite(residual).all(axis=0)
        self.undefined_at = None if finite.all() else self.points[finite.argmin()].real

    def values(self, z: Floats) -> Floats:
        """Terms by points."""
        return _times(self.matrices, z[self.model.owners]) + self.offsets

    def _step(self, z: Floats) -> Step | None:
        if self._trial is not None and self._trial[0] is z and self._trial[2] < _FAST:
            change = self._trial[1]
        else:
            values = self.values(z)
            self.sizes = np.maximum(self.least_sizes, np.abs(values[: self._count]).max(axis=1))
            residual, partials = self.function.linearised(values, self.sizes)
            self.partials = np.where(np.isfinite(partials), partials, 0)
            self.note_undefined(residual[:, : self.solved])
            if self.undefined_at is not None:
                return None
            self._factorise(z)
            change = self._correction(z, residual)
        length = self._length(change)
        if not np.isfinite(length):
            return None

        def merit(trial: Floats) -> float:
            residual = self.function(self.values(trial))
            correction = self._correction(trial, residual)
            following = self._length(correction)
            if following > _FAST * length and self._is_rounding(trial, residual):
                correction, following = np.zeros_like(correction), 0.0
            self._trial = trial, correction, following / length
            return following * following

        return Step(change, length, merit, length * length, -2 * length * length)

    def _length(self, change: Floats) -> float:
        """The largest relative move. Hidden unknowns follow the others, in units of their own."""
        shown = self.model.shown
        moved = _times(self.matrices[shown], change[shown])
        return float(np.abs(moved / self.sizes[shown, None]).max())

    def _factorise(self, z: Floats) -> None:
        count, rows = self._count, slice(self.solved)
        blocks = np.zeros((count, self.solved, count, self.matrices.shape[-1]))
        for k, owner in enumerate(self.model.owners):
            blocks[:, :, owner] += self.partials[:, k, rows, None] * self.matrices[k, rows]
        jacobian = self._rows(blocks.reshape(count, self.solved, -1))
        if self.constraints is not None:
            jacobian = np.vstack([jacobian, self.constraints.jacobian(z)])
        # Skeel's scaling, by the sizes that meet in a row: they span many decades on a graded mesh.
        typical = self.sizes / np.abs(self.matrices[:count]).max(axis=(1, 2))
        weights = 1 / (np.abs(jacobian) @ (np.abs(z) + typical[:, None]).ravel())
        jacobian *= weights[:, None]
        self._factors = *scipy.linalg.lapack.dgetrf(jacobian)[:2], weights

    def _rows(self, array: Floats) -> Floats:
        """An array of equations by solved points, as one row for each equation imposed."""
        if self.imposed is None:
            return array.reshape(-1, *array.shape[2:])
        return array[self.imposed]

    def _correction(self, z: Floats, residual: Floats) -> Floats:
        rows = self._rows(residual[:, : self.solved])
        if self.constraints is not None:
            rows = np.append(rows, self.constraints.residual(z))
        factors, pivots, weights = self._factors
        change: Floats = scipy.linalg.lapack.dgetrs(factors, pivots, -rows * weights)[0]
        return change.reshape(z.shape)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its own vector."""
    return (matrices @ vectors[:, :, None])[:, :, 0]
