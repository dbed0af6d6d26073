"""From an operator on one function to one that also takes columns and an equation's unknown."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Protocol, cast, overload

from chebfrac._cells.arrays import quiet
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.algebra import broadcast, columns_of, is_traced
from chebfrac._inputs.functions import as_node
from chebfrac._inputs.types import FunctionLike, KernelLike, OrderLike, Orders, QuasimatrixLike

Rest = ParamSpec("Rest")


# fmt: off
class OneSided(Protocol[Rest]):
    """The type of a left or a right operator."""

    __name__: str

    @overload
    def __call__(
        self, x: QuasimatrixLike, alpha: OrderLike | Orders,
        *args: Rest.args, **kwargs: Rest.kwargs,
    ) -> Quasimatrix: ...
    @overload
    def __call__(
        self, x: FunctionLike, alpha: OrderLike, *args: Rest.args, **kwargs: Rest.kwargs
    ) -> FracFun: ...
    @overload
    def __call__(
        self, x: FunctionLike, alpha: Orders, *args: Rest.args, **kwargs: Rest.kwargs
    ) -> Quasimatrix: ...


class TwoSided(Protocol[Rest]):
    """The type of a combined operator."""

    __name__: str

    @overload
    def __call__(
        self, x: QuasimatrixLike, alpha: OrderLike | Orders, beta: OrderLike | Orders,
        *args: Rest.args, **kwargs: Rest.kwargs,
    ) -> Quasimatrix: ...
    @overload
    def __call__(
        self, x: FunctionLike, alpha: OrderLike, beta: OrderLike,
        *args: Rest.args, **kwargs: Rest.kwargs,
    ) -> FracFun: ...
    @overload
    def __call__(
        self, x: FunctionLike, alpha: OrderLike, beta: Orders,
        *args: Rest.args, **kwargs: Rest.kwargs,
    ) -> Quasimatrix: ...
    @overload
    def __call__(
        self, x: FunctionLike, alpha: Orders, beta: OrderLike | Orders,
        *args: Rest.args, **kwargs: Rest.kwargs,
    ) -> Quasimatrix: ...


class WithKernel(Protocol[Rest]):
    """The type of `volterra` and `fredholm`."""

    __name__: str

    @overload
    def __call__(
        self, x: QuasimatrixLike, kernel: KernelLike, *args: Rest.args, **kwargs: Rest.kwargs
    ) -> Quasimatrix: ...
    @overload
    def __call__(
        self, x: FunctionLike, kernel: KernelLike, *args: Rest.args, **kwargs: Rest.kwargs
    ) -> FracFun: ...
# fmt: on


def one_sided(operator: Callable[Concatenate[Any, Any, Rest], FracFun]) -> OneSided[Rest]:
    """The public form of ``operator(x, alpha, ...)``."""
    return cast(OneSided[Rest], _dispatching(operator, ("alpha",)))


def composite(operator: Callable[Concatenate[Any, Any, Rest], FracFun]) -> OneSided[Rest]:
    """`one_sided`, for an operator that is written in terms of others, and so takes symbols."""
    public = _dispatching(operator, ("alpha",))
    public.made_of = operator
    return cast(OneSided[Rest], public)


def two_sided(operator: Callable[Concatenate[Any, Any, Any, Rest], FracFun]) -> TwoSided[Rest]:
    """The public form of ``operator(x, alpha, beta, ...)``."""
    return cast(TwoSided[Rest], _dispatching(operator, ("alpha", "beta")))


def with_kernel(operator: Callable[Concatenate[Any, Any, Rest], FracFun]) -> WithKernel[Rest]:
    """The public form of ``operator(x, kernel, ...)``."""
    return cast(WithKernel[Rest], _dispatching(operator, ("kernel", "order")))


def _dispatching(operator: Callable[..., FracFun], orders: tuple[str, ...]) -> Any:
    @wraps(operator)
    def public(x: Any, *args: Any, **kwargs: Any) -> Any:
        if is_traced(x):
            return x._apply_operator(public, *args, **kwargs)
        given: list[Any] = [*args[: len(orders)], *(kwargs.get(name) for name in orders)]
        if traced := [order for order in given if is_traced(order)]:
            return traced[0]._beside(x)._apply_operator(public, *args, **kwargs)
        if not _is_quasimatrix(x) and all(columns_of(order) is None for order in given):
            return operator(x, *args, **kwargs)
        arguments = inspect.signature(operator).bind(x, *args, **kwargs).arguments
        return _by_column(operator, arguments, [k for k in ("x", *orders) if k in arguments])

    return public


def _is_quasimatrix(x: Any) -> bool:
    """A plain list is not one: it is more likely measured data, which gets its own message."""
    return callable(x) and columns_of(x) is not None


def _by_column(
    operator: Callable[..., FracFun], arguments: dict[str, Any], varying: list[str]
) -> Quasimatrix:
    if not _is_quasimatrix(arguments["x"]):  # fitted once, however many orders there are
        with quiet():
            arguments["x"] = FracFun(as_node(arguments["x"], arguments.pop("domain", None)))
    columns = broadcast(*(arguments[name] for name in varying))
    return Quasimatrix(
        [operator(**arguments | dict(zip(varying, column, strict=True))) for column in columns]
    )
