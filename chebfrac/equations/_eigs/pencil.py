"""The eigenvalues of ``A y = value * B y`` on one mesh.

A is the Jacobian of the equations and their conditions, as for solving all at once, and B
multiplies by the weight. With a shift s, ``T = B (A - s B)**-1`` takes values at the collocation
points to others, and is well scaled however the mesh is graded. Its largest eigenvalues are
``1 / (value - s)`` for the values nearest s, and the conditions' infinite ones become zeros.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats, Mask, Values
from chebfrac._discrete.mesh import Mesh
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Node
from chebfrac.equations._check.growth import FROZEN_AT
from chebfrac.equations._complex import joined, split
from chebfrac.equations._drive.all_at_once import System
from chebfrac.equations._drive.defect import Residuals
from chebfrac.equations._eigs.waves import too_coarse
from chebfrac.equations._model import Adjusted, Approximation, Model, size_of

_DENSE = 300  # up to this size, or 4 times the number wanted, all eigenvalues are computed
_ARNOLDI_RESTARTS = 100  # a few suffice, unless the eigenvalues cluster
# A shift this near to a value, for the distance of the farthest, costs the others many digits.
_TOO_NEAR, _ASIDE = 1e-5, 1.37e-3
_SOLVE_PASSES = 2  # of a mode's linear solve, which then leaves only rounding in the smallest cells
_MOST_SHIFTS = 4  # that are tried


class Mass(NamedTuple):
    """The eigenvalue multiplies ``weight * unknown`` in this equation; the parts are not split."""

    equation: int
    unknown: int
    weight: Node


class Modes(NamedTuple):
    """Eigenvalues, and their coefficients as modes by unknowns by columns; both may be complex."""

    values: Values
    z: Values

    def only(self, chosen: Any) -> "Modes":
        """Some of them."""
        return Modes(self.values[chosen], self.z[chosen])


class Pencil:
    """The two matrices on a mesh. An `earlier` function tells the sizes of the coefficients."""

    def __init__(
        self, model: Model, masses: Sequence[Mass], mesh: Mesh, earlier: Approximation | None
    ) -> None:
        self.model, self.mesh, self._step = model, mesh, 1 + model.paired
        # Cells by degrees: from the terms of `series` to Legendre coefficients.
        self.unscaled = np.sqrt(
            (2 * np.arange(mesh.size + max(model.highest)) + 1) / mesh.widths[:, None]
        )
        self.system = System(model, mesh, np.ones(len(model.highest)))
        self._equations = equations = self.system.equations
        zero = np.zeros(self.system.shape)
        equations.linearise(zero)
        self._masses = [(m, m.weight.pieces(equations.points)[0]) for m in masses]
        partials = np.zeros(equations.partials.shape, np.result_type(*(w for _, w in self._masses)))
        for mass, weight in self._masses:
            partials[self._step * mass.equation, self._step * mass.unknown] = weight
        A, B = equations.jacobian(zero), equations.matrix_of(partials)
        B = np.pad(B, [(0, len(A) - len(B)), (0, 0)])
        self._free = equations.free[:: self._step]
        self._typical = equations.typical(zero if earlier is None else self.system.start(earlier))
        if model.paired:
            A, B = self._as_complex(A, B)
        self._A, self._B = A, B
        self.is_real = not (np.iscomplexobj(A) or np.iscomplexobj(B))

    def _as_complex(self, A: Floats, B: Values) -> tuple[Values, Values]:
        """The matrices on complex coefficients, from those on their parts."""
        assert self._equations.imposed is not None
        of_rows = np.nonzero(self._equations.imposed)[0]
        imaginary = np.append(of_rows, np.arange(len(A) - len(of_rows))) % 2 == 1
        real = np.nonzero(self._equations.free)[0] % 2 == 0
        on_real, on_imaginary = (
            A[~imaginary][:, k] + 1j * A[imaginary][:, k] for k in (real, ~real)
        )
        if not np.allclose(1j * on_real, on_imaginary, 1e-12, 1e-14 * np.abs(on_real).max(axis=0)):
            raise ChebfracError(
                "operator is not linear: it takes the conjugate, real part or imaginary part of y"
            )
        self._typical = np.maximum(self._typical[real], self._typical[~real])
        return on_real, B[~imaginary][:, real]

    def nearest(self, sigma: complex, count: int) -> Modes:
        """About `count` modes nearest to `sigma`, nearest first; for infinity, the largest."""
        if sigma == np.inf:
            return self._largest(self._B, self._A, count)
        shift = sigma
        for _ in range(_MOST_SHIFTS):
            inverses, z = self._largest(self._A - shift * self._B, self._B, count)
            found = Modes(shift + 1 / inverses, z).only(inverses != 0)
            gaps = np.abs(found.values - shift)
            if gaps.size and gaps.min() >= _TOO_NEAR * gaps.max():
                break
            # Next to a singular matrix the other values are noise, so the domain gives the unit.
            unit = abs(sigma) + self.model.length ** -max(self.model.highest)
            sound = gaps.size and gaps.min() >= _TOO_NEAR**2 * gaps.max()
            shift += _ASIDE * (gaps.max() if sound else unit)
        return found.only(np.abs(found.values - sigma).argsort(kind="stable"))

    def _largest(self, inverted: Values, applied: Values, count: int) -> Modes:
        """The largest eigenvalues of ``applied @ inverse(inverted)``; none if that fails."""
        weights = 1 / (np.abs(inverted) @ self._typical)  # Skeel's scaling
        getrf, getrs = scipy.linalg.get_lapack_funcs(("getrf", "getrs"), (inverted,))
        factors, pivots, singular = getrf(weights[:, None] * inverted)
        rows = np.flatnonzero(applied.any(axis=1))
        applied, size = applied[rows], len(rows)

        def solved(v: Values, refinements: int = 0) -> Values:
            if np.iscomplexobj(v) and not np.iscomplexobj(factors):
                return solved(v.real, refinements) + 1j * solved(v.imag, refinements)
            right = np.zeros((len(weights), v.size // size), factors.dtype)
            right[rows] = v.reshape(size, -1)
            x = getrs(factors, pivots, weights[:, None] * right)[0]
            for _ in range(refinements):
                x += getrs(factors, pivots, weights[:, None] * (right - inverted @ x))[0]
            return np.asarray(x)

        if singular or not size or not np.isfinite(factors).all():
            return Modes(np.empty(0), np.empty((0, *self._free.shape)))
        if size <= max(_DENSE, 4 * count):
            values, vectors = scipy.linalg.eig(applied @ solved(np.eye(size)))
        else:
            kind = np.result_type(applied, factors)
            T = scipy.sparse.linalg.LinearOperator(
                (size, size), lambda v: applied @ solved(v), dtype=kind
            )
            start = np.random.default_rng(0).standard_normal(size)
            try:
                values, vectors = scipy.sparse.linalg.eigs(
                    T, count, v0=start, maxiter=_ARNOLDI_RESTARTS
                )
            except scipy.sparse.linalg.ArpackNoConvergence:
                values, vectors = scipy.linalg.eig(applied @ solved(np.eye(size)))
        chosen = np.argsort(-np.abs(values), kind="stable")[:count]
        z = np.zeros((len(chosen), *self._free.shape), complex)
        z[:, self._free] = solved(vectors[:, chosen], _SOLVE_PASSES).T
        return Modes(values[chosen], z)

    def too_coarse(self, sigma: complex, radius: float) -> Mask:
        """The cells that could hide a mode within `radius` of `sigma`."""
        points, count = self.mesh.points(FROZEN_AT).ravel(), len(self._free)
        weights = np.zeros((len(points), count, count), complex)
        for (row, unknown, weight), _ in self._masses:
            weights[:, row, unknown] = weight.pieces(points)[0]
        return too_coarse(self.model, self.mesh, weights, sigma, radius)

    def series(self, z: Values) -> Values:
        """Modes by the user's unknowns by cells by degrees, scaled so that squares add to norms."""
        size = self.unscaled.shape[1]
        spaces = self.system.spaces[self.model.shown][:: self._step]
        series = np.zeros((len(z), len(spaces), len(self.mesh), size), complex)
        for k, space in enumerate(spaces):
            basis = space.basis[0]
            own = z[:, k, : basis.shape[-1]]
            parts = [np.tensordot(part, basis, (1, 2)) for part in (own.real, own.imag)]
            series[:, k, :, : basis.shape[1]] = parts[0] + 1j * parts[1]
        return np.asarray(series / self.unscaled)

    def approximation(self, z: Values) -> Approximation:
        """The unknowns with these coefficients; for a real model, their real part."""
        series = self.system.series(split(z) if self.model.paired else z.real)
        return Approximation(self.mesh, series, 0.0, 0.0, outermost=self.system.outermost)

    def checked(self, modes: Modes) -> tuple[Approximation, Floats]:
        """One combination of the modes, and the error in each cell that its residual implies.

        It solves the equation whose forcing is the same combination of the modes' right sides. With
        unrelated weights, the error of any one mode shows.
        """
        equations, step = self._equations, self._step
        norms = np.linalg.norm(self.series(modes.z).reshape(len(modes.z), -1), axis=1)
        weights = np.exp(1j * np.sqrt(np.arange(len(norms)) * 7.3)) / norms
        z, times_values = (np.tensordot(w, modes.z, 1) for w in (weights, weights * modes.values))
        curve = self.approximation(z)
        forcing = np.zeros((len(z), len(equations.points)), complex)
        for (row, unknown, _), weight in self._masses:
            parts = equations.matrices[step * unknown] @ split(times_values[[unknown]]).T
            forcing[row] = weight * joined(parts.T)[0]

        loaded = replace(equations, least_sizes=self.model.pooled(curve.sizes) + 1e-300)
        loaded.function = Adjusted(
            equations.function, 1.0, split(forcing) if step > 1 else forcing.real
        )
        loaded.partials = np.abs(equations.partials)
        loaded.sizes[self.model.shown] = max(size_of(s[0]) for s in curve.series[self.model.shown])
        for (row, unknown, _), weight in self._masses:
            for k in range(step):
                loaded.partials[step * row + k, step * unknown + k] += np.abs(
                    weight * np.abs(modes.values).min()
                )
        defect = Residuals(loaded, split(z) if step > 1 else z.real).defect()
        errors = np.zeros(len(self.mesh))
        np.maximum.at(errors, self.system.checked_cells, defect.excess)
        return curve._replace(
            defect=float(errors.max()), rounding=float(defect.rounding.max())
        ), errors
