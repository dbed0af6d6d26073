"""Newton's method for the equations at collocation points.

The terms are affine in the coefficients z, so the equations are ``F(t, A z + b) = 0``.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from math import frexp

import numpy as np
import scipy  # its submodules load when first used

from chebfrac._cells.arrays import Floats, Indices, Mask, Points, batches
from chebfrac._discrete.newton import ROUNDING, Iterate, Step, newton
from chebfrac.equations._drive.constraints import Constraints
from chebfrac.equations._drive.linear_systems import (
    Solver,
    by_decoupling,
    by_elimination,
    by_reflections,
)
from chebfrac.equations._model import MANY, Model, Pointwise

_ORDER_STEP = 1e-8  # for a difference in an order: the root of the rounding
_UNSOLVED = 1e-6  # factors that leave this share of a residual are not good enough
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
    columns: Sequence[slice] = ()  # of each unknown, those that are solved for; by default all
    # The matrix and the offset of a term whose order depends on the state, for given exponents.
    with_mu: Callable[[int, Floats], tuple[Floats, Floats]] | None = None

    function: Pointwise = field(init=False)
    partials: Floats = field(init=False)  # the latest, as equations by terms by points
    _solver: Solver = field(init=False)  # for the latest Jacobian
    _trial: tuple[Floats, Floats, float] | None = None  # point, its correction, and contraction
    undefined_at: float | None = None  # where F was last found to be NaN or infinite

    def __post_init__(self) -> None:
        self.function = self.model.pointwise(self.points)
        self._count = len(self.least_sizes)
        self.sizes = self.least_sizes
        self._columns = self.columns or [slice(0, self.matrices.shape[-1])] * self._count
        self.free = np.full((self._count, self.matrices.shape[-1]), not self.columns)
        for row, span in zip(self.free, self.columns, strict=False):
            row[span] = True
        self._active = slice(None) if self.imposed is None else self.imposed.any(axis=1)
        self._mu: dict[int, Floats] = {}  # for which each such term has its matrix now

    def solve(self, start: Floats, steps: int, halvings: int) -> Iterate:
        """Newton's method from `start`. Its merit is the length of the next step (Deuflhard)."""
        self._trial, self.sizes = None, self.least_sizes
        point, settled = newton(start, self._step, steps=steps, halvings=halvings)
        vars(self).pop("_solver", None)  # lets go of the factors, which may be large
        return Iterate(point, settled and bool(np.isfinite(point).all()))

    def is_linear(self, first: Floats, second: Floats) -> bool:
        """Whether two unrelated sets of coefficients give the same partials."""
        one, other = (
            self.function.linearised(self.values(z), self.sizes)[1] for z in (first, second)
        )
        given = self.constraints
        if given and not np.array_equal(given.jacobian(first), given.jacobian(second)):
            return False
        return bool(np.array_equal(one, other)) and not self.model.state_orders

    def with_hidden(self, z: Floats) -> Floats:
        """The coefficients, with the hidden unknowns made to fit the others where they can be."""
        z, solved = z.copy(), slice(self.solved)
        # Each is linear in its own term, with the factor 1.
        for term in self.model.definitions[len(self.model.parameters) :]:
            residual = self.function(self.values(z))[term.unknown, solved]
            if np.isfinite(residual).all():
                matrix = self.matrices[self.model.terms.index(term), solved]
                z[term.unknown] -= scipy.linalg.lstsq(matrix, residual, lapack_driver="gelsy")[0]
        return z

    def size_of_terms(self, z: Floats, points: slice) -> Floats:
        """Equations by points: the sum of the absolute values of all that makes up a residual."""
        parts, sizes = np.abs(self.offsets[:, points]), np.abs(z)[self.model.owners]
        matrices = self.matrices[:, points]
        for rows in batches(parts.shape[1], sizes.size):
            parts[:, rows] += _times(np.abs(matrices[:, rows]), sizes)
        return self.weighed(parts, points)

    def weighed(self, sizes: Floats, points: slice) -> Floats:
        """Equations by points: the sum of the terms' `sizes`, each times its absolute partial."""
        return np.asarray((np.abs(self.partials[:, :, points]) * sizes).sum(axis=-2))

    def highest_orders(self, orders: Floats, points: slice) -> Floats:
        """Equations by points: the highest of the `orders` among the terms that act, or 1."""
        acting = (self.partials[:, :, points] != 0) & self.model.reaching_t[:, None]
        return np.asarray(np.where(acting, orders, 1).max(axis=1, initial=1))

    def acting_terms(self) -> Indices:
        """Those on which any equation depends."""
        return np.flatnonzero(self.partials.any(axis=(0, 2)))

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
        values = _times(self.matrices, z[self.model.owners]) + self.offsets
        for k, source, operator in self.model.state_orders:
            assert self.with_mu is not None
            if not np.array_equal(mu := operator.mu(values[source]), self._mu.get(k, ())):
                self._mu[k], (self.matrices[k], self.offsets[k]) = mu, self.with_mu(k, mu)
                values[k] = self.matrices[k] @ z[self.model.owners[k]] + self.offsets[k]
        return values

    def linearise(self, z: Floats) -> Floats:
        """The residual at z, after setting the `sizes` and the `partials` for it."""
        values = self.values(z)
        self.sizes = np.maximum(self.least_sizes, np.abs(values[: self._count]).max(axis=1))
        residual, partials = self.function.linearised(values, self.sizes)
        self.partials = np.where(np.isfinite(partials), partials, 0)
        for k, source, operator in self.model.state_orders:  # such a term moves with its order too
            assert self.with_mu is not None
            step = np.where(values[source] < np.mean(operator.range), _ORDER_STEP, -_ORDER_STEP)
            matrix, offset = self.with_mu(k, operator.mu(values[source] + step))
            slope = (matrix @ z[self.model.owners[k]] + offset - values[k]) / step
            self.partials[:, source] += self.partials[:, k] * slope
        return residual

    def _step(self, z: Floats) -> Step | None:
        if self._trial is not None and self._trial[0] is z and self._trial[2] < _FAST:
            change = self._trial[1]
        else:
            residual = self.linearise(z)
            self.note_undefined(residual[:, : self.solved])
            if self.undefined_at is not None:
                return None
            self._factorise(z, residual)
            change = self._correction(z, residual)
        length = self._length(change)
        if not np.isfinite(length):
            return None

        def merit(trial: Floats) -> float:
            values = self.values(trial)
            for _, source, operator in self.model.state_orders if self.model.parameters else ():
                if (
                    np.abs(values[source].clip(*operator.range) - values[source]).max()
                    > _ORDER_STEP
                ):
                    return np.inf  # out there a parameter has no effect, and would be lost
            residual = self.function(values)
            correction = self._correction(trial, residual)
            following = self._length(correction)
            if following > _FAST * length and self._is_rounding(trial, residual):
                correction, following = np.zeros_like(correction), 0.0
            self._trial = trial, correction, following / length
            return following * following

        return Step(change, length, merit, length * length, -2 * length * length)

    def _length(self, change: Floats) -> float:
        """The largest relative move. Hidden unknowns follow the others, in units of their own."""
        stated = slice(self.model.shown.stop + len(self.model.parameters))
        moved = _times(self.matrices[stated], change[stated])
        return float(np.abs(moved / self.sizes[stated, None]).max())

    def matrix_of(self, partials: Floats) -> Floats:
        """The equations imposed by the `free` coefficients, for these `partials` by the terms."""
        rows, active = slice(self.solved), self._active
        if self.imposed is None and self.model.has_two_terms_each:  # one product does it all
            n, q = self._count, self.solved
            weights = partials[:, :, rows].reshape(n, 2, n, q).transpose(3, 2, 0, 1)
            matrices = self.matrices[:, rows].reshape(2, n, q, -1).transpose(2, 1, 0, 3)
            return np.asarray((weights @ matrices).transpose(2, 0, 1, 3).reshape(n * q, -1))
        edges = [0, *accumulate(span.stop - span.start for span in self._columns)]
        weights = partials[active, :, rows, None]
        blocks = np.zeros((len(weights), self.solved, edges[-1]), weights.dtype)
        for part in batches(self.solved, blocks[:, 0].size):
            for k, owner in enumerate(self.model.owners.tolist()):
                matrix = self.matrices[k, part, self._columns[owner]]
                blocks[:, part, edges[owner] : edges[owner + 1]] += weights[:, k, part] * matrix
        if self.imposed is None:
            return blocks.reshape(-1, edges[-1])
        return blocks[self.imposed[active]]

    def jacobian(self, z: Floats) -> Floats:
        """That of the equations and then the conditions, with the latest `partials`."""
        jacobian = self.matrix_of(self.partials)
        if self.constraints is None:
            return jacobian
        return np.vstack([jacobian, self.constraints.jacobian(z)[:, self.free.ravel()]])

    def typical(self, z: Floats) -> Floats:
        """The size to expect of each `free` coefficient, which spans decades on a graded mesh."""
        own = self.matrices[: self._count]
        least = self.sizes / np.maximum(own.max(axis=(1, 2)), -own.min(axis=(1, 2)))
        return np.asarray((np.abs(z) + least[:, None])[self.free])

    def misses(self, z: Floats, residual: Floats) -> Floats:
        """The `residual` of each equation imposed, and then that of each condition."""
        rows = self._rows(residual[:, : self.solved])
        return rows if self.constraints is None else np.append(rows, self.constraints.residual(z))

    def _factorise(self, z: Floats, residual: Floats) -> None:
        n, rows = self._count, slice(self.solved)
        many_in_a_march = n >= MANY and self.imposed is None
        if many_in_a_march and self.model.has_two_terms_each:
            partials = self.partials[:, :, rows].reshape(n, 2, n, -1)
            matrices = self.matrices[:, rows].reshape(2, n, self.solved, -1)
            dense = partial(self._dense_solver, z, residual)
            self._solver = by_decoupling(partials, matrices, self.sizes, dense)
        else:
            self._solver = self._dense_solver(z, residual)

    def _dense_solver(self, z: Floats, residual: Floats) -> Solver:
        jacobian, typical = self.jacobian(z), self.typical(z)
        if len(self.widths) == 1:  # in a very narrow cell, the products below would overflow
            typical = np.ldexp(typical, -frexp(typical.max())[1] // 2)
        weights = 1 / (np.abs(jacobian) @ typical)  # Skeel's scaling
        jacobian *= weights[:, None]
        solver = by_elimination(jacobian, backwards=len(self.widths) > 1)
        if len(self.widths) > 1:
            # On a deeply graded mesh, partial pivoting can still let the factors grow.
            tried = weights * self.misses(z, residual)
            left_over = np.abs(jacobian @ solver(tried) - tried).max()
            if left_over > ROUNDING + _UNSOLVED * np.abs(tried).max():
                solver = by_reflections(jacobian)
        return lambda right: solver(weights * right)

    def _rows(self, array: Floats) -> Floats:
        """An array of equations by solved points, as one entry for each equation imposed."""
        return array.ravel() if self.imposed is None else array[self.imposed]

    def _correction(self, z: Floats, residual: Floats) -> Floats:
        change = np.zeros(z.shape)
        change[self.free] = self._solver(-self.misses(z, residual))
        if self.imposed is None and self._count > 1:  # in a march
            # Pivoting leaks the others' rounding into unknowns whose rest may be unstable.
            change[self._exactly_solved(residual)] = 0
        return change

    def _exactly_solved(self, residual: Floats) -> Mask:
        """The unknowns of a subsystem that is met exactly, and depends on no other unknown."""
        met = np.asarray(~residual[:, : self.solved].any(axis=1))
        if not met.any():
            return met
        owned = self.model.owners[:, None] == np.arange(self._count)
        uses = self.partials.any(axis=-1) @ owned  # equations by unknowns
        equations, unknowns = scipy.optimize.linear_sum_assignment(uses, maximize=True)
        exact = np.zeros(self._count, bool)
        exact[unknowns] = met[equations] & uses[equations, unknowns]
        while (stirred := exact[unknowns] & (uses[equations] @ ~exact)).any():
            exact[unknowns[stirred]] = False
        return exact


def _times(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its own vector."""
    return (matrices @ vectors[:, :, None])[:, :, 0]
