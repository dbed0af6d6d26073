r"""Values of the Mittag-Leffler function, and the ufunc that stands for it in expressions.

What counts is the *radius* ``|z|**(1 / alpha)``, as the function grows like its exponential. For a
small radius the Taylor series does not cancel, and for a large one the asymptotic expansion has all
the digits. Between them `pymittagleffler` inverts the Laplace transform (Garrappa, 2015). Its error
is absolute, so it would lose the small values on either side: those of a large beta, or a large -z.
"""

from itertools import count
from math import ceil
from typing import Any

import numpy as np
from scipy import special

from chebfrac._cells.arrays import EPS, Floats, Mask, Values, quiet

_DECAY = 38  # the expansion's remainder is about exp(-this) of its first term, or less
_LAST_POWER = 60  # of the radius; if that is over _DECAY, later terms are below any rounding
_SMALL_ALPHA, _NEAR_ONE = 0.01, 0.1  # then, and so near |z| = 1, a series takes too many terms
_GAMMA_MINIMUM = 1.4616  # where 1 / Gamma is largest


class _MittagLeffler:
    """``E(z, alpha, beta)``. Like a ufunc, it hands itself to an argument that is no array."""

    __name__, nout, signature, types = "mittag_leffler", 1, None, ("ddd->d", "Ddd->D")

    def __call__(self, z: Any, alpha: Any, beta: Any) -> Any:
        if hasattr(z, "__array_ufunc__") and not isinstance(z, np.ndarray):
            return z.__array_ufunc__(self, "__call__", z, alpha, beta)
        shape = np.broadcast(z, alpha, beta).shape
        z = np.broadcast_to(z, shape).ravel() + 0.0
        alpha, beta = (
            np.broadcast_to(p, shape).ravel() if np.ndim(p) else p for p in (alpha, beta)
        )
        with quiet():
            return _values(z, alpha, beta).reshape(shape)[()]

    def __reduce__(self) -> str:
        return "MITTAG_LEFFLER"


MITTAG_LEFFLER: Any = _MittagLeffler()


def slope(z: Any, alpha: float, beta: float) -> Any:
    """The derivative in z, in the form that does not divide by z (Garrappa and Popolizio, 2018)."""
    first = MITTAG_LEFFLER(z, alpha, alpha + (beta - 1))
    if beta == 1:
        return first / alpha
    return (first + (1 - beta) * MITTAG_LEFFLER(z, alpha, alpha + beta)) / alpha


def _values(z: Values, alpha: Any, beta: Any) -> Values:
    """For a vector z; each parameter is a number, or a vector as long."""
    modulus = np.abs(z)
    radius = modulus ** np.divide(1, alpha)
    summable = (alpha >= _SMALL_ALPHA) | (np.abs(modulus - 1) > _NEAR_ONE)
    decay = radius + (beta - 1) * np.log(radius) - special.gammaln(np.maximum(beta, 1))
    large = summable & (radius > 1.2 * np.abs(beta) + alpha) & ~(decay <= _DECAY)
    small = summable & ~large & (radius <= np.maximum(np.maximum(2 * beta, alpha), 1))
    large |= ~small & (alpha % 1 == 0) & (beta % 1 == 0)  # then the expansion ends, and is exact
    between = ~(small | large | np.isnan(z))
    values = np.full_like(z, np.nan)
    for method, chosen in (_taylor, small), (_asymptotic, large), (_by_laplace, between):
        if chosen.any():
            found = method(*(_chosen(own, chosen) for own in (z, alpha, beta)))
            values[chosen] = found if z.dtype.kind == "c" else found.real
    return values


def _chosen(given: Any, mask: Mask) -> Any:
    return given[mask] if np.ndim(given) else given


def _taylor(z: Values, alpha: Any, beta: Any) -> Values:
    total, power, largest = np.zeros_like(z), np.ones_like(z), np.zeros(len(z))
    for k in count():
        term = power * special.rgamma(alpha * k + beta)
        total, largest = total + term, np.maximum(largest, np.abs(term))
        # A term that is small only by a zero of 1 / Gamma must not end the sum.
        bound = np.abs(power) * special.rgamma(np.maximum(alpha * k + beta, _GAMMA_MINIMUM))
        if not (bound > EPS / 16 * largest).any():
            break
        power = power * z
    return total


def _asymptotic(z: Values, alpha: Any, beta: Any) -> Values:
    """The series in 1 / z up to its smallest term, and the residues of the Laplace transform."""
    radius = np.abs(z) ** (1 / alpha)
    total, power = np.zeros(len(z), complex), np.ones_like(z)
    for k in count(1):
        power, argument = power / z, beta - alpha * k
        bound = np.abs(power) * np.where(
            argument > 1, special.rgamma(argument), special.gamma(np.maximum(1 - argument, 1))
        )
        wanted = (-argument < np.minimum(radius, _LAST_POWER)) & (bound > EPS / 16 * np.abs(total))
        if not wanted.any():
            break
        total[wanted] -= (power * special.rgamma(argument))[wanted]
    sheets = ceil(np.max(alpha) / 2)
    for m in range(-sheets, sheets + 1):
        angle = (np.angle(z) / np.pi + 2 * m) / alpha  # of a root of s**alpha = z, in half turns
        total += np.where((angle > -1) & (angle <= 1), _residue(radius, angle, alpha, beta), 0)
    return total


def _residue(radius: Floats, angle: Floats, alpha: Any, beta: Any) -> Values:
    """``s**(1 - beta) exp(s) / alpha``. In degrees, a root on an axis has no false other part."""
    exponent = radius * special.cosdg(180 * angle)
    size = np.exp(exponent) * radius ** (1.0 - beta) / alpha
    size = np.where(np.isinf(exponent), np.exp(exponent), size)
    across = np.where(angle % 1 == 0, 0, radius * special.sindg(180 * angle))
    phase = across + np.pi * angle * (1 - beta)
    return np.where(size == 0, 0, np.where(phase == 0, size, size * np.exp(1j * phase)))


def _by_laplace(z: Values, alpha: Any, beta: Any) -> Values:
    try:
        from pymittagleffler import mittag_leffler
    except ImportError as error:  # it is a dependency wherever it has a wheel
        raise ImportError(
            "mittag_leffler needs pymittagleffler, which has no wheel for this machine; install "
            "Rust, and then run: pip install pymittagleffler"
        ) from error
    if not (np.ndim(alpha) or np.ndim(beta)):
        return np.asarray(mittag_leffler(z + 0j, alpha, beta))
    return np.array([mittag_leffler(*each) for each in np.broadcast(z + 0j, alpha, beta)])
