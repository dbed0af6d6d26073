"""Values printed as MATLAB's command window prints them."""

from itertools import pairwise

import numpy as np

from chebfrac import matlab
from chebfrac._errors import silenced
from chebfrac._formulas.arguments import as_columns
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.rows import Rows
from chebfrac.mfiles._frames import session
from chebfrac.mfiles._values import (
    Array,
    Blocks,
    Handle,
    String,
    Structs,
    Value,
    as_array,
    class_of,
    is_cell,
    is_numeric,
    is_text,
    lines_of,
    size_of,
)

FORMATS = ("short", "long", "shorte", "longe", "shortg", "longg")
_WINDOW = 80  # characters; the columns of a wider matrix are printed in groups
_WHOLE_BELOW = 1e9  # larger whole numbers are printed like fractions
_INLINE = 10  # the most entries of a row that a cell or a struct spells out


def display(name: str, value: Value) -> None:
    """Print ``name = value``, as a statement without a semicolon does."""
    gap = [] if session().settings.get("compact") else [""]
    body = [f"    '{value}'"] if type(value) is str and value else shown(value)
    heading = _heading(value)
    print(
        *gap, f"{name} =", *gap, *heading, *(gap if heading and body else []), *body, *gap, sep="\n"
    )


def _heading(value: Value) -> list[str]:
    rows, columns = size_of(value)
    size, kind = f"{rows}x{columns}", class_of(value)
    if 0 in (rows, columns):
        return ["     []" if (size, kind) == ("0x0", "double") else f"  {size} empty {kind} array"]
    if isinstance(value, dict):
        return ["  struct with fields:"]
    if isinstance(value, Handle):
        return ["  function_handle with value:"]
    if type(value) is bool:
        return ["  logical"]
    is_array = isinstance(value, np.ndarray | Blocks) and kind != "double"
    return [f"  {size} {kind} array"] if is_array else []


def shown(value: Value) -> list[str]:
    """The lines that ``disp`` prints."""
    if 0 in size_of(value):
        return []
    if is_text(value):
        return lines_of(value)
    if is_numeric(value):
        return _matrix(as_array(value))
    if isinstance(value, dict):
        width = max(map(len, value), default=0) + 4
        return [f"{name:>{width}}: {_summary(field)}" for name, field in value.items()]
    if isinstance(value, Structs):
        return [f"    {name}" for name in value.item(0)]
    if is_cell(value):
        return ["".join(f"    {{{_summary(entry, '[]')}}}" for entry in row) for row in value]
    if isinstance(value, Blocks):
        return [f"    {{{_summary(entry, '[]')}}}" for entry in value]
    if isinstance(value, FracFun | Quasimatrix | Rows):
        way, columns = ("row", value.T) if isinstance(value, Rows) else ("column", value)
        return [line for f in as_columns(columns) for line in _chebfun(f, way)]
    return [f"    {_summary(value)}"]


def _summary(value: Value, brackets: str = "") -> str:
    """A value in a few characters; a number stands between the `brackets`."""
    if isinstance(value, str):
        return f'"{value}"' if isinstance(value, String) else f"'{value}'"
    if isinstance(value, Handle):
        return value.text
    rows, columns = size_of(value)
    if is_numeric(value) and rows == 1 and columns <= _INLINE:
        entries = " ".join(_matrix(np.array([[x]]))[0].strip() for x in as_array(value).flat)
        return f"[{entries}]" if columns != 1 or brackets else entries
    return f"{rows:g}x{columns:g} {class_of(value)}".replace("inf", "Inf")


def _chebfun(f: FracFun, way: str) -> list[str]:
    pieces = list(pairwise(f.breakpoints.tolist()))
    lines = [f"   chebfun {way} ({len(pieces)} smooth piece{'s' * (len(pieces) > 1)})"]
    lines.append("       interval       length     endpoint values")
    with silenced():  # two digits are shown
        for start, stop in pieces:
            piece = f.restrict([start, stop]) if len(pieces) > 1 else f
            ends = " ".join(f"{end:8.2g}" for end in piece([start, stop]))
            lines.append(f"[{start:8.2g},{stop:8.2g}] {matlab.length(piece):8}  {ends}")
        return [*lines, f"vertical scale = {f.vscale:3.2g}"]


def _matrix(array: Array) -> list[str]:
    factor, cells = _cells(array)
    across = max(_WINDOW // len(cells[0][0]), 1)
    gap = [] if session().settings.get("compact") else [""]
    lines = [f"   {factor:.1e} *", *gap] if factor != 1 else []
    for first in range(0, array.shape[1], across):
        last = min(first + across, array.shape[1])
        if array.shape[1] > across:
            title = f"Columns {first + 1} through {last}" if last > first + 1 else f"Column {last}"
            lines += [*(gap if first else []), f"  {title}", *gap]
        lines += ["".join(row[first:last]) for row in cells]
    return lines


def _cells(array: Array) -> tuple[float, list[list[str]]]:
    """A factor that all entries share, and the text of each, all of one width."""
    style, is_complex = session().settings.get("format", "short"), array.dtype.kind == "c"
    parts = np.append(array.real, array.imag).astype(float)
    parts = parts[np.isfinite(parts)]
    largest, decimals = np.abs(parts).max(initial=0), 15 if style.startswith("long") else 4
    factor, spec, width = 1.0, f".{decimals}f", decimals + (6 if decimals == 4 else 5)
    if not is_complex and largest < _WHOLE_BELOW and (parts % 1 == 0).all():
        spec, width = ".0f", 4 if array.dtype.kind == "b" else 6 if largest < 1000 else 12
    elif style in ("shortg", "longg"):
        spec, width = f".{max(decimals, 5)}g", decimals + 10
    elif style.endswith("e") or not 1e-3 <= largest < (1000 if decimals == 4 else 100):
        if style.endswith("e") or array.size == 1:
            spec, width = f".{decimals}e", decimals + (9 if decimals == 4 else 11)
        elif largest:
            factor = 10.0 ** (np.floor(np.log10(largest)) + (largest < 1))

    def number(x: float) -> str:
        if not np.isfinite(x):
            return "NaN" if np.isnan(x) else "Inf" if x > 0 else "-Inf"
        return format(x / factor, spec) if x or is_complex else "0"

    def cell(z: complex) -> str:
        if not is_complex:
            return f" {number(z.real):>{width - 1}}"
        return f" {number(z.real):>{width - 2}} {'-' if z.imag < 0 else '+'} {number(abs(z.imag))}i"

    return factor, [[cell(z) for z in row] for row in array.tolist()]
