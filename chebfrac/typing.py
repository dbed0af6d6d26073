"""Names for what chebfrac's calls take, for use in your own annotations.

Attributes
----------
FunctionLike
    A `FracFun`, chebpy function, NumPy series, SciPy spline, callable of t, or number.
OrderLike
    A number, ``alpha(t)`` or ``alpha(t, tau)``.
Orders
    Several orders, one for each column of the result.
DomainLike
    ``[a, ..., b]``: the ends, with any breakpoints between them.
QuasimatrixLike
    A `Quasimatrix`, or one of chebpy's.
Columns
    A quasimatrix, or a list of functions and numbers.

Examples
--------
>>> import chebfrac as cf
>>> from chebfrac.typing import FunctionLike, OrderLike
>>> def mean_rate(x: FunctionLike, alpha: OrderLike) -> float:
...     return float(cf.left_caputo(x, alpha, domain=[0, 1]).sum())
"""

from chebfrac._inputs.types import (
    Columns,
    DomainLike,
    FunctionLike,
    OrderLike,
    Orders,
    QuasimatrixLike,
)

__all__ = ["Columns", "DomainLike", "FunctionLike", "OrderLike", "Orders", "QuasimatrixLike"]
