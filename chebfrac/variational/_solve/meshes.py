"""Meshes from a to T: the first one, the same one for another T, and its continuation to b."""

from math import ceil, log

import numpy as np

from chebfrac._cells.arrays import Floats, Points
from chebfrac._cells.points import distance, merged
from chebfrac._discrete.mesh import Mesh, stretched_edges
from chebfrac._discrete.refinement import RATIO
from chebfrac.variational._features import Features
from chebfrac.variational._functional import Functional

HIGHEST_DEGREE = 24  # above this, two cells are cheaper than one
_FIRST_DEGREE = 6  # the least at which the decay of a series can be read
_SAME_MARK = 1e-9  # marks closer than this share of the interval count as one
_ROOM_TO_MOVE = 4  # a fixed point stays put only if it is this many moves away from a moving one
_LAYERS_BEYOND = 8  # the kernel lets J see no more of x beyond T than these hold


def _fixed_marks(problem: Functional, features: Features) -> Floats:
    """The breaks, and their echoes through the delay."""
    breaks = features.breaks
    if problem.delay is None:
        return breaks
    inner, later = breaks[1:-1], breaks[0] + problem.lags
    return np.concatenate([breaks, later, inner + problem.delay, inner - problem.delay])


def marks(problem: Functional, features: Features, T: float) -> Floats:
    """The points from a to T at which a minimiser may be singular."""
    a = problem.domain[0]
    found = merged(a, T, features.breaks)
    for point in np.append(_fixed_marks(problem, features), T - problem.lags):
        if np.abs(found - point).min() > _SAME_MARK * (T - a):
            found = merged(a, T, found, [point])
    return found


def first_mesh(problem: Functional, features: Features, T: float) -> Mesh:
    """A coarse mesh that has every mark and shows every feature."""
    a, outline, edges = problem.domain[0], features.mesh, marks(problem, features, T)
    # An edge just beside a mark would only make a sliver.
    room = np.minimum(outline.widths[1:], outline.widths[:-1]) / 4
    inner = outline.edges.real[1:-1]
    edges = merged(a, T, edges, inner[np.abs(inner[:, None] - edges).min(axis=1) > room])
    if problem.fractional and len(edges) == 2:
        edges = merged(a, T, [(a + T) / 2])
    degrees = outline.degrees[outline.cell_of((edges[1:] + edges[:-1]) / 2)]
    return Mesh.of(edges, degrees.clip(_FIRST_DEGREE, HIGHEST_DEGREE))


def stretched(
    problem: Functional, features: Features, edges: Points, old: float, new: float
) -> Points:
    """Edges after T has moved: those at T and at its echoes follow it, those at features stay."""
    (a, b), reach = problem.domain, _ROOM_TO_MOVE * abs(new - old)
    lags = np.append(problem.lags[old - problem.lags > a + reach], 0.0)
    fixed = np.append(_fixed_marks(problem, features), features.mesh.edges.real)
    fixed = merged(a, old, fixed)[1:-1]
    fixed = fixed[np.abs(fixed[:, None] - (old - lags)).min(axis=1) > reach]
    fixed = np.append(fixed, [a, b] if max(old, new) < b else [a])
    before, after = np.sort(np.append(fixed, old - lags)), np.sort(np.append(fixed, new - lags))
    return stretched_edges(edges, before, after)


def moved(problem: Functional, features: Features, mesh: Mesh, T: float) -> Mesh:
    """The mesh, stretched to end at T."""
    edges = stretched(problem, features, mesh.edges, float(mesh.edges[-1].real), T)
    needed = marks(problem, features, T)
    gaps = np.abs(distance(edges, needed[:, None])).min(axis=1)
    missing = needed[gaps > _SAME_MARK * (T - needed[0])]
    return Mesh(edges, mesh.degrees).with_edges(missing + 0j)


def continued(problem: Functional, mesh: Mesh) -> Mesh:
    """The mesh with cells from T to b, if J depends on x there."""
    T, b = float(mesh.edges[-1].real), problem.domain[1]
    if not problem.looks_beyond(T):
        return mesh
    depth = min(max(ceil(log(mesh.widths[-1] / (b - T), RATIO)), 0), _LAYERS_BEYOND)
    whole = Mesh(np.append(mesh.edges, b), np.append(mesh.degrees, mesh.size - 1))
    return whole.graded(T, 1, depth, RATIO)
