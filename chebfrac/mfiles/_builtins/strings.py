"""Text: formatting, comparing, searching and joining."""

import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from chebfrac import matlab
from chebfrac._errors import ChebfracError
from chebfrac.mfiles._builtins.registry import builtin, register
from chebfrac.mfiles._operators import stacked
from chebfrac.mfiles._values import (
    EMPTY,
    String,
    Value,
    as_array,
    cell_of,
    characters,
    is_cell,
    is_text,
    lines_of,
    numbers,
    require_room,
    simple,
    text,
    whole,
)

_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "a": "\a", "b": "\b", "f": "\f", "v": "\v", "\\": "\\"}
_NUMBER = re.compile(r"\s*[-+]?(inf|nan|(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)\s*", re.IGNORECASE)


def _unescaped(template: Value) -> str:
    return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[0]), text(template))


@builtin("sprintf")
def sprintf(template: Value, *values: Value) -> str:
    """Values as text, by a format as in C."""
    for digits in re.findall(r"%[-+ #0]*(\d*)\.?(\d*)", text(template)):
        require_room(max(float(own or 0) for own in digits))
    given = [own if isinstance(own, str) else numbers(own) for own in values]
    printed = matlab.sprintf(_unescaped(template), *(own if np.size(own) else "" for own in given))
    return String(printed) if isinstance(template, String) else printed


@builtin("fprintf")
def _fprintf(first: Value, *rest: Value) -> None:
    if isinstance(first, str):
        first, rest = 1.0, (first, *rest)
    if type(first) is not float or first not in (1, 2):
        raise ChebfracError("fprintf needs a format first; it writes only to the screen")
    (sys.stdout if first == 1 else sys.stderr).write(sprintf(*rest))


@builtin("char strvcat")
def _char(*given: Value) -> Value:
    """Rows of text, padded with blanks."""
    converted = [
        own if is_text(own) or is_cell(own) else simple(characters(numbers(own))) for own in given
    ]
    rows = [line for own in converted for line in lines_of(own)]
    width = max(map(len, rows), default=0)
    return stacked([row.ljust(width) for row in rows] or [""], 0)


@builtin("num2str")
def _num2str(value: Value, precision: Value = None) -> Value:
    if is_text(value):
        return value
    array = numbers(value)
    if not array.size:
        return ""
    if isinstance(precision, str):
        rows = [sprintf(precision, row[None]) for row in array]
    elif array.size == 1 or array.dtype.kind == "c":
        entries = [[_one_number(x, precision) for x in row] for row in array.tolist()]
        rows = ["   ".join(row) for row in entries]
    else:
        rows = [matlab.sprintf(_column_format(array, precision), row) for row in array]
    indent = min(len(row) - len(row.lstrip()) for row in rows)
    return _char(*(row[indent:].rstrip() for row in rows))


def _one_number(x: complex, precision: Value) -> str:
    if precision is None and isinstance(x, float) and x.is_integer():
        return matlab.sprintf("%d", x)
    return str(matlab.num2str(x, precision and whole(precision)))


def _column_format(array: Any, precision: Value) -> str:
    """The conversion that MATLAB's ``num2str`` uses for each entry of a matrix."""
    finite, negative = array[np.isfinite(array)], int((array < 0).any())
    digits = len(str(int(np.abs(finite).max(initial=0))))
    if precision is None and (finite % 1 == 0).all():
        return f"%{max(digits + negative, 3 * (finite.size < array.size)) + 2}d"
    significant = min(digits + 4, 16) if precision is None else whole(precision)
    return f"%{significant + 7 + negative}.{significant}g"


@builtin("mat2str")
def _mat2str(value: Value, precision: Value = 15.0) -> str:
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    array = as_array(value)
    if not array.size:
        return f"zeros({len(array)},{array.shape[1]})"
    word = lambda x: str(x).lower() if isinstance(x, bool) else _one_number(simple(x), precision)
    rows = ";".join(" ".join(map(word, row)) for row in array.tolist())
    return rows if array.size == 1 else f"[{rows}]"


def _each(function: Callable[..., Any], *, gives_text: bool = True) -> Callable[..., Value]:
    """A function of one text, which takes a cell of them too."""

    def mapped(value: Value, *others: Value) -> Value:
        given = list(map(text, others))
        if not is_cell(value):
            result = function(text(value), *given)
            return type(value)(result) if gives_text else result
        results = [function(line, *given) for line in lines_of(value)]
        return (
            cell_of(results, value.shape)
            if gives_text
            else np.reshape(results, value.shape, order="F")
        )

    return mapped


def _comparison(key: Callable[[str], str]) -> Callable[[Value, Value], Value]:
    def same(a: Value, b: Value) -> bool:
        return is_text(a) and is_text(b) and [*map(key, lines_of(a))] == [*map(key, lines_of(b))]

    def compare(a: Value, b: Value) -> Value:
        cells = (own if is_cell(own) else cell_of([own]) for own in (a, b))
        return np.vectorize(same, otypes=[bool])(*cells)

    return compare


@builtin("strcat")
def _strcat(*given: Value) -> Value:
    """As in MATLAB, characters lose their trailing blanks, and cells and strings keep them."""
    parts = [
        own if is_cell(own) else cell_of([own if type(own) is String else text(own).rstrip()])
        for own in given
    ]
    joined = np.vectorize(lambda *words: "".join(map(text, words)), otypes=[object])(*parts)
    if any(map(is_cell, given)):
        return joined
    return String(joined.item()) if any(type(own) is String for own in given) else joined.item()


@builtin("cellstr")
def _cellstr(value: Value) -> Value:
    return value if is_cell(value) else cell_of([row.rstrip() for row in lines_of(value)], (-1, 1))


@builtin("strsplit")
def _strsplit(words: Value, at: Value = " ") -> Value:
    return cell_of(re.split(f"(?:{re.escape(_unescaped(at))})+", text(words)))


@builtin("blanks")
def _blanks(count: Value) -> str:
    require_room(whole(count))
    return " " * whole(count)


@builtin("strfind")
def _strfind(words: Value, pattern: Value) -> Value:
    found = [own.start() + 1 for own in re.finditer(f"(?={re.escape(text(pattern))})", text(words))]
    return np.array(found) if found and pattern else EMPTY


register({
    "int2str": lambda value: _num2str(simple(matlab.round(numbers(value)))),
    "string": lambda value: String(text(_num2str(value))),
    "str2double": _each(lambda s: float(s) if _NUMBER.fullmatch(s) else np.nan, gives_text=False),
    "upper": _each(str.upper),
    "lower": _each(str.lower),
    "strtrim": _each(lambda words: words.strip()),
    "strrep": _each(lambda words, old, new: words.replace(old, new) if old else words),
    "contains": _each(lambda words, part: part in words, gives_text=False),
    "startsWith": _each(lambda words, part: words.startswith(part), gives_text=False),
    "endsWith": _each(lambda words, part: words.endswith(part), gives_text=False),
    "strcmp": _comparison(str),
    "strcmpi": _comparison(str.lower),
    "strncmp": lambda a, b, n: _comparison(lambda words: words[: whole(n)])(a, b),
    "strjoin": lambda cell, between=" ": _unescaped(between).join(lines_of(cell)),
    "newline": lambda: "\n",
})  # fmt: skip
