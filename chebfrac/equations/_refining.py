"""Choosing the mesh of a problem that is solved all at once.

The mesh is refined where the residual at the check points is too large: a cell at a break is
graded toward it, and any other gets a higher degree or, at the highest, is halved.
"""

from math import ceil, log
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, Indices
from chebfrac._discrete.mesh import Mesh
from chebfrac._errors import ChebfracError
from chebfrac.equations._all_at_once import solve_on
from chebfrac.equations._problem import Curve, Problem, Progress
from chebfrac.equations._sketch import sketch

MAX_COEFFICIENTS = 3000  # of all unknowns together: dense matrices of about 1.5 GB in all
_ROUNDS = 40  # halving reaches a layer of width 1e-12 in this many
_FAILURES = 3  # meshes in a row on which Newton's method may fail
# On cells that shrink by 4 toward a singular point, each degree divides the error by 3.
_RATIO, _GAIN_PER_DEGREE = 0.25, 3.0
_LOWEST_DEGREE = 3
_NEAR_ENOUGH = 4  # times the target, which has a margin; the last rounds are the dearest
_FIRST_DEPTH = 4  # graded cells to begin with; their errors then show the power at the break
# An error that falls more slowly than this power of the width, in a cell below this share of the
# domain, is that of a jump: no mesh within the limit would gain a digit.
_NO_POWER, _DEEP = 0.01, 1e-15
_LEAST_JUMP = 1e-8  # the power of a smaller error may be that of rounding


class _End(NamedTuple):
    """The cell on one side of a break."""

    point: float
    side: int
    width: float
    error: float


def solve_at_once(problem: Problem, count: int, target: float, progress: Progress) -> Curve:
    """The solution with up to `count` points a cell, each with a relative error below `target`."""
    mesh, failures, full = _first_mesh(problem, count), 0, False
    curve: Curve | None = None
    start = None if problem.guess else sketch(problem)
    seen: dict[tuple[float, int], _End] = {}
    for _ in range(_ROUNDS):
        found, errors = solve_on(problem, mesh, curve or start, _NEAR_ENOUGH * target)
        if found.trouble and start is not None and curve is None:
            start = None  # the sketch may have misled
            continue
        if found.trouble:
            mesh, failures = mesh.split(mesh.widths > mesh.widths.max() / 4), failures + 1
            if failures == _FAILURES or not _affordable(problem, mesh):
                return found
            continue
        curve, failures = found, 0
        if curve.defect <= _NEAR_ENOUGH * target:
            return curve
        progress(problem.domain[0] + problem.length * log(min(curve.defect, 1)) / log(target))

        ends = [end for end in _ends(problem, mesh, errors) if end.error > target]
        powers = [_power(end, seen.get(end[:2])) for end in ends]
        seen.update({end[:2]: end for end in ends})
        for end, power in zip(ends, powers, strict=True):
            deep = end.width < _DEEP * problem.length
            if power is not None and power < _NO_POWER and deep and end.error > _LEAST_JUMP:
                return curve._replace(defect=np.inf, trouble=_jump_at(problem, end.point))
        if full:
            break
        # Short of room, aim lower, once; and stop when that would gain less than a digit.
        for aim in np.geomspace(target, max(curve.defect / 10, target), 12):
            finer = _refined(
                problem, mesh, errors / aim, count, list(zip(ends, powers, strict=True))
            )
            if _affordable(problem, finer):
                break
        if not _affordable(problem, finer) or finer.degrees.sum() == mesh.degrees.sum():
            break
        mesh, full = finer, aim > _NEAR_ENOUGH * target
    if curve is None or found.trouble:
        return found
    place = curve.mesh.edges[errors.argmax()].real
    return curve._replace(
        trouble=f"the solution is too singular or too fine near t = {place:.6g} to be resolved "
        f"within the limit of {MAX_COEFFICIENTS} coefficients; try a larger tol"
    )


def _jump_at(problem: Problem, point: float) -> str:
    trouble = f"the solution is unbounded or jumps at t = {point:.6g}"
    if problem.relaxed and point in problem.domain:
        return f"{trouble}; where the orders on the two sides differ, an end may take no condition"
    return trouble


def _first_mesh(problem: Problem, count: int) -> Mesh:
    """A cell between neighbouring landmarks; two between breaks, so that no cell touches two."""
    breaks = problem.landmarks.breaks
    mesh = Mesh.of(np.union1d(*problem.landmarks), _LOWEST_DEGREE)
    mesh = mesh.split(np.isin(mesh.edges[:-1], breaks) & np.isin(mesh.edges[1:], breaks))
    if not _affordable(problem, mesh):
        raise ChebfracError(
            f"the problem needs more than {MAX_COEFFICIENTS} coefficients, the limit for solving "
            "all at once; it has too many unknowns, breakpoints or oscillations"
        )
    half_of_the_room = MAX_COEFFICIENTS // (2 * len(mesh) * len(problem.highest))
    return Mesh.of(mesh.edges, max(min(count, half_of_the_room) - 1, _LOWEST_DEGREE))


def _affordable(problem: Problem, mesh: Mesh) -> bool:
    return len(problem.highest) * int((mesh.degrees + 1).sum()) <= MAX_COEFFICIENTS


def _sides(problem: Problem, mesh: Mesh) -> Indices:
    """For each cell, 1 if it starts at a break, -1 if it stops at one, and else 0."""
    at_break = np.isin(mesh.edges, problem.landmarks.breaks).astype(np.intp)
    return np.asarray(at_break[:-1] - at_break[1:])


def _ends(problem: Problem, mesh: Mesh, errors: Floats) -> list[_End]:
    sides = _sides(problem, mesh)
    points = np.where(sides > 0, mesh.edges[:-1], mesh.edges[1:]).real
    return [_End(points[k], sides[k], mesh.widths[k], errors[k]) for k in np.flatnonzero(sides)]


def _power(end: _End, before: _End | None) -> float | None:
    """The power of the width with which the error at a break falls, once it has been graded."""
    if before is None or before.width == end.width:
        return None
    return max(log(before.error / end.error) / log(before.width / end.width), 0)


def _refined(
    problem: Problem, mesh: Mesh, excess: Floats, count: int, ends: list[tuple[_End, float | None]]
) -> Mesh:
    """The next mesh, from each cell's error as a multiple of what is allowed."""
    inner = (excess > 1) & (_sides(problem, mesh) == 0)
    wanted = np.where(inner, mesh.degrees + _degrees_for(excess) + 1, mesh.degrees)
    finer = Mesh(mesh.edges, np.minimum(wanted, count - 1))
    finer = finer.split(inner & (mesh.degrees == count - 1))
    for end, power in ends:
        edge = int(mesh.edges.searchsorted(end.point))
        over = float(excess[edge] if end.side > 0 else excess[edge - 1])
        if over > 1:
            finer = _graded(problem, finer, end, power, over, count)
    return finer


def _graded(
    problem: Problem, mesh: Mesh, end: _End, power: float | None, excess: float, count: int
) -> Mesh:
    """The mesh with as many more cells at an `end` as its `power` calls for."""
    # The depth at most triples, since a power measured in wide cells may be far off.
    depth = max(_FIRST_DEPTH, ceil(2 * log(end.width / problem.length, _RATIO)))
    if power is None:
        depth = _FIRST_DEPTH
    elif power:
        depth = min(depth, ceil(-log(excess, _RATIO) / power) + 1)
    depth = min(depth, int(log(problem.smallest_width / end.width, _RATIO)))
    if depth < 1:
        return mesh
    graded = mesh.graded(end.point, end.side, depth, _RATIO)
    # The new cells, from the outside in, need fewer and fewer digits.
    edge, levels = int(graded.edges.searchsorted(end.point)), np.arange(depth + 1)
    cells = edge + depth - levels if end.side > 0 else edge - 1 - depth + levels
    needed = _degrees_for(excess * _RATIO ** ((power or 0) * levels))
    degrees = graded.degrees.copy()
    degrees[cells] = np.clip(needed + 1, _LOWEST_DEGREE, count - 1)
    return Mesh(graded.edges, degrees)


def _degrees_for(excess: Floats) -> Indices:
    """How many more degrees remove an `excess`, on a graded cell."""
    return np.array(np.ceil(np.log(excess.clip(1, 1e30)) / log(_GAIN_PER_DEGREE)), np.intp)
