"""A fractional integral whose order at t is the value of an unknown there.

It is linear in the function that it acts on, so for given orders at some points it has a matrix.
The solvers ask for that matrix again whenever the orders have changed.
"""

from dataclasses import dataclass

import numpy as np

from chebfrac._cells.arrays import Floats, Points
from chebfrac._discrete.fractional import FractionalIntegral
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.operators import Operator
from chebfrac._engine.orders import MAX_INTEGRAL, Order
from chebfrac._engine.survey import Survey

NOMINAL_MU = 0.5  # the exponent for which the operator describes itself


@dataclass(frozen=True, kw_only=True)
class StateOrder(FractionalIntegral):
    """The integral of order w, or ``n - w`` for a derivative, where w is the unknown `source`."""

    source: int
    n: int | None

    @classmethod
    def of(cls, source: int, n: int | None, side: int, domain: tuple[float, float]) -> "StateOrder":
        """The operator from one side of the domain."""
        nominal = Order.of(lambda t: NOMINAL_MU, side, "order", domain)  # not taken for a constant
        return cls(Survey.over(nominal, domain), source=source, n=n)

    @property
    def range(self) -> tuple[float, float]:
        """The orders that are allowed."""
        return (0.0, MAX_INTEGRAL) if self.n is None else (self.n - 1, self.n)

    def mu(self, orders: Floats) -> Floats:
        """The exponents. Newton's method may try orders out of range, which count as its ends."""
        inside = np.nan_to_num(orders).clip(*self.range)
        return inside if self.n is None else self.n - inside

    def with_mu(self, points: Points, mu: Floats) -> Operator:
        """The linear operator with these exponents at these points, to be applied only there."""
        ascending = points.argsort()
        return _AtGivenOrders(self, points[ascending], mu[ascending])


@dataclass(frozen=True, eq=False)
class _AtGivenOrders(Operator):
    integral: StateOrder
    points: Points
    mu: Floats

    def weights(self, mesh: Mesh, points: Points, size: int) -> Floats:
        return self.integral.weights(mesh, points, size, self.mu[self.points.searchsorted(points)])
