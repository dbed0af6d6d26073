"""J and the necessary conditions of Theorems 3.1 and 4.1, as functions of t and their limits.

Each residual is the factor of one independent variation, so the first variation of J is

    ∫_a^T euler_lagrange h + ∫_T^b beyond h + time dT + Σ "x(T)" h(T) + Σ "x(b)" h(b) + ...

For the right derivatives we integrate by parts once, with the momentum p set to 0 beyond T. That
equals the paper's difference of operators from a and from T, and needs no L beyond T.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import Estimate, Floats, cached
from chebfrac._cells.cell import Cell
from chebfrac._engine.derivatives import weighted
from chebfrac._engine.integral import integral
from chebfrac._engine.orders import LEFT, Order
from chebfrac._errors import inaccurate, warn
from chebfrac._expressions.joined import Joined
from chebfrac._expressions.node import Leaf, Node
from chebfrac._expressions.pointwise import Map
from chebfrac._fracfun import FracFun
from chebfrac._operators.by_parts import total
from chebfrac.variational._functional import Curve, Functional
from chebfrac.variational._integrand import Integrand

_TRIALS = 8  # points at which a partial shows whether it is exact or differenced


class EndValue(NamedTuple):
    """A derivative of a component of x at ``"a"``, ``"T"`` or ``"b"``."""

    component: int
    order: int
    where: str


@dataclass(frozen=True)
class Along:
    """An integrand along a curve, up to T."""

    problem: Functional
    integrand: Integrand
    curve: Curve
    T: float

    @cached
    def arguments(self) -> list[list[Node]]:
        """Slots by components, on ``[a, T]``."""
        problem, a = self.problem, self.problem.domain[0]
        slots = [list(self.curve)]
        slots += [[derivative._of(x) for x in self.curve] for derivative in problem.derivatives]
        if problem.delay is not None:
            pairs = zip(problem.history, self.curve, strict=True)
            slots.append([self._delayed(past, x, problem.delay) for past, x in pairs])
        return [[node.restricted(a, self.T) for node in slot] for slot in slots]

    def _delayed(self, history: Node, x: Node, delay: float) -> Node:
        a, T = self.problem.domain[0], self.T
        if self.problem.delay_acts(T):
            return Joined([history, x.restricted(a, T - delay)], np.array([a, a + delay, T]))
        return Joined([history.restricted(a - delay, min(T - delay, a))], np.array([a, T]))

    @cached
    def _values(self) -> Node:
        return self._node(None)

    def _node(self, partial: tuple[int, int] | None) -> Node:
        a, T = self.problem.domain[0], self.T
        # Differences blur the jump of a partial, so it is placed by the kink of the integrand.
        breaks = np.array([a, T]) if partial is None else self._values.breaks
        spans = pairwise(breaks.tolist())
        time = Leaf([Cell(c, d, c, np.array([d + c, d - c]) / 2) for c, d in spans], breaks)
        function = _Flat(self.integrand, len(self.curve), partial, (a, T))
        return _Inexact(function, [time, *(node for slot in self.arguments for node in slot)])

    def integral(self) -> float:
        """The integral from a to T."""
        return float(FracFun(self._values).sum())

    @cached
    def _partials(self) -> dict[tuple[int, int], Node]:
        """The derivative by each slot and component."""
        partials = {}
        for index in np.ndindex(self.problem.slots, len(self.curve)):
            node = self._node((index[0], index[1]))
            pieces = node.pieces
            if (np.abs(pieces.coeffs).sum(axis=0) <= 2 * pieces.error).all():
                node = Leaf.constant(0.0, node.breaks)  # rounding, which derivatives would blow up
            partials[index[0], index[1]] = node
        return partials

    def euler_lagrange(self, component: int) -> Node:
        """The residual on ``[a, T]``."""
        problem, a, T = self.problem, self.problem.domain[0], self.T
        terms = [self._partials[0, component]]
        if problem.delay is not None and problem.delay_acts(T):
            advanced = self._partials[problem.slots - 1, component].restricted(a + problem.delay, T)
            terms.append(_padded(advanced, [a, T - problem.delay, T]))
        for slot, derivative in enumerate(problem.derivatives, 1):
            terms.append(derivative._dual_of(self._partials[slot, component]))
        return weighted([(1.0, term) for term in terms], (a, T))

    def _momenta(self, component: int) -> Iterator[tuple[float, Order, int, Node]]:
        """For each side of each derivative: its weight, order and n, and the partial by it."""
        for slot, derivative in enumerate(self.problem.derivatives, 1):
            for weight, order in derivative._sides(self.problem.domain):
                yield weight, order, derivative.n, self._partials[slot, component]

    def _past_T(self, momentum: Node, order: Order) -> Node:
        a, b = self.problem.domain
        return integral(_padded(momentum, [a, self.T, b]), order.adjoint())

    def beyond(self, component: int) -> Node:
        """The residual on ``[T, b]``."""
        T, b = self.T, self.problem.domain[1]
        terms = [
            (weight, self._past_T(momentum, order).diff(n).restricted(T, b))
            for weight, order, n, momentum in self._momenta(component)
            if order.side != LEFT
        ]
        return weighted(terms, (T, b))

    def boundary_term(self, end: EndValue) -> float:
        """The factor of the variation of that value, as a limit."""
        (a, b), T, terms = self.problem.domain, self.T, []
        for weight, order, n, momentum in self._momenta(end.component):
            count = n - 1 - end.order
            if count < 0:
                continue
            factor = weight * order.side**n * (-1) ** count
            within = integral(momentum, order.adjoint()).diff(count)
            if end.where == "a":
                terms.append(-factor * limit(within, a, 1))
            if end.where == "T":
                terms.append(factor * limit(within, T, -1))
            if order.side != LEFT and b > T:
                past = self._past_T(momentum, order).diff(count)
                if end.where == "T":
                    terms.append(-factor * limit(past, T, 1))
                if end.where == "b":
                    terms.append(factor * limit(past, b, -1))
        if (end.where, end.order) == ("T", 0):
            terms.append(self.problem.cost_gradient(T, self.state)[end.component])
        return float(total(terms))

    @cached
    def state(self) -> Floats:
        """x(T)."""
        return np.array([limit(x, self.T, -1) for x in self.curve])


def limit(node: Node, point: float, side: int) -> float:
    """The limit from one side, with a warning if it is not accurate."""
    value, error = (part[0] for part in node.limits(np.array([point]), side))
    if inaccurate(value, error / 100, lambda: node.scale):
        warn(f"a boundary term at t = {point:.6g} is {value:.6g}: estimated error {error:.1e}")
    return float(value)


def _padded(node: Node, joints: list[float]) -> Node:
    """The function moved onto the first interval, and 0 on the second."""
    return Joined([node, Leaf.constant(0.0, np.array(joints[1:]))], np.array(joints))


@dataclass(frozen=True)
class _Flat:
    """An integrand, or one of its partials, that takes every argument on its own."""

    integrand: Integrand
    components: int
    partial: tuple[int, int] | None
    domain: tuple[float, float]
    __name__ = "the Lagrangian"

    def __call__(self, *arrays: Floats) -> Floats:
        return self.estimate(*arrays)[0]

    def estimate(self, t: Floats, *others: Floats) -> Estimate:
        t, arguments = t.clip(*self.domain), np.reshape(others, (-1, self.components, len(t)))
        if self.partial is None:
            return self.integrand(t, arguments), np.zeros(len(t))
        values, errors = self.integrand.partials(t, arguments)
        return values[self.partial], errors[self.partial]


class _Inexact(Map):
    """A `Map` whose function has an error of its own, when it is found by differences."""

    function: _Flat

    def _combine(self, estimates: list[Estimate]) -> Estimate:
        values, errors = super()._combine(estimates)
        own = self.function.estimate(*(inputs for inputs, _ in estimates))[1]
        return values, errors + np.nan_to_num(own, posinf=0)

    def _new_breaks(self, known: Floats) -> Floats:
        t = known[0] + (known[-1] - known[0]) * chebyshev.nodes(_TRIALS)
        differenced = self.function.estimate(*(u.pieces(t)[0] for u in self.inputs))[1].any()
        # A search would be slow, and find only the edges of the blur around a known jump.
        return np.empty(0) if differenced else super()._new_breaks(known)
