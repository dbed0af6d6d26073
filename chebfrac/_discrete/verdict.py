"""What a solver says of its result: a `Status` for programs, and a message for people."""

from enum import Enum, auto
from typing import Any, NamedTuple


class Status(Enum):
    """Why a solver stopped. Every result has one as `status`; its `message` says more.

    Examples
    --------
    >>> from chebfrac.equations import Status, solve_ivp
    >>> solve_ivp(lambda t, y: y**2, [0, 2], 1, 1).status is Status.BLOW_UP
    True
    """

    CONVERGED = auto()  #: The result meets the tolerance.
    BLOW_UP = auto()  #: The solution becomes infinite before the end of the domain.
    NOT_FINITE = auto()  #: One of the user's functions gives NaN or infinity.
    TOO_STEEP = auto()  #: The solution is unbounded, jumps or is too steep at some point.
    SINGULAR = auto()  #: The problem has no solution, or many.
    NOT_SETTLED = auto()  #: Newton's method, or the search for a minimum, did not come to rest.
    NOISY = auto()  #: The user's functions have too few correct digits for the tolerance.
    ILL_CONDITIONED = auto()  #: The problem amplifies small errors beyond the tolerance.
    UNRESOLVED = auto()  #: Finer meshes did not bring the error down to the tolerance.
    LIMIT_REACHED = auto()  #: The problem needs more steps or coefficients than are allowed.
    NOT_CONFIRMED = auto()  #: An independent check disagrees with the result.
    UNBOUNDED_BELOW = auto()  #: The cost J has no lower bound.
    NO_MINIMISER = auto()  #: J approaches its least value, but no admissible curve attains it.
    NOT_A_MINIMUM = auto()  #: The result is stationary, but a curve nearby has a lower J.
    UNDETERMINED = auto()  #: J is too flat to fix the curve, the control or the final time.
    INFEASIBLE = auto()  #: Nothing was found that meets the constraints or the final state.
    SINGULAR_ARC = auto()  #: A control that enters linearly stays between its bounds.

    def _saying(self, message: str) -> "Verdict":
        return Verdict(self, message)


class Verdict(NamedTuple):
    """A status with its message. They are all listed in `messages`."""

    status: Status
    message: str

    def given(self, **details: Any) -> "Verdict":
        """The verdict with the blanks in its message filled in."""
        return Verdict(self.status, self.message.format(**details))

    def adding(self, *remarks: str) -> "Verdict":
        """The verdict with those of the `remarks` that are not empty after its message."""
        return Verdict(self.status, "; ".join(filter(None, [self.message, *remarks])))

    def after(self, check: "Verdict | None") -> "Verdict":
        """What is left of a verdict of success once a last `check` has objected, or remarked."""
        if check is None:
            return self
        return self.adding(check.message) if check.status is Status.CONVERGED else check


def summary(converged: bool, message: str) -> str:
    """The message as a result's ``repr`` shows it."""
    return message if converged else f"NOT converged: {message}"
