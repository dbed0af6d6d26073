"""Numbers that describe a whole function: extrema, norms and the largest error."""

from collections.abc import Callable

import numpy as np

from chebfrac._core.algebra import apply
from chebfrac._core.nodes import Node
from chebfrac._core.roots import critical_points
from chebfrac._errors import ChebfracError, inaccurate, warn

_POLE_MARGIN = 2.0**-20  # the share of the domain next to a pole that no one bound can cover


def extremum(node: Node, sign: int) -> tuple[float, float]:
    """The position and value of the maximum (`sign` 1) or minimum (-1)."""
    pieces, breaks = node.pieces, node.breaks
    if pieces.coeffs.imag.any():
        raise ChebfracError("a complex function has no max or min; take abs(f), f.real or f.imag")
    inner = np.append(critical_points(pieces), pieces.edges[~np.isin(pieces.edges, breaks)])
    found = [node.limits(breaks[:-1], 1), node.limits(breaks[1:], -1), pieces(inner)]
    values, errors = (np.concatenate(part).real for part in zip(*found, strict=True))
    # A breakpoint wins over a point beside it that is better only by rounding.
    margin = np.where(np.isfinite(values), np.minimum(errors, 1e-15 * np.abs(values)), 0)
    margin[2 * len(breaks) - 2 :] *= -1
    best = np.nanargmax(sign * values + margin)
    if inaccurate(values[best], errors[best], lambda: node.scale):
        warn(f"the extreme value {values[best]:.6g} has an estimated error of {errors[best]:.1e}")
    return float(np.concatenate([breaks[:-1], breaks[1:], inner.real])[best]), float(values[best])


def norm(node: Node, p: float, integrate: Callable[[Node], tuple[complex, float]]) -> float:
    """The L^p norm."""
    real = node.pieces.coeffs.dtype.kind == "f"
    if p == np.inf and real:
        return max(abs(extremum(node, sign)[1]) for sign in (1, -1))
    size = node.pieces.scale or 1.0  # keeps a high power from overflowing
    unit = apply(np.divide, node, size)
    if real:
        base, power = (unit if p % 2 == 0 else apply(np.absolute, unit)), p
    else:
        base, power = apply(np.real, apply(np.multiply, unit, apply(np.conjugate, unit))), p / 2
    if p == np.inf:
        return float(size * extremum(base, 1)[1] ** 0.5)
    value, error = integrate(apply(np.power, base, power))
    total = np.float64(abs(value))
    result, upper = size * total ** (1 / p), size * (total + error) ** (1 / p)
    scale = node.scale * np.ptp(node.domain) ** (1 / p)
    if result < np.inf and inaccurate(result, upper - result, lambda: scale or size):
        warn(f"the norm {result:.6g} has an estimated error of {upper - result:.1e}")
    return float(result)


def largest_error(node: Node) -> float:
    """The largest error of the cells, leaving out what is closer to a pole than the margin."""
    f = node.pieces
    margin = _POLE_MARGIN * (node.domain[1] - node.domain[0])
    closest = np.where(f.singular, np.maximum(f.near, margin), f.near)
    errors = np.minimum(f.error * np.maximum((closest / f.far) ** f.power, 1), f.cap)
    return float(errors[closest < f.far].max(initial=0))
