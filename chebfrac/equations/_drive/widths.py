"""The width of a march's next cell.

A cell's error goes like its width to the power of the number of points. Next to a break, though,
the solution behaves like a power of the distance d from it. So the first cell there shrinks by the
power that its errors show, and later ones keep their width in proportion to d while they may.
"""

from dataclasses import dataclass
from math import frexp, ldexp, log

import numpy as np

from chebfrac._cells.arrays import EPS
from chebfrac.equations._drive.stepper import SolvedCell

# If an error is within 10 times the target, and does not halve when the cell is made 1000 times
# shorter, it is the rounding of a derivative that is unbounded at the cell's start.
_NEAR_MISS, _FAR_SHORTER = 10, 1e-3
# A cell's rounding is that of its largest values, and growth carries it on undiminished. So an
# unknown may change in size by only this factor from one half of a cell to the other.
_SWING = 8.0
# The next width is a little below what the error predicts, and at most 4 times the last one.
_WIDTH_MARGIN, _MOST_GROWTH = 0.93, 4.0
_SECOND_CELL = 8.0  # times the first after a break, whose error is of another kind
_POWER_AT_KINK = 3  # of the width, which the error of the next cell follows: 1 + twice the order
_CELLS_TO_WAIT = 5  # cells after a rejection before a longer one is tried without evidence


@dataclass
class Widths:
    """The width to try next."""

    width: float
    count: int
    target: float
    accepted_in_a_row: int = 0
    failure: tuple[float, float] | None = None  # the width and excess of the latest rejection
    solvable: bool = False  # whether a rejected cell from the present edge had a solution at all
    past_kink: float = np.inf  # the width to try after a kink, which is likely to be like the last

    def excess(self, attempt: SolvedCell) -> float:
        """The error, as a multiple of what is allowed."""
        # The logarithm of the swing goes with the width, and the error with its power `count`.
        swing = (log(max(attempt.swing, 1)) / log(_SWING)) ** self.count
        return max(attempt.error / (self.target + attempt.rounding), swing)

    def is_stuck(self, attempt: SolvedCell, width: float) -> bool:
        """Whether a near miss has not changed in a far shorter cell, and so is rounding."""
        if self.failure is None or width > _FAR_SHORTER * self.failure[0]:
            return False
        excess = self.excess(attempt)
        return 1 < excess < _NEAR_MISS and excess > self.failure[1] / 2

    def after_success(self, attempt: SolvedCell, width: float, d: float) -> None:
        """Widen after a cell that started a distance `d` from the last break."""
        self.accepted_in_a_row, self.solvable = self.accepted_in_a_row + 1, False
        factor = min(
            _WIDTH_MARGIN * max(self.excess(attempt), 1e-30) ** (-1 / self.count), _MOST_GROWTH
        )
        rounding_alone = attempt.rounding > attempt.error / 2 and attempt.swing**2 < _SWING
        if rounding_alone and self.accepted_in_a_row > _CELLS_TO_WAIT:
            factor = max(factor, 1.5)  # rounding hides how much room there is
        wider = width * max(factor * (1 + width / d), 1) if d else width * _SECOND_CELL
        cut_short = width < self.width / 2 and d > 0
        self.width, self.failure = max(wider, self.width) if cut_short else wider, None

    def note_first_past_kink(self, attempt: SolvedCell, width: float) -> None:
        """Keep the width at which a cell that started on a kink would just have passed."""
        self.past_kink = width / max(self.excess(attempt), EPS) ** (1 / _POWER_AT_KINK)

    def after_failure(self, attempt: SolvedCell, width: float, d: float) -> None:
        """Narrow after a rejected cell."""
        excess, self.solvable = self.excess(attempt), self.solvable or attempt.error < np.inf
        factor = max(_WIDTH_MARGIN * excess ** (-1 / self.count), 1 / _MOST_GROWTH)
        if self.failure is not None and (not d or excess < np.inf):
            shrunk = width / self.failure[0]
            gain = self.failure[1] / excess if excess < np.inf else 1.0
            power = log(gain) / -log(shrunk) if 1 < gain < np.inf else 0.0
            # A stiff equation shows its power only in short cells, so the cuts deepen by degrees.
            deepest = max(shrunk**2, 1e-30) if not d else 1 / _MOST_GROWTH
            predicted = (2 * excess) ** -min(1 / power, 100) if power else 0.0
            factor = min(factor, max(predicted, deepest))
        self.width, self.failure, self.accepted_in_a_row = width * factor, (width, excess), 0


def on_ladder(width: float) -> float:
    """The width rounded down to 1 or 1.5 times a power of 2, so that proportions repeat."""
    fraction, exponent = frexp(width)
    return ldexp(0.75 if fraction >= 0.75 else 0.5, exponent)
