"""From the arguments of `solve` to a `Model`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete.landmarks import Landmarks, gathered
from chebfrac._errors import ChebfracError, DomainError, OrderError
from chebfrac._expressions.node import Node
from chebfrac._fracfun.algebra import columns_of
from chebfrac.equations._complex import is_complex, split_model
from chebfrac.equations._conditions import (
    as_list,
    below_the_highest,
    read_conditions,
    read_relations,
    relaxed_equations,
    with_history,
)
from chebfrac.equations._formula import Formula
from chebfrac.equations._limits import limit_points
from chebfrac.equations._model import Model, Relations, Term
from chebfrac.equations._numbers_for_t import replayed
from chebfrac.equations._record import Record
from chebfrac.equations._structure import Structure
from chebfrac.equations._symbols import Affine, Symbol, covering, terms_in

_NO_LAG = 1e-3  # of the domain: so much of a history is read if it only supplies conditions


class Stated(NamedTuple):
    """The keywords of `solve` that describe the problem, unchecked."""

    initial: Any
    final: Any
    conditions: Any
    history: Any
    guess: Any


def stated_model(equation: Callable[..., Any], count: int, breaks: Floats, given: Stated) -> Model:
    """The real model of ``equation(t, *unknowns)``."""
    domain = (float(breaks[0]), float(breaks[-1]))
    record, residuals = _recorded(equation, domain, count)
    of_equation = Structure(record, residuals)
    of_equation.require_well_formed()
    record.state = of_equation.state
    plain, relations = read_relations(given.conditions, record)
    structure = Structure(record, residuals)  # the conditions may have hidden more unknowns
    _require_no_higher_derivative(structure, of_equation, relations)
    history = _read_history(given.history, structure.terms + terms_in(*relations), domain, count)
    guess = _functions(given.guess, count, domain, "guess")

    plain += read_conditions(given.initial, 0, structure)
    plain += read_conditions(given.final, 1, structure)
    plain = with_history(plain, len(relations), history, structure)
    relaxed = relaxed_equations(plain, len(relations), structure)
    plain, on_the_highest = below_the_highest(plain, structure)
    hidden_plain, hidden_relations = structure.hidden_conditions()
    plain, relations = plain + hidden_plain, relations + on_the_highest + hidden_relations

    paired = record.is_complex or np.iscomplexobj([condition.value for condition in plain])
    paired = paired or any(map(is_complex, history + guess))
    terms, point_terms = structure.terms, terms_in(*relations)
    formula = Formula(structure.residuals, terms, paired)
    limits = limit_points(terms + point_terms, structure.highest, domain)
    found = [*formula.landmarks(breaks), *landmarks_of(terms + point_terms, history)]
    echoes = [operator.echoes for operator in {term.operator for term in terms}]
    landmarks = gathered(breaks, [*found, Landmarks(limits, np.empty(0))], echoes)
    at_points = Formula(relations, point_terms, paired).at(breaks, breaks[:1] + 0j)
    sides = {side for held in structure.leading for _, side in held}
    # A flux that follows the others is found by differentiating them: that is of the first kind.
    following = [h for h in structure.hidden if h.is_flux and h not in structure.free_fluxes]
    sides = {-1 if flux.end else 1 for flux in following} or sides
    model = Model(
        domain,
        terms,
        partial(formula.at, landmarks.breaks),
        plain,
        landmarks,
        history,
        guess,
        relaxed,
        Relations(point_terms, at_points) if relations else None,
        [hidden.term for hidden in structure.hidden],
        sides.pop() if len(sides) == 1 else 0,
    )
    return split_model(model) if paired else model


def landmarks_of(terms: Sequence[Term], history: Sequence[Node] = ()) -> Iterator[Landmarks]:
    """What the operators ask of a mesh."""
    pairs = {
        (term.operator, term.unknown if term.operator.history_length else None) for term in terms
    }
    for operator, unknown in pairs:
        yield from operator.landmarks(None if unknown is None else history[unknown])


def one_for_each(given: Any, count: int, name: str) -> list[Any]:
    """The entries of a list with one for each unknown, or the one thing `given` for all."""
    entries = columns_of(given)
    if entries is None:
        return [given] * count
    if len(entries) != count:
        raise ChebfracError(
            f"{name} has {len(entries)} entries for {count} unknowns; pass one for each"
        )
    return entries


def _recorded(
    equation: Callable[..., Any], domain: tuple[float, float], count: int
) -> tuple[Record, list[Symbol]]:
    """The residuals of an equation; t is a symbol too, if the equation allows."""
    record = Record(domain, count)
    try:
        residuals = as_list(equation(Affine(record, 1.0, 0.0), *record.unknowns))
    except (OrderError, DomainError):
        raise
    except Exception:
        record = Record(domain, count)
        try:
            residuals = replayed(equation, record)
        except Exception as error:
            raise error from None  # with a number for t, only the real mistake is left
    if len(residuals) != count:
        raise ChebfracError(
            f"equation takes {count} unknowns but returned {len(residuals)} residuals; return one "
            "for each, and pass parameters through args"
        )
    for residual in residuals:
        if not isinstance(residual, Symbol) or residual.known:
            raise ChebfracError("equation must return a residual that depends on an unknown")
        if getattr(residual, "function", None) is np.equal:
            raise ChebfracError("equation must return left - right, not left == right")
    return record, residuals


def _require_no_higher_derivative(
    structure: Structure, of_equation: Structure, relations: Sequence[Symbol]
) -> None:
    highest = of_equation.highest
    if structure.highest[: len(highest)] != highest or any(
        term.derivative > structure.highest[term.unknown] for term in terms_in(*relations)
    ):
        raise ChebfracError("a condition holds a higher derivative than the equation does")


def _functions(given: Any, count: int, domain: tuple[float, float], name: str) -> list[Node]:
    if given is None:
        return []
    return [covering(entry, domain, name) for entry in one_for_each(given, count, name)]


def _read_history(
    history: Any, terms: Sequence[Term], domain: tuple[float, float], count: int
) -> list[Node]:
    lag = max(term.operator.history_length for term in terms)
    if history is None and lag:
        raise ChebfracError(
            f"the delay needs the solution on [{domain[0] - lag:g}, {domain[0]:g}]; pass history"
        )
    reach = lag or _NO_LAG * (domain[1] - domain[0])
    return _functions(history, count, (domain[0] - reach, domain[0]), "history")
