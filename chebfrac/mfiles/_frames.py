"""The variables of one call, and what all calls of one run have in common."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from chebfrac._cells.arrays import quiet
from chebfrac._errors import AccuracyWarning, ChebfracError, silenced
from chebfrac.matlab._figures import HOLD
from chebfrac.mfiles._errors import Place
from chebfrac.mfiles._values import Value

MAX_CALLS = 500  # inside one another, as in MATLAB
_PYTHON_FRAMES = 40 * MAX_CALLS  # a call takes about ten, and more inside brackets and loops
_FIRST_SEED = 5489  # of the Mersenne twister; with it, `rand` gives MATLAB's numbers

_RUNNING: ContextVar["Session"] = ContextVar("running")


@dataclass
class Session:
    """The state that MATLAB keeps outside its variables."""

    folder: Path  # where function files are looked for
    files: dict[str, Any] = field(default_factory=dict)  # those looked for so far; None if absent
    globals: dict[str, Value] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # what `format` and the like have set
    random: np.random.RandomState = field(default_factory=lambda: generator(0))
    messages: list[str] = field(default_factory=list)  # warnings that wait for their line
    depth: int = 0  # of the calls

    @property
    def is_running(self) -> bool:
        """Whether this thread is inside `running`."""
        return _RUNNING.get(None) is self

    @contextmanager
    def running(self) -> Iterator[None]:
        """The setting in which MATLAB code runs; it is put back afterwards."""
        if self.is_running:
            yield
            return
        token, held, limit = _RUNNING.set(self), HOLD.by_default, sys.getrecursionlimit()
        HOLD.by_default = False
        sys.setrecursionlimit(max(limit, _PYTHON_FRAMES))
        try:
            with quiet(), silenced(self.messages):
                yield
        finally:
            _RUNNING.reset(token)
            HOLD.by_default = held
            sys.setrecursionlimit(limit)

    def report(self, place: Place) -> None:
        """Issue the warnings that the statement at this place has given."""
        messages, self.messages[:] = dict.fromkeys(self.messages), []
        shown = self.settings.setdefault("warned", {})  # so a loop gives each only once
        for message in messages:
            warnings.warn_explicit(
                f"{place}: {message}", AccuracyWarning, place.file, place.line, registry=shown
            )

    def enter(self) -> None:
        """Count a call, which the caller takes off `depth` again."""
        if self.depth == MAX_CALLS:
            raise ChebfracError(f"calls are nested more than {MAX_CALLS} deep, which is the limit")
        self.depth += 1


def session() -> Session:
    """The one that is running."""
    return _RUNNING.get()


def generator(seed: int) -> np.random.RandomState:
    """MATLAB's uniform generator after ``rng(seed)``."""
    return np.random.RandomState(seed or _FIRST_SEED)


class Frame(dict[str, Value]):
    """The variables of a script, or of one call of a function."""

    scope: Any  # the compiled function that it belongs to, which finds other functions
    parent: "Frame | None" = None  # that of the code which this function is written inside
    nargin: int | None = None
    nargout: int | None = None
    end: tuple[Value, int, int] | None = None  # what is being indexed, and which index of how many
    writers: dict[str, Any]  # of the variables that have had a part assigned
    homes: dict[str, dict[str, Value]]  # of the variables that live elsewhere

    def names(self) -> list[str]:
        """Those of its variables, wherever they live."""
        return [name for name in (*self, *getattr(self, "homes", ())) if self.get(name) is not None]

    def share(self, name: str, home: dict[str, Value]) -> None:
        """Let a variable live among the globals, the persistent ones, or those of a parent."""
        if not isinstance(self, SharingFrame):
            self.__class__, self.homes = SharingFrame, {}
        self.homes[name] = home


class SharingFrame(Frame):
    """A frame with variables that others see too. Only such frames pay for the detour."""

    def get(self, name: str, default: Value = None) -> Value:
        """The variable, wherever it lives."""
        return self.homes[name].get(name) if name in self.homes else super().get(name)

    def __setitem__(self, name: str, value: Value) -> None:
        if name in self.homes:
            self.homes[name][name] = value
        else:
            super().__setitem__(name, value)
