"""The checked statement of a problem."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chebfrac._cells.arrays import Floats, Points, cached
from chebfrac._discrete.fractional import integral_of
from chebfrac._discrete.landmarks import with_echoes
from chebfrac._discrete.operators import IDENTITY, Delay, Operator
from chebfrac._engine.survey import Survey
from chebfrac._expressions.node import Node
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._inputs.numbers import slack
from chebfrac.variational._combined import Combined
from chebfrac.variational._integrand import Integrand

Curve = Sequence[Node]  # the components of x

# A component this much smaller than the largest is no longer judged by its own size, so that one
# that vanishes is not judged by its rounding.
_SMALLEST_COMPONENT = 1e-6
_ECHOES_OF_AN_END = 3  # each is smoother, and refinement finds any later one


@dataclass(frozen=True, eq=False)
class Functional:
    """``J(x, T)``, with the constraints on x and T."""

    lagrangian: Integrand
    derivatives: tuple[Combined, ...]
    breaks: Floats
    initial: Floats  # components by x, x', ...; NaN where free
    final: Floats  # the same at T
    final_time: float | None
    terminal_cost: Integrand
    delay: float | None
    history: Curve  # empty without a delay
    constraints: tuple[Integrand, ...]
    targets: Floats  # the values of their integrals
    size: int | None

    @property
    def domain(self) -> tuple[float, float]:
        """``(a, b)``."""
        return float(self.breaks[0]), float(self.breaks[-1])

    @property
    def components(self) -> int:
        """How many x has."""
        return len(self.initial)

    @property
    def n(self) -> int:
        """The highest whole derivative of x under the integrals."""
        return int(self.initial.shape[1])

    @property
    def slots(self) -> int:
        """The number of the Lagrangian's arguments after t."""
        if self.delay is None:
            return len(self.derivatives) + 1
        return len(self.derivatives) + 2

    @property
    def integrands(self) -> tuple[Integrand, ...]:
        """The Lagrangian, and then the constraints."""
        return (self.lagrangian, *self.constraints)

    @cached
    def sides(self) -> list[list[tuple[float, Survey]]]:
        """For each derivative, the signed weight and the order of each integral of ``x^(n)``."""
        return [
            [
                (weight * order.side**derivative.n, Survey.over(order, self.domain))
                for weight, order in derivative._sides(self.domain)
            ]
            for derivative in self.derivatives
        ]

    @cached
    def operators(self) -> list[list[tuple[float, Operator, int]]]:
        """Each slot as a sum: weights, and operators with the derivatives of x they take."""
        slots: list[list[tuple[float, Operator, int]]] = [[(1.0, IDENTITY, 0)]]
        for derivative, sides in zip(self.derivatives, self.sides, strict=True):
            slots.append([(weight, integral_of(survey), derivative.n) for weight, survey in sides])
        return slots if self.delay is None else [*slots, [(1.0, self.delayed, 0)]]

    @property
    def surveys(self) -> list[Survey]:
        """The orders of all the integrals."""
        return [survey for sides in self.sides for _, survey in sides]

    @property
    def fractional(self) -> bool:
        """Whether any derivative is not an ordinary one."""
        return any(survey.order.constant_mu != 0 for survey in self.surveys)

    def looks_beyond(self, T: float) -> bool:
        """Whether J depends on x beyond T, as it does through a fractional right derivative."""
        orders = [survey.order for survey in self.surveys]
        ahead = any(order.side < 0 and order.constant_mu != 0 for order in orders)
        return ahead and self.domain[1] - T > slack(self.domain)

    def delay_acts(self, T: float) -> bool:
        """Whether the delayed argument ever leaves the history."""
        return self.delay is not None and T - self.delay > self.domain[0] + 4 * slack(self.domain)

    @property
    def delayed(self) -> Delay:
        """The operator of the last slot, if there is a delay."""
        return Delay(self.delay or 0.0, self.domain[0])

    @cached
    def lags(self) -> Floats:
        """How far from an end its echoes through the delay lie."""
        echoes = [] if self.delay is None else [self.delayed.echoes]
        return with_echoes(np.array([0, np.ptp(self.breaks)]), echoes, _ECHOES_OF_AN_END)[1:-1]

    def from_history(self, points: Points) -> Floats:
        """Components by points: the delayed x where that lies before a, and else 0."""
        return np.array([self.delayed.from_history(node, points) for node in self.history])

    def augmented(self, multipliers: Floats) -> Integrand:
        """``L - sum(multiplier * g)``."""
        return self.lagrangian.plus(-multipliers, self.constraints)

    def cost(self, T: float, state: Floats) -> float:
        """``phi(T, x(T))``."""
        return float(self.terminal_cost(*at_one_point(T, state))[0])

    def cost_gradient(self, T: float, state: Floats) -> Floats:
        """The derivatives of phi by the components of x(T)."""
        return self.terminal_cost.partials(*at_one_point(T, state))[0].ravel()

    def cost_hessian(self, T: float, state: Floats) -> Floats:
        """Its second derivatives."""
        return self.terminal_cost.second_partials(*at_one_point(T, state))[0, :, 0, :, 0]

    def public(self, curve: Curve, label: str) -> FracFun | Quasimatrix:
        """The function that the user gets."""
        columns = [FracFun(node, label) for node in curve]
        return columns[0] if self.size is None else Quasimatrix(columns)


def at_one_point(t: float, values: Floats) -> tuple[Floats, Floats]:
    """What an `Integrand` takes, from the values of one slot or of all."""
    return np.array([t]), np.atleast_2d(values)[..., None]


def amplitudes(x: Floats) -> Floats:
    """The size by which each component is judged, from components by points."""
    sizes = np.abs(x).max(axis=1)
    return np.asarray(np.maximum(sizes, _SMALLEST_COMPONENT * sizes.max()))
