"""The methods that a `Quasimatrix` has as a matrix, with the names and meanings of chebpy's.

Orthogonality is for the inner product ``integral of conj(f) * g``.
"""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes

from chebfrac._cells.arrays import Floats, Values, quiet
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Node
from chebfrac._fracfun.algebra import Algebra, Many, columns_of
from chebfrac._fracfun.function import FracFun
from chebfrac._fracfun.rows import Rows
from chebfrac._fracfun.spy import draw_columns
from chebfrac._inputs.functions import as_node_for, same_domain
from chebfrac._inputs.numbers import as_real
from chebfrac._inputs.types import Columns, FunctionLike, Real
from chebfrac._linalg import factors


class MatrixCalls(Algebra[Many, Many]):
    """The part of `Quasimatrix` that treats it as one matrix."""

    columns: tuple[FracFun, ...]

    @property
    def _nodes(self) -> list[Node]:
        return [f._node for f in self.columns]

    def _of(self, nodes: list[Node]) -> Many:
        return cast(Many, Algebra._of_columns([FracFun(node) for node in nodes]))

    def _triangle(self) -> factors.Triangle:
        with quiet():
            return factors.Triangle.checked(self._nodes)

    @property
    def shape(self) -> tuple[float, int]:
        """``(inf, n)`` for n columns."""
        return np.inf, len(self.columns)

    def inner(self, other: Columns | None = None) -> Values:
        """``F.T @ G``: the integrals of ``F[j] * G[k]``, without conjugation.

        Parameters
        ----------
        other : quasimatrix, optional
            ``G``; by default, ``F`` itself.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> Quasimatrix([1, lambda t: t], [0, 3]).inner()
        array([[3. , 4.5],
               [4.5, 9. ]])
        """
        return np.asarray(self.T @ (self if other is None else other))

    def qr(self) -> tuple[Many, Values]:
        """``F = Q @ R``, with orthonormal columns in ``Q`` and an upper triangular ``R``.

        The diagonal of ``R`` is positive, but 0 to rounding for a column that depends on those
        before it. ``Q`` is orthonormal all the same.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> Q, R = Quasimatrix([1, lambda t: t], [0, 1]).qr()
        >>> Q(1.0) ** 2
        array([1., 3.])
        """
        with quiet():
            q, r = factors.qr(self._nodes)
        return self._of(q), r

    def svd(self) -> tuple[Many, Floats, Values]:
        """``U, S, V`` with ``F = (U * S) @ V.conj().T``; ``U`` and ``V`` have orthonormal columns.

        The singular values ``S`` descend, and each is accurate for the size of the first.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> U, S, V = Quasimatrix([1, lambda t: t], [-1, 1]).svd()
        >>> 3 * S**2
        array([6., 2.])
        """
        with quiet():
            u, s, v = factors.svd(self._nodes, self._triangle())
        return self._of(u), s, v

    def solve(self, f: FunctionLike | Columns) -> Values:
        """The vector ``c`` that minimises ``(F @ c - f).norm()``; of several, the shortest.

        Parameters
        ----------
        f : function, number or quasimatrix
            What to fit. A quasimatrix gives a matrix, with a column for each of its own.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> 15 * Quasimatrix([1, lambda t: t], [0, 1]).solve(np.sqrt)
        array([ 4., 12.])
        """
        if (targets := columns_of(f)) is not None:
            return np.column_stack([self.solve(target) for target in targets])
        with quiet():
            target = same_domain(self._nodes[0], as_node_for(f, self.domain, "f"))
            return factors.least_squares(self._nodes, target)

    def cond(self) -> float:
        """The largest singular value over the smallest; ``inf`` for dependent columns.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> round(Quasimatrix([1, lambda t: t], [-1, 1]).cond() ** 2, 12)
        3.0
        """
        with quiet():
            return self._triangle().cond()

    def rank(self, tol: Real | None = None) -> int:
        """The number of singular values above `tol`.

        Parameters
        ----------
        tol : float, optional
            By default, ``max(n, 20) * eps * S[0]`` or the columns' estimated error, if larger.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> Quasimatrix([np.exp, np.sinh, np.cosh], [0, 1]).rank()
        2
        """
        return self._triangle().rank(_tolerance(tol))

    def null(self, tol: Real | None = None) -> Values:
        """A matrix whose orthonormal columns span the vectors ``c`` with ``F @ c = 0``.

        Parameters
        ----------
        tol : float, optional
            As in `rank`.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> c = Quasimatrix([np.exp, np.sinh, np.cosh], [0, 1]).null()[:, 0]
        >>> c / c[0]
        array([ 1., -1., -1.])
        """
        triangle = self._triangle()
        return np.linalg.svd(triangle.r).Vh[triangle.rank(_tolerance(tol)) :].conj().T

    def orth(self, tol: Real | None = None) -> Many:
        """Orthonormal functions that span the columns: the first `rank` of ``U`` in `svd`.

        Parameters
        ----------
        tol : float, optional
            As in `rank`.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> Quasimatrix([np.exp, np.sinh, np.cosh], [0, 1]).orth().norm()
        array([1., 1.])
        """
        triangle = self._triangle()
        if not (rank := triangle.rank(_tolerance(tol))):
            raise ChebfracError("the rank is 0, and a Quasimatrix cannot be empty; see rank()")
        with quiet():
            return self._of(factors.svd(self._nodes, triangle)[0][:rank])

    def pinv(self) -> Rows:
        """The pseudoinverse ``V diag(1 / S) U^H`` up to the `rank`, as rows of functions.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> 15 * (Quasimatrix([1, lambda t: t], [0, 1]).pinv() @ np.sqrt)
        array([ 4., 12.])
        """
        triangle = self._triangle()
        with quiet():
            u, s, v = factors.svd(self._nodes, triangle)
        weights = np.divide(v, s, out=np.zeros_like(v), where=np.arange(len(s)) < triangle.rank())
        columns: Any = self._of(u)
        return Rows((columns.conj() if np.iscomplexobj(v) else columns) @ weights.T)

    def spy(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the shape, a vertical line for each column, and return the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        **style
            Matplotlib's line properties.

        Examples
        --------
        >>> from chebfrac import Quasimatrix
        >>> Quasimatrix([np.sin, np.cos], [0, 1]).spy().clear()
        """
        return draw_columns(len(self.columns), self.domain, False, ax, style)


def _tolerance(tol: Real | None) -> float | None:
    if tol is None:
        return None
    if not (number := as_real(tol, "tol")) >= 0:
        raise ChebfracError(f"tol = {tol} must be 0 or more; leave it out for the default")
    return number
