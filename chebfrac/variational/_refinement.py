"""Where a minimum is not resolved, and the mesh that should resolve it.

The last terms of each cell's series tell its error: in J through their energy, and in x through
their height. A cell whose series falls quickly gets a higher degree. One that falls slowly is
cut: into graded layers if it touches a point where x may be singular, and else in half. The rate
of decay predicts the degree or the depth, so a few meshes suffice.
"""

from math import ceil, log
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, Points
from chebfrac._cells.points import distance
from chebfrac._discrete.mesh import Mesh, stepped
from chebfrac.variational._functional import amplitudes
from chebfrac.variational._meshes import MAX_DEGREE, RATIO, marks
from chebfrac.variational._minimise import Minimum, least_size

_J_SHARE = 1 / 30  # of the tolerance for the tail of each cell, of which there are dozens
_X_TOLERANCE = 30  # times the tolerance for the height of a tail
_NEAR_MARK = 1e-3  # within this share of the interval from a mark, x itself is asked less and less
_BALANCED = 30  # a ratio of the weights of a cell's halves that `_X_TOLERANCE` has room for
_MOST_IMBALANCE = 1e5  # more would ask a tail to be below rounding
_LAYER_DECAY = 0.146  # the energy of a graded layer's terms falls by this: 2.618**-2 at ratio 0.2
_SMOOTH, _SMOOTH_AT_MARK = 0.4, 0.1  # decays up to which a higher degree beats more cells
_SLOWEST = 0.95  # the fall from one layer to the next that is assumed at worst
_INNERMOST_DEGREE = 3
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
    return np.asarray(np.maximum(last, _LAYER_DECAY * before))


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


def refined(minimum: Minimum, tails: Tails) -> Mesh:
    """The mesh on which the tails should pass; if they already do, two degrees more to check."""
    mesh = minimum.discrete.mesh
    if (tails.cells <= 1).all():
        return Mesh(mesh.edges, mesh.degrees + 2)
    singular = dict(_singular_cells(minimum))
    edges, degrees = [mesh.edges[:1]], []
    for cell, degree in enumerate(mesh.degrees.tolist()):
        cuts: Points = np.empty(0, complex)
        wanted, decay = _wanted_degree(tails.excess[cell, : degree + 1], tails.cells[cell])
        smooth = decay <= (_SMOOTH_AT_MARK if cell in singular else _SMOOTH)
        if tails.cells[cell] <= 1:
            degrees.append(degree)
        elif smooth and wanted <= MAX_DEGREE:
            degrees.append(wanted)
        elif cell in singular and not smooth:
            cuts, layers = _layers(mesh, tails.excess, cell, singular[cell])
            degrees += layers
        else:
            cuts = stepped(mesh.edges[cell : cell + 1], mesh.widths[cell] / 2)
            degrees += 2 * [min(max(degree, 2 * wanted // 3), degree + 6, MAX_DEGREE)]
        edges += [cuts, mesh.edges[cell + 1 : cell + 2]]
    return Mesh(np.concatenate(edges), np.array(degrees))


def _wanted_degree(terms: Floats, tail: float) -> tuple[int, float]:
    """The degree at which the tail will pass, and the decay of the series' second half."""
    degree = len(terms) - 1
    if not tail > 1:
        return degree, 0.0
    middle = degree // 2
    last = max(terms[-1], _LAYER_DECAY * terms[-2])
    decay = min((last / terms[middle:].max()) ** (1 / (degree - middle)), _SLOWEST)
    return degree + ceil(log(tail) / -log(decay)) + 1, decay


def _layers(mesh: Mesh, excess: Floats, cell: int, side: int) -> tuple[Points, list[int]]:
    """The cuts and the degrees, in ascending order, that grade a cell toward its mark."""
    fall, level = _fall(excess[:, 1], mesh, cell, side), max(excess[cell, 1:].max(), 1)
    innermost = max(excess[cell, _INNERMOST_DEGREE - 1 :].max() / (1 - fall), 1)
    # A rate is trusted for as many layers again as it has been seen over.
    seen = log(mesh.widths[cell] / mesh.widths.sum(), RATIO)
    count = min(ceil(log(innermost) / -log(fall)) + 1, int(seen) + 4)
    levels = level * fall ** np.arange(count)
    degrees = np.ceil(2 + np.log(levels) / -log(_LAYER_DECAY)).clip(_INNERMOST_DEGREE, MAX_DEGREE)
    inward = [*degrees.astype(int).tolist(), _INNERMOST_DEGREE]
    steps = mesh.widths[cell] * RATIO ** np.arange(1, count + 1)
    if side > 0:
        return np.flip(stepped(mesh.edges[cell], steps)), list(reversed(inward))
    return stepped(mesh.edges[cell + 1], -steps), inward
