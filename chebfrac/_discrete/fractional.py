"""The fractional integral as an `Operator`.

All that holds only for the kernel ``s**(mu - 1) / Gamma(mu)`` is reached through this class: the
closed forms and distant panels of `integrals`, and the merging and rescaling of `power_memory`.
"""

from dataclasses import dataclass, replace

import numpy as np

from chebfrac._cells.arrays import Floats, Points, Values
from chebfrac._cells.points import normalised
from chebfrac._discrete.integrals import (
    fractional_integrals,
    kernel_at,
    left_integrals,
    order_edges,
)
from chebfrac._discrete.landmarks import Landmarks
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.operators import IDENTITY, Operator
from chebfrac._discrete.power_memory import PowerMemory
from chebfrac._engine.survey import Survey
from chebfrac._expressions.node import Node


@dataclass(frozen=True)
class FractionalIntegral(Operator):
    """The integral with the order of `survey`.

    With `m`, it is the factor of the `j`-th derivative of a function in the `m`-th derivative of
    its integral; see `fractional_integrals`.
    """

    survey: Survey
    m: int = 0
    j: int = 0
    reflected: bool = False  # a right integral in the variable -t, where it is a left one

    @property
    def looks_back(self) -> bool:
        """Whether it is a left integral."""
        return self.reflected or self.survey.order.side > 0

    @property
    def looks_ahead(self) -> bool:
        """Whether it is a right integral."""
        return not self.looks_back

    @property
    def outer_derivatives(self) -> int:
        """The number `m`."""
        return self.m

    def weights(self, mesh: Mesh, points: Points, size: int, mu: Floats | None = None) -> Floats:
        """The integral of each polynomial; with `mu`, for those exponents at the points."""
        if self.reflected:  # the engine keeps a right-sided order in that form already
            kernel = kernel_at(self.survey, normalised(points), self.m, self.j, mu)
            return left_integrals(mesh, kernel, size)
        return fractional_integrals(mesh, self.survey, points, size, self.m, self.j, mu)

    def order_at(self, t: Floats) -> Floats | float:
        """The derivatives outside, less the order of the integral at ``tau = t``."""
        order = self.survey.order
        if order.constant_mu is not None:
            return self.m - self.j - order.constant_mu
        return self.m - self.j - order.mu(self.side * t, self.side * t)

    def counts_at(self, t: float) -> bool:
        """Whether t lies in the order's stretch."""
        joints = self.survey.order.joints
        return not joints or joints[0] <= self.side * t < joints[1]

    def landmarks(self, history: Node | None) -> list[Landmarks]:
        """The breaks and narrow features of the order."""
        breaks = np.sort(self.survey.order.side * self.survey.breaks)
        return [Landmarks(breaks, order_edges(self.survey))]

    def on_exponential(self, rate: Values, t: Floats) -> Values | float:
        """``rate**-mu``; of the parts of a derivative, the last stands for all."""
        return rate ** self.order_at(t) if self.j == self.m else 0.0

    def mirrored(self) -> tuple[int, Operator] | None:
        """The left integral, for a right one."""
        return ((-1) ** self.j, replace(self, reflected=True)) if self.looks_ahead else None

    def memory(self, shares: Floats, size: int) -> PowerMemory:
        """A memory in which N steps cost N log N."""
        return PowerMemory(self.survey, self.m, self.j, shares, size)


def integral_of(survey: Survey) -> Operator:
    """The integral with the order of `survey`; that of order 0 is the identity."""
    return IDENTITY if survey.order.constant_mu == 0 else FractionalIntegral(survey)
