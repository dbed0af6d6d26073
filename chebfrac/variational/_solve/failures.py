"""The ways in which a minimisation ends early, and the bound on its work."""

from chebfrac._discrete import messages
from chebfrac._discrete.verdict import Verdict

# Work is counted in the multiplications of a matrix product, and not timed, so that a result does
# not depend on the computer. One core does this many in about a quarter of a minute.
_MOST_WORK = 3e11


class Unsolvable(Exception):
    """The minimisation cannot go on, for the reason that the `verdict` gives."""

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


class Unbounded(Unsolvable):
    """J has no lower bound."""


class Work:
    """What one call of `solve` has spent."""

    def __init__(self) -> None:
        self.spent, self.refused = 0.0, False

    def spend(self, amount: float) -> None:
        """Count work that is about to be done, or refuse it."""
        if self.spent > _MOST_WORK:
            self.refused = True
            raise Unsolvable(messages.OUT_OF_WORK)
        self.spent += amount
