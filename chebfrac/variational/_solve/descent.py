"""Newton's steps for J under the constraints.

With the constraints' gradients A and that of J, g, the multipliers are the least-squares solution
of ``A.T @ m = g``. The step solves ``H y = -(g - A.T @ m)`` in the null space of A, where H is the
Hessian of ``J - m * constraints``. The constraints are restored before J is compared. Four things
change that step:

- Where a step has kept little of the fall that it promised, H is damped (Levenberg and Marquardt).
- Where two steps in a row would leave the domain of L, `_barriers` finds one that does not.
- Where H is not positive, the step follows its eigenvectors downhill.
- Where J is flat, its slope and curvature are errors of rounding and of the rule, and following
  them leads anywhere. So a flat or downward direction is taken only if a denser rule agrees on it.
"""

from typing import NamedTuple

import numpy as np
import scipy

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._discrete.newton import NOISY_GAIN, ROUNDING, Iterate, Step, newton
from chebfrac.variational._functional import amplitudes
from chebfrac.variational._solve.barriers import lower_inside
from chebfrac.variational._solve.hessian import VANISHED, Hessian, factorised
from chebfrac.variational._solve.objective import Objective
from chebfrac.variational._solve.walks import lowest_along

_REAL_SLOPE = 8  # times its estimated error, above which a slope is believed
_SAME_HESSIAN = 1e-4  # with second partials this close, the old factors still gain four digits
_LEAST_CURVATURE = 1e-4  # for the largest, that a step across an indefinite Hessian assumes
_POOR_GAIN, _GOOD_GAIN = 0.1, 0.35  # for the slope of a step; on a quadratic the gain is 1/2
_FIRST_DAMPING, _LEAST_DAMPING = 1e-2, 1e-4  # of the mean curvature; less makes no difference
_EIGENVECTOR_WORK = 8  # times the cube of their length


class Curvature(NamedTuple):
    """A Hessian, with what it was made from; it serves for as long as that stays the same."""

    hessian: Hessian
    second: Floats  # the second partials of ``L - multipliers * g`` along the curve
    final: Floats  # those of the terminal cost
    damping: float
    is_first: bool  # whether no other has come before it


class Move(NamedTuple):
    """One of Newton's steps, and what was learned of J in finding it."""

    step: Step
    change: Floats  # the step without the part that restores the constraints
    multipliers: Floats
    curvature: Curvature
    blocked: bool  # whether the full step would leave the domain of L
    limited_in_vain: bool  # whether `lower_inside` has failed on this mesh, and is not tried again


def descended(
    objective: Objective, start: Floats, heights: Floats, tolerance: float, last: Move | None
) -> tuple[Iterate, Move | None]:
    """Where the steps from `start` end, and the last move. `heights` are the first sizes of x."""

    def step_from(point: Floats) -> Step | None:
        nonlocal last
        move = _move(objective, point, heights, last)
        last = move or last
        return move and move.step

    return newton(start, step_from, tolerance=tolerance), last


def undamped(objective: Objective, c: Floats, move: Move) -> Curvature:
    """The curvature of J itself at c, as damping would hide its flat directions."""
    if not move.curvature.damping:
        return move.curvature
    return _curvature(objective, c, objective.jacobian(c), move.multipliers, 0.0, move.curvature)


def _move(objective: Objective, point: Floats, heights: Floats, last: Move | None) -> Move | None:
    """The step from a point; None if J or a gradient is not finite there."""
    c = objective.restored(point)
    if c is None:
        return None
    value, size = objective.value(c)
    if value == np.inf:
        return None
    gradient, rows = objective.gradient(c), objective.jacobian(c)
    if not (np.isfinite(gradient).all() and np.isfinite(rows).all()):
        return None
    multipliers = _multipliers(rows / objective.norms, gradient / objective.norms)
    here, damping = objective.discrete.at(c), _damping(last, value)
    curvature = _curvature(objective, c, rows, multipliers, damping, last and last.curvature)

    hessian = curvature.hessian
    downhill = -hessian.tangent((gradient - multipliers @ rows) / hessian.scale)
    idle = _idle(objective, c, multipliers, hessian, downhill)
    downhill -= idle.T @ (idle @ downhill)
    if hessian.factors is None:
        change, slope = _across_saddle(objective, c, value, hessian, downhill)
    else:
        y = hessian.tangent(scipy.linalg.cho_solve(hessian.factors, downhill))
        y -= idle.T @ (idle @ y)
        change, slope = objective.change(y / hessian.scale), -float(downhill @ y)

    def merit(trial: Floats) -> float:
        return np.inf if objective.past_pole(here, trial) else objective.value(trial)[0]

    # A damped or blocked step is short without being near the minimum, and must not be the last.
    blocked = not objective.discrete.is_defined(c + change)
    in_vain = last is not None and last.limited_in_vain
    if blocked and last and last.blocked and not in_vain:
        inside = lower_inside(objective, c, _factors(objective, multipliers), rows, curvature.final)
        in_vain = inside is None
        if inside is not None:
            change, slope = inside - c, merit(inside) - value
    length = np.inf if damping or blocked else _length(objective, c, change, heights)
    step = Step(c + change - point, length, merit, value, slope, ROUNDING * size)
    return Move(step, change, multipliers, curvature, blocked, in_vain)


def _multipliers(rows: Floats, gradient: Floats) -> Floats:
    """The combination of the rows that is nearest to the gradient."""
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1
    units = rows / lengths[:, None]
    return np.asarray(np.linalg.lstsq(units @ units.T, units @ gradient)[0] / lengths)


def _factors(objective: Objective, multipliers: Floats) -> Floats:
    """Those of L and of each integral constraint in ``L - multipliers * g``."""
    return np.append(1, -multipliers[: len(objective.problem.constraints)])


def _damping(last: Move | None, value: float) -> float:
    """Levenberg and Marquardt's rule, from the share of its promised fall that a step kept."""
    if last is None or last.blocked:  # a barrier shortens the steps by itself
        return 0.0
    step, damping = last.step, last.curvature.damping
    kept = (step.value - value + NOISY_GAIN * step.noise) / abs(step.slope or np.nan)
    if kept < _POOR_GAIN:
        return min(max(10 * damping, _FIRST_DAMPING), 1)
    if kept < _GOOD_GAIN:
        return damping
    return damping / 10 if damping > _LEAST_DAMPING else 0.0


def _curvature(
    objective: Objective,
    c: Floats,
    rows: Floats,
    multipliers: Floats,
    damping: float,
    last: Curvature | None,
) -> Curvature:
    """The curvature at c, which is the `last` one if the problem is as good as quadratic."""
    discrete = objective.discrete
    problem = objective.problem
    factors = _factors(objective, multipliers)
    second = np.tensordot(factors, discrete.at(c).second, 1)
    final = problem.cost_hessian(discrete.T, discrete.state(c))
    if (
        last is not None
        and not problem.constraints
        and damping == last.damping
        and np.allclose(second, last.second, _SAME_HESSIAN, 0)
        and np.allclose(final, last.final, _SAME_HESSIAN, 0)
    ):
        return last
    # Where L grows only linearly, as arc length does, Newton's step is far too long at some points,
    # and shortening it everywhere makes no headway. So each partial gets a share of its own mean.
    damped = second.copy()
    diagonal = np.einsum("sisip->sip", damped)  # a view
    diagonal += damping * np.average(np.abs(diagonal), 2, discrete.rule.weights, keepdims=True)
    matrix = objective.hessian(damped, final)
    sizes = np.tensordot(np.abs(factors), np.abs(discrete.at(c).second), 1)
    terms = np.maximum(objective.curvature_terms(sizes), np.abs(matrix.diagonal()))
    hessian = factorised(matrix, terms, rows, objective.norms)
    if len(hessian.soft):
        discrete.work.spend(_EIGENVECTOR_WORK * len(terms) ** 3)
    return Curvature(hessian, second, final, damping, last is None)


def _idle(
    objective: Objective, c: Floats, multipliers: Floats, hessian: Hessian, downhill: Floats
) -> Floats:
    """The soft directions along which the slope is no more than its error."""
    soft, scale = hessian.soft, hessian.scale
    if not len(soft):
        return soft
    change, terms = objective.gradient_errors(c, _factors(objective, multipliers))
    errors = np.abs(soft @ (change / scale)) + EPS * np.abs(soft) @ (terms / scale)
    return np.asarray(soft[np.abs(soft @ downhill) <= _REAL_SLOPE * errors])


def _across_saddle(
    objective: Objective, c: Floats, value: float, hessian: Hessian, downhill: Floats
) -> tuple[Floats, float]:
    """The better of Newton's step with the curvatures made positive and a walk, with its slope."""
    curvatures, vectors = scipy.linalg.eigh(hessian.matrix)
    assumed = np.maximum(np.abs(curvatures), _LEAST_CURVATURE * np.abs(curvatures).max())
    y = hessian.tangent(vectors @ (downhill @ vectors / assumed))
    change = objective.change(y / hessian.scale)
    lower = lowest_along(objective, c, [objective.change(vectors[:, 0] / hessian.scale), change])
    if lower is None:
        return change, -float(downhill @ y)
    return lower - c, objective.value(lower)[0] - value


def _length(objective: Objective, c: Floats, change: Floats, first_heights: Floats) -> float:
    """The size of a change, in the mean over the arguments and at T, for that of the curve."""
    discrete, weights = objective.discrete, objective.discrete.rule.weights
    own, moved, least = discrete.at(c).arguments, discrete.changes(change), VANISHED * first_heights
    heights = np.maximum(amplitudes(own[0]), least)
    sizes = np.maximum(amplitudes(np.sqrt(own**2 @ weights).T), least * np.sqrt(weights.sum()))
    mean = np.sqrt(moved**2 @ weights).max(axis=0) / sizes
    return float(np.fmax.reduce([*mean, *np.abs(discrete.state(change)) / heights], initial=0))
