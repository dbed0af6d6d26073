"""Errors carried through many pointwise steps, with their signs.

A bound that adds ``|slope| * error`` at each step forgets that two operands share their past. In a
three-term recurrence it grows like 2.4**n, where the error grows like n. So each step's own error
is given a random direction, and the directions are carried along by the signed slopes, as in
small-sample statistical condition estimation (Kenney and Laub, 1994). Shared errors then cancel as
they do in floats, and unrelated ones add in squares.
"""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from chebfrac._cells.arrays import EPS, Estimate, Values
from chebfrac._expressions.graph import fold

_FEW_STEPS = 6  # over no more, the bound is within a small factor of the error
_DIMENSIONS = 6  # a sum of random directions is ten times too short once in 200,000 times
_LINED_UP = 2  # for errors that happen to line up
_ESTIMATES_AGREE = 16  # times the larger error: two estimates that are no further apart
_DIRECTIONS = np.random.default_rng(0).normal(size=(1021, _DIMENSIONS, 1))
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)

_Tracked = tuple[Estimate, Values]  # with one row of signed errors for each dimension


def estimated(
    steps: Sequence[Any],
    source: Callable[[Any], Estimate],
    step: Callable[[Any, list[Estimate]], Estimate],
) -> Estimate:
    """`fold` for values and errors; each of `steps` has `slopes` with respect to its inputs."""
    if len(steps) <= _FEW_STEPS:
        return fold(steps, source, step)
    directions = cycle(_DIRECTIONS)

    def tracked_source(node: Any) -> _Tracked:
        values, errors = source(node)
        return (values, errors), next(directions) * errors

    def tracked_step(node: Any, inputs: list[_Tracked]) -> _Tracked:
        estimates = [estimate for estimate, _ in inputs]
        values, bound = step(node, estimates)
        own, signed = bound, 0.0  # the step's own error is what its slopes do not explain
        for k, slope in node.slopes(estimates):
            (_, errors), carried = inputs[k]
            own, signed = own - np.abs(slope) * errors, signed + slope * carried
        signed = signed + next(directions) * np.maximum(own, EPS / 2 * np.abs(values))
        # The largest entry stands for the length, whose squares could underflow.
        length = _DIMENSIONS**0.25 * np.abs(signed).max(axis=0)
        return (values, np.fmin(bound, _LINED_UP * length)), np.asarray(signed)

    return fold(steps, tracked_source, tracked_step)[0]


def surer(first: Estimate, second: Estimate) -> Estimate:
    """Point by point, the estimate with the smaller error."""
    better = (second[1] < first[1]) & np.isfinite(second[0])
    # Beside a pole, a value that is all noise can have the smaller error, by being far too small.
    agrees = ~(np.abs(first[0] - second[0]) > _ESTIMATES_AGREE * first[1])
    better &= agrees | (second[1] * np.abs(first[0]) < first[1] * np.abs(second[0]))
    return np.where(better, second[0], first[0]), np.where(better, second[1], first[1])
