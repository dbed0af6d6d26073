"""What the public calls take, named for editors and type checkers."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = float | np.floating[Any] | np.integer[Any]
Number: TypeAlias = complex | np.number[Any]

#: A `FracFun`, chebpy function, NumPy series, SciPy spline, callable of t, or number.
FunctionLike: TypeAlias = Callable[[Any], Any] | Number
#: A number, ``alpha(t)`` or ``alpha(t, tau)``.
OrderLike: TypeAlias = Real | Callable[[Any], Any] | Callable[[Any, Any], Any]
#: ``kernel(t, tau)``, or a number.
KernelLike: TypeAlias = Callable[[Any, Any], Any] | Number
#: ``[a, ..., b]``: the ends, with any breakpoints between them.
DomainLike: TypeAlias = Sequence[Real] | NDArray[Any]
#: Whether an integral starts at the start of the domain, or at its end.
Side: TypeAlias = Literal["left", "right"]


class QuasimatrixLike(Protocol):
    """A `Quasimatrix`, or one of chebpy's."""

    @property
    def columns(self) -> Sequence[Any]:
        """The functions."""

    def __iter__(self) -> Iterator[Any]: ...


#: Several functions or numbers, one for each column of the result.
Columns: TypeAlias = QuasimatrixLike | Sequence[FunctionLike] | NDArray[Any]
#: Several orders, one for each column of the result.
Orders: TypeAlias = QuasimatrixLike | Sequence[OrderLike] | NDArray[Any]
