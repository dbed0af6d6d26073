"""What is wrong with a minimum that no finer mesh would mend, and the advice that fits it."""

import numpy as np

from chebfrac._discrete import messages
from chebfrac._discrete.verdict import Verdict
from chebfrac.variational._control.arcs import Junctions, at_bounds, loose_from
from chebfrac.variational._control.descent import Linearised, Minimum

MAX_JUNCTIONS = 24  # more would leave no room for their graded cells
_BOTTOMLESS = -1e100  # no choice of units leads there
_NEARLY_REACHED = 1e-3  # of a state's size: a miss that the penalty on it may have left


def diagnosis(minimum: Minimum, found: Junctions) -> Verdict | None:
    """The first fault of a minimum with these junctions, if it has any."""
    linear = minimum.linear
    here, problem = linear.here, linear.here.galerkin.problem
    if here.value < _BOTTOMLESS:
        return messages.COST_UNBOUNDED
    if not np.isfinite([here.value, *linear.x_sizes, *linear.p.ravel()]).all():
        return messages.COST_NOT_FINITE
    if not minimum.reached:
        return _not_reached(linear)
    bounded = np.isfinite(problem.high - problem.low)
    # This comes first, as along a singular arc the curvature of J may seem to have either sign.
    if (t := loose_from(linear, (problem.is_linear & bounded)[:, None])) is not None:
        return messages.SINGULAR_ARC.given(t=t)
    if (minimum.settled and minimum.curves_down) or loose_from(linear, linear.concave) is not None:
        return messages.CURVES_DOWN.adding(
            messages.TRY_A_GUESS, "" if bounded.all() else messages.ADD_BOUNDS
        )
    if (t := loose_from(linear, linear.faint)) is not None:
        return messages.FAINT_CONTROL.given(t=t)
    if loose_from(linear, problem.is_linear[:, None]) is not None:
        return messages.LINEAR_AND_FREE
    if (t := loose_from(linear, linear.flat)) is not None:
        return messages.LEVEL_CONTROL.given(t=t).adding(messages.TRY_A_GUESS)
    if len(found.places) > MAX_JUNCTIONS:
        return messages.TOO_MANY_SWITCHES.given(limit=MAX_JUNCTIONS)
    if not minimum.settled:
        return messages.CONTROL_UNSETTLED
    return (
        messages.NO_TIME_IS_BEST if minimum.is_shortest and len(here.galerkin.breaks) == 2 else None
    )


def _not_reached(linear: Linearised) -> Verdict:
    here, problem = linear.here, linear.here.galerkin.problem
    miss, T = np.abs(here.misses), here.point.T
    held_back, out_of_time = at_bounds(linear).any(), problem.breaks[-1] == T
    if held_back and not out_of_time and (miss < _NEARLY_REACHED * linear.x_sizes).all():
        return messages.AT_EDGE_OF_REACH.given(miss=miss.max(), t=T)
    advice = (
        messages.WIDEN_BOUNDS * bool(held_back),
        messages.MORE_TIME * bool(held_back and out_of_time),
    )
    return messages.OUT_OF_REACH.given(miss=miss.max()).adding(messages.TRY_A_GUESS, *advice)
