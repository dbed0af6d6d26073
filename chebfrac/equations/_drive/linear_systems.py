"""Solvers for the linear system of a Newton step. Each is made once, for many right sides."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats, Values

Solver = Callable[[Values], Values]

_SWEEPS, _CONTRACTS = 30, 0.5  # with slower progress, elimination is quicker
_SAME_FORM = 1e-11  # matrices that differ by less, for their size, differ by rounding
_WIDEST_BAND = 50  # diagonals on either side; with more, SuperLU is quicker
_ENOUGH = 1e-7  # of a correction; the partials have no more digits


def by_elimination(matrix: Values, backwards: bool) -> Solver:
    """LU with partial pivoting; if `backwards`, from the last column to the first.

    On a mesh, the last are the constants of integration. Left to the end, their dense columns would
    double with every few graded cells (Wright, SIAM J. Sci. Comput. 14, 1993). In one cell, going
    forwards keeps a chain's rounding out of its later unknowns, which may start far smaller.
    """
    order = slice(None, None, -1 if backwards else 1)
    getrf, getrs = scipy.linalg.get_lapack_funcs(("getrf", "getrs"), dtype=matrix.dtype)
    factors, pivots, _ = getrf(matrix[:, order])
    return lambda right: getrs(factors, pivots, right)[0][order]


def by_reflections(matrix: Floats) -> Solver:
    """Householder's QR, which is stable for any matrix and takes three times as long."""
    lapack = scipy.linalg.lapack
    factors, scales = lapack.dgeqrf(matrix, int(lapack.dgeqrf_lwork(*matrix.shape)[0]))[:2]

    def solver(right: Floats) -> Floats:
        turned = lapack.dormqr("L", "T", factors, scales, right[:, None], 1)[0]
        solution, singular = lapack.dtrtrs(factors, turned)
        return np.asarray(solution[:, 0] * (np.nan if singular else 1))

    return solver


class Decoupling:
    """Solvers for n unknowns that share their two matrices on a cell of q points.

    The Jacobian is then ``F0 (x) Y + F1 (x) D``, a sum of two Kronecker products. Y and D take the
    coefficients to the two terms at the points, and F0 and F1 are the partials by those terms. The
    Schur form ``D Y**-1 = Q T Q*`` splits it into q systems ``F0 + T[i, i] F1`` of size n, to be
    solved from the last to the first (Butcher, BIT 16, 1976). That is q n**3 work for (q n)**3.
    """

    def __init__(self) -> None:
        self._unit: Floats = np.empty(0)  # the latest ``D Y**-1``, scaled to the norm 1

    def solver(
        self, Y: Floats, D: Floats, block: Callable[[complex], Solver], F1: Floats | None = None
    ) -> Solver:
        """From equations by points to unknowns by columns.

        `block` gives the solver for ``F0 + shift * F1``. By default, F1 is the identity.
        """
        from_values = np.linalg.inv(Y)
        matrix = D @ from_values
        scale = np.abs(matrix).max()
        # For a constant order the cells differ only in scale, so one Schur form serves them all.
        if (
            matrix.shape != self._unit.shape
            or np.abs(matrix / scale - self._unit).max() > _SAME_FORM
        ):
            self._unit = matrix / scale
            real, vectors = scipy.linalg.schur(self._unit)
            self._is_conjugate = np.append(False, real.diagonal(-1) != 0)  # of the shift before it
            self._T, self._Q = scipy.linalg.rsf2csf(real, vectors)
        T, Q, is_conjugate = scale * self._T, self._Q, self._is_conjugate.tolist()
        solvers: list[Solver] = []
        for shift, conjugate in zip(T.diagonal(), is_conjugate, strict=True):
            solvers.append(solvers[-1] if conjugate else block(shift))

        def solver(right: Floats) -> Floats:
            found = Q.conj().T @ right.T
            for i in reversed(range(len(T))):
                known = T[i, i + 1 :] @ found[i + 1 :]
                rest = found[i] - (known if F1 is None else F1 @ known)
                found[i] = solvers[i](rest.conj()).conj() if is_conjugate[i] else solvers[i](rest)
            return np.asarray((from_values @ (Q @ found).real).T)

        return solver


class Shifted:
    """Solvers for one matrix, dense or sparse, with various shifts added to its diagonal."""

    def __init__(self, matrix: Any) -> None:
        self._matrix, self._bands, n = matrix, None, matrix.shape[0]
        rows, columns = matrix.nonzero()
        self._width = width = int(np.abs(rows - columns).max(initial=0))
        if width <= min(n / 4, _WIDEST_BAND):  # LAPACK's band storage, with room for pivoting
            self._bands = np.zeros((3 * width + 1, n), order="F")
            self._bands[2 * width + rows - columns, columns] = matrix[rows, columns]

    def solver(self, shifts: Any) -> Solver:
        """That for one shift, or for one in each row."""
        kind, width = np.result_type(shifts, self._matrix.dtype), self._width
        if self._bands is not None:
            bands = self._bands.astype(kind)
            bands[2 * width] += shifts
            gbtrf, gbtrs = scipy.linalg.get_lapack_funcs(("gbtrf", "gbtrs"), dtype=kind)
            factors, pivots, _ = gbtrf(bands, width, width, overwrite_ab=True)
            return lambda right: gbtrs(factors, width, width, right, pivots)[0]
        diagonal = np.broadcast_to(shifts, self._matrix.shape[:1])
        if scipy.sparse.issparse(self._matrix):
            return by_sparse_elimination(self._matrix + scipy.sparse.diags_array(diagonal))
        return by_elimination(self._matrix + np.diag(diagonal), backwards=False)


def by_sparse_elimination(matrix: Any) -> Solver:
    """SuperLU. For a singular matrix the solutions are NaN, as they are from LAPACK."""
    try:
        return scipy.sparse.linalg.splu(matrix.tocsc()).solve  # type: ignore[no-any-return]
    except RuntimeError:
        return lambda right: right * np.nan


def by_decoupling(
    partials: Floats, matrices: Floats, sizes: Floats, otherwise: Callable[[], Solver]
) -> Solver:
    """`Decoupling` for any equations in n unknowns with two terms each.

    `partials` are equations by the two terms by unknowns by points, and `matrices` the two terms by
    unknowns by points by columns. The first are averaged over the points and the second over the
    unknowns. Sweeps on the true residual remove the error of averaging; if they do not, the solver
    is the one that `otherwise` makes.
    """
    fallback, (Y, D) = cache(otherwise), matrices.mean(axis=1)
    if not np.isfinite(D).all():
        return fallback()
    F0, F1 = partials.mean(axis=-1).swapaxes(0, 1)
    averaged = Decoupling().solver(Y, D, lambda shift: by_elimination(F0 + shift * F1, False), F1)

    def solver(right: Floats) -> Floats:
        left_over, lengths = right.reshape(len(partials), -1), []
        change = np.zeros(left_over.shape)
        for _ in range(0 if fallback.cache_info().currsize else _SWEEPS):
            step = averaged(left_over)
            moved = (matrices @ step[:, :, None])[..., 0]
            change, left_over = (
                change + step,
                left_over - np.einsum("ekup,kup->ep", partials, moved),
            )
            lengths.append(np.abs(moved[0] / sizes[:, None]).max())
            if lengths[-1] <= _ENOUGH * lengths[0]:
                return change.ravel()
            if not lengths[-1] <= _CONTRACTS ** (len(lengths) - 2) * lengths[0]:
                break
        return fallback()(right)

    return solver
