"""One cell of ``D y = fun(t, y)`` with many unknowns.

The partials at every point would be a dense array of n**2 numbers for each, and finding them would
take most of the time. So the Jacobian of `fun` is taken at the middle of the cell alone, and may be
sparse. Newton's method then converges only linearly, as in Hairer and Wanner's RADAU5 (Solving
Ordinary Differential Equations II, section IV.8). Where it is slow, the cell is too wide.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from chebfrac._cells.arrays import EPS, Floats, Indices, Mask
from chebfrac._discrete.newton import Iterate
from chebfrac.equations._drive.collocation import Collocation
from chebfrac.equations._drive.linear_systems import (
    Decoupling,
    Shifted,
    Solver,
    by_sparse_elimination,
)
from chebfrac.equations._read.right_side import RightSideAt

_JACOBIANS = 2  # the second is taken where the steps with the first have led
_MOST_SWEEPS = 40  # with each Jacobian: enough for twelve digits at the slowest rate
_SLOWEST_RATE = 0.5  # by which the steps must shrink; otherwise two narrower cells are quicker
_LEFT_OVER = 4 * EPS  # of the unknowns: what the remaining steps may add up to
# A step is rounding if it is under 1e-9 of the unknowns, and yet over 0.8 of the step before it.
_SMALL_STEP, _STAGNANT = 1e-9, 0.8


@dataclass(kw_only=True)
class LargeCell(Collocation):
    """The equations on one cell of a model that `is_large`."""

    decoupling: Decoupling
    function: RightSideAt = field(init=False)
    slopes: Any = field(init=False)  # the Jacobian of `fun`, dense or sparse

    def solve(self, start: Floats, steps: int, halvings: int) -> Iterate:
        """Newton's method with a frozen Jacobian, and so with limits of its own on the steps."""
        found = Iterate(start, False)
        for _ in range(_JACOBIANS):
            y = self.values(found.point)[: self._count]
            self.sizes = np.maximum(self.least_sizes, np.abs(y).max(axis=1))
            self.slopes = self.function.jacobian(self.solved // 2, y, self.sizes)
            self._absolute, self._shifted = abs(self.slopes), Shifted(-self.slopes)
            found = self._swept(found.point)
            if found.settled or self.undefined_at is not None:
                break
        return found

    def values(self, z: Floats) -> Floats:
        """Terms by points, from one product for each group of terms that share their matrix."""
        if self.model.crossings:
            return super().values(z)
        values = self.offsets.copy()
        for members in self.model.alike:
            values[members] += z[self.model.owners[members]] @ self.matrices[members[0]].T
        return values

    def _swept(self, z: Floats) -> Iterate:
        solver, values, before = self._frozen_solver(), self.values(z), np.inf
        for sweep in range(_MOST_SWEEPS):
            residual = self.function(values)[:, : self.solved]
            self.note_undefined(residual)
            if self.undefined_at is not None:
                break
            change = solver(-residual)
            change[self._exactly_solved(residual)] = 0
            moved = self.values(z + change)
            length = float((np.abs(moved - values)[: self._count].max(axis=1) / self.sizes).max())
            rate = length / before
            if length < _SMALL_STEP:
                if rate > _STAGNANT or length * (rate if sweep else 1) <= _LEFT_OVER:
                    return Iterate(z + change, True)
            elif not rate <= _SLOWEST_RATE:
                break
            z, values, before = z + change, moved, length
        return Iterate(z, False)

    def _frozen_solver(self) -> Solver:
        Y, own = self.matrices[: self._count, : self.solved], self.function.terms
        D = self.matrices[own, : self.solved]
        if not np.isfinite(D[0]).all():
            return lambda right: right * np.nan
        if len(self.model.alike) == 2:
            return self.decoupling.solver(Y[0], D[0], self._shifted.solver)
        # The unknowns differ in their orders, so nothing decouples.
        n, sparse = self._count, scipy.sparse
        on_values, on_derivatives = (
            sparse.bsr_array((M, np.arange(n), np.arange(n + 1))) for M in (Y, D)
        )
        coupling = sparse.kron(self.slopes, sparse.eye_array(self.solved), "csr")
        solver = by_sparse_elimination(on_derivatives - coupling @ on_values)
        return lambda right: solver(right.ravel()).reshape(n, -1)

    def _exactly_solved(self, residual: Floats) -> Mask:
        exact = np.asarray(~residual.any(axis=1))
        while exact.any() and (stirred := exact & (self._absolute @ ~exact > 0)).any():
            exact &= ~stirred
        return exact

    def smooth_error(self, residual: Floats, noise: Floats, waves: float) -> tuple[Floats, Floats]:
        """At each check point, the relative error of the slow modes, and what `noise` explains.

        An equation's own stiffness says too little of them: in diffusion, it overstates that of the
        smoothest mode n**2 times. So the linearised system is solved, for an error that has so many
        half `waves` in the cell. The noise gets signs without a pattern, as rounding has.
        """
        t, signs = self.points[self.solved : self.solved + 1].real, _signs(*noise.shape)
        orders = self.model.orders_at(t, np.zeros((1, 1)))[self.function.terms, 0]
        solver = self._shifted.solver((waves / self.widths[0]) ** orders)
        errors = np.abs(solver(np.hstack([residual, noise * signs]))) / self.sizes[:, None]
        of_residual, of_noise = errors.max(axis=0).reshape(2, -1)
        return of_residual, np.full(len(of_noise), of_noise.max())

    def weighed(self, sizes: Floats, points: slice) -> Floats:
        """The size of each derivative, plus those of the unknowns times the absolute Jacobian."""
        return np.asarray(sizes[self.function.terms] + self._absolute @ sizes[: self._count])

    def highest_orders(self, orders: Floats, points: slice) -> Floats:
        """That of each equation's own derivative, and at least 1."""
        return np.maximum(orders[self.function.terms], 1)

    def acting_terms(self) -> Indices:
        """The derivatives."""
        return self.function.terms


@lru_cache(maxsize=4)
def _signs(*shape: int) -> Floats:
    return np.random.default_rng(0).choice([-1.0, 1.0], shape)
