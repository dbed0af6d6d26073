"""Minimising J on one mesh.

Derivatives cannot tell a minimum from a flat point of inflection, so where Newton's steps end, J is
also tried along a few smooth changes of the curve, and descent goes on from any lower value.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete import messages
from chebfrac.variational._functional import amplitudes
from chebfrac.variational._solve.descent import descended, undamped
from chebfrac.variational._solve.discretised import Discretised
from chebfrac.variational._solve.failures import Unsolvable
from chebfrac.variational._solve.hessian import VANISHED
from chebfrac.variational._solve.objective import Objective
from chebfrac.variational._solve.walks import FIRST_STRIDE, lowest_along, smooth_changes

# A J whose terms vanish is judged by this share of what it costs to move x by its size. At the
# default tol it may then err by 1e-13 of that cost, which rounding allows.
_COST_SHARE = 1e-3
_ROUNDED = 1e-6  # of x: a smaller derivative is judged as if it had this size
_MOST_ESCAPES = 5  # from points that turn out to be no minimum
_TRIED_SLOPES = 16  # that are tried in Weierstrass's condition
_CONVEX = 1e-8  # a smaller breach of it, for the size of L, may be the error of a partial
# Halving a step in x leaves half of a smooth change of L, and all of a jump.
_KEPT_BY_A_JUMP, _JUMP_HALVINGS = 0.75, 30
_LEAST_JUMP_OF_L = 1e-8  # of its mean size: a smaller change may be rounding


class Minimum(NamedTuple):
    """The best curve on a mesh."""

    discrete: Discretised
    c: Floats
    value: float
    size: float  # of the terms of J
    multipliers: Floats
    second: Floats  # the second partials of ``L - multipliers * g`` along the curve
    settled: bool
    flat: list[Floats]  # the changes along which J has no curvature, for terms of size 1
    softest: Floats  # the one along which it curves least, for terms of size 1
    curvature: float  # along that
    last: Floats  # Newton's last step


def minimise(
    discrete: Discretised,
    start: Floats,
    tolerance: float,
    *,
    test: bool,
    targets: Floats | None = None,
) -> Minimum:
    """The minimum that descent from `start` finds; with `test`, J is tried around it too."""
    objective = Objective(discrete, start, targets)
    heights, c, move = amplitudes(discrete.changes(start)[0]), start, None
    for _ in range(_MOST_ESCAPES):
        (c, settled), move = descended(objective, c, heights, tolerance, move)
        restored = objective.restored(c)
        if restored is None or move is None:
            raise Unsolvable(messages.J_NOT_FINITE)
        c = restored
        if settled:
            move = move._replace(curvature=undamped(objective, c, move))
        softest, curvature = move.curvature.hessian.softest()
        # If one Hessian has held while every component moved, J is quadratic and hides nothing.
        moved = np.abs(discrete.changes(c - start)[0]).max(axis=1) > FIRST_STRIDE * heights
        if not (settled and test) or (move.curvature.is_first and moved.all()):
            break
        lower = lowest_along(objective, c, [*smooth_changes(discrete), objective.change(softest)])
        if lower is None:
            break
        c, settled = lower, False
    assert move is not None
    vanished = np.abs(discrete.changes(c)[0]).max(axis=1) < VANISHED * heights
    c, hessian = np.where(vanished[:, None], 0.0, c), move.curvature.hessian
    return Minimum(
        discrete,
        c,
        *discrete.value(c),
        move.multipliers[: len(discrete.problem.constraints)],
        move.curvature.second,
        settled,
        [objective.change(y / hessian.scale) for y in hessian.soft],
        objective.change(softest),
        curvature,
        move.change,
    )


def least_size(discrete: Discretised, c: Floats, second: Floats) -> float:
    """The size of a J whose terms vanish: a small share of what moving x by its size costs."""
    arguments, length = discrete.at(c).arguments, discrete.mesh.widths.sum()
    squares = arguments**2
    # A derivative that vanishes, as on a straight beam, still has the rounding of x.
    least = _ROUNDED * amplitudes(arguments[0]) / max(length, 1) ** discrete.problem.n
    squares[1:] += least[:, None] ** 2
    cost = np.einsum("sisip,sip,p->", np.abs(second), squares, discrete.rule.weights)
    return float(_COST_SHARE * cost)


def zigzags(minimum: Minimum, size: float) -> bool:
    """Whether Weierstrass's condition fails between slopes that the curve itself takes.

    The condition is that L lies above its tangent in the derivative. Where it does not, descent
    stops at a curve whose corners are stuck on the edges of the mesh.
    """
    problem, along = minimum.discrete.problem, minimum.discrete.at(minimum.c)
    if len(problem.derivatives) > 1:  # they cannot be changed one at a time
        return False
    factors, f = np.append(1, -minimum.multipliers), problem.augmented(minimum.multipliers)
    own, momenta = factors @ along.values, np.tensordot(factors, along.first, 1)[1]
    for k in np.linspace(0, len(along.t) - 1, _TRIED_SLOPES).astype(int):
        other = along.arguments.copy()
        other[1] = other[1, :, k, None]
        with suppress(ArithmeticError, ValueError):  # that slope is not allowed everywhere
            values, rise = f(along.t, other), (momenta * (other - along.arguments)[1]).sum(axis=0)
            noise = _CONVEX * (np.abs(values) + np.abs(own) + np.abs(rise))
            gain = np.fmax(own + rise - values - noise, 0) @ minimum.discrete.rule.weights
            if _CONVEX * size < gain < np.inf:
                return True
    return False


def crosses_a_jump(minimum: Minimum, size: float) -> bool:
    """Whether L jumps in x between two neighbouring nodes, as found by bisection.

    Moving the crossing would then change J to first order, which no partial of L shows.
    """
    discrete, along = minimum.discrete, minimum.discrete.at(minimum.c)
    f, order = discrete.problem.augmented(minimum.multipliers), np.argsort(along.t)
    t, low = along.t[order[:-1]], along.arguments[..., order[:-1]]
    high = np.concatenate([along.arguments[:1, :, order[1:]], low[1:]])
    least = _LEAST_JUMP_OF_L * size / discrete.rule.weights.sum()
    with suppress(ArithmeticError, ValueError):  # the next x is not allowed at this t
        for _ in range(_JUMP_HALVINGS):
            middle = (low + high) / 2
            first, second = np.abs(np.diff([f(t, state) for state in (low, middle, high)], axis=0))
            kept = np.maximum(first, second) > _KEPT_BY_A_JUMP * (first + second) + least
            if not kept.any():
                return False
            low, high = np.where(first > second, [low, middle], [middle, high])[..., kept]
            t = t[kept]
        return True
    return False
