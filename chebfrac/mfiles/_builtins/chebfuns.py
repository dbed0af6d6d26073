"""Chebfun's calls: those of `chebfrac.matlab`, with the shapes and forms that scripts expect."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from chebfrac import matlab
from chebfrac._cells.arrays import EPS
from chebfrac._errors import ChebfracError, warn
from chebfrac._formulas.arguments import as_column, as_columns
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.rows import Rows
from chebfrac.matlab import chebop
from chebfrac.mfiles._bridge import from_library, solved, to_library
from chebfrac.mfiles._builtins.registry import builtin, register
from chebfrac.mfiles._operators import adjoint, left_divide, matrix_times, stacked, transposed
from chebfrac.mfiles._subscripts import evaluated, read
from chebfrac.mfiles._values import (
    EMPTY,
    FUNCTIONS,
    Array,
    Blocks,
    Value,
    entries_of,
    is_cell,
    is_nothing,
    is_numeric,
    numbers,
    size_of,
    text,
    vector,
)

PERIODIC = (
    "trigonometric approximation is out of scope; leave out 'trig', and Chebyshev pieces hold it"
)
INFINITE = "infinite domains are out of scope"
_CHEBFUN_DEFAULTS = {"chebfuneps": EPS, "eps": EPS, "splitting": False, "blowup": False}
_CHEBOP_DEFAULTS = {"bvpTol": 5e-13, "ivpAbsTol": 1e5 * EPS, "ivpRelTol": 100 * EPS}
_BARE_OPTIONS = ("coeffs", "equi", "vectorize", "vectorise")  # the options that take no value
_CHANGE_THE_ANSWER = ("domain", "tech", "fixedlength")  # all other preferences steer a method


def call(
    function: Callable[..., Any], *given: Value, nargout: int = 1, column: bool = False
) -> Any:
    """A call of the library on MATLAB's values. Vectors come back as rows, or else as columns."""
    several = (
        {"nargout": nargout} if nargout > 1 and "nargout" in signature(function).parameters else {}
    )
    arguments = [Quasimatrix(own) if isinstance(own, Blocks) else to_library(own) for own in given]
    result = function(*arguments, **several)
    if several:
        return tuple(from_library(own, column=column) for own in result)
    return from_library(result, column=column)


def _entry(function: Callable[..., Any], *, column: bool = False) -> Callable[..., Any]:
    """The entry for a call of the library. For a row chebfun all is transposed, in and out.

    As in Chebfun, results that come as columns, such as roots, do so for a row chebfun too.
    """

    def entry(*given: Value, nargout: int) -> Any:
        if not any(isinstance(own, Rows) for own in given):
            return call(function, *given, nargout=nargout, column=column)
        upright = [own.T if isinstance(own, Rows) else own for own in given]
        result = call(function, *upright, nargout=nargout, column=column)
        if column:
            return result
        return tuple(map(transposed, result)) if type(result) is tuple else transposed(result)

    return entry


def _by_blocks(entry: Callable[..., Any]) -> Callable[..., Any]:
    """The entry for a linear operation, which acts on each function of a column ``[u; v]``."""

    def each(f: Value, *rest: Value, nargout: int) -> Any:
        if isinstance(f, Blocks):
            return stacked([entry(own, *rest, nargout=1) for own in f], 0)
        return entry(f, *rest, nargout=nargout)

    return each


def _along_a_dimension(function: Callable[..., Any], place: int) -> Callable[..., Any]:
    """The entry for a call whose argument at `place` may be a dimension, which a row swaps."""

    def entry(f: Value, *rest: Value, nargout: int) -> Any:
        given = list(rest)
        if isinstance(f, Rows) and len(given) == place and type(given[-1]) is float:
            given[-1] = 3 - given[-1]
        is_local = any(isinstance(own, str) and own == "local" for own in given)
        return _entry(function, column=is_local)(f, *given, nargout=nargout)

    return entry


def _without_preferences(given: tuple[Value, ...]) -> list[Value]:
    """The arguments, less any preferences; those only steer methods that are not used here."""
    for preferences in (own for own in given if isinstance(own, dict)):
        for name in [*preferences, *preferences.get("techPrefs", ())]:
            _require_idle(name)
    return [own for own in given if not isinstance(own, dict)]


def _require_idle(name: str) -> None:
    if name.lower() in _CHANGE_THE_ANSWER:
        raise ChebfracError(f"the preference {name!r} is not supported; pass it in the call itself")


def _preferences(defaults: dict[str, Value]) -> Callable[..., Value]:
    def made(*given: Value) -> Value:
        if len(given) == 1 and isinstance(given[0], dict):
            return defaults | given[0]
        return defaults | dict(zip(map(text, given[::2]), given[1::2], strict=False))

    return made


@builtin("chebfunpref.setDefaults cheboppref.setDefaults")
def _set_defaults(*given: Value) -> None:
    _without_preferences((*given, {own: None for own in given[::2] if isinstance(own, str)}))


@builtin("chebfun")
def _chebfun(*given: Value) -> Value:
    if not given or is_nothing(given[0]):
        return EMPTY
    f, *rest = _without_preferences(given)
    if any(isinstance(own, str) and own.lower() in ("trig", "periodic") for own in rest):
        raise ChebfracError(PERIODIC)
    if isinstance(f, Rows):
        return transposed(_chebfun(f.T, *rest))
    if isinstance(f, Blocks):
        return stacked(f, 1)
    # The domain and a length may come in either order, and among the options.
    options: list[Value] = []
    length: list[Value] = []
    while rest:
        if isinstance(rest[0], str):
            count = 2 if rest[1:] and rest[0].lower() not in _BARE_OPTIONS else 1
            options, rest = options + rest[:count], rest[count:]
        elif type(own := rest.pop(0)) is float:
            length = [own]
        elif not is_nothing(own):
            if np.isinf(numbers(own)).any():
                raise ChebfracError(INFINITE)
            options += ["domain", own]
    if is_numeric(f) and size_of(f)[1] > 1 and size_of(f)[0] == 1:  # a row is so many constants
        return stacked([_chebfun(own, *options) for own in vector(f).tolist()], 1)
    if type(f) in (float, complex) and length:
        length = []
    return call(matlab.chebfun, f, *length, *options)


def _diff(f: Value, n: Any = 1, *rest: Any) -> Any:
    """``diff``, with a warning where Chebfun's result would hold a delta function."""
    whole_order = isinstance(n, int | float) and float(n).is_integer() and 2 not in rest
    for g in as_columns(f) if whole_order and isinstance(f, FracFun | Quasimatrix) else ():
        if len(g.breakpoints) > 2 and any(g._node.jumps(k)[0].any() for k in range(int(n))):
            warn("in Chebfun this derivative has delta functions at the jumps; here it has none")
    return matlab.diff(f, n, *rest)


class Separate(Quasimatrix):
    """What ``quasimatrix`` returns, whose columns Chebfun holds one by one."""


@builtin("quasimatrix cheb2quasi")
def _quasimatrix(first: Value, *rest: Value) -> Value:
    if is_cell(first) and not rest:
        first = stacked(entries_of(first), 1)
    f = _chebfun(first, *rest)
    return Separate(f) if isinstance(f, Quasimatrix) else f


def _numel(f: Value) -> float:
    count = min(size_of(f)) if np.inf in size_of(f) else np.prod(size_of(f))
    if count > 1 and isinstance(f, Quasimatrix | Rows) and not isinstance(f, Separate):
        warn("numel is the number of columns here, where Chebfun may give 1; write size(f, 2)")
    return float(count)


def _norm(f: Value, *rest: Value, nargout: int) -> Any:
    if isinstance(f, Blocks):
        if rest not in ((), (2,), ("fro",), (np.inf,), ("inf",)):
            raise ChebfracError("a column of functions has only the norms 2, 'fro' and inf")
        parts = [abs(own) if is_numeric(own) else _norm(own, *rest, nargout=1) for own in f]
        return max(parts) if rest in ((np.inf,), ("inf",)) else np.linalg.norm(parts)
    if isinstance(f, Rows):  # the norms of the rows and of the columns change places
        swapped = {1: np.inf, np.inf: 1.0, "inf": 1.0} if size_of(f)[0] > 1 else {}
        f, rest = f.T, tuple(swapped.get(own, own) for own in rest)
    return call(matlab.norm, f, *rest, nargout=nargout)


@builtin("svd", for_chebfuns=True)
def _svd(f: Value, economy: Value = 0.0, *, nargout: int) -> Any:
    U, s, V = as_columns(adjoint(f) if isinstance(f, Rows) else f).svd()
    left, right = (V, from_library(U)) if isinstance(f, Rows) else (from_library(U), V)
    return s[:, None] if nargout < 2 else (left, np.diag(s), right)


@builtin("find", for_chebfuns=True)
def _find(f: Value) -> Array:
    """The isolated points at which a function, such as ``f == g``, is not 0."""
    g = as_column(f, "find")
    if g.norm(1):
        raise ChebfracError("find needs a function that is 0 but for single points")
    return np.asarray(g.breakpoints[g(g.breakpoints) != 0][:, None])


def _new_domain(f: Any, domain: Any) -> Any:
    (a, b), (c, d) = f.domain, domain
    return f(matlab.chebfun(np.array([a, b]), [c, d]))


def _flipped(f: Value, axis: int) -> Value:
    """``flipud`` for the axis 0, and ``fliplr`` for 1."""
    if isinstance(f, Rows):
        return transposed(_flipped(f.T, 1 - axis))
    return (
        from_library(as_columns(f)[::-1])
        if axis
        else f(matlab.chebfun(np.array(f.domain[::-1]), f.domain))
    )


def _inner_product(f: Value, g: Value) -> Value:
    return matrix_times(adjoint(f), g)


@builtin("join")
def _join(*parts: Value) -> Value:
    return _entry(matlab.join)(*(own for own in parts if not is_nothing(own)), nargout=1)


@builtin("domain")
def _domain(f: Value, *flag: Value, nargout: int) -> Any:
    owner = read(f, ".", ["domain"])[0] if isinstance(f, chebop | Rows) else f
    return call(matlab.domain, owner, *flag, nargout=nargout)


@builtin("deriv")
def _deriv(f: Value, x: Value, *rest: Value) -> Value:
    orders, sides = (
        [own for own in rest if isinstance(own, str) == kind] for kind in (False, True)
    )
    return evaluated(call(matlab.diff, f, *orders), [x, *sides])


@builtin("chebop")
def _chebop(*given: Value) -> chebop:
    if any(is_numeric(own) and np.isinf(own).any() for own in given[:2]):
        raise ChebfracError(INFINITE)
    return chebop(*map(to_library, given))


@builtin("eigs")
def _eigs(*given: Value, nargout: int) -> Any:
    return call(matlab.eigs, *_without_preferences(given), nargout=nargout, column=True)


@builtin("solvebvp solveivp")
def _solvebvp(N: Value, f: Value = 0.0, *preferences: Value, nargout: int) -> Any:
    if _without_preferences(preferences):
        raise ChebfracError("solvebvp takes an operator, a right side and preferences")
    return tuple(solved(N, f, nargout))


def _solvebvp_or_divide(a: Value, b: Value, *preferences: Value, nargout: int) -> Any:
    if isinstance(a, chebop):
        return _solvebvp(a, b, *preferences, nargout=nargout)
    return left_divide(a, b, *preferences)


_LIBRARY: dict[str, Any] = vars(matlab)
register({
    **{name: _entry(_LIBRARY[name]) for name in """leftCaputo rightCaputo leftFI rightFI
       combinedCaputo chebpoly legpoly jacpoly fracInt fracDiff volt fred jump hscale vscale
       """.split()},
    **{name: _entry(_LIBRARY[name], column=True) for name in """chebcoeffs legcoeffs jaccoeffs
       cheb2jac jac2cheb minandmax""".split()},
    "chebfunpref": _preferences(_CHEBFUN_DEFAULTS),
    "cheboppref": _preferences(_CHEBOP_DEFAULTS),
    "splitting blowup resampling": lambda state: None,
    "cheb.x": lambda: matlab.chebfun("x"),
    "quasi2cheb": lambda f: Quasimatrix(f) if isinstance(f, Quasimatrix) else f,
    "extractColumns": lambda f, k: evaluated(f, [":", k]),
    "restrict": _by_blocks(_entry(matlab.restrict)),
    "merge": lambda f: f,
    "normest": lambda f: _entry(matlab.vscale)(f, nargout=1),
    "iszero": _entry(lambda f: as_columns(f).norm(np.inf) == 0),
    "innerProduct": _inner_product,
    "newDomain": _entry(_new_domain),
    "arcLength": _entry(lambda f: np.hypot(abs(f.diff()), float(matlab.isreal(f))).sum()),
})  # fmt: skip
register({
    "sum": _by_blocks(_along_a_dimension(matlab.sum, 1)),
    "integral": _entry(matlab.sum),
    "mean": _along_a_dimension(matlab.mean, 1),
    "diff": _by_blocks(_along_a_dimension(_diff, 2)),
    "cumsum": _by_blocks(_along_a_dimension(matlab.cumsum, 2)),
    "max": _along_a_dimension(matlab.max, 2),
    "min": _along_a_dimension(matlab.min, 2),
    **{name: _entry(_LIBRARY[name]) for name in "var std conv polyfit vander isreal eye".split()},
    "roots": _entry(matlab.roots, column=True),
    "length": lambda f: len(f) if isinstance(f, Blocks) else _entry(matlab.length)(f, nargout=1),
    "norm": _norm,
    "numel": _numel,
    "dot": _inner_product,
    "prod": _entry(lambda f: np.exp(np.log(f).sum())),
    "cumprod": _entry(lambda f: np.exp(np.log(f).cumsum())),
    "flipud": lambda f: _flipped(f, 0),
    "fliplr": lambda f: _flipped(f, 1),
    "get": lambda f, name: read(f, ".", [name])[0],
    "mldivide": _solvebvp_or_divide,
    "qr": lambda f, economy=0.0: tuple(map(from_library, as_columns(f).qr())),
    "cond": lambda f: as_columns(f).cond(),
    "rank": lambda f, tol=None: as_columns(f.T if isinstance(f, Rows) else f).rank(tol),
    "null": lambda f, tol=None: as_columns(f).null(tol),
    "orth": lambda f, tol=None: from_library(as_columns(f).orth(tol)),
    "pinv": lambda f: as_columns(f).pinv(),
    "isnan": lambda f: not isinstance(f, FUNCTIONS),
    "isinf": _entry(lambda f: bool(np.isinf(as_columns(f).norm(np.inf)).any())),
    "isfinite": _entry(lambda f: bool(np.isfinite(as_columns(f).norm(np.inf)).all())),
}, for_chebfuns=True)  # fmt: skip
