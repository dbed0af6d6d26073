"""What it means to call an expression on a number, on ``t - lag``, or on another function of t."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chebfrac._discrete.arguments import Argument, AtArgument
from chebfrac._discrete.operators import IDENTITY, Delay, ValueAt
from chebfrac._discrete.state_order import StateOrder
from chebfrac._errors import DomainError
from chebfrac._inputs.numbers import as_real, slack
from chebfrac.equations._complex import is_complex
from chebfrac.equations._model import Term
from chebfrac.equations._read.symbols import (
    Affine,
    Applied,
    Given,
    NotAnEquation,
    Symbol,
    rewritten,
    terms_in,
)

AsArgument = Callable[[Symbol], Argument]

STATE_DEPENDENT = (
    "an unknown is called on an argument that depends on an unknown, as with a lag that depends on "
    "the state; that is out of scope, but solve can be repeated with the last solution in the lag"
)


def called_on(x: Symbol, argument: Any, flux: Symbol, as_argument: AsArgument) -> Symbol:
    """The value of x at the argument.

    At a point the `flux` that equals x stands in for it, as x itself may have only a limit there.
    """
    if callable(argument) and not isinstance(argument, Symbol):
        argument = Given(x.record, argument)
    if isinstance(argument, Affine) and argument.key == (1, 0):
        return x
    if any(isinstance(term.operator, StateOrder) for term in terms_in(x)):
        raise NotAnEquation(
            "an operator whose order depends on an unknown can be evaluated only at t; to use it "
            "at another point, name it as another unknown"
        )
    if not isinstance(argument, Symbol):
        return _at_point(flux, argument)
    if not argument.known:
        raise NotAnEquation(STATE_DEPENDENT)
    is_delay = isinstance(argument, Affine) and argument.slope == 1 and argument.zero > 0
    of_term = _delayed(argument) if is_delay else _at_argument(as_argument(argument))
    moved = rewritten(x, of_term, lambda known: _substituted(known, argument, as_argument))
    count = len(x.record.unknowns)
    if any(term.unknown >= count and term.operator.history_length for term in terms_in(moved)):
        raise _no_history()
    return moved


def _at_point(x: Symbol, given: Any) -> Symbol:
    point, (start, stop) = as_real(given, "the point at which an unknown is taken"), x.record.domain
    if not start <= point <= stop:
        raise DomainError(
            f"a value is taken at t = {point:g}, outside the domain [{start:g}, {stop:g}]"
        )

    def of_term(term: Term) -> Term:
        if isinstance(term.operator, ValueAt):
            return term
        return term._replace(operator=ValueAt(term.operator, point))

    return rewritten(x, of_term, lambda known: known(point))


def _delayed(argument: Any) -> Callable[[Term], Term]:
    def of_term(term: Term) -> Term:
        operator, start = term.operator, argument.record.domain[0]
        if isinstance(operator, ValueAt):
            return term
        if not (operator == IDENTITY or isinstance(operator, Delay)):
            raise _no_history()
        return term._replace(operator=Delay(argument.zero + operator.history_length, start))

    return of_term


def _at_argument(argument: Argument) -> Callable[[Term], Term]:
    start, stop = domain = argument.node.domain
    t, g = argument.table
    if is_complex(argument.node) or not np.isfinite(g).all():
        raise DomainError("an unknown is called on an argument that is not real and finite")
    if g.max() > stop + slack(domain):
        raise DomainError(
            f"an unknown is called on {g.max():.6g} at t = {t[g.argmax()]:.6g}, beyond the domain "
            f"[{start:g}, {stop:g}]; keep the argument inside, as with np.minimum"
        )

    def of_term(term: Term) -> Term:
        if isinstance(term.operator, ValueAt):
            return term
        if term.operator != IDENTITY and g.min() < start - slack(domain):
            raise _no_history()
        return term._replace(operator=AtArgument(term.operator, argument))

    return of_term


def _substituted(known: Symbol, argument: Symbol, as_argument: AsArgument) -> Any:
    """A function of t, with the argument for t."""
    if isinstance(known, Affine):
        return known.slope * (argument - known.zero)
    if isinstance(known, Applied):
        inner = [
            _substituted(x, argument, as_argument) if isinstance(x, Symbol) else x
            for x in known.operands
        ]
        return Applied(known.record, known.function, inner)
    if AtArgument(IDENTITY, as_argument(argument)).history_length:
        raise NotAnEquation("a function object is delayed; call it on t - lag instead")
    return known.as_function()(argument)


def _no_history() -> NotAnEquation:
    return NotAnEquation(
        "an operator's result is delayed, but has no history; name it as another unknown, or delay "
        "its argument"
    )
