"""The error estimate, and the retries that bring it down to the tolerance.

A solver keeps the residual of each cell below a *target*. That does not say how the cells' errors
grow, so the problem is solved again on the same mesh, at other points and with higher degrees. The
second solution is returned. The estimate is twice its distance from the first, plus what its own
residual implies. The retries rest on the model

    estimate = amplification * target + rounding,

in which neither the amplification nor the rounding is known beforehand:

- A retry assumes that the first part is the larger, and lowers the target in proportion.
- The rounding is at least the sum of the cells' own, so a solution within that sum is not retried.
- If a retry lowers the estimate by far less than the target, the second part was the larger after
  all, and no further retry will gain much.

Three levels follow from the user's `tol`. The *target* is for one cell. The *goal* is the estimate
at which the retries stop: `tol`, or the rounding if that is more. The *allowance* is the largest
estimate that still counts as converged.
"""

from dataclasses import replace
from functools import partial
from math import ceil, log10
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._discrete import messages
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.trials import best_trial
from chebfrac._discrete.verdict import Status
from chebfrac.equations._check.rests import PUSH, pushes
from chebfrac.equations._check.second_march import march_again
from chebfrac.equations._drive.adaptive import solve_at_once
from chebfrac.equations._drive.all_at_once import solve_on
from chebfrac.equations._drive.marching import march
from chebfrac.equations._drive.watch import MAX_STEPS, WINDOW
from chebfrac.equations._model import NEAR_ROUNDING, Approximation, Model, Progress

# Points a cell in the first solution. With more, the memory integrals would need adaptive
# quadrature for more pairs of cells, which is slow.
_FEWEST_POINTS, _MOST_POINTS = 8, 24
EXTRA_POINTS = 4  # in the second solution, and in each retry: about two more digits
CELL_SHARE = 1 / 20  # of the tolerance, for the first target: it allows an amplification of 20
_RETRIES = 3  # each may gain six digits, so three span all that floats have
_RETRY_MARGIN = 10  # a retry aims this far below its goal, as the amplification is only estimated
_MOST_TIGHTENING = 1e-6  # of the target in one retry; the model is not trusted any further
_MOST_MORE_WORK = 10  # for a retry; one that needs more is chasing the noise of the equation
_NARROW_MISS = 10  # times the allowance: about the spread of an estimate that is all noise
_LONG_RUN = 1000  # cells; a solution with more is not repeated for a higher target
FINEST_TOLERANCE = 4 * EPS  # a smaller one is judged as this, which is all that rounding allows
_ROUNDING_ALLOWANCE = 100  # a tolerance below `NEAR_ROUNDING` is met to within this factor


class _Effort(NamedTuple):
    """How hard a solver is to try."""

    points: int  # a cell
    target: float  # for a cell's relative error
    sizes: Floats  # of the unknowns, to which that error is relative
    budget: float  # of steps, for one march


class _Estimated(NamedTuple):
    """A solution with its errors."""

    curve: Approximation
    errors: Floats  # absolute, for each unknown that is not hidden
    effort: _Effort  # that it took, with the sizes that it found and the budget for a retry
    goal: float  # the tolerance as an absolute error, or the cells' rounding if that is more
    failed: bool  # whether it has a fault that a lower target would not mend
    is_final: bool

    @property
    def error(self) -> float:
        return float(self.errors.max())


def points_for(tol: float) -> int:
    """The number of points a cell that reaches a tolerance with the least work."""
    return min(max(ceil(-2 * log10(tol)), _FEWEST_POINTS), _MOST_POINTS)


def allowance(tol: float) -> float:
    """The relative error that still counts as converged."""
    tol = max(tol, FINEST_TOLERANCE)
    return max(tol, min(_ROUNDING_ALLOWANCE * tol, NEAR_ROUNDING))


def best_solution(model: Model, tol: float, progress: Progress) -> tuple[Approximation, Floats]:
    """The solution, and the absolute error of each unknown that is not hidden."""
    effort = _Effort(points_for(tol), max(tol * CELL_SHARE, EPS), model.stated_sizes, MAX_STEPS)
    first = _estimated(model, tol, *_solved(model, effort, progress))
    if _may_loosen_slopes(model, first.curve):
        return best_solution(replace(model, loose_slopes=True), tol, progress)
    retried = partial(_retried, model, tol, progress)
    best = best_trial(first, retried, _RETRIES, lambda trial: trial.error)
    curve, errors, effort, *_ = _looser(model, tol, progress, best) or best
    if model.marches and curve.covers(model) and np.isfinite(errors).all():
        errors = np.maximum(errors, _grown_from_rests(model, curve, effort.sizes))
    return curve, errors


def _may_loosen_slopes(model: Model, curve: Approximation) -> bool:
    """Whether what was taken for a jump at an end may be only an unbounded slope, as of sqrt(t).

    An error in y' normally tilts y across the whole domain, and so counts in full. An unbounded y'
    keeps such an error however the mesh is graded. But if only values of y are given, y' at the end
    is free: the condition at the other end sets the tilt right, and the error does no harm.
    """
    if model.marches or model.loose_slopes or model.relations or max(model.highest) < 2:
        return False
    too_steep = curve.trouble is not None and curve.trouble.status is Status.TOO_STEEP
    at_an_end = curve.mesh.widths.argmin() in (0, len(curve.mesh) - 1)
    return too_steep and at_an_end and not any(c.derivative for c in model.conditions)


def _solved(model: Model, effort: _Effort, progress: Progress) -> tuple[Approximation, _Effort]:
    """The first of the two solutions, and the effort with what has been learnt."""
    points, target, sizes, budget = effort
    if not model.marches:
        return solve_at_once(model, points, target, progress), effort
    curve, sizes = march(model, points, sizes, target, progress, budget)
    return curve, _Effort(points, target, sizes, min(budget, WINDOW + _MOST_MORE_WORK * curve.work))


def _estimated(model: Model, tol: float, first: Approximation, effort: _Effort) -> _Estimated:
    """The second solution, with the errors that its distance from the `first` implies."""
    if model.marches:
        second = march_again(model, first, effort.points + EXTRA_POINTS, effort.sizes)
    else:
        second = _at_once_again(model, first)
    curve, errors = _compared(model, first, second)
    size = curve.sizes[model.shown].max()
    own = max(curve.rounding, EPS) * len(curve.mesh)
    # The estimate holds twice the rounding of both solutions. No retry could halve one that is
    # within twice that again, so none is tried if the estimate is allowed as it stands.
    of_both = 2 * (own + first.rounding * len(curve.mesh))
    goal = size * max(tol, own, min(2 * of_both, allowance(tol)))
    # Narrower cells can follow a growing mode. They are of no use if it grows from mere rounding
    # to more than is allowed.
    mendable = curve.covers(model) and 0 < curve.growth[0] <= size * allowance(tol)
    failed = curve.trouble is not None and not mendable
    return _Estimated(curve, errors, effort, goal, failed, failed or errors.max() <= goal)


def _retried(model: Model, tol: float, progress: Progress, before: _Estimated) -> _Estimated | None:
    """The solution for a lower target; None if that fails."""
    factor = max(before.goal / before.error / _RETRY_MARGIN, _MOST_TIGHTENING)
    points, target, sizes, budget = before.effort
    effort = _Effort(min(points + EXTRA_POINTS, _MOST_POINTS), factor * target, sizes, budget)
    first, effort = _solved(model, effort, progress)
    if not first.covers(model) or (after := _estimated(model, tol, first, effort)).failed:
        return None
    allowed = after.curve.sizes[model.shown].max() * allowance(tol)
    if before.error > allowed and not after.error < before.error / 2:
        # Both estimates are samples of amplified rounding, and the smaller may be luck.
        return before._replace(errors=np.fmax(before.errors, after.errors), is_final=True)
    # The square root lies halfway, in digits, between a gain of the whole factor and no gain.
    is_rounding = after.error > before.error * np.sqrt(factor)
    return after._replace(is_final=True) if is_rounding and after.error <= allowed else after


def _looser(model: Model, tol: float, progress: Progress, best: _Estimated) -> _Estimated | None:
    """The solution for a higher target, if it passes where the `best` narrowly fails.

    A low target may take the cells to where the equation cancels, as ``(y - y0)**(1 / 6)`` does
    next to the start. Wider cells step over that noise. A long run misses for another reason, as
    its rounding adds up, so it is not repeated.
    """
    allowed = best.curve.sizes[model.shown].max() * allowance(tol)
    narrow_miss = allowed < best.error < _NARROW_MISS * allowed
    if best.failed or allowance(tol) == tol or not narrow_miss or len(best.curve.mesh) > _LONG_RUN:
        return None
    effort = best.effort._replace(points=points_for(tol), target=allowance(tol) * CELL_SHARE)
    found = _estimated(model, tol, *_solved(model, effort, progress))
    return found if not found.failed and found.error <= allowed else None


def _at_once_again(model: Model, curve: Approximation) -> Approximation | None:
    if curve.defect == np.inf:
        return None
    mesh = Mesh(curve.mesh.edges, curve.mesh.degrees + EXTRA_POINTS)
    richer = solve_on(model, mesh, curve, np.inf)[0]
    return None if richer.trouble else richer


def _compared(
    model: Model, first: Approximation, second: Approximation | None
) -> tuple[Approximation, Floats]:
    """The second solution unless it failed, and the error of each unknown that is not hidden."""
    shown = model.shown
    if second is None or first.defect == np.inf or second.trouble:
        fault = second.trouble if second else messages.SECOND_SOLUTION_FAILED
        return first._replace(trouble=first.trouble or fault), np.full(
            len(first.series[shown]), np.inf
        )
    # The two solutions may share their rounding: a few units a cell, added up as a random walk.
    rounding = 8 * EPS * np.sqrt(len(second.mesh)) + model.noise
    errors = 2 * _changes(model, first, second) + (second.defect + rounding) * second.sizes[shown]
    # A relative error of a parameter counts as one of the unknowns.
    if numbers := list(model.parameters):
        moves = np.abs([first.series[k][0, 0, 0] - second.series[k][0, 0, 0] for k in numbers])
        sizes = model.pooled(np.maximum(second.sizes, model.stated_sizes))[numbers]
        errors = np.maximum(errors, 2 * (moves / sizes).max() * second.sizes[shown].max())
    (growth, onset), trouble = second.growth, first.trouble
    if growth > max(errors.max(), NEAR_ROUNDING * second.sizes[shown].max()):
        trouble = trouble or messages.UNSTABLE.given(place=model.place(onset))
    # What the cells leave unresolved may be such a mode, and then grows as the rounding does.
    errors = errors + growth * max(second.defect / EPS, 1)
    return second._replace(trouble=trouble, kinks=first.kinks), errors


def _grown_from_rests(model: Model, curve: Approximation, sizes: Floats) -> Floats | float:
    """For each unknown, the error that comes of one rounding in each cell where one rests."""
    drifts = pushes(curve)
    pushed = march_again(model, curve, curve.mesh.size, sizes, drifts) if drifts.any() else None
    return 0.0 if pushed is None else _changes(model, curve, pushed) / PUSH


def _changes(model: Model, first: Approximation, second: Approximation) -> Floats:
    """A bound on the difference of each unknown that is not hidden; `first` may be shorter."""
    changes = []
    for coarse, fine in zip(first.series[model.shown], second.series[model.shown], strict=True):
        difference = fine[0].copy()
        difference[:, : coarse.shape[-1]] -= coarse[0]
        changes.append(np.abs(difference).sum(axis=1).max())
    return np.array(changes)
