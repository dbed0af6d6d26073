"""Elementary and special functions, of numbers and of chebfuns alike."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from chebfrac._cells.arrays import EPS, quiet
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import (
    Operand,
    as_columns,
    as_function,
    is_function,
    is_numeric,
    is_row,
    is_transposed,
)
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.algebra import Algebra
from chebfrac._inputs.numbers import as_count, as_number, describe

_BELOW_HALF = np.nextafter(0.5, 0)  # adding 0.5 itself would round this very number up


def _as_double(given: Any) -> Any:
    """Truth values as floats; NumPy would take ``exp(x > 0)`` in half precision."""
    truth = isinstance(given, bool | np.bool_ | np.ndarray) and np.asarray(given).dtype.kind == "b"
    return np.asarray(given, float)[()] if truth else given


def _as_operand(given: Any) -> Any:
    return as_function(given) if is_row(given) or is_transposed(given) else _as_double(given)


def _is_complex(given: Any) -> bool:
    if isinstance(given, FracFun | Quasimatrix):
        with quiet(), suppress(ChebfracError):  # it may still have values on a part of its domain
            return any(f._node.pieces.is_complex for f in as_columns(given))
    return not is_function(given) and np.iscomplexobj(given)


def _real(given: Any, call: str) -> Any:
    if _is_complex(given):
        raise TypeError(f"{call} takes real arguments, not complex ones; pass real(z) or abs(z)")
    return given


def _is_scaled(scale: Any) -> bool:
    if (number := as_number(scale)) not in (0, 1):
        raise ChebfracError(f"scale = {describe(scale)} must be 0, or 1 for the scaled function")
    return number == 1


class Elementary:
    """A NumPy or SciPy function with MATLAB's values, which also takes ``[f, g]``.

    Where a real argument has no real result, `fallback` gives MATLAB's in the place of NaN.
    """

    def __init__(
        self, name: str, function: Callable[..., Any], fallback: Callable[..., Any] | None = None
    ) -> None:
        self.__name__, self.__wrapped__, self._fallback = name, function, fallback
        self.__doc__ = f"MATLAB's ``{name}``, of numbers, chebfuns or quasimatrices."
        self._real_only = isinstance(function, np.ufunc) and "D" not in "".join(function.types)

    def __repr__(self) -> str:
        return f"<MATLAB's {self.__name__}>"

    def __reduce__(self) -> str:
        return self.__name__

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)  # a ufunc's `outer`, `nin` and so on

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """The value."""
        count = getattr(self.__wrapped__, "nin", 1)
        with_out = len(arguments) == count + 1 and isinstance(arguments[-1], np.ndarray | None)
        if len(arguments) != count and not with_out:
            wanted = "one argument" if count == 1 else "two arguments"
            raise TypeError(f"{self.__name__} takes {wanted}, not {len(arguments)}")
        given = [_as_operand(x) for x in arguments]
        if self._real_only:
            given = [_real(x, self.__name__) for x in given]
        with quiet():
            result = self.__wrapped__(*given, **options)
            if self._fallback is None or options or not isinstance(result, np.ndarray | np.number):
                return result
            if result.dtype.kind != "f" or not np.isnan(result).any():
                return result
            other = self._fallback(*(np.asarray(x, float) for x in given))
            mended = np.isnan(result) & ~np.isnan(other)
            return np.where(mended, other, result)[()] if mended.any() else result


def _continued(name: str, ufunc: np.ufunc, side: int = 0) -> Elementary:
    """A function that is complex off its real domain, on the side of the cut that MATLAB takes.

    That is above the axis; or, with a `side`, that side for ``x > 0`` and the other for ``x < 0``.
    """

    def off_the_axis(*arguments: Any) -> Any:
        z = arguments[-1].astype(complex)
        if side:
            z.imag = np.copysign(0, side * z.real)
        return ufunc(*arguments[:-1], z)

    return Elementary(name, ufunc, off_the_axis)


def _at_poles(name: str, ufunc: np.ufunc, value: float) -> Elementary:
    return Elementary(name, ufunc, lambda x: np.where(x == np.floor(x), value, np.nan))


class _Remainder(Elementary):
    """As in MATLAB, 0 where a quotient by a fraction is whole but for rounding: ``mod(.3, .1)``."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """The value."""
        if len(arguments) == 2 and is_numeric(arguments[1]) and not np.all(arguments[1]):
            arguments = (arguments[0], np.asarray(arguments[1], float))  # integers have no NaN
        result = super().__call__(*arguments, **options)
        if options or not isinstance(result, np.ndarray | np.number) or result.dtype.kind != "f":
            return result
        with quiet():
            quotient = np.divide(*arguments)
            whole = np.abs(quotient - np.rint(quotient)) <= EPS * np.abs(quotient)
            return np.where(whole & (np.mod(arguments[1], 1) > 0), 0, result)[()]


class _Rounding(Elementary):
    """As in MATLAB, the real and imaginary parts are rounded separately."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """The value."""
        if len(arguments) == 1 and not options and _is_complex(z := _as_operand(arguments[0])):
            return self(np.real(z)) + 1j * self(np.imag(z))
        return super().__call__(*arguments, **options)


class _Bessel(Elementary):
    """With a third argument of 1, MATLAB's form without the exponential growth or decay."""

    def __init__(self, name: str, plain: np.ufunc, scaled: np.ufunc) -> None:
        super().__init__(name, plain, _continued(name, plain)._fallback)
        self._scaled = _continued(name, scaled)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """The value."""
        if len(arguments) != 3 or isinstance(arguments[2], np.ndarray | None):  # NumPy's `out`
            return super().__call__(*arguments, **options)
        nu, z, scale = arguments
        return (self._scaled if _is_scaled(scale) else self)(nu, z, **options)


abs, sign = Elementary("abs", np.absolute), Elementary("sign", np.sign)
real, imag = Elementary("real", np.real), Elementary("imag", np.imag)
conj, angle = (
    Elementary("conj", np.conjugate),
    Elementary("angle", lambda z: np.arctan2(np.imag(z), np.real(z))),
)
floor, ceil = _Rounding("floor", np.floor), _Rounding("ceil", np.ceil)
fix, hypot = _Rounding("fix", np.trunc), Elementary("hypot", np.hypot)
rem = _Remainder("rem", np.fmod)
mod = _Remainder("mod", np.mod, lambda x, y: np.where(y == 0, x, np.nan))
heaviside = Elementary("heaviside", lambda x: np.heaviside(_real(x, "heaviside"), 0.5))
exp, expm1 = Elementary("exp", np.exp), Elementary("expm1", np.expm1)
sqrt, log1p = _continued("sqrt", np.sqrt), _continued("log1p", np.log1p)
log, log2 = _continued("log", np.log), _continued("log2", np.log2)
log10 = _continued("log10", np.log10)
power = Elementary("power", np.float_power, lambda x, y: np.power(x + 0j, y))
sin, cos, tan = Elementary("sin", np.sin), Elementary("cos", np.cos), Elementary("tan", np.tan)
sinh, cosh = Elementary("sinh", np.sinh), Elementary("cosh", np.cosh)
tanh = Elementary("tanh", np.tanh)
sec = Elementary("sec", lambda x: 1 / np.cos(x))
csc = Elementary("csc", lambda x: 1 / np.sin(x))
cot = Elementary("cot", lambda x: np.cos(x) / np.sin(x))
sech = Elementary("sech", lambda x: 1 / np.cosh(x))
csch = Elementary("csch", lambda x: 1 / np.sinh(x))
coth = Elementary("coth", lambda x: 1 / np.tanh(x))
asin, acos = _continued("asin", np.arcsin, -1), _continued("acos", np.arccos, -1)
atan, atan2 = Elementary("atan", np.arctan), Elementary("atan2", np.arctan2)
asinh, acosh = Elementary("asinh", np.arcsinh), _continued("acosh", np.arccosh)
atanh = _continued("atanh", np.arctanh, 1)
gamma, gammaln = _at_poles("gamma", special.gamma, np.inf), Elementary("gammaln", special.gammaln)
beta = Elementary("beta", special.beta)
erf, erfc = Elementary("erf", special.erf), Elementary("erfc", special.erfc)
erfcx, erfinv = Elementary("erfcx", special.erfcx), Elementary("erfinv", special.erfinv)
besselj = _Bessel("besselj", special.jv, special.jve)
bessely = _Bessel("bessely", special.yv, special.yve)
besseli = _Bessel("besseli", special.iv, special.ive)
besselk = _Bessel("besselk", special.kv, special.kve)


def round(x: Operand, digits: int = 0) -> Any:
    """Round to the nearest whole number, and a half away from zero.

    ``import *`` leaves this name out, because Python's ``round`` takes a half to the even number.

    Parameters
    ----------
    x : function, quasimatrix or array
        What to round.
    digits : int
        How many decimals to keep.

    Examples
    --------
    >>> round([0.5, 2.5, -2.5])
    array([ 1.,  3., -3.])
    """
    given = as_function(x) if is_function(x) else np.asarray(x)
    if digits:
        return round(given * 10.0**digits) / 10.0**digits
    if _is_complex(given):
        return round(given.real) + 1j * round(given.imag)
    return np.trunc(given + _BELOW_HALF * np.sign(given))


def airy(k: Operand, x: Operand | None = None, scale: int = 0) -> Any:
    """An Airy function.

    Parameters
    ----------
    k : {0, 1, 2, 3}
        ``Ai``, its derivative, ``Bi`` or its derivative. ``airy(x)`` is ``Ai``.
    x : function, quasimatrix or array
        The argument.
    scale : {0, 1}
        With 1, ``Ai`` and its derivative are multiplied by ``exp(z)``, and ``Bi`` and its
        derivative by ``exp(-abs(real(z)))``, where ``z = 2/3 * x**1.5``.

    Examples
    --------
    >>> print(f"{airy(0):.12f}")
    0.355028053888
    """
    which, argument = (0, k) if x is None else (as_count(k, "k", 3), x)
    function = _Airy(which, _is_scaled(scale))
    if is_function(argument) and isinstance(f := as_function(argument), Algebra):
        return f._mapped(function)
    values = function(argument)
    if is_numeric(argument) and function.scaled and np.isnan(values).any():
        continued = function(np.asarray(argument, complex))  # complex on the negative axis
        return values if np.array_equal(np.isnan(continued), np.isnan(values)) else continued
    return values


@dataclass(frozen=True)
class _Airy:
    """One of SciPy's four results, as a function that pickles."""

    which: int
    scaled: bool = False
    __name__ = "airy"

    def __call__(self, z: Any) -> Any:
        return (special.airye if self.scaled else special.airy)(z)[self.which]


#: What an expression string may call, by the number of arguments.
UNARY: dict[str, Callable[..., Any]] = {"round": round, "airy": airy}
BINARY: dict[str, Callable[..., Any]] = {"max": np.maximum, "min": np.minimum, "airy": airy}
for _function in [value for value in globals().values() if isinstance(value, Elementary)]:
    _table = BINARY if getattr(_function, "nin", 1) == 2 else UNARY
    _table[_function.__name__] = _function
