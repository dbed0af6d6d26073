"""QR, singular values and least squares for functions, by NumPy on their samples.

Inner products are ``integral of conj(f) g``. The samples reduce to a small triangle R with the same
inner products, and all numbers come from that. An orthonormal function is a combination of the
given ones. Where that cancels, it is sampled, which makes its rounding errors a part of it, and is
orthogonalised a second time. Where the functions are dependent, polynomials fill the gaps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from scipy.linalg import solve_triangular

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._errors import inaccurate, warn
from chebfrac._expressions.combination import Combination, Product
from chebfrac._expressions.node import Node
from chebfrac._inputs.functions import as_node
from chebfrac._linalg.samples import sampled

_ROUNDINGS = 20  # chebpy's least tolerance for a rank, in roundings of the largest singular value
_CANCELS = 1e3  # a combination with terms this many times its size is no longer orthogonal to 1e-13
_MISSES = 1e-12  # of a function: what Q R may leave of it, which is ten times that loss


class Triangle(NamedTuple):
    """Functions as the columns of a square triangle that has their inner products."""

    r: Values
    errors: Floats  # the norm of each function's error

    @classmethod
    def of(cls, functions: Sequence[Node]) -> "Triangle":
        """The triangle of these functions, with a diagonal that is not negative."""
        values, errors = sampled([f.pieces for f in functions])
        missing = max(len(functions) - len(values), 0)
        return cls(_triangle(np.pad(values, ((0, missing), (0, 0)))), _norms(errors))

    @classmethod
    def checked(cls, functions: Sequence[Node]) -> "Triangle":
        """`of`, with a warning if a function is not accurate in the mean."""
        found = cls.of(functions)
        sizes = lambda: [f.size_profile.integral(2) ** 0.5 for f in functions]
        if (poor := inaccurate(found.norms, found.errors, sizes)).any():
            k = poor.argmax()
            warn(
                f"function {k}, counted from 0, has the norm {found.norms[k]:.6g} with an "
                f"estimated error of {found.errors[k]:.1e}; it is noisy or too singular"
            )
        return found

    @property
    def norms(self) -> Floats:
        """The norm of each function."""
        return _norms(self.r)

    def rank(self, tol: float | None = None) -> int:
        """How many singular values are above `tol`; by default, above rounding and the errors."""
        s = np.linalg.svdvals(self.r)
        if tol is None:
            tol = max(max(len(s), _ROUNDINGS) * EPS * s[0], np.hypot.reduce(self.errors))
        return int(np.count_nonzero(s > tol))

    def cond(self) -> float:
        """``|R| |inv(R)|``: unlike the last singular value, the inverse survives bad scaling."""
        if self.scaled().rank() < len(self.r):
            return np.inf
        inverse = solve_triangular(self.r, np.eye(len(self.r)))
        return float(np.linalg.norm(self.r, 2) * np.linalg.norm(inverse, 2))

    def part(self, columns: Sequence[int]) -> "Triangle":
        """The triangle of some of the functions."""
        return Triangle(_triangle(self.r[:, columns]), self.errors[list(columns)])

    @property
    def units(self) -> Floats:
        """For each function, the size of which its error is a rounding; 1 for the function 0."""
        units = np.maximum(self.norms, self.errors / (_ROUNDINGS * EPS))
        return np.where(units > 0, units, 1)

    def scaled(self) -> "Triangle":
        """The functions in their `units`, in which a small one is not taken for zero."""
        return Triangle(self.r / self.units, self.errors / self.units)


def qr(functions: Sequence[Node]) -> tuple[list[Node], Values]:
    """Orthonormal functions Q and a triangle R with ``functions = Q R``."""
    triangle, count = Triangle.checked(functions), len(functions)
    kept = _independent(triangle.scaled())
    part = triangle.part(kept)
    inverse = solve_triangular(part.r, np.eye(len(kept)))
    basis = _orthonormal([functions[k] for k in kept], part.norms, inverse)
    others = [k for k in range(count) if k not in kept]
    placed = dict(zip(kept + others, basis + _complement(basis, functions[0], count), strict=True))

    # In the triangle of the basis and the functions, the first rows hold their inner products.
    joint, r = Triangle.of([*basis, *functions]).r[:, len(kept) :], np.zeros_like(triangle.r)
    r[kept] = joint[: len(kept)]
    misses = _norms(np.vstack([joint[len(kept) :], np.tril(r, -1)])) / triangle.units
    if misses.max() > _MISSES:
        return _qr_from_svd(functions, triangle)
    return [placed[k] for k in range(count)], np.triu(r)


def _qr_from_svd(functions: Sequence[Node], triangle: Triangle) -> tuple[list[Node], Values]:
    """``U (S V^H)`` with its second factor triangulated; here each of Q mixes all the functions."""
    u, s, v = svd(_combinations(functions, np.diag(1 / triangle.units)), triangle.scaled())
    q, r = np.linalg.qr(s[:, None] * v.conj().T)
    return _combinations(u, q * _signs(r)), _signs(r)[:, None] * r * triangle.units


def svd(functions: Sequence[Node], triangle: Triangle) -> tuple[list[Node], Floats, Values]:
    """Orthonormal functions U, numbers S and a unitary V with ``functions = U diag(S) V^H``."""
    _, s, adjoint = np.linalg.svd(triangle.r)
    v, rank = adjoint.conj().T, triangle.rank()
    basis = _orthonormal(functions, triangle.norms, v[:, :rank] / s[:rank])
    return basis + _complement(basis, functions[0], len(functions)), s, v


def least_squares(functions: Sequence[Node], target: Node) -> Values:
    """The coefficients of the combination nearest to `target`; of several, the smallest."""
    count = len(functions)
    whole = Triangle.checked([*functions, target])
    triangle = Triangle(whole.r[:count, :count], whole.errors[:count])
    right, residual = whole.r[:count, count], abs(whole.r[count, count])
    units, rank = triangle.units, triangle.scaled().rank()
    if rank == triangle.rank() < count:  # scaling would change which solution is the smallest
        units = np.ones(count)
    u, s, adjoint = np.linalg.svd(triangle.r / units)
    c = adjoint[:rank].conj().T @ (u[:, :rank].conj().T @ right / s[:rank])
    if rank:
        # To first order, errors E and e move c by pinv(A) (e - E c) + inv(A^H A) E^H residual.
        noise = np.maximum(triangle.errors, EPS * triangle.norms) / units
        least, size = s[rank - 1], np.hypot.reduce(np.abs(c))
        error = (whole.errors[count] + noise @ np.abs(c) + noise.max() * residual / least) / least
        if inaccurate(size, error, lambda: whole.units[count] / s[0]):
            warn(
                f"the coefficients have an estimated relative error of {error / size:.1e}, because "
                "the columns are nearly dependent. The function that they combine to is much more "
                "accurate. For independent columns, use orth"
            )
    return np.asarray(c / units)


def _signs(r: Values) -> Floats:
    """Of the diagonal of a triangle from LAPACK, which is real."""
    return np.where(r.diagonal().real < 0, -1.0, 1.0)


def _triangle(matrix: Values) -> Values:
    r = np.asarray(np.linalg.qr(matrix, mode="r"))
    return np.asarray(_signs(r)[:, None] * r + 0.0)


def _norms(columns: Values) -> Floats:
    """Without squares, which could overflow."""
    return np.asarray(np.hypot.reduce(np.abs(columns), axis=0))


def _independent(triangle: Triangle) -> list[int]:
    """The columns that are independent of those chosen before them."""
    kept: list[int] = []
    count = len(triangle.r)
    if triangle.rank() == count:
        return list(range(count))
    for k in range(count):
        if triangle.part([*kept, k]).rank() > len(kept):
            kept.append(k)
    return kept


def _combinations(functions: Sequence[Node], matrix: Values) -> list[Node]:
    return [
        Combination(Product(c, (f,)) for c, f in zip(column, functions, strict=True) if c)
        for column in matrix.T.tolist()
    ]


def _orthonormal(functions: Sequence[Node], norms: Floats, matrix: Values) -> list[Node]:
    """The combinations by each column of `matrix`, which are orthonormal but for rounding."""
    basis, cancels = _combinations(functions, matrix), norms @ np.abs(matrix) > _CANCELS
    if not cancels.any():
        return basis
    basis = [f.sampled() if lossy else f for f, lossy in zip(basis, cancels, strict=True)]
    return _combinations(basis, solve_triangular(Triangle.of(basis).r, np.eye(len(basis))))


def _complement(basis: list[Node], model: Node, count: int) -> list[Node]:
    """Polynomials on the domain of `model` that extend an orthonormal basis to `count`."""
    known, domain = len(basis), model.domain
    if known == count:
        return []
    heights = np.sqrt((2 * np.arange(count) + 1) / (domain[1] - domain[0]))
    legendre = [as_node(h * Legendre.basis(k, domain), domain) for k, h in enumerate(heights)]
    products = Triangle.of([*basis, *legendre]).r[:known, known:]
    unitary = np.linalg.qr(products.conj().T, mode="complete").Q
    return _combinations(legendre, unitary[:, known:])
