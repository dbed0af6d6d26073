"""Locating the kinks and jumps whose place depends on the solution.

They lie where one of the equation's `switches` changes sign. Bisection would close in on that place
with dozens of cells. Instead it is found as a root of the switch, and becomes a break of the mesh.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import Floats, Mask
from chebfrac._cells.points import merged
from chebfrac._discrete.mesh import Mesh, legendre_table, stretched_edges
from chebfrac.equations._drive.collocation import Collocation
from chebfrac.equations._model import Approximation, Model

APART = 1e-9  # of the domain: a kink that is nearer to a break is taken for that break
_FAINT_SWITCH = 1e-11  # of a switch's size: its sign is that of the solver's error
_BEYOND = 1.02  # of a cell: this far its series can be extrapolated to a root
_SWITCH_SHARES = (1 - np.cos(np.pi * (np.arange(16) + 0.5) / 16)) / 2  # of each cell, for the signs
# Of Newton's or the secant method, from a bracket between two points of a cell.
_KINK_ROOT_STEPS = 6
_MOST_STEP = 10  # times the last move of the kinks, that an extrapolation may add
_MOST_KINKS = 40  # all at once; more would not leave room for their graded cells


def _crossings(switches: Floats) -> Mask:
    """Switches by pairs of neighbouring points: whether the sign changes beyond doubt."""
    clear = np.abs(switches) > _FAINT_SWITCH * np.abs(switches).max(axis=1, keepdims=True)
    return np.asarray((switches[:, 1:] * switches[:, :-1] < 0) & (clear[:, 1:] | clear[:, :-1]))


def in_cell(equations: Collocation, z: Floats, shares: Floats, after: float) -> float | None:
    """The share of a march's cell at which its first kink lies, if that is `after` a given share.

    `shares` are those of the cell's points. A kink may lie just past the cell, too.
    """
    switches = equations.function.switches(equations.values(z))
    switches = switches[np.isfinite(switches).all(axis=1)]  # clip(y, 0, inf) has an infinite one
    if not switches.size:
        return None
    count = equations.solved
    series = np.linalg.solve(legendre_table(2 * shares[:count] - 1, count), switches[:, :count].T)
    x = 2 * np.append(np.sort(shares[shares > after]), _BEYOND) - 1
    values = (legendre_table(x, count) @ series).T
    gaps, which = np.nonzero(_crossings(values).T)
    roots = [
        _root(series[:, k], x[gap : gap + 2])
        for gap, k in zip(gaps, which, strict=True)
        if gap == gaps[0]
    ]
    return (1 + min(roots)) / 2 if roots else None


def _root(series: Floats, bracket: Floats) -> float:
    x, slope = bracket.mean(), legendre.legder(series)
    for _ in range(_KINK_ROOT_STEPS):
        here = legendre_table(x, len(series))
        x = np.clip(x - (here @ series) / (here[:-1] @ slope), *bracket)
    return float(np.nan_to_num(x, nan=bracket.mean()))


def _along(model: Model, solution: Approximation) -> Floats:
    """All the kinks of a solution on a whole mesh, other than its known breaks."""

    def switches(t: Floats) -> Floats:
        return model.pointwise(t + 0j).switches(solution.terms_at(model, t + 0j))

    if not model.switches:
        return np.empty(0)
    t = np.unique(solution.mesh.points(_SWITCH_SHARES).real)
    values = switches(t)
    which, gap = np.nonzero(_crossings(np.nan_to_num(values, posinf=0, neginf=0)))
    if not 0 < len(gap) <= _MOST_KINKS:
        return np.empty(0)
    (old, new), (before, now) = (t[gap], t[gap + 1]), (values[which, gap], values[which, gap + 1])
    for _ in range(_KINK_ROOT_STEPS + 2):
        step = np.nan_to_num(now * (new - old) / (now - before), posinf=0, neginf=0)
        old, new, before = new, np.clip(new - step, t[gap], t[gap + 1]), now
        now = switches(new)[which, np.arange(len(gap))]
    kinks, least = np.sort(new), APART * model.length
    kinks = kinks[np.diff(kinks, prepend=-np.inf) > least]
    return np.asarray(kinks[np.abs(kinks[:, None] - model.landmarks.breaks).min(axis=1) > least])


class Edges(NamedTuple):
    """The edges that a whole mesh has for the kinks."""

    places: Floats = np.empty(0)
    tried: Sequence[tuple[Floats, Floats]] = ()  # earlier places on this mesh, and their kinks
    shift: float = 0.0  # how far the kinks were from the last places; inf if the mesh must be new


def followed(model: Model, solution: Approximation, edges: Edges) -> tuple[Mesh, Edges]:
    """The solution's mesh, stretched so that the `edges` move to where its kinks will be."""
    mesh, old, kinks = solution.mesh, edges.places, _along(model, solution)
    if not (old.size or kinks.size):
        return mesh, edges
    if len(old) == len(kinks):
        tried = [*edges.tried[-len(old) :], (old, kinks)]
        new = extrapolated(tried)
        if (moved := with_kinks_moved(mesh, np.union1d(*model.landmarks), old, new)) is not None:
            return moved, Edges(new, tried, float(np.abs(kinks - old).max()))
    return mesh, Edges(kinks, (), np.inf)  # there are other kinks, or one has passed a landmark


def with_kinks_moved(mesh: Mesh, fixed: Floats, old: Floats, new: Floats) -> Mesh | None:
    """The mesh with edges at `old` stretched to `new`; None if one would pass a `fixed` edge."""
    before, after = (merged(fixed[0], fixed[-1], fixed, places) for places in (old, new))
    same = np.array_equal(fixed.searchsorted(old), fixed.searchsorted(new))
    if not (same and len(before) == len(after)):
        return None
    return Mesh(stretched_edges(mesh.edges, before, after), mesh.degrees)


def extrapolated(tried: Sequence[tuple[Floats, Floats]]) -> Floats:
    """Where to put the edges next, from pairs of edges and the kinks that came out with them.

    With a jump, the kinks move in proportion to their edges. Anderson's mixing lets them meet.
    """
    edges, kinks = np.array(tried).transpose(1, 2, 0)
    misses = kinks - edges
    step = np.diff(kinks) @ np.linalg.lstsq(np.diff(misses), misses[:, -1])[0]
    trusted = np.abs(step).max(initial=0) <= _MOST_STEP * np.abs(misses[:, -1]).max(initial=0)
    return np.sort(kinks[:, -1] - step) if trusted else kinks[:, -1]
