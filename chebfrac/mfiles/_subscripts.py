"""What ``(...)``, ``{...}`` and ``.name`` mean for each kind of value, to read and to assign."""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist

from chebfrac import matlab
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import as_columns
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.rows import Rows
from chebfrac.equations._read.symbols import Symbol
from chebfrac.matlab import chebop
from chebfrac.matlab._nodes import with_point_values
from chebfrac.matlab._operator_forms import Entries
from chebfrac.mfiles import _decoration
from chebfrac.mfiles._bridge import from_library, to_library
from chebfrac.mfiles._indexing import Owned, assigned, entry, is_colon, part, places, without
from chebfrac.mfiles._operators import applied, stacked, transposed
from chebfrac.mfiles._values import (
    EMPTY,
    FUNCTIONS,
    Blocks,
    Handle,
    Structs,
    Value,
    as_array,
    cell_of,
    described,
    entries_of,
    is_cell,
    is_nothing,
    numbers,
    simple,
    size_of,
    text,
    vector,
    whole,
)

_OF_A_CHEBOP = ("op", "lbc", "rbc", "bc", "init", "domain", "numVars")
_OF_A_CHEBFUN: dict[str, Callable[[Any], Value]] = {
    "domain": lambda f: f.breakpoints,
    "ends": lambda f: f.breakpoints,
    "pointValues": lambda f: evaluated(f, [f.breakpoints[:, None]]),
    "coeffs": lambda f: from_library(matlab.chebcoeffs(f), column=True),
    "vscale": matlab.vscale,
    "hscale": matlab.hscale,
}
DELETE = np.zeros((0, 0))  # what ``= []`` assigns when it is written out


class Step(NamedTuple):
    """One subscript, with its arguments worked out."""

    kind: str
    indices: list[Value]


def last_index(value: Value, position: int, count: int) -> float:
    """What ``end`` stands for in the argument `position` of `count`."""
    sizes = size_of(value)
    if isinstance(value, FracFun | Quasimatrix | Rows):
        if count == 1 or sizes[position] == np.inf:
            return float((value.T if isinstance(value, Rows) else value).domain[1])
    elif count == 1:
        return float(sizes[0] * sizes[1])
    return float(sizes[position]) if position < 2 else 1.0


def read(value: Value, kind: str, indices: list[Value], nargout: int = 1) -> list[Value]:
    """The values that a subscript gives; those of a cell or of structs may be many."""
    if kind == ".":
        return _field(value, text(indices[0]))
    if isinstance(value, Blocks):
        chosen = entries_of(part(cell_of(value, (-1, 1)), indices))
        return chosen if kind == "{" else [stacked(chosen, 0)]
    if kind == "{":
        return _contents(value, indices)
    if isinstance(value, Handle):
        return value.invoke(indices, nargout)
    if isinstance(value, FUNCTIONS):
        return [evaluated(value, indices)]
    if isinstance(value, chebop):
        return [applied(value, indices)]
    if size_of(value) == (1, 1) and _is_first(indices):
        return [value]
    return [entry(as_array(value), indices)]


def _is_first(indices: list[Value]) -> bool:
    return all(type(index) is float and index == 1 for index in indices)


def _contents(value: Value, indices: list[Value]) -> list[Value]:
    if is_cell(value):
        return entries_of(part(value, indices))
    if isinstance(value, Entries):  # a chebop is counting its unknowns
        return [value[whole(indices[0]) - 1]]
    if (
        isinstance(value, FracFun | Quasimatrix)
        and len(indices) != 1
        and not any(map(is_colon, indices))
    ):
        return [matlab.restrict(value, vector(stacked(indices, 1))) if indices else value]
    if isinstance(value, Rows):
        return [transposed(*_contents(value.T, indices))]
    if isinstance(value, FracFun | Symbol) and _is_first(indices):
        return [value]
    raise ChebfracError(f"{described(value)} has no contents to take with braces")


def _field(value: Value, name: str) -> list[Value]:
    if isinstance(value, dict | Structs):
        structs = [value] if isinstance(value, dict) else entries_of(value)
        if all(name in struct for struct in structs):
            return [struct[name] for struct in structs]
    elif isinstance(value, chebop) and name in _OF_A_CHEBOP:
        own = getattr(value, name)
        return [EMPTY if own is None else from_library(own, column=name != "domain")]
    elif isinstance(value, FracFun | Quasimatrix | Rows) and name == "isTransposed":
        return [isinstance(value, Rows)]
    elif isinstance(value, FracFun | Quasimatrix | Rows) and name in _OF_A_CHEBFUN:
        return [simple(_OF_A_CHEBFUN[name](value.T if isinstance(value, Rows) else value))]
    elif isinstance(value, Artist):
        return [_decoration.get(value, name)]
    raise ChebfracError(f"{described(value)} has no field {name!r} here")


def evaluated(f: Value, indices: list[Value]) -> Value:
    """``f(t)``, ``f(t, 'left')``, ``f(g)``, ``F(:, k)`` or ``F(t, k)``."""
    sided = len(indices) == 2 and isinstance(indices[1], str) and not is_colon(indices[1])
    if isinstance(f, Rows):
        return transposed(evaluated(f.T, indices if sided else indices[::-1]))
    if len(indices) == 2 and not sided:
        return evaluated(_columns(f, indices[1]), indices[:1])
    if len(indices) not in (1, 2):
        raise ChebfracError("a chebfun takes points, and then columns or a side")
    t = indices[0]
    if is_colon(t) or is_nothing(f):
        return f
    if isinstance(t, FUNCTIONS):
        return from_library(f(t))
    if isinstance(f, Symbol):
        points = (
            [f.record.domain[t.lower() in ("right", "end", "+")]]
            if isinstance(t, str)
            else vector(t).tolist()
        )
        if sided:
            raise ChebfracError("the unknown of a chebop is continuous, so it has no sides")
        return stacked([simple(f(point)) for point in points], 0)
    given = [x if isinstance(x, str | float) else numbers(x) for x in indices]
    if isinstance(f, FracFun):
        return simple(matlab.feval(f, *given) if sided or isinstance(t, str) else f(*given))
    return stacked([simple(matlab.feval(column, *given)) for column in f], 1)


def _columns(f: Value, index: Value) -> Value:
    columns = [f] if isinstance(f, Symbol) else list(as_columns(f))
    return stacked(entries_of(part(cell_of(columns), [index])), 1)


class Writer:
    """Assignments to parts of one variable. It keeps the array that only this variable holds."""

    owned: Owned | None = None

    def written(self, old: Value | None, steps: list[Step], value: Value) -> Value:
        """What a variable holds after ``old<steps> = value``; `old` is None if it is new."""
        (kind, indices), rest = steps[0], steps[1:]
        if rest:
            inner = self.written(_part_if_any(old, kind, indices), rest, value)
            return Writer()._with_part(_with_fields(old, inner, kind), kind, indices, inner)
        return self._with_part(old, kind, indices, value)

    def _with_part(self, old: Value | None, kind: str, indices: list[Value], value: Value) -> Value:
        if kind == ".":
            return _with_field(old, text(indices[0]), EMPTY if value is DELETE else value)
        if isinstance(old, Blocks) or (
            isinstance(value, Artist) and kind == "(" and not is_cell(old)
        ):
            entries = (
                old if isinstance(old, Blocks) else [] if old is None or is_nothing(old) else [old]
            )
            new = assigned(cell_of(entries, (-1, 1)).reshape(-1, 1), indices, value, None).array
            return Blocks(entries_of(new))
        if kind == "{":
            if not (old is None or is_cell(old) or is_nothing(old)):
                raise ChebfracError(f"{described(old)} has no contents to assign with braces")
            value = cell_of([EMPTY if value is DELETE else value])
        elif isinstance(old, FUNCTIONS) or (isinstance(value, FUNCTIONS) and not is_cell(old)):
            return _with_function(old, indices, value)
        elif value is DELETE:
            return simple(without(as_array(EMPTY if old is None else old), indices))
        self.owned = assigned(old, indices, value, self.owned)
        array = self.owned.array
        return array if array.size != 1 and array.dtype.kind != "U" else simple(array)


def _part_if_any(old: Value | None, kind: str, indices: list[Value]) -> Value | None:
    """The part that further subscripts will change; None if it is yet to be made."""
    if old is None or is_nothing(old):
        return None
    if kind == "." and isinstance(old, dict):
        return old.get(indices[0])
    if kind != "." and isinstance(old, np.ndarray | dict):
        array = as_array(old)
        extents = array.shape if len(indices) > 1 else [array.size]
        if any(places(*pair).max() >= pair[1] for pair in zip(indices, extents, strict=False)):
            return None
    (found,) = read(old, kind, indices)
    return found


def _with_fields(old: Value | None, new: Value, kind: str) -> Value | None:
    """After ``s(k).name = ...``, all of an array of structs have that field."""
    if kind != "(" or not (isinstance(old, dict | Structs) and isinstance(new, dict)):
        return old
    array = as_array(old)
    for name in array.flat[0] if array.size else ():
        new.setdefault(name, EMPTY)
    structs = [dict.fromkeys([*struct, *new], EMPTY) | struct for struct in entries_of(array)]
    return cell_of(structs, array.shape).view(Structs)


def _with_field(old: Value | None, name: str, value: Value) -> Value:
    if old is None or is_nothing(old):
        return {name: value}
    if isinstance(old, Artist | Blocks):
        _decoration.assign(old, [name, value])
        return old
    new = copy(old)
    if isinstance(new, dict):
        new[name] = value
    elif isinstance(new, chebop) and name in _OF_A_CHEBOP:
        setattr(new, name, whole(value) if name == "numVars" else to_library(value))
    else:
        raise ChebfracError(f"{described(old)} has no field {name!r} that can be set here")
    return new


def _with_function(old: Value | None, indices: list[Value], value: Value) -> Value:
    """``F(:, k) = g``, ``F(k, :) = g'`` or ``f(t) = value``."""
    if isinstance(old, Rows) or isinstance(value, Rows):
        flipped = value if value is DELETE else transposed(value)
        return transposed(
            _with_function(None if old is None else transposed(old), indices[::-1], flipped)
        )
    if isinstance(old, FracFun) and len(indices) == 1 and not isinstance(value, FUNCTIONS):
        points = vector(indices[0])
        return with_point_values(old, points, vector(value) + 0 * points)
    if len(indices) != 2 or not is_colon(indices[0]):
        raise ChebfracError(
            "chebfuns are assigned as F(:, k) = g; for a list of them, use F{k} = g"
        )
    columns = cell_of([] if old is None or is_nothing(old) else list(as_columns(old)))
    if value is DELETE:
        return stacked(entries_of(without(columns, indices[1:])), 1)
    new = list(as_columns(value)) if isinstance(value, FUNCTIONS) else vector(value).tolist()
    entries = entries_of(assigned(columns, indices[1:], cell_of(new), None).array)
    domain = next(own for own in (value, old) if isinstance(own, FracFun | Quasimatrix)).domain
    filled = [0.0 if is_nothing(own) else own for own in entries]
    return from_library(
        Quasimatrix([g if callable(g) else matlab.chebfun(g, domain) for g in filled])
    )
