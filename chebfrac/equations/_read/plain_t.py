"""The numbers that stand for t when an equation cannot take a symbol.

They are NumPy's floats and arrays, with two differences that keep the meaning that the same formula
has on functions. A comparison counts as 0 or 1, so that ``(t > 1) + (t > 2)`` reaches 2, where
NumPy would take an "or". And what needs t over the whole domain, such as a sum, is refused.
"""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from chebfrac.equations._read.symbols import NotAnEquation, Symbol, SymbolRow

OVER_THE_DOMAIN = (
    "an operator, sum, mean or extreme over t stands beside a function that needs numbers for t, "
    "such as math.cos, a spline, an array or an if; work it out before the equation"
)
_COUNTS_TRUTHS = (np.add, np.subtract, np.multiply, np.negative)


def plain_t(value: Any) -> Any:
    """A float, a truth value or an array as one of the classes below; anything else as it is."""
    if type(value) is np.float64:
        return _Number(value)
    return np.asarray(value).view(_Numbers) if type(value) in (np.bool_, np.ndarray) else value


def unwrapped(value: Any) -> Any:
    """The inverse of `plain_t`."""
    if type(value) is _Number:
        return np.float64(float(value))
    return value.view(np.ndarray)[()] if type(value) is _Numbers else value


def _ufunc(self: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    if any(isinstance(x, Symbol) or type(x) is SymbolRow for x in inputs):
        return NotImplemented
    operands = [unwrapped(x) for x in inputs]
    if ufunc in _COUNTS_TRUTHS:
        operands = [1.0 * x if getattr(x, "dtype", None) == np.bool_ else x for x in operands]
    options.pop("out", None)  # ``r += x`` takes what is returned
    result = getattr(ufunc, method)(*operands, **options)
    # An array from one t, such as that of the modes k * t, is left to NumPy's own speed.
    of_modes = type(self) is _Number and type(result) is np.ndarray and result.dtype != np.bool_
    return result if of_modes else plain_t(result)


class _Numbers(np.ndarray[Any, Any]):
    """Many values, or one truth value."""

    __array_ufunc__ = _ufunc


class _Number(np.float64):
    """One value. NumPy takes it for a float only if that is its sole base."""

    __array_ufunc__ = _ufunc

    def _apply_operator(self, *arguments: Any, **options: Any) -> NoReturn:
        raise NotAnEquation(OVER_THE_DOMAIN)

    _node = property(_apply_operator)
    sum = mean = max = min = cumsum = diff = norm = _apply_operator


def _quick(name: str, general: Callable[..., Any]) -> Callable[..., Any]:
    """An operator that spares two plain numbers NumPy's dispatch, as it runs at every witness."""
    of_floats = getattr(np.float64, name, general)

    def operator(self: _Number, *others: Any) -> Any:
        if of_floats is not general and len(others) == 1 and type(others[0]) in (int, float):
            return plain_t(of_floats(np.float64(float(self)), *others))
        return general(self, *others)

    return operator


for _name, _operator in vars(NDArrayOperatorsMixin).items():
    if callable(_operator):
        setattr(_Number, _name, _quick(_name, _operator))
