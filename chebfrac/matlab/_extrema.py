"""Largest and smallest values. As in MATLAB, complex ones are compared by their modulus."""

import builtins
from functools import reduce
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats, Values, quiet
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import (
    Operand,
    across_columns,
    along,
    as_array,
    as_columns,
    as_function,
    as_option,
    by_column,
    is_function,
    is_numeric,
    is_real,
    outputs,
    reduced,
)
from chebfrac._fracfun import FracFun
from chebfrac._fracfun.algebra import is_traced
from chebfrac.matlab._calculus import feval

MAXIMUM, MINIMUM = 1, -1


def max(f: Any, g: Any = None, *rest: Any, nargout: int = 1, **keywords: Any) -> Any:
    """The largest value of a function, or of an array by column; or the larger of two.

    NaN is ignored. What MATLAB would refuse, such as three numbers, goes to Python's ``max``.

    Parameters
    ----------
    f : function, quasimatrix or array
        The values.
    g : function, array or 'local', optional
        What to compare with at each point. ``'local'`` gives all local maxima, the ends included.
    *rest
        A dimension, as in ``max(A, [], 2)``; for an array, also ``'all'``.
    nargout : {1, 2}
        For a function, 2 adds where the maximum is.
    **keywords
        Python's ``key`` and ``default``.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> value, place = max(chebfun('2 - x.^2'), nargout=2)
    >>> print(f"{value:.12f} {abs(place):.12f}")
    2.000000000000 0.000000000000
    """
    return _extreme(MAXIMUM, f, g, rest, nargout, keywords)


def min(f: Any, g: Any = None, *rest: Any, nargout: int = 1, **keywords: Any) -> Any:
    """The smallest value of a function, or of an array by column; or the smaller of two.

    NaN is ignored. What MATLAB would refuse, such as three numbers, goes to Python's ``min``.

    Parameters
    ----------
    f : function, quasimatrix or array
        The values.
    g : function, array or 'local', optional
        What to compare with at each point. ``'local'`` gives all local minima, the ends included.
    *rest
        A dimension, as in ``min(A, [], 2)``; for an array, also ``'all'``.
    nargout : {1, 2}
        For a function, 2 adds where the minimum is.
    **keywords
        Python's ``key`` and ``default``.

    Examples
    --------
    >>> print(min([3, np.nan, 2]))
    2.0
    """
    return _extreme(MINIMUM, f, g, rest, nargout, keywords)


def minandmax(f: Operand, flag: str = "global", *, nargout: int = 1) -> Any:
    """The smallest and the largest value of a function.

    Parameters
    ----------
    f : function or quasimatrix
        The function.
    flag : {'global', 'local'}
        ``'local'`` gives all local extrema from left to right, the ends included.
    nargout : {1, 2}
        2 adds where they are.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> minandmax(chebfun('x.^3 - 3*x', [-3, 3]), 'local').round(12)
    array([-18.,   2.,  -2.,  18.])
    """
    local = as_option(flag, ["global", "local"], "minandmax") == "local"

    def both(g: FracFun) -> tuple[Values, Floats]:
        found = [_extrema(g, sign, local) for sign in (MINIMUM, MAXIMUM)]
        values, places = (np.hstack(part) for part in zip(*found, strict=True))
        order = places.argsort(kind="stable") if local else np.arange(2)
        return values[order], places[order]

    return outputs(by_column(f, both), nargout)


def _extreme(
    sign: int, f: Any, g: Any, rest: tuple[Any, ...], nargout: int, keywords: dict[str, Any]
) -> Any:
    no_second = g is None or (isinstance(g, list) and not g)
    dim = rest[0] if rest else None
    if (
        keywords
        or len(rest) > (1 if no_second else 0)
        or not _is_matlabs(f, None if no_second else g)
    ):
        given = (f,) if g is None else (f, g, *rest)
        return (builtins.max if sign == MAXIMUM else builtins.min)(*given, **keywords)
    if not (no_second or isinstance(g, str)):
        return outputs((_of_two(sign, f, g),), nargout)
    if not is_function(f):
        if nargout != 1:
            raise ChebfracError("an index counts from 0 in Python; use np.argmax or np.argmin")
        return _of_array(sign, f, dim)
    if across_columns(dim):
        return outputs((reduce(lambda u, v: _of_two(sign, u, v), as_columns(f)),), nargout)
    local = not no_second and as_option(g, ["global", "local"], "max or min") == "local"
    return outputs(by_column(f, lambda h: _extrema(h, sign, local)), nargout)


def _is_matlabs(f: Any, g: Any) -> bool:
    """Whether these are functions or arrays. Several tuples are Python's way to rank things."""
    if is_function(f) or is_function(g):
        return True
    ranked = isinstance(f, list | tuple) and any(isinstance(entry, tuple) for entry in f)
    return is_numeric(f) and not ranked and (g is None or is_numeric(g))


def _of_two(sign: int, f: Any, g: Any) -> Any:
    if not (is_function(f) or is_function(g)):
        u, v = as_array(f), as_array(g)
        if u.dtype.kind != "c" and v.dtype.kind != "c":
            return (np.fmax if sign == MAXIMUM else np.fmin)(u, v)
        return _best(sign, np.array(np.broadcast_arrays(u, v)), 0)[()]
    f, g = (as_function(h) if is_function(h) else h for h in (f, g))
    if not (_is_complex(f) or _is_complex(g)):
        return (np.maximum if sign == MAXIMUM else np.minimum)(f, g)
    first_wins = sign * np.abs(f) >= sign * np.abs(g)
    return first_wins * f + (1 - first_wins) * g


def _is_complex(given: Any) -> bool:
    if is_traced(given):
        return False
    return not all(map(is_real, as_columns(given))) if callable(given) else np.iscomplexobj(given)


def _of_array(sign: int, given: Any, dim: Any) -> Any:
    if isinstance(dim, str):
        as_option(dim, ["all"], "max or min")
        given, dim = np.ravel(given), None
    return reduced(_best(sign, *along(given, dim)))


def _best(sign: int, array: Values, axis: int) -> Any:
    if array.dtype.kind != "c":
        return (np.fmax if sign == MAXIMUM else np.fmin).reduce(array, axis)
    # The angle settles a tie of moduli, and NaN sorts last.
    order = np.lexsort((-sign * np.angle(array), -sign * np.abs(array)), axis)
    return np.take_along_axis(array, order, axis).take(0, axis)


def _extrema(f: FracFun, sign: int, local: bool) -> tuple[Any, Any]:
    """The values and places of the maxima or minima."""
    if not is_real(f):
        moduli, places = _extrema(abs(f), sign, local)
        # At a jump, the value is that of the side which has this modulus.
        sides = np.array([f(places), feval(f, places, "left"), feval(f, places, "right")])
        nearest = np.abs(np.abs(sides) - moduli).argmin(axis=0)
        return np.take_along_axis(sides, nearest[None], 0)[0], places
    if local:
        return _local(f.real, sign)
    place, value = f._extremum(sign)
    return value, sum(f.domain) / 2 if f.isconst else place  # as in Chebfun


def _local(f: FracFun, sign: int) -> tuple[Floats, Floats]:
    """`f` is monotone between its breaks and critical points, so only those need comparing."""
    edges = np.union1d(f.breakpoints, np.sign(f.diff()).breakpoints)
    with quiet():
        starts, stops = f._node.limits(edges[:-1], 1), f._node.limits(edges[1:], -1)
        values, errors = (np.column_stack(pair).ravel() for pair in zip(starts, stops, strict=True))
        places = np.repeat(edges, 2)[1:-1]
        steps = np.abs(np.diff(values)) > errors[1:] + errors[:-1]
    # A run of equal values is one candidate, at its middle.
    first, last = np.flatnonzero(np.append(True, steps)), np.flatnonzero(np.append(steps, True))
    heights = np.pad(sign * values[first], 1, constant_values=-np.inf)
    peak = (heights[1:-1] > heights[:-2]) & (heights[1:-1] > heights[2:])
    return values[first[peak]], (places[first[peak]] + places[last[peak]]) / 2
