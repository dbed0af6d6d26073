"""Coefficients and lengths.

A `FracFun` is held in short cells. What Chebfun would hold, one series for each smooth piece, is
found by sampling it again. A function that is no such series is expanded by integrals.
"""

from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import chebtrim
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike
from scipy import special

from chebfrac._cells.arrays import Values
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Node
from chebfrac._formulas.arguments import (
    Operand,
    as_array,
    as_columns,
    as_option,
    as_vector,
    by_column,
    is_function,
)
from chebfrac._fracfun import FracFun
from chebfrac._fracfun.series import piece_series
from chebfrac._inputs.numbers import as_breaks, as_count
from chebfrac._inputs.polynomials import MAX_DEGREE
from chebfrac._inputs.types import DomainLike, Real
from chebfrac.matlab._bases import (
    FIRST_KIND,
    LEGENDRE,
    PolynomialFamily,
    chebyshev,
    converted,
    jacobi,
)
from chebfrac.matlab._nodes import GivenSeries, polynomial

_DEGREES_PER_PANEL = 16  # so that the last polynomial has eight waves on a panel of the angle
_MORE_NODES = 40  # of Gauss's rule, beyond the length of a cell: enough for those eight waves


def series_of_pieces(f: FracFun) -> list[Values | None]:
    """The Chebyshev coefficients of each smooth piece; None for one with a singular end."""
    if isinstance(f._node, GivenSeries):
        return [f._node.coeffs.copy()]
    return piece_series(f._node)


def length(f: Operand) -> int:
    """The number of Chebyshev coefficients of a function, or the longest side of an array.

    Parameters
    ----------
    f : function, quasimatrix or array
        The pieces of a function add up, and a singular one counts all its cells. A quasimatrix
        has the length of its longest column.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> length(chebfun('x.^3')), length([1, 2])
    (4, 2)
    """
    if not is_function(f):
        shape = (len(f),) if isinstance(f, str) else np.shape(f)  # type: ignore[arg-type]
        return 0 if 0 in shape else max(shape, default=1)
    return max(_length(column) for column in as_columns(f))


def _length(f: FracFun) -> int:
    return len(f._node.coeffs) if isinstance(f._node, GivenSeries) else len(f)


def coefficients(f: FracFun, n: Any, family: PolynomialFamily) -> Values:
    """The first `n` coefficients of `f` in `family`; all of them if `n` is None."""
    count = None if n is None else as_count(n, "n", MAX_DEGREE + 1, least=1)
    series = series_of_pieces(f)[0] if len(f.breakpoints) == 2 else None
    if series is not None:
        coeffs = converted(series, FIRST_KIND, family)
        return coeffs if count is None else np.pad(coeffs, (0, count))[:count]
    if count is None:
        raise ChebfracError(
            "f is piecewise or singular, so its series does not end; say how many coefficients"
        )
    return _projections(f, count, family)


def _projections(f: FracFun, count: int, family: PolynomialFamily) -> Values:
    """The weighted integrals of ``f * p_k`` over those of ``p_k**2``."""
    ends, (a, b, _) = np.array(f.domain), family
    up, _, down = family.recurrence(count)
    squares = special.beta(a + 1, b + 1) * np.cumprod(np.append(1, down[1:count] / up[: count - 1]))
    if (2 * a) % 1 == (2 * b) % 1 == 0 and min(a, b) > -1 and not f._node.pieces.singular.any():
        return np.asarray(_integrals_by_angle(f._node, count, family) / squares)
    share = polynomial(np.array([0.5, 0.5]), ends)
    weighted = f * (1 - share) ** a * share**b / np.ptp(ends)
    integrals = [(weighted * member(k, family, ends)).sum() for k in range(count)]
    return np.asarray(integrals / squares)


def _integrals_by_angle(node: Node, count: int, family: PolynomialFamily) -> Values:
    """The same integrals all at once, by Gauss's rule in the angle, ``x = -cos(angle)``.

    There ``p_k`` oscillates evenly, and a weight with whole or half powers is smooth.
    """
    (start, stop), (a, b, _) = node.domain, family
    cell_edges = 2 * np.arctan2(*np.sqrt(np.abs(node.pieces.edges.real - [[start], [stop]])))
    edges = np.union1d(cell_edges, np.linspace(0, np.pi, 5 + count // _DEGREES_PER_PANEL))
    points, weights = leggauss(node.pieces.sizes.max() + _MORE_NODES)
    half_widths = np.diff(edges)[:, None] / 2
    angle = (edges[:-1, None] + half_widths * (1 + points)).ravel()
    sine, cosine = np.sin(angle / 2), np.cos(angle / 2)
    values = node.pieces(start + 1j * (stop - start) * sine**2)[0]
    weighted = (
        values * (half_widths * weights).ravel() * cosine ** (2 * a + 1) * sine ** (2 * b + 1)
    )
    up, level, down = family.recurrence(count)
    x, before, p, integrals = -np.cos(angle), np.zeros(len(angle)), np.ones(len(angle)), []
    for k in range(count):
        integrals.append(weighted @ p)
        before, p = p, ((x - level[k]) * p - down[k] * before) / up[k]
    return np.array(integrals)


def member(degree: int, family: PolynomialFamily, breaks: Any) -> FracFun:
    """One polynomial of a family."""
    return polynomial(converted(np.append(np.zeros(degree), 1), family, FIRST_KIND), breaks)


def chebcoeffs(f: Operand, *options: Real | str) -> Values:
    """The Chebyshev coefficients of a function, from degree 0 up.

    Parameters
    ----------
    f : function or quasimatrix
        The function.
    *options
        How many, which a piecewise or singular function needs; then ``'kind', 2`` for ``U_k``.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> chebcoeffs(chebfun('2*x.^2')).round(12) + 0
    array([1., 0., 1.])
    """
    rest = list(options)
    n = rest.pop(0) if rest and not isinstance(rest[0], str) else None
    family = FIRST_KIND
    if rest:
        as_option(rest[0], ["kind"], "chebcoeffs")
        family = chebyshev(rest[1] if len(rest) == 2 else None)
    return np.asarray(by_column(f, lambda g: coefficients(g, n, family), 0))


def legcoeffs(f: Operand, n: Real | None = None) -> Values:
    """The Legendre coefficients of a function, from degree 0 up.

    Parameters
    ----------
    f : function or quasimatrix
        The function.
    n : int, optional
        How many; by default, ``length(f)``.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> legcoeffs(chebfun('3*x.^2')).round(12) + 0
    array([1., 0., 2.])
    """
    return np.asarray(by_column(f, lambda g: coefficients(g, n, LEGENDRE), 0))


def jaccoeffs(f: Operand, n: Real, a: Real, b: Real | None = None) -> Values:
    """The Jacobi coefficients of a function, from degree 0 up.

    Parameters
    ----------
    f : function or quasimatrix
        The function.
    n : int
        How many. ``jaccoeffs(f, a, b)`` takes ``length(f)``.
    a, b : float
        The powers in the weight ``(1 - x)**a * (1 + x)**b``.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> jaccoeffs(chebfun('x'), 1, 1).round(12) + 0
    array([0. , 0.5])
    """
    count, family = (None, jacobi(n, a)) if b is None else (n, jacobi(a, b))
    return np.asarray(by_column(f, lambda g: coefficients(g, count, family), 0))


def jac2cheb(c: ArrayLike, a: Real, b: Real) -> Values:
    """Chebyshev coefficients from Jacobi coefficients.

    Parameters
    ----------
    c : array
        A vector of coefficients, or a matrix with one in each column.
    a, b : float
        Jacobi's parameters.

    Examples
    --------
    >>> jac2cheb([0, 1], 1, 1)
    array([0., 2.])
    """
    return np.apply_along_axis(converted, 0, np.atleast_1d(as_array(c)), jacobi(a, b), FIRST_KIND)


def cheb2jac(c: ArrayLike, a: Real, b: Real) -> Values:
    """Jacobi coefficients from Chebyshev coefficients.

    Parameters
    ----------
    c : array
        A vector of coefficients, or a matrix with one in each column.
    a, b : float
        Jacobi's parameters.

    Examples
    --------
    >>> cheb2jac([0, 2], 1, 1)
    array([0., 1.])
    """
    return np.apply_along_axis(converted, 0, np.atleast_1d(as_array(c)), FIRST_KIND, jacobi(a, b))


def leg2cheb(c: ArrayLike) -> Values:
    """Chebyshev coefficients from Legendre coefficients.

    Parameters
    ----------
    c : array
        A vector of coefficients, or a matrix with one in each column.

    Examples
    --------
    >>> leg2cheb([0, 0, 4])
    array([1., 0., 3.])
    """
    return jac2cheb(c, 0, 0)


def cheb2leg(c: ArrayLike) -> Values:
    """Legendre coefficients from Chebyshev coefficients.

    Parameters
    ----------
    c : array
        A vector of coefficients, or a matrix with one in each column.

    Examples
    --------
    >>> cheb2leg([1, 0, 3]).round(12) + 0
    array([0., 0., 4.])
    """
    return cheb2jac(c, 0, 0)


def polyfit(f: Operand, *arguments: ArrayLike | DomainLike) -> Any:
    """The least-squares polynomial of a function or of data.

    Parameters
    ----------
    f : function, quasimatrix or vector
        The function, or the data's points ``x``.
    *arguments
        For a function, the degree ``n``. For data, ``y, n``, which gives coefficients from the
        highest power down, or ``y, n, [a, b]``, which gives a chebfun.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(f"{polyfit(chebfun('x.^3'), 1)(1):.12f}")
    0.600000000000
    """
    if len(arguments) not in ((1,) if is_function(f) else (2, 3)):
        raise TypeError("write polyfit(f, n), polyfit(x, y, n) or polyfit(x, y, n, [a, b])")
    if is_function(f):
        count = as_count(arguments[0], "n", MAX_DEGREE) + 1
        return by_column(f, lambda g: _nearest_polynomial(g, count))
    x, y = as_vector(f, "x"), as_vector(arguments[0], "y")
    degree = as_count(arguments[1], "n", MAX_DEGREE)
    if len(arguments) == 2:
        return np.polyfit(x, y, degree)
    ends = as_breaks(arguments[2])[[0, -1]]
    return polynomial(Chebyshev.fit(x, y, degree, ends).coef, ends)


def _nearest_polynomial(f: FracFun, count: int) -> FracFun:
    """The Legendre series cut short, without the zeros that pad it if `f` is shorter still."""
    return polynomial(chebtrim(leg2cheb(legcoeffs(f, count))), f.breakpoints)
