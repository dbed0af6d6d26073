"""Routines that take a function or data: integrals, zeros, minima, interpolation and ODEs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from chebfrac._cells.arrays import EPS
from chebfrac._errors import ChebfracError, warn
from chebfrac._formulas.arguments import as_option
from chebfrac._fracfun import chebfun
from chebfrac.mfiles._bridge import to_library
from chebfrac.mfiles._builtins.language import callable_of
from chebfrac.mfiles._builtins.registry import builtin, register
from chebfrac.mfiles._frames import Frame
from chebfrac.mfiles._values import Array, Value, numbers, real, simple, text, vector

_TOLERANCES = ("abstol", "reltol", "tolx", "tolfun", "display", "maxiter", "maxfunevals", "stats")
_ODE_TOLERANCE = 1e-10  # tighter than any that a script is likely to ask for, and still quick
_ODE_POINTS = 4  # a step, as `ode45` returns them


@builtin("optimset odeset")
def _options(*given: Value) -> dict[str, Value]:
    """Options that only set an accuracy. The routines here are accurate without them."""
    options = dict(zip(map(text, given[::2]), given[1::2], strict=True))
    for name in options:
        as_option(name, _TOLERANCES, "this call")
    return options


@builtin("integral quadgk quad quadl")
def _integral(f: Value, a: Value, b: Value, *options: Value) -> Value:
    _options(*(options if options and isinstance(options[0], str) else ()))
    start, stop = sorted((real(a), real(b)))
    integrand, sign = to_library(f), 1 if a < b else -1
    if start == stop:
        return 0.0
    if np.isfinite([start, stop]).all():
        return sign * chebfun(integrand, [start, stop]).sum()
    value, error, *trouble = scipy.integrate.quad(
        integrand, start, stop, epsabs=1e-13, epsrel=1e-11, full_output=True
    )
    if len(trouble) > 1:
        warn(f"the integral is {value:.6g} with an estimated error of {error:.1e}")
    return sign * value


def _of_a_number(f: Value, frame: Frame) -> Callable[[float], float]:
    call = callable_of(f, frame)
    return lambda x: real(call([float(x)], 1)[0])


@builtin("fzero")
def _fzero(f: Value, start: Value, options: Value = None, *, frame: Frame) -> tuple[float, float]:
    g, ends = _of_a_number(f, frame), vector(start).tolist()
    low, high = ends if len(ends) == 2 else _bracket(g, real(start))
    if g(low) * g(high) > 0:
        raise ChebfracError("the function must differ in sign at the ends of the interval")
    root = scipy.optimize.brentq(g, low, high, xtol=EPS**2, rtol=4 * EPS, maxiter=1000)
    return root, g(root)


def _bracket(g: Callable[[float], float], x: float) -> tuple[float, float]:
    """MATLAB's search for a change of sign, so that the same zero is found."""
    step, sign = x / 50 or 1 / 50, np.sign(g(x))
    while np.isfinite(step := step * np.sqrt(2)):
        for end in x - step, x + step:
            if sign * g(end) <= 0:
                return end, x
    raise ChebfracError(f"fzero found no change of sign around {x:g}")


@builtin("fminbnd")
def _fminbnd(f: Value, a: Value, b: Value, options: Value = None, *, frame: Frame) -> Any:
    return scipy.optimize.fminbound(
        _of_a_number(f, frame), real(a), real(b), xtol=1e-10, full_output=True
    )[:2]


@builtin("fminsearch")
def _fminsearch(f: Value, start: Value, options: Value = None, *, frame: Frame) -> Any:
    call, first = callable_of(f, frame), numbers(start)
    g = lambda x: real(call([simple(x.reshape(first.shape).copy())], 1)[0])
    settings = {"xatol": 1e-8, "fatol": np.inf, "maxiter": 1000 * first.size}
    found = scipy.optimize.minimize(g, first.ravel(), method="Nelder-Mead", options=settings)
    if not found.success:
        warn(f"fminsearch did not converge: {found.message}")
    return found.x.reshape(first.shape), found.fun


def interpolant(x: Value, y: Value, method: Value) -> Any:
    """SciPy's function through the data; each column of a matrix `y` is one set of values."""
    name = as_option(
        method, ["linear", "nearest", "previous", "next", "spline", "pchip"], "interp1"
    )
    order = vector(x).argsort()
    knots, values = vector(x)[order], (vector(y) if 1 in numbers(y).shape else numbers(y))
    if len(values) != len(knots):
        raise ChebfracError(f"there are {len(values)} values for {len(knots)} points")
    if name in ("spline", "pchip"):
        kind = (
            scipy.interpolate.CubicSpline
            if name == "spline"
            else scipy.interpolate.PchipInterpolator
        )
        return kind(knots, values[order])
    way = "nearest-up" if name == "nearest" else name
    return scipy.interpolate.interp1d(knots, values[order], way, axis=0, fill_value="extrapolate")


@builtin("interp1")
def _interp1(
    x: Value, y: Value, at: Value, method: Value = "linear", outside: Value = None
) -> Array:
    points = numbers(at) if 1 in numbers(y).shape else vector(at)
    values = interpolant(x, y, method)(points)
    if outside != "extrap" and (outside is not None or method not in ("spline", "pchip")):
        beyond = (points < vector(x).min()) | (points > vector(x).max())
        values[beyond] = np.nan if outside is None else real(outside)
    return np.asarray(values)


@builtin("interp2")
def _interp2(x: Value, y: Value, z: Value, xi: Value, yi: Value, method: Value = "linear") -> Array:
    """On a grid. As in MATLAB on an uneven one, 'cubic' is a spline."""
    name = as_option(method, ["linear", "cubic", "spline"], "interp2")
    across = vector(x) if 1 in numbers(x).shape else numbers(x)[0]
    down = vector(y) if 1 in numbers(y).shape else numbers(y)[:, 0]
    if name == "cubic" and all(np.allclose(np.diff(own, 2), 0) for own in (across, down)):
        raise ChebfracError("cubic convolution on an even grid is not supported; use 'spline'")
    u, v = numbers(xi), numbers(yi)
    if u.shape != v.shape:
        u, v = np.meshgrid(vector(u), vector(v))
    # SciPy's own solver for the spline is iterative, and stops at six digits.
    cubic = {"method": "cubic", "solver": scipy.sparse.linalg.spsolve}
    function = scipy.interpolate.RegularGridInterpolator(
        (down, across),
        numbers(z),
        bounds_error=False,
        fill_value=None if name == "spline" else np.nan,
        **({} if name == "linear" else cubic),
    )
    return np.asarray(function((v, u)))


def _ode(method: str) -> Callable[..., Any]:
    def solve(
        f: Value, span: Value, start: Value, options: Value = None, *, frame: Frame, nargout: int
    ) -> Any:
        if nargout != 2:
            raise ChebfracError("write [t, y] = ... for the solution of an ODE")
        call, t = callable_of(f, frame), vector(span)
        rate = lambda t, y: vector(call([float(t), simple(y[:, None].copy())], 1)[0])
        found = scipy.integrate.solve_ivp(
            rate,
            t[[0, -1]],
            vector(start),
            method,
            dense_output=True,
            rtol=_ODE_TOLERANCE,
            atol=_ODE_TOLERANCE / 100,
        )
        if not found.success:
            raise ChebfracError(f"the solution stops at t = {found.t[-1]:.6g}: {found.message}")
        if len(t) == 2:
            steps = np.arange(len(found.t))
            t = np.interp(np.arange(_ODE_POINTS * steps[-1] + 1) / _ODE_POINTS, steps, found.t)
        return t[:, None], found.sol(t).T

    return solve


register({
    "spline": lambda x, y, at: _interp1(x, y, at, "spline"),
    "pchip": lambda x, y, at: _interp1(x, y, at, "pchip"),
    "ode45 ode23 ode113": _ode("DOP853"),
    "ode15s ode23s": _ode("LSODA"),
})  # fmt: skip
