"""A start for Newton's method, where the user gave no guess.

A nonlinear problem may have many solutions, and from a poor start a fine mesh offers all their
wiggles at once. On one polynomial of low degree it is cheap to try many starts instead, and the
residuals between the points tell which leads to the smoothest solution.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats
from chebfrac._discrete.mesh import Mesh
from chebfrac.equations._drive.all_at_once import System
from chebfrac.equations._model import Approximation, Model, size_of

# A solution is taken up this ladder, on which a spurious one fails.
_RUNG_DEGREES = (2, 3, 5, 9, 14)
_FIRST_RUNGS = (2, 0, 1)  # where starts are tried; the first is also that of the plain start
_STARTS = 16  # at each of those
_HEIGHTS = (0.3, 0.6, 1.0, 3.0)  # of the changes to the plain start, as shares of its size
_BENDS = 2  # a change has this many terms in the highest derivative
_SAME_SOLUTION = 1e-6  # a solution with a smaller error needs no rival, and two this close are one
_BETTER = 100  # another start must give an error this many times smaller than the plain one


def first_guess(model: Model) -> Approximation | None:
    """A rough solution; None if the problem is linear and needs none, or if none is found."""
    if model.parameters:  # their guesses choose the solution
        return None

    @cache
    def system(rung: int) -> System:
        return System(model, Mesh.of(model.domain, _RUNG_DEGREES[rung]), model.stated_sizes)

    seen: list[list[Floats]] = [[] for _ in _RUNG_DEGREES]

    def climbed(start: Floats, rung: int) -> Approximation | None:
        curve = system(rung).solve(start)[0]
        series = np.concatenate([own[0] for own in curve.series], axis=None)
        gaps = [np.abs(series - other).max() for other in seen[rung]]
        if curve.trouble or min(gaps, default=np.inf) < _SAME_SOLUTION * curve.sizes.max():
            return None
        seen[rung].append(series)
        if rung == len(_RUNG_DEGREES) - 1:
            return curve
        return climbed(system(rung + 1).start(curve), rung + 1)

    first = system(_FIRST_RUNGS[0])
    plain, *others = _starts(first)
    if first.equations.is_linear(others[0], others[1]):
        return None
    best = climbed(plain, _FIRST_RUNGS[0])
    to_beat = np.inf if best is None else best.defect / _BETTER
    for rung in _FIRST_RUNGS:
        for start in _starts(system(rung)):
            if best is not None and best.defect < _SAME_SOLUTION:
                return best
            found = climbed(start, rung)
            if found is not None and found.defect < to_beat:
                best, to_beat = found, found.defect
    return best


def _starts(system: System) -> Iterator[Floats]:
    """The plain start, then smooth changes to it that keep its conditions; the same each time."""
    plain = system.start(None)
    yield plain
    shown = system.model.shown
    size = max(size_of(own[0]) for own in system.series(plain)[shown]) or 1.0
    columns, bends = np.arange(plain.shape[1]), _BENDS + len(system.model.relaxed)
    free = np.tile((columns < bends) | (columns >= system.mesh.size), len(plain))
    free &= system.of_functions.ravel()
    shapes = scipy.linalg.null_space(system.constraints.jacobian(plain)[:, free])
    random = np.random.default_rng(0)
    for k in range(_STARTS):
        change = np.zeros(plain.shape)
        change.flat[np.flatnonzero(free)] = shapes @ random.standard_normal(shapes.shape[1])
        height = max(size_of(own[0]) for own in system.series(change)[shown]) or 1.0
        change *= _HEIGHTS[k % len(_HEIGHTS)] * size / height
        yield system.equations.with_hidden(plain + change)
