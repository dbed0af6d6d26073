"""What follows from which terms stand in which equation: the highest derivatives, and conditions.

Each unknown is solved for through its highest whole derivative, and so takes as many conditions.
A hidden unknown brings its own, unless it is a flux that leads its equation: in
``left_caputo(left_caputo(y, 0.6), 0.7) = f`` the inner derivative may start anywhere, and the user
gives a second condition, whereas beside ``y.diff(2)`` it starts where y makes it.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from chebfrac._cells.arrays import cached
from chebfrac._discrete.fractional import FractionalIntegral
from chebfrac._discrete.kernels import WithKernel
from chebfrac._errors import ChebfracError
from chebfrac.equations._model import Condition, Term, highest_derivatives
from chebfrac.equations._read.chain_rule import linear_form
from chebfrac.equations._read.record import HiddenUnknown, Record
from chebfrac.equations._read.symbols import Linear, NotAnEquation, Symbol, terms_in

_ABSENT = -1e6  # the order of an unknown in an equation that does not hold it
_EQUAL_ORDERS = 1e-9  # orders this close are equal, and then a flux does not lead


class Structure:
    """The user's `residuals`, followed by those of the unknowns that are hidden so far."""

    def __init__(self, record: Record, residuals: Sequence[Symbol]) -> None:
        self.record, self.hidden, self.count = record, record.hidden, len(record.unknowns)
        self.residuals = [*residuals, *(hidden.residual for hidden in self.hidden)]
        unknowns = [Term(k) for k in range(len(self.residuals))]
        self.terms = list(dict.fromkeys(unknowns + terms_in(*self.residuals)))
        self.highest = highest_derivatives(self.terms)

    def require_well_formed(self) -> None:
        """Refuse equations that cannot be solved for each unknown's highest derivative."""
        local = {term[:2] for term in terms_in(*self.residuals) if term.operator.reaches_t}
        for unknown, m in enumerate(self.highest):
            if not any(k == unknown for k, _ in local):
                raise ChebfracError(
                    "an unknown is missing from the equations, or appears only delayed or at "
                    "fixed points"
                )
            if (unknown, m) not in local:
                raise ChebfracError(
                    "the highest derivative of an unknown appears only delayed or at fixed "
                    "points; it must also appear at t"
                )

    @property
    def is_of_the_first_kind(self) -> bool:
        """Whether an unknown stands only under integrals, so that the forcing is differentiated."""
        t, terms = np.array([np.mean(self.record.domain)]), terms_in(*self.residuals[: self.count])
        direct = {term.unknown for term in terms if np.max(term.order_at(t)) >= 0}
        return any(term.unknown not in direct and not term.derivative for term in terms)

    @cached
    def leading(self) -> list[set[tuple[int, int]]]:
        """For each equation, the unknowns whose highest derivative it holds, and from which side.

        The side is that of the operator on the derivative, or 0. An expression under an operator
        counts in the equation that holds the operator, and not in its own.
        """
        inner: dict[int, set[tuple[int, int]]] = {}

        def of(expression: Symbol) -> set[tuple[int, int]]:
            found = set()
            for unknown, derivative, operator in terms_in(expression):
                if operator.reaches_t and unknown in inner:
                    found |= {(k, operator.side or side) for k, side in inner[unknown]}
                elif operator.reaches_t and derivative == self.highest[unknown]:
                    found.add((unknown, operator.side))
            return found

        for hidden in self.hidden:
            if not hidden.is_flux:
                inner[hidden.term.unknown] = of(hidden.expression)
        return [set() if k in inner else of(r) for k, r in enumerate(self.residuals)]

    @cached
    def free_fluxes(self) -> list[HiddenUnknown]:
        """The fluxes that lead, and so take conditions from the user.

        As in Pryce's method for DAEs, equations and unknowns are paired so that the sum of the
        orders is largest. A flux leads if its own equation then serves to determine the highest
        derivative of another unknown.
        """
        fluxes = [hidden for hidden in self.hidden if hidden.is_flux]
        if not fluxes:
            return []
        orders = np.full((len(self.residuals),) * 2, _ABSENT)
        t = np.array([self.record.domain[fluxes[0].end or 0]])
        for row, residual in zip(orders, self.residuals, strict=True):
            for term in terms_in(residual):
                if term.operator.reaches_t:
                    row[term.unknown] = max(row[term.unknown], np.max(term.order_at(t)))
        own = [flux.term.unknown for flux in fluxes]
        orders[own, own] += _EQUAL_ORDERS
        partners = scipy.optimize.linear_sum_assignment(orders, maximize=True)[1]
        passing = {hidden.term.unknown for hidden in self.hidden if not hidden.is_flux}
        free = []
        for flux, k in zip(fluxes, own, strict=True):
            partner = partners[k]
            while partner in passing:  # that only stands for an expression under an operator
                partner = partners[partner]
            if partner != k and any(partner == other for other, _ in self.leading[k]):
                free.append(flux)
        return free

    @property
    def radau_side(self) -> int:
        """The side, if the highest derivatives stand only under integrals from one; else 0.

        A flux that does not lead is found by differentiating the others, and so is of that kind.
        """
        following = [h for h in self.hidden if h.is_flux and h not in self.free_fluxes]
        sides = {-1 if flux.end else 1 for flux in following if self.highest[flux.term.unknown]}
        sides = sides or {side for held in self.leading for _, side in held}
        return sides.pop() if len(sides) == 1 else 0

    def hidden_conditions(self) -> tuple[list[Condition], list[Symbol]]:
        """The conditions that the hidden unknowns bring: plain values, and other residuals."""
        plain, others = [], []
        free = [flux.term for flux in self.free_fluxes]
        for hidden in self.hidden:
            unknown = hidden.term.unknown
            if hidden.end is None:  # a parameter, whose condition is the user's
                continue
            if not hidden.is_flux:
                plain.append(Condition(unknown, 0, hidden.end, 0.0))
            elif hidden.term not in free and self.highest[unknown]:
                if self.highest[unknown] > 1:
                    raise NotAnEquation(
                        "an operator's result, or an expression that jumps, is differentiated more "
                        "than once beside a higher derivative; name it as another unknown"
                    )
                if not free and _starts_at_zero(hidden):
                    plain.append(Condition(unknown, 0, hidden.end, 0.0))
                else:
                    others.append(hidden.residual(self.record.domain[hidden.end]))
        return plain, others

    @property
    def needed(self) -> int:
        """How many conditions the user must give."""
        return len(self.state) + len(self.record.parameters)

    @cached
    def state(self) -> list[Symbol]:
        """The functions whose values at a point fix a solution, one for each condition."""
        unknowns = [*range(self.count), *(flux.term.unknown for flux in self.free_fluxes)]
        terms = [Term(k, j) for k in unknowns for j in range(self.highest[k])]
        return [Linear(self.record, term) for term in terms]


def _starts_at_zero(flux: HiddenUnknown) -> bool:
    """Whether a flux that does not lead is a sum of integrals from its end, and so may march.

    Below the leading order these vanish there. If a singular forcing should prevent that, the flux
    cannot meet its own equation in the first cell, which is reported as a jump.
    """
    form, side = linear_form(flux.expression), -1 if flux.end else 1
    operators = [term.operator for term in form.weights] if form and not form.constant else []
    return bool(operators) and all(
        isinstance(op, FractionalIntegral | WithKernel) and op.side == side for op in operators
    )
