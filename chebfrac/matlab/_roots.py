"""Chebfun's roots, which count more than zeros."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebroots

from chebfrac._cells.arrays import EPS, Floats, Values, quiet
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import (
    Operand,
    as_option,
    as_vector,
    by_column,
    is_function,
    is_real,
)
from chebfrac._fracfun import FracFun
from chebfrac.matlab._series import series_of_pieces

_ROOT_OPTIONS = ("nojump", "nozerofun", "all", "complex", "recursion", "norecursion")
_MAX_EIGENVALUES = 3000  # the dense eigenvalue problem takes about a minute there
_SAME_ROOT = 100 * EPS  # of the largest point of the domain, as in Chebfun
_ZERO_SHARES = np.linspace(0.013, 0.987, 12)  # shares of a piece at which to see if it is zero


def roots(f: Operand, *options: str) -> Any:
    """The roots of a function in its domain, or those of a polynomial given by its coefficients.

    As in Chebfun, a jump across zero or to it counts. So do the middle of a piece that is zero,
    and a breakpoint at which the value is zero.

    Parameters
    ----------
    f : function, quasimatrix or vector
        A quasimatrix gives a column of roots for each function, padded with NaN.
    *options : str
        ``'nojump'`` and ``'nozerofun'`` leave the first two kinds out. ``'all'`` gives every root
        of each piece's Chebyshev series, and ``'complex'`` those near enough to the interval for
        the series to hold. ``'recursion'`` and ``'norecursion'`` change nothing.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> f = chebfun('x - (x > 0) + 1/2', [-1, 0, 1])
    >>> roots(f).round(12), roots(f, 'nojump').round(12)
    (array([-0.5,  0. ,  0.5]), array([-0.5,  0.5]))
    """
    if not is_function(f) and not options:
        found = np.roots(as_vector(f, "the coefficients"))
        return found if found.imag.any() else found.real
    chosen = {as_option(option, _ROOT_OPTIONS, "roots") for option in options}
    if chosen & {"all", "complex"}:
        return by_column(f, lambda g: _in_the_plane(g, "complex" in chosen))
    return by_column(f, lambda g: _on_the_line(g, chosen))


def _on_the_line(f: FracFun, options: set[str]) -> Floats:
    found, breaks = f.roots(), f.breakpoints
    with quiet():
        middles = _middles_of_zero_pieces(f)
        is_root = np.zeros(len(breaks), bool)
        if len(middles) < len(breaks) - 1:  # the zero function has only its middle
            is_root = _signs(*f._node.at(breaks, len(breaks))) == 0
        if "nojump" not in options and is_real(f):
            left, right = (_signs(*f._node.limits(breaks[1:-1], side)) for side in (-1, 1))
            is_root[1:-1] |= (left * right).real <= 0
    for point in breaks[is_root]:
        if not np.any(np.abs(found - point) <= _SAME_ROOT * np.abs(breaks).max()):
            found = np.append(found, point)
    return np.sort(found) if "nozerofun" in options else np.union1d(found, middles)


def _signs(values: Values, errors: Floats) -> Values:
    """0 for a value that its error explains."""
    return np.where(np.isfinite(values) & (np.abs(values) <= errors), 0, np.sign(values))


def _middles_of_zero_pieces(f: FracFun) -> Floats:
    breaks = f.breakpoints
    probes = breaks[:-1, None] + np.diff(breaks)[:, None] * _ZERO_SHARES
    values, errors = f._node.pieces(probes.ravel())
    zero = (np.abs(values) <= errors).reshape(probes.shape).all(axis=1)
    return np.compress(zero, (breaks[:-1] + breaks[1:]) / 2)


def _in_the_plane(f: FracFun, trusted_only: bool) -> Values:
    found = []
    for (start, stop), coeffs in zip(pairwise(f.breakpoints), series_of_pieces(f), strict=True):
        if coeffs is None or len(coeffs) > _MAX_EIGENVALUES:
            raise ChebfracError(
                f"f has no Chebyshev series of degree below {_MAX_EIGENVALUES} on [{start:g}, "
                f"{stop:g}], so its complex roots cannot be found; restrict it"
            )
        y = chebroots(coeffs).astype(complex)
        if trusted_only:  # inside the Bernstein ellipse on which half the digits are left
            radius = np.abs(y + np.sqrt(y - 1) * np.sqrt(y + 1))
            y = y[radius <= EPS ** (-0.5 / len(coeffs))]
        found.append((start + stop) / 2 + (stop - start) / 2 * y)
    points = np.concatenate(found)
    return points if points.imag.any() else points.real
