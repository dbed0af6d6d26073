"""The points at which to draw a function: more where it bends, and a gap at each jump."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, Mask, Values
from chebfrac._cells.points import merged
from chebfrac._engine import results
from chebfrac._expressions.node import Leaf, Node

COUNT = 801  # points to start with: about one for each pixel
_MAX_POINTS = 50_000  # enough for thousands of waves, and still quick to draw
_FINEST = 1e-6  # the share of the width below which no more points are added
_BEND = 2e-3  # the share of the height by which a chord may miss the curve: about a pixel
_LEAST_BEND = 1e-12  # a bend below this share of the function's size is rounding
_JUMP = 1e-6  # a smaller step, for the size of the function, is drawn as none
_POLE_CLIPPING = 0.02  # the share of the domain next to a pole that may leave the picture
_CLEAR_OF_POLE = 0.2  # a strong pole is still high at that margin, but not at this share
_HEADROOM = 1.5  # times the peaks and what is clear of the poles: the height of the picture
_MOST_CUT = 40  # if a function dies away, the picture is at most this much lower than at the margin
_ON_A_BREAK = 1e-14  # a point this close to a break, for its size, could be on either side of it
MANY_BREAKS = 50  # more are the knots of a spline, which need no points or gaps of their own


class Polyline(NamedTuple):
    """Points to draw, with NaN in the gaps, and which of them the axes should make room for."""

    t: Floats
    values: Values
    in_view: Mask


def grid(breaks: Floats, count: int) -> Floats:
    """Evenly spaced points, and more toward the breaks; never a break itself."""
    t = np.linspace(breaks[0], breaks[-1], count)
    near = np.ptp(breaks) / count * 4.0 ** -np.arange(7 if len(breaks) < MANY_BREAKS else 0)
    t = np.concatenate([t, (breaks[:, None] + np.append(near, -near)).ravel()])
    return _clear_of(breaks, t)


def _clear_of(breaks: Floats, t: Floats) -> Floats:
    """The points between the breaks, sorted, without those that rounding puts on one."""
    t = np.unique(t[(t > breaks[0]) & (t < breaks[-1])])
    k = breaks.searchsorted(t)
    gaps = np.minimum(breaks[k] - t, t - breaks[k - 1])
    return np.compress(gaps > _ON_A_BREAK * np.abs(breaks[k]).clip(np.abs(t)), t)


def resolved(node: Node, start: float, stop: float, logarithmic: bool = False) -> Floats:
    """Points of ``[start, stop]``, with more wherever straight lines would show."""
    breaks = merged(start, stop, node.breaks)
    t = grid(breaks, COUNT)
    if isinstance(node, Leaf):  # its cells know of spikes that the grid would step over
        t = _clear_of(breaks, np.append(t, node.pieces.plain_edges))
    if logarithmic and start > 0:
        t = _clear_of(breaks, np.append(t, np.geomspace(start, stop, COUNT)))
    if not t.size:
        return t
    values, spacing = results.values(node, t), (stop - start) / (COUNT - 1)
    height = np.abs(values - np.median(values)).clip(max=10 * node.scale).max()
    while len(t) < _MAX_POINTS and (spacing := spacing / 2) > _FINEST * (stop - start):
        share = (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
        miss = np.abs(values[:-2] + share * (values[2:] - values[:-2]) - values[1:-1])
        bent = miss > _BEND * height + _LEAST_BEND * node.scale
        coarse = (np.append(bent, False) | np.append(False, bent)) & (np.diff(t) > spacing)
        fresh = np.setdiff1d(_clear_of(breaks, (t[:-1] + t[1:])[coarse] / 2), t)
        if not fresh.size:
            break
        places = t.searchsorted(fresh)
        t, values = (
            np.insert(t, places, fresh),
            np.insert(values, places, results.values(node, fresh)),
        )
    return t


def curves(nodes: Sequence[Node], t: Floats) -> list[Polyline]:
    """Each function at the same points: `t`, and the breaks of all, each from both sides."""
    breaks = merged(*nodes[0].domain, *(node.breaks for node in nodes))
    t = _clear_of(breaks, t)
    return [_curve(node, breaks, t) for node in nodes]


def between_limits(left: Values, right: Values, size: float) -> Values:
    """What to draw between the two limits at breaks: their value, or NaN for a gap at a jump."""
    return np.where(np.abs(right - left) <= _JUMP * size, right, np.nan)


def _curve(node: Node, breaks: Floats, t: Floats) -> Polyline:
    values = results.values(node, t)
    right, left = node.limits(breaks[:-1], 1)[0], node.limits(breaks[1:], -1)[0]
    poles = np.append(breaks[:-1][np.isinf(right)], breaks[1:][np.isinf(left)])
    between = between_limits(left[:-1], right[1:], min(np.abs(values).max(), node.scale))
    # An inner break comes three times: from the left, as a gap or not, and from the right.
    t = np.concatenate([breaks[1:], breaks[1:-1], breaks[:-1], t])
    values = np.concatenate([left, between, right, values])
    order = t.argsort(kind="stable")
    t, values = t[order], np.where(np.isfinite(values), values, np.nan)[order]
    gaps = np.abs(t[:, None] - poles).min(axis=1, initial=np.inf)
    in_view = np.isfinite(values) & (gaps >= min(_POLE_CLIPPING * np.ptp(breaks), gaps.max() / 2))
    if poles.size and in_view.any():
        in_view &= np.abs(values) <= _ceiling(
            np.abs(values[in_view]), gaps[in_view] / np.ptp(breaks)
        )
    return Polyline(t, values, in_view)


def _ceiling(sizes: Floats, gaps: Floats) -> float:
    """The height up to which a curve with poles is shown; `gaps` are the shares up to a pole."""
    is_peak = np.zeros(len(sizes), bool)
    is_peak[1:-1] = (sizes[1:-1] >= np.maximum(sizes[:-2], sizes[2:])) & (
        gaps[1:-1] > 2 * _POLE_CLIPPING
    )
    body = sizes[is_peak | (gaps >= min(_CLEAR_OF_POLE, gaps.max() / 2))].max()
    return float(max(_HEADROOM * body, sizes.max() / _MOST_CUT))
