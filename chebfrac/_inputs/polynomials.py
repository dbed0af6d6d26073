"""Functions that are polynomials already: chebpy's, NumPy's series and SciPy's splines."""

from functools import lru_cache
from itertools import pairwise
from math import factorial
from typing import Any

import chebpy
import numpy as np
from chebpy.chebtech import Chebtech
from numpy.polynomial import Chebyshev, Legendre, Polynomial
from numpy.polynomial import chebyshev as cheb

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.end_series import Series
from chebfrac._cells.points import merged
from chebfrac._errors import ChebfracError, DomainError
from chebfrac._expressions.leaves import Line
from chebfrac._expressions.node import Leaf
from chebfrac._fitting.black_box import BlackBox, without_errors
from chebfrac._fitting.interval_fits import MAX_TERMS, Interval, fit_intervals
from chebfrac._fitting.local_size import examined_dips, size_cuts
from chebfrac._inputs.black_boxes import from_callable
from chebfrac._inputs.numbers import as_breaks

MAX_DEGREE, MAX_PIECES = 10_000, 100_000
_SINGFUN_GAP = 1e-9  # chebpy's Singfun is constant over the last 1e-10 of its interval
# A chebpy series of more terms than this was cut off unresolved if its last eight fell by less than
# _TAIL_FALL, to below _SMALL_TAIL of the largest; a polynomial's last terms are larger.
_LONG_POLYNOMIAL, _TAIL_FALL, _SMALL_TAIL = 32, 10, 1e-3
_CHOPPED = 1e-13  # a tail below this share was chopped at the noise
_SERIES_CANCELS = 100  # a power series whose terms exceed its values by this factor loses digits
_TAYLOR_GAP = 64 * EPS  # of a spline's size: a Taylor series that is further off has lost digits
_CORRECTIONS = 3  # each gains as many digits as the count of floats in a piece has
_ROUNDING_REACH = 8  # pieces from an end whose rounding can reach it; it falls by 4 with each


def from_chebpy(funs: Any, name: str) -> Leaf:
    """The leaf of a chebpy function, from its pieces."""
    if not 0 < len(funs) <= MAX_PIECES:
        raise DomainError(f"{name} has {len(funs)} pieces; it needs from 1 to {MAX_PIECES}")
    ends = [float(funs[0].support[0]), *(float(fun.support[1]) for fun in funs)]
    if not np.isfinite([ends[0], ends[-1]]).all():
        raise DomainError(
            f"{name} lives on [{ends[0]}, {ends[-1]}]; restrict it to a finite interval"
        )
    if len(funs) == 1 and _is_series(funs[0]):
        coeffs = np.asarray(funs[0].onefun.coeffs)
        return _series_leaf(coeffs.tobytes(), coeffs.dtype, ends[0], ends[1], name)
    parts: list[Cell | Series] = []
    for fun, (start, stop) in zip(funs, pairwise(ends), strict=True):
        breaks = np.array([start, stop])
        if _is_series(fun):
            parts.append(_series_cell(fun.onefun.coeffs, start, stop, name))
        elif isinstance(fun, chebpy.Singfun):
            parts += from_callable(fun, breaks, name, closest=_SINGFUN_GAP).parts
        else:
            parts += from_callable(fun, breaks, name, splitting=False).parts
    return Leaf(parts, np.array(ends), coarse=True)


def _is_series(fun: Any) -> bool:
    return not isinstance(fun, chebpy.Singfun) and isinstance(fun.onefun, Chebtech)


@lru_cache(maxsize=16)
def _series_leaf(coeffs: bytes, kind: np.dtype[Any], start: float, stop: float, name: str) -> Leaf:
    """Remembered, as one x is often put through many operators; the key is its very bytes."""
    cell = _series_cell(np.frombuffer(coeffs, kind), start, stop, name)
    if len(cell.coeffs) == 2:
        misses = cell.coeffs - np.array([stop + start, stop - start]) / 2
        if np.abs(misses).max() <= 2 * EPS * max(-start, stop):
            return Line(1.0, start, stop)
    return Leaf([cell], np.array([start, stop]), coarse=True)


def _series_cell(coeffs: Values, start: float, stop: float, name: str) -> Cell:
    """A chebpy series, with the error that its tail shows."""
    coeffs = _checked(coeffs, name)
    magnitude, size = np.abs(coeffs), len(coeffs)
    # chebpy samples at rounded points, and chops where the series meets that noise.
    coarseness = max(abs(start), abs(stop)) / (stop - start)
    error = EPS * (magnitude.sum() + coarseness * (np.arange(size) @ magnitude) / 2)
    tail, largest = magnitude[-2:].max(), magnitude.max()
    stalled = size > _LONG_POLYNOMIAL and magnitude[-10:-8].max() < _TAIL_FALL * tail
    if (stalled and tail < _SMALL_TAIL * largest) or (size > 2 and tail < _CHOPPED * largest):
        error += tail * (1 + size / 16) if size > _LONG_POLYNOMIAL / 2 else min(tail, error)
    return Cell(start, stop, start, coeffs, error)


def from_polynomial(series: Any, breaks: Floats, name: str) -> Leaf:
    """The leaf of a NumPy series."""
    start, stop = float(breaks[0]), float(breaks[-1])
    ends = np.array([start, stop])
    _checked(series.coef, name)
    # A series that is orthogonal on this interval has no more digits than one cell can hold.
    native = isinstance(series, Chebyshev | Legendre) and np.array_equal(series.domain, ends)
    if not native and 1 < len(series) < MAX_TERMS:
        box = BlackBox(without_errors(series), start, stop, witness_count=lambda: 1)
        (fit,) = fit_intervals(box, [Interval(start, stop)])
        if size_cuts(box, fit, (True, True)).size or any(examined_dips(box, [fit])[0]):
            return from_callable(series, ends, name, splitting=False)
    coeffs = _checked(series.convert(domain=[start, stop], kind=Chebyshev).coef, name)
    # Far from its own origin, a power series is a small difference of large terms.
    shift, stretch = series.mapparms()
    terms = np.abs(series.coef) @ np.abs(shift + stretch * breaks).max() ** np.arange(len(series))
    cancels = isinstance(series, Polynomial) and terms > _SERIES_CANCELS * np.abs(coeffs).sum()
    return Leaf(
        [Cell(start, stop, start, coeffs, EPS * terms if cancels else 0.0)], ends, coarse=native
    )


def from_interp1d(f: Any, breaks: Floats | None, name: str) -> Leaf:
    """The leaf of SciPy's `interp1d`, which may be asked for its fill values beyond the data."""
    spline = getattr(f, "_spline", None)
    knots = getattr(f, "x_bds", f.x) if spline is None else spline.t  # x_bds is for "nearest"
    degree = int(f._kind == "linear") if spline is None else spline.k
    ends = f.x[[0, -1]]
    start, stop = (ends if breaks is None else breaks[[0, -1]]).tolist()
    return from_spline(f, merged(start, stop, ends, knots), degree, name, has_slopes=False)


def from_spline(
    spline: Any, knots: Floats, degree: int, name: str, *, has_slopes: bool = True
) -> Leaf:
    """The leaf of a SciPy spline; one that `has_slopes` is called as ``spline(t, derivative)``."""
    if np.ndim(spline(knots[0])):
        raise TypeError(f"{name} is a spline with several components; pass one at a time")
    if len(knots) > MAX_PIECES + 1:
        raise ChebfracError(f"{name} has {len(knots)} knots; use at most {MAX_PIECES} pieces")
    knots = as_breaks(merged(knots[0], knots[-1], knots), f"the knots of {name}")
    coeffs, errors = _spline_series(spline, knots, degree, has_slopes)
    coeffs = _checked(coeffs, name)
    rows = zip(pairwise(knots.tolist()), coeffs.T, errors.tolist(), strict=True)
    cells = [Cell(start, stop, start, series, error) for (start, stop), series, error in rows]
    first, last = (
        np.abs(coeffs[:, :_ROUNDING_REACH]).max(),
        np.abs(coeffs[:, -_ROUNDING_REACH:]).max(),
    )
    return Leaf(cells, knots, zeros=(4 * EPS * first, 4 * EPS * last), coarse=True)


def _spline_series(
    spline: Any, knots: Floats, degree: int, has_slopes: bool
) -> tuple[Values, Floats]:
    """A column of coefficients for each piece, checked against the spline, and their errors."""
    halves = np.diff(knots) / 2
    t = knots[:-1] + 2 * halves * chebyshev.nodes(degree + 1)[:, None]
    values = spline(t)

    def misses(coeffs: Values) -> Values:
        return np.asarray(values - chebyshev.clenshaw(coeffs, (t - knots[:-1]) / halves - 1))

    # Far from 0, as on time stamps, rounding moves the points off the nodes.
    sampled = chebyshev.coefficients(values.T).T
    for _ in range(_CORRECTIONS):
        sampled = sampled + chebyshev.coefficients(misses(sampled).T).T
    errors = 4 * EPS * np.abs(values).max(axis=0) + np.abs(misses(sampled)).max(axis=0)
    if degree >= _LONG_POLYNOMIAL / 2 or not has_slopes:
        return sampled, errors
    coeffs = _from_slopes(spline, knots, degree)
    wrong = np.abs(misses(coeffs)).max(axis=0) > _TAYLOR_GAP * np.abs(values).max()
    return np.where(wrong, sampled, coeffs), np.where(wrong, errors, 0)


def _from_slopes(spline: Any, knots: Floats, degree: int) -> Values:
    """The series by way of Taylor's, which keeps each derivative to its own relative accuracy."""
    halves = np.diff(knots) / 2
    middles = knots[:-1] + halves
    off_centre = ((middles - knots[:-1]) - halves) / halves  # the middles are rounded too
    slopes = np.array([spline(middles, k) * halves**k for k in range(degree + 1)])
    coeffs = np.zeros_like(slopes)
    for k in range(degree + 1):
        at_centre = sum((-off_centre) ** j / factorial(j) * row for j, row in enumerate(slopes[k:]))
        coeffs[: k + 1] += np.outer(cheb.chebpow([0, 1], k, None) / factorial(k), at_centre)
    return coeffs


def _checked(coeffs: Values, name: str) -> Values:
    if len(coeffs) > MAX_DEGREE + 1:
        raise ChebfracError(
            f"{name} has a piece of degree {len(coeffs) - 1}, above the limit of {MAX_DEGREE}, so "
            "it is probably unresolved; pass the formula itself, whose kinks chebfrac can find"
        )
    coeffs = np.array(coeffs, complex if np.iscomplexobj(coeffs) else float)
    if not np.isfinite(coeffs).all():
        raise ChebfracError(
            f"{name} has NaN or infinite coefficients; rebuild it from finite values"
        )
    return coeffs
