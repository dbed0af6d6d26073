"""Leaving a point at which the slope of J vanishes, but which is no minimum.

Derivatives cannot tell a minimum from a flat point of inflection. So J itself is tried along smooth
changes of the controls, as `Problem` tries it along changes of the curve. The states follow by the
linearised dynamics, and the Lagrangian stands for J, which it matches to second order.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from chebfrac._cells.arrays import Floats
from chebfrac.variational._control.arcs import loose_from
from chebfrac.variational._control.descent import Linearised, Minimum, Point, Trajectory, minimised
from chebfrac.variational._solve.walks import walked

_SPARE_DEGREES = 3  # of the polynomials that are tried, beyond those that the final values use up
_NO_CHANGE = 1e-6  # of a polynomial: less is what rounding leaves when the final values use it up
_LONGEST = 1e3  # times the sizes of the controls; the linearised states mean nothing that far out
_SADDLE_PUSH = 0.3  # of a control's natural size: how far it is moved off a saddle


def off_a_saddle(minimum: Minimum, tol: float) -> Minimum:
    """What descent finds after a push, if it stopped where the slope of J merely vanishes."""
    linear = minimum.linear
    here, problem = linear.here, linear.here.galerkin.problem
    seems_least = minimum.reached and minimum.settled and not minimum.curves_down
    if seems_least and (lower := _lower_nearby(linear)) is not None:
        other = minimised(here.galerkin, lower, linear.of_ends)
        if other.reached and other.linear.here.value < here.value - tol * here.size:
            minimum, linear, here = other, other.linear, other.linear.here
    level = minimum.settled and loose_from(linear, linear.flat) is not None
    if minimum.reached and not (minimum.curves_down or level):
        return minimum
    # A lopsided shape has a part along any slow mode, even or odd.
    shape = np.cos(np.add.outer(np.arange(len(problem.low)), 2.4 * linear.shares.cumsum()))
    push = _SADDLE_PUSH * np.minimum(linear.natural, problem.high - problem.low)[:, None] * shape
    pushed = minimised(
        here.galerkin, _moved(linear, push)._replace(T=here.galerkin.T), linear.of_ends
    )
    is_saddle = minimum.reached and minimum.settled and minimum.curves_down
    return pushed if is_saddle else min(minimum, pushed, key=Minimum.rank)


def _moved(linear: Linearised, change: Floats) -> Point:
    """The point with a change of the controls, and with the states following to first order."""
    z, u, T = linear.here.point
    controls = linear.here.galerkin.problem.inside(u + change)
    return Point(z + linear.by_controls @ (controls - u).ravel(), controls, T)


def _lower_nearby(linear: Linearised) -> Point | None:
    """A start with a lower J than that of a stationary point, if a walk from there finds one."""
    u, sizes = linear.here.point.u, np.maximum(linear.u_sizes, linear.natural)[:, None]

    def value_at(change: Floats) -> tuple[float, float]:
        if np.abs(change).max() > _LONGEST:
            return np.inf, 0.0
        try:
            trial = Trajectory(
                linear.here.galerkin, _moved(linear, sizes * change.reshape(u.shape))
            )
        except (ArithmeticError, ValueError):  # the stride left the functions' domain
            return np.inf, 0.0
        return trial.lagrangian(linear.multipliers, linear.of_ends), trial.size

    change = walked(value_at, np.zeros(u.size), _smooth_changes(linear, sizes), 1.0)
    return None if change is None else _moved(linear, sizes * change.reshape(u.shape))


def _smooth_changes(linear: Linearised, sizes: Floats) -> Floats:
    """Rows of polynomials in one control, less what would move a final value; in `sizes`."""
    galerkin = linear.here.galerkin
    fixed, places = galerkin.problem.fixed, 2 * linear.shares.cumsum() - linear.shares - 1
    changes = np.kron(np.eye(len(sizes)), legvander(places, fixed.sum() + _SPARE_DEGREES - 1).T)
    at_end = (galerkin.at_end @ linear.by_controls)[fixed] * sizes.repeat(len(places))
    effects = at_end @ changes.T / linear.x_sizes[fixed, None]
    changes = changes - np.linalg.pinv(effects) @ effects @ changes
    return np.asarray(changes[np.abs(changes).max(axis=1) > _NO_CHANGE])
