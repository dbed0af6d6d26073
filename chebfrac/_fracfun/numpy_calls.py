"""NumPy's functions that are not ufuncs, such as ``np.sum(f)``, in their meaning for functions.

Axis 0 is that of t, and the default. Axis 1 of a quasimatrix runs across its columns.
"""

import inspect
import sys
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from chebfrac._errors import ChebfracError

WRAP_IT = "to apply a routine g that takes only numbers, write chebfun(lambda t: g(f(t)), f.domain)"


def _across(a: Any, axis: Any) -> bool:
    """Whether `axis` is that of the columns."""
    dimensions = 2 if hasattr(a, "columns") else 1
    return axis is not None and normalize_axis_index(axis, dimensions) == 1


def _sum(a: Any, axis: Any = None) -> Any:
    return a @ np.ones(len(a)) if _across(a, axis) else a.sum()


def _mean(a: Any, axis: Any = None) -> Any:
    return _sum(a, axis) / (len(a) if _across(a, axis) else a.domain[1] - a.domain[0])


def _var(a: Any, axis: Any = None) -> Any:
    return _mean(abs(a - _mean(a, axis)) ** 2, axis)


def _prod(a: Any, axis: Any = None) -> Any:
    if not _across(a, axis):
        raise TypeError("there is no product over t; axis=1 multiplies a quasimatrix's columns")
    return reduce(np.multiply, a)


def _cumsum(a: Any, axis: Any = None) -> Any:
    return a @ np.tri(len(a)).T if _across(a, axis) else a.cumsum()


def _diff(a: Any, n: int = 1, axis: Any = None) -> Any:
    return a @ np.diff(np.eye(len(a)), n) if _across(a, axis) else a.diff(n)


def _max(a: Any, axis: Any = None) -> Any:
    return reduce(np.maximum, a) if _across(a, axis) else a.max()


def _min(a: Any, axis: Any = None) -> Any:
    return reduce(np.minimum, a) if _across(a, axis) else a.min()


def _argmax(a: Any, axis: Any = None) -> Any:
    if not _across(a, axis):
        return a.argmax()
    index, largest = 0.0 * (a[0] > 0), a[0]
    for k in range(1, len(a)):
        index, largest = _where(a[k] > largest, k, index), np.maximum(largest, a[k])
    return index


def _argmin(a: Any, axis: Any = None) -> Any:
    return _argmax(-a, axis) if _across(a, axis) else a.argmin()


def _norm(x: Any, ord: Any = None, axis: Any = None) -> Any:
    p = 2 if ord is None else ord
    if not _across(x, axis):
        return x.norm(p)
    if p == np.inf:
        return _max(abs(x), axis)
    if isinstance(p, str) or not p > 0:
        raise ChebfracError(f"ord = {p!r} must be positive along axis 1; use 1, 2 or np.inf")
    return reduce(np.hypot, abs(x)) if p == 2 else _sum(abs(x) ** p, axis) ** (1 / p)


def _round(a: Any, decimals: int = 0) -> Any:
    return np.rint(a * 10.0**decimals) / 10.0**decimals if decimals else np.rint(a)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, limited in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        if bound is not None:
            a = limited(a, bound)
    return a


def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Both branches must exist on the whole domain."""
    unmet = np.logical_not(condition)
    return np.logical_not(unmet) * chosen + unmet * otherwise


def _polyval(p: Any, x: Any) -> Any:
    return reduce(lambda total, coefficient: total * x + coefficient, np.asarray(p).tolist(), 0 * x)


_MEANINGS: dict[Callable[..., Any], Callable[..., Any]] = {
    np.sum: _sum,
    np.mean: _mean,
    np.var: _var,
    np.std: lambda a, axis=None: np.sqrt(_var(a, axis)),
    np.prod: _prod,
    np.cumsum: _cumsum,
    np.diff: _diff,
    np.max: _max,
    np.amax: _max,
    np.min: _min,
    np.amin: _min,
    np.argmax: _argmax,
    np.argmin: _argmin,
    np.linalg.norm: _norm,
    np.round: _round,
    np.around: _round,
    np.clip: _clip,
    np.where: _where,
    np.polyval: _polyval,
    np.sinc: lambda x: x._mapped(np.sinc),
    np.angle: lambda z: np.arctan2(z.imag, z.real),
}


def numpy_call(function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
    """``function(*args, **kwargs)``; what has no meaning of its own here is left to NumPy."""
    if function is np.broadcast_arrays and callable(args[0]):
        bool(args[0])  # SciPy's routines start so to index by a comparison, which this refuses
    if function not in _MEANINGS:
        return np.empty(0).__array_function__(function, (), args, kwargs)
    meaning = _MEANINGS[function]
    if kwargs and (unknown := set(kwargs) - set(inspect.signature(meaning).parameters)):
        raise TypeError(f"np.{function.__name__} of a function takes no {min(unknown)}; omit it")
    return meaning(*args, **kwargs)


def refuse_to_be_a_coefficient() -> None:
    """Make ``Polynomial([0, 1]) + f`` pass to ``f.__radd__``; called from ``f != 0``.

    A NumPy series takes any object for a coefficient, and offers no way to opt out. But it first
    asks whether that coefficient is zero, and defers to the other operand if the question fails.
    """
    if sys._getframe(2).f_globals.get("__name__") == np.polynomial.polyutils.__name__:
        raise TypeError("a function cannot be a coefficient of a NumPy series")
