"""How MATLAB's values are held.

| MATLAB | Here |
|---|---|
| a 1-by-1 number or truth value | `float`, `complex` or `bool`, which keeps scalar loops quick |
| any other numeric or logical array | a 2-D array of one of those |
| a row of characters; several rows | `str`; a 2-D array of single characters |
| a cell; a struct; several structs | a 2-D array of objects; `dict`; `Structs` |
| a function handle | `Handle` |
| a chebfun; its transpose | `FracFun` or `Quasimatrix`; `Rows` |
| a chebmatrix ``[u; v]``, or graphics handles | `Blocks` |

No value is changed while two variables hold it, so an assignment need not copy.
"""

from inspect import Signature
from math import prod
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from numpy.typing import NDArray

from chebfrac._errors import ChebfracError
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.rows import Rows
from chebfrac.equations._read.symbols import Symbol
from chebfrac.matlab import chebop

Value: TypeAlias = Any
Array: TypeAlias = NDArray[Any]

MAX_ENTRIES = 10**8  # of one array: 800 MB of real numbers
SCALARS = (float, complex, bool)
# A symbol stands for the unknown of a chebop.
FUNCTIONS: tuple[type[Any], ...] = (FracFun, Quasimatrix, Rows, Symbol)
EMPTY = np.zeros((0, 0))


class String(str):
    """Text in double quotes, which counts as one element and is joined by ``+``."""


class Blocks(list[Any]):
    """A column of functions and numbers, as in a system of equations; or of graphics handles."""


class Structs(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of structs with the same fields."""


class Handle:
    """A function handle."""

    text: str  # as MATLAB shows it
    __signature__: Signature  # tells the operators and solvers how many arguments to pass

    def invoke(self, arguments: list[Value], nargout: int) -> list[Value]:
        """Its outputs, of which there are `nargout` at least."""
        raise NotImplementedError

    def first(self, *arguments: Value) -> Value:
        """Its first output."""
        return self.invoke(list(arguments), 1)[0]


def require_room(*sizes: float) -> None:
    """Refuse an array of these sizes if it is past the limit."""
    if not max(prod(map(float, sizes)), *sizes) <= MAX_ENTRIES:
        shape = "-by-".join(f"{size:.10g}" for size in sizes)
        raise ChebfracError(f"an array of size {shape} is above the limit of {MAX_ENTRIES} entries")


def simple(value: Any) -> Value:
    """A result from NumPy in the form of the table above. A 1-D array becomes a row."""
    if isinstance(value, np.generic):
        value = value.item()
    if type(value) is int:
        return float(value)
    if type(value) is complex:
        return value if value.imag else value.real
    if not isinstance(value, np.ndarray):
        return value
    kind = value.dtype.kind
    if value.ndim != 2:
        if value.ndim > 2:
            raise ChebfracError("arrays of more than two dimensions are not supported")
        value = value.reshape(1, -1)
    if kind == "O":
        return value.item() if isinstance(value, Structs) and value.size == 1 else value
    if kind == "U":
        return "".join(map(chr, codes(value).flat)) if len(value) == 1 or not value.size else value
    if value.size == 1:
        return simple(value.item())
    if kind == "c":
        return value if value.imag.any() else value.real
    return value if kind == "b" else value.astype(float, copy=False)


def codes(characters: Array) -> Array:
    """The code of each character."""
    return np.ascontiguousarray(characters).view(np.uint32)


def characters(numbers: Array) -> Array:
    """The character of each code."""
    if not ((numbers >= 0) & (numbers <= 0x10FFFF)).all():
        raise ChebfracError("a character needs a code from 0 to 1114111")
    return np.ascontiguousarray(numbers.real, np.uint32).view("U1")


def cell_of(entries: list[Value], shape: tuple[int, ...] = (1, -1)) -> Array:
    """A cell of these entries, which fill it column by column; by default, a row."""
    cell = np.empty(len(entries), object)
    for k, entry in enumerate(entries):
        cell[k] = entry
    return cell.reshape(shape if entries or -1 not in shape else (0, 0), order="F")


def is_cell(value: Value) -> bool:
    """Whether it is a cell."""
    return type(value) is np.ndarray and value.dtype.kind == "O"


def is_numeric(value: Value) -> bool:
    """Whether it is numbers or truth values."""
    return type(value) in SCALARS or (type(value) is np.ndarray and value.dtype.kind in "fcb")


def is_text(value: Value) -> bool:
    """Whether it is characters."""
    return isinstance(value, str) or (type(value) is np.ndarray and value.dtype.kind == "U")


def is_nothing(value: Value) -> bool:
    """Whether it is ``[]``."""
    return type(value) is np.ndarray and value.shape == (0, 0) and value.dtype.kind == "f"


def entries_of(array: Array) -> list[Value]:
    """The entries of a cell, or those of any array as scalars, column by column."""
    return array.ravel("F").tolist()


def as_array(value: Value) -> Array:
    """Anything that is indexed as an array, in two dimensions."""
    if isinstance(value, np.ndarray):
        return value
    if type(value) in SCALARS:
        return np.array([[value]])
    if type(value) is str:
        return np.array(list(value), "U1").reshape(int(bool(value)), len(value))
    if isinstance(value, dict):
        return cell_of([value]).view(Structs)
    raise ChebfracError(f"expected an array, but found {described(value)}")


def numbers(value: Value) -> Array:
    """A 2-D array of real or complex numbers; truth values and characters count as those."""
    if not (is_numeric(value) or is_text(value)) or type(value) is String:
        raise ChebfracError(f"expected numbers, but found {described(value)}")
    array = as_array(value)
    if array.dtype.kind in "fc":
        return array
    return (codes(array) if array.dtype.kind == "U" else array).astype(float)


def vector(value: Value) -> Array:
    """A row or a column of numbers, in one dimension."""
    array = numbers(value)
    if min(array.shape) > 1:
        raise ChebfracError(f"expected a vector, but found {described(value)}")
    return array.ravel()


def real(value: Value) -> float:
    """One real number."""
    if type(value) not in (float, bool):
        raise ChebfracError(f"expected one real number, but found {described(value)}")
    return float(value)


def whole(value: Value) -> int:
    """One whole number."""
    if not real(value).is_integer():
        raise ChebfracError(f"expected a whole number, but found {value:g}")
    return int(value)


def text(value: Value) -> str:
    """One row of characters."""
    if not isinstance(value, str):
        raise ChebfracError(f"expected text, but found {described(value)}")
    return str(value)


def lines_of(value: Value) -> list[str]:
    """The rows of characters, or the texts in a cell."""
    if is_cell(value):
        return [text(entry) for entry in entries_of(value)]
    if is_text(value) and not isinstance(value, str):
        return [simple(row) for row in value]
    return [text(value)]


def truths(value: Value) -> Array:
    """Numbers as truth values."""
    array = as_array(value) if is_numeric(value) else numbers(value)
    if array.dtype.kind != "b" and np.isnan(array).any():
        raise ChebfracError("NaN is neither true nor false")
    return array.astype(bool, copy=False)


def is_true(value: Value) -> bool:
    """The test of ``if`` and ``while``: there are entries, and none is 0."""
    if type(value) is bool:
        return value
    if isinstance(value, Symbol):
        return bool(value)  # which says what an equation may do instead
    array = truths(value)
    return bool(array.size and array.all())


def size_of(value: Value) -> tuple[float, float]:
    """The numbers of rows and of columns; a chebfun has infinitely many rows."""
    if isinstance(value, np.ndarray | Quasimatrix | Rows):
        return value.shape
    if type(value) is str:
        return int(bool(value)), len(value)
    if isinstance(value, FracFun | Symbol):
        return np.inf, 1
    return (len(value), 1) if isinstance(value, Blocks) else (1, 1)


_CLASSES: list[tuple[Any, str]] = [
    (bool, "logical"), (float | complex, "double"), (String, "string"), (str, "char"),
    (dict | Structs, "struct"), (Handle, "function_handle"), (FUNCTIONS, "chebfun"),
    (Blocks, "chebmatrix"), (chebop, "chebop"), (Artist, "graphics handle"),
]  # fmt: skip


def class_of(value: Value) -> str:
    """MATLAB's name for its type."""
    if type(value) is np.ndarray:
        return {"b": "logical", "U": "char", "O": "cell"}.get(value.dtype.kind, "double")
    return next((name for kind, name in _CLASSES if isinstance(value, kind)), "unknown")


def described(value: Value) -> str:
    """Its size and class, for a message."""
    rows, columns = size_of(value)
    return f"a {rows:g}-by-{columns:g} {'complex ' * (type(value) is complex)}{class_of(value)}"
