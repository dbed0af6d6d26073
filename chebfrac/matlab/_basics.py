"""The pieces of MATLAB itself that scripts lean on: ranges, a stopwatch, and numbers as text."""

import re
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import as_array, as_vector
from chebfrac._inputs.numbers import as_real
from chebfrac._inputs.types import Number, Real

eps = EPS
_CONVERSION = re.compile(r"(%%|%[-+ #0]*(?:\*|\d*)(?:\.(?:\*|\d*))?l?[diuxXofeEgGsc])")
_started: list[float] = []  # when `tic` was last called


@dataclass(frozen=True)
class chebfunpref:
    """Chebfun's preferences, which can be read here but not changed.

    Examples
    --------
    >>> chebfunpref().chebfuneps == eps
    True
    """

    @property
    def chebfuneps(self) -> float:
        """The relative accuracy aimed at."""
        return EPS


def linspace(
    start: Number | Floats, stop: Number | Floats, *arguments: Any, **keywords: Any
) -> Any:
    """Evenly spaced points, both ends included.

    Parameters
    ----------
    start, stop : float
        The ends.
    *arguments
        How many: 100 by default, and a fraction is rounded down. One point is `stop`.
    **keywords
        With any of NumPy's, such as ``num`` or ``endpoint``, the call is NumPy's.

    Examples
    --------
    >>> len(linspace(0, 1)), linspace(0, 1, 1), linspace(0, 1, 3.0)
    (100, array([1.]), array([0. , 0.5, 1. ]))
    """
    if keywords or len(arguments) > 1:
        return np.linspace(start, stop, *arguments, **keywords)
    count = max(int(as_real(arguments[0], "the count")), 0) if arguments else 100
    return np.linspace(stop if count == 1 else start, stop, count)


def colon(start: Real, step: Real, stop: Real | None = None) -> Floats:
    """MATLAB's ``start:stop`` and ``start:step:stop``.

    Parameters
    ----------
    start, step, stop : float
        With two arguments, the step is 1. `stop` is included if a step lands on it, up to rounding.

    Examples
    --------
    >>> colon(1, 3), colon(0, 0.1, 0.3)
    (array([1., 2., 3.]), array([0. , 0.1, 0.2, 0.3]))
    """
    if stop is None:
        step, stop = 1, step
    first, stride, last = as_real(start, "start"), as_real(step, "step"), as_real(stop, "stop")
    count = int(range_length(first, stride, last))
    k, end = np.arange(count), first + stride * (count - 1)
    if abs(end - last) <= _rounding(first, last):
        end = last
    # As in MATLAB, the second half is counted back from the end, which makes a range symmetric.
    points = np.where(2 * k < count, first + stride * k, end - stride * (count - 1 - k))
    return np.where(2 * k == count - 1, (first + end) / 2, points)


def range_length(start: float, step: float, stop: float) -> float:
    """How many points `colon` has; infinite if `stop` is."""
    if not (step and (stop - start) / step > -1):
        return 0
    slack = _rounding(start, stop) / abs(step)
    return float(np.floor((stop - start) / step + slack) + 1)


def _rounding(start: float, stop: float) -> float:
    return 2 * EPS * max(abs(start), abs(stop))


def tic() -> float:
    """Start the stopwatch, and return the time for `toc`.

    Examples
    --------
    >>> started = tic()
    """
    _started[:] = [time.perf_counter()]
    return _started[0]


def toc(started: float | None = None) -> float:
    """The seconds on the stopwatch.

    Parameters
    ----------
    started : float, optional
        What `tic` returned; by default, its last call counts.

    Examples
    --------
    >>> toc(tic()) < 1
    True
    """
    if started is None and not _started:
        raise ChebfracError("toc needs a call of tic before it")
    return time.perf_counter() - (_started[0] if started is None else started)


def sprintf(template: str, *values: ArrayLike) -> str:
    """Values as text.

    Parameters
    ----------
    template : str
        A format as in C, used again and again until the values run out.
    *values : str or array
        An array gives its entries column by column.

    Examples
    --------
    >>> sprintf('%d: %.1f; ', [1, 0.5, 2, 0.25])
    '1: 0.5; 2: 0.2; '
    """
    rest: list[Any] = []
    for value in values:
        rest += [value] if isinstance(value, str) else as_array(value).real.ravel("F").tolist()
    parts, given = _CONVERSION.split(template), bool(rest)
    if "%" in _CONVERSION.sub("", template):
        raise ChebfracError(f"the format {template!r} has a % that is not understood; %% gives one")
    text: list[str] = []
    conversions = [part for part in parts if _CONVERSION.fullmatch(part) and part != "%%"]
    rest.reverse()
    while not text or (rest and conversions):
        for part in parts:
            if part not in conversions:
                text.append("%" if part == "%%" else part)
            elif rest:
                text.append(_converted(*_next_value(part, rest)))
            elif given:
                break
    return "".join(text)


def _next_value(conversion: str, rest: list[Any]) -> tuple[str, Any]:
    """The conversion, with each ``*`` filled in, and its value, which is taken off `rest`."""
    while "*" in conversion and len(rest) > 1:
        conversion = conversion.replace("*", str(int(rest.pop())), 1)
    if isinstance(rest[-1], str) and rest[-1] and conversion[-1] != "s":  # one character at a time
        rest += map(ord, reversed(rest.pop()))
    return conversion, rest.pop()


def _converted(conversion: str, value: Any) -> str:
    flags, letter = conversion[:-1].removesuffix("l"), conversion[-1]
    if not isinstance(value, str) and not np.isfinite(value):
        value = "NaN" if np.isnan(value) else "Inf" if value > 0 else "-Inf"
        flags = flags.partition(".")[0]
    if isinstance(value, str):
        return f"{flags}s" % value
    if letter in "diuxXosc" and value != int(value):
        return str(f"{flags}e" % value)
    if letter in "sc":
        return f"{flags}c" % int(value)
    return f"{flags}{letter}" % (int(value) if letter in "xXo" else value)


def fprintf(template: str, *values: ArrayLike) -> None:
    r"""Print what `sprintf` gives.

    Parameters
    ----------
    template : str
        A format as in C.
    *values : str or array
        What to fill in.

    Examples
    --------
    >>> fprintf('%5.2f\n', [1, 2])
     1.00
     2.00
    """
    print(sprintf(template, *values), end="")


def num2str(x: ArrayLike, precision: int | str | None = None) -> Any:
    """A number as text. A vector counts as a column, and gives a list, as `legend` takes.

    Parameters
    ----------
    x : float or vector
        The numbers.
    precision : int or str, optional
        Significant digits, or a format. By default, about four digits after the point.

    Examples
    --------
    >>> num2str(np.pi), num2str([0.1, 1])
    ('3.1416', ['0.1', '1'])
    """
    if isinstance(x, str):
        return x
    if np.ndim(x):
        return [num2str(entry, precision) for entry in as_vector(x, "x")]
    number = as_array(x).item()
    if isinstance(number, complex):
        sign = "-" if number.imag < 0 else "+"
        return f"{num2str(number.real, precision)}{sign}{num2str(abs(number.imag), precision)}i"
    if precision is None:
        whole_digits = len(str(int(abs(number)))) if np.isfinite(number) else 1
        precision = min(whole_digits + 4, 16)
    return sprintf(precision if isinstance(precision, str) else f"%.{precision}g", number).strip()
