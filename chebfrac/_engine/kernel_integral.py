"""The node of a fractional integral with the user's kernel as a further factor."""

import numpy as np

from chebfrac._cells.arrays import Floats, Points, cached
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.sampling import sample
from chebfrac._engine.integral import Integral
from chebfrac._engine.orders import Order
from chebfrac._expressions.node import Node


class KernelIntegral(Integral):
    """An `Integral` whose survey has a `factor`, and so none of the power kernel's shortcuts."""

    def followed_by(self, order: Order) -> None:
        """None, as the orders do not add."""

    @cached
    def is_tame(self) -> bool:
        """False, as the kernel may add any detail."""
        return False

    def _derivative(self) -> Node:
        # The kernel is a black box that need have no derivative on the diagonal.
        return self.sampled().derivative

    def size(self, t: Points) -> Floats:
        """That of the plain integral, times the kernel's."""
        assert self._survey.factor is not None
        return np.asarray(super().size(t) * self._survey.factor.size(self.side * t.real))

    def _scale(self) -> float:
        assert self._survey.factor is not None
        return super()._scale() * self._survey.factor.scale

    def _sampled_between(self, breaks: Floats) -> Pieces:
        mu = self._survey.order.constant_mu
        if mu is None or mu % 1:
            return super()._sampled_between(breaks)
        # Most such results are smooth up to the ends, and plain series keep their derivatives.
        edges = self._evaluator.flipped(self._survey.layout.edges)
        cells = sample(self._direct, breaks, [self.f.pieces], edges=edges)
        return Pieces.factored(cells, breaks, self.coarse)
