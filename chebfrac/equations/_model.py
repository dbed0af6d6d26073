"""An equation as the solvers see it: ``F(t, v_1, ..., v_K) = 0``, point by point.

Each *term* v is an `Operator` on a whole derivative of one unknown. The first terms are the
unknowns themselves. Hidden unknowns, and the equations that define them, come after the user's.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import UNDERFLOW, Floats, Indices, Mask, Points, Values, cached
from chebfrac._cells.points import even_witnesses
from chebfrac._discrete.landmarks import SEARCH_POINTS, Landmarks, witnesses
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.operators import IDENTITY, Operator
from chebfrac._discrete.state_order import NOMINAL_MU, StateOrder
from chebfrac._discrete.verdict import Verdict
from chebfrac._expressions.node import Node

MANY = 16  # unknowns; for fewer, elimination is quicker than decoupling
MISJUDGED = 30  # a size that was guessed wrong by this factor calls for solving again
NEAR_ROUNDING = 1e-10  # of the solution: what rounding may add up to over a long run
_SMALLEST = 1e-250  # of a cell's width to the power of the highest derivative: near underflow
# One in so many of the search's witnesses, at which a slow forcing is known already. An event that
# is briefer than their spacing can be missed.
_WITNESS_STRIDE = 4
_HALF_CELL = np.linspace(0, 1, 8) ** 1.5  # samples of half a cell, closer together toward its edge

Progress = Callable[[float], None]  # takes the t up to which the work is done


class Term(NamedTuple):
    """An operator on a whole derivative of an unknown."""

    unknown: int
    derivative: int = 0
    operator: Operator = IDENTITY

    def order_at(self, t: Floats) -> Floats | float:
        """How many derivatives the term takes at `t`, all told; negative for an integral."""
        return self.derivative + self.operator.order_at(t)


class Condition(NamedTuple):
    """The value of a derivative of an unknown at the start (`end` 0) or the stop (1)."""

    unknown: int
    derivative: int
    end: int
    value: float


class Pointwise(Protocol):
    """F at some points. The `values` of the terms are an array of terms by points."""

    def __call__(self, values: Floats) -> Floats:
        """Equations by points; NaN where F is not defined."""

    def linearised(self, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """F, and its partials as equations by terms by points; `sizes` are the unknowns'."""

    def jittered(self, values: Floats) -> Floats:
        """F after a change in t and in the forcing that is the size of their rounding."""

    def switches(self, values: Floats) -> Floats:
        """Switches by points: where one changes sign, F has a kink or a jump; see `kinks`."""


@dataclass(frozen=True)
class Adjusted:
    """The `Pointwise` ``function(signs * values) - forcing``."""

    function: Pointwise
    signs: Floats | float = 1.0
    forcing: Floats | float = 0.0

    def __call__(self, values: Floats) -> Floats:
        return self.function(self.signs * values) - self.forcing

    def jittered(self, values: Floats) -> Floats:
        return self.function.jittered(self.signs * values) - self.forcing

    def switches(self, values: Floats) -> Floats:
        return self.function.switches(self.signs * values)

    def linearised(self, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        residual, partials = self.function.linearised(self.signs * values, sizes)
        return residual - self.forcing, self.signs * partials


class Relations(NamedTuple):
    """All other conditions: ``G(v_1, ..., v_K) = 0``, where each term is a `ValueAt` a point."""

    terms: Sequence[Term]
    function: Pointwise  # G, at one point that does not matter


@dataclass(frozen=True)
class Model:
    """An equation or a system, with its conditions."""

    domain: tuple[float, float]
    terms: Sequence[Term]
    pointwise: Callable[[Points], Pointwise]
    conditions: Sequence[Condition]
    landmarks: Landmarks
    history: Sequence[Node] = ()
    guess: Sequence[Node] = ()
    # For each condition beyond the number of derivatives, the equation that gives up a point.
    relaxed: Sequence[int] = ()
    relations: Relations | None = None
    definitions: Sequence[Term] = ()  # for each hidden unknown, the term that its equation gives
    # An equation of the first kind from one side needs points that lean that way; else this is 0.
    radau_side: int = 0
    switches: bool = False  # whether F has any
    paired: bool = False  # whether the unknowns are the real and imaginary parts of the user's
    # The first hidden unknowns are the user's parameters: constants, with these guesses.
    parameters: Mapping[int, float] = field(default_factory=dict)
    crossings: Sequence[float] = ()  # where an order crosses a whole number
    loose_slopes: bool = False  # whether no condition holds a slope that is unbounded at an end
    is_large: bool = False  # whether it comes from `solve_ivp`, and is for a `LargeCell` to solve
    direction: int = 1  # -1 if t stands for the user's -t

    @cached
    def highest(self) -> list[int]:
        """For each unknown, its highest whole derivative: the one that is solved for."""
        return highest_derivatives(self.terms)

    @cached
    def owners(self) -> Indices:
        """The unknown of each term."""
        return np.array([term.unknown for term in self.terms])

    @cached
    def alike(self) -> list[Indices]:
        """The terms in groups that differ only in their unknown, which has as many derivatives."""
        groups: dict[tuple[int, int, Operator], list[int]] = {}
        for k, (unknown, derivative, operator) in enumerate(self.terms):
            groups.setdefault((self.highest[unknown], derivative, operator), []).append(k)
        return [np.array(members) for members in groups.values()]

    @cached
    def has_two_terms_each(self) -> bool:
        """Whether the terms are the unknowns, and then one more for each in the same order."""
        return np.array_equal(self.owners, np.tile(np.arange(len(self.highest)), 2))

    @cached
    def shown(self) -> slice:
        """The unknowns that are not hidden."""
        return slice(len(self.highest) - len(self.definitions))

    @cached
    def reaching_t(self) -> Mask:
        """Which terms depend on their unknown next to t."""
        return np.array([term.operator.reaches_t for term in self.terms])

    @cached
    def differentiates_integrals(self) -> bool:
        """Whether there is a derivative of Riemann-Liouville's kind."""
        return any(term.operator.outer_derivatives for term in self.terms)

    @cached
    def state_orders(self) -> list[tuple[int, int, StateOrder]]:
        """Each term whose order depends on the state, the unknown that is that order, and how."""
        return [
            (k, operator.source * (1 + self.paired), operator)
            for k, (_, _, operator) in enumerate(self.terms)
            if isinstance(operator, StateOrder)
        ]

    def order_shifts(self, values: Floats) -> Floats:
        """Terms by points: what the `values` of the unknowns add to each term's `order_at`."""
        shifts = np.zeros((len(self.terms), values.shape[1]))
        for k, source, operator in self.state_orders:
            shifts[k] = NOMINAL_MU - operator.mu(values[source])
        return shifts

    def orders_at(self, t: Floats, values: Floats) -> Floats:
        """Terms by points: how many derivatives each takes, for these `values` of the unknowns."""
        orders = self.order_shifts(values)
        for members in self.alike:
            orders[members] += self.terms[members[0]].order_at(t)
        return orders

    @cached
    def witnesses(self) -> Floats:
        """The points at which the equation is checked along the solution."""
        even = even_witnesses(*self.domain, SEARCH_POINTS)[::_WITNESS_STRIDE]
        return np.union1d(even, witnesses(*self.domain, 1))

    @property
    def stated_sizes(self) -> Floats:
        """The size of each unknown in its conditions; 1 if they say nothing."""
        sizes = np.zeros(len(self.highest))
        sizes[list(self.parameters)] = np.abs(list(self.parameters.values()))
        for unknown, derivative, _, value in self.conditions:
            if not derivative:
                sizes[unknown] = max(sizes[unknown], abs(value))
        if self.is_large:  # values on a grid, where the far tail of a bump says nothing of the size
            sizes[:] = sizes.max()
        return np.where(sizes > 0, sizes, 1)

    @property
    def noise(self) -> float:
        """The relative error of the terms' matrices so far, if it is beyond rounding."""
        terms = [self.terms[members[0]] for members in self.alike]
        terms += self.relations.terms if self.relations else ()
        return float(max(term.operator.noise.relative for term in terms))

    @property
    def length(self) -> float:
        """The length of the domain."""
        return self.domain[1] - self.domain[0]

    @cached
    def smallest_width(self) -> float:
        """The width below which no cell is cut."""
        width, start = _SMALLEST ** (1 / max(*self.highest, 1)), np.array(self.domain[:1])
        for _, _, operator in self.terms if self.differentiates_integrals else ():
            # The kernel of a derivative of order q goes like width**-(q + 1) and may overflow.
            width = max(width, UNDERFLOW ** (1 / max(np.max(operator.order_at(start)) + 1, 1)))
        return float(width * min(self.length, 1))

    @cached
    def marches(self) -> bool:
        """Whether the solution up to each t is free of what comes later."""
        looks_ahead = any(term.operator.looks_ahead for term in self.terms)
        return not (looks_ahead or self.relations or any(c.end for c in self.conditions))

    def pooled(self, sizes: Floats) -> Floats:
        """Sizes in which the parts of a complex unknown share the larger; one may be rounding."""
        return sizes.reshape(-1, 2).max(axis=1).repeat(2) if self.paired else sizes

    def place(self, point: complex) -> str:
        """A point, for a message."""
        return f"t = {self.direction * point.real + 0.0:.10g}"

    def from_history(self, term: Term, points: Points) -> Floats | float:
        """The part of a term that comes from before the domain."""
        if not term.operator.history_length:
            return 0.0
        return term.operator.from_history(self.history[term.unknown].diff(term.derivative), points)


def highest_derivatives(terms: Sequence[Term]) -> list[int]:
    """For each unknown, the highest whole derivative in any of its terms."""
    highest = [0] * (1 + max(term.unknown for term in terms))
    for term in terms:
        highest[term.unknown] = max(highest[term.unknown], term.derivative)
    return highest


class Approximation(NamedTuple):
    """The unknowns on a mesh, which stops short of the domain's end if the solver had to."""

    mesh: Mesh
    series: list[Floats]  # for each unknown: derivatives by cells by degrees
    defect: float  # the largest relative error that the residual at the check points implies
    rounding: float  # the largest that rounding explains, which is not counted in the defect
    trouble: Verdict | None = None  # why the curve is not a solution
    growth: tuple[float, float] = (0.0, 0.0)  # see `unseen_growth`
    outermost: Sequence[Points] = ()  # for each end of the mesh, the two nearest collocation points
    kinks: Sequence[float] = ()  # breaks whose place depends on the solution
    work: float = 0.0  # of a march, in steps of the cheapest kind

    def covers(self, model: Model) -> bool:
        """Whether the mesh reaches the end of the domain."""
        return bool(self.mesh.edges[-1] == model.domain[1])

    def parameters(self, model: Model) -> Values:
        """The values of the user's parameters."""
        values = np.array([self.series[k][0, 0, 0] for k in model.parameters])
        return values[::2] + 1j * values[1::2] if model.paired else values

    def unknowns_at(self, points: Points) -> Floats:
        """Unknowns by points."""
        return np.array([self.mesh.values(own[0], points) for own in self.series])

    def terms_at(self, model: Model, points: Points) -> Floats:
        """Terms by points."""
        values = np.empty((len(model.terms), len(points)))
        sources = {k: source for k, source, _ in model.state_orders}
        for members in model.alike:
            _, derivative, operator = model.terms[members[0]]
            series = np.stack([self.series[k][derivative] for k in model.owners[members]], axis=-1)
            if isinstance(operator, StateOrder):  # an order is one of the unknowns
                source = self.series[sources[members[0]]][0]
                operator = operator.with_mu(points, operator.mu(self.mesh.values(source, points)))
            values[members] = operator.matrix(self.mesh, series, points).T
            for k in members if operator.history_length else ():
                values[k] += model.from_history(model.terms[k], points)
        return values

    @property
    def sizes(self) -> Floats:
        """About the largest absolute value of each unknown."""
        return np.array([size_of(series[0]) for series in self.series])


def size_of(series: Floats) -> float:
    """About the largest absolute value of a series."""
    return float(sizes_of_halves(series).max())


def sizes_of_halves(series: Floats) -> Floats:
    """For the first and the last half of each cell, about the largest absolute value."""
    values = np.abs(series @ _on_halves(series.shape[-1]))
    return np.asarray(values.max(axis=-1))


@cache
def _on_halves(size: int) -> Floats:
    """Halves by degrees by points: the Legendre polynomials."""
    return np.asarray(legendre.legvander([_HALF_CELL - 1, 1 - _HALF_CELL], size - 1).swapaxes(1, 2))
