"""Reading the conditions of `solve`, and checking that there are as many as the equation needs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from chebfrac._discrete.operators import IDENTITY, ValueAt
from chebfrac._discrete.partials import COMPARISONS
from chebfrac._discrete.state_order import StateOrder
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Node
from chebfrac._fracfun import chebfun
from chebfrac._inputs.callables import accepts
from chebfrac._inputs.numbers import as_finite, describe
from chebfrac.equations._model import Condition, Term
from chebfrac.equations._read.chain_rule import linear_form
from chebfrac.equations._read.record import Record
from chebfrac.equations._read.structure import Structure
from chebfrac.equations._read.symbols import Affine, Linear, Symbol, SymbolRow, terms_in


def is_list(given: Any) -> bool:
    """Whether `given` is a list, a tuple or an array with an axis."""
    return isinstance(given, list | tuple | SymbolRow) or (
        isinstance(given, np.ndarray) and given.ndim > 0
    )


def as_list(given: Any) -> list[Any]:
    """The entries of a list, or a list of the one thing `given`."""
    return list(given) if is_list(given) else [given]


def for_each_unknown(given: Any, count: int) -> list[Any]:
    """`initial` or `final` with an entry for each unknown, if it is well formed."""
    if count == 1 and not (is_list(given) and len(given) == 1 and is_list(given[0])):
        return [given]
    return as_list(given)


def read_conditions(given: Any, end: int, structure: Structure) -> list[Condition]:
    """The conditions in `initial` (`end` 0) or `final` (1)."""
    name, count = ("initial", "final")[end], structure.count
    if given is None:
        return []
    if len(for_each_unknown(given, count)) != count:
        raise ChebfracError(
            f"{name} = {describe(given)} must hold one list for each of the {count} unknowns; "
            f"the equations need {_conditions(structure.needed)} in all"
        )
    return [
        Condition(unknown, derivative, end, as_finite(value, f"an entry of {name}"))
        for unknown, values in enumerate(for_each_unknown(given, count))
        for derivative, value in enumerate(as_list(values))
        if value is not None
    ]


def identity_for(unknown: Any) -> Any:
    """The function t, as a symbol if the unknown is one."""
    if isinstance(unknown, Symbol):
        return Affine(unknown.record, 1.0, 0.0)
    return chebfun(np.polynomial.Polynomial([0, 1]), unknown.domain)


def called(conditions: Callable[..., Any], unknowns: Sequence[Any]) -> Any:
    """What `conditions` returns; it may take t before the unknowns."""
    t = [] if accepts(conditions, len(unknowns)) else [identity_for(unknowns[0])]
    return conditions(*t, *unknowns)


def read_relations(
    given: Callable[..., Any] | None, record: Record
) -> tuple[list[Condition], list[Symbol]]:
    """The residuals that `conditions` returns: plain values at an end, and all the others."""
    if given is None:
        return [], []
    if not callable(given):
        raise TypeError(f"conditions must be a function of the unknowns, not {describe(given)}")
    count = len(record.unknowns) + len(record.parameters)
    if record.parameters and not (accepts(given, count) or accepts(given, count + 1)):
        raise TypeError(
            f"conditions must take the unknowns and then the parameters: {count} in all"
        )
    plain, others = [], []
    for residual in as_list(called(given, [*record.unknowns, *record.parameters])):
        form = linear_form(residual) if isinstance(residual, Symbol) else None
        weights = {term: w for term, w in form.weights.items() if w} if form else {}
        if not isinstance(residual, Symbol) or (form and not weights):
            raise ChebfracError(
                "a condition does not depend on an unknown, or its coefficient is 0 at that "
                "point; return an expression such as y(0) - 1"
            )
        if not residual.constant:
            raise ChebfracError(
                "a condition must be a number, such as y(0) - 1, and not a function"
            )
        if getattr(residual, "function", None) in COMPARISONS:
            raise ChebfracError("a condition must return left - right, and not a comparison")
        value = as_finite(-form.constant, "the value in a condition") if form else 0.0
        ends = [ValueAt(IDENTITY, end) for end in record.domain]
        if len(weights) == 1 and (term := next(iter(weights))).operator in ends:
            plain.append(Condition(*term[:2], ends.index(term.operator), value / weights[term]))
        else:
            others.append(residual)
    return plain, others


def with_history(
    conditions: list[Condition], relations: int, history: Sequence[Node], structure: Structure
) -> list[Condition]:
    """The conditions, with as many as are missing taken from the end of the history."""
    stated = {(c.unknown, c.derivative) for c in conditions if c.end == 0}
    open_ = [(k, y) for y in range(len(history)) for k in range(structure.highest[y])]
    open_ = sorted((k, unknown) for k, unknown in open_ if (unknown, k) not in stated)
    supplied = []
    for k, unknown in open_[: max(structure.needed - len(conditions) - relations, 0)]:
        node = history[unknown].diff(k)
        value = node.limits(np.array([node.domain[1]]), -1)[0][0]
        supplied.append(Condition(unknown, k, 0, as_finite(value, "the history at the start")))
    return conditions + supplied


def relaxed_equations(
    conditions: Sequence[Condition], relations: int, structure: Structure
) -> list[int]:
    """The equations that give up a point for a spare condition; an error for a wrong number.

    Derivatives of odd n from both sides nearly cancel, and the operator that is left takes a
    value at each end, as the fractional Laplacian does. So one more condition is allowed.
    """
    highest, leading, needed = structure.highest, structure.leading, structure.needed
    two_sided = [
        unknown
        for unknown, m in enumerate(highest[: structure.count])
        if m % 2 and {side for held in leading for k, side in held if k == unknown} == {1, -1}
    ]
    counts = np.bincount([c.unknown for c in conditions], minlength=len(highest))
    spare = [unknown for unknown in two_sided if counts[unknown] == highest[unknown] + 1]
    if len(conditions) + relations - len(spare) != needed:
        also = f" (or {needed + len(two_sided)}, with both ends fixed)" if two_sided else ""
        nested = ", where nested derivatives count one by one" if structure.free_fluxes else ""
        nested += ", plus one for each parameter" if structure.record.parameters else ""
        if any(isinstance(term.operator, StateOrder) for term in structure.terms):
            nested += " (pass n to an operator whose order starts on a whole number and rises)"
        raise ChebfracError(
            f"the equation needs {_conditions(needed)}{also}, which is its highest order rounded "
            f"up{nested}, but it has {len(conditions) + relations}"
        )
    if len({(c.unknown, c.derivative, c.end) for c in conditions}) < len(conditions):
        raise ChebfracError("two conditions give the same value at the same end; leave one out")
    relaxed: list[int] = []
    for unknown in spare:
        holding = [k for k, held in enumerate(leading) if {(unknown, 1), (unknown, -1)} & held]
        if not (open_ := [k for k in holding if k not in relaxed]):
            raise ChebfracError(f"the equations need {_conditions(needed)}, but more were given")
        relaxed.append(open_[0])
    return relaxed


def below_the_highest(
    conditions: Sequence[Condition], structure: Structure
) -> tuple[list[Condition], list[Symbol]]:
    """The conditions on derivatives below the highest, and any others as residuals.

    Those others are allowed on a whole derivative that the equation holds, even inside a flux:
    ``(p * y.diff()).diff()`` takes a value of ``y'``.
    """
    in_flux = {term for flux in structure.free_fluxes for term in terms_in(flux.expression)}
    record, plain, others = structure.record, [], []
    for condition in conditions:
        unknown, derivative, end, value = condition
        m = structure.highest[unknown]
        if derivative < m:
            plain.append(condition)
        elif Term(unknown, derivative) in terms_in(*structure.residuals) and (
            m or record.parameters
        ):
            others.append(Linear(record, Term(unknown, derivative))(record.domain[end]) - value)
        elif not (derivative or value) and (flux := _of_state_order(condition, structure)):
            plain.append(condition._replace(unknown=flux.unknown))
        elif any(term.unknown == unknown for term in in_flux):
            raise ChebfracError(
                f"a condition is on derivative {derivative} of an unknown, which need not exist at "
                "that point. Put the condition on the expression that the equation "
                "differentiates, as in conditions=lambda y: left_caputo(y, 0.6)(0) or (p * "
                "y.diff(2)).diff()(1)"
            )
        else:
            raise ChebfracError(
                f"a condition is on derivative {derivative} of an unknown, but its order in the "
                f"equation allows {_conditions(m)} at an end, on the derivatives below {m}"
            )
    return plain, others


def _of_state_order(condition: Condition, structure: Structure) -> Term | None:
    """The integral in a Riemann-Liouville derivative of such an order; it starts at 0 with y."""
    for flux in structure.free_fluxes:
        inner = getattr(flux.expression, "term", None)
        if inner and isinstance(inner.operator, StateOrder) and flux.end == condition.end:
            return flux.term if inner.unknown == condition.unknown else None
    return None


def _conditions(count: int) -> str:
    return "1 condition" if count == 1 else f"{count} conditions"
