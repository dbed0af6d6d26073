"""The Hessian of J in the tangent space of the constraints, scaled and factorised."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from chebfrac._cells.arrays import EPS, Floats

FLAT = 1e-8  # less curvature, for the size of its terms, may be the error of the second partials
VANISHED = 1e-13  # a component this far below the others, or its start, is rounding
_FLAT_SHIFTS = (1e-14, 1e-11, 1e-8)  # of a unit diagonal: enough for a flat direction, and no more
_INVERSE_ITERATIONS = 3  # enough where one direction is far softer, which is when it matters


class Hessian(NamedTuple):
    """The Hessian in the constraints' tangent space, for ``y = scale * z``."""

    scale: Floats
    normals: Floats  # orthonormal rows across that space, along which the matrix is the identity
    matrix: Floats
    factors: tuple[Floats, bool] | None  # Cholesky's; None if a direction curves down
    soft: Floats  # orthonormal rows: the directions that are flat or curve down

    def tangent(self, y: Floats) -> Floats:
        """The part of y that keeps the constraints."""
        return np.asarray(y - self.normals.T @ (self.normals @ y))

    def softest(self) -> tuple[Floats, float]:
        """The z along which J curves least, and that curvature, by inverse iteration."""
        y = self.tangent(np.cos(np.arange(len(self.scale))))
        for _ in range(0 if self.factors is None else _INVERSE_ITERATIONS):
            y = self.tangent(scipy.linalg.cho_solve(self.factors, y))
            y /= np.linalg.norm(y) or 1.0
        return y / self.scale, float(y @ self.matrix @ y)


def factorised(hessian: Floats, terms: Floats, rows: Floats, norms: Floats) -> Hessian:
    """From the matrix, its diagonal's `terms`, the constraints' `rows` and the `norms`."""
    # The terms of the diagonal are scaled to 1, except where they are far below the norm of their
    # direction. Scaling the diagonal itself would blow up what is left when they cancel.
    stiffness = np.sqrt(terms) / norms
    scale = norms * np.maximum(stiffness, 1e-4 * stiffness.max() or 1e-8)
    matrix, normals = hessian / scale / scale[:, None], _orthonormal(rows / scale)
    if len(normals):
        mixed = normals @ matrix
        mixed -= (mixed @ normals.T + np.eye(len(normals))) @ normals / 2
        matrix -= normals.T @ mixed + mixed.T @ normals
    factors, soft = None, np.empty((0, len(matrix)))
    for shift in _FLAT_SHIFTS:
        with suppress(scipy.linalg.LinAlgError):
            factors = scipy.linalg.cho_factor(matrix + shift * np.eye(len(matrix)))
            break
    # LAPACK's estimate of the least curvature spares most problems the eigenvectors.
    if factors is None or scipy.linalg.lapack.dpocon(factors[0], 1.0)[0] < 2 * FLAT:
        curvatures, vectors = np.linalg.eigh(matrix)
        soft = vectors.T[curvatures < FLAT]
        soft[np.abs(soft) < VANISHED] = 0  # under a steep weight, that rounding would swamp x
    return Hessian(scale, normals, matrix, factors, soft)


def _orthonormal(rows: Floats) -> Floats:
    """Rows with the same span, made from their combinations so that tiny entries stay exact."""
    units = rows[rows.any(axis=1)]
    units = units / np.linalg.norm(units, axis=1)[:, None]
    squares, vectors = np.linalg.eigh(units @ units.T)
    independent = squares > 1e3 * EPS
    return np.asarray((vectors[:, independent] / np.sqrt(squares[independent])).T @ units)
