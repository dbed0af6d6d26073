"""From the arguments of `solve` to a `Model`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete.landmarks import Landmarks, gathered
from chebfrac._discrete.operators import ValueAt
from chebfrac._discrete.state_order import StateOrder
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Node
from chebfrac._fracfun.algebra import columns_of
from chebfrac._inputs.functions import covering
from chebfrac.equations._complex import is_complex, split_model
from chebfrac.equations._limits import is_limit, limit_points
from chebfrac.equations._model import Condition, Model, Relations, Term
from chebfrac.equations._read.chain_rule import with_one_forcing
from chebfrac.equations._read.conditions import (
    as_list,
    below_the_highest,
    for_each_unknown,
    read_conditions,
    read_relations,
    relaxed_equations,
    with_history,
)
from chebfrac.equations._read.formula import Formula
from chebfrac.equations._read.numbers_for_t import Reading, replayed
from chebfrac.equations._read.record import Record
from chebfrac.equations._read.structure import Structure
from chebfrac.equations._read.symbols import Affine, NeedsNumber, NotAnEquation, Symbol, terms_in

_NO_LAG = 1e-3  # of the domain: so much of a history is read if it only supplies conditions


class Stated(NamedTuple):
    """The arguments of `solve` that describe the problem; those from `initial` on are unchecked."""

    equation: Callable[..., Any]  # of t, the unknowns and the parameters
    unknowns: int
    breaks: Floats
    initial: Any
    final: Any
    conditions: Any
    history: Any
    guess: Any
    parameters: Sequence[Any] = ()  # their guesses, which are checked


def stated_model(given: Stated, peels: bool = False) -> tuple[Model, Reading]:
    """The real model of the problem, and how its equation was read."""
    count, breaks = given.unknowns, given.breaks
    domain = (float(breaks[0]), float(breaks[-1]))
    record = Record(domain, count, peels, partial(_starts, given), len(given.parameters))
    record, residuals, reading = _recorded(given.equation, record)
    of_equation = Structure(record, residuals)
    of_equation.require_well_formed()
    record.state = of_equation.state
    if of_equation.is_of_the_first_kind:
        residuals = [with_one_forcing(residual) for residual in residuals]
    plain, relations = read_relations(given.conditions, record)
    if not peels and _wants_peeling(of_equation, relations):
        return stated_model(given, peels=True)
    structure = Structure(record, residuals)  # the conditions may have hidden more unknowns
    _require_no_higher_derivative(structure, of_equation, plain, relations)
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
    paired = paired or any(map(is_complex, history + guess)) or np.iscomplexobj(given.parameters)
    terms, point_terms = structure.terms, terms_in(*relations)
    used = {term[:2] for term in terms_in(*structure.residuals) + point_terms} | {
        c[:2] for c in plain
    }
    used |= {(term.operator.source, 0) for term in terms if isinstance(term.operator, StateOrder)}
    if unused := [k for k in range(len(given.parameters)) if (count + k, 0) not in used]:
        raise ChebfracError(f"parameters[{unused[0]}] appears in no equation or condition; drop it")
    formula = Formula(structure.residuals, terms, paired)
    limits = limit_points(terms + point_terms, structure.highest, domain)
    found = [*formula.landmarks(breaks), *landmarks_of(terms + point_terms, history)]
    echoes = [operator.echoes for operator in {term.operator for term in terms}]
    landmarks = gathered(breaks, [*found, Landmarks(limits, np.empty(0))], echoes)
    at_points = Formula(relations, point_terms, paired).at(breaks, breaks[:1] + 0j)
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
        structure.radau_side,
        formula.has_switches,
        parameters=dict(enumerate(given.parameters, count)),
        crossings=record.crossings,
    )
    return split_model(model) if paired else model, reading


def _starts(given: Stated) -> dict[tuple[int, int], Any]:
    """The values that the user has given, by unknown and derivative, preferably at the start."""
    start = float(given.breaks[0])
    starts = {(k, 0): guess for k, guess in enumerate(given.parameters, given.unknowns)}
    for functions in given.guess, given.history:
        for k, f in enumerate(one_for_each(functions, given.unknowns, "guess or history")):
            if f is not None:
                starts[k, 0] = f(start) if callable(f) else f
    for end in given.final, given.initial:
        for k, values in enumerate(for_each_unknown(end, given.unknowns)):
            starts |= {(k, j): v for j, v in enumerate(as_list(values)) if v is not None}
    return starts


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


def _wants_peeling(structure: Structure, relations: Sequence[Symbol]) -> bool:
    """Whether a condition takes a Riemann-Liouville derivative at its anchor."""
    higher = {term.unknown for term in structure.terms if term.operator.outer_derivatives > 1}
    return any(
        is_limit(term, structure.highest, structure.record.domain)
        and isinstance(term.operator, ValueAt)
        and term.operator.operator.outer_derivatives
        for term in terms_in(*relations)
        if term.unknown in higher
    )


def _recorded(equation: Callable[..., Any], record: Record) -> tuple[Record, list[Symbol], Reading]:
    """The residuals of an equation; t is a symbol too, unless the equation needs a number."""
    count, reading = len(record.unknowns), Reading.SYMBOLS
    try:
        residuals = as_list(
            equation(Affine(record, 1.0, 0.0), *record.unknowns, *record.parameters)
        )
    except Exception as error:
        if isinstance(error, ChebfracError) and not isinstance(error, NeedsNumber):
            raise  # a refusal stands
        record = record.emptied()
        try:
            residuals, reading = replayed(equation, record)
        except Exception as second:  # with a number for t, only the real mistake is left
            cause = second.__cause__  # NumPy wraps what a conversion to a number raises
            raise (cause if isinstance(cause, NotAnEquation) else second) from None
    if len(residuals) != count:
        raise ChebfracError(
            f"equation takes {count} unknowns but returned {len(residuals)} residuals; return one "
            "for each. Add up the columns of a quasimatrix with @ weights, and pass numbers "
            "through args or parameters"
        )
    for residual in residuals:
        if not isinstance(residual, Symbol) or residual.known:
            raise ChebfracError("equation must return a residual that depends on an unknown")
        if getattr(residual, "function", None) is np.equal:
            raise ChebfracError("equation must return left - right, not left == right")
    return record, residuals, Reading.OTHER if record.tests_equality else reading


def _require_no_higher_derivative(
    structure: Structure, of_equation: Structure, plain: list[Condition], relations: list[Symbol]
) -> None:
    highest = of_equation.highest
    held = [c[:2] for c in plain] + [term[:2] for term in terms_in(*relations)]
    if structure.highest[: len(highest)] != highest or any(
        derivative > structure.highest[unknown] for unknown, derivative in held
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
            f"a delayed argument needs the solution on [{domain[0] - lag:g}, {domain[0]:g}], "
            "before the domain; pass history"
        )
    reach = lag or _NO_LAG * (domain[1] - domain[0])
    return _functions(history, count, (domain[0] - reach, domain[0]), "history")
