"""Chebfun's points, interpolants and other functions that are made from data or from an ODE."""

from typing import Any

import numpy as np
import scipy
from chebpy.algorithms import standard_chop
from numpy.polynomial import Chebyshev, Polynomial

from chebfrac import matlab
from chebfrac._errors import ChebfracError, warn
from chebfrac._formulas.arguments import as_column, as_option, by_column
from chebfrac._fracfun import FracFun
from chebfrac._inputs.numbers import as_count
from chebfrac._inputs.polynomials import MAX_DEGREE
from chebfrac.equations import solve_ivp
from chebfrac.mfiles._bridge import from_library
from chebfrac.mfiles._builtins.chebfuns import call
from chebfrac.mfiles._builtins.registry import builtin, register
from chebfrac.mfiles._builtins.routines import interpolant
from chebfrac.mfiles._frames import session
from chebfrac.mfiles._operators import stacked, transposed
from chebfrac.mfiles._subscripts import evaluated
from chebfrac.mfiles._values import FUNCTIONS, Array, Value, numbers, real, simple, vector, whole

_STANDARD = np.array([[-1.0, 1.0]])  # the domain, unless one is given
_BISECTIONS = 60  # bring an interval down to its rounding


@builtin("chebpts")
def _chebpts(*given: Value, nargout: int) -> Any:
    points, weights = call(matlab.chebpts, *given, nargout=2, column=True)
    return points, transposed(weights)


@builtin("legpts")
def _legpts(n: Value, *rest: Value) -> Any:
    given = [own for own in rest if not isinstance(own, str)]  # the name of a method
    points, weights = call(matlab.legpts, n, *given, nargout=2, column=True)
    return points, transposed(weights)


@builtin("jacpts")
def _jacpts(n: Value, a: Value, b: Value, domain: Value = _STANDARD) -> Any:
    (start, stop), count = vector(domain), as_count(n, "n", MAX_DEGREE, least=1)
    points, weights = scipy.special.roots_jacobi(count, real(a), real(b))
    half = (stop - start) / 2
    return (start + stop) / 2 + half * points[:, None], weights * half ** (a + b + 1)


@builtin("poly", for_chebfuns=True)
def _poly(f: Value) -> Array:
    """The coefficients of the powers of x, from the highest down."""
    g = as_column(f, "poly")
    return np.flip(Chebyshev(matlab.chebcoeffs(g), g.domain).convert(kind=Polynomial).coef)


@builtin("chebfun.interp1")
@builtin("interp1", for_chebfuns=True)
def _interp1(x: Value, y: Value, *rest: Value) -> Value:
    method = next((own for own in rest if isinstance(own, str)), "poly")
    points = vector(x)
    ends = next((vector(own) for own in rest if not isinstance(own, str)), np.sort(points)[[0, -1]])
    values = numbers(evaluated(y, [points[:, None]]) if isinstance(y, FUNCTIONS) else y)
    if 1 not in values.shape:
        return stacked([_interp1(x, column[:, None], *rest) for column in values.T], 1)
    if method != "poly":
        return matlab.chebfun(interpolant(x, values, method), ends)
    through = scipy.interpolate.BarycentricInterpolator(points, values.ravel(), rng=0)
    return matlab.chebfun(through(matlab.chebpts(len(points), ends)), ends)


@builtin("lebesgue")
def _lebesgue(x: Value, *domain: Value) -> tuple[FracFun, float]:
    """The sum of the moduli of Lagrange's polynomials, which is a polynomial between the points."""
    points, ends = np.sort(vector(x)), vector(stacked(list(domain), 1)) if domain else [-1, 1]
    gaps = (points[:, None] - points) * 4 / np.ptp(ends) + np.eye(len(points))
    weights = 1 / np.abs(gaps).prod(axis=1)

    def values(t: Array) -> Array:
        distances = np.abs(np.subtract.outer(t, points)) * 4 / np.ptp(ends)
        total = distances.prod(axis=-1) * (weights / distances).sum(axis=-1)
        return np.where(distances.all(axis=-1), total, 1)

    f = matlab.chebfun(values, np.union1d(ends, points))
    return f, f.max()


@builtin("simplify")
def _simplify(f: Value, tolerance: Value = None) -> Value:
    def chopped(g: FracFun) -> Any:
        coeffs = matlab.chebcoeffs(g)
        length = standard_chop(np.pad(coeffs, (0, 17)), real(tolerance))  # it needs so many terms
        return matlab.chebfun(coeffs[:length], g.domain, "coeffs")

    return f if tolerance is None else by_column(f, chopped)


@builtin("inv", for_chebfuns=True)
def _inverse(given: Value) -> Value:
    """The inverse of a monotonic function, by bisection."""
    f = as_column(given, "inv")
    (start, stop), levels = f.domain, f(f.breakpoints)
    sign, slope = np.sign(levels[-1] - levels[0]), f.diff()
    if (sign * slope).min() < -slope.error_estimate or not sign:
        raise ChebfracError("inv needs a function that only rises or only falls")

    def values(y: Array) -> Array:
        low, high = np.full(np.shape(y), start), np.full(np.shape(y), stop)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_below = sign * f(middle) < sign * y
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.asarray((low + high) / 2)

    return matlab.chebfun(values, np.sort(levels))


@builtin("unwrap", for_chebfuns=True)
def _unwrap(given: Value) -> Value:
    """The function less the multiples of 2 pi by which it jumps."""
    f = as_column(given, "unwrap")
    breaks = f.breakpoints
    turns = np.append(0, np.round(matlab.jump(f, breaks[1:-1]) / (2 * np.pi))).cumsum()
    return f - matlab.chebfun((2 * np.pi * turns).tolist() if len(turns) > 1 else 0, breaks)


@builtin("randnfun")
def _randnfun(*given: Value) -> Value:
    """A Fourier series with random coefficients, down to a wavelength, on a part of its period.

    See Filip, Javeed and Trefethen, SIAM Review 61, 2019.
    """
    options = {
        as_option(own, ["big", "norm", "complex"], "randnfun")
        for own in given
        if isinstance(own, str)
    }
    sizes = [own for own in given if type(own) is float]
    start, stop = next((vector(own) for own in given if type(own) is np.ndarray), (-1.0, 1.0))
    wavelength, columns = [*sizes, *[1.0, 1.0][len(sizes) :]]
    period = stop - start + max((stop - start) / 5, 2 * wavelength)
    count = as_count(5 * round((stop - start) / wavelength) + 20, "the length", MAX_DEGREE)
    k = np.arange(-int(period / wavelength), int(period / wavelength) + 1)
    real_parts, imaginary = session().random.standard_normal((2, len(k), whole(columns)))
    scale = period if options & {"big", "norm"} else len(k)
    t = matlab.chebpts(count, [0, 2 * np.pi * (stop - start) / period])
    series = np.polynomial.polynomial.polyval(np.exp(1j * t), real_parts + 1j * imaginary)
    values = (series * np.exp(1j * k[0] * t)).T / np.sqrt(scale)
    return matlab.chebfun(
        values / np.sqrt(2) if "complex" in options else values.real, [start, stop]
    )


@builtin("chebfun.ode45 chebfun.ode113 chebfun.ode15s")
def _ode(f: Value, span: Value, start: Value, options: Value = None, *, nargout: int) -> Any:
    rate = lambda t, y: vector(f.first(float(t), simple(np.array(y)[:, None])))
    solution = solve_ivp(rate, vector(span), vector(start), 1)
    if not solution.converged:
        warn(f"the ODE's solution did not converge: {solution.message}")
    y = from_library(solution.y)
    return y if nargout < 2 else (matlab.chebfun("x", y.domain), y)


def _normalised(convert: Any, power: float) -> Any:
    """A conversion, in which 'norm' stands for Legendre polynomials of norm 1."""

    def entry(c: Value, option: Value = None) -> Value:
        coeffs = numbers(c)
        scale = (np.arange(len(coeffs))[:, None] + 0.5) ** 0.5
        if option is None or not as_option(option[:4], ["norm"], "this call"):
            return convert(coeffs)
        return convert(coeffs * scale) if power > 0 else convert(coeffs) / scale

    return entry


register({
    "chebfun.spline": lambda x, y, *domain: _interp1(x, y, "spline", *domain),
    "chebfun.pchip": lambda x, y, *domain: _interp1(x, y, "pchip", *domain),
    "chebfun.lagrange": lambda x, *domain: _interp1(x, np.eye(vector(x).size), *domain),
    "leg2cheb": _normalised(matlab.leg2cheb, 1),
    "cheb2leg": _normalised(matlab.cheb2leg, -1),
})  # fmt: skip
