"""Making arrays, asking for their sizes, and rearranging them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from chebfrac import matlab
from chebfrac._errors import ChebfracError
from chebfrac.mfiles._builtins.registry import builtin, register
from chebfrac.mfiles._frames import generator, session
from chebfrac.mfiles._indexing import places
from chebfrac.mfiles._operators import stacked
from chebfrac.mfiles._values import (
    EMPTY,
    Array,
    Value,
    as_array,
    described,
    is_nothing,
    is_numeric,
    numbers,
    real,
    require_room,
    size_of,
    truths,
    vector,
    whole,
)


def shape_from(sizes: tuple[Value, ...]) -> tuple[int, int]:
    """The shape in ``zeros()``, ``zeros(n)``, ``zeros(m, n)`` or ``zeros([m, n])``."""
    given = [whole(size) for own in sizes for size in vector(_not_text(own)).tolist()]
    if any(size != 1 for size in given[2:]):
        raise ChebfracError("arrays of more than two dimensions are not supported")
    rows, columns = (max(size, 0) for size in (given * 2 or [1, 1])[:2])
    require_room(rows, columns)
    return rows, columns


def _not_text(value: Value) -> Value:
    if isinstance(value, str):
        raise ChebfracError(f"there is no option {value!r} here")
    return value


def axis_of(array: Array, dim: Value = None) -> int:
    """The axis of a dimension; by default the first that is not 1 long."""
    if dim is None:
        return int(len(array) == 1)
    if _not_text(dim) not in (1, 2):
        raise ChebfracError("the dimension must be 1 or 2")
    return whole(dim) - 1


def _filled(entry: Any) -> Callable[..., Array]:
    return lambda *sizes: np.full(shape_from(sizes), entry)


def _drawn(draw: Callable[[np.random.RandomState, tuple[int, int]], Array]) -> Callable[..., Any]:
    """Random numbers, which fill an array column by column."""

    def drawn(*sizes: Value) -> Array | None:
        if sizes and isinstance(sizes[0], str):  # as in randn('seed', 1)
            return _rng(*sizes[1:])
        return draw(session().random, shape_from(sizes)[::-1]).T

    return drawn


@builtin("rng seedRNG")
def _rng(seed: Value, kind: Value = "twister") -> None:
    if kind != "twister":
        raise ChebfracError("the only generator here is 'twister'")
    if seed == "shuffle":
        session().random = np.random.RandomState()
    else:
        session().random = generator(0 if seed == "default" else whole(seed))


@builtin("randi")
def _randi(limits: Value, *sizes: Value) -> Array:
    low, high = [1, *vector(limits)][-2:]
    return np.asarray(
        low + np.floor((high - low + 1) * session().random.random(shape_from(sizes)[::-1]).T)
    )


@builtin("cell")
def _cell(*sizes: Value) -> Array:
    cell = np.empty(shape_from(sizes or (0.0,)), object)
    cell.fill(EMPTY)
    return cell


@builtin("linspace")
def _linspace(start: Value, stop: Value, count: Value = 100.0) -> Array:
    require_room(1, real(count))
    return np.asarray(matlab.linspace(numbers(start).item(), numbers(stop).item(), count))


@builtin("size")
def _size(value: Value, dim: Value = None, *, nargout: int) -> Any:
    sizes = size_of(value)
    if dim is not None:
        return 1 if whole(dim) > 2 else sizes[axis_of(EMPTY, dim)]
    return (*sizes, *[1] * nargout) if nargout > 1 else np.array(sizes)


@builtin("reshape")
def _reshape(value: Value, *sizes: Value) -> Array:
    array = as_array(value)
    given = [
        -1 if is_nothing(own) else whole(size)
        for own in sizes
        for size in vector(own).tolist() or [0]
    ]
    if len(given) != 2 or (-1 not in given and given[0] * given[1] != array.size):
        raise ChebfracError(f"{described(value)} cannot take that shape")
    return array.reshape(given, order="F")


@builtin("repmat")
def _repmat(value: Value, *sizes: Value) -> Value:
    rows, columns = shape_from(sizes)
    if np.inf in size_of(value):
        return stacked([stacked([value] * columns, 1)] * rows, 0)
    array = as_array(value)
    require_room(rows * len(array), columns * array.shape[1])
    return np.tile(array, (rows, columns))


@builtin("diag")
def _diag(value: Value, k: Value = 0.0) -> Array:
    array = as_array(value) if is_numeric(value) else numbers(value)
    if 1 not in array.shape:
        return np.diag(array, whole(k))[:, None] if array.size else array
    require_room(*[array.size + abs(k)] * 2)
    return np.diag(array.ravel(), whole(k))


@builtin("spdiags")
def _spdiags(columns: Value, offsets: Value, m: Value, n: Value) -> Array:
    rows, width = shape_from((m, n))
    data, ks = numbers(columns).T, vector(offsets).astype(int)
    if rows < width:  # MATLAB then lines the entries up with the rows
        return np.asarray(scipy.sparse.dia_array((data, -ks), (width, rows)).toarray().T)
    return np.asarray(scipy.sparse.dia_array((data, ks), (rows, width)).toarray())


@builtin("sparse")
def _sparse(*given: Value) -> Array:
    """From a matrix, a size, or rows, columns and entries, which add up where they meet."""
    if len(given) < 3:
        return numbers(*given) if len(given) == 1 else np.zeros(shape_from(given))
    indices = (places(own, 0).ravel("F") for own in given[:2])
    rows, columns, entries = np.broadcast_arrays(*indices, numbers(given[2]).ravel("F"))
    shape = shape_from(given[3:5] or tuple(float(own.max() + 1) for own in (rows, columns)))
    return np.asarray(scipy.sparse.coo_array((entries, (rows, columns)), shape).toarray())


@builtin("find")
def _find(value: Value, count: Value = np.inf, way: Value = "first", *, nargout: int) -> Any:
    array = as_array(value) if is_numeric(value) else numbers(value)
    found = np.flatnonzero(array.ravel("F"))
    count = int(min(real(count), len(found)))
    found = found[:count] if ("first", "last").index(way) == 0 else found[len(found) - count :]
    is_single = array.size == 1 or array.shape == (0, 0)
    shape = (
        (len(found),) * 2 if is_single else (1, len(found)) if len(array) == 1 else (len(found), 1)
    )
    columns, rows = divmod(found.reshape(shape), len(array) or 1)
    return (
        found.reshape(shape) + 1 if nargout < 2 else (rows + 1, columns + 1, array[rows, columns])
    )


def _grid(x: Value, y: Value = None) -> tuple[Array, ...]:
    across, down = vector(x), vector(x if y is None else y)
    require_room(len(down), len(across))
    return tuple(np.meshgrid(across, down))


def _of_two_vectors(make: Callable[..., Array]) -> Callable[..., Array]:
    def made(first: Value, second: Value = None) -> Array:
        vectors = [vector(own) for own in (first, second) if own is not None]
        require_room(len(vectors[0]), len(vectors[-1]))
        return make(*vectors)

    return made


def _toeplitz(column: Array, row: Array | None = None) -> Array:
    """One vector is the first row, of a Hermitian matrix."""
    matrix = scipy.linalg.toeplitz(column).T if row is None else scipy.linalg.toeplitz(column, row)
    return np.asarray(matrix)


@builtin("kron")
def _kron(a: Value, b: Value) -> Array:
    require_room(*np.multiply(numbers(a).shape, numbers(b).shape))
    return np.kron(numbers(a), numbers(b))


@builtin("circshift")
def _circshift(value: Value, k: Value, dim: Value = None) -> Array:
    return np.roll(as_array(value), whole(k), axis_of(as_array(value), dim))


register({
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "true": _filled(True),
    "false": _filled(False),
    "inf Inf": _filled(np.inf),
    "nan NaN": _filled(np.nan),
    "pi": lambda: np.pi,
    "i j": lambda: 1j,
    "realmax": lambda: np.finfo(float).max,
    "realmin": lambda: np.finfo(float).tiny,
    "eye speye": lambda *sizes: np.eye(*shape_from(sizes)),
    "rand": _drawn(lambda random, shape: random.random(shape)),
    "randn": _drawn(lambda random, shape: random.standard_normal(shape)),
    "randperm": lambda n: session().random.random(shape_from((1.0, n))).argsort() + 1,
    "logspace": lambda a, b, n=50.0: 10 ** _linspace(a, np.log10(b).item() if b == np.pi else b, n),
    "meshgrid": _grid,
    "ndgrid": lambda x, y=None: tuple(own.T for own in _grid(x, y)),
    "toeplitz": _of_two_vectors(_toeplitz),
    "hankel": _of_two_vectors(scipy.linalg.hankel),
    "sub2ind": lambda size, i, j: 1 + np.ravel_multi_index(
        (places(i, 0), places(j, 0)), shape_from((size,)), order="F"
    ),
    "vander": _of_two_vectors(lambda points: np.vander(points)),
    "hilb": lambda n: scipy.linalg.hilbert(shape_from((n,))[0]),
    "blkdiag": lambda *blocks: scipy.linalg.block_diag(*map(numbers, blocks)),
    "double full": numbers,
    "logical": truths,
    "numel": lambda value: np.prod(size_of(value)),
    "length": lambda value: 0 if 0 in size_of(value) else max(size_of(value)),
    "ndims": lambda value: 2,
    "isempty": lambda value: 0 in size_of(value),
    "isscalar": lambda value: size_of(value) == (1, 1),
    "isvector": lambda value: 1 in size_of(value),
    "isrow": lambda value: size_of(value)[0] == 1,
    "iscolumn": lambda value: size_of(value)[1] == 1,
    "squeeze": lambda value: value,
    "fliplr": lambda value: np.fliplr(as_array(value)),
    "flipud": lambda value: np.flipud(as_array(value)),
    "flip": lambda value, dim=None: np.flip(as_array(value), axis_of(as_array(value), dim)),
    "fftshift": lambda value: np.fft.fftshift(as_array(value)),
    "rot90": lambda value, k=1.0: np.rot90(as_array(value), whole(k)),
    "triu": lambda value, k=0.0: np.triu(as_array(value), whole(k)),
    "tril": lambda value, k=0.0: np.tril(as_array(value), whole(k)),
})  # fmt: skip
