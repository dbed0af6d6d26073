"""Where a control meets a bound, leaves it, or switches to the other.

Each such *junction* is a root of a switching function. Where H is convex in a control, that is the
slope of H at the bound, and the control has a kink. Where it is not, that is the difference of H
between the two bounds, and the control jumps. The nodes next to a jump share it out among them, so
the place that it has in effect follows from their mean; the root only says where it should be.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from chebfrac._cells.arrays import Floats, Mask
from chebfrac.variational._control.descent import AT_BOUND, Linearised, Trajectory

_SIGNLESS = 1e-10  # of the cost's size: a smaller switching function has no sign
_NEARLY_ALL = 0.99  # of an arc, on which a control must be at a bound to be set to it
_APART = 10  # times the accuracy aimed for: nearer junctions cannot be told apart
_TINY_NODE = 1e-2  # of that distance: at a node that stands for less, the costate may have any sign
# Of a series' largest term: with larger last ones, its roots are those of its error.
_ROUGH_TAIL = 0.1
_CHORD_STEPS = 4  # for a state that the move of a jump has changed only a little
_SINGULAR = 8  # nodes in a row between the bounds; a jump has one or two
_SHORTEST_ARC = 1e-3  # of the domain: over less, such nodes are in the layers around a jump


class Junctions(NamedTuple):
    """In ascending order."""

    places: Floats
    roots: Floats
    jumps: Mask


def at_bounds(linear: Linearised) -> Mask:
    """The low and the high bound by controls by nodes."""
    problem, u = linear.here.galerkin.problem, linear.here.point.u
    bounds = np.array([problem.low, problem.high])[..., None]
    return np.asarray(np.abs(u - bounds) <= AT_BOUND * linear.u_sizes[:, None])


def loose_from(linear: Linearised, where: Mask) -> float | None:
    """The t at which a control first stays between its bounds at the nodes `where`."""
    runs = sliding_window_view(where & ~at_bounds(linear).any(axis=0), _SINGULAR, axis=1)
    long = sliding_window_view(linear.shares, _SINGULAR).sum(axis=1) > _SHORTEST_ARC
    loose = runs.all(axis=2).any(axis=0) & long
    return float(linear.here.grid.t[loose.argmax()]) if loose.any() else None


def junctions(linear: Linearised, aim: float) -> Junctions:
    """Those of all the controls; one next to a break or to another is taken for that."""
    here = linear.here
    breaks = here.galerkin.problem.breaks_until(here.point.T)
    least, controls = _APART * aim * float(np.ptp(breaks)), range(len(here.point.u))
    found = sorted(own for k in controls for own in _of_control(linear, k, breaks, least))
    places, roots, jumps = np.reshape(found, (len(found), 3)).T
    kept = np.abs(places[:, None] - breaks).min(axis=1) > least
    kept &= np.diff(places, prepend=-np.inf) > least
    return Junctions(places[kept], roots[kept], jumps[kept] > 0)


def _of_control(
    linear: Linearised, k: int, breaks: Floats, least: float
) -> Iterator[tuple[float, float, bool]]:
    here, row = linear.here, 1 + len(linear.p) + k
    problem, (_, t, weights, _) = here.galerkin.problem, here.grid
    both = np.array([problem.low[k], problem.high[k]])
    bounds = both[np.isfinite(both) & ~problem.steep_at_bounds[:, k]].tolist()
    rows_at_bounds = [[*linear.rows[:row], 0 * t + b, *linear.rows[row + 1 :]] for b in bounds]
    if len(bounds) < 2 or not linear.flat[k].all():
        for rows in rows_at_bounds:
            slope = problem.hamiltonian.partials(rows, [row])[0][0] * linear.u_sizes[k]
            yield from ((root, root, False) for root, _ in _roots(linear, slope, breaks, least))
        return
    gain = problem.hamiltonian(*rows_at_bounds[0]) - problem.hamiltonian(*rows_at_bounds[1])
    roots = _roots(linear, gain, breaks, least)
    share = (here.point.u[k] - bounds[0]) / np.ptp(bounds)
    places = np.array([root for root, _ in roots])
    fences = np.union1d(breaks, (places[1:] + places[:-1]) / 2)
    for root, was_high in roots:
        first, last = t.searchsorted(fences[fences.searchsorted(root) + np.array([-1, 0])])
        before = (share if was_high else 1 - share)[first:last] @ weights[first:last]
        yield breaks[0] + weights[:first].sum() + before, root, True


def _roots(
    linear: Linearised, values: Floats, breaks: Floats, least: float
) -> list[tuple[float, bool]]:
    """Where a function at the nodes changes sign between breaks, and whether it was positive."""
    mesh, t, weights, _ = linear.here.grid
    values = np.nan_to_num(values, posinf=0, neginf=0)
    has_sign = np.abs(values) * weights.sum() > _SIGNLESS * linear.size
    clear = np.flatnonzero(has_sign & (weights > _TINY_NODE * least))
    signs, stretch = values[clear] > 0, breaks.searchsorted(t[clear])
    series = linear.here.galerkin.series(values[None])[..., 0]

    def function(point: float) -> float:
        return float(mesh.values(series, np.array([point]))[0])

    roots: list[tuple[float, bool]] = []
    for gap in np.flatnonzero((signs[1:] != signs[:-1]) & (stretch[1:] == stretch[:-1])):
        low, high = t[clear[gap : gap + 2]]
        cell = linear.here.galerkin.cell[clear[gap]]
        terms = np.abs(series[cell, 1 : mesh.degrees[cell] + 2])
        if (
            terms[-3:].max() > _ROUGH_TAIL * terms.max()
            and mesh.widths[cell] > least / _TINY_NODE
            and len(terms) > _SINGULAR
        ):
            continue
        root = low  # where floats cannot tell the two nodes apart
        if function(low) * function(high) < 0:
            root = scipy.optimize.brentq(function, low, high, xtol=1e-15 * np.ptp(breaks))
        if roots and root - roots[-1][0] < least:  # there and back again: noise
            roots.pop()
        else:
            roots.append((root, bool(signs[gap])))
    return roots


def levels(linear: Linearised, edges: Floats) -> Floats:
    """Controls by the arcs between `edges`: the bound that each keeps there, or NaN."""
    problem, (_, t, weights, _) = linear.here.galerkin.problem, linear.here.grid
    on_arc = (edges[1:-1].searchsorted(t) == np.arange(len(edges) - 1)[:, None]) * weights
    kept, flat = at_bounds(linear), linear.flat.all(axis=1, keepdims=True)
    low, high = kept @ on_arc.T > np.where(flat, 0.5, _NEARLY_ALL) * on_arc.sum(axis=1)
    return np.where(low, problem.low[:, None], np.where(high, problem.high[:, None], np.nan))


def with_jumps_at(linear: Linearised, edges: Floats) -> Trajectory:
    """The trajectory of controls that keep exactly to their bounds on the arcs between `edges`."""
    here = linear.here
    level = levels(linear, edges)[:, edges[1:-1].searchsorted(here.grid.t)]
    point = here.point._replace(u=np.where(np.isnan(level), here.point.u, level))
    for _ in range(_CHORD_STEPS):
        here = Trajectory(here.galerkin, point)
        point = point._replace(z=point.z - linear.solved(here.defects)[..., 0])
    return here
