"""Solving all at once on ever finer meshes, with the residual at the check points as indicator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import log
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete import messages
from chebfrac._discrete.grading import End, Grading, coarsest, ends_of
from chebfrac._discrete.landmarks import Landmarks
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.refinement import LOWEST_DEGREE
from chebfrac._discrete.trials import best_trial
from chebfrac._errors import ChebfracError
from chebfrac.equations._drive.all_at_once import solve_on
from chebfrac.equations._drive.first_guess import first_guess
from chebfrac.equations._drive.kinks import Edges, followed
from chebfrac.equations._model import Approximation, Model, Progress

MAX_COEFFICIENTS = 3000  # of all unknowns together: dense matrices of about 1 GB in all
_MOST_REFINEMENTS = 40  # halving reaches a layer of width 1e-12 in this many
_NEWTON_TRIES = 3  # meshes in a row on which Newton's method may fail
_NEAR_ENOUGH = 4  # times the target, which has a margin; the last rounds are the dearest
_SETTLED = 1e-3  # of the cells beside a kink: they are refined only once it moves by less
# The solution jumps if a cell is under 1e-15 of the domain, and its error still falls more slowly
# than width**0.01. No mesh within the limit would then gain a digit.
_NO_POWER, _DEEP = 0.01, 1e-15
_LEAST_JUMP = 1e-8  # the power of a smaller error may be that of rounding

# Takes a mesh, an earlier solution and the target; gives the solution, and each cell's error.
OnMesh = Callable[[Model, Mesh, Approximation | None, float], tuple[Approximation, Floats]]


class _Plan(NamedTuple):
    """A mesh to solve on, with what the meshes before it have shown."""

    mesh: Mesh
    kinks: Edges = Edges()
    ends: Sequence[End] = ()
    is_largest: bool = False  # whether the limit on coefficients leaves room for no further one


class _Round(NamedTuple):
    """The solution for a plan."""

    plan: _Plan
    curve: Approximation
    errors: Floats  # of each cell
    stretched: Mesh  # the curve's mesh, with edges where the `kinks` are expected next
    kinks: Edges
    is_final: bool


def solve_at_once(model: Model, count: int, target: float, progress: Progress) -> Approximation:
    """The solution with up to `count` points a cell, each with a relative error below `target`."""
    found = Refinement(model, count, target, progress).solution()
    if found.trouble and found.kinks:  # they did not settle, so bisection must close in on them
        plain = Refinement(replace(model, switches=False), count, target, progress).solution()
        return plain if plain.defect <= found.defect or not plain.trouble else found
    return found


@dataclass(frozen=True)
class Refinement:
    """The search for a mesh on which the errors that `solve_on` gives are below the `target`."""

    model: Model
    count: int  # the most points that a cell may have
    target: float
    progress: Progress
    solve_on: OnMesh = solve_on

    def solution(self) -> Approximation:
        """That on the first such mesh, or else on the last that was tried."""
        model, plan = self.model, _Plan(_first_mesh(self.model, self.count))
        start = None if model.guess else first_guess(model)
        first = self._solved(plan, start, tries=1 if start else _NEWTON_TRIES)
        if start and first.curve.trouble:  # the first guess may have misled
            first = self._solved(plan, None)
        last = best_trial(first, self._finer, _MOST_REFINEMENTS)
        if last.is_final:
            return last.curve
        t = last.curve.mesh.edges[last.errors.argmax()].real
        return last.curve._replace(trouble=messages.TOO_FINE.given(t=t, limit=MAX_COEFFICIENTS))

    def _solved(
        self, plan: _Plan, earlier: Approximation | None, tries: int = _NEWTON_TRIES
    ) -> _Round:
        """The round for a plan. Where Newton's method fails, the widest cells are halved."""
        model, mesh, near_enough = self.model, plan.mesh, _NEAR_ENOUGH * self.target
        for _ in range(tries):
            curve, errors = self.solve_on(model, mesh, earlier, near_enough)
            if not (curve.trouble and _affordable(model, mesh := mesh.with_widest_split())):
                break
        curve = curve._replace(kinks=plan.kinks.places.tolist())
        if curve.trouble:
            return _Round(plan, curve, errors, mesh, plan.kinks, True)
        done = log(np.clip(curve.defect, self.target, 1)) / log(self.target)
        self.progress(model.domain[0] + model.length * done)
        stretched, kinks = followed(model, curve, plan.kinks)
        passes = max(curve.defect, kinks.shift / model.length) <= near_enough
        return _Round(plan, curve, errors, stretched, kinks, passes)

    def _finer(self, last: _Round) -> _Round | None:
        """The next round: on a new mesh for other kinks, on the same for moved ones, or finer."""
        model, (plan, curve, errors, mesh, kinks, _) = self.model, last
        breaks = np.union1d(model.landmarks.breaks, kinks.places)
        if kinks.shift == np.inf:
            marks = Landmarks(breaks, model.landmarks.features)
            mesh = _first_mesh(replace(model, landmarks=marks), self.count)
            return self._solved(_Plan(mesh, kinks, (), plan.is_largest), curve)
        near_enough = _NEAR_ENOUGH * self.target
        moving = kinks.shift > max(
            _SETTLED * _beside(mesh, kinks.places), near_enough * model.length
        )
        if moving or curve.defect <= near_enough:  # the error comes from the places of the kinks
            return self._solved(plan._replace(mesh=mesh, kinks=kinks), curve)

        ends = ends_of(mesh, breaks, errors, self.target, plan.ends)
        if jumps := [end.point for end in ends if _is_jump(model, end)]:
            remark = messages.SPARE_CONDITION if model.relaxed and jumps[0] in model.domain else ""
            trouble = messages.JUMPS.given(t=jumps[0]).adding(remark)
            return last._replace(
                curve=curve._replace(defect=np.inf, trouble=trouble), is_final=True
            )
        grading = Grading(self.count - 1, model.smallest_width, partial(_affordable, model))
        finer, aim = (
            (None, 0.0) if plan.is_largest else grading.finer(mesh, errors, ends, self.target)
        )
        if finer is None:
            return None
        return self._solved(
            _Plan(finer, Edges(kinks.places), [*plan.ends, *ends], aim > near_enough), curve
        )


def _beside(mesh: Mesh, kinks: Floats) -> float:
    """The width of the narrowest cell that touches a kink."""
    edges = mesh.edges.searchsorted(kinks)
    return float(mesh.widths[np.append(edges - 1, edges)].min(initial=np.inf))


def _is_jump(model: Model, end: End) -> bool:
    deep = end.width < _DEEP * model.length
    return end.power is not None and end.power < _NO_POWER and deep and end.error > _LEAST_JUMP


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
    return _functions(model) * mesh.terms <= MAX_COEFFICIENTS
