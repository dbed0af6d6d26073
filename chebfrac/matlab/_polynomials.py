"""Orthogonal polynomials, and the points and weights of quadrature."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from chebpy.algorithms import chebpts2
from numpy.typing import ArrayLike
from scipy import fft, special

from chebfrac._cells.arrays import Floats
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import Operand, as_column, as_option, as_vector, outputs
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._inputs.numbers import as_breaks, as_count
from chebfrac._inputs.polynomials import MAX_DEGREE
from chebfrac._inputs.types import DomainLike, Real
from chebfrac.matlab._bases import FIRST_KIND, LEGENDRE, chebyshev, jacobi
from chebfrac.matlab._series import member

_MAX_NODES = 10**8  # a gigabyte


def _for_degrees(n: Any, make: Callable[[int], FracFun]) -> Any:
    members = [make(as_count(degree, "n", MAX_DEGREE)) for degree in as_vector(n, "n")]
    return Quasimatrix(members) if np.ndim(n) else members[0]


def _domain_and_kind(domain: Any, kind: int) -> tuple[Floats, int]:
    """A number in the place of the domain is the kind."""
    return (as_breaks(domain), kind) if np.ndim(domain) else (as_breaks((-1, 1)), domain)


def chebpoly(n: ArrayLike, domain: DomainLike | int = (-1, 1), kind: int = 1) -> Any:
    """The Chebyshev polynomial ``T_n`` or ``U_n``.

    Parameters
    ----------
    n : int or vector
        The degree; several give a quasimatrix.
    domain : sequence of float
        ``[a, b]``. `kind` may stand in its place.
    kind : {1, 2}
        1 for ``T_n``, 2 for ``U_n``.

    Examples
    --------
    >>> print(chebpoly(2)(0.5), chebpoly(1, 2)(0.5))
    -0.5 1.0
    """
    breaks, kind = _domain_and_kind(domain, kind)
    return _for_degrees(n, lambda degree: member(degree, chebyshev(kind), breaks))


def legpoly(n: ArrayLike, domain: DomainLike | str = (-1, 1), normalize: str | None = None) -> Any:
    """The Legendre polynomial ``P_n``, with ``P_n(1) = 1``.

    Parameters
    ----------
    n : int or vector
        The degree; several give a quasimatrix.
    domain : sequence of float
        ``[a, b]``. `normalize` may stand in its place.
    normalize : 'norm', optional
        Scales the polynomial to have norm 1.

    Examples
    --------
    >>> print(f"{legpoly(2)(0.0):.12f}")
    -0.500000000000
    """
    if isinstance(domain, str):
        return legpoly(n, (-1, 1), domain)
    breaks = as_breaks(domain)
    polynomials = _for_degrees(n, lambda degree: member(degree, LEGENDRE, breaks))
    if normalize is None:
        return polynomials
    as_option(normalize, ["norm", "normalize", "normalise", "normalized", "normalised"], "legpoly")
    return polynomials / polynomials.norm()


def jacpoly(n: ArrayLike, a: Real, b: Real, domain: DomainLike = (-1, 1)) -> Any:
    """The Jacobi polynomial ``P_n^(a, b)``.

    Parameters
    ----------
    n : int or vector
        The degree; several give a quasimatrix.
    a, b : float
        The powers in the weight ``(1 - x)**a * (1 + x)**b``.
    domain : sequence of float
        The interval.

    Examples
    --------
    >>> print(f"{jacpoly(2, 1, 0)(1.0):.12f}")
    3.000000000000
    """
    return _for_degrees(n, lambda degree: member(degree, jacobi(a, b), as_breaks(domain)))


def vander(f: Operand, n: int | None = None) -> Any:
    """The powers ``f**(n - 1), ..., f, 1`` of a function or a vector, as columns.

    Parameters
    ----------
    f : function or vector
        The base.
    n : int
        The number of columns; for a vector, by default its length.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> vander(chebfun('x', [0, 2]), 3)(2).round(12)
    array([4., 2., 1.])
    """
    if not callable(f):
        return np.vander(as_vector(f, "f") + 0.0, n)  # integers would overflow
    return as_column(f, "vander") ** np.flip(np.arange(as_count(n, "n", MAX_DEGREE, least=1)))


def chebpts(
    n: ArrayLike, domain: DomainLike | int = (-1, 1), kind: int = 2, *, nargout: int = 1
) -> Any:
    """Chebyshev points, ascending.

    Parameters
    ----------
    n : int or vector
        How many; a vector gives the number in each piece of the domain.
    domain : sequence of float
        ``[a, ..., b]``. `kind` may stand in its place.
    kind : {2, 1}
        2 for the extrema of a Chebyshev polynomial, the ends among them; 1 for its roots.
    nargout : {1, 2}
        2 adds the weights of quadrature.

    Examples
    --------
    >>> points, weights = chebpts(3, [0, 6], nargout=2)
    >>> points.round(12), weights.round(12)
    (array([0., 3., 6.]), array([1., 4., 1.]))
    """
    breaks, kind = _domain_and_kind(domain, kind)
    counts = [as_count(count, "n", _MAX_NODES, least=1) for count in as_vector(n, "n")]
    if len(counts) == 1:
        breaks = breaks[[0, -1]]
    if len(counts) != len(breaks) - 1:
        raise ChebfracError(f"{len(counts)} counts need a domain of {len(counts) + 1} points")
    rules = [
        _mapped(*_chebyshev_rule(count, chebyshev(kind) == FIRST_KIND), *ends)
        for count, ends in zip(counts, pairwise(breaks), strict=True)
    ]
    return outputs(tuple(np.concatenate(part) for part in zip(*rules, strict=True)), nargout)


def _chebyshev_rule(n: int, radau_side: bool) -> tuple[Floats, Floats]:
    """Fejér's or Clenshaw and Curtis's rule: the cosine transform of the integrals of the T_k."""
    moments = np.zeros(n)
    moments[::2] = 2 / (1 - np.arange(0, n, 2.0) ** 2)
    if radau_side or n == 1:
        return np.sin(np.pi * np.arange(1 - n, n, 2) / (2 * n)), fft.dct(moments, 3) / n
    weights = fft.dct(moments, 1) / (n - 1)
    weights[[0, -1]] /= 2
    points = chebpts2(n)
    return (points - np.flip(points)) / 2, weights  # symmetric to the bit


def _mapped(points: Floats, weights: Floats, start: float, stop: float) -> tuple[Floats, Floats]:
    moved = stop * (1 + points) / 2 + start * (1 - points) / 2
    return points if (start, stop) == (-1, 1) else moved, weights * (stop - start) / 2


def legpts(n: Real, domain: DomainLike = (-1, 1), *, nargout: int = 1) -> Any:
    """Gauss-Legendre points, ascending.

    Parameters
    ----------
    n : int
        How many.
    domain : sequence of float
        ``[a, b]``.
    nargout : {1, 2}
        2 adds the weights of quadrature.

    Examples
    --------
    >>> legpts(1, [0, 4], nargout=2)
    (array([2.]), array([4.]))
    """
    count = as_count(n, "n", MAX_DEGREE, least=1)
    points = special.roots_legendre(count)[0]
    # SciPy's weights lose digits as n grows; these are 2 / ((1 - x^2) P_n'(x)^2).
    last, before = special.eval_legendre([[count], [count - 1]], points)
    weights = 2 * (1 - points) * (1 + points) / (count * (before - points * last)) ** 2
    return outputs(_mapped(points, weights, *as_breaks(domain)[[0, -1]]), nargout)
