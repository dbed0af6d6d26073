"""Users' callables: how many arguments they take, and how to call them on arrays."""

import dis
import inspect
from collections.abc import Callable, Iterator, Sequence
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats, Values

Function = Callable[..., Any]

_REBINDING = (dis.opmap["STORE_DEREF"], dis.opmap["STORE_GLOBAL"])
_GOLDEN = 0.618  # of an array: a place that is special for no symmetry
_FEW = 2  # points are taken one by one, as checking an array would take longer
_FIRST_CALLS = 16  # on arrays are all checked, and after those one in so many
_SAME = 1e-12  # of the largest value: NumPy's loops for arrays and for scalars round differently
_NOISE = 1e-6  # a larger difference is not put down to noise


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


class Vectorised:
    """A callable on arrays of one shape, whether or not the user's own takes arrays.

    A formula for one point, such as ``s * np.sum([s, 1])``, may take an array and return another of
    that shape, with other values. So a few values of the arrays are compared with single calls.
    """

    def __init__(self, function: Function, name: str) -> None:
        self.function, self.name = function, name
        self.takes_arrays, self._random, self._calls = True, False, 0

    def __call__(self, *arrays: Floats) -> Values:
        """Values, as floats or complex numbers."""
        flat = [array.ravel() for array in arrays]
        values = self._at_once(flat) if self.takes_arrays and flat[0].size > _FEW else None
        if values is None:
            values = self._numbers([self._at_point(row) for row in zip(*flat, strict=True)])
            if values.size != flat[0].size:
                raise TypeError(
                    f"{self.name} must return one number for each point, not an array; "
                    "for several functions, pass a list of them"
                )
        return values.reshape(arrays[0].shape)

    def _at_point(self, row: Sequence[Any]) -> Any:
        try:
            return self.function(*row)
        except (TypeError, IndexError):
            if not self.takes_arrays:
                raise
        return self._on_copies([np.array([number]) for number in row])  # it takes only arrays

    def _on_copies(self, flat: Sequence[Floats]) -> Values:
        return self._numbers(self.function(*map(np.ndarray.copy, flat)))  # it may write there

    def _at_once(self, flat: list[Floats]) -> Values | None:
        """The values from one call, or None if the function is not one for arrays."""
        try:
            values = self._on_copies(flat)
        except Exception:  # point by point, a real error comes again and reaches the user
            values = None
        if values is not None and values.ndim == 0:  # a constant, or a reduction such as a norm
            values = np.full(flat[0].shape, values)
        if values is not None and values.shape == flat[0].shape and self._agrees(flat, values):
            return values
        self.takes_arrays = False
        return None

    def _agrees(self, flat: list[Floats], values: Values) -> bool:
        self._calls += 1
        if self._random or (self._calls > _FIRST_CALLS and self._calls % _FIRST_CALLS):
            return True
        sizes = np.abs(values)
        largest = int(sizes.argmax())
        worst = 0.0
        for k in {int(len(values) * _GOLDEN), -(self._calls % 2), largest}:  # an end, in turn
            try:
                single = np.asarray(self._at_point([array[k] for array in flat])).item()
            except (ArithmeticError, ValueError):  # a singular point, where arrays give NaN
                continue
            value = values.item(k)
            if single != value and (single == single or value == value):
                gap = abs(single - value) / (
                    sizes[largest] if sizes[largest] < np.inf else sizes[k]
                )
                worst = max(worst, gap if gap == gap else np.inf)
        if worst <= _SAME:
            return True
        # A reduction does not care for the order of the points, but random noise does.
        if worst <= _NOISE:
            backward = np.flip(self._on_copies([np.flip(array) for array in flat]))
            self._random = bool(np.abs(backward - values).max() > _SAME * sizes[largest])
        return self._random

    def _numbers(self, result: Any) -> Values:
        values = np.asarray(result)
        if values.dtype.kind == "O" and not any(item is None for item in values.flat):
            values = values.astype(complex)
            values = values if values.imag.any() else values.real
        if values.dtype.kind not in "biufc":
            raise TypeError(f"{self.name} must return numbers, but returned {values.flat[0]!r}")
        return values.astype(complex if values.dtype.kind == "c" else float, copy=False)
