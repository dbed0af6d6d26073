"""`FracFun` and its constructor."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NoReturn, overload

import numpy as np
from chebpy.chebfun import Chebfun
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from chebfrac._cells.arrays import Floats, quiet
from chebfrac._cells.points import merged
from chebfrac._engine import results
from chebfrac._engine.definite import ONE
from chebfrac._engine.integral import integral
from chebfrac._engine.orders import MAX_N
from chebfrac._errors import ChebfracError, DomainError
from chebfrac._expressions.comparisons import LOGICAL, Comparison, condition
from chebfrac._expressions.composition import composed
from chebfrac._expressions.node import Leaf, Node
from chebfrac._expressions.pointwise import Map, apply
from chebfrac._fracfun.algebra import NO_ARGUMENT, Algebra, broadcast, columns_of, one_spelling
from chebfrac._fracfun.chebpy_calls import ChebpyCalls
from chebfrac._fracfun.export import to_chebpy
from chebfrac._fracfun.numpy_calls import WRAP_IT, refuse_to_be_a_coefficient
from chebfrac._inputs.functions import as_node, as_node_for, carries_domain, same_domain
from chebfrac._inputs.numbers import (
    as_breaks,
    as_count,
    as_number,
    as_point,
    as_points,
    as_real,
    reach,
    slack,
)
from chebfrac._inputs.types import DomainLike, FunctionLike, QuasimatrixLike, Real
from chebfrac._plotting import axes_and_format, draw_graph, plot_coefficients

if TYPE_CHECKING:  # only for the type of ``f * [1, 2]``; a quasimatrix is built on functions
    from chebfrac._fracfun.quasimatrix import Quasimatrix

_UNSET: Any = (-1, 1)
_TESTS = (np.isnan, np.isinf, np.isfinite, np.signbit)  # conditions, like the comparisons


class _NotAnArray:
    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(
            "a function cannot be stored as an array; store its values f(t), or use chebfrac.save"
        )


_NOT_AN_ARRAY = _NotAnArray()


def chebfun(
    f: FunctionLike,
    domain: DomainLike | None = _UNSET,
    *,
    splitting: bool = True,
    exps: Sequence[Real | None] | Floats | None = None,
) -> "FracFun":
    """Build a `FracFun`: piecewise Chebyshev series that agree with ``f`` to rounding.

    Parameters
    ----------
    f : function or number
        A callable, a chebpy function, a NumPy polynomial or a SciPy spline.
    domain : sequence of float
        ``[a, ..., b]`` with any known breakpoints. The default is the interval that ``f``
        carries, or else ``(-1, 1)``.
    splitting : bool
        Whether to look for kinks, jumps and singular ends.
    exps : sequence of float, optional
        A hint that ``f`` is ``(t - a)**p * (b - t)**q`` times a smooth function: ``[p, q]``.

    Returns
    -------
    FracFun
        The function.

    Notes
    -----
    A breakpoint that you list in `domain` is exact. One that is found for you may be off by a few
    units in the last place.

    SciPy's ``interp1d`` needs a `domain` here, although the operators take it without one.

    Examples
    --------
    >>> f = chebfun(lambda t: abs(t - 0.3) / np.sqrt(t), [0, 1])
    >>> f.breakpoints
    array([0. , 0.3, 1. ])
    >>> round(f.sum(), 12)
    0.504844712671
    """
    if domain is _UNSET and carries_domain(f):
        domain = None
    with quiet():
        return FracFun(as_node(f, domain, "f", splitting=bool(splitting), exps=exps))


class FracFun(ChebpyCalls["FracFun", "Quasimatrix"]):
    """An immutable function on an interval, accurate up to its singular points.

    `chebfun` and the operators make them. Arithmetic, comparisons and NumPy ufuncs give new ones,
    and nothing is computed before values are asked for. It answers the calls of a chebpy function.

    Notes
    -----
    A few values of an operator's result are computed directly by quadrature. For many values, or a
    long loop over single ones, the function is approximated once by piecewise Chebyshev series,
    which are kept. The two methods agree to about `error_estimate`, but not to the last bit. The
    value at NaN is NaN.

    If an integral diverges without a definite sign, `sum` raises an error.

    Besides the ufuncs, these NumPy routines take a function: ``sum``, ``mean``, ``var``, ``std``,
    ``cumsum``, ``diff``, ``max``, ``min``, ``argmax``, ``argmin``, ``round``, ``clip``, ``where``,
    ``polyval``, ``sinc``, ``angle`` and ``linalg.norm``. A ufunc with several outputs, such as
    ``scipy.special.airy``, gives a tuple of functions.

    Code written for chebpy can use the following.

    - ``f.exp()``, ``f.sqrt()``, ``f.abs()``, ``f.sign()`` and so on mean ``np.exp(f)`` and so on. A
      quasimatrix has them too.
    - ``f.real()``, ``f.imag()``, ``f.diff(n=2)``, ``f.restrict(subinterval=[c, d])`` and
      ``f.roots(merge=False)`` work in chebpy's spelling.
    - The methods `dot`, `maximum`, `minimum`, `conv` and `translate` are described in their own
      docstrings. `conv` raises an error for a singular function. `copy` and `simplify` return the
      function itself.
    - The properties are `x`, `support` (the two ends), `breakdata`, `hscale`, `vscale`,
      `iscomplex`, `isconst`, `isempty` (always false) and `funs`. ``len(f)`` is the number of
      coefficients.
    - A chebpy function ``x`` may stand on either side of an arithmetic operator. chebpy's own
      ``x.dot(f)``, ``x.maximum(f)``, ``x.conv(f)``, ``chebpy.polyfit(f, n)`` and
      ``chebpy.Quasimatrix([f, g])`` accept a `FracFun`.

    Examples
    --------
    >>> t = chebfun(lambda t: t, [0, 1])
    >>> round((np.log(t) / np.sqrt(t)).sum(), 12)
    -4.0
    """

    _label: str
    _node: Node

    def __init__(self, node: Node, label: str = "") -> None:
        if not isinstance(node, Node):
            raise TypeError("a FracFun is made by chebfun(f, domain) or by an operator")
        object.__setattr__(self, "_node", node)
        object.__setattr__(self, "_label", label)
        # `scipy.io.savemat` stores an object's public attributes, and is silent if there are none.
        object.__setattr__(self, "not an array", _NOT_AN_ARRAY)

    def __reduce__(self) -> tuple[Any, ...]:
        return FracFun, (self._node, self._label)

    def __repr__(self) -> str:
        start, stop = self._node.domain
        return f"<FracFun on [{start:.12g}, {stop:.12g}]: {self._label or self._node.summary()}>"

    def __bool__(self) -> bool:
        node = self._node
        if isinstance(node, Comparison) or (isinstance(node, Map) and node.function in _TESTS):
            raise TypeError(
                f"a function was used where numbers are expected; {WRAP_IT}. A comparison of "
                "functions is itself a function, and neither true nor false. To test it "
                "everywhere, write (f < g).min() == 1; for a < t < b, write (a < t) & (t < b)"
            )
        return True

    def __ne__(self, other: object) -> bool:
        refuse_to_be_a_coefficient()
        return super().__ne__(other)

    @overload
    def __call__(self) -> "FracFun": ...
    @overload
    def __call__(self, t: ArrayLike) -> Any: ...
    @overload
    def __call__(self, t: QuasimatrixLike) -> "Quasimatrix": ...
    @overload
    def __call__(self, t: Callable[[Any], Any]) -> "FracFun": ...
    def __call__(self, t: Any = NO_ARGUMENT) -> Any:
        """Values, or a composition.

        Parameters
        ----------
        t : float, array or function
            Points give values in their shape, and a number gives a number. A function ``g`` with
            values in the domain gives the function ``f(g(t))``. Nothing gives `f` itself.

        Examples
        --------
        >>> f = chebfun(np.sqrt, [0, 1])
        >>> print(f"{f(0.25):.12f} {f(1 - f**4).sum() * 4:.12f}")
        0.500000000000 3.141592653590
        """
        if t is NO_ARGUMENT:
            return self
        if hasattr(t, "_composed_into"):
            return t._composed_into(self)
        if callable(t) and (carries_domain(t) or columns_of(t) is not None):
            return self._after(t)
        with quiet():
            return results.values(self._node, as_points(t, self._node.domain))

    def _after(self, g: Any) -> Any:
        if (columns := columns_of(g)) is not None:
            return Algebra._of_columns([self._after(column) for column in columns])
        inner = chebfun(g)
        if inner._node.pieces.coeffs.imag.any():
            raise DomainError("f(g) needs a real g, as f lives on an interval; take g.real")
        (start, stop), low, high = self.domain, inner.min(), inner.max()
        beyond = max(start - low, high - stop)
        if beyond > slack(self.domain) + inner.error_estimate:
            raise DomainError(
                f"f(g) needs g inside the domain [{start:g}, {stop:g}] of f, but g runs from "
                f"{low:g} to {high:g}; restrict g, or widen the domain of f"
            )
        with quiet():
            return FracFun(composed(as_node(self), inner._node))

    def error_at(self, t: ArrayLike) -> Any:
        """The estimated absolute error of ``f(t)``, point by point.

        Parameters
        ----------
        t : float or array
            Points of the domain.

        Examples
        --------
        >>> print(chebfun(np.exp).error_at(0.5) < 1e-14)
        True
        """
        with quiet():
            return results.errors(self._node, as_points(t, self._node.domain))

    @property
    def domain(self) -> tuple[float, float]:
        """The interval, as the pair ``(a, b)``."""
        return self._node.domain

    @property
    def breakpoints(self) -> Floats:
        """The ends, and the points between them at which the function may not be smooth."""
        with quiet():
            return self._node.breaks.copy()

    @property
    def error_estimate(self) -> float:
        """A bound on the absolute error of values; see `error_at` for those next to a pole."""
        with quiet():
            return results.largest_error(self._node)

    def restrict(
        self, interval: DomainLike | None = None, *, subinterval: DomainLike | None = None
    ) -> "FracFun":
        """The function on a part of its domain.

        Parameters
        ----------
        interval, subinterval : sequence of float
            ``[c, ..., d]``, with any new breakpoints. The second name is chebpy's.

        Examples
        --------
        >>> chebfun(np.exp).restrict([0, 0.5]).domain
        (0.0, 0.5)
        """
        given = one_spelling(None, interval=interval, subinterval=subinterval)
        breaks = as_breaks(given, "the interval")
        first, last = reach(self.domain, given)  # an end may have been rounded to single precision
        ends = breaks[[0, -1]]
        ends = np.where((first <= ends) & (ends <= last), ends.clip(*self.domain), ends)
        start, stop = (as_point(end, self.domain, "the interval's end") for end in ends)
        node = self._node.restricted(start, stop)
        if len(breaks) > 2:
            node = apply(np.add, node, Leaf.zero(merged(start, stop, breaks[1:-1])))
        return FracFun(node, self._label)

    def _pointwise(self, function: Callable[..., Any], *inputs: Any) -> Any:
        if any(columns_of(given) is not None for given in inputs):
            columns = [self._pointwise(function, *operands) for operands in broadcast(*inputs)]
            if any(column is NotImplemented for column in columns):
                return NotImplemented
            return Algebra._of_columns(columns)
        with quiet():
            operands = [self._operand(given) for given in inputs]
            if any(operand is None for operand in operands):
                return NotImplemented
            if function in LOGICAL:
                return FracFun(condition(function, *operands))
            return FracFun(apply(np.power if function is np.float_power else function, *operands))

    def _operand(self, given: Any) -> Any:
        if (number := as_number(given)) is not None or not callable(given):
            return number
        return same_domain(self._node, as_node_for(given, self._node.domain, "an operand"))

    def diff(self, k: int | None = None, *, n: int | None = None) -> "FracFun":
        """The `k`-th derivative, point by point: a jump adds no delta function.

        Parameters
        ----------
        k, n : int
            How many times to differentiate; by default, once. The second name is chebpy's.

        Examples
        --------
        >>> chebfun(np.sqrt, [0, 1]).diff()([0, 0.25])
        array([inf,  1.])
        """
        count = as_count(one_spelling(1, k=k, n=n), "k" if n is None else "n", MAX_N)
        with quiet():
            return FracFun(self._node.diff(count))

    def cumsum(self) -> "FracFun":
        """The integral from the start of the domain to t.

        Examples
        --------
        >>> chebfun(np.sign).cumsum()([0, 0.5])
        array([-1. , -0.5])
        """
        with quiet():
            return FracFun(integral(as_node(self), ONE), "antiderivative")

    def sum(self, a: Real | None = None, b: Real | None = None) -> Any:
        """The integral; ``inf`` where it diverges.

        Parameters
        ----------
        a, b : float, optional
            The limits; by default, the ends of the domain.

        Examples
        --------
        >>> round(chebfun(np.log, [0, 2]).sum(0, 1), 12)
        -1.0
        """
        node = self._node
        start = node.domain[0] if a is None else as_point(a, node.domain, "a")
        stop = node.domain[1] if b is None else as_point(b, node.domain, "b")
        if start == stop:
            return 0.0
        with quiet():
            value = results.integral(node.restricted(min(start, stop), max(start, stop)))
        return value if start < stop else -value

    def norm(self, p: Real | str = 2) -> float:
        """``(integral of |f|**p)**(1 / p)``.

        Parameters
        ----------
        p : float
            A positive power, or ``inf`` for the largest ``|f|``.

        Examples
        --------
        >>> round(chebfun(np.sin, [-np.pi, np.pi]).norm(1), 12)
        4.0
        """
        power = np.inf if p == "inf" else as_real(p, "p")
        if not power > 0:
            raise ChebfracError(f"p = {p} must be positive; use 1, 2 or np.inf")
        with quiet():
            return results.norm(self._node, power)

    def roots(self, merge: bool | None = None) -> Floats:
        """The isolated zeros, ascending, each once. A jump across zero is not one.

        Parameters
        ----------
        merge : bool, optional
            False lists a zero at a breakpoint once for each piece that vanishes there.

        Examples
        --------
        >>> chebfun(np.cos, [0, 5]).roots() / np.pi
        array([0.5, 1.5])
        """
        with quiet():
            if merge is None or merge:
                return results.roots(self._node)
            pieces = (self._node.restricted(*ends) for ends in pairwise(self._node.breaks.tolist()))
            return np.concatenate([results.roots(piece) for piece in pieces])

    def _extremum(self, sign: int) -> tuple[float, float]:
        with quiet():
            return results.extremum(self._node, sign)

    def max(self) -> float:
        """The largest value, one-sided limits included.

        Examples
        --------
        >>> f = chebfun(lambda t: t * (1 - t))
        >>> round(f.max(), 12), round(f.argmax(), 12)
        (0.25, 0.5)
        """
        return self._extremum(1)[1]

    def min(self) -> float:
        """The smallest value, one-sided limits included.

        Examples
        --------
        >>> f = chebfun(np.log, [0, 1])
        >>> f.min(), f.argmin()
        (-inf, 0.0)
        """
        return self._extremum(-1)[1]

    def argmax(self) -> float:
        """Where `max` is reached."""
        return self._extremum(1)[0]

    def argmin(self) -> float:
        """Where `min` is reached."""
        return self._extremum(-1)[0]

    def plot(
        self, *look: Axes | str | None, ax: Axes | str | None = None, fmt: str = "", **style: Any
    ) -> Axes:
        """Draw the function, with a gap at each jump, and return the axes.

        Zooming in draws the curve afresh. A complex function shows its real part and, dashed, its
        imaginary part.

        Parameters
        ----------
        *look
            `ax`, `fmt` or both, without their names.
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        fmt : str
            Matplotlib's short form of a style, such as ``"r--"``.
        **style
            Matplotlib's line properties. Of chebpy's options, ``support=[c, d]`` draws that part,
            and ``n`` has no effect, as the points follow the function.

        Examples
        --------
        >>> ax = chebfun(np.sign).plot("k--", label="sign")
        >>> ax.clear()
        """
        axes, fmt = axes_and_format(*look, ax, fmt)
        shown = self.restrict(style.pop("support", self.domain))
        style.pop("n", None)
        draw_graph(shown._node, axes, fmt, style)
        return axes

    def plotcoeffs(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the sizes of the Chebyshev coefficients of every cell, and return the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        **style
            Matplotlib's line properties.

        Examples
        --------
        >>> ax = chebfun(np.exp).plotcoeffs()
        >>> ax.clear()
        """
        with quiet():
            return plot_coefficients(self._node.pieces, ax, **style)

    def to_chebpy(self) -> Chebfun:
        """A piecewise chebpy function, with an `AccuracyWarning` if that cannot hold this one.

        Examples
        --------
        >>> chebfun(abs).to_chebpy().breakpoints
        array([-1.,  0.,  1.])
        """
        with quiet():
            return to_chebpy(self._node)
