"""The ways in which a minimisation ends early, and the bound on its work."""

# Work is counted in the multiplications of a matrix product, and not timed, so that a result does
# not depend on the computer. One core does this many in about a quarter of a minute.
_MOST_WORK = 3e11


class Unsolvable(Exception):
    """The minimisation cannot go on; the message says why."""


class Unbounded(Unsolvable):
    """J has no lower bound."""


class Work:
    """What one call of `solve` has spent."""

    MESSAGE = "not resolved: the limit on work was reached, and a larger tol needs less"

    def __init__(self) -> None:
        self.spent, self.refused = 0.0, False

    def spend(self, amount: float) -> None:
        """Count work that is about to be done, or refuse it."""
        if self.spent > _MOST_WORK:
            self.refused = True
            raise Unsolvable(self.MESSAGE)
        self.spent += amount
