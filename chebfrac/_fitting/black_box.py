"""A function that takes only floats, and what can be learnt of it without fitting.

Eighth differences at a small spacing cancel whatever is smooth, so they show the function's own
noise: the digits that its formula loses, which no fit can bring back.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb, nextafter

import numpy as np

from chebfrac._cells.arrays import Floats, Values, cached
from chebfrac._cells.points import WITNESSES, close_witnesses, even_witnesses
from chebfrac._cells.spans import Sampler
from chebfrac._errors import ChebfracError

ORDER = 8  # differences of this order see a jump in any derivative up to the sixth
STENCIL = np.array([(-1) ** k * comb(ORDER, k) for k in range(ORDER + 1)]) / 2**ORDER
# Intervals are halved here, not at round numbers: a jump exactly on a cut would go unnoticed.
OFF_CENTRE = 0.5 - 0.01 / np.pi
_CLUSTER = 20  # points for one measurement of noise; fewer could all be rounded alike


@dataclass(frozen=True)
class BlackBox:
    """`function` from `start` to `stop`; it may report errors, and may fail at singular points."""

    function: Sampler
    start: float
    stop: float
    closest: float = 0.0  # values nearer than this to an end are not asked for
    witness_count: Callable[[], int] = lambda: WITNESSES  # asked after the first samples

    @property
    def length(self) -> float:
        """The length of the domain."""
        return self.stop - self.start

    @property
    def interior(self) -> tuple[float, float]:
        """The first and the last float inside the domain."""
        return nextafter(self.start, self.stop), nextafter(self.stop, self.start)

    @cached
    def witnessed(self) -> tuple[Floats, Values]:
        """Points all over the domain that no fit uses, and the values there."""
        t = even_witnesses(self.start, self.stop, self.witness_count())
        values = self.function(t)[0]
        if (undefined := np.isnan(values)).any():
            raise not_finite(t[undefined.argmax()])
        if len(t) < WITNESSES:  # values are dear
            return t, values
        close = close_witnesses(self.start, self.stop)
        close = close[np.minimum(close - self.start, self.stop - close) > self.closest]
        found = self.probe(close)  # a formula may well be 0/0 so near to a round number
        t, values = (np.append(a, b[np.isfinite(found)]) for a, b in ((t, close), (values, found)))
        order = t.argsort(kind="stable")
        return t[order], values[order]

    def probe(self, t: Floats) -> Values:
        """Values at points that may be singular, where ``math.log`` and ``1 / 0`` raise."""
        try:
            return self.function(t)[0]
        except (ArithmeticError, ValueError):
            if len(t) == 1:
                return np.array([np.nan])
            return np.concatenate([self.probe(half) for half in np.array_split(t, 2)])

    def noise(self, t: Floats, reach: Floats) -> Floats:
        """The function's own noise between each `t` and ``t + reach``."""
        ulp = np.spacing(2 * (np.abs(t) + np.abs(reach)))  # whole ulps keep the steps even
        # Not a round step, at which a formula such as 1 + t would be exact.
        step = ulp * (2 * np.round(reach * OFF_CENTRE / (_CLUSTER * ulp)) + np.sign(reach))
        cluster = (ulp * np.round(t / ulp))[:, None] + step[:, None] * np.arange(_CLUSTER)
        values = self.probe(cluster.clip(self.start, self.stop).ravel()).reshape(cluster.shape)
        # The stencil's weights are small, and shrink noise by about this factor.
        return np.asarray(2 * np.abs(np.diff(values, ORDER)).max(axis=1) / 2**ORDER)


def without_errors(function: Callable[[Floats], Values]) -> Sampler:
    """A black box as a sampler; its noise is left for the fits to find."""
    return lambda t: (function(t), np.zeros(len(t)))


def not_finite(point: float) -> ChebfracError:
    """The error for a function that has no values around a point."""
    return ChebfracError(
        f"the function is NaN or infinite around t = {point:.6g}; "
        "use a domain on which it is defined, or fill in the missing values"
    )
