"""Functions of single entries, which take chebfuns too."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from chebfrac import matlab
from chebfrac._errors import ChebfracError
from chebfrac._formulas.elementary import BINARY, UNARY
from chebfrac._formulas.special import mittag_leffler
from chebfrac.mfiles._builtins.registry import BUILTINS, builtin, register
from chebfrac.mfiles._operators import pointwise
from chebfrac.mfiles._values import FUNCTIONS, Value, is_numeric, numbers, whole

_OF_A_FLOAT = "sin cos tan exp log sqrt sinh cosh tanh atan asin acos floor ceil erf erfc log10"


def _in_degrees(function: Callable[[Any], Any], exact: np.ufunc) -> Callable[[Any], Any]:
    return lambda x: function(np.multiply(x, np.pi / 180)) if isinstance(x, FUNCTIONS) else exact(x)


def _sinc(x: Any) -> Any:
    """Chebfun's is ``sin(x) / x``. That of the Signal Processing Toolbox, for numbers, has pi."""
    return np.sinc(x / (np.pi if isinstance(x, FUNCTIONS) else 1))


def _factorial(n: Any) -> Any:
    if not np.all((n >= 0) & (n % 1 == 0)):
        raise ChebfracError("factorial takes whole numbers from 0 on; for others use gamma(n + 1)")
    return special.factorial(n)


def _polygamma(k: Value, x: Value) -> Value:
    return pointwise(partial(special.polygamma, whole(k)), x)


def _nthroot(x: Any, n: Any) -> Any:
    if not isinstance(x, FUNCTIONS) and np.any((x < 0) & (n % 2 != 1)):
        raise ChebfracError("a negative number has only odd real roots")
    return np.cbrt(x) if np.all(n == 3) else np.sign(x) * np.abs(x) ** (1 / n)


def _of_whole_numbers(function: np.ufunc) -> Callable[..., Any]:
    def applied(a: Any, b: Any) -> Any:
        if np.any(a % 1) or np.any(b % 1):
            raise ChebfracError(f"{function.__name__} takes whole numbers")
        return function(np.asarray(a, np.int64), np.asarray(b, np.int64))

    return applied


def _of_one(function: Callable[..., Any]) -> Callable[..., Value]:
    def entry(x: Value, preferences: Value = None) -> Value:
        if not (
            preferences is None or (isinstance(x, FUNCTIONS) and isinstance(preferences, dict))
        ):
            raise ChebfracError("this function takes one argument")
        return pointwise(function, x)

    return entry


def _of_two(function: Callable[..., Any]) -> Callable[[Value, Value], Value]:
    return lambda x, y: pointwise(function, x, y)


_OF_ONE: dict[str, Callable[..., Any]] = UNARY | {
    "sind": _in_degrees(np.sin, special.sindg),
    "cosd": _in_degrees(np.cos, special.cosdg),
    "tand": _in_degrees(np.tan, special.tandg),
    "deg2rad": lambda x: x * (np.pi / 180),
    "rad2deg": lambda x: x * (180 / np.pi),
    "acot": lambda x: matlab.atan(np.reciprocal(x)),
    "asec": lambda x: matlab.acos(np.reciprocal(x)),
    "acsc": lambda x: matlab.asin(np.reciprocal(x)),
    "acoth": lambda x: matlab.atanh(np.reciprocal(x)),
    "asech": lambda x: matlab.acosh(np.reciprocal(x)),
    "acsch": lambda x: matlab.asinh(np.reciprocal(x)),
    "pow2": np.exp2,
    "sinc": _sinc,
    "factorial": _factorial,
    "nextpow2": lambda x: np.ceil(np.log2(np.abs(x) + (x == 0))),
    "erfcinv": special.erfcinv,
    "expint": lambda x: special.exp1(x + 0j),
    "isnan": np.isnan,
    "isinf": np.isinf,
    "isfinite": np.isfinite,
}
_OF_TWO: dict[str, Callable[..., Any]] = {
    **{name: BINARY[name] for name in ("atan2", "hypot", "mod", "rem", "beta")},
    "betaln": special.betaln,
    "nthroot": _nthroot,
    "gcd": _of_whole_numbers(np.gcd),
    "lcm": _of_whole_numbers(np.lcm),
    "xor": np.logical_xor,
}
register({name: _of_one(function) for name, function in _OF_ONE.items()})
register({name: _of_two(function) for name, function in _OF_TWO.items()})
register({
    **{name: partial(pointwise, getattr(matlab, name))
       for name in ("besselj", "bessely", "besseli", "besselk", "airy")},
    "round": lambda x, digits=0.0: pointwise(partial(matlab.round, digits=whole(digits)), x),
    "complex": lambda x, y=0.0: pointwise(lambda u, v: u + 1j * v, x, y),
    "eps": lambda x=1.0: np.spacing(np.abs(numbers(x))),
    "isreal": lambda x: isinstance(x, str) or (is_numeric(x) and not np.iscomplexobj(x)),
    "nchoosek": lambda n, k: np.round(special.comb(whole(n), whole(k), exact=n < 1000) * 1.0),
    "gammainc": lambda x, a, tail="lower": pointwise(
        (special.gammainc, special.gammaincc)[("lower", "upper").index(tail)], a, x
    ),
    "psi": lambda k, x=None: pointwise(special.psi, k) if x is None else _polygamma(k, x),
    "pol2cart": lambda angle, r: (
        pointwise(lambda a, r: r * np.cos(a), angle, r),
        pointwise(lambda a, r: r * np.sin(a), angle, r),
    ),
    "mittag_leffler": lambda z, alpha, beta=1.0: pointwise(mittag_leffler, z, alpha, beta),
    "betainc": lambda x, a, b: pointwise(special.betainc, a, b, x),
    "ellipke": lambda m: (pointwise(special.ellipk, m), pointwise(special.ellipe, m)),
})  # fmt: skip
for _name in _OF_A_FLOAT.split():
    BUILTINS[_name].of_a_float = getattr(math, _name)
BUILTINS["abs"].of_a_float, BUILTINS["gamma"].of_a_float = (
    abs,
    lambda x: special.gamma(x) if x > 0 else math.gamma(x),
)


@builtin("ellipj")
def _ellipj(u: Value, m: Value) -> tuple[Value, ...]:
    """Jacobi's sn, cn and dn."""
    parts = (lambda u, m, k=k: special.ellipj(u, m)[k] for k in range(3))
    return tuple(pointwise(part, u, m) for part in parts)


@builtin("mod")
def _mod(x: Value, y: Value) -> Value:
    """With a short way for the whole numbers of a loop."""
    if type(x) is float is type(y) and y and y.is_integer() and math.isfinite(x):
        return x % y
    return pointwise(matlab.mod, x, y)
