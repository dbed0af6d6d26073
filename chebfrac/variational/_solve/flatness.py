"""Whether a minimum determines x.

Along a direction in which J is nearly flat, every mesh leaves x where the last one did, so their
agreement proves nothing. The test is to push x that way and see whether descent brings it back.

If it does not, x is one of a family of minimisers, or J falls too slowly for rounding to show, and
then a far lower J may lie a long way off. These look alike whenever the flatness is a cancellation
in the curvature of L. So a family is accepted only if L has no curvature in the derivatives that
change: for a constant added to x between free ends, or an L that is a total derivative.
"""

import numpy as np

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._discrete import messages
from chebfrac.variational._functional import amplitudes
from chebfrac.variational._second_integration import integrated
from chebfrac.variational._solve.fixed_time import X_ALLOWANCE, Attempt, Search, sampled
from chebfrac.variational._solve.hessian import FLAT
from chebfrac.variational._solve.minimise import Minimum
from chebfrac.variational._solve.objective import Objective
from chebfrac.variational._solve.tails import finer_mesh, tails_of

# Of the size of x: far above its error, and short enough to follow a curved valley.
_TEST_PUSH = 1e-5
_STRIDE = 0.1  # of that size, over which J stays the same in a straight family
_STRIDE_TOLERANCE, _LEVEL_J = 1e-13, 1e-11  # the errors of a panel and of J there, for their terms
# A curvature of J may be all error of the mesh if it is under 0.01 of the size of its terms, and
# under 100 times the error that the tails of its direction's series imply.
_SOFT, _UNRESOLVED = 1e-2, 100
_SOFT_MESHES, _SOFTER = 4, 10  # for that direction, each of which must leave it that much softer
_BEFORE_T = 1e-3  # a change with less of its height on [a, T] is one of x beyond T
_LINGERING = 1e-10  # a last step above this share of x shows that Newton's method was slow
_RETURNS = 12  # descents, each of which must come closer
_NO_CLOSER = 0.9  # a descent that leaves this share of the distance has stopped coming closer


def softened(search: Search, minimum: Minimum) -> Minimum | None:
    """The minimum on a mesh that resolves its softest direction too, if that is then far softer.

    A mesh is coarse where x vanishes, and so overrates the cost of moving x there. If a potential
    has two wells and x sits in one, that hides the other, even if it is as deep or deeper.
    """
    # With a right derivative and T < b, the softest direction lies beyond T.
    if _firm(minimum) or search.problem.looks_beyond(minimum.discrete.T):
        return None
    found = None
    for _ in range(_SOFT_MESHES):
        if minimum.flat or not 0 < minimum.curvature < _SOFT:
            break
        tail = tails_of(minimum._replace(c=minimum.softest), search.tol).error
        if not minimum.curvature / _UNRESOLVED < tail < _SOFT:
            break
        discrete = minimum.discrete
        own, soft = (np.abs(discrete.changes(c)[0]).max() for c in (minimum.c, minimum.softest))
        pushed = minimum._replace(c=minimum.c + _STRIDE * own / soft * minimum.softest)
        finer = search.attempted(minimum, finer_mesh(pushed, tails_of(pushed, search.tol)))
        if finer is None:
            break
        fell = finer.value < minimum.value - search.tol * minimum.size
        if not (fell or finer.curvature < minimum.curvature / _SOFTER):
            break
        found = minimum = finer
    return found


def tested_for_flatness(search: Search, attempt: Attempt) -> Attempt:
    """The attempt, with the error of x that its flat directions leave."""
    minimum = attempt.minimum
    flat = [change for change in minimum.flat if _moves_x(minimum, change)]
    if attempt.objection:  # where J is soft, the last move of x is no bound on its error
        soft = minimum.curvature < _SOFT and not _firm(minimum)
        return attempt._replace(x_error=np.inf) if flat or soft else attempt

    doubtful = [*flat, minimum.last] if _height(minimum, minimum.last) > _LINGERING else flat
    if not doubtful:
        return attempt
    # One mixture, with weights that cannot cancel, stands for all the doubtful changes.
    units = [np.cos(k) * _of_unit_height(minimum, change) for k, change in enumerate(doubtful)]
    mixed = _of_unit_height(minimum, np.sum(units, axis=0))
    if flat and not any(_bends(minimum, c) for c in flat) and _level(search, attempt, mixed):
        return attempt._replace(
            remark="; ".join(filter(None, [attempt.remark, messages.X_NOT_UNIQUE]))
        )
    held = bool(flat) and _held_by_the_mesh(search, attempt, _of_unit_height(minimum, flat[0]))
    return _with_error(
        search, attempt, np.inf if held else _left_after_push(search, minimum, mixed)
    )


def _held_by_the_mesh(search: Search, attempt: Attempt, change: Floats) -> bool:
    """Whether J is level along a change, but for the mesh's error, which would undo a push too."""
    tail = tails_of(attempt.minimum._replace(c=_STRIDE * change), search.tol).error
    return _level(search, attempt._replace(error=attempt.error + _UNRESOLVED * tail), change)


def _left_after_push(search: Search, minimum: Minimum, change: Floats) -> float:
    """The relative error of x, from how near descent returns after a push; inf if it does not."""
    near_enough, error = min(X_ALLOWANCE * search.tol, _TEST_PUSH) / 10, 0.0
    for sign in (1, -1):
        other, distance = minimum._replace(c=minimum.c + sign * _TEST_PUSH * change), _TEST_PUSH
        for _ in range(_RETURNS):
            if (nearer := search.attempted(other, minimum.discrete.mesh)) is None:
                break
            other, before, distance = nearer, distance, _height(minimum, nearer.c - minimum.c)
            if distance > _NO_CLOSER * before or distance < near_enough:
                break
        if not distance < _TEST_PUSH / 4:
            return np.inf
        error = max(error, 2 * distance)
    return error


def _with_error(search: Search, attempt: Attempt, error: float) -> Attempt:
    """The attempt with a further relative `error` of x, and the verdict on that."""
    x_error = max(attempt.x_error, error * float(_sizes(attempt.minimum).max()))
    objection = None
    if error > X_ALLOWANCE * search.tol:
        objection = messages.X_UNDETERMINED if error == np.inf else messages.X_TOO_FLAT
        objection = objection.given(error=x_error)
    return attempt._replace(x_error=x_error, objection=objection)


def _sizes(minimum: Minimum) -> Floats:
    sizes = amplitudes(minimum.discrete.changes(minimum.c)[0])
    return np.where(sizes == 0, 1, sizes)


def _height(minimum: Minimum, change: Floats) -> float:
    """The most that a change moves a component of x, for the size of that component."""
    return float((np.abs(sampled(minimum.discrete, change)).max(axis=1) / _sizes(minimum)).max())


def _of_unit_height(minimum: Minimum, change: Floats) -> Floats:
    return change / _height(minimum, change)


def _firm(minimum: Minimum) -> bool:
    """Whether L curves up at every point without cancelling, so that no mesh hides a way down."""
    slots, components, *_, points = minimum.second.shape
    second = minimum.second.reshape(slots * components, -1, points).T
    curvatures = np.linalg.eigvalsh(second - _SOFT * np.eye(slots * components) * np.abs(second))
    return bool((curvatures[:, 0] >= -FLAT * curvatures[:, -1]).all())


def _moves_x(minimum: Minimum, change: Floats) -> bool:
    discrete = minimum.discrete
    everywhere = discrete.x_at(change, discrete.whole.points(np.array([0.3, 0.9])).ravel())
    return bool(np.abs(sampled(discrete, change)).max() > _BEFORE_T * np.abs(everywhere).max())


def _bends(minimum: Minimum, change: Floats) -> bool:
    """Whether a change meets curvature of L in a derivative."""
    discrete = minimum.discrete
    slots = slice(1, len(discrete.problem.derivatives) + 1)
    curvatures = np.einsum("sisip->sip", np.abs(minimum.second))[slots] * discrete.rule.weights
    return bool((curvatures * discrete.changes(change)[slots] ** 2).sum() > FLAT)


def _level(search: Search, attempt: Attempt, change: Floats) -> bool:
    """Whether a long stride either way leaves J the same, by a rule that adapts to the curve."""
    minimum, problem, discrete = attempt.minimum, search.problem, attempt.minimum.discrete
    for stride in (_STRIDE, -_STRIDE):
        try:
            c = Objective(discrete, minimum.c).restored(minimum.c + stride * change)
            if c is None:
                return False
            along = integrated(
                problem, search.features, discrete.curve(c), attempt.T, _STRIDE_TOLERANCE
            )
            value = along.integrals[0] + problem.cost(attempt.T, discrete.state(c))
        except (ArithmeticError, ValueError):  # the stride left the Lagrangian's domain
            return False
        noise = _LEVEL_J * discrete.value(c)[1] + 16 * EPS * along.sizes[0]
        if not abs(value - minimum.value) <= 4 * attempt.error + noise:
            return False
    return True
