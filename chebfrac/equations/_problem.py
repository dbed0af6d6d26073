"""An equation as the solvers see it: ``F(t, v_1, ..., v_K) = 0``, point by point.

Each *term* v is linear in one unknown: a whole derivative of it, at t or a lag before, or the
fractional integral of such a derivative. The first terms are the unknowns themselves.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import Floats, Indices, Mask, Points, cached
from chebfrac._cells.points import distance, normalised
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.witnesses import witnesses
from chebfrac._engine.survey import Survey
from chebfrac._expressions.node import Node

_SMALLEST = 1e-250  # of a cell's width to the power of the highest derivative: near underflow
_WITNESSES = 8192  # evenly spaced; an event that is briefer than their spacing can be missed
_HALF = np.linspace(0, 1, 8) ** 1.5  # samples of half a cell, closer together toward its edge

Progress = Callable[[float], None]  # takes the t up to which the work is done


class Term(NamedTuple):
    """``y[unknown]^(derivative)(t - lag)``, or its integral with the order of `survey`.

    `m` and `j` are those of `fractional_integrals`, for a part of a Riemann-Liouville derivative.
    """

    unknown: int
    derivative: int = 0
    survey: Survey | None = None
    m: int = 0
    j: int = 0
    lag: float = 0.0

    @property
    def side(self) -> int:
        """1 for a left integral, -1 for a right one, and 0 for none."""
        return 0 if self.survey is None else self.survey.order.side

    def order_at(self, t: Floats) -> Floats | float:
        """How many derivatives the term takes at `t`, all told; negative for an integral."""
        if self.survey is None:
            return self.derivative
        order, whole = self.survey.order, self.derivative + self.m - self.j
        if order.constant_mu is not None:
            return whole - order.constant_mu
        return whole - order.mu(order.side * t, order.side * t)


class Condition(NamedTuple):
    """The value of a derivative of an unknown at the start (`end` 0) or the stop (1)."""

    unknown: int
    derivative: int
    end: int
    value: float


class Relation(NamedTuple):
    """Any other linear condition: the sum of ``weight * term(t)`` over the `parts` is `value`."""

    parts: Sequence[tuple[float, Term, float]]
    value: float


class Pointwise(Protocol):
    """F at some points. The `values` of the terms are an array of terms by points."""

    def __call__(self, values: Floats) -> Floats:
        """Equations by points; NaN where F is not defined."""

    def linearised(self, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """F, and its partials as equations by terms by points; `sizes` are the unknowns'."""

    def jittered(self, values: Floats) -> Floats:
        """F after a change in t and in the forcing that is the size of their rounding."""


class Landmarks(NamedTuple):
    """Points at which a mesh must have an edge."""

    breaks: Floats  # where the solution may be singular; the ends are among them
    features: Floats  # these keep a cell from stepping over a narrow pulse


@dataclass(frozen=True)
class Problem:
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
    relations: Sequence[Relation] = ()
    paired: bool = False  # whether the unknowns are the real and imaginary parts of the user's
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
    def undelayed(self) -> Mask:
        """Which terms are taken at t itself."""
        return np.array([not term.lag for term in self.terms])

    @cached
    def witnesses(self) -> Floats:
        """The points at which the equation is checked along the solution."""
        return witnesses(*self.domain, _WITNESSES)

    @property
    def stated_sizes(self) -> Floats:
        """The size of each unknown in its conditions; 1 if they say nothing."""
        sizes = np.zeros(len(self.highest))
        for unknown, derivative, _, value in self.conditions:
            if not derivative:
                sizes[unknown] = max(sizes[unknown], abs(value))
        return np.where(sizes > 0, sizes, 1)

    @property
    def length(self) -> float:
        """The length of the domain."""
        return self.domain[1] - self.domain[0]

    @property
    def smallest_width(self) -> float:
        """The width below which no cell is cut."""
        return float(_SMALLEST ** (1 / max(*self.highest, 1)) * min(self.length, 1))

    @property
    def marches(self) -> bool:
        """Whether the solution up to each t is free of what comes later."""
        looks_ahead = any(term.side == -self.direction for term in self.terms)
        return not (looks_ahead or self.relations or any(c.end for c in self.conditions))

    def place(self, point: complex) -> str:
        """A point, for a message."""
        return f"t = {self.direction * point.real + 0.0:.10g}"

    def delayed(self, term: Term, points: Points) -> tuple[Points, Floats]:
        """The points a lag earlier, and the history at those before the start, else 0."""
        earlier = normalised(normalised(points.real - 1j * term.lag) + 1j * points.imag)
        known, before = np.zeros(len(points)), distance(earlier, self.domain[0]) < 0
        if before.any():
            known[before] = self.history[term.unknown].pieces(earlier[before])[0]
        return earlier, known


def highest_derivatives(terms: Sequence[Term]) -> list[int]:
    """For each unknown, the highest whole derivative in any of its terms."""
    highest = [0] * (1 + max(term.unknown for term in terms))
    for term in terms:
        highest[term.unknown] = max(highest[term.unknown], term.derivative)
    return highest


class Curve(NamedTuple):
    """The unknowns on a mesh, which stops short of the domain's end if the solver had to."""

    mesh: Mesh
    series: list[Floats]  # for each unknown: derivatives by cells by degrees
    defect: float  # the largest relative error that the residual at the check points implies
    rounding: float  # the largest that rounding explains, which is not counted in the defect
    trouble: str = ""  # why the curve is not a solution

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
    return np.asarray(legendre.legvander([_HALF - 1, 1 - _HALF], size - 1).swapaxes(1, 2))
