"""The exceptions, the warning, and the rule for when it is due."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

# A result whose error estimate passes this share of its size comes with a warning. The estimates
# are bounds, often a hundred times the true error, so a lower bar would cry wolf.
ACCURATE = 1e-8
NEGLIGIBLE = 1e-180  # an error that comes from what sampling takes for zero, next to a singularity
_HELD_BACK: ContextVar[list[str] | None] = ContextVar("held_back", default=None)


class ChebfracError(ValueError):
    """An input for which there is no right answer to give."""


class OrderError(ChebfracError):
    """An order out of range, or an ``n`` that does not fit it."""


class DomainError(ChebfracError):
    """A bad interval, or a point outside the interval."""


class NotFinite(ChebfracError):
    """A function that overflows or has no value on a stretch; not for users to catch."""


class NoSuchEntry(ChebfracError, IndexError):
    """A user's function indexes an unknown that is a number, or is too short."""


class AccuracyWarning(UserWarning):
    """A result that is less accurate than usual; the message says by how much."""


def inaccurate(value: Any, error: Any, size: Callable[[], Any]) -> Any:
    """Whether an error is too large both for the value and for the size of things nearby."""
    poor = ~(error <= ACCURATE * np.abs(value)) | (error == np.inf)
    if not np.count_nonzero(poor):  # the usual case, which spares computing the size
        return poor
    return poor & ~(error <= ACCURATE * np.asarray(size()) + NEGLIGIBLE)


@contextmanager
def silenced(into: list[str] | None = None) -> Iterator[list[str]]:
    """No warnings from `warn` in this thread; their messages go into the list instead.

    `warnings.catch_warnings` will not do, as its state belongs to all threads at once.
    """
    messages = [] if into is None else into
    token = _HELD_BACK.set(messages)
    try:
        yield messages
    finally:
        _HELD_BACK.reset(token)


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the user's own line."""
    if (messages := _HELD_BACK.get()) is not None:
        messages.append(message)
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
