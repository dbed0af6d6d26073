"""MATLAB's operators, brackets and ranges, on numbers and on functions."""

import operator
from collections.abc import Callable
from copy import copy
from functools import reduce
from itertools import compress
from typing import Any

import numpy as np
import scipy
from matplotlib.artist import Artist

from chebfrac import matlab
from chebfrac._cells.arrays import EPS
from chebfrac._errors import ChebfracError, warn
from chebfrac._formulas.arguments import as_columns
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.rows import Rows
from chebfrac.equations._read.symbols import Symbol
from chebfrac.matlab import chebop
from chebfrac.mfiles._bridge import from_library, solved, to_library
from chebfrac.mfiles._values import (
    EMPTY,
    FUNCTIONS,
    SCALARS,
    Array,
    Blocks,
    String,
    Structs,
    Value,
    as_array,
    cell_of,
    characters,
    described,
    is_cell,
    is_numeric,
    is_text,
    numbers,
    real,
    require_room,
    simple,
    size_of,
    text,
    truths,
)

Binary = Callable[[Value, Value], Value]
_NOT_ARRAYS: tuple[type[Any], ...] = (*FUNCTIONS, Blocks)


def pointwise(function: Callable[..., Any], *operands: Value) -> Value:
    """A function of single entries, with implicit expansion; chebfuns go column by column."""
    if any(isinstance(operand, _NOT_ARRAYS) for operand in operands):
        return _on_functions(function, operands)
    given = [x if type(x) is float else numbers(x) for x in operands]
    shapes = {x.shape for x in given if not isinstance(x, float)}
    if len(shapes) > 1:
        try:
            require_room(*np.broadcast_shapes(*shapes))
        except ValueError as error:
            raise error if isinstance(error, ChebfracError) else _mismatch(*operands) from None
    return simple(function(*given))


def _mismatch(*operands: Value) -> ChebfracError:
    return ChebfracError(f"the sizes do not fit: {' and '.join(map(described, operands))}")


def _on_functions(function: Callable[..., Any], operands: tuple[Value, ...]) -> Value:
    columns: list[Value] = [x for x in operands if isinstance(x, Blocks)]
    if any(isinstance(x, Symbol) for x in operands):  # a column of numbers makes a system of it
        columns += [x for x in operands if type(x) is np.ndarray and x.shape[1] == 1]
    if columns:
        count = len(columns[0])
        rows = [_down_the_blocks(x, count) for x in operands]
        return Blocks(pointwise(function, *row) for row in zip(*rows, strict=True))
    if any(isinstance(x, Rows) for x in operands):
        if any(isinstance(x, FracFun | Quasimatrix) for x in operands):
            raise _mismatch(*operands)
        return transposed(_on_functions(function, tuple(map(transposed, operands))))
    if any(type(x) is np.ndarray and not x.size for x in operands):
        return EMPTY
    if any(type(x) is np.ndarray and len(x) != 1 for x in operands):
        raise _mismatch(*operands)
    given = [x if isinstance(x, FUNCTIONS) else to_library(simple(numbers(x))) for x in operands]
    return from_library(function(*given))


def _down_the_blocks(operand: Value, count: int) -> list[Value]:
    if type(operand) is not np.ndarray and not isinstance(operand, Blocks):
        return [operand] * count
    if size_of(operand) != (count, 1):
        raise ChebfracError(f"{described(operand)} does not fit a column of {count} functions")
    return operand if isinstance(operand, Blocks) else operand.ravel().tolist()


def _elementwise(on_floats: Binary, function: Callable[..., Any]) -> Binary:
    def apply(a: Value, b: Value) -> Value:
        if type(a) is float is type(b):
            try:
                return on_floats(a, b)
            except ArithmeticError:  # Python raises where MATLAB gives Inf or NaN
                pass
        elif isinstance(a, chebop | String) or isinstance(b, chebop | String):
            return _of_objects(on_floats, a, b)
        return pointwise(function, a, b)

    return apply


def _of_objects(python: Binary, a: Value, b: Value) -> Value:
    """Sums and multiples of chebops; strings are joined by + and compared whole."""
    if isinstance(a, chebop) or isinstance(b, chebop):
        return python(a, b)
    if python is operator.add:
        return String("".join(x if isinstance(x, str) else matlab.num2str(real(x)) for x in (a, b)))
    if python in (operator.eq, operator.ne):
        return python(text(a), text(b))
    raise ChebfracError("text in double quotes has no arithmetic; use single quotes")


def _of_real_parts(compare: np.ufunc) -> Callable[..., Any]:
    return lambda *pair: compare(*(x if isinstance(x, FUNCTIONS) else x.real for x in pair))


def _of_truths(connect: np.ufunc) -> Callable[..., Any]:
    return lambda *given: connect(*(x if isinstance(x, FUNCTIONS) else truths(x) for x in given))


def _power(base: Any, exponent: Any) -> Any:
    """A negative number to a fractional power is complex."""
    if not (isinstance(base, FUNCTIONS) or isinstance(exponent, FUNCTIONS)):
        result = np.power(base, exponent)
        if result.dtype.kind == "f" and np.isnan(result).any():
            return matlab.power(base, exponent)
        return result
    negative = not isinstance(base, FUNCTIONS) and np.any(np.real(base) < 0)
    return np.power(base + 0j if negative else base, exponent)


plus, minus = _elementwise(operator.add, np.add), _elementwise(operator.sub, np.subtract)
times = _elementwise(operator.mul, np.multiply)
divide = _elementwise(operator.truediv, np.true_divide)
power = _elementwise(
    lambda a, b: a**b if a >= 0 or b.is_integer() else simple(_power(a, b)), _power
)


def _is_single(value: Value) -> bool:
    """Whether it multiplies as a scalar does. As in Chebfun, so does one function."""
    return type(value) in SCALARS or isinstance(value, FracFun | Symbol)


def matrix_times(a: Value, b: Value) -> Value:
    """``a * b``."""
    if type(a) is float is type(b):
        return a * b
    if isinstance(a, chebop) and not is_numeric(b):
        return applied(a, [b])
    if type(a) in SCALARS or type(b) in SCALARS:
        return times(a, b)
    if isinstance(a, Rows) and isinstance(b, FracFun | Quasimatrix):
        return simple(as_columns(a.T).T @ as_columns(b))
    if isinstance(b, Rows) and isinstance(a, FracFun | Quasimatrix):
        raise ChebfracError("this is a function of two variables, which is out of scope")
    if isinstance(b, Rows):
        return transposed(matrix_times(b.T, transposed(a)))
    if isinstance(a, FracFun | Quasimatrix) and is_numeric(b):
        return from_library(as_columns(a) @ numbers(b))
    if isinstance(b, Blocks) and is_numeric(a) and a.shape[1] == len(b):
        return stacked([reduce(plus, map(times, row, b)) for row in numbers(a).tolist()], 0)
    if isinstance(a, Blocks) and is_numeric(b):
        return Blocks(matrix_times(block, b) for block in a)
    if _is_single(a) or _is_single(b):
        return times(a, b)
    x, y = numbers(a), numbers(b)
    if 1 in (x.size, y.size):
        return times(a, b)
    if x.shape[1] != len(y):
        raise ChebfracError(f"{_mismatch(a, b)}; for the product of each pair of entries, write .*")
    require_room(len(x), y.shape[1])
    return simple(x @ y)


def applied(N: chebop, arguments: list[Value]) -> Value:
    """``N(u)``. The equations of a system come as a column."""
    result = N(*map(to_library, arguments))
    if isinstance(result, Quasimatrix) and not any(isinstance(u, Quasimatrix) for u in arguments):
        return Blocks(result)
    return from_library(result)


def left_divide(a: Value, b: Value) -> Value:
    r"""``a \ b``."""
    if isinstance(a, chebop):
        return solved(a, b)[0]
    if type(a) in SCALARS:
        return divide(b, a)
    if isinstance(a, FracFun | Quasimatrix) and isinstance(b, FracFun | Quasimatrix):
        return simple(as_columns(a).solve(as_columns(b)))
    if isinstance(b, Rows):
        return matrix_times(left_divide(a, np.eye(len(a))), b)
    A, B = numbers(a), numbers(b)
    if len(A) != len(B):
        raise _mismatch(a, b)
    require_room(A.shape[1], B.shape[1])
    if not (A.size and B.size):
        return simple(np.zeros((A.shape[1], B.shape[1])))
    return simple(_square_solution(A, B) if A.shape[0] == A.shape[1] else _basic_solution(A, B))


def _square_solution(A: Array, B: Array) -> Array:
    getrf, getrs, gecon = scipy.linalg.get_lapack_funcs(("getrf", "getrs", "gecon"), (A, B))
    factors, pivots, _ = getrf(A)
    if (rcond := gecon(factors, np.linalg.norm(A, 1))[0]) < EPS:
        warn(f"the matrix is singular or nearly so: its reciprocal condition is {rcond:.1e}")
    return np.asarray(getrs(factors, pivots, B)[0])


def _basic_solution(A: Array, B: Array) -> Array:
    """Least squares by pivoted QR. As in MATLAB, the unknowns beyond the rank are 0."""
    Q, R, order = scipy.linalg.qr(A, mode="economic", pivoting=True)
    rank = np.count_nonzero(np.abs(R.diagonal()) > max(A.shape) * np.spacing(abs(R[0, 0])))
    if rank < min(A.shape):
        warn(f"the matrix has only the rank {rank}")
    X = np.zeros((A.shape[1], B.shape[1]), np.result_type(A, B))
    X[order[:rank]] = scipy.linalg.solve_triangular(
        R[:rank, :rank], Q[:, :rank].conj().T @ B, check_finite=False
    )
    return X


def right_divide(a: Value, b: Value) -> Value:
    """``a / b``."""
    if _is_single(b) or isinstance(a, FUNCTIONS) or isinstance(b, FUNCTIONS):  # as in Chebfun
        return divide(a, b)
    return transposed(left_divide(transposed(b), transposed(a)))


def matrix_power(a: Value, b: Value) -> Value:
    """``a ^ b``."""
    if (type(a) in SCALARS and type(b) in SCALARS) or any(isinstance(x, FUNCTIONS) for x in (a, b)):
        return power(a, b)
    A, B = numbers(a), numbers(b)
    if 1 not in (A.size, B.size) or any(len(X) != X.shape[1] for X in (A, B)):
        raise ChebfracError(
            "^ needs a square matrix and a number; for each entry's power, write .^"
        )
    if B.size != 1:
        return simple(scipy.linalg.expm(np.log(A.item() + 0j) * B))
    if type(b) is not complex and B.item().is_integer():
        return simple(np.linalg.matrix_power(A, int(B.item())))
    return simple(scipy.linalg.fractional_matrix_power(A, real(b)))


def transposed(value: Value) -> Value:
    """``value.'``."""
    if isinstance(value, FracFun | Quasimatrix | Rows):
        return value.T
    return value if size_of(value) == (1, 1) else simple(as_array(value).T)


def adjoint(value: Value) -> Value:
    """``value'``."""
    if isinstance(value, FracFun | Quasimatrix | Rows):
        is_complex = not matlab.isreal(value.T if isinstance(value, Rows) else value)
    else:
        is_complex = is_numeric(value) and np.iscomplexobj(value)
    return transposed(pointwise(np.conjugate, value) if is_complex else value)


def negative(value: Value) -> Value:
    """``-value``."""
    return -value if isinstance(value, float | chebop) else pointwise(np.negative, value)


def _and(a: Value, b: Value) -> Value:
    """``a & b``; of a chebop and a condition, the chebop with that condition."""
    if not isinstance(a, chebop):
        return pointwise(_of_truths(np.logical_and), a, b)
    N = copy(a)
    N.bc = to_library(b)
    return N


INFIX: dict[str, Binary] = {
    "+": plus,
    "-": minus,
    ".*": times,
    "./": divide,
    ".\\": lambda a, b: divide(b, a),
    ".^": power,
    "*": matrix_times,
    "/": right_divide,
    "\\": left_divide,
    "^": matrix_power,
    "<": _elementwise(operator.lt, _of_real_parts(np.less)),
    "<=": _elementwise(operator.le, _of_real_parts(np.less_equal)),
    ">": _elementwise(operator.gt, _of_real_parts(np.greater)),
    ">=": _elementwise(operator.ge, _of_real_parts(np.greater_equal)),
    "==": _elementwise(operator.eq, np.equal),
    "~=": _elementwise(operator.ne, np.not_equal),
    "&": _and,
    "|": lambda a, b: pointwise(_of_truths(np.logical_or), a, b),
}
PREFIX: dict[str, Callable[[Value], Value]] = {
    "-": negative,
    "+": lambda a: pointwise(np.positive, a),
    "~": lambda a: not a if type(a) is bool else pointwise(_of_truths(np.logical_not), a),
    "'": adjoint,
    ".'": transposed,
}


def range_limits(parts: list[Value]) -> tuple[float, float, float]:
    """The start, step and stop of a range. Only the first entry of each counts."""
    arrays = [numbers(part) for part in parts]
    if not all(array.size for array in arrays):
        return 1.0, 1.0, 0.0
    start, *step, stop = (float(array.flat[0].real) for array in arrays)
    return start, step[0] if step else 1.0, stop


def colon(*parts: Value) -> Value:
    """``start:stop`` or ``start:step:stop``."""
    start, step, stop = range_limits(list(parts))
    if np.isnan([start, step, stop]).any():
        return np.nan
    require_room(1, max((stop - start) / step, 0) if step else 0)
    points = matlab.colon(start, step, stop)
    return simple(characters(points[None]) if is_text(parts[0]) and is_text(parts[-1]) else points)


def stacked(parts: list[Value], axis: int) -> Value:
    """``[a; b]`` along the axis 0, or ``[a, b]`` along 1."""
    if len(parts) == 1:
        return parts[0]
    if parts and all(type(part) is float for part in parts):
        return np.array(parts).reshape((1, -1) if axis else (-1, 1))
    if axis and parts and all(type(part) is str for part in parts):
        require_room(sum(map(len, parts)))
        return "".join(parts)
    if any(is_cell(part) or type(part) is String for part in parts):
        kept = [part for part in parts if type(part) is not np.ndarray or part.size]
        return _joined([p if is_cell(p) else cell_of([p]) for p in kept] or [cell_of([])], axis)
    if any(isinstance(part, (*_NOT_ARRAYS, Artist)) for part in parts):
        return _stacked_objects([part for part in parts if 0 not in size_of(part)], axis)
    arrays = [as_array(part) for part in parts] or [EMPTY]
    if any(isinstance(array, Structs) for array in arrays):
        if not all(isinstance(array, Structs) for array in arrays if array.size):
            raise ChebfracError("a struct stands in brackets only beside other structs")
        return simple(_joined(arrays, axis).view(Structs))
    if any(map(is_text, parts)):
        arrays = [characters(numbers(part)) for part in parts]
    return simple(_joined(arrays, axis))


def _joined(arrays: list[Array], axis: int) -> Array:
    """``[]``, and an empty row or column that does not fit, are left out."""
    kind = np.result_type(*(array.dtype for array in arrays))
    model = max(arrays, key=lambda array: (array.size > 0, sum(array.shape)))
    fits = [array.shape[1 - axis] == model.shape[1 - axis] for array in arrays]
    for array, own in zip(arrays, fits, strict=True):
        if not own and sum(array.shape) > 1:
            raise _mismatch(model, array)
    kept = list(compress(arrays, fits))
    require_room(sum(array.size for array in kept))
    return np.concatenate(kept, axis, dtype=kind)


def _stacked_objects(parts: list[Value], axis: int) -> Value:
    if len(parts) == 1:
        return parts[0]
    if any(isinstance(part, Rows) for part in parts) and not axis:
        return transposed(_stacked_objects([transposed(part) for part in parts], 1))
    if axis and not any(isinstance(part, Symbol | Artist | Blocks | Rows) for part in parts):
        if any(is_numeric(part) and size_of(part)[0] != 1 for part in parts):
            raise _mismatch(*parts)
        return matlab.horzcat(*map(to_library, parts))
    blocks = Blocks()
    for part in parts:
        is_list = isinstance(part, Blocks) or type(part) is np.ndarray
        blocks += _down_the_blocks(part, int(size_of(part)[0])) if is_list else [part]
    return blocks
