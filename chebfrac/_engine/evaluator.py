"""Values of the m-th derivative of a left integral, in the engine's coordinates.

By Leibniz's rule that derivative is a sum over j from 0 to m of integrals of ``f^(j)``, each with
its own kernel (see `kernel`), and of a term for each jump of f or of a lower derivative.
"""

import numpy as np
from scipy import special

from chebfrac._cells.arrays import (
    EPS,
    UNDERFLOW,
    Estimate,
    Floats,
    Points,
    Values,
    cached,
    infinite,
)
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance, merged, normalised
from chebfrac._cells.sampling import resampled
from chebfrac._engine.closed_form import MAX_MU, ClosedForm
from chebfrac._engine.far_field import FarField, in_short_cells
from chebfrac._engine.kernel import Kernel, rounding
from chebfrac._engine.orders import MAX_INTEGRAL
from chebfrac._engine.quadrature import integrate
from chebfrac._engine.running_sum import RunningSum
from chebfrac._engine.survey import Survey
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Node

_PAIRS_PER_PASS = 20_000  # of a target and a cell; bounds the memory
_SIZE_POINTS = 256  # a size need only be right to a small factor, so more points share theirs
LOG_SHIFT = 0.02  # the power of a singular cell is measured, and a logarithm shifts it this much


class Evaluator:
    """Chooses between the closed form and quadrature, and gathers the terms of a derivative."""

    def __init__(self, f: Node, survey: Survey, m: int) -> None:
        self.f, self.survey, self.m = f, survey, m
        self.order, self.side = survey.order, survey.order.side

    def flipped(self, breaks: Floats) -> Floats:
        """Sorted points, from the user's coordinates to the engine's or back."""
        return breaks if self.side > 0 else 0.0 - breaks[::-1]

    def oriented(self, pieces: Pieces) -> Pieces:
        """Pieces in the engine's coordinates."""
        return pieces if self.side > 0 else pieces.mirrored

    @cached
    def scale(self) -> float:
        """The size of the result for a constant f of the same size."""
        survey, order = self.survey, self.order
        length = survey.stop - survey.start
        near = np.array([survey.start + 1e-3 * length])
        value = float(np.nan_to_num(order.raw(near, near).real[0]))
        mu = np.clip(value, 0, MAX_INTEGRAL) if order.n is None else np.clip(order.n - value, 0, 1)
        return float(self.f.scale * length ** (mu - self.m) * special.rgamma(1 + mu))

    @cached
    def closed_form(self) -> ClosedForm | None:
        """The closed form, where there is one."""
        if self.m or self.survey.uses_tau:
            return None
        return ClosedForm.of(self.oriented(self.f.pieces))

    @cached
    def running_sum(self) -> RunningSum | None:
        """The closed form at order 1, where there is one and no break of f is in doubt."""
        if self.m or self.survey.uses_tau or self.order.constant_mu != 1:
            return None
        return None if any(self.f.doubts.values()) else RunningSum.of(self._integrands[0].f)

    @property
    def is_quick(self) -> bool:
        """Whether a value costs about as much as one from cells would."""
        return self.closed_form is not None or self.running_sum is not None

    def __call__(self, t: Points) -> Estimate:
        """Values at points past the anchor; at a break, the limit from the left."""
        survey = self.survey
        survey.require_unchanged()
        if self.closed_form is not None:
            floats = survey.floats(normalised(t)) if t.dtype.kind == "c" else t
            constant = self.order.constant_mu
            mu = self.order.mu(floats, floats) if constant is None else constant
            if (mu if isinstance(mu, float) else mu.max()) <= MAX_MU:
                d = distance(t, survey.start) if t.dtype.kind == "c" else t - survey.start
                values, errors = self.closed_form(d, mu)
                return values, errors + np.abs(values) * rounding(survey, d)
        t = normalised(t)
        if self.running_sum is not None:
            return self.running_sum(t)
        self.require_integrable(t)
        size = max(_PAIRS_PER_PASS // self._integrands[0].pairs_per_target, 1)
        if len(t) <= size:
            return self._by_quadrature(t)
        parts = [self._by_quadrature(t[k : k + size]) for k in range(0, len(t), size)]
        values, errors = (np.concatenate(part) for part in zip(*parts, strict=True))
        return values, errors

    def require_integrable(self, t: Points) -> None:
        """Refuse points that lie past a singularity of f that is too strong."""
        f = self._integrands[0].f
        for pole in f.origin[f.divergent].real:
            if (distance(t, pole) > 0).any():
                raise ChebfracError(
                    f"the integrand has a singularity at t = {self.side * pole + 0.0:.6g} that "
                    "cannot be integrated; keep it outside the interval. For a Caputo derivative "
                    "the integrand is the n-th derivative of x: try the Riemann-Liouville one"
                )

    @cached
    def _integrands(self) -> list[FarField]:
        """The derivatives 0 to m of f, with edges wherever the kernel needs them."""
        edges, grouped = self.f.breaks, len(self._barriers) == 1
        if self.survey.uses_tau and not (layout := self.survey.layout).gentle:
            edges, grouped = merged(*self.f.domain, edges, self.flipped(layout.edges)), False
        derivatives = (self.f.diff(j).pieces for j in range(self.m + 1))
        return [
            FarField(self.oriented(in_short_cells(resampled(g, edges, self.f.coarse))), grouped)
            for g in derivatives
        ]

    @cached
    def _barriers(self) -> Floats:
        """The points behind which tau stays put when the integral is differentiated."""
        survey = self.survey
        if not self.m:
            return np.array([survey.start])
        highest = self.f.diff(self.m).pieces
        poles = self.side * highest.origin[highest.divergent].real
        return merged(survey.start, survey.stop, poles, survey.layout.tau_breaks)[:-1]

    @cached
    def _jumps(self) -> tuple[Floats, Values, Floats]:
        """The breaks at which f or a lower derivative jumps, the jumps, and their errors."""
        points = self.side * self.f.breaks[1:-1]
        found = np.array([self.f.jumps(k) for k in range(self.m)])
        signs = self.side ** np.arange(1, self.m + 1)[:, None]
        kept = found[:, 0].any(axis=0) & ~np.isin(points, self._barriers)
        return points[kept], (signs * found[:, 0])[:, kept], found[:, 1, kept].real

    def _by_quadrature(self, t: Points) -> Estimate:
        """The integrals of f and its derivatives, and what its jumps add."""
        breaks = self.flipped(self.f.breaks)
        last_break = breaks[breaks[1:-1].searchsorted(t)]
        noise = rounding(self.survey, distance(t, last_break))
        if self.order.uses_tau:
            noise = noise + self.survey.layout.noise
        barrier = self._barriers[self._barriers[1:].searchsorted(t)] if self.m else None
        kernels = [Kernel(self.survey, t, self.m, j, barrier) for j in range(self.m + 1)]

        values, errors = self._integrals(kernels, noise)
        if self.m and len(breaks) > 2 and self._jumps[0].size:
            terms, doubts = self._jump_terms(kernels[0], noise)
            values, errors = values + terms, errors + doubts
        if any(self.f.doubts.values()):
            errors += self._misplacement(t, last_break)
        if self.m and self.order.arguments:
            errors += self._from_slopes(kernels[0], values, errors / noise)
        if self.m and self.order.n and self.survey.varies:
            errors += self._from_whole_order(t, noise)
        return values, errors

    def _integrals(self, kernels: list[Kernel], noise: Floats) -> Estimate:
        values: Values = np.zeros(len(noise))
        errors = np.zeros(len(noise))
        for kernel, field in zip(kernels, self._integrands, strict=True):
            # Behind the barrier tau stays put, so derivatives of f do not count there.
            for pieces, target, cell in field.pairs(kernel.t, kernel.barrier if kernel.j else None):
                value, error = integrate(pieces, kernel, target, cell, noise)
                values, errors = values + self.side**kernel.j * value, errors + error
        return values, errors

    def _jump_terms(self, kernel: Kernel, noise: Floats) -> Estimate:
        points, jumps, doubts = self._jumps
        terms, slack = kernel.across_jumps(points, jumps), kernel.across_jumps(points, doubts)
        return terms.sum(axis=1), (np.abs(slack) + noise[:, None] * np.abs(terms)).sum(axis=1)

    def _from_slopes(self, kernel: Kernel, values: Values, magnitude: Floats) -> Floats:
        """The error from that of the order's derivatives; `magnitude` bounds the terms' sizes."""
        survey = self.survey
        # A slope of the order enters with one power of the distance less than the rest.
        reach = distance(kernel.t, survey.start) / (survey.stop - survey.start)
        if len(self.order.arguments) == 1 or not kernel.slope_error.any():
            fitted = np.abs(values) * reach + np.minimum(self.scale, magnitude)
            return np.asarray(survey.slopes.error(self.m) * fitted)
        size = self.integral_size(kernel.t) / distance(kernel.t, survey.start) ** self.m
        return np.asarray((survey.slopes.error(self.m) + kernel.slope_error) * size)

    def _from_whole_order(self, t: Points, noise: Floats) -> Floats:
        """Near a whole order the result is ``mu f / d**m``, in which the rounding of mu shows."""
        d, mu = distance(t, self.survey.start), self.order.mu(t.real, t.real)
        return np.asarray(noise / 8 * np.abs(self._integrands[0].f(t)[0]) * d ** (mu - self.m))

    def integral_size(self, t: Points) -> Floats:
        """About the integral of ``|kernel|`` times the size of f, before any derivative."""
        if len(t) > _SIZE_POINTS:  # between some of the points, take the larger neighbour's
            some = np.sort(t)[np.linspace(0, len(t) - 1, _SIZE_POINTS).astype(int)]
            sizes, after = self.integral_size(some), some.searchsorted(t)
            return np.asarray(np.maximum(sizes[after], sizes[np.maximum(after - 1, 0)]))
        edges, sizes = self.f.size_profile
        if self.side < 0:
            edges, sizes = -edges[::-1], sizes[::-1]
        mu = self.order.mu(t.real, t.real)[:, None]
        s = np.maximum(distance(t[:, None], edges), 0)
        masses = -np.diff(np.where(s > 0, s**mu, 0), axis=1) * special.rgamma(1 + mu)
        return np.asarray(masses @ sizes)

    def _misplacement(self, t: Points, last: Floats) -> Floats:
        """The error from the doubt in the position of the last break of f before each point."""
        doubts = np.array([self.f.doubts.get(point, 0.0) for point in (self.side * last).tolist()])
        d, mu = distance(t, last), self.order.mu(t.real, t.real)
        change = np.zeros(len(t))
        for j, field in enumerate(self._integrands):
            # What moves with the break is a jump or, of a singular f, its change across the break.
            f = field.f
            singular = f.singular[f.beside(last, -1)] | f.singular[f.beside(last, 1)]
            reach = d * np.where(singular, 1 / 2, EPS)
            change += np.abs(f(last + 1j * reach)[0] - f(last - 1j * reach)[0]) * d**j
        inside = (doubts > 0) & (d < 2 * (last - self.survey.start))
        return np.where(inside, doubts * change * d ** (mu - 1 - self.m), 0)

    def anchor_limit(self) -> Estimate | None:
        """The limit at the anchor; None if it must be extrapolated."""
        found = self._limit_of_power()
        vanishes = found is not None and not found[0].any()
        return found if self.survey.factor is None or vanishes else None

    def _limit_of_power(self) -> Estimate | None:
        """From ``I^mu d^p = Gamma(p + 1) / Gamma(p + 1 + mu) d^(p + mu)``; None if marginal."""
        start, f = np.array([self.survey.start]), self.oriented(self.f.pieces)
        mu, p = self.order.mu(start, start)[0], f.power[0] if f.sign[0] > 0 else 0.0
        if not (mu or self.m):
            return self.f.limits(self.side * start + 0.0, self.side)
        if p <= -1:
            self.require_integrable(start + 1j * UNDERFLOW)
        power, margin = p + mu - self.m, LOG_SHIFT if f.singular[0] else 4 * EPS * self.m
        if power > margin:
            return np.zeros(1, f.coeffs.dtype), np.zeros(1)
        leading = np.polynomial.chebyshev.chebval(-1, f.cells[0].coeffs)
        is_pure = f.singular[0] and f.sign[0] > 0 and len(f.cells[0].coeffs) == 1
        if is_pure and abs(power) <= 4 * EPS * max(self.m, 1):  # the very power that gives a limit
            factor = special.gamma(p + 1) / f.far[0] ** p
            return np.array([leading * factor]), np.array([f.error[0] * factor])
        if abs(power - round(power)) <= margin or abs(leading) <= 4 * f.error[0] or f.sign[0] < 0:
            return None
        return infinite(np.array([leading * special.rgamma(1 + power)])), np.zeros(1)
