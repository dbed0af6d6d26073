"""Sums, extrema, sorting and sets: all that runs along a dimension of an array."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from chebfrac import matlab
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import as_option
from chebfrac.mfiles._builtins.arrays import axis_of
from chebfrac.mfiles._builtins.registry import builtin, register
from chebfrac.mfiles._operators import pointwise
from chebfrac.mfiles._values import (
    EMPTY,
    Array,
    Value,
    as_array,
    cell_of,
    is_cell,
    is_nothing,
    is_numeric,
    is_text,
    lines_of,
    numbers,
    require_room,
    vector,
    whole,
)


def _along(value: Value, dim: Value) -> tuple[Array, int]:
    """The numbers and the axis of a reduction; for ``[]`` or ``'all'``, those of one column."""
    array = numbers(value)
    if (isinstance(dim, str) and as_option(dim, ["all"], "this call")) or (
        dim is None and array.shape == (0, 0)
    ):
        return array.reshape(-1, 1, order="F"), 0
    return array, axis_of(array, dim)


def _reduction(reduce: Callable[..., Any]) -> Callable[..., Array]:
    return lambda value, dim=None: reduce(*_along(value, dim), keepdims=True)


def _running(accumulate: Callable[..., Any]) -> Callable[..., Array]:
    return lambda value, dim=None: accumulate(numbers(value), axis_of(numbers(value), dim))


def _mean(array: Array, axis: int, keepdims: bool = True) -> Array:
    return np.asarray(array.sum(axis, keepdims=keepdims) / array.shape[axis])


def _median(array: Array, axis: int, keepdims: bool) -> Array:
    return np.median(array, axis, keepdims=keepdims) if array.size else _mean(array, axis)


@builtin("var")
def _var(value: Value, weight: Value = EMPTY, dim: Value = None) -> Array:
    array, axis = _along(value, dim)
    count, by_count = array.shape[axis], not is_nothing(weight) and (0, 1).index(whole(weight))
    squares = (np.abs(array - _mean(array, axis)) ** 2).sum(axis, keepdims=True)
    return np.asarray(squares / (count if by_count or count <= 1 else count - 1))


def _order(array: Array, axis: int, sign: int) -> Array:
    """A stable order, by modulus and angle for complex numbers; NaN comes last."""
    keys = (np.angle(array), np.abs(array)) if array.dtype.kind == "c" else (array,)
    return np.asarray(np.lexsort([sign * key for key in keys], axis))


def _extreme(sign: int) -> Callable[..., Any]:
    """``min`` for the sign 1, and ``max`` for -1."""
    of_two = matlab.min if sign > 0 else matlab.max

    def extreme(value: Value, other: Value = None, dim: Value = None, *, nargout: int) -> Any:
        if other is not None and dim is None:
            if type(value) is float is type(other):
                return other if sign * other < sign * value or value != value else value
            return pointwise(of_two, value, other)
        if not (other is None or is_nothing(other)):
            raise ChebfracError("with a dimension, the second argument must be []")
        array, axis = (EMPTY, 0) if is_nothing(value) else _along(value, dim)
        if not array.shape[axis]:
            return array, array
        if array.dtype.kind == "c" or np.isnan(array).any():
            best = _order(array, axis, sign).take([0], axis)
        else:
            best = (sign * array).argmin(axis, keepdims=True)
        found = np.take_along_axis(array, best, axis)
        return found.astype(bool) if is_numeric(value) and as_array(
            value
        ).dtype == bool else found, best + 1

    return extreme


@builtin("sort")
def _sort(value: Value, *options: Value) -> tuple[Array, Array]:
    ways = [as_option(own, ["ascend", "descend"], "sort") for own in options if is_text(own)]
    array = as_array(value)
    axis = axis_of(array, *(own for own in options if not is_text(own)))
    keys = _ranks(value).reshape(array.shape, order="F") if is_cell(value) else numbers(value)
    order = _order(keys, axis, -1 if "descend" in ways else 1)
    if "descend" in ways:  # NaN counts as the largest
        is_number = ~np.isnan(np.take_along_axis(keys, order, axis))
        order = np.take_along_axis(order, is_number.argsort(axis, kind="stable"), axis)
    return np.take_along_axis(array, order, axis), order + 1


def _ranks(cell: Array) -> Array:
    return np.unique(lines_of(cell), return_inverse=True)[1]


@builtin("sortrows")
def _sortrows(value: Value, columns: Value = None) -> tuple[Array, Array]:
    array = numbers(value)
    chosen = np.arange(array.shape[1]) + 1 if columns is None else vector(columns).astype(int)
    order = np.lexsort([np.sign(k) * array[:, abs(k) - 1] for k in chosen[::-1]])
    return as_array(value)[order], order[:, None] + 1


@builtin("unique")
def _unique(value: Value) -> tuple[Array, Array, Array]:
    array = as_array(value)
    keys = _ranks(array) if is_cell(array) else numbers(array).ravel("F")
    ascending = _order(keys, 0, 1)
    is_first = np.append(True, keys[ascending][1:] != keys[ascending][:-1])[: len(keys)]
    first, inverse = ascending[is_first], (is_first.cumsum() - 1)[ascending.argsort()]
    found = array.ravel("F")[first]
    return (
        found[None] if len(array) == 1 else found[:, None],
        first[:, None] + 1,
        inverse[:, None] + 1,
    )


@builtin("ismember")
def _ismember(value: Value, among: Value) -> Array:
    if is_cell(among):
        cell = value if is_cell(value) else cell_of([value])
        return np.isin(lines_of(cell), lines_of(among)).reshape(cell.shape, order="F")
    return np.isin(numbers(value), numbers(among))


def _of_sets(combine: Callable[[Array, Array], Array]) -> Callable[[Value, Value], Array]:
    def combined(a: Value, b: Value) -> Array:
        found = combine(numbers(a).ravel(), numbers(b).ravel())
        return found if all(len(numbers(own)) <= 1 for own in (a, b)) else found[:, None]

    return combined


@builtin("diff")
def _diff(value: Value, count: Value = 1.0, dim: Value = None) -> Array:
    array = numbers(value)
    for _ in range(1 if is_nothing(count) else whole(count)):
        if dim is None and array.shape in ((1, 1), (0, 0)):
            return EMPTY
        array = np.diff(array, axis=axis_of(array, dim))
    return array


def _trapezoids(integrate: Callable[..., Any]) -> Callable[..., Array]:
    def integral(x: Value, y: Value = None) -> Array:
        values = numbers(x if y is None else y)
        axis = axis_of(values)
        steps = {} if y is None else {"dx": x} if type(x) is float else {"x": vector(x)}
        return np.asarray(integrate(values, axis=axis, **steps))

    return integral


def _running_trapezoids(values: Array, **how: Any) -> Any:
    return scipy.integrate.cumulative_trapezoid(values, initial=0, **how)


@builtin("cov")
def _cov(value: Value) -> Any:
    return np.cov(vector(value) if 1 in numbers(value).shape else numbers(value).conj().T)


@builtin("dot")
def _dot(a: Value, b: Value) -> Any:
    x, y = numbers(a), numbers(b)
    if 1 in x.shape and 1 in y.shape and x.size == y.size:
        return np.vdot(x, y)
    if x.shape != y.shape:
        raise ChebfracError("dot needs two arrays of one size")
    return (x.conj() * y).sum(0)


def _transform(transform: Callable[..., Array]) -> Callable[..., Array]:
    def transformed(value: Value, n: Value = EMPTY, dim: Value = None) -> Array:
        array = numbers(value)
        require_room(0 if is_nothing(n) else whole(n), min(array.shape))
        axis, count = axis_of(array, dim), None if is_nothing(n) else whole(n)
        mirrored = np.roll(np.flip(array, axis), 1, axis).conj()
        result = transform(array, count, axis)
        # As in MATLAB, a conjugate symmetric spectrum has a real inverse.
        return result.real if count is None and np.array_equal(array, mirrored) else result

    return transformed


register({
    "sum": _reduction(np.sum),
    "prod": _reduction(np.prod),
    "mean": _reduction(_mean),
    "median": _reduction(_median),
    "any": _reduction(lambda array, axis, keepdims: (np.abs(array) > 0).any(axis, keepdims=True)),
    "all": _reduction(np.all),
    "std": lambda *given: np.sqrt(_var(*given)),
    "nnz": lambda value: np.count_nonzero(numbers(value)),
    "min": _extreme(1),
    "max": _extreme(-1),
    "cumsum": _running(np.cumsum),
    "cumprod": _running(np.cumprod),
    "cummax": _running(np.fmax.accumulate),
    "cummin": _running(np.fmin.accumulate),
    "unwrap": lambda value: np.unwrap(numbers(value), axis=axis_of(numbers(value))),
    "union": _of_sets(np.union1d),
    "intersect": _of_sets(np.intersect1d),
    "setdiff": _of_sets(np.setdiff1d),
    "trapz": _trapezoids(np.trapezoid),
    "cumtrapz": _trapezoids(_running_trapezoids),
    "cross": lambda a, b: np.cross(vector(a), vector(b)).reshape(numbers(a).shape),
    "fft": _transform(scipy.fft.fft),
    "ifft": _transform(scipy.fft.ifft),
})  # fmt: skip
