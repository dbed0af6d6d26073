"""Built-ins of the language itself: calls, errors, classes, cells and structs."""

import re
import time
from copy import copy
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from chebfrac import matlab
from chebfrac._cells.points import even_witnesses
from chebfrac._errors import ChebfracError, warn
from chebfrac._formulas.arguments import as_option
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.rows import Rows
from chebfrac.mfiles._builtins.registry import BUILTINS, builtin, register
from chebfrac.mfiles._builtins.strings import sprintf
from chebfrac.mfiles._display import FORMATS, display, shown
from chebfrac.mfiles._errors import Thrown
from chebfrac.mfiles._frames import Frame, session
from chebfrac.mfiles._operators import INFIX, PREFIX, colon, stacked
from chebfrac.mfiles._subscripts import read
from chebfrac.mfiles._values import (
    Array,
    Blocks,
    Handle,
    String,
    Structs,
    Value,
    as_array,
    cell_of,
    class_of,
    described,
    entries_of,
    is_cell,
    is_numeric,
    is_text,
    is_true,
    lines_of,
    numbers,
    require_room,
    simple,
    size_of,
    text,
    whole,
)

_IDENTIFIER = re.compile(r"[A-Za-z][\w-]*(:[\w-]+)+")  # of an error or a warning
_COMPARED = 1000  # points at which two chebfuns must have the very same values to be equal
_OPERATOR_NAMES = {
    "plus": "+", "minus": "-", "times": ".*", "rdivide": "./", "ldivide": ".\\", "power": ".^",
    "mtimes": "*", "mrdivide": "/", "mldivide": "\\", "mpower": "^", "lt": "<", "le": "<=",
    "gt": ">", "ge": ">=", "eq": "==", "ne": "~=", "and": "&", "or": "|",
}  # fmt: skip


def callable_of(f: Value, frame: Frame) -> Any:
    """What takes arguments and `nargout`, for a handle, a function's name or a chebfun."""
    if isinstance(f, str):
        return lambda arguments, nargout: frame.scope.function(f)(frame, arguments, nargout)
    if is_numeric(f) or is_cell(f):
        raise ChebfracError(f"expected a function, but found {described(f)}")
    return lambda arguments, nargout: read(f, "(", arguments, nargout)


def _mapped(f: Value, given: tuple[Value, ...], unpack: Any, frame: Frame, nargout: int) -> Any:
    """``cellfun`` and ``arrayfun``, which `unpack` an array into its entries in two ways."""
    uniform = True
    if (
        len(given) > 2
        and isinstance(given[-2], str)
        and "uniformoutput".startswith(given[-2].lower())
    ):
        given, uniform = given[:-2], is_true(given[-1])
    shape, call = as_array(given[0]).shape, callable_of(f, frame)
    if any(as_array(own).shape != shape for own in given):
        raise ChebfracError("the arrays must all have one size")
    found = [call(list(row), nargout) for row in zip(*map(unpack, given), strict=True)]
    count = nargout or min(map(len, found), default=1)
    outputs = [[row[k] for row in found] for k in range(count)]
    if not uniform:
        return tuple(cell_of(values, shape) for values in outputs)
    if any(size_of(value) != (1, 1) or is_cell(value) for values in outputs for value in values):
        raise ChebfracError("each result must be one number; or pass 'UniformOutput', false")
    return tuple(as_array(stacked(values, 0)).reshape(shape, order="F") for values in outputs)


def _contents(cell: Value) -> list[Value]:
    if not is_cell(cell):
        raise ChebfracError(f"expected a cell, but found {described(cell)}")
    return entries_of(cell)


def _elements(value: Value) -> list[Value]:
    entries = entries_of(as_array(value))
    return [cell_of([own]) if is_cell(value) else simple(own) for own in entries]


def _message(given: tuple[Value, ...]) -> Thrown:
    """The error that these arguments of ``error`` or ``warning`` describe."""
    if isinstance(given[0], dict):
        return Thrown(given[0].get("message", ""), given[0].get("identifier", ""))
    if len(given) == 1:
        return Thrown(text(given[0]))
    if _IDENTIFIER.fullmatch(text(given[0])):
        return Thrown(sprintf(*given[1:]), given[0])
    return Thrown(sprintf(*given))


@builtin("error rethrow throw")
def _error(first: Value, *rest: Value) -> None:
    if 0 not in size_of(first):
        raise _message((first, *rest))


@builtin("assert")
def _assert(condition: Value, *message: Value) -> None:
    if not is_true(condition):
        raise _message(message or ("Assertion failed.",))


@builtin("warning")
def _warning(*given: Value, nargout: int) -> Value:
    """Only the script's own warnings can be switched off, and not those about accuracy."""
    off = session().settings.setdefault("warnings off", set())
    if given and isinstance(given[0], str) and given[0] in ("on", "off"):
        (off.add if given[0] == "off" else off.discard)(given[1] if given[1:] else "all")
    elif given and isinstance(given[0], str) and not off & {"all", _message(given).identifier}:
        warn(str(_message(given)))
    return {"identifier": "all", "state": "on"} if nargout else None


@builtin("format")
def _format(*words: Value) -> None:
    word = as_option("".join(map(text, words)) or "short", [*FORMATS, "compact", "loose"], "format")
    if word in FORMATS:
        session().settings["format"] = word
    else:
        session().settings["compact"] = word == "compact"


@builtin("clear clearvars")
def _clear(*patterns: Value, frame: Frame) -> None:
    if any(text(pattern).startswith("-") for pattern in patterns):
        raise ChebfracError("clear takes only the names of variables here")
    wanted = ["*" if own in ("all", "variables") else own for own in patterns or ["*"]]
    for name in frame.names():
        if any(fnmatchcase(name, pattern) for pattern in wanted):
            frame.pop(name, None)
            getattr(frame, "homes", {}).pop(name, None)


@builtin("exist")
def _exist(name: Value, kind: Value = "", *, frame: Frame) -> float:
    if kind in ("", "var") and frame.get(text(name)) is not None:
        return 1
    if kind in ("", "file") and frame.scope.defined(text(name).removesuffix(".m")):
        return 2
    return 5 if kind != "var" and name in BUILTINS else 0


@builtin("nargin")
def _nargin(f: Value = None, *, frame: Frame) -> float:
    if isinstance(f, Handle):
        given = f.__signature__.parameters.values()
        required = sum(own.default is own.empty for own in given)
        return required if required == len(given) else -required - 1
    return _of_the_call(frame.nargin if f is None else None)


def _of_the_call(count: int | None) -> float:
    if count is None:
        raise ChebfracError("this has a meaning only inside a function")
    return count


def equal(a: Value, b: Value) -> bool:
    """``isequal`` of two values."""
    if isinstance(a, String) or isinstance(b, String):
        return isinstance(a, str) and isinstance(b, str) and a == b
    if size_of(a) != size_of(b):
        return False
    if all(is_numeric(own) or is_text(own) for own in (a, b)):
        return np.array_equal(numbers(a), numbers(b))
    if class_of(a) != class_of(b):
        return False
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(equal(a[name], b[name]) for name in a)
    if isinstance(a, np.ndarray):
        return all(map(equal, a.flat, b.flat))
    if isinstance(a, Blocks):
        return all(map(equal, a, b))
    if isinstance(a, Rows):
        return equal(a.T, b.T)
    if isinstance(a, FracFun | Quasimatrix) and np.array_equal(a.breakpoints, b.breakpoints):
        t = np.append(a.breakpoints, even_witnesses(*a.domain, _COMPARED))
        return np.array_equal(a(t).ravel(), b(t).ravel())
    return a is b


@builtin("struct")
def _struct(*given: Value) -> Value:
    if len(given) % 2:
        raise ChebfracError("struct takes names and values in pairs")
    fields = dict(zip(map(text, given[::2]), given[1::2], strict=True))
    shape = next((own.shape for own in fields.values() if is_cell(own) and own.size != 1), (1, 1))
    columns = {
        name: entries_of(np.broadcast_to(own if is_cell(own) else cell_of([own]), shape))
        for name, own in fields.items()
    }
    structs = [{name: own[k] for name, own in columns.items()} for k in range(shape[0] * shape[1])]
    return cell_of(structs, shape).view(Structs)


def _fields(value: Value) -> dict[str, Value]:
    if not isinstance(value, dict | Structs):
        raise ChebfracError(f"expected a struct, but found {described(value)}")
    return next(as_array(value).flat, {})


@builtin("rmfield")
def _rmfield(struct: Value, names: Value) -> Value:
    rest = copy(struct)
    for name in lines_of(names):
        read(rest, ".", [name])  # which says so if there is none
        del rest[name]
    return rest


@builtin("deal")
def _deal(*given: Value, nargout: int) -> tuple[Value, ...]:
    if len(given) == 1:
        return tuple(given[0]) if isinstance(given[0], Blocks) else given * max(nargout, 1)
    if len(given) != nargout:
        raise ChebfracError(f"deal has {len(given)} inputs for {nargout} outputs")
    return given


def _cell2mat(cell: Array) -> Value:
    _contents(cell)
    return stacked([stacked(list(row), 1) for row in cell], 0)


def _of_one_size(*given: Value) -> list[Value]:
    require_room(*np.broadcast_shapes(*(as_array(own).shape for own in given)))
    return [simple(own.copy()) for own in np.broadcast_arrays(*map(as_array, given))]


@builtin("narginchk")
def _narginchk(fewest: Value, most: Value, *, frame: Frame) -> None:
    if not fewest <= _of_the_call(frame.nargin) <= most:
        raise ChebfracError(f"this function takes from {fewest:g} to {most:g} arguments")


def _isa(value: Value, name: Value) -> bool:
    own = class_of(value)
    return own == text(name) or (own == "double" and name in ("numeric", "float"))


register({name: INFIX[sign] for name, sign in _OPERATOR_NAMES.items()})
register({
    "uminus": PREFIX["-"], "uplus": PREFIX["+"], "not": PREFIX["~"],
    "ctranspose": PREFIX["'"], "transpose": PREFIX[".'"],
    "colon": colon,
    "horzcat": lambda *parts: stacked(list(parts), 1),
    "vertcat": lambda *parts: stacked(list(parts), 0),
    "cat": lambda dim, *parts: stacked(list(parts), (1, 2).index(whole(dim))),
    "feval": lambda f, *given, frame, nargout: tuple(callable_of(f, frame)(list(given), nargout)),
    "bsxfun": lambda f, a, b, *, frame: callable_of(f, frame)(_of_one_size(a, b), 1)[0],
    "cellfun": lambda f, *given, frame, nargout: _mapped(f, given, _contents, frame, nargout),
    "arrayfun": lambda f, *given, frame, nargout: _mapped(f, given, _elements, frame, nargout),
    "func2str": lambda f: f.text if f.text.startswith("@(") else f.text[1:],
    "nargout": lambda *, frame: _of_the_call(frame.nargout),
    "MException": lambda name, *message: {"message": sprintf(*message), "identifier": text(name)},
    "disp": lambda value: print(*(line + "\n" for line in shown(value)), sep="", end=""),
    "display": lambda value: display("ans", value),
    "clc more echo": lambda *words: None,
    "tic": lambda *, nargout: (matlab.tic(),)[:nargout],
    "toc": lambda start=None, *, nargout: (
        matlab.toc(start) if nargout else print(f"Elapsed time is {matlab.toc(start):.6f} seconds.")
    ),
    "cputime": lambda: time.process_time(),
    "class": class_of,
    "isa": _isa,
    "isnumeric isfloat": lambda value: class_of(value) == "double",
    "islogical": lambda value: class_of(value) == "logical",
    "ischar": lambda value: class_of(value) == "char",
    "isstring": lambda value: class_of(value) == "string",
    "isstruct": lambda value: class_of(value) == "struct",
    "iscell": is_cell,
    "isequal": lambda first, second, *rest: all(equal(first, own) for own in (second, *rest)),
    "fieldnames": lambda struct: cell_of(list(_fields(struct)), (len(_fields(struct)), 1)),
    "isfield": lambda value, name: class_of(value) == "struct" and text(name) in _fields(value),
    "num2cell": lambda value: cell_of(_elements(value), as_array(value).shape),
    "cell2mat": _cell2mat,
})  # fmt: skip
