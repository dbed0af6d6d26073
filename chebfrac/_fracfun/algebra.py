"""Python's operators, each handed to the NumPy ufunc of the same meaning."""

from collections.abc import Callable, Sequence
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Generic,
    NoReturn,
    Protocol,
    Self,
    TypeVar,
    overload,
)

import chebpy
import numpy as np
from chebpy.utilities import Domain

from chebfrac._cells.arrays import Floats
from chebfrac._errors import ChebfracError
from chebfrac._fracfun.elementary import ElementaryMethods
from chebfrac._fracfun.numpy_calls import WRAP_IT, numpy_call
from chebfrac._fracfun.outputs import outputs
from chebfrac._fracfun.rows import Rows
from chebfrac._inputs.types import Columns, FunctionLike

Many = TypeVar("Many", covariant=True)
One = TypeVar("One", covariant=True)

NO_ARGUMENT: Any = ...  # ``f()`` is `f`, so that ``f.real`` and ``f.real()`` are both the real part


class _Binary(Protocol[One, Many]):
    """The type of an operator: several operands give several results."""

    @overload
    def __call__(self, other: Columns, /) -> Many: ...
    @overload
    def __call__(self, other: FunctionLike, /) -> One: ...


def _forward(ufunc: np.ufunc) -> Any:
    return lambda self, other: self.__array_ufunc__(ufunc, "__call__", self, other)


def _reflected(ufunc: np.ufunc) -> Any:
    return lambda self, other: self.__array_ufunc__(ufunc, "__call__", other, self)


def is_traced(given: object) -> bool:
    """Whether `given` stands for the unknown of an equation, and so does its own arithmetic."""
    return hasattr(given, "_apply_operator")


def columns_of(given: Any) -> list[Any] | None:
    """The entries of a sequence, a vector or a quasimatrix; None for anything else."""
    if isinstance(given, np.ndarray):
        return given.tolist() if given.ndim == 1 else None
    if isinstance(given, Algebra):
        return list(given.columns) if hasattr(given, "columns") else None
    if isinstance(given, Sequence | chebpy.Quasimatrix):
        return None if isinstance(given, str | bytes | bytearray) else list(given)
    # Such as a pandas Series; but an `np.poly1d`, which has both, is one function.
    if hasattr(given, "__array__") and hasattr(given, "__len__") and not callable(given):
        return columns_of(np.asarray(given))
    return None


def broadcast(*arguments: Any) -> list[tuple[Any, ...]]:
    """The arguments for each column: a list gives one entry to each, anything else goes to all."""
    lists = [columns_of(argument) for argument in arguments]
    counts = {len(entries) for entries in lists if entries is not None}
    if 0 in counts:
        raise ChebfracError("an empty list gives no columns; pass one entry at least")
    count = max(counts, default=1)
    if counts - {1, count}:
        raise ChebfracError(
            f"{min(counts - {1})} columns do not match {count} columns; pass one entry for each "
            "column, or one for all"
        )
    rows = [entries or [argument] for argument, entries in zip(arguments, lists, strict=True)]
    return list(zip(*(row if len(row) == count else row * count for row in rows), strict=True))


def one_spelling(default: Any, **spellings: Any) -> Any:
    """The argument that was passed under one of its names; `default` stands for the others."""
    given = [value for value in spellings.values() if value is not None]
    if len(given) > 1:
        raise TypeError(f"{' and '.join(spellings)} are the same argument; pass one of them")
    return given[0] if given else default


class Algebra(ElementaryMethods, Generic[One, Many]):
    """The arithmetic that a function and a quasimatrix share.

    An operand that is one function or number gives a `One`, and a list of them a `Many`.
    """

    __pandas_priority__ = 5000  # above a DataFrame's, so that ``series * f`` is ours to answer

    # The class of results with several columns. It builds on single functions, which therefore
    # cannot import it, so it names itself when it is defined.
    _of_columns: ClassVar[Callable[[list[Any]], Any]]

    def __init_subclass__(cls, holds_columns: bool = False) -> None:
        super().__init_subclass__()
        if holds_columns:
            Algebra._of_columns = cls

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable, so {name} cannot be set")

    if not TYPE_CHECKING:  # to which a function must not look like a number

        def __float__(self):
            raise TypeError(f"a {type(self).__name__} is not a number; {WRAP_IT}")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.signature:
            return NotImplemented
        if any(is_traced(given) for given in inputs):
            return NotImplemented
        if ufunc.nout == 1:
            return self._pointwise(ufunc, *inputs)
        results = tuple(self._pointwise(output, *inputs) for output in outputs(ufunc))
        return NotImplemented if results[0] is NotImplemented else results

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return numpy_call(function, args, kwargs)

    def _pointwise(self, function: Callable[..., Any], *inputs: Any) -> Any:
        """``function(*inputs)``, of which `self` is one; NotImplemented for a foreign input."""
        raise NotImplementedError

    def _mapped(self, function: Callable[[Any], Any]) -> Self:
        result: Self = self._pointwise(function, self)
        return result

    __add__: _Binary[One, Many] = _forward(np.add)
    __sub__: _Binary[One, Many] = _forward(np.subtract)
    __mul__: _Binary[One, Many] = _forward(np.multiply)
    __truediv__: _Binary[One, Many] = _forward(np.divide)
    __pow__: _Binary[One, Many] = _forward(np.power)
    __mod__: _Binary[One, Many] = _forward(np.remainder)
    __floordiv__: _Binary[One, Many] = _forward(np.floor_divide)
    __and__: _Binary[One, Many] = _forward(np.logical_and)
    __or__: _Binary[One, Many] = _forward(np.logical_or)
    __lt__: _Binary[One, Many] = _forward(np.less)
    __le__: _Binary[One, Many] = _forward(np.less_equal)
    __gt__: _Binary[One, Many] = _forward(np.greater)
    __ge__: _Binary[One, Many] = _forward(np.greater_equal)
    __radd__: _Binary[One, Many] = _reflected(np.add)
    __rsub__: _Binary[One, Many] = _reflected(np.subtract)
    __rmul__: _Binary[One, Many] = _reflected(np.multiply)
    __rtruediv__: _Binary[One, Many] = _reflected(np.divide)
    __rpow__: _Binary[One, Many] = _reflected(np.power)
    __rand__: _Binary[One, Many] = _reflected(np.logical_and)
    __ror__: _Binary[One, Many] = _reflected(np.logical_or)

    def __neg__(self) -> Self:
        return self._mapped(np.negative)

    def __pos__(self) -> Self:
        return self

    def __abs__(self) -> Self:
        return self._mapped(np.absolute)

    def __invert__(self) -> Self:
        return self._mapped(np.logical_not)

    def __round__(self, ndigits: int = 0) -> Self:
        rounded: Self = numpy_call(np.round, (self, ndigits), {})
        return rounded

    @property
    def domain(self) -> tuple[float, float]:
        """The interval, as the pair ``(a, b)``."""
        raise NotImplementedError

    @property
    def support(self) -> Floats:
        """The interval, as chebpy's array of the two ends."""
        ends: Floats = Domain(self.domain)
        return ends

    @property
    def isempty(self) -> bool:
        """False, as there are no empty functions or quasimatrices."""
        return False

    @property
    def T(self) -> Rows:
        """The transpose: ``f.T @ g`` is the integral of ``f * g``, for each pair of columns."""
        return Rows(self)

    @property
    def real(self) -> Self:
        """The real part; chebpy's ``f.real()`` is the same."""
        return self._mapped(np.real)

    def conj(self) -> Self:
        """The complex conjugate."""
        return self._mapped(np.conjugate)

    @property
    def imag(self) -> Self:
        """The imaginary part; chebpy's ``f.imag()`` is the same."""
        return self._mapped(np.imag)
