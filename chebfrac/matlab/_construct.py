"""Chebfun's constructor."""

from collections.abc import Callable
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import numpy as np
from chebpy.algorithms import chebpts2, funqui, vals2coeffs2

from chebfrac import _fracfun
from chebfrac._cells.arrays import Floats, Values, quiet
from chebfrac._cells.points import merged
from chebfrac._errors import ACCURATE, ChebfracError, silenced, warn
from chebfrac._expressions.joined import Joined
from chebfrac._formulas.arguments import as_array, by_column, is_numeric
from chebfrac._formulas.expression import Expression
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._inputs.functions import as_node, carries_domain
from chebfrac._inputs.numbers import as_breaks, as_count, as_number, as_real, describe
from chebfrac._inputs.on_arrays import Vectorised
from chebfrac._inputs.polynomials import MAX_DEGREE
from chebfrac.matlab._bases import FIRST_KIND
from chebfrac.matlab._nodes import WithPointValues, polynomial
from chebfrac.matlab._polynomials import chebpts
from chebfrac.matlab._series import coefficients

_FLAGS = ("coeffs", "equi", "vectorize")
# These steer Chebfun's search for the same function, which ours needs no help with.
_IDLE = ("extrapolate", "resampling", "vectorcheck", "splitlength", "splitmaxlength", "maxlength")
_OPTIONS = ("splitting", "exps", "blowup", "domain", "eps", "minsamples", "trunc", *_FLAGS)
_NEAREST = {
    "trig": "leave it out: Chebyshev pieces hold a periodic function too",
    "periodic": "leave it out: Chebyshev pieces hold a periodic function too",
    "singtype": "use 'exps', [p, q], or leave it out",
}
_FIXED_LENGTH = "a fixed length comes right after f here: chebfun(f, n, 'domain', [a, b])"
_MAX_SPIKES = 20  # that 'minSamples' may turn up; more misses than this are noise


def chebfun(f: Any, *arguments: Any, **keywords: Any) -> Any:
    """Build a function: ``chebfun(f, [a, b], 'splitting', 'on', 'exps', [p, q])``.

    Parameters
    ----------
    f : function, str, list or array
        What `chebfrac.chebfun` takes; an expression string; a list with one of these for each piece
        (MATLAB's cell array); or a vector of values at Chebyshev points. A matrix, or a function
        that returns a list, gives a quasimatrix.
    *arguments
        The domain ``[a, ..., b]``, by default ``[-1, 1]``; or a number of Chebyshev points at
        which to interpolate `f`. Then options:

        - ``'domain'``: the domain, after such a number.
        - ``'splitting'`` and ``'blowup'``, with ``'on'`` or ``'off'``. Splitting is on by default.
        - ``'exps'``: the powers at the two ends, at each breakpoint, or at each end of each piece.
        - ``'eps'``: a relative error of `f` that is to pass without a warning.
        - ``'minSamples'``: how many points of each piece to search for a narrow spike.
        - ``'trunc'``: how many terms of the Chebyshev series to keep.
        - ``'coeffs'`` or ``'equi'`` alone: the vector holds Chebyshev coefficients, or values at
          evenly spaced points.
    **keywords
        The same options, as in ``splitting='on'``.

    Returns
    -------
    FracFun or Quasimatrix
        The function.

    Examples
    --------
    >>> print(f"{chebfun('exp(x).*x.^2', [0, 1]).sum():.12f}")
    0.718281828459
    """
    options = _read(list(arguments), keywords)
    if isinstance(f, set | frozenset):
        raise TypeError("a Python set has no order; write MATLAB's {f, g} as the list [f, g]")
    if "eps" not in options:
        built = _built(f, options)
    else:
        built = _tolerating(as_real(options["eps"], "eps"), lambda: _built(f, options))
    if "trunc" not in options:
        return built
    count = options["trunc"]
    return by_column(built, lambda g: polynomial(coefficients(g, count, FIRST_KIND), g.breakpoints))


def _read(rest: list[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if rest and not isinstance(rest[0], str):
        name = "domain" if as_number(rest[0]) is None else "length"
        options[name] = rest.pop(0)
    for pair in keywords.items():
        rest += pair
    while rest:
        name = _option(rest.pop(0))
        if name in _FLAGS:
            has_value = rest and str(rest[0]).lower() in ("on", "off", "true", "false")
            options[name] = _switch(rest.pop(0), name) if has_value else True
        elif not rest:
            raise ChebfracError(f"the option {name!r} needs a value after it")
        else:
            options[name] = rest.pop(0)
    return options


def _option(given: Any) -> str:
    if not isinstance(given, str):
        raise ChebfracError(f"expected the name of an option but found {given!r}; {_FIXED_LENGTH}")
    name = given.lower().replace("vectorise", "vectorize").replace("chebfuneps", "eps")
    if name in _OPTIONS or name in _IDLE:
        return name
    nearest = f"the nearest is {get_close_matches(name, _OPTIONS, 1, 0)[0]!r}"
    raise ChebfracError(
        f"chebfun has no option {given!r} here; {_NEAREST.get(name, nearest)}. "
        f"The options are {', '.join(map(repr, _OPTIONS))}"
    )


def _switch(value: Any, name: str) -> bool:
    text = str(value).lower()
    if text not in ("on", "true", "1", "2", "off", "false", "0"):
        raise ChebfracError(f"{name!r} must be 'on' or 'off', not {value!r}")
    return text not in ("off", "false", "0")


def _tolerating(tolerance: float, build: Callable[[], Any]) -> Any:
    """What `build` gives, with its warnings only if its error passes the tolerance."""
    with silenced() as messages:
        built = build()
    # Estimates are bounds, often a hundred times the true error.
    allowed = 100 * tolerance * np.max(by_column(built, lambda g: g._node.scale))
    if messages and built.error_estimate > allowed:
        for message in messages:
            warn(message)
    return built


def _built(f: Any, options: dict[str, Any]) -> Any:
    if "length" in options:
        return _interpolant(f, options)
    if isinstance(f, Quasimatrix):
        return Quasimatrix(f, options.get("domain"))
    if carries_domain(f):
        return _fracfun.chebfun(f, options.get("domain"))
    breaks = as_breaks(options.get("domain", (-1, 1)))
    if isinstance(f, list | tuple) and (len(breaks) > 2 or not is_numeric(f)):
        return _piecewise(f, breaks, options)
    if is_numeric(f) and np.ndim(f):
        return _from_numbers(as_array(f), breaks, options)
    if (options.get("coeffs") or options.get("equi")) and not is_numeric(f):
        raise ChebfracError("'coeffs' and 'equi' need a vector of numbers, not a formula")
    f = Expression(f) if isinstance(f, str) else f
    if not callable(f):
        return _fracfun.chebfun(f, breaks)
    try:
        return _from_formula(f, breaks, options)
    except TypeError:
        if (count := _number_of_columns(f, breaks)) < 2:
            raise
    return Quasimatrix([_from_formula(_column(f, k), breaks, options) for k in range(count)])


def _interpolant(f: Any, options: dict[str, Any]) -> Any:
    f = Expression(f) if isinstance(f, str) else f
    if not callable(f):
        raise ChebfracError(f"a fixed length needs a formula or a function, not {describe(f)}")
    breaks = as_breaks(options.get("domain", f.domain if carries_domain(f) else (-1, 1)))
    count = as_count(options["length"], "the length", MAX_DEGREE + 1, least=1)
    with quiet():
        return _from_numbers(Vectorised(f, "f")(chebpts(count, breaks)), breaks, options)


def _number_of_columns(f: Callable[..., Any], breaks: Floats) -> int:
    try:
        values = f((breaks[0] + breaks[1]) / 2)
    except TypeError:
        return 0
    return len(values) if isinstance(values, list | tuple) else 0


def _column(f: Callable[..., Any], k: int) -> Callable[[Any], Any]:
    return lambda t: f(t)[k]


def _from_numbers(array: Values, breaks: Floats, options: dict[str, Any]) -> Any:
    if len(breaks) > 2 or array.ndim > 2 or "exps" in options:
        raise ChebfracError(
            "values give one smooth piece; for several, pass a list with an array for each"
        )
    if array.ndim == 2:
        columns = [_from_numbers(column, breaks, options) for column in array.T]
        return Quasimatrix(columns) if len(columns) > 1 else columns[0]
    if options.get("coeffs") or len(array) < 2:
        return polynomial(array, breaks)
    if options.get("equi"):
        return _fracfun.chebfun(funqui(array + 0.0, breaks), breaks, splitting=False)
    return polynomial(vals2coeffs2(array + 0.0), breaks)


def _piecewise(formulas: Any, breaks: Floats, options: dict[str, Any]) -> Any:
    if len(formulas) != len(breaks) - 1:
        raise ChebfracError(
            f"{len(formulas)} pieces need a domain of {len(formulas) + 1} points; for functions "
            "side by side, use horzcat"
        )
    pieces = []
    for k, formula in enumerate(formulas):
        own = options | {"domain": breaks[k : k + 2]}
        if "exps" in options:
            own["exps"] = _powers(options["exps"], breaks)[2 * k : 2 * k + 2]
        pieces.append(as_node(_built(formula, own)))
    return FracFun(Joined(pieces, breaks), f"{len(pieces)} pieces")


def _powers(exps: Any, breaks: Floats) -> list[Any]:
    """The powers at both ends of each piece, from any of Chebfun's shorter lists."""
    given: list[Any] = np.ravel(exps).tolist()
    ends = 2 * (len(breaks) - 1)
    if len(given) == 1:
        return given * ends
    if len(given) == 2:
        return [given[0], *[0] * (ends - 2), given[1]]
    if len(given) == len(breaks):
        return [power for pair in pairwise(given) for power in pair]
    if len(given) != ends:
        raise ChebfracError(
            f"exps = {given} must hold one power, one for each end, one for each breakpoint, or "
            "two for each piece"
        )
    return given


def _from_formula(f: Callable[..., Any], breaks: Floats, options: dict[str, Any]) -> FracFun:
    splitting = _switch(options.get("splitting", "on"), "splitting")
    splitting |= _switch(options.get("blowup", "off"), "blowup")
    exps = None if options.get("exps") is None else _powers(options["exps"], breaks)
    built = _fracfun.chebfun(f, breaks, splitting=splitting, exps=exps)
    with quiet():
        if "minsamples" in options:
            count = as_count(options["minsamples"], "minSamples", 100 * MAX_DEGREE, least=1)
            built = _with_spikes(f, built, breaks, count)
        return _with_point_values(f, built)


def _with_spikes(f: Callable[..., Any], built: FracFun, breaks: Floats, count: int) -> FracFun:
    """The function built again, with a breakpoint wherever a finer grid shows it to be wrong."""
    shares = (1 + chebpts2(count + 2)[1:-1]) / 2
    t = (breaks[:-1, None] + np.diff(breaks)[:, None] * shares).ravel()
    wanted = Vectorised(f, "f")(t)
    for _ in range(_MAX_SPIKES):
        values, errors = built._node.at(t, len(t))
        misses = np.nan_to_num(np.abs(values - wanted) - 100 * errors, nan=0, posinf=0)
        misses[np.isin(t, built.breakpoints)] = 0
        if misses.max() <= 0:
            return built
        breaks = merged(*built.domain, breaks, [t[misses.argmax()]])
        built = _fracfun.chebfun(f, breaks)
    warn(f"f differs from its chebfun by {misses.max():.1e} at t = {t[misses.argmax()]:.6g}")
    return built


def _with_point_values(f: Callable[..., Any], built: FracFun) -> FracFun:
    """As in Chebfun, the value at a jump is the formula's own, if it has one."""
    node = built._node
    try:
        own = Vectorised(f, "f")(node.breaks)
    except (ArithmeticError, ValueError):
        return built
    one_piece = len(node.breaks) == 2  # its cells give the ends sooner
    values, errors = node.pieces(node.breaks) if one_piece else node.at(node.breaks, len(own))
    own = own if np.iscomplexobj(values) else np.where(own.imag == 0, own.real, np.nan)
    # Beside a singular end, rounding in the formula is magnified: sqrt(sin(pi)) is 1e-8.
    smooth = ~np.isin(node.breaks, node.pieces.origin[node.pieces.singular].real)
    differs = smooth & np.isfinite(own) & (np.abs(own - values) > errors + ACCURATE * node.scale)
    if not differs.any():
        return built
    return FracFun(WithPointValues(node, node.breaks[differs], own[differs]))
