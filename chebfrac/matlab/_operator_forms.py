"""The ways in which a chebop's `op` is written, each as a function of x and the unknowns."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from chebfrac._errors import ChebfracError, silenced
from chebfrac._formulas.expression import Expression
from chebfrac._inputs.callables import parameters
from chebfrac._inputs.numbers import describe

_PRIMED = re.compile(r"([A-Za-z]\w*)([`']+)")
_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*\b(?!\s*\()")
_NO_UNKNOWN = {"x", "t", "r", "pi", "eps", "i", "j"}  # the first three are the variable's names


class Form(NamedTuple):
    """An operator as ``call(x, *unknowns)``."""

    call: Callable[..., Any]
    unknowns: int
    indexed: bool = False  # whether the user's functions take all unknowns as one list

    def __call__(self, x: Any, *unknowns: Any) -> Any:
        return self.call(x, *self.packed(unknowns))

    def packed(self, unknowns: tuple[Any, ...]) -> tuple[Any, ...]:
        """The unknowns as the user's functions take them."""
        return (list(unknowns),) if self.indexed else unknowns


def arguments_of(function: Callable[..., Any], otherwise: int) -> int:
    """How many arguments a function needs, if it says."""
    names = parameters(function)
    return otherwise if names is None else len(names[0])


def form_of(op: Any, x: Any, stated: int | None) -> Form:
    """The form of `op`, on the domain of the function `x`; the user may have `stated` the count."""
    if isinstance(op, Form):
        return op
    if isinstance(op, str):
        return _from_text(op)
    if not callable(op):
        raise TypeError(f"N.op must be a function of (x, u), not {describe(op)}")
    count = arguments_of(op, 2) - 1
    call = op if count else lambda x, u: op(u)
    if count > 1:
        return Form(call, count)
    entries = Entries(x)
    try:
        with silenced():
            call(x, entries)
    except Exception:  # it is no list that op takes, or the real call will show the mistake
        pass
    if stated in (None, 1) and not entries.count:
        return Form(call, 1)
    return Form(call, stated or entries.count, True)


class Entries:
    """A stand-in for a list of unknowns, which notes how many are asked for."""

    __iter__ = None

    def __init__(self, x: Any) -> None:
        self._x, self.count = x, 0

    def __getitem__(self, k: int) -> Any:
        self.count = max(self.count, k + 1)
        return self._x


def _from_text(text: str) -> Form:
    """One equation in one unknown, whose derivatives are written with primes or backticks."""
    names = set(_NAME.findall(text))
    unknowns, variables = sorted(names - _NO_UNKNOWN), sorted(names & {"x", "t", "r"})
    if len(unknowns) != 1 or len(variables) > 1:
        raise ChebfracError(
            f"op = {text!r} must hold one unknown, and x, t or r as the variable; for anything "
            "else pass a function, as lambda x, u: diff(u, 2) + u"
        )
    orders = {f"{name}_{len(marks)}": len(marks) for name, marks in _PRIMED.findall(text)}
    orders = {name: k for name, k in orders.items() if name == f"{unknowns[0]}_{k}"}
    orders[unknowns[0]] = 0
    plain = _PRIMED.sub(lambda found: f"{found[1]}_{len(found[2])}", text)
    formula = Expression(plain, (*variables, *orders))

    def call(x: Any, u: Any) -> Any:
        derivatives = {name: u.diff(k) for name, k in orders.items()}
        return formula.applied(derivatives | dict.fromkeys(variables, x))

    return Form(call, 1)
