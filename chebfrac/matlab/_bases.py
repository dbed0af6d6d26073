"""Families of orthogonal polynomials, and the change from one to another.

A family is its recurrence ``x p_k = up_k p_(k+1) + level_k p_k + down_k p_(k-1)``, with ``p_0 = 1``
(DLMF 18.9). To change the family of a series, Clenshaw's sum of it is carried out on coefficients
in the new family, where multiplying by ``x`` is that same recurrence.
"""

from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, Values
from chebfrac._errors import ChebfracError
from chebfrac._inputs.numbers import as_real
from chebfrac._inputs.types import Real


class PolynomialFamily(NamedTuple):
    """Orthogonal polynomials for the weight ``(1 - x)**a * (1 + x)**b`` on ``[-1, 1]``."""

    a: float
    b: float
    chebyshev: bool = False  # scaled as T_k or U_k, rather than as Jacobi's

    def recurrence(self, size: int) -> tuple[Floats, Floats, Floats]:
        """``up``, ``level`` and ``down``, for ``k`` from 0 to `size`."""
        a, b, k = self.a, self.b, np.arange(1.0, size + 1)
        if self.chebyshev:
            halves = np.full(size, 0.5)
            return np.append(1 if a < 0 else 0.5, halves), np.zeros(size + 1), np.append(0, halves)
        s = 2 * k + a + b
        up = np.append(2 / (a + b + 2), 2 * (k + 1) * (k + a + b + 1) / ((s + 1) * (s + 2)))
        level = np.append((b - a) / (a + b + 2), (b * b - a * a) / (s * (s + 2)))
        return up, level, np.append(0, 2 * (k + a) * (k + b) / (s * (s + 1)))


FIRST_KIND, SECOND_KIND = PolynomialFamily(-0.5, -0.5, True), PolynomialFamily(0.5, 0.5, True)
LEGENDRE = PolynomialFamily(0.0, 0.0)


def jacobi(a: Real, b: Real) -> PolynomialFamily:
    """Jacobi's family."""
    family = PolynomialFamily(as_real(a, "a"), as_real(b, "b"))
    total = family.a + family.b
    if not np.isfinite(total) or (total <= -2 and total.is_integer()):
        raise ChebfracError(f"a = {a} and b = {b} give no Jacobi family; take both above -1")
    return family


def chebyshev(kind: object) -> PolynomialFamily:
    """Chebyshev's family of the first or second kind."""
    if kind not in (1, 2):
        raise ChebfracError(f"the kind {kind!r} must be 1 or 2")
    return FIRST_KIND if kind == 1 else SECOND_KIND


def converted(coeffs: Values, source: PolynomialFamily, target: PolynomialFamily) -> Values:
    """The coefficients in `target` of the series that has `coeffs` in `source`."""
    size = len(coeffs)
    if source == target:
        return coeffs + 0.0
    up, level, down = source.recurrence(size)
    new_up, new_level, new_down = target.recurrence(size)
    last, before_last = np.zeros((2, size), np.result_type(coeffs, float))
    for k in reversed(range(len(np.trim_zeros(coeffs, "b")))):
        current = (new_level[:size] - level[k]) * last
        current[1:] += new_up[: size - 1] * last[:-1]
        current[:-1] += new_down[1:size] * last[1:]
        current = current / up[k] - down[k + 1] / up[k + 1] * before_last
        current[0] += coeffs[k]
        last, before_last = current, last
    return np.asarray(last)
