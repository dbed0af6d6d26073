"""The loop that all the solvers share: solve, judge, and solve again more finely."""

from collections.abc import Callable
from typing import Protocol, TypeVar


class Judged(Protocol):
    """A solution at some resolution, with the judgement on it."""

    @property
    def is_final(self) -> bool:
        """Whether it is good enough, or has failed for a reason that no finer one would mend."""


Trial = TypeVar("Trial", bound=Judged)


def best_trial(
    first: Trial,
    finer: Callable[[Trial], Trial | None],
    most: int,
    error: Callable[[Trial], float] | None = None,
    patience: Callable[[Trial], int] = lambda trial: 1,
) -> Trial:
    """The first final trial among `first` and up to `most` more; if none is final, the best.

    `finer` makes each trial from the one before, and returns None if it cannot. Without an `error`,
    the latest trial counts as the best. With one, the best is that of the least error, and the loop
    ends once several trials in a row have not halved it; `patience` of the latest says how many.
    What is left then is rounding, or a singularity that the meshes do not resolve.
    """
    best, trial, idle = first, first, 0
    for _ in range(most):
        if trial.is_final or idle >= patience(trial) or (following := finer(trial)) is None:
            break
        trial = following
        idle = 0 if error is None or error(trial) < error(best) / 2 else idle + 1
        if error is None or trial.is_final or error(trial) <= error(best):
            best = trial
    return best
