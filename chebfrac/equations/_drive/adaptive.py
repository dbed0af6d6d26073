"""Solving all at once on ever finer meshes, with the residual at the check points as indicator."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import log

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete.grading import End, Grading, coarsest
from chebfrac._discrete.landmarks import Landmarks
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.refinement import LOWEST_DEGREE
from chebfrac._errors import ChebfracError
from chebfrac.equations._drive.all_at_once import solve_on
from chebfrac.equations._drive.first_guess import first_guess
from chebfrac.equations._drive.kinks import Edges, followed
from chebfrac.equations._model import Approximation, Model, Progress

MAX_COEFFICIENTS = 3000  # of all unknowns together: dense matrices of about 1 GB in all
_ROUNDS = 40  # halving reaches a layer of width 1e-12 in this many
_FAILURES = 3  # meshes in a row on which Newton's method may fail
_NEAR_ENOUGH = 4  # times the target, which has a margin; the last rounds are the dearest
_SETTLED = 1e-3  # of the cells beside it: a kink that moves by less lets them be refined
# An error that falls more slowly than this power of the width, in a cell below this share of the
# domain, is that of a jump: no mesh within the limit would gain a digit.
_NO_POWER, _DEEP = 0.01, 1e-15
_LEAST_JUMP = 1e-8  # the power of a smaller error may be that of rounding

# Takes a mesh, an earlier solution and the target; gives the solution, and each cell's error.
OnMesh = Callable[[Model, Mesh, Approximation | None, float], tuple[Approximation, Floats]]


def solve_at_once(model: Model, count: int, target: float, progress: Progress) -> Approximation:
    """The solution with up to `count` points a cell, each with a relative error below `target`."""
    found = adapted(model, count, target, progress)
    if found.trouble and found.kinks:  # they did not settle, so bisection must close in on them
        plain = adapted(replace(model, switches=False), count, target, progress)
        return plain if plain.defect <= found.defect or not plain.trouble else found
    return found


def adapted(
    model: Model, count: int, target: float, progress: Progress, solve_on: OnMesh = solve_on
) -> Approximation:
    """What `solve_on` gives on the first mesh on which its errors are below `target`."""
    mesh, failures, full = _first_mesh(model, count), 0, False
    curve: Approximation | None = None
    start = None if model.guess else first_guess(model)
    grading = Grading(count - 1, model.smallest_width, partial(_affordable, model))
    kinks, near_enough = Edges(), _NEAR_ENOUGH * target
    for _ in range(_ROUNDS):
        found, errors = solve_on(model, mesh, curve or start, near_enough)
        found = found._replace(kinks=kinks.places.tolist())
        if found.trouble and start is not None and curve is None:
            start = None  # the first guess may have misled
            continue
        if found.trouble:
            mesh, failures = mesh.split(mesh.widths > mesh.widths.max() / 4), failures + 1
            if failures == _FAILURES or not _affordable(model, mesh):
                return found
            continue
        curve, failures = found, 0
        mesh, kinks = followed(model, curve, kinks)
        if kinks.shift == np.inf:
            mesh, grading.seen = _first_mesh(_with_breaks(model, kinks.places), count), {}
            continue
        placed = kinks.shift <= near_enough * model.length
        if placed and curve.defect <= near_enough:
            return curve
        done = log(np.clip(curve.defect, target, 1)) / log(target)
        progress(model.domain[0] + model.length * done)
        moving = kinks.shift > _SETTLED * _beside(mesh, kinks.places)
        if not placed and (moving or curve.defect <= near_enough):
            continue  # what error there is comes from the kinks' places, not from the cells

        ends = grading.ends(mesh, np.union1d(model.landmarks.breaks, kinks.places), errors, target)
        if jump := next((end for end in ends if _is_jump(model, end)), None):
            return curve._replace(defect=np.inf, trouble=_jump_at(model, jump.point))
        finer, aim = (None, 0.0) if full else grading.finer(mesh, errors, ends, target)
        if finer is None:
            break
        kinks = Edges(kinks.places)
        mesh, full = finer, aim > near_enough  # one mesh for a looser aim is the last
    if curve is None or found.trouble:
        return found
    place = curve.mesh.edges[errors.argmax()].real
    return curve._replace(
        trouble=f"the solution is too singular or too fine near t = {place:.6g} to be resolved "
        f"within the limit of {MAX_COEFFICIENTS} coefficients; try a larger tol"
    )


def _with_breaks(model: Model, kinks: Floats) -> Model:
    breaks, features = model.landmarks
    return replace(model, landmarks=Landmarks(np.union1d(breaks, kinks), features))


def _beside(mesh: Mesh, kinks: Floats) -> float:
    """The width of the narrowest cell that touches a kink."""
    edges = mesh.edges.searchsorted(kinks)
    return float(mesh.widths[np.append(edges - 1, edges)].min(initial=np.inf))


def _is_jump(model: Model, end: End) -> bool:
    deep = end.width < _DEEP * model.length
    return end.power is not None and end.power < _NO_POWER and deep and end.error > _LEAST_JUMP


def _jump_at(model: Model, point: float) -> str:
    trouble = f"the solution is unbounded or jumps at t = {point:.6g}"
    if model.relaxed and point in model.domain:
        return f"{trouble}; where the orders on the two sides differ, an end may take no condition"
    return trouble


def _first_mesh(model: Model, count: int) -> Mesh:
    mesh = coarsest(model.landmarks, LOWEST_DEGREE)
    if not _affordable(model, mesh):
        raise ChebfracError(
            f"the problem needs more than {MAX_COEFFICIENTS} coefficients, the limit for solving "
            "all at once; it has too many unknowns, breakpoints or oscillations"
        )
    half_of_the_room = MAX_COEFFICIENTS // (2 * len(mesh) * _functions(model))
    return Mesh.of(mesh.edges, max(min(count, half_of_the_room) - 1, LOWEST_DEGREE))


def _functions(model: Model) -> int:
    return len(model.highest) - len(model.parameters)


def _affordable(model: Model, mesh: Mesh) -> bool:
    return _functions(model) * int((mesh.degrees + 1).sum()) <= MAX_COEFFICIENTS
