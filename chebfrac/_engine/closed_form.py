"""The integral of one polynomial cell, for an order that does not depend on tau.

With ``y = 2 d / w - 1``, DLMF 18.17.9 gives

    I^mu [d^p P_k^(0, p)(y)]
        = Gamma(k + p + 1) / Gamma(k + p + mu + 1) d^(p + mu) P_k^(-mu, p + mu)(y)

so a value costs one recurrence, even when mu varies with t.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Estimate, Floats, Values
from chebfrac._cells.pieces import Pieces

# Beyond these the Jacobi polynomials grow enough to cost digits, and quadrature takes over.
_MAX_TERMS, _MAX_POWER, MAX_MU = 48, 4, 3
_NOISY_ENDS = 1e-10  # with a larger error at its ends, a cell needs the sharper bound of quadrature


class ClosedForm:
    """The Jacobi series of a function that is one cell."""

    def __init__(self, f: Pieces) -> None:
        (cell,) = f.cells
        self.width, self.error, self.cap = f.far[0], f.error[0], f.cap[0]
        if f.sign[0] > 0:
            self.power, size = cell.power, len(cell.coeffs)
            values = _chebyshev_values(size) @ cell.coeffs
        else:  # a zero at the far end is multiplied back in
            self.power, size, self.error = 0.0, len(cell.coeffs) + int(cell.power), f.bound[0]
            values = f.values(np.zeros(1, int), self.width * chebyshev.nodes(size)[::-1])[0]
        self.coeffs = np.linalg.solve(_jacobi_values(size, self.power), values)
        self.rounding = EPS * np.abs(self.coeffs) @ np.arange(2, size + 2)

    @classmethod
    def of(cls, f: Pieces) -> "ClosedForm | None":
        """The closed form, if `f` has one."""
        short = len(f.cells) == 1 and len(f.coeffs) <= _MAX_TERMS and -1 < f.power[0] <= _MAX_POWER
        if f.worse_at_ends and f.error[0] > _NOISY_ENDS * np.abs(f.coeffs).sum():
            return None
        return cls(f) if short and (f.sign[0] > 0 or not f.singular[0]) else None

    def __call__(self, d: Floats, mu: Floats | float) -> Estimate:
        """The integral at distances `d` from the anchor."""
        p, ratio = self.power, d / self.width
        total = _jacobi_sum(self.coeffs, 2 * ratio - 1, mu, p)
        level = d**mu * (special.gamma(p + 1) * special.rgamma(p + 1 + mu))
        if not p:
            return total * level, (self.error + self.rounding) * level
        factor = ratio**p
        error = np.minimum(self.error * factor, self.cap) + self.rounding * factor
        return total * level * factor, error * level


def _jacobi_sum(coeffs: Values, y: Floats, mu: Floats | float, p: float) -> Values:
    """``sum(coeffs[k] * (p + 1)_k / (p + mu + 1)_k * P_k^(-mu, p + mu)(y))``."""
    previous: Floats | float = 1.0
    total = np.full(y.shape, coeffs[0])
    if len(coeffs) == 1:
        return total
    current: Floats = ((p + 2) * y - (p + 2 * mu)) * ((p + 1) / (2 * (p + 1 + mu)))
    total += coeffs[1] * current
    for k in range(2, len(coeffs)):
        c = 2 * k + p
        scale = (c - 1) / (2 * k * (k + p + mu))
        shift = p * (p + 2 * mu) / (c - 2) * scale if p else 0.0
        back = (k - 1 - mu) * (k - 1 + p) * c / (k * (c - 2) * (k + p + mu))
        following = (c * scale) * y
        following -= shift
        following *= current
        following -= back * previous
        previous, current = current, following
        total += coeffs[k] * current
    return total


@lru_cache(maxsize=64)
def _chebyshev_values(size: int) -> Floats:
    return np.polynomial.chebyshev.chebvander(2 * chebyshev.nodes(size) - 1, size - 1)


@lru_cache(maxsize=256)
def _jacobi_values(size: int, p: float) -> Floats:
    y = 2 * chebyshev.nodes(size) - 1
    return np.array(
        [_jacobi_sum(unit[: k + 1], y, 0.0, p) for k, unit in enumerate(np.eye(size))]
    ).T
