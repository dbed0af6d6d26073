"""From an operator on any expression to terms, each of which is one operator on one unknown.

Three rules do it, and two of them bring in a *hidden* unknown with an equation that defines it.

- A derivative goes down to the unknowns by the chain rule.
- Where that rule does not hold, the expression E becomes a *flux*: a continuous unknown w with
  ``w = E``. So it is in ``(p * y.diff()).diff()`` if p jumps, and in a derivative of a fractional
  derivative, where y has no further whole derivative to offer.
- Any other operator acts on ``W'``, where ``W' = E`` and W starts at 0. E itself would not do as
  an unknown, since it may be unbounded: the slope of ``t**0.5`` is.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from chebfrac._discrete.arguments import Argument, AtArgument
from chebfrac._discrete.fractional import FractionalIntegral, integral_of
from chebfrac._discrete.kernels import WithKernel
from chebfrac._discrete.operators import IDENTITY, Delay, Operator, ValueAt
from chebfrac._discrete.state_order import StateOrder
from chebfrac._engine.crossings import Stretch, require_few, stretches
from chebfrac._engine.factor import real_parts
from chebfrac._engine.orders import LEFT, RIGHT, Order, side_of
from chebfrac._engine.survey import Survey
from chebfrac._errors import DomainError
from chebfrac._fracfun import FracFun
from chebfrac._inputs.numbers import as_real, as_weight, slack
from chebfrac._operators.dispatch import Kind, Meaning
from chebfrac.equations._model import Term
from chebfrac.equations._read.arguments import called_on
from chebfrac.equations._read.chain_rule import NotSmooth, differentiated, linear_form
from chebfrac.equations._read.state_orders import whole_derivatives
from chebfrac.equations._read.symbols import (
    Affine,
    Given,
    Linear,
    NotAnEquation,
    Symbol,
    in_order,
    rewritten,
    terms_in,
)

_ORDER_DIGITS = 15  # 1.3 - 1 and 0.3 are the same order


class HiddenUnknown(NamedTuple):
    """An unknown that the user did not write: its `term` equals the `expression`."""

    term: Term
    expression: Symbol
    end: int | None  # of the domain, 0 or 1, from which the operators on it run; None if none do

    @property
    def is_flux(self) -> bool:
        """Whether the unknown itself equals the expression, rather than its derivative."""
        return not self.term.derivative

    @property
    def residual(self) -> Symbol:
        """That of the equation that defines it."""
        difference: Symbol = Linear(self.expression.record, self.term) - self.expression
        return difference


class Record:
    """What the symbols of an equation and of its conditions share.

    If it `peels`, a Riemann-Liouville derivative of order 1.5 is read as the slope of that of order
    0.5, which so becomes an unknown and can take a condition at the anchor.
    """

    def __init__(
        self,
        domain: tuple[float, float],
        count: int,
        peels: bool = False,
        starts: Callable[[], dict[tuple[int, int], Any]] = dict,
        parameters: int = 0,
    ) -> None:
        self.domain, self.is_complex, self.peels = domain, False, peels
        self.starts = starts  # by unknown and derivative, the values that the user has given
        self.crossings: list[float] = []  # where an order crosses a whole number
        self.tests_equality = False
        self.unknowns = [Linear(self, Term(k)) for k in range(count)]
        # Once the equation is read: the functions whose values at one point fix a solution.
        self.state: list[Symbol] = []
        self._hidden: dict[tuple[int, int], HiddenUnknown] = {}
        self._serials: dict[tuple[Any, ...], int] = {}
        self._slopes_of_integrals: dict[int, tuple[Symbol, Term]] = {}  # by the id of the symbol
        self._arguments: dict[int, Argument] = {}
        self._surveys: dict[tuple[Any, ...], Survey] = {}
        # A parameter is the value of a hidden unknown whose derivative is 0.
        self.parameters = [
            Linear(self, Term(k, 0, ValueAt(IDENTITY, domain[0])))
            for k in range(count, count + parameters)
        ]
        for k in range(count, count + parameters):
            self._hidden[-k, 1] = HiddenUnknown(Term(k, 1), Given(self, 0.0), None)

    def emptied(self) -> "Record":
        """A record for another reading of the same equation."""
        count = len(self.unknowns)
        return Record(self.domain, count, self.peels, self.starts, len(self.parameters))

    @property
    def hidden(self) -> list[HiddenUnknown]:
        """The hidden unknowns, which are numbered after the user's."""
        return list(self._hidden.values())

    def survey(self, order: Order) -> Survey:
        """The survey of an order; terms with one constant kernel share it, and so their memory."""
        survey = Survey.over(order, self.domain)
        # A function may read a loop variable, so only numbers can be told to be the same order.
        if order.constant_mu is None:
            return survey
        mu = order.constant_mu
        return self._surveys.setdefault((mu > 0, round(mu, _ORDER_DIGITS), order.side), survey)

    def operated(self, meaning: Meaning, x: Symbol, given: dict[str, Any]) -> Symbol:
        """One of the library's operators, with the arguments that it was `given` after x."""
        _require_whole_domain(given, self.domain)
        kind, sides = meaning.kind, meaning.sides
        if kind is Kind.COMPOSITE:
            return _composite(meaning.function, x, given)
        if kind is Kind.KERNEL:
            sides = sides or (side_of(given.get("side", "left")),)
            return self._with_kernel(x, given["kernel"], given.get("order", 1), sides)

        def one_side(side: int, name: str) -> Symbol:
            if isinstance(given[name], Symbol):
                return self._of_state_order(kind, x, given[name], given.get("n"), side)
            order = Order.of(given[name], side, name, self.domain)
            if kind is Kind.INTEGRAL:
                return self._of_order(kind, x, order)
            return self._of_stretches(kind, x, stretches(order, given.get("n"), self.domain))

        if len(sides) == 1:
            return one_side(sides[0], "alpha")
        total: Symbol = 0.0 * x
        for side, order, weight in ((LEFT, "alpha", "gamma1"), (RIGHT, "beta", "gamma2")):
            if as_weight(given[weight], weight):
                total = total + given[weight] * one_side(side, order)
        return total

    def _of_order(self, kind: Kind, x: Symbol, order: Order) -> Symbol:
        survey, n, side = self.survey(order), order.n or 0, order.side
        if kind is Kind.RIEMANN_LIOUVILLE and order.constant_mu != 0:
            inner = 1 if self.peels else n
            return self._slope(self._riemann_liouville(x, survey, inner), n - inner, side)
        return self.under(integral_of(survey), self._slope(x, n, side))

    def _of_stretches(self, kind: Kind, x: Symbol, parts: list[Stretch]) -> Symbol:
        """A derivative with a term for each stretch between the crossings of its order."""
        total = self._of_order(kind, x, require_few(parts)[0].order)
        for part in parts[1:]:
            self.crossings.append(part.start)
            later = Affine(self, 1.0, part.start) > 0
            total = np.where(later, self._of_order(kind, x, part.order), total)  # type: ignore[assignment]
        return total

    def _of_state_order(self, kind: Kind, x: Symbol, order: Symbol, n: Any, side: int) -> Symbol:
        """An operator whose order is a hidden unknown."""
        n = None if kind is Kind.INTEGRAL else whole_derivatives(order, n, self.starts())
        is_parameter = any(order is parameter for parameter in self.parameters)
        source = terms_in(order)[0] if is_parameter else self._hide(order, 0, False)
        integral = StateOrder.of(source.unknown, n, side, self.domain)
        if kind is Kind.RIEMANN_LIOUVILLE:
            return self._slope(self.under(integral, x), n, side)
        return self.under(integral, self._slope(x, n or 0, side))

    def _with_kernel(self, x: Symbol, kernel: Any, order: Any, sides: tuple[int, ...]) -> Symbol:
        if isinstance(order, Symbol) or isinstance(kernel, Symbol):
            raise NotAnEquation(
                "a kernel, or volterra's order, depends on an unknown or a parameter. If that "
                "part is a factor, move it into x; otherwise fit it with scipy.optimize around "
                "solve"
            )
        orders, parts = [Order.of(order, side, "order", self.domain) for side in sides], []
        for weight, part in real_parts(kernel, self.domain):
            integrals = (FractionalIntegral(Survey.over(own, self.domain, part)) for own in orders)
            integral = self.under(WithKernel(tuple(integrals)), x)
            parts.append(integral if weight == 1 else weight * integral)
        return sum(parts[1:], start=parts[0])

    def _slope(self, x: Symbol, count: int, side: int) -> Symbol:
        """A whole derivative in the direction of a side: by t on the left, by -t on the right."""
        derivative = self.derivative(x, count)
        return derivative if side**count > 0 else -derivative

    def _riemann_liouville(self, x: Symbol, survey: Survey, n: int) -> Symbol:
        """The n-th `_slope` of the integral, as a sum over the derivatives under the integral."""
        derivatives, side = [x], survey.order.side
        if (merged := self._merged(FractionalIntegral(survey), x)) is not None:
            return self._slope(merged, n, side)
        try:
            for _ in range(n):
                derivatives.append(differentiated(derivatives[-1], self._derivative_of_term))
        except NotSmooth:  # then the integral is a flux, and x need not even be bounded
            term = self._hide(self.under(FractionalIntegral(survey), x), 0, side < 0)
            return self._slope(Linear(self, term), n, side)
        parts = [self.under(FractionalIntegral(survey, n, j), d) for j, d in enumerate(derivatives)]
        total = sum(parts[1:], start=parts[0])
        if n == 1 and isinstance(x, Linear) and x.term.operator == IDENTITY:
            integral = x.term._replace(operator=FractionalIntegral(survey))
            self._slopes_of_integrals[id(total)] = total, integral
        return total

    def under(self, operator: Operator, x: Symbol) -> Symbol:
        """Any linear operator on x."""
        if operator == IDENTITY:
            return x
        if (merged := self._merged(operator, x)) is not None:
            return merged
        form = linear_form(x)
        if form is None or form.constant or any(t.operator != IDENTITY for t in form.weights):
            if operator.history_length:
                raise NotAnEquation(
                    "a delayed expression has no history before the domain; name it as another "
                    "unknown, and give that a history"
                )
            return Linear(self, self._hide(x, 1, operator.side < 0)._replace(operator=operator))
        return rewritten(x, lambda term: term._replace(operator=operator))

    def _merged(self, operator: Operator, x: Symbol) -> Symbol | None:
        """An integral of an integral or of a Riemann-Liouville derivative, if their orders add up.

        They do if both are constant and from one side. That saves a hidden unknown, which for a
        sum that is no derivative would have to be differentiated in vain.
        """
        count, inner = 0, x.term if isinstance(x, Linear) else None
        if id(x) in self._slopes_of_integrals:
            count, inner = 1, self._slopes_of_integrals[id(x)][1]
        if inner is None or inner.operator.side != operator.side:
            return None
        first, second = _constant_integral(operator), _constant_integral(inner.operator)
        if not (first and second):
            return None
        both = first.with_mu((first.constant_mu or 0) + (second.constant_mu or 0))
        merged = Linear(self, inner._replace(operator=integral_of(self.survey(both))))
        return self._slope(merged, count, operator.side)

    def derivative(self, x: Symbol, count: int) -> Symbol:
        """A whole derivative of x."""
        if x.known and count:
            return Given(self, x.as_function().diff(count))
        for _ in range(count):
            try:
                x = differentiated(x, self._derivative_of_term)
            except NotSmooth:
                ahead = any(term.operator.side < 0 for term in terms_in(x))
                x = Linear(self, self._hide(x, 0, ahead)._replace(derivative=1))
        return x

    def _derivative_of_term(self, term: Term) -> Symbol | float:
        operator = term.operator
        if isinstance(operator, ValueAt):
            return 0.0
        if operator == IDENTITY or isinstance(operator, Delay):
            return Linear(self, term._replace(derivative=term.derivative + 1))
        if isinstance(operator, AtArgument) and operator.operator == IDENTITY:
            g = operator.argument.node
            if not g.jumps(0)[0].any():
                inner = Linear(self, term._replace(derivative=term.derivative + 1))
                product: Symbol = inner * FracFun(g.derivative)
                return product
        if type(operator) is FractionalIntegral and not operator.m:
            order, inner = operator.survey.order, Linear(self, term._replace(operator=IDENTITY))
            if (mu := order.constant_mu or 0) >= 1:
                lower = self.survey(order.with_mu(mu - 1))
                slope = self.under(integral_of(lower), inner)
                return slope if order.side > 0 else -slope
            hidden = [h.expression for h in self.hidden if h.term[:2] == term[:2] and not h.is_flux]
            operand = hidden[0] if hidden else inner
            plain = all(t.derivative == 0 and t.operator == IDENTITY for t in terms_in(operand))
            if plain and np.max(operator.order_at(np.array([order.anchor]))) > -1:
                slope = self._riemann_liouville(operand, operator.survey, 1)
                return slope if order.side > 0 else -slope
        raise NotSmooth

    def called_on(self, x: Symbol, argument: Any) -> Symbol:
        """The value of x at a point or at another argument."""
        flux = self._hidden.get((self._serial(x), 0)) if self._hidden else None
        return called_on(x, argument, Linear(self, flux.term) if flux else x, self._argument)

    def _argument(self, x: Symbol) -> Argument:
        """A known symbol as an argument; those that were written alike are one."""
        if (serial := self._serial(x)) not in self._arguments:
            line = (x.slope, x.zero) if isinstance(x, Affine) else None
            self._arguments[serial] = Argument(x.as_function()._node, line)
        return self._arguments[serial]

    def _serial(self, x: Symbol) -> int:
        """A number that is the same for two expressions if they were written alike."""
        serials: dict[int, int] = {}
        for symbol in in_order([x]):
            operands = [
                ("symbol", serials[id(y)]) if isinstance(y, Symbol) else np.asarray(y).tobytes()
                for y in symbol.operands
            ]
            key = (type(symbol), symbol.key, *operands)
            serials[id(symbol)] = self._serials.setdefault(key, len(self._serials))
        return serials[id(x)]

    def _hide(self, x: Symbol, derivative: int, from_stop: bool) -> Term:
        """That derivative of a hidden unknown, which is new unless x has one already."""
        key = (self._serial(x), derivative)
        term = Term(len(self.unknowns) + len(self._hidden), derivative)
        return self._hidden.setdefault(key, HiddenUnknown(term, x, int(from_stop))).term


def _composite(made_of: Callable[..., Symbol], x: Symbol, given: dict[str, Any]) -> Symbol:
    """An operator that is written in terms of the others."""
    for name, value in given.items():
        if isinstance(value, Symbol):
            raise NotAnEquation(
                f"the {name} of {made_of.__name__} depends on an unknown or a parameter; fit it "
                "with scipy.optimize around solve"
            )
    return made_of(x, **given)


def _constant_integral(operator: Operator) -> Order | None:
    if not isinstance(operator, FractionalIntegral) or operator.m:
        return None
    return None if operator.survey.order.constant_mu is None else operator.survey.order


def _require_whole_domain(given: dict[str, Any], domain: tuple[float, float]) -> None:
    ends = [given.get("a"), given.get("b")]
    if given.get("domain") is not None:
        ends += [given["domain"][0], given["domain"][-1]]
    for k, end in enumerate(ends):
        if end is not None and abs(as_real(end, "an anchor") - domain[k % 2]) > slack(domain):
            raise DomainError(
                f"an operator is anchored at {end:g}, but in an equation it runs from the ends of "
                f"the domain [{domain[0]:g}, {domain[1]:g}]; leave out a, b and domain"
            )
