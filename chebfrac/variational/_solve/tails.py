"""The error indicator of a minimum: the tails of its series.

The last terms of each cell's series tell its error: in J through their energy, and in x through
their height. Energies are squares, and so are all the sizes here until they go to `refined`.
"""

from math import log
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._cells.points import distance
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.refinement import LAYER_DECAY, LOWEST_DEGREE, RATIO, Corner, refined
from chebfrac.variational._functional import amplitudes
from chebfrac.variational._solve.meshes import HIGHEST_DEGREE, marks
from chebfrac.variational._solve.minimise import Minimum, least_size

_J_SHARE = 1 / 30  # of the tolerance for the tail of each cell, of which there are dozens
_X_TOLERANCE = 30  # times the tolerance for the height of a tail
_NEAR_MARK = 1e-3  # within this share of the interval from a mark, x itself is asked less and less
_BALANCED = 30  # a ratio of the weights of a cell's halves that `_X_TOLERANCE` has room for
_MOST_IMBALANCE = 1e5  # more would ask a tail to be below rounding
_SMOOTH_AT_MARK = 0.1  # a series that decays this fast shows that x is not singular there
_SLOWEST = 0.95  # the fall from one layer to the next that is assumed at worst
_JUMP_DEPTH = 1e-11  # x tends to a jump if, this close to a mark,
_JUMP_HEIGHT = 1e-4  # it still changes by this share of its size in a layer, and no less inward


class Tails(NamedTuple):
    """What the series of a minimum say of its error."""

    excess: Floats  # cells by degrees: the squared size of each term, for what a tail may be
    cells: Floats  # the same for the tail of each cell, which is resolved if that is at most 1
    error: float  # in J
    size: float  # of J, which the tolerance multiplies
    jump: float | None  # a point at which x tends to jump


def tails_of(minimum: Minimum, tol: float) -> Tails:
    """The estimates for a tolerance."""
    discrete, mesh = minimum.discrete, minimum.discrete.mesh
    series = np.abs(discrete.by_cell(minimum.c))[: len(mesh)]
    energy = (series**2 * _stiffness(minimum)).sum(axis=2) / 2
    size = max(minimum.size, least_size(discrete, minimum.c, minimum.second))
    x = discrete.changes(minimum.c)[0]
    n, degrees = discrete.problem.n, np.arange(series.shape[1])
    heights = np.fmax.reduce(series / amplitudes(x), axis=2, initial=0)
    heights *= (mesh.widths[:, None] / (2 * degrees + 1)) ** n

    excess = np.fmax(energy / (_J_SHARE * tol * size), _x_excess(minimum, heights, tol))
    cells, errors, jump = _tails(excess, mesh), _tails(energy, mesh), None
    for cell, side in _singular_cells(minimum):
        # All the layers that could still be cut from the cell hold error too.
        depth = 1 / (1 - _fall(excess[:, 1], mesh, cell, side))
        cells[cell] *= depth
        errors[cell] *= depth
        if _jumps(heights[:, 0] / mesh.widths ** (n - 1), mesh, cell, side, n):
            jump = float(mesh.edges[cell if side > 0 else cell + 1].real)
    return Tails(excess, cells, float(errors.sum()), size, jump)


def _stiffness(minimum: Minimum) -> Floats:
    """Cells by degrees by components: about the second derivative of J by each coefficient."""
    discrete = minimum.discrete
    weights = discrete.rule.weights * np.einsum("sisip->sip", np.abs(minimum.second))
    diagonal = sum(w @ matrix**2 for w, matrix in zip(weights, discrete.matrices, strict=True))
    return discrete.by_cell(np.asarray(diagonal))[: len(discrete.mesh)]


def _x_excess(minimum: Minimum, heights: Floats, tol: float) -> Floats:
    discrete, mesh, problem = minimum.discrete, minimum.discrete.mesh, minimum.discrete.problem
    points, allowed = marks(problem, discrete.features, discrete.T), _X_TOLERANCE * tol
    middles = mesh.points(np.array([0.5]))
    gaps = np.abs(distance(middles, points))
    nearness = np.minimum(gaps.min(axis=1) / (_NEAR_MARK * (points[-1] - points[0])), 1)
    excess = (heights * (nearness * _imbalance(minimum))[:, None] / allowed) ** 2
    # The value at a free end is asked in full. A term moves it by the square of its relative size.
    free = [0] if np.isnan(problem.initial[:, 0]).any() else []
    free += [len(points) - 1] if np.isnan(problem.final[:, 0]).any() else []
    beside = np.isin(gaps.argmin(axis=1), free)
    at_end = heights**2 / heights[:, 1:].max(axis=1, keepdims=True) / allowed
    return np.asarray(np.fmax(excess, np.where(beside[:, None], at_end, 0)))


def _imbalance(minimum: Minimum) -> Floats:
    """For each cell, by how much the error of x may exceed its tail.

    Under a steep weight, such as a discount, the series fits the heavy half at the other's cost.
    """
    mesh, (points, _, weights) = minimum.discrete.mesh, minimum.discrete.rule
    halves = np.sort(np.append(mesh.edges[1:-1], mesh.points(np.array([0.5]))))
    stiffness = weights * np.einsum("sisip->p", np.abs(minimum.second))
    sums = np.bincount(halves.searchsorted(points), stiffness, 2 * len(mesh)).reshape(-1, 2)
    ratio = np.nan_to_num(sums.max(axis=1) / sums.min(axis=1))
    return np.asarray(np.clip(ratio / _BALANCED, 1, _MOST_IMBALANCE))


def lopsided(minimum: Minimum) -> bool:
    """Whether a cell's weight is so steep that no error can fall before the cell is cut."""
    return bool(_imbalance(minimum).max() == _MOST_IMBALANCE)


def _tails(terms: Floats, mesh: Mesh) -> Floats:
    """The last term of each cell, or what the one before predicts, should symmetry remove it."""
    cells = np.arange(len(mesh))
    last, before = terms[cells, mesh.degrees], terms[cells, mesh.degrees - 1]
    return np.asarray(np.maximum(last, LAYER_DECAY**2 * before))


def _singular_cells(minimum: Minimum) -> list[tuple[int, int]]:
    """The cells with a mark at just one end, and the side of the mark on which they lie."""
    discrete, edges = minimum.discrete, minimum.discrete.mesh.edges
    marked = np.isin(edges, marks(discrete.problem, discrete.features, discrete.T))
    return [(int(k), 1 if marked[k] else -1) for k in np.flatnonzero(marked[:-1] != marked[1:])]


def _fall(sizes: Floats, mesh: Mesh, cell: int, side: int, slowest: float = _SLOWEST) -> float:
    """By how much the sizes fall from one graded layer to the next, toward a singular cell."""
    inner, outer = cell + side, cell + 3 * side
    if not 0 <= outer < len(mesh) or mesh.widths[outer] < 4 * mesh.widths[inner]:
        return RATIO
    layers = log(mesh.widths[inner] / mesh.widths[outer], RATIO)
    fall = (sizes[inner] / sizes[outer]) ** (1 / layers)
    return float(np.clip(fall, RATIO**6, slowest)) if np.isfinite(fall) else RATIO


def _jumps(rises: Floats, mesh: Mesh, cell: int, side: int, n: int) -> bool:
    """Whether the highest continuous derivative keeps changing in ever smaller cells."""
    length = mesh.widths.sum()
    return bool(
        mesh.widths[cell] < _JUMP_DEPTH * length
        and rises[cell] * length ** (n - 1) > _JUMP_HEIGHT
        and _fall(rises, mesh, cell, side, 1.0) > 0.97
    )


def finer_mesh(minimum: Minimum, tails: Tails) -> Mesh:
    """The mesh on which the tails should pass; if they already do, two degrees more to check."""
    mesh = minimum.discrete.mesh
    if (tails.cells <= 1).all():
        return Mesh(mesh.edges, mesh.degrees + 2)
    decay = np.array(
        [_decay(row[: k + 1]) for row, k in zip(tails.excess, mesh.degrees, strict=True)]
    )
    corners = {}
    for cell, side in _singular_cells(minimum):
        if decay[cell] > _SMOOTH_AT_MARK:
            terms, fall = tails.excess[cell], _fall(tails.excess[:, 1], mesh, cell, side)
            # The innermost layer has the lowest degree, and those that are not cut hold error too.
            innermost = terms[LOWEST_DEGREE - 1 :].max() / (1 - fall)
            level = max(terms[1:].max(), 1) / LAYER_DECAY**2
            corners[cell] = Corner(side, *np.sqrt([innermost, level, fall]))
    return refined(mesh, np.sqrt(tails.cells), np.sqrt(decay), corners, HIGHEST_DEGREE)


def _decay(terms: Floats) -> float:
    """By how much the terms fall from one to the next, in the second half of a series."""
    degree = len(terms) - 1
    middle, last = degree // 2, max(terms[-1], LAYER_DECAY**2 * terms[-2])
    return float(np.fmin((last / terms[middle:].max()) ** (1 / (degree - middle)), _SLOWEST))
