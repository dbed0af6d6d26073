"""A curve to start from: one that meets the constraints, and on which J is finite.

L may be defined only for some curves, as ``x log x`` is. A start that has left that domain is
pulled back toward a plain curve. If meeting the constraints at once would leave it, their values
are approached in stages, along minimisers, which keep away from its edge.
"""

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete import messages
from chebfrac.variational._solve.discretised import Discretised
from chebfrac.variational._solve.failures import Unsolvable
from chebfrac.variational._solve.minimise import minimise
from chebfrac.variational._solve.objective import Objective
from chebfrac.variational._solve.walks import smooth_changes, with_final_values

_BUMPS = (0.1, -0.1, 1.0, -1.0)  # added to a start that will not do, for its size
_PULLS = (0.0, 1e-6, 1e-4, 1e-2, 0.1, 0.5)  # the shares of the way to a plain curve
_STAGES, _SHORTEST_STAGE = 40, 1e-3  # that are tried, and the least share of the remaining way
_STAGE_TOLERANCE = 1e-2  # a stage only has to keep away from the edge


def first_curve(discrete: Discretised, guess: Floats | None) -> Floats:
    """The guess or else a polynomial, made to meet the ends and the constraints."""
    problem, plain = discrete.problem, with_ends(discrete, guess)
    objective = Objective(discrete, plain)
    if guess is not None and not discrete.is_defined(plain):
        plain = pulled_inside(discrete, plain, with_ends(discrete, None))
        objective = Objective(discrete, plain)
    if not problem.constraints:
        discrete.value(plain)  # lets an error in the user's own functions through
    # The plainest curve is often an extremal of a constraint, from which no step can meet it.
    if (guess is not None or not problem.constraints) and _usable(objective, plain):
        return plain
    if guess is not None and (staged := _in_stages(discrete, plain)) is not None:
        return staged
    changes = list(smooth_changes(discrete))
    bump = sum(next(c for c in changes if c[i].any()) for i in range(problem.components))
    size = np.abs(discrete.changes(plain)[0]).max() or 1.0
    trials = [plain + share * size * bump for share in _BUMPS]
    if usable := [trial for trial in trials if _usable(objective, trial)]:
        best = min(usable, key=lambda trial: objective.value(trial)[0])
        return np.asarray(objective.restored(best))
    defined = next((c for c in (plain, *trials) if discrete.is_defined(c)), None)
    if defined is None or not problem.constraints:
        raise Unsolvable(messages.J_NOT_FINITE)
    if guess is None and (staged := _in_stages(discrete, defined)) is not None:
        return staged
    raise Unsolvable(messages.NO_CURVE)


def with_ends(discrete: Discretised, guess: Floats | None) -> Floats:
    """The guess or else a constant, changed to have the given end values."""
    problem = discrete.problem
    if guess is None:
        c: Floats = np.zeros((problem.components, discrete.final.shape[1]))
        c[:, -problem.n] = np.nan_to_num(problem.final[:, 0])
    else:
        c = guess.copy()
    given = ~np.isnan(problem.initial)
    c[:, -problem.n :][given] = problem.initial[given]
    return with_final_values(discrete, c, problem.final)


def pulled_inside(discrete: Discretised, c: Floats, plain: Floats) -> Floats:
    """The first curve toward `plain` that is in L's domain, and on the same side of any pole."""
    if not discrete.is_defined(plain):
        return c
    objective, there = Objective(discrete, plain), discrete.at(plain)
    for share in _PULLS:
        trial = c + share * (plain - c)
        if discrete.is_defined(trial) and not objective.past_pole(there, trial):
            return trial
    return plain


def _usable(objective: Objective, c: Floats) -> bool:
    return bool(objective.value(c)[0] < np.inf and np.isfinite(objective.gradient(c)).all())


def _in_stages(discrete: Discretised, c: Floats) -> Floats | None:
    """A curve that meets the integral constraints, reached from the values that they have on c."""
    wanted, share = discrete.problem.targets, 1.0
    if not (wanted.size and discrete.is_defined(c)):
        return None
    reached = discrete.at(c).values[1:] @ discrete.rule.weights
    for _ in range(_STAGES):
        targets = wanted + (1 - share) * (reached - wanted)
        try:
            c = minimise(discrete, c, _STAGE_TOLERANCE, test=False, targets=targets).c
        except Unsolvable:
            share /= 4
            if share < _SHORTEST_STAGE:
                break
            continue
        if share == 1:
            return c
        reached, share = targets, min(3 * share, 1)
    return None
