"""The methods and properties that a `FracFun` has because a chebpy function does.

chebpy's own code reads them too, when it is given one of ours as in ``x.maximum(f)``.
"""

from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from chebfrac._cells.arrays import Floats, quiet
from chebfrac._errors import DomainError
from chebfrac._expressions.joined import Joined
from chebfrac._expressions.node import Node
from chebfrac._fracfun.algebra import Algebra, Many, One, columns_of
from chebfrac._fracfun.chebpy_guards import asked_by, check_switches
from chebfrac._fracfun.convolution import convolved, refuse_singular
from chebfrac._fracfun.series import in_chebpy, piece_series, term_count
from chebfrac._inputs.functions import as_node, as_node_for, carries_domain
from chebfrac._inputs.numbers import as_breaks, as_real, describe, slack
from chebfrac._inputs.types import FunctionLike, Real


class ChebpyCalls(Algebra[One, Many]):
    """The part of `FracFun` that follows chebpy."""

    @property
    def _f(self) -> Any:
        """The same function, with the methods that only `FracFun` itself declares."""
        return self

    def _of(self, node: Node) -> One:
        return cast(One, type(self._f)(node))

    def __len__(self) -> int:
        """The number of Chebyshev coefficients. With no indexing, NumPy sees no sequence."""
        return term_count(self._f._node)

    if not TYPE_CHECKING:  # its type is that of the other operators

        def __rsub__(self, other):
            difference = super().__rsub__(other)
            if asked_by("chebpy._pointwise"):
                check_switches(other, self, difference)
            return difference

    def dot(self, f: FunctionLike) -> Any:
        """The integral of the product with `f`, without conjugation.

        Parameters
        ----------
        f : function or number
            The other factor.

        Examples
        --------
        >>> from chebfrac import chebfun
        >>> round(chebfun(np.sqrt, [0, 1]).dot(np.sqrt), 12)
        0.5
        """
        product: Any = self * f
        return product.sum()

    def maximum(self, other: FunctionLike) -> One:
        """``max(f(t), other(t))``, on the interval that the two share.

        Parameters
        ----------
        other : function or number
            What to compare with.

        Examples
        --------
        >>> from chebfrac import chebfun
        >>> chebfun(np.sin, [0, 2]).maximum(chebfun(np.cos, [1, 3])).domain
        (1.0, 2.0)
        """
        return self._where_both_live(np.maximum, other)

    def minimum(self, other: FunctionLike) -> One:
        """``min(f(t), other(t))``, on the interval that the two share.

        Parameters
        ----------
        other : function or number
            What to compare with.

        Examples
        --------
        >>> from chebfrac import chebfun
        >>> round(chebfun(lambda t: t).minimum(0).sum(), 12)
        -0.5
        """
        return self._where_both_live(np.minimum, other)

    def _where_both_live(self, ufunc: np.ufunc, other: Any) -> One:
        f = self._f
        if carries_domain(other) and columns_of(other) is None:
            with quiet():
                g: Any = self._of(as_node_for(other, f.domain, "other"))
            shared = max(f.domain[0], g.domain[0]), min(f.domain[1], g.domain[1])
            if shared[1] - shared[0] <= slack(shared):
                raise DomainError(
                    f"the functions live on {list(f.domain)} and {list(g.domain)}, which share no "
                    "interval; translate one of them"
                )
            f, other = f.restrict(shared), g.restrict(shared)
        return cast(One, ufunc(f, other))

    def conv(self, g: FunctionLike) -> One:
        """The convolution, ``integral of f(s) * g(t - s) ds``, of piecewise smooth functions.

        Parameters
        ----------
        g : function
            Functions on ``[a, b]`` and ``[c, d]`` give one on ``[a + c, b + d]``.

        Examples
        --------
        >>> from chebfrac import chebfun
        >>> box = chebfun(1, [0, 1])
        >>> box.conv(box)([0.5, 1.0]).round(12)
        array([0.5, 1. ])
        """
        if not carries_domain(g):
            raise TypeError(f"g is {describe(g)} and has no domain; pass chebfun(g, [c, d])")
        with quiet():
            return self._of(convolved(self._f._node, as_node(g, name="g")))

    def translate(self, c: Real) -> One:
        """The function ``f(t - c)``, on ``[a + c, b + c]``.

        Parameters
        ----------
        c : float
            How far to move it to the right.

        Examples
        --------
        >>> from chebfrac import chebfun
        >>> print(f"{chebfun(np.sqrt, [0, 1]).translate(2)(2.25):.12f}")
        0.500000000000
        """
        ends = as_breaks(np.add(self._f.domain, as_real(c, "c")), "the domain moved by c")
        with quiet():
            return self._of(Joined([self._f._node], ends))

    def copy(self) -> Self:
        """The function itself, which cannot change."""
        return self

    def simplify(self) -> Self:
        """The function itself, whose series are chopped already."""
        return self

    @property
    def x(self) -> One:
        """The function ``t`` on the same interval."""
        with quiet():
            return self._of(as_node(lambda t: t, self._f.domain))

    @property
    def hscale(self) -> float:
        """The largest modulus of a point in the domain."""
        return float(np.abs(self._f.domain).max())

    @property
    def vscale(self) -> float:
        """The largest modulus of a value; with a pole, the size away from the pole."""
        largest = self._f.norm(np.inf)
        return float(largest if largest < np.inf else self._f._node.pieces.scale)

    @property
    def iscomplex(self) -> bool:
        """Whether the values are complex numbers."""
        with quiet():
            return bool(self._f._node.pieces.is_complex)

    @property
    def isconst(self) -> bool:
        """Whether the function has one value throughout, to within its error."""
        with quiet():
            f = self._f._node.pieces
        levels, errors = f.coeffs[0], f.bound
        zero = np.abs(f.coeffs).sum(axis=0) <= errors
        flat = zero | ((f.power == 0) & (np.abs(f.coeffs[1:]).sum(axis=0) <= errors))
        surest = errors.argmin()
        same = np.abs(levels - levels[surest]) <= errors + errors[surest]
        return bool(np.all(flat & same))

    @property
    def transposed(self) -> bool:
        """False, as a function is a column."""
        return False

    @property
    def breakdata(self) -> dict[float, Any]:
        """The value at each of the `breakpoints`."""
        points = self._f.breakpoints
        return dict(zip(points.tolist(), self._f(points), strict=True))

    @property
    def funs(self) -> NDArray[np.object_]:
        """One chebpy series for each piece; of a singular function, those of `to_chebpy`."""
        series = piece_series(self._f._node)
        if all(coeffs is not None for coeffs in series):
            return np.asarray(in_chebpy(cast(list[Floats], series), self._f.breakpoints).funs)
        # ``x.conv(f)`` would integrate between the breakpoints as if `f` were a polynomial there.
        if asked_by("chebpy._convolution"):
            refuse_singular()
        return np.asarray(self._f.to_chebpy().funs)
