"""An integral with a kernel of the user's own as an `Operator`."""

from dataclasses import dataclass

import numpy as np

from chebfrac._cells.arrays import Floats, Points, Values
from chebfrac._discrete.fractional import FractionalIntegral
from chebfrac._discrete.landmarks import Landmarks
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.operators import Operator
from chebfrac._engine.survey import Noise
from chebfrac._expressions.node import Node


@dataclass(frozen=True)
class WithKernel(Operator):
    """A left integral, a right one or both, whose surveys have the kernel as `factor`."""

    sides: tuple[FractionalIntegral, ...]

    @property
    def looks_back(self) -> bool:
        """Whether there is a left one."""
        return any(side.looks_back for side in self.sides)

    @property
    def looks_ahead(self) -> bool:
        """Whether there is a right one."""
        return any(side.looks_ahead for side in self.sides)

    @property
    def noise(self) -> Noise:
        """The largest error that the quadrature has had to leave."""
        return max(side.survey.unresolved for side in self.sides)

    def weights(self, mesh: Mesh, points: Points, size: int) -> Floats:
        """The integral of each polynomial."""
        return np.asarray(sum(side.weights(mesh, points, size) for side in self.sides))

    def order_at(self, t: Floats) -> Floats | float:
        """That of the power kernel."""
        return self.sides[0].order_at(t)

    def landmarks(self, history: Node | None) -> list[Landmarks]:
        """The breaks and narrow features of the order and the kernel."""
        return [marks for side in self.sides for marks in side.landmarks(history)]

    def on_exponential(self, rate: Values, t: Floats) -> Values:
        """That of the power kernel, times the factor on the diagonal."""
        factor = self.sides[0].survey.factor
        assert factor is not None
        return np.asarray(self.sides[0].on_exponential(rate, t) * factor(t, t))
