"""The tables of built-in functions, and how one is called.

An entry is a Python function of MATLAB values. It returns one value, a tuple of several, or None.
It gets the number of outputs if it has a keyword `nargout`, and its caller's variables if it has a
keyword `frame`. A name may have two entries: one for arrays, and one for when a chebfun is passed.
"""

from collections.abc import Callable
from inspect import signature
from typing import Any, TypeVar

from chebfrac._errors import ChebfracError
from chebfrac.matlab import chebop
from chebfrac.mfiles._frames import Frame
from chebfrac.mfiles._values import FUNCTIONS, Blocks, Value, simple

Entry = Callable[..., Any]
_Entry = TypeVar("_Entry", bound=Entry)
_CHEBFUNS_OWN = (*FUNCTIONS, Blocks, chebop)


class Builtin:
    """What a built-in name stands for."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.entries: dict[bool, tuple[Entry, set[str]]] = {}  # with the keywords of each
        self.of_a_float: Callable[[float], float] | None = None  # a short way, for scalar loops

    def __call__(self, frame: Frame, arguments: list[Value], nargout: int) -> list[Value]:
        if self.of_a_float and len(arguments) == 1 >= nargout and type(arguments[0]) is float:
            try:
                return [float(self.of_a_float(arguments[0]))]
            except (ArithmeticError, ValueError):  # the result is complex or not finite
                pass
        for_chebfuns = any(isinstance(given, _CHEBFUNS_OWN) for given in arguments)
        entry, keywords = self.entries.get(for_chebfuns) or self.entries[not for_chebfuns]
        extra = {name: nargout if name == "nargout" else frame for name in keywords}
        try:
            result = entry(*arguments, **extra)
        except TypeError:
            self._require_count(entry, arguments, extra)
            raise
        results = () if result is None else result if type(result) is tuple else (result,)
        if len(results) < nargout:
            raise ChebfracError(f"{self.name} gives {len(results)} outputs here, not {nargout}")
        return [simple(own) for own in results[: nargout or 1]]

    def _require_count(self, entry: Entry, arguments: list[Value], extra: dict[str, Any]) -> None:
        try:
            signature(entry).bind(*arguments, **extra)
        except TypeError:
            count = f"{len(arguments)} argument{'s' * (len(arguments) != 1)}"
            raise ChebfracError(f"{self.name} does not take {count} here") from None


BUILTINS: dict[str, Builtin] = {}


def register(table: dict[str, Entry], *, for_chebfuns: bool = False) -> None:
    """Add entries. A key may hold several names, with blanks between them."""
    for names, entry in table.items():
        code = getattr(entry, "__code__", None)
        keywords = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount] if code else ()
        for name in names.split():
            builtin = BUILTINS.setdefault(name, Builtin(name))
            builtin.entries[for_chebfuns] = entry, {"nargout", "frame"} & set(keywords)


def builtin(names: str, *, for_chebfuns: bool = False) -> Callable[[_Entry], _Entry]:
    """`register`, as a decorator."""

    def registered(entry: _Entry) -> _Entry:
        register({names: entry}, for_chebfuns=for_chebfuns)
        return entry

    return registered
