"""Rules for the integral of a Lagrangian along a piecewise curve.

A fractional derivative has a cusp ``d**mu`` at every edge of the curve. The substitution
``v**3 * (10 - 15 v + 6 v**2)`` is flat to second order at both ends of a panel, so Gauss's rule in
v converges like ``size**(-6 - 6 mu)`` there.
"""

from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, Indices, Points
from chebfrac._cells.gauss import gauss
from chebfrac._cells.points import distance, normalised
from chebfrac.variational._features import Features


class Quadrature(NamedTuple):
    """Nodes as exact points, the floats at which the user's functions see them, and weights."""

    points: Points
    t: Floats
    weights: Floats


def rule(
    starts: Points,
    stops: Points,
    sizes: Indices | int,
    features: Features,
    *,
    parts: int = 1,
    floats: int = 1,
) -> Quadrature:
    """The rule on panels, one after another, each with `sizes` nodes in each of its `parts`.

    The user's functions are not asked closer to a break than that many `floats`.
    """
    counts = np.zeros(len(starts), np.intp) + sizes
    v, weights = np.hstack([gauss(size) for size in counts.repeat(parts).tolist()])
    part = np.tile(np.arange(parts), len(counts)).repeat(counts.repeat(parts))
    v, weights = (part + v) / parts, weights / parts
    starts, stops = starts.repeat(counts * parts), stops.repeat(counts * parts)
    widths, nearer = distance(stops, starts), np.minimum(v, 1 - v)
    steps = widths * nearer**3 * (10 - 15 * nearer + 6 * nearer**2)
    points = normalised(np.where(v < 0.5, starts + 1j * steps, stops - 1j * steps))
    weights = weights * widths * 30 * (v * (1 - v)) ** 2

    breaks = features.breaks
    nearest = breaks[((breaks[1:] + breaks[:-1]) / 2).searchsorted(points.real)]
    true, least = distance(points, nearest), floats * np.spacing(np.abs(nearest))
    t = np.where(np.abs(true) < least, nearest + np.copysign(least, true), points.real)
    # Beside a singular weight the rounding of t matters: 1e-8 of the integral of d**-0.5 lies
    # within one float. The weight's power carries its value from the float to the point.
    for (point, side), power in features.powers.items():
        beside = (nearest == point) & (side * true > 0)
        weights[beside] *= (true[beside] / (t[beside] - point)) ** power
    return Quadrature(points, t, weights)


def with_delayed(edges: Points, delay: float | None) -> Points:
    """The edges, and where the delayed curve has its own."""
    if delay is None:
        return edges
    later = normalised(edges + delay)
    return np.union1d(edges, later[distance(later, edges[-1]) < 0])
