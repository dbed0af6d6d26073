"""The kernel ``s**(mu - 1) / Gamma(mu)``, and its derivatives with respect to t.

Differentiating the integral in t with tau fixed would make the kernel non-integrable, and moving
tau along with t would do the same to an f that is singular. So tau moves with the *velocity*
``(tau - c) / (t - c)``, where the *barrier* c is the last point before t at which f cannot be
differentiated; behind c, tau stays. The derivative is then an ordinary integral, whose kernel is a
Taylor coefficient in the shift h of t.

Any other kernel is this one times a `Factor`, which the quadrature takes with the integrand.
"""

from math import factorial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from chebfrac._cells.arrays import EPS, Floats, Indices, Points, Values, cached
from chebfrac._cells.points import distance
from chebfrac._engine.survey import Survey


class Jet(NamedTuple):
    """The kernel at some nodes, as a Taylor series in h of which one coefficient is wanted."""

    mu: list[Floats]  # Taylor coefficients of the exponent, up to the wanted one
    rate: Floats | float = 0.0  # s becomes s * (1 + rate * h)
    stretched: Floats | float = 0.0  # 1 where d(tau) grows by the same factor
    factor: Floats | float = 1.0

    def density(self, s: Floats) -> Floats:
        """The wanted coefficient of the kernel."""
        mu = self.mu
        if len(mu) == 1:
            # Twice as fast as `rgamma`, and at mu = 0 the infinite Gamma gives 0 as well.
            return np.asarray(s ** mu[0] / s * (self.factor / special.gamma(mu[0])))
        series = self._series(s)
        return np.asarray(sum(a * b for a, b in zip(mu, series[::-1], strict=True)) / s)

    def primitive(self, s: Floats) -> Floats:
        """The integral of `density` from 0 to `s`, for a jet that does not vary with s."""
        return self._series(s)[-1]

    def at_first_node(self, rows: Indices | slice) -> "Jet":
        """The jet frozen at the first node of some rows."""

        def first(part: Floats | float) -> Floats | float:
            if not isinstance(part, np.ndarray):
                return part
            return part[rows, :1] if len(part) > 1 else part[:, :1]

        return Jet([np.asarray(first(part)) for part in self.mu], *map(first, self[1:]))

    def _series(self, s: Floats) -> list[Floats]:
        """Taylor coefficients of ``s**mu * (1 + rate h)**(mu - 1 + stretched) / Gamma(1 + mu)``."""
        mu = self.mu[0]
        series = [s**mu * (special.rgamma(1 + mu) * self.factor)]
        # The binomial series for a constant mu; as a product, it keeps a tiny mu's digits.
        for k in range(1, len(self.mu)):
            series.append(series[-1] * ((mu + (self.stretched - k)) * self.rate / k))
        if not any(part.any() for part in self.mu[1:]):
            return series
        return _product(series, _exponential(self._log_of_change(s)))

    def _log_of_change(self, s: Floats) -> list[Any]:
        """Taylor coefficients of the logarithm of the factor that the change in mu brings."""
        mu, degrees = self.mu[0], range(1, len(self.mu))
        change = [0.0, *self.mu[1:]]
        log_of_stretch = [0.0, *(-((-self.rate) ** k) / k for k in degrees)]
        result, powered = _product(change, log_of_stretch), change
        for k in degrees:  # the series of mu log(s) - log(Gamma(1 + mu)) in the change
            if k == 1:
                slope = np.log(s) - special.psi(1 + mu)
            else:
                slope = (-1) ** (k + 1) * special.zeta(k, 1 + mu) / k
            result = [a + slope * b for a, b in zip(result, powered, strict=True)]
            powered = _product(powered, change)
        return result


def _exponential(series: list[Any]) -> list[Any]:
    """The exponential of a Taylor series without a constant term."""
    result: list[Any] = [1.0]
    for k in range(1, len(series)):
        result.append(sum(i * series[i] * result[k - i] for i in range(1, k + 1)) / k)
    return result


def _product(first: list[Any], second: list[Any]) -> list[Any]:
    """The product of two Taylor series."""
    return [sum(first[i] * second[k - i] for i in range(k + 1)) for k in range(len(first))]


class Kernel:
    """The factor of the `j`-th derivative of f in the `m`-th derivative of the integral at `t`."""

    def __init__(
        self, survey: Survey, t: Points, m: int = 0, j: int = 0, barrier: Floats | None = None
    ) -> None:
        self.survey, self.t, self.m, self.j, self.barrier = survey, t, m, j, barrier
        self._floats = survey.floats(t)[:, None]
        self.slope_error = np.zeros(len(t))  # relative, from the slopes of the order used so far

    @cached
    def mu_of_t(self) -> Floats:
        """A column of the exponents on the diagonal."""
        return self.survey.order.mu(self._floats, self._floats)

    def jet(self, target: Indices, start: Points, base: Points, step: Floats, s: Floats) -> Jet:
        """The kernel at ``tau = base + step``, `s` before the targets, in cells from `start`."""
        mu = self.exponent(target, start, base, step)
        if self.barrier is None:
            return Jet([mu])
        barrier = self.barrier[target]
        own = (distance(start, barrier) >= 0)[:, None]
        reach = distance(self.t[target], barrier)[:, None]
        velocity = own * (distance(base, barrier)[:, None] + step) / reach
        tau = base[:, None] + 1j * step
        slopes = self._slopes(target, tau, velocity, self.m - self.j)
        factor = factorial(self.m) / factorial(self.j) * velocity**self.j
        return Jet([mu, *slopes], 1 / np.where(own, reach, s), own * 1.0, factor)

    def _slopes(self, target: Indices, tau: Points, velocity: Floats, degree: int) -> list[Floats]:
        slopes, errors = self.survey.slopes.along(self.t[target, None], tau, velocity, degree)
        np.maximum.at(self.slope_error, target, errors)
        return slopes

    def exponent(self, target: Indices, start: Points, base: Points, step: Floats) -> Floats:
        """``mu`` at ``tau = base + step``, on the cell's side of any break in the order."""
        if not self.survey.order.uses_tau:
            return self.mu_of_t[target]
        return self.survey.order.mu(*self.floats(target, start, base, step))

    def floats(
        self, target: Indices, start: Points, base: Points, step: Floats
    ) -> tuple[Floats, Floats]:
        """The t and the ``tau = base + step`` that the user's functions are called with."""
        survey, t = self.survey, self._floats[target]
        tau = base.real[:, None] + (base.imag[:, None] + step)
        breaks = survey.layout.tau_breaks
        if len(breaks) == 2:
            return t, np.maximum(np.minimum(tau, t), survey.start)
        k = breaks[1:-1].searchsorted(start, "right")[:, None]
        low, high = np.nextafter(breaks[k], np.inf), np.nextafter(breaks[k + 1], -np.inf)
        return t, np.minimum(tau.clip(low, high), t)

    def across_jumps(self, points: Floats, jumps: Values) -> Values:
        """What the `jumps` of f and its derivatives at `points` add: targets by points.

        A moving tau carries each piece of f over the next break c, up to ``c + velocity * h``;
        this is the integral of the difference of the two pieces over that sliver.
        """
        assert self.barrier is not None
        result = np.zeros((len(self.t), len(points)), jumps.dtype)
        s = distance(self.t[:, None], points)
        target, point = np.nonzero((s > 0) & (points > self.barrier[:, None]))
        if not target.size:
            return result
        s, barrier, at = s[target, point, None], self.barrier[target], points[point] + 0j
        reach = distance(self.t[target], barrier)[:, None]
        velocity = (at.real - barrier)[:, None] / reach
        nodes, weights = np.polynomial.legendre.leggauss(self.m)
        share = (1 + nodes) / 2
        speed = velocity * share
        tau = at[:, None] + 0 * speed
        slopes = self._slopes(target, tau, speed, self.m - 1)
        mu = [self.exponent(target, at, at, 0 * speed), *slopes]
        for k in range(self.m):
            factor = factorial(self.m) / factorial(k) * speed**k * velocity
            density = Jet(mu[: self.m - k], (1 - speed) / s, 0.0, factor).density(s)
            result[target, point] += jumps[k, point] * (density @ weights / 2)
        return result


def rounding(survey: Survey, s: Floats) -> Floats:
    """The relative error of kernel values whose scale is `s`, mostly from that of the order."""
    order = survey.order
    spread = survey.coarseness * max(1, order.n or 0) if order.arguments else 0.25
    return np.asarray(EPS * (2 + spread * (1 + np.abs(np.log(s))) / 2))
