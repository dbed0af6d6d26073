"""Failures of a script, with the lines that led to them."""

from typing import NamedTuple

from chebfrac._errors import ChebfracError

_SHOWN_CALLS = 8  # a runaway recursion has hundreds, all alike
_SHOWN_CHARACTERS = 200  # of a line, which may hold a whole table of data


class Place(NamedTuple):
    """A line of a file."""

    file: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"

    @property
    def shown(self) -> str:
        """The line's text, as it stands under a message."""
        return "    " + self.text.strip()[:_SHOWN_CHARACTERS]


class Thrown(ChebfracError):
    """What a script's own ``error`` raises."""

    def __init__(self, message: str, identifier: str = "") -> None:
        super().__init__(message)
        self.identifier = identifier


class ScriptError(ChebfracError):
    """A failure in MATLAB code. It reads ``script.m:12: ...``, and shows the calls that led there.

    Parameters
    ----------
    problem : str
        What went wrong.
    places : list
        The line at fault, and then those that called it.
    identifier : str
        The one that the script passed to ``error``, if any.
    """

    def __init__(self, problem: str, places: list[Place], identifier: str = "") -> None:
        super().__init__(problem, places, identifier)
        self.problem, self.places, self.identifier = problem, places, identifier
        self._awaits_caller = False  # it has left a function, whose caller is yet to be added

    def __str__(self) -> str:
        if not self.places:
            return self.problem
        first, *callers = self.places
        lines = [f"{first}: {self.problem}", first.shown]
        for place in callers[: _SHOWN_CALLS - 1] + callers[_SHOWN_CALLS - 1 :][-1:]:
            lines += [f"called from {place}:", place.shown]
        return "\n".join(lines)

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows: the script's lines, and none of the interpreter's."""
        return f"ScriptError: {self}".splitlines()


class Interrupted(ScriptError, KeyboardInterrupt):
    """Ctrl-C, which no ``catch`` in a script takes."""


def located(error: BaseException, place: Place) -> ScriptError:
    """The error that a statement at this place passes on."""
    if isinstance(error, ScriptError):
        if error._awaits_caller or not error.places:
            error.places.append(place)
            error._awaits_caller = False
        return error
    if isinstance(error, KeyboardInterrupt):
        return Interrupted("interrupted", [place])
    if isinstance(error, MemoryError | RecursionError):
        problem = "this needs too much memory, or is nested too deep"
    else:
        problem = str(error) or type(error).__name__
    wrapped = ScriptError(problem, [place], getattr(error, "identifier", ""))
    wrapped.__cause__ = error
    return wrapped
