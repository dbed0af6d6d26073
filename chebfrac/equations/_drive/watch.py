"""Telling a march that will never arrive."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._cells.points import distance
from chebfrac._discrete import messages
from chebfrac._discrete.verdict import Verdict
from chebfrac.equations._drive.stepper import SolvedCell, Stepper
from chebfrac.equations._model import NEAR_ROUNDING

MAX_STEPS = 50_000  # of the cheapest kind, rejected ones included
# Progress is judged over windows of 1000 attempts, as passing a jump takes a few hundred. In one, a
# march must double its distance from the last break, or advance by this share of the domain.
WINDOW, _LEAST_ADVANCE = 1000, 2e-5
# A blow-up shows as cells that shrink from 1e-6 to 1e-12 of the distance marched, while the
# solution grows by half. Even a logarithm doubles over that range.
_SLOWING, STALLED, _GROWTH = 1e-6, 1e-12, 1.5
_OVERFLOW = 1e280  # leaves room for the derivatives; `messages.OVERFLOWS` quotes it
# A march is steady if its advance and its range of values change by under 3% from one window to the
# next. A steady march that would need twice the limit on steps is stopped at once.
_SAME_PACE, _HOPELESS = 0.03, 2
# Noise of 1e4 times the target puts the tolerance out of reach. Such a march goes on only if it can
# finish within ten more windows.
_SPOILING_NOISE, _NOISY_WINDOWS = 1e4, 10


class _Window(NamedTuple):
    """What the march did in `WINDOW` attempts."""

    advance: float
    bounds: Floats  # the least and the largest value of each unknown
    noisy: bool  # whether most attempts were

    def is_like(self, other: "_Window") -> bool:
        """Whether the solution goes on as before, rather than dying down or drifting."""
        same_swings = np.abs(self.bounds - other.bounds) <= _SAME_PACE * np.ptp(self.bounds, axis=0)
        return abs(self.advance - other.advance) <= _SAME_PACE * self.advance and same_swings.all()


@dataclass
class Watch:
    """The work done so far, against a `budget`."""

    budget: float
    sizes_before_slowing: Floats
    attempts: int = 0
    cost: float = 0.0
    cells_before: int = 0  # the present window
    window: _Window | None = None  # the one before it
    noisy: int = 0  # attempts in the present window
    spoilt: bool = False  # whether the latest of those put the tolerance out of reach

    def note(self, attempt: SolvedCell, target: float) -> None:
        """Count an attempt that is noisy, and see if its noise is far beyond the `target`."""
        if attempt.rounding > NEAR_ROUNDING:
            self.noisy, self.spoilt = self.noisy + 1, attempt.rounding > _SPOILING_NOISE * target

    def verdict(self, stepper: Stepper, width: float, d: float, ahead: float) -> Verdict | None:
        """Why to stop, if at all; the message still lacks its place.

        The next cell has that `width`. It starts a distance `d` after the last break, and the next
        landmark lies a distance `ahead`.
        """
        self.attempts, self.cost = self.attempts + 1, self.cost + stepper.cost
        if width > _SLOWING * d:
            self.sizes_before_slowing = stepper.sizes
        elif width < STALLED * d and any(stepper.sizes > _GROWTH * self.sizes_before_slowing):
            return messages.BLOWS_UP
        if stepper.sizes.max() > _OVERFLOW:
            return messages.OVERFLOWS
        if self.attempts % WINDOW == 0:
            before, self.window = self.window, self._closed_window(stepper)
            if self.window.advance < min(d / 2, _LEAST_ADVANCE * stepper.model.length):
                return messages.TINY_STEPS
            if before and self.window.advance:
                needed = WINDOW * stepper.cost * ahead / self.window.advance
                worth = _NOISY_WINDOWS * WINDOW if self.spoilt else self.budget
                if before.noisy and self.window.noisy and needed > worth:
                    return messages.NOISY_STEPS
                if self.window.is_like(before) and needed > _HOPELESS * self.budget:
                    return messages.OUT_OF_STEPS
        return messages.OUT_OF_STEPS if self.cost >= self.budget else None

    def _closed_window(self, stepper: Stepper) -> _Window:
        first, self.cells_before = self.cells_before, len(stepper.cells)
        advance = distance(stepper.edges[-1], stepper.edges[first])
        noisy, self.noisy = self.noisy > WINDOW / 2, 0
        return _Window(advance, stepper.bounds(first), noisy)
