"""Values on their way to Python and back.

A user's Python gets rows and columns as 1-D arrays, and such an array comes in as a row. The
library gets the same, but it calls a handle on columns, as Chebfun does.
"""

from collections.abc import Callable, Mapping
from copy import copy
from inspect import Parameter, Signature
from numbers import Number
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.artist import Artist

from chebfrac import matlab
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import as_function
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.rows import Rows
from chebfrac._inputs.callables import parameters
from chebfrac._inputs.functions import carries_domain
from chebfrac.equations._read.symbols import NotAnEquation, Symbol, SymbolRow
from chebfrac.matlab import chebop
from chebfrac.mfiles._errors import Interrupted, ScriptError
from chebfrac.mfiles._values import (
    EMPTY,
    Blocks,
    Handle,
    Structs,
    Value,
    cell_of,
    entries_of,
    is_nothing,
    is_text,
    lines_of,
    simple,
)


def to_python(value: Value) -> Any:
    """A value for a user's Python, which shares nothing that can change with the script."""
    if isinstance(value, PythonFunction):
        return value.function
    if isinstance(value, dict):
        return {name: to_python(field) for name, field in value.items()}
    if isinstance(value, Blocks) and all(isinstance(entry, FracFun) for entry in value):
        return Quasimatrix(value)
    if isinstance(value, chebop):
        return copy(value)
    return _unpacked(value, to_python)


def to_library(value: Value) -> Any:
    """A value for `chebfrac.matlab`, in which MATLAB's ``[]`` is an empty list."""
    if isinstance(value, Handle):
        return OnColumns(value)
    return [] if is_nothing(value) else _unpacked(value, to_library)


def _unpacked(value: Value, convert: Callable[[Value], Any]) -> Any:
    if isinstance(value, Blocks):
        return [convert(entry) for entry in value]
    if is_text(value):
        return str(value) if isinstance(value, str) else lines_of(value)
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.kind != "O":
        return value.flatten() if min(value.shape) == 1 or value.shape == (0, 0) else value.copy()
    if min(value.shape) > 1:
        return [[convert(entry) for entry in row] for row in value]
    return [convert(entry) for entry in entries_of(value)]


def from_python(given: Any) -> Value:
    """A value from a user's Python. A list is a cell, unless it holds only numbers."""
    if isinstance(given, Handle | FracFun | Quasimatrix | Rows | Symbol | Artist | str | bool):
        return given
    if isinstance(given, chebop):
        return copy(given)
    if isinstance(given, Number) and not isinstance(given, np.bool_):
        return simple(complex(given))  # type: ignore[call-overload]
    if isinstance(given, Mapping):
        return {str(name): from_python(field) for name, field in given.items()}
    if carries_domain(given):
        return as_function(given)
    if callable(given):
        return PythonFunction(given)
    if given is None:
        return EMPTY
    if isinstance(given, list | tuple | range) and not _is_table(given):
        return cell_of([from_python(entry) for entry in given])
    array = np.array(given)
    if array.dtype.kind not in "biufc":
        raise ChebfracError(f"MATLAB has no value like a Python {type(given).__name__}")
    return simple(array.astype(complex) if array.dtype.kind == "c" else array)


def _is_table(given: Any) -> bool:
    """Whether a list holds numbers, or lists of as many numbers each."""
    rows = given if all(isinstance(row, list | tuple) for row in given) else [given]
    return len({len(row) for row in rows}) <= 1 and all(
        isinstance(entry, Number | np.bool_) for row in rows for entry in row
    )


def from_library(result: Any, *, column: bool = False) -> Value:
    """A value from `chebfrac.matlab`. A 1-D array is a row, unless it is to be a `column`."""
    if isinstance(result, np.ndarray) and result.ndim == 1 and column:
        return simple(result[:, None])
    if isinstance(result, Quasimatrix) and len(result) == 1:
        return result[0]
    if isinstance(result, list | SymbolRow):
        entries = Blocks(from_library(entry) for entry in result)
        return entries if len(entries) > 1 else entries[0] if entries else EMPTY
    if isinstance(result, SimpleNamespace):
        return {name: from_library(field) for name, field in vars(result).items()}
    return result.handle if isinstance(result, OnColumns) else simple(result)


class OnColumns:
    """A handle as the library calls it: on points in any shape, on functions, or on symbols."""

    def __init__(self, handle: Handle) -> None:
        self.handle, self.__signature__ = handle, handle.__signature__

    def __call__(self, *arguments: Any) -> Any:
        given, shape = [], None
        for argument in arguments:
            if isinstance(argument, np.ndarray):
                shape, argument = argument.shape, argument.reshape(-1, 1)
            given.append(Blocks(argument) if type(argument) is list else simple(argument))
        try:
            result = self.handle.invoke(given, 1)[0]
        except Interrupted:  # as a ValueError it could pass for a point with no value
            raise KeyboardInterrupt from None
        except ScriptError as error:
            if isinstance(error.__cause__, NotAnEquation):  # the solver may then try another way
                raise error.__cause__ from None
            raise
        if type(result) is not np.ndarray or isinstance(result, Structs):
            return list(result) if isinstance(result, Blocks) else result
        if shape is None:  # one point has given several columns
            return entries_of(result)
        return result.reshape(shape) if result.shape == (np.prod(shape), 1) else result


class PythonFunction(Handle):
    """A callable that a user has passed in."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.text = function, "@" + getattr(function, "__name__", "python")
        self.__signature__ = signature_of(*(parameters(function) or (["x"], ["y", "z"])))

    def invoke(self, arguments: list[Value], nargout: int) -> list[Value]:
        """What it returns; a tuple gives several outputs."""
        result = self.function(*map(to_python, arguments))
        outputs = [from_python(own) for own in (result if nargout > 1 else [result])]
        # Values at a column of points are a column.
        columns = {x.shape[::-1] for x in arguments if type(x) is np.ndarray and x.shape[1] == 1}
        return [y.T if type(y) is np.ndarray and y.shape in columns else y for y in outputs]


def signature_of(required: list[str], optional: list[str]) -> Signature:
    """That of a Python function with so many parameters."""
    defaults = [Parameter.empty] * len(required) + [None] * len(optional)
    kind = Parameter.POSITIONAL_ONLY
    return Signature([Parameter(f"x{k}", kind, default=own) for k, own in enumerate(defaults)])


def solved(N: chebop, f: Value, nargout: int = 1) -> list[Value]:
    r"""``N \ f``. One output holds all the unknowns of a system; several hold one each."""
    right = to_library(f)
    found = matlab.solvebvp(N, right.tolist() if type(right) is np.ndarray else right,
                            nargout=max(nargout, 1))  # fmt: skip
    outputs = found if nargout > 1 else [found]
    return [from_library(list(u) if isinstance(u, Quasimatrix) else u) for u in outputs]
