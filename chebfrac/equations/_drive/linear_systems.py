"""Solvers for the linear system of a Newton step. Each is made once, for many right sides."""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats

Solver = Callable[[Floats], Floats]

_SWEEPS, _CONTRACTS = 30, 0.5  # with slower progress, elimination is quicker
_ENOUGH = 1e-7  # of a correction; the partials have no more digits


def by_elimination(matrix: Floats, backwards: bool) -> Solver:
    """LU with partial pivoting; if `backwards`, from the last column to the first.

    On a mesh, the last are the constants of integration. Left to the end, their dense columns would
    double with every few graded cells (Wright, SIAM J. Sci. Comput. 14, 1993). In one cell, going
    forwards keeps a chain's rounding out of its later unknowns, which may start far smaller.
    """
    order = slice(None, None, -1 if backwards else 1)
    factors, pivots, _ = scipy.linalg.lapack.dgetrf(matrix[:, order])
    return lambda right: scipy.linalg.lapack.dgetrs(factors, pivots, right)[0][order]


def by_reflections(matrix: Floats) -> Solver:
    """Householder's QR, which is stable for any matrix and takes three times as long."""
    lapack = scipy.linalg.lapack
    factors, scales = lapack.dgeqrf(matrix, int(lapack.dgeqrf_lwork(*matrix.shape)[0]))[:2]

    def solver(right: Floats) -> Floats:
        turned = lapack.dormqr("L", "T", factors, scales, right[:, None], 1)[0]
        solution, singular = lapack.dtrtrs(factors, turned)
        return np.asarray(solution[:, 0] * (np.nan if singular else 1))

    return solver


def by_decoupling(
    partials: Floats, matrices: Floats, sizes: Floats, otherwise: Callable[[], Solver]
) -> Solver:
    """For n unknowns with two terms each, in one cell of q points: q n**3 work, for (q n)**3.

    `partials` are equations by the two terms by unknowns by points, and `matrices` the two terms by
    unknowns by points by columns. With the first averaged over the points and the second over the
    unknowns, the Jacobian is a sum of two Kronecker products. A Schur form of the pair of matrices
    splits that into q systems of size n (Butcher, BIT 16, 1976). Sweeps on the true residual remove
    the error of averaging; if they do not, the solver is the one that `otherwise` makes.
    """
    fallback, n = cache(otherwise), len(partials)
    frozen, pair = partials.mean(axis=-1).swapaxes(0, 1), matrices.mean(axis=1)
    if not np.isfinite(pair).all():
        return fallback()
    first, second, left, back = scipy.linalg.qz(*pair, output="complex")
    triangles, lapack = np.array([first, second]), scipy.linalg.lapack
    blocks = np.tensordot(np.einsum("kii->ik", triangles), frozen, 1)
    factors = [lapack.zgetrf(block)[:2] for block in blocks]
    side_by_side = np.hstack(frozen) + 0j

    def averaged(right: Floats) -> Floats:
        turned, found = left.conj().T @ right.T, np.zeros((len(factors), n), complex)
        for i in reversed(range(len(factors))):
            known = side_by_side @ (triangles[:, i] @ found).ravel()
            found[i] = lapack.zgetrs(*factors[i], turned[i] - known)[0]
        return np.asarray((back @ found).real.T)

    def solver(right: Floats) -> Floats:
        change, left_over, lengths = np.zeros((n, len(factors))), right.reshape(n, -1), []
        for _ in range(0 if fallback.cache_info().currsize else _SWEEPS):
            step = averaged(left_over)
            moved = (matrices @ step[:, :, None])[..., 0]
            change = change + step
            left_over = left_over - np.einsum("ekup,kup->ep", partials, moved)
            lengths.append(np.abs(moved[0] / sizes[:, None]).max())
            if lengths[-1] <= _ENOUGH * lengths[0]:
                return change.ravel()
            if not lengths[-1] <= _CONTRACTS ** (len(lengths) - 2) * lengths[0]:
                break
        return fallback()(right)

    return solver
