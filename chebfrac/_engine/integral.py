"""The node behind every operator: a whole derivative of a fractional integral."""

import numpy as np
from scipy import special

from chebfrac._core.algebra import apply
from chebfrac._core.basics import Array, Estimate, among, cached, distance, merged, normalised
from chebfrac._core.limits import extrapolated
from chebfrac._core.nodes import Node
from chebfrac._core.pieces import Pieces
from chebfrac._core.sampling import resampled, sample, singular_ends
from chebfrac._engine.closed_form import MAX_MU, ClosedForm
from chebfrac._engine.far_field import FarField
from chebfrac._engine.kernel import Kernel, rounding
from chebfrac._engine.orders import Order
from chebfrac._engine.quadrature import integrate
from chebfrac._engine.survey import Survey
from chebfrac._errors import ChebfracError

_SAMPLES_PER_PIECE = 160  # about what sampling costs, so more points than this are interpolated
_PAIRS_PER_PASS = 20_000  # bounds the memory


def integral(f: Node, order: Order) -> Node:
    """The integral of `f`, from the end of its domain that `order.side` stands for."""
    return f if order.constant_mu() == 0 else Integral(f, Survey.over(order, f.domain), 0)


def signed(node: Node, sign: int) -> Node:
    """The node times 1 or -1."""
    return node if sign > 0 else apply(np.negative, node)


class Integral(Node):
    """The `m`-th derivative of the integral of `f`.

    Attributes without a leading underscore are in the user's coordinates; the others are in the
    engine's, where a right integral has been mirrored into a left one.
    """

    def __init__(self, f: Node, survey: Survey, m: int) -> None:
        self.f, self.m, self.side = f, m, survey.order.side
        self.domain, self.weight = f.domain, f.weight + 4
        self._survey, self._order = survey, survey.order

    def _flip(self, breaks: Array) -> Array:
        return breaks if self.side > 0 else 0.0 - breaks[::-1]

    def _breaks(self) -> Array:
        return merged(*self.domain, self.f.breaks, self._flip(self._survey.breaks))

    def _derivative(self) -> Node:
        if self._order.constant_mu() == 1:
            return signed(self.f, self.side)
        return Integral(self.f, self._survey, self.m + 1)

    def _scale(self) -> float:
        length = self.domain[1] - self.domain[0]
        return float(
            self.f.scale
            * length ** (self._anchor_mu - self.m)
            * special.rgamma(1 + self._anchor_mu)
        )

    def _diagonal(self, t: Array) -> Array:
        return self._order.mu(t, t)

    @cached
    def _anchor_mu(self) -> float:
        survey = self._survey
        near = np.array([survey.start + 1e-3 * (survey.stop - survey.start)])
        value = self._order.raw(near, near).real[0] if self._order.arguments else self._order.source
        mu = value if self._order.n is None else self._order.n - value
        return float(np.clip(np.nan_to_num(mu), 0, 1 if self._order.n else 150))

    def _oriented(self, pieces: Pieces) -> Pieces:
        return pieces if self.side > 0 else pieces.mirrored

    @cached
    def _integrands(self) -> list[FarField]:
        """f and its derivatives up to the m-th, with edges wherever the kernel needs them."""
        layout, fields = self._survey.layout, []
        edges = (
            merged(*self.domain, self.f.breaks, self._flip(layout.edges))
            if (self._order.uses_tau and len(layout.edges) > 2)
            else self.f.breaks
        )
        grouped = (layout.gentle or not self._order.uses_tau) and len(self._barriers) == 1
        for j in range(self.m + 1):
            fields.append(
                FarField(self._oriented(resampled(self.f.diff(j).pieces, edges)), grouped)
            )
        return fields

    @cached
    def _barriers(self) -> Array:
        """The points behind which tau stays put when the integral is differentiated."""
        survey = self._survey
        if not self.m:
            return np.array([survey.start])
        highest = self.f.diff(self.m).pieces
        poles = self.side * highest.origin[highest.divergent].real
        return merged(survey.start, survey.stop, poles, survey.layout.tau_breaks)[:-1]

    @cached
    def _jumps(self) -> tuple[Array, Array, Array]:
        """The breaks at which f or a lower derivative jumps, the jumps, and their errors."""
        points = self.side * self.f.breaks[1:-1]
        found = np.array([self.f.jumps(k) for k in range(self.m)])
        signs = self.side ** np.arange(1, self.m + 1)[:, None]
        kept = found[:, 0].any(axis=0) & ~np.isin(points, self._barriers)
        return points[kept], (signs * found[:, 0])[:, kept], found[:, 1, kept].real

    @cached
    def _closed_form(self) -> ClosedForm | None:
        if self.m or self._order.uses_tau:
            return None
        return ClosedForm.of(self._oriented(self.f.pieces))

    def evaluate(self, t: Array) -> Estimate:
        """Values at points past the anchor; at a break, the limit from the anchor's side."""
        t = t if self.side > 0 else 0.0 - t
        survey, closed = self._survey, self._closed_form
        if closed is not None:
            d = distance(t, survey.start)
            floats = survey.floats(normalised(t)) if t.dtype.kind == "c" else t
            mu = self._diagonal(floats) if self._order.arguments else self._anchor_mu
            if np.max(mu) <= MAX_MU:
                values, errors = closed(d, mu)
                return values, errors + np.abs(values) * rounding(survey, d)
        t = normalised(t)
        self._require_integrable(t)
        size = max(_PAIRS_PER_PASS // min(len(self._integrands[0].f.cells), 2000), 1)
        if len(self.f.breaks) > 100 and self._survey.layout.gentle:
            size = 500
        parts = [self._by_quadrature(t[k : k + size]) for k in range(0, len(t), size)]
        values, errors = (np.concatenate(part) for part in zip(*parts, strict=True))
        return values * self.side**self.m, errors

    def _require_integrable(self, t: Array) -> None:
        f = self._integrands[0].f
        for pole in f.origin[f.divergent].real:
            if (distance(t, pole) > 0).any():
                raise ChebfracError(
                    f"the integrand has a singularity at t = {self.side * pole + 0.0:.6g} that cannot "
                    "be integrated; keep it outside the interval, or lower the order of a Caputo "
                    "derivative, whose integrand is the n-th derivative of x"
                )

    def _by_quadrature(self, t: Array) -> Estimate:
        m, survey, breaks = self.m, self._survey, self._flip(self.f.breaks)
        noise = rounding(survey, distance(t, breaks[breaks[1:-1].searchsorted(t)]))
        barrier = self._barriers[self._barriers[1:].searchsorted(t)] if m else None
        values, errors = np.zeros(len(t)), np.zeros(len(t))
        for j, field in enumerate(self._integrands):
            kernel = Kernel(survey, t, m, j, barrier)
            for pieces, target, cell in field.pairs(t, barrier if j else None):
                value, error = integrate(pieces, kernel, target, cell, noise)
                values, errors = values + self.side**j * value, errors + error
        if m and len(breaks) > 2:
            points, jumps, doubts = self._jumps
            terms = kernel.across_jumps(points, jumps)
            values = values + terms.sum(axis=1)
            errors += (
                np.abs(kernel.across_jumps(points, doubts)) + noise[:, None] * np.abs(terms)
            ).sum(axis=1)
        if m and self._order.arguments:
            reach = distance(t, survey.start) / (survey.stop - survey.start)
            errors += survey.slope_error(m) * np.abs(values) * reach + survey.slope_error(
                m
            ) * np.minimum(self.scale, errors / noise)
        return values, errors

    def _pieces(self) -> Pieces:
        breaks, guides = self.breaks, [self.f.diff(self.m).pieces]
        rough = [(point, self.side) for point in breaks.tolist()]
        edges = self._flip(self._survey.layout.edges)
        return Pieces.factored(sample(self.evaluate, breaks, guides, rough, edges), breaks)

    def at(self, t: Array, count: int) -> Estimate:
        """Values, by interpolation when there are many and by direct integration otherwise."""
        ends = np.array(self.domain)
        anchor = ends[0 if self.side > 0 else 1]
        special_ = among(t, self._singular_points) if self._closed_form is None else t == anchor
        if special_.any():
            values, errors = self.limits(t[special_], -self.side)
            if not special_.all():
                rest = self.at(t[~special_], count)
                values, errors = (
                    _joined(special_, *pair) for pair in zip((values, errors), rest, strict=True)
                )
            return values, errors
        if self._closed_form is None and count > _SAMPLES_PER_PIECE * (len(self.breaks) - 1):
            if (pieces := self._pieces_if_valid) is not None:
                values, errors = pieces(t)
                if (hits := among(t, self.breaks)).any():
                    values[hits], errors[hits] = self.evaluate(t[hits])
                return values, errors
        values, errors = self.evaluate(t)
        if (lost := ~np.isfinite(values)).any():  # so close to 0 that the nodes underflow
            values[lost], errors[lost] = self.pieces(t[lost])
        return values, errors

    @cached
    def _pieces_if_valid(self) -> Pieces | None:
        try:
            return self.pieces
        except ChebfracError:  # the order or f may be at fault only where nothing was asked for
            return None

    @cached
    def _singular_points(self) -> Array:
        """The anchor, and the points where f is singular on the anchor's side."""
        ends = singular_ends(self.f.diff(self.m).pieces)
        points = [point for point, side in ends if side != self.side]
        return np.unique([self.domain[0 if self.side > 0 else 1], *points])

    def limits(self, points: Array, side: int) -> Estimate:
        """Limits: by formula at the anchor, by integration where that converges, else extrapolated."""
        found = [self._limit(point, side) for point in points.tolist()]
        return np.array([value for value, _ in found]) + 0.0, np.array(
            [error for _, error in found]
        )

    def _limit(self, point: float, side: int) -> tuple[complex, float]:
        side = 1 if point == self.domain[0] else -1 if point == self.domain[1] else side
        t = np.array([point])
        if self.side * point == self._survey.start:
            found = self._anchor_limit()
        elif point not in self.breaks or (
            side != self.side
            and point not in self._singular_points
            and (self.side * point not in self._survey.breaks[1:-1])
        ):
            found = self.evaluate(t)
        else:
            found = self._continuous_limit(t, side)
        if found is None:
            k = self.breaks.searchsorted(point)
            found = extrapolated(self.evaluate, t, self.breaks[k + side] - point)
        return found[0][0], found[1][0]

    def _anchor_limit(self) -> Estimate | None:
        """From ``I^mu d^p = Gamma(p + 1) / Gamma(p + 1 + mu) d^(p + mu)``, unless that is marginal."""
        start, f = np.array([self._survey.start]), self._oriented(self.f.pieces)
        mu, p = self._diagonal(start)[0], f.power[0]
        if not (mu or self.m):
            return self.f.limits(self.side * start + 0.0, self.side)
        if p <= -1:
            self._require_integrable(start + 1e-300j)
        power, margin = p + mu - self.m, 0.02 * f.singular[0]
        if power > margin:
            return np.zeros(1, f.coeffs.dtype), np.zeros(1)
        leading = np.polynomial.chebyshev.chebval(-f.sign[0], f.cells[0].coeffs)
        whole = abs(power - round(power)) <= max(margin, 1e-15)
        if whole or abs(leading) <= 4 * f.error[0] or f.sign[0] < 0:
            return None
        return np.array(
            [self.side**self.m * leading * special.rgamma(1 + power) * np.inf]
        ), np.zeros(1)

    def _continuous_limit(self, t: Array, side: int) -> Estimate | None:
        """The value at a break, where the kernel is mild enough for the integral to be continuous."""
        if self.m or self.side * t[0] in self._survey.breaks[1:-1]:
            return None
        f, mu = self.f.pieces, self._diagonal(self.side * t + 0.0)[0]
        power = min(f.power[f.beside(t, s)][0] for s in {side, -self.side})
        return self.evaluate(t) if mu > 0 and power + mu > 0.02 * (power < 0) else None


def _joined(mask: Array, inside: Array, outside: Array) -> Array:
    result = np.empty(len(mask), np.result_type(inside, outside))
    result[mask], result[~mask] = inside, outside
    return result
