"""`Quasimatrix`, a row of functions on one domain."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, SupportsIndex, overload

import chebpy
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from chebfrac._cells.arrays import Floats, Values, quiet
from chebfrac._cells.points import merged
from chebfrac._errors import ChebfracError, DomainError
from chebfrac._fracfun.algebra import NO_ARGUMENT, broadcast, columns_of
from chebfrac._fracfun.function import FracFun, chebfun
from chebfrac._fracfun.matrix_calls import MatrixCalls
from chebfrac._inputs.functions import as_node_for, carries_domain, same_domain
from chebfrac._inputs.numbers import describe
from chebfrac._inputs.types import Columns, DomainLike, FunctionLike, Real


class Quasimatrix(MatrixCalls["Quasimatrix"], holds_columns=True):
    """An immutable row of functions on one domain: a matrix whose columns are functions.

    Algebra, calculus, `plot` and the operators act column by column, and ``F @ c`` combines the
    columns. ``len``, indexing and iteration are over the columns; ``F[t, k]`` is ``F[k](t)``.

    Parameters
    ----------
    columns : sequence or quasimatrix
        Functions and numbers, as `chebfun` takes them. A quasimatrix among them, chebpy's too,
        adds all its columns.
    domain : sequence of float, optional
        ``[a, ..., b]``. By default, the interval that the columns carry.

    Notes
    -----
    In arithmetic and as a list of orders, any one-dimensional array may replace a list, and so may
    a pandas ``Series``. Two lists, or a list and a quasimatrix, are paired entry by entry. If ``c``
    is a matrix, ``F @ c`` has one column for each column of ``c``. The operators also take chebpy's
    quasimatrices.

    `sum`, `norm`, `max`, `min`, `argmax` and `argmin` return an array, and `roots` returns a list
    of arrays. ``F.shape`` is ``(inf, n)``, ``F.T.shape`` is ``(n, inf)``, and `spy` draws the
    shape.

    These NumPy routines work across the columns if you pass ``axis=1``: ``sum``, ``mean``, ``var``,
    ``std``, ``prod``, ``cumsum``, ``diff``, ``max``, ``min``, ``argmax``, ``argmin`` and
    ``linalg.norm``. The default is axis 0, which runs along t.

    For `qr`, `svd` and `solve`, the columns are sampled on one quadrature rule and factored by
    NumPy, so the condition number is not squared. The error of each singular value is small
    relative to the largest one. ``Q`` and ``U`` are orthonormal even if the columns are dependent.

    If the columns are nearly dependent, a condition number of ``10**k`` costs k digits in the last
    columns of ``Q`` and ``U``, and in the result of `solve`. You get a warning if fewer than eight
    digits may be left.

    Examples
    --------
    >>> t = chebfun(lambda t: t, [0, 2])
    >>> F = Quasimatrix([1, t, t**2])
    >>> F(2.0)
    array([1., 2., 4.])
    >>> round((F @ [1, 0, 3]).sum(), 12)
    10.0
    """

    def __init__(
        self, columns: Columns | Sequence[FunctionLike | Columns], domain: DomainLike | None = None
    ) -> None:
        given = _flattened(columns)
        if domain is not None:
            functions = [chebfun(f, domain) for f in given]
        else:
            functions = _on_one_domain(given)
        object.__setattr__(self, "columns", tuple(functions))

    def __reduce__(self) -> tuple[Any, ...]:
        return Quasimatrix, (self.columns,)

    def __repr__(self) -> str:
        start, stop = self.domain
        count = "1 column" if len(self) == 1 else f"{len(self)} columns"
        return f"<Quasimatrix on [{start:.12g}, {stop:.12g}]: {count}>"

    def __len__(self) -> int:
        return len(self.columns)

    def __bool__(self) -> bool:
        return all(self.columns)

    def __iter__(self) -> Iterator[FracFun]:
        return iter(self.columns)

    @overload
    def __getitem__(self, index: tuple[Any, Any]) -> Any: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | NDArray[Any]) -> "Quasimatrix": ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, index: SupportsIndex) -> FracFun: ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple):
            if len(index) != 2 or (isinstance(index[0], slice) and index[0] != slice(None)):
                raise TypeError(
                    "a Quasimatrix is indexed as F[k], F[:, k] or F[t, k]; for a part of its "
                    "domain, use restrict"
                )
            t, index = index
            return self[index] if isinstance(t, slice) else self[index](t)
        chosen = np.arange(len(self))[index]
        if chosen.ndim == 0:
            return self.columns[int(chosen)]
        return Quasimatrix([self.columns[k] for k in chosen])

    @overload
    def __call__(self) -> "Quasimatrix": ...
    @overload
    def __call__(self, t: ArrayLike) -> Values: ...
    @overload
    def __call__(self, t: Callable[[Any], Any]) -> "Quasimatrix": ...
    def __call__(self, t: Any = NO_ARGUMENT) -> Any:
        """Values, or a composition.

        Parameters
        ----------
        t : float, array or function
            Points give values in their shape with one more axis, last, for the columns. A function
            ``g`` gives the columns ``f(g(t))``. Nothing gives the quasimatrix itself.
        """
        if t is NO_ARGUMENT:
            return self
        if callable(t):
            return Quasimatrix([f(t) for f in self])
        return np.stack([f(t) for f in self], axis=-1)

    def _pointwise(self, function: Callable[..., Any], *inputs: Any) -> Any:
        return self[0]._pointwise(function, *inputs)

    def __matmul__(self, coefficients: ArrayLike) -> Any:
        """The sum of the columns times a vector's entries; for a matrix, one for each column."""
        c = np.asarray(coefficients)
        if c.dtype.kind not in "biufc":
            return NotImplemented
        if c.ndim not in (1, 2) or len(c) != len(self):
            raise ChebfracError(
                f"{len(self)} columns cannot be combined by coefficients of shape {c.shape}; "
                f"pass a vector of {len(self)}, or a matrix with that many rows"
            )
        if c.ndim == 2:
            return Quasimatrix([self @ vector for vector in c.T])
        terms = [weight * f for weight, f in zip(c.tolist(), self, strict=True) if weight]
        return _added(terms) if terms else chebfun(0.0, self.domain)

    @property
    def domain(self) -> tuple[float, float]:
        """The interval, as the pair ``(a, b)``."""
        return self.columns[0].domain

    @property
    def breakpoints(self) -> Floats:
        """The ends, and the points between them at which some column may not be smooth."""
        return merged(*self.domain, *(f.breakpoints for f in self))

    @property
    def error_estimate(self) -> float:
        """The largest of the columns' bounds on the absolute error."""
        return max(f.error_estimate for f in self)

    def restrict(
        self, interval: DomainLike | None = None, *, subinterval: DomainLike | None = None
    ) -> "Quasimatrix":
        """The columns on a part of their domain.

        Parameters
        ----------
        interval, subinterval : sequence of float
            ``[c, ..., d]``, as in `FracFun.restrict`.
        """
        return Quasimatrix([f.restrict(interval, subinterval=subinterval) for f in self])

    def diff(self, k: int | None = None, *, n: int | None = None) -> "Quasimatrix":
        """The derivative of each column.

        Parameters
        ----------
        k, n : int
            How many times to differentiate; by default, once.
        """
        return Quasimatrix([f.diff(k, n=n) for f in self])

    def cumsum(self) -> "Quasimatrix":
        """The integral of each column from the start of the domain to t."""
        return Quasimatrix([f.cumsum() for f in self])

    def sum(self, a: Real | None = None, b: Real | None = None) -> Values:
        """The integral of each column.

        Parameters
        ----------
        a, b : float, optional
            The limits; by default, the ends of the domain.
        """
        return np.array([f.sum(a, b) for f in self])

    @overload
    def norm(self, p: Literal["fro"]) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def norm(self, p: Real | str = 2) -> Floats: ...
    def norm(self, p: Real | str = 2) -> Floats | float:
        """The norm of each column, or Frobenius's norm of them all.

        Parameters
        ----------
        p : float or 'fro'
            The power, as in `FracFun.norm`. ``'fro'`` gives one number, the root of the sum of the
            columns' squared norms.
        """
        if p == "fro":
            return float(np.hypot.reduce(self.norm()))
        return np.array([f.norm(p) for f in self])

    def roots(self) -> list[Floats]:
        """The zeros of each column."""
        return [f.roots() for f in self]

    def max(self) -> Floats:
        """The largest value of each column."""
        return np.array([f.max() for f in self])

    def min(self) -> Floats:
        """The smallest value of each column."""
        return np.array([f.min() for f in self])

    def argmax(self) -> Floats:
        """Where each column is largest."""
        return np.array([f.argmax() for f in self])

    def argmin(self) -> Floats:
        """Where each column is smallest."""
        return np.array([f.argmin() for f in self])

    def plot(
        self, *look: Axes | str | None, ax: Axes | str | None = None, fmt: str = "", **style: Any
    ) -> Axes:
        """Draw each column, and return the axes.

        Parameters
        ----------
        *look
            `ax`, `fmt` or both, without their names.
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        fmt : str
            Matplotlib's short form of a style, such as ``"--"``.
        **style
            Matplotlib's line properties. A list as `label` names the columns one by one.
        """
        labels = style.pop("label", None)
        for f, label in broadcast(self, labels):
            axes: Axes = f.plot(*look, ax=ax, fmt=fmt, label=label, **style)
        return axes

    def to_chebpy(self) -> chebpy.Quasimatrix:
        """A chebpy quasimatrix; see `FracFun.to_chebpy`."""
        return chebpy.Quasimatrix([f.to_chebpy() for f in self])


def _flattened(columns: Any) -> list[Any]:
    given = columns_of(columns)
    if given is None and isinstance(columns, Iterator):
        given = list(columns)
    if given is None:
        raise TypeError(f"columns must be a list of functions, not {describe(columns)}")
    if not given:
        raise ChebfracError("columns is empty; a Quasimatrix needs one function at least")
    flat = []
    for entry in given:
        flat += list(entry) if isinstance(entry, Quasimatrix | chebpy.Quasimatrix) else [entry]
    return flat


def _on_one_domain(given: list[Any]) -> list[FracFun]:
    functions = [f for f in given if isinstance(f, FracFun)] or [
        f for f in given if carries_domain(f)
    ]
    if not functions:
        raise DomainError("none of the columns has a domain; pass domain=[a, b]")
    first = chebfun(functions[0])._node
    columns = []
    for f in given:
        if not (isinstance(f, FracFun) and f.domain == first.domain):
            with quiet():
                f = FracFun(same_domain(first, as_node_for(f, first.domain, "a column")))
        columns.append(f)
    return columns


def _added(terms: list[FracFun]) -> FracFun:
    """The sum, taken in halves, which keeps the expression shallow."""
    half = len(terms) // 2
    return _added(terms[:half]) + _added(terms[half:]) if half else terms[0]
