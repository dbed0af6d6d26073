"""How MATLAB reads arguments: functions or arrays, dimensions, options and outputs."""

from collections.abc import Callable, Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from chebfrac._cells.arrays import Values
from chebfrac._errors import ChebfracError
from chebfrac._fracfun import FracFun, Quasimatrix, chebfun
from chebfrac._fracfun.algebra import columns_of, is_traced
from chebfrac._fracfun.rows import Rows
from chebfrac._inputs.functions import carries_domain
from chebfrac._inputs.numbers import describe
from chebfrac._inputs.types import Columns, FunctionLike

#: A function, a row of them such as ``[f, g]``, or numbers.
Operand: TypeAlias = FunctionLike | Columns | ArrayLike


def is_row(given: Any) -> bool:
    """Whether `given` is a quasimatrix, or MATLAB's ``[f, g]`` written as a list."""
    if isinstance(given, np.ndarray) and given.dtype.kind != "O":
        return False
    return any(callable(entry) for entry in columns_of(given) or ())


def is_transposed(given: Any) -> bool:
    """Whether `given` is ``f.T``, MATLAB's row chebfun."""
    return isinstance(given, Rows)


def is_function(given: Any) -> bool:
    """Whether Chebfun's meaning of a call applies, rather than that for arrays."""
    return callable(given) or is_traced(given) or is_row(given) or is_transposed(given)


def as_function(f: Any) -> Any:
    """A `FracFun` or a `Quasimatrix`; an equation's unknown passes as it is."""
    if isinstance(f, FracFun | Quasimatrix) or is_traced(f):
        return f
    if is_row(f):
        return Quasimatrix(f)
    if is_transposed(f):
        raise TypeError("a transpose can be used only in f.T @ g and sum(f.T); pass f itself")
    if not carries_domain(f):
        raise TypeError(f"f must be a chebfun, not {describe(f)}; write chebfun(f, [a, b])")
    return chebfun(f)


def as_columns(f: Any) -> Quasimatrix:
    """A function as a quasimatrix of one column."""
    return Quasimatrix([FracFun(f._node) if is_traced(f) else as_function(f)])


def as_column(f: Any, call: str) -> FracFun:
    """One function."""
    columns = as_columns(f)
    if len(columns) > 1:
        raise ChebfracError(f"{call} takes one function here, not {len(columns)}; pass a column")
    return columns[0]


def by_column(f: Any, compute: Callable[[FracFun], Any], padding: float = np.nan) -> Any:
    """``compute(f)``; for a quasimatrix the results side by side, shorter ones padded."""
    f = as_columns(f)[0] if is_traced(f) else as_function(f)
    return side_by_side([compute(g) for g in f], padding) if is_row(f) else compute(f)


def side_by_side(results: list[Any], padding: float = np.nan) -> Any:
    """The result for each column as a column of one result; a tuple of outputs, one by one."""
    if isinstance(results[0], tuple):
        return tuple(side_by_side(list(output), padding) for output in zip(*results, strict=True))
    if isinstance(results[0], FracFun):
        return Quasimatrix(results)
    if np.ndim(results[0]) == 0:
        return np.array(results)
    longest = max(len(result) for result in results)
    return np.column_stack([np.append(r, [padding] * (longest - len(r))) for r in results])


def is_real(f: FracFun) -> bool:
    """Whether a function has no imaginary part."""
    return not f._node.pieces.coeffs.imag.any()


def is_numeric(given: Any) -> bool:
    """Whether `given` is a number or an array of them; otherwise Python's builtins apply."""
    try:
        return np.asarray(given).dtype.kind in "biufc"
    except ValueError:  # rows of unequal length
        return False


def as_array(given: Any) -> Values:
    """Numbers, with truth values as 0 and 1."""
    if not is_numeric(given):
        raise TypeError(f"expected a chebfun or numbers, not {describe(given)}")
    array = np.asarray(given)
    return array.astype(int) if array.dtype.kind == "b" else array


def as_vector(given: Any, name: str) -> Values:
    """A row or a column of numbers, in one dimension."""
    array = as_array(given)
    if array.size != max(array.shape, default=1):
        raise ChebfracError(f"{name} must be a vector, not an array of shape {array.shape}")
    return array.ravel()


def along(given: Any, dim: Any = None) -> tuple[Values, int]:
    """An array, and the axis on which MATLAB would work: `dim`, or the first that is not 1 long."""
    array = np.atleast_1d(as_array(given))
    if dim is None:
        return array, next((k for k, size in enumerate(array.shape) if size != 1), 0)
    if array.ndim == 1 and dim == 1:
        raise ChebfracError(
            "dimension 1 of a NumPy vector is ambiguous, as it is neither a row nor a column; "
            "leave the dimension out"
        )
    if isinstance(dim, str) or dim not in range(1, max(array.ndim, 2) + 1):
        raise ChebfracError(f"the dimension {dim!r} must be 1 (down the columns) or 2 (along rows)")
    return array, min(int(dim), array.ndim) - 1


def reduced(result: Any) -> Any:
    """MATLAB's 1-by-1 matrix is a number."""
    return np.ravel(result)[0] if np.size(result) == 1 else result


def across_columns(dim: Any) -> bool:
    """Whether the dimension of a quasimatrix is that of its columns, rather than of t."""
    if dim is not None and (isinstance(dim, str) or dim not in (1, 2)):
        raise ChebfracError(f"the dimension {dim!r} must be 1 (over t) or 2 (across the columns)")
    return bool(dim == 2)


def as_option(given: Any, known: Collection[str], call: str) -> str:
    """One of the `known` words, in any case."""
    if isinstance(given, str) and given.lower() in map(str.lower, known):
        return given.lower()
    raise ChebfracError(
        f"{call} has no option {describe(given)} here; it takes {', '.join(map(repr, known))}"
    )


def outputs(results: tuple[Any, ...], nargout: int) -> Any:
    """The first result, or a tuple of the first `nargout`."""
    if nargout not in range(1, len(results) + 1):
        raise ChebfracError(
            f"nargout = {nargout}, but this call returns at most {len(results)} results"
        )
    return results[0] if nargout == 1 else results[:nargout]
