"""From an operator on one function to one that also takes columns and an equation's unknown."""

import inspect
from collections.abc import Callable
from enum import Enum
from functools import partial, wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec, Protocol, overload

from chebfrac._cells.arrays import quiet
from chebfrac._engine.orders import LEFT, RIGHT
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.algebra import broadcast, columns_of, is_traced
from chebfrac._inputs.functions import as_node
from chebfrac._inputs.types import FunctionLike, KernelLike, OrderLike, Orders, QuasimatrixLike

Rest = ParamSpec("Rest")


class Kind(Enum):
    """The kinds of operator. The value is the name by which a result describes itself."""

    INTEGRAL = "fractional integral"
    CAPUTO = "Caputo derivative"
    RIEMANN_LIOUVILLE = "Riemann-Liouville derivative"
    KERNEL = "integral with a kernel"
    COMPOSITE = "operator that is written in terms of the others"


class Meaning(NamedTuple):
    """What an operator is. Each carries this as `meaning`, for an equation to read."""

    kind: Kind
    sides: tuple[int, ...]  # from which it integrates; none if its arguments decide
    function: Callable[..., Any]  # the operator on one function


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


def one_sided(
    kind: Kind, *sides: int
) -> Callable[[Callable[Concatenate[Any, Any, Rest], FracFun]], OneSided[Rest]]:
    """The decorator that gives ``operator(x, alpha, ...)`` its public form."""
    return partial(_dispatching, kind, sides, ("alpha",))


def composite(operator: Callable[Concatenate[Any, Any, Rest], FracFun]) -> OneSided[Rest]:
    """`one_sided`, for an operator that is written in terms of others, and so takes symbols."""
    return one_sided(Kind.COMPOSITE)(operator)


def two_sided(
    kind: Kind,
) -> Callable[[Callable[Concatenate[Any, Any, Any, Rest], FracFun]], TwoSided[Rest]]:
    """The same for ``operator(x, alpha, beta, ...)``."""
    return partial(_dispatching, kind, (LEFT, RIGHT), ("alpha", "beta"))


def with_kernel(
    *sides: int,
) -> Callable[[Callable[Concatenate[Any, Any, Rest], FracFun]], WithKernel[Rest]]:
    """The same for ``operator(x, kernel, ...)``."""
    return partial(_dispatching, Kind.KERNEL, sides, ("kernel", "order"))


def _dispatching(
    kind: Kind, sides: tuple[int, ...], orders: tuple[str, ...], operator: Callable[..., FracFun]
) -> Any:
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

    vars(public)["meaning"] = Meaning(kind, sides, operator)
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
