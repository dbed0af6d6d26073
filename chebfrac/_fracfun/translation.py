"""The function ``f(t - c)``."""

import numpy as np

from chebfrac._arrays import Estimate, Floats, either
from chebfrac._expressions.joined import Joined
from chebfrac._expressions.node import Node


class Translated(Joined):
    """One part, moved to the interval `joints`."""

    def limits(self, points: Floats, side: int) -> Estimate:
        """Limits; at the ends from inside, as a power need not exist beyond them."""
        facing_out = np.asarray(points == self.domain[side > 0])
        limits = super().limits
        return either(points, facing_out, lambda t: limits(t, -side), lambda t: limits(t, side))

    def _derivative(self) -> Node:
        return Translated([self.parts[0].derivative], self.joints)
