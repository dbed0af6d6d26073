"""Newton's method with Armijo's damping, for roots and for minima.

The caller supplies each step and the merit function that it must lower: the objective of a
minimisation, or a norm of the residual of an equation.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, Floats

ROUNDING = 16 * EPS  # of a residual or of J, for the sum of the sizes of its terms
_SUFFICIENT = 1e-4  # Armijo's usual share of the fall that the slope promises
_TRUSTED_STEP = 1e-6  # cancellation can hide the gain of a shorter step, so it is taken on trust
_NOISY_STEP = 1e-8  # below this length, quadratic convergence would end with the next step
NOISY_GAIN = 1e3  # the same, for the gain in units of the merit's rounding


class Step(NamedTuple):
    """A full Newton step from some point."""

    change: Floats
    length: float  # of the change, as a share of the size of the solution; inf if never the last
    merit: Callable[[Floats], float]  # of any point; inf or NaN where it is not defined
    value: float  # the merit before the step
    slope: float  # its derivative along `change`, which is negative
    noise: float = 0.0  # its rounding error


class Iterate(NamedTuple):
    """Where the iteration ended, and whether that is a solution to rounding."""

    point: Floats
    settled: bool


def newton(
    start: Floats,
    step_from: Callable[[Floats], Step | None],
    *,
    steps: int = 80,
    halvings: int = 200,
    tolerance: float = 1e-13,
) -> Iterate:
    """Iterate until a step is shorter than `tolerance`, or is rounding and has stopped shrinking.

    `step_from` returns None where it has no step to offer, which ends the iteration unsettled.
    """
    point, previous_gain = start, np.inf
    for _ in range(steps):
        step = step_from(point)
        if step is None:
            break
        if step.length <= tolerance:
            return Iterate(point + step.change, True)
        damped = _damped(point, step, halvings)
        if damped is None:
            break
        point, gain = damped, -step.slope
        in_the_noise = step.length < _NOISY_STEP or gain <= NOISY_GAIN * step.noise
        if in_the_noise and gain > previous_gain / 4 and step.length < np.inf:
            return Iterate(point, True)
        previous_gain = gain
    return Iterate(point, False)


def _damped(point: Floats, step: Step, halvings: int) -> Floats | None:
    """The first point, halving the step, at which the merit has fallen enough."""
    share = 1.0
    for _ in range(halvings + 1):
        trial = point + share * step.change
        merit = step.merit(trial)
        if merit <= step.value + _SUFFICIENT * share * step.slope + step.noise:
            return trial
        if step.length < _TRUSTED_STEP and merit < np.inf:
            return trial
        share /= 2
    return None
