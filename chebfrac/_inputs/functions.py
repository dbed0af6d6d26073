"""Everything that may stand for a function, turned into a node."""

import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import chebpy
import numpy as np
from chebpy.chebfun import Chebfun
from numpy.polynomial import Chebyshev, Hermite, HermiteE, Laguerre, Legendre, Polynomial

from chebfrac._cells.arrays import Floats
from chebfrac._cells.points import End
from chebfrac._errors import ChebfracError, DomainError
from chebfrac._expressions.node import Leaf, Node
from chebfrac._inputs.black_boxes import from_callable
from chebfrac._inputs.callables import accepts
from chebfrac._inputs.numbers import (
    as_breaks,
    as_number,
    as_real,
    describe,
    describe_interval,
    reach,
    slack,
)
from chebfrac._inputs.polynomials import (
    MAX_PIECES,
    from_chebpy,
    from_interp1d,
    from_polynomial,
    from_spline,
)

_SERIES = (Polynomial, Chebyshev, Legendre, Hermite, HermiteE, Laguerre)


def as_node(
    x: Any, domain: Any = None, name: str = "x", *, splitting: bool = True, exps: Any = None
) -> Node:
    """The node for `x`, on `domain` if one is given."""
    breaks = None if domain is None else as_breaks(domain)
    node = own_node(x, breaks, name)
    if node is not None:
        if breaks is None:
            return node
        first, last = reach(node.domain, domain)
        if breaks[0] < first or breaks[-1] > last:
            raise _too_wide(x, name, (breaks[0], breaks[-1]), node.domain)
        start, stop = breaks[[0, -1]].clip(*node.domain).tolist()
        return node.restricted(start, stop)
    number = as_number(x)
    if number is None and not callable(x):
        hint = "pass a callable, a chebpy function or a number"
        if (isinstance(x, Sequence) and not isinstance(x, str)) or hasattr(x, "__array__"):
            hint = "for measured data, pass a spline: scipy.interpolate.CubicSpline(t, values)"
        raise TypeError(f"{name} must be a function, not {describe(x)}; {hint}")
    if number is None and not accepts(x, 1):
        raise TypeError(
            f"{name} must take one argument, t; have the function and the order been swapped?"
        )
    if breaks is None:
        swapped = "; have the function and the order been swapped?" if number is not None else ""
        raise DomainError(f"{name} is {describe(x)} and has no domain; pass domain=[a, b]{swapped}")
    if len(breaks) > MAX_PIECES + 1:
        raise DomainError(f"the domain has {len(breaks) - 1} pieces; list at most {MAX_PIECES}")
    if number is None:
        return from_callable(x, breaks, name, splitting=splitting, powers=_powers(exps, breaks))
    if not np.isfinite(number):
        raise ChebfracError(f"{name} = {number} is not finite; pass a finite number")
    return Leaf.constant(number, breaks)


def _too_wide(
    x: Any, name: str, asked: tuple[float, float], own: tuple[float, float]
) -> DomainError:
    advice = "narrow the domain, or leave it out"
    if _is_spline(x):
        advice += "; to extrapolate, pass lambda t: spline(t)"
    return DomainError(
        f"the domain {describe_interval(asked)} reaches outside {describe_interval(own)}, "
        f"where {name} is defined; {advice}"
    )


def own_node(x: Any, breaks: Floats | None, name: str) -> Node | None:
    """The node of an object that carries its own domain; None for any other."""
    if isinstance(node := getattr(x, "_node", None), Node):
        return node
    if isinstance(x, Chebfun):
        return from_chebpy(x.funs, name)
    if isinstance(x, chebpy.Singfun):
        return from_chebpy([x], name)
    if isinstance(x, _SERIES):
        return from_polynomial(x, as_breaks(x.domain) if breaks is None else breaks, name)
    splines = sys.modules.get("scipy.interpolate")  # slow to import, and needless if unused
    if splines is None:
        return None
    if isinstance(x, splines.UnivariateSpline):
        knots = x.get_knots()
        return from_spline(x, np.unique(knots), len(x.derivatives(knots[0])) - 1, name)
    if isinstance(x, splines.BSpline):
        return from_spline(x, np.unique(x.t[x.k : len(x.t) - x.k]), x.k, name)
    if isinstance(x, splines.PPoly | splines.BPoly):
        return from_spline(x, np.unique(x.x), len(x.c) - 1, name)
    if isinstance(x, splines.interp1d) and len(x.x) <= MAX_PIECES:
        return from_interp1d(x, breaks, name)
    return None


def carries_domain(x: Any) -> bool:
    """Whether `x` is one of the function objects, all of which take one argument."""
    own = hasattr(x, "_node") or isinstance(x, (Chebfun, chebpy.Singfun, *_SERIES))
    return own or _is_spline(x)


def _is_spline(x: Any) -> bool:
    splines = sys.modules.get("scipy.interpolate")
    kinds = ("UnivariateSpline", "BSpline", "PPoly", "BPoly") if splines else ()
    return isinstance(x, tuple(getattr(splines, kind) for kind in kinds))


def as_node_for(x: Any, domain: Any, name: str) -> Node:
    """The node for `x` on its own domain or, for a formula that holds on any, on `domain`."""
    return as_node(x, domain if isinstance(x, _SERIES) or not carries_domain(x) else None, name)


def covering(function: Any, domain: tuple[float, float], name: str) -> Node:
    """The node of a function that the user gave, on `domain`."""
    own = own_node(function, np.array(domain), name)
    if own is None:
        return as_node(function, domain, name)
    start, stop = own.domain
    if max(start - domain[0], domain[1] - stop) > slack(own.domain):
        raise DomainError(
            f"{name} lives on [{start:g}, {stop:g}], but is needed on "
            f"[{domain[0]:g}, {domain[1]:g}]; build it there"
        )
    return own.restricted(max(start, domain[0]), min(stop, domain[1]))


def same_domain(node: Node, other: Node) -> Node:
    """`other`, after a check that it lives where `node` does."""
    if np.abs(np.subtract(node.domain, other.domain)).max() > slack(node.domain):
        raise DomainError(
            f"the functions live on different domains, {list(node.domain)} and "
            f"{list(other.domain)}; restrict both to a common one"
        )
    return other.restricted(*node.domain)


def _powers(exps: Any, breaks: Floats) -> dict[End, float]:
    if exps is None:
        return {}
    ends: list[End] = [end for a, b in pairwise(breaks.tolist()) for end in ((a, 1), (b, -1))]
    if np.shape(exps) not in ((2,), (len(ends),)):
        raise ChebfracError(
            f"exps = {describe(exps)} must hold the powers at the two ends, [p, q], "
            "or two for each piece"
        )
    pairs = zip(ends if len(exps) > 2 else (ends[0], ends[-1]), exps, strict=True)
    powers = {end: as_real(power, "exps") for end, power in pairs if power is not None}
    return {end: power for end, power in powers.items() if power and np.isfinite(power)}
