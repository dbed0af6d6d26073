"""Users' callables: how many arguments they take, and which variables they read."""

import dis
import inspect
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

Function = Callable[..., Any]

_REBINDING = (dis.opmap["STORE_DEREF"], dis.opmap["STORE_GLOBAL"])


def parameters(function: Function) -> tuple[list[str], list[str]] | None:
    """The names of the required and of the optional positional parameters, if they are known."""
    if isinstance(function, np.ufunc):
        return [f"x{k}" for k in range(function.nin)], []
    if isinstance(function, np.vectorize):
        return parameters(function.pyfunc)
    if isinstance(function, FunctionType) and not vars(function):  # no wrapper, so its code tells
        code = function.__code__  # `inspect` would take a tenth of the time of a whole operator
        names = list(code.co_varnames[: code.co_argcount])
        count = len(names) - len(function.__defaults__ or ())
        return None if code.co_flags & inspect.CO_VARARGS else (names[:count], names[count:])
    try:
        given = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    if any(p.kind is p.VAR_POSITIONAL for p in given):
        return None
    positional = [p for p in given if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    required = [p.name for p in positional if p.default is p.empty]
    return required, [p.name for p in positional[len(required) :]]


def accepts(function: Function, count: int) -> bool:
    """Whether the function can take `count` positional arguments, as far as can be told."""
    names = parameters(function)
    return names is None or len(names[0]) <= count <= len(names[0]) + len(names[1])


def frozen(function: Function, *, entries: bool = False) -> Function:
    """The function, bound to the present values of the variables it reads, as in MATLAB.

    Results are evaluated later, when a loop variable in ``lambda t: c * t`` has moved on. With
    `entries`, it gets its own copies of lists and arrays too, unless it writes to one.
    """
    if not isinstance(function, FunctionType):
        return function
    codes = list(_with_nested(function.__code__))
    if any(_rebinds(code, function.__code__.co_freevars) for code in codes):
        return function
    try:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # a variable that is not yet bound
        return function
    scope = function.__globals__
    read = {name: scope[name] for code in codes for name in code.co_names if name in scope}
    read = {name: value for name, value in read.items() if not isinstance(value, ModuleType)}
    if entries and not any(map(_writes_entries, codes)):
        cells, read = list(map(_copied, cells)), {name: _copied(read[name]) for name in read}
    return _Frozen(function, cells, read) if cells or read else function


def _copied(value: Any) -> Any:
    return value.copy() if type(value) in (list, np.ndarray) else value


def _writes_entries(code: CodeType) -> bool:
    stores = dis.opmap["STORE_SUBSCR"] in code.co_code[::2]
    return stores or "append" in code.co_names or "extend" in code.co_names


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the comprehensions, generators and functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _rebinds(code: CodeType, outer: tuple[str, ...]) -> bool:
    """Whether the code assigns to a global or to one of `outer`, which a copy would hide."""
    if not any(opcode in code.co_code[::2] for opcode in _REBINDING):  # quick, and usually all
        return False
    return any(
        step.opname == "STORE_GLOBAL" or (step.opname == "STORE_DEREF" and step.argval in outer)
        for step in dis.get_instructions(code)
    )


class _Frozen:
    """A function with its own copy of some variables; it pickles whenever the function does."""

    def __init__(self, function: FunctionType, cells: list[Any], read: dict[str, Any]) -> None:
        self.__wrapped__, self._variables = function, (cells, read)
        scope, closure = function.__globals__ | read, tuple(map(CellType, cells))
        self._copy = FunctionType(function.__code__, scope, None, function.__defaults__, closure)
        self._copy.__kwdefaults__ = function.__kwdefaults__

    def __call__(self, *arguments: Any) -> Any:
        return self._copy(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Frozen, (self.__wrapped__, *self._variables)
