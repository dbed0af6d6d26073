"""The node behind every operator: a whole derivative of a fractional integral.

A few values are integrated directly. Many values, and everything else, come from cells that are
sampled once, graded toward the anchor and each break, where the result goes like a power.
Throughout the engine, ``t + 1j * d`` is the point at the exact offset d from t: see `points`.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from chebfrac._cells.arrays import EPS, Estimate, Floats, Mask, Points, cached, either
from chebfrac._cells.limits import extrapolated
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among, distance, merged, normalised
from chebfrac._cells.sampling import end_powers, sample
from chebfrac._engine.evaluator import LOG_SHIFT, Evaluator
from chebfrac._engine.orders import MAX_INTEGRAL, Order
from chebfrac._engine.survey import Survey
from chebfrac._errors import ChebfracError, inaccurate
from chebfrac._expressions.combination import multiplied, unscaled
from chebfrac._expressions.node import Leaf, Node
from chebfrac._expressions.sizes import NEARBY, Profile
from chebfrac._inputs.black_boxes import note_heavy_work

_SAMPLES_PER_PIECE = 160  # more points than sampling would take are interpolated
_MOST_UNCOUNTED = 1000  # samples beyond `_sampling_cost`, which is generous for a long f
_CALLS_PER_CELL = 16  # so is a loop over single points, once it has cost a few samplings
_POOR_LIMIT = 1e-10  # by formula, as beside a second, close power; extrapolation may do better
_WHOLE_SUM = 64 * EPS  # orders that add up to this near a whole number, as ten of 0.1 do, make it


def integral(f: Node, order: Order) -> Node:
    """The integral of `f`, from the end of its domain that `order.side` stands for."""
    if order.constant_mu == 0:
        return f
    factor, inner = unscaled(f)
    if isinstance(inner, Integral) and (joint := inner.followed_by(order)) is not None:
        return joint if factor == 1 else multiplied(factor, joint)
    return Integral(f, Survey.over(order, f.domain), 0)


def signed(node: Node, sign: int) -> Node:
    """The node times 1 or -1."""
    return node if sign > 0 else multiplied(-1, node)


class Integral(Node):
    """The `m`-th derivative of the integral of `f`."""

    def __init__(self, f: Node, survey: Survey, m: int) -> None:
        self.f, self.m, self.side, self.domain = f, m, survey.order.side, f.domain
        self.made_from(f)
        self.chained += min(m, 1)
        self._anchor, self._far_end = f.domain if self.side > 0 else reversed(f.domain)
        self._survey, self._evaluator = survey, Evaluator(f, survey, m)
        self._calls = self._points = 0  # asked for so far: one at a time, and in long rows
        note_heavy_work()

    def needs(self) -> Sequence[Node]:
        """The integrand and its first `m` derivatives."""
        return [self.f.diff(j) for j in range(self.m + 1)]

    def followed_by(self, order: Order) -> Node | None:
        """The integral of this one as a single operator, if the orders add; else None.

        For constant orders ``I^nu D^m I^mu f = D^m I^(mu + nu) f``, provided that ``I^mu f`` and
        its first m - 1 derivatives start from 0 and do not jump. A chain then loses no digits.
        """
        mu, nu = self._survey.order.constant_mu, order.constant_mu
        if mu is None or nu is None or order.side != self.side or mu + nu > MAX_INTEGRAL:
            return None
        if self.m and not self._lowest_power() + mu > self.m - 1 + LOG_SHIFT:
            return None
        total = mu + nu
        if abs(total - round(total)) <= _WHOLE_SUM * total:
            total = float(round(total))
        return integral(self.f, order.with_mu(total)).diff(self.m)

    def _lowest_power(self) -> float:
        """The lowest power of the distance with which f starts, or changes at a break."""
        f = self._evaluator.oriented(self.f.pieces)
        first = f.power[0] if f.sign[0] > 0 else 0.0
        return float(min(first, *end_powers(f)) if len(self.f.breaks) > 2 else first)

    @cached
    def is_tame(self) -> bool:
        """Whether f is polynomials, and the result continuous, with no detail from the order."""
        if self.f.pieces.singular.any() or not self._survey.layout.gentle:
            return False
        return not any(self.f.jumps(k)[0].any() for k in range(self.m))

    @property
    def antiderivative(self) -> Node:
        """The integral with one derivative less; for ``m > 0``."""
        return Integral(self.f, self._survey, self.m - 1)

    def swapped(self, point: float) -> Node:
        """A function with the same integral as this one from the anchor to `point`; for ``m = 0``.

        By Fubini's theorem that is f times the adjoint integral of 1, which knows nothing of the
        breaks of f.
        """
        ends = (self._anchor, point) if self.side > 0 else (point, self._anchor)
        adjoint = Survey.over(self._survey.order.adjoint(), ends)
        weight = Integral(Leaf.constant(1.0, np.array(ends)), adjoint, 0)
        return multiplied(self.f.restricted(*ends), weight)

    def _breaks(self) -> Floats:
        if not self._order_breaks.size:
            return self.f.breaks
        return merged(*self.domain, self.f.breaks, self._order_breaks)

    @cached
    def _order_breaks(self) -> Floats:
        return self._evaluator.flipped(self._survey.breaks)[1:-1]

    def _derivative(self) -> Node:
        order = self._survey.order
        if (mu := order.constant_mu) is not None and mu >= 1:
            return signed(integral(self.f, order.with_mu(mu - 1)), self.side)
        return Integral(self.f, self._survey, self.m + 1)

    def _restricted(self, start: float, stop: float) -> Node:
        needed = (self._anchor, stop) if self.side > 0 else (start, self._anchor)
        if needed == self.domain:
            return super()._restricted(start, stop)
        survey = Survey.over(self._survey.order, needed, self._survey.kernel)
        shorter = type(self)(self.f.restricted(*needed), survey, self.m)
        return shorter.restricted(start, stop)

    def _makes_pole(self) -> bool:
        return self.m > 0

    def _scale(self) -> float:
        return self._evaluator.scale

    def size(self, t: Points) -> Floats:
        """About the integral of ``|kernel|`` times the size of f."""
        _ = self._integrand_size
        length = self.domain[1] - self.domain[0]
        reach = np.abs(distance(t, self._anchor))
        at_anchor = reach == 0  # where the integral has only a limit
        reach = np.where(at_anchor, NEARBY * length / 8, reach)
        t = normalised(np.where(at_anchor, t + 1j * self.side * reach, t))
        size = self._evaluator.integral_size(self.side * t)
        if not self.m:
            return size
        # Derivatives act on it as on reach**mu, and so nearly cancel it if mu is nearly whole.
        mu = self._survey.order.mu(self.side * t.real, self.side * t.real)
        falling = np.abs(special.poch(1 + mu - self.m, self.m))
        size *= np.maximum(falling / reach**self.m, length**-self.m)
        # Where f varies faster than the kernel, its own derivative rules.
        slope = self.f.diff(self.m)
        width = (slope.pieces.far - slope.pieces.near)[slope.pieces.edges[1:-1].searchsorted(t)]
        return np.asarray(np.fmax(size, slope.size(t) * np.minimum(width, reach) ** mu))

    @cached
    def _integrand_size(self) -> Profile:
        self.prepare("_integrand_size")
        return self.f.size_profile

    def _direct(self, t: Points) -> Estimate:
        if self.side > 0:
            return self._evaluator(t)
        values, errors = self._evaluator(0.0 - t)
        return (-values if self.m % 2 else values), errors

    def _pieces(self) -> Pieces:
        return self._sampled_between(self.breaks)

    def pieces_between(self, breaks: Floats) -> Pieces:
        """The cells of a part; one that runs from break to break is sampled on its own."""
        if "pieces" in vars(self) or not among(breaks, self.breaks).all():
            return super().pieces_between(breaks)
        return self._sampled_between(breaks)

    def _sampled_between(self, breaks: Floats) -> Pieces:
        guide = self.f.diff(self.m).pieces
        mu = self._survey.order.constant_mu
        polynomials = mu == 1 and self._evaluator.is_quick and not guide.singular.any()
        rough = [] if polynomials else [(point, self.side) for point in breaks.tolist()]
        edges = self._evaluator.flipped(self._survey.layout.edges)
        powers = (
            []
            if mu is None or self._survey.factor
            else [p + (mu - self.m) for p in end_powers(self.f.pieces)]
        )
        cells = sample(self._direct, breaks, [guide], rough, edges, powers)
        return Pieces.factored(cells, breaks, self.coarse)

    @cached
    def _pieces_if_valid(self) -> Pieces | None:
        try:
            return self.pieces
        except ChebfracError:  # the order or f may be at fault only where nothing was asked for
            return None

    def at(self, t: Points, count: int) -> Estimate:
        """Values; at a break, the limit from the anchor's side."""
        if count == 1:
            self._calls += 1
        looping = count == 1 and self._calls > _CALLS_PER_CELL * len(self.f.pieces.cells)
        if self._evaluator.is_quick and not looping:
            return either(t, t == self._anchor, self._at_anchor, self._checked_direct)
        if many := count > _SAMPLES_PER_PIECE and count > self._sampling_cost:
            self._points += len(t)  # it may take twice that, and so pay only at the second call
            most = self._sampling_cost + min(self._sampling_cost, _MOST_UNCOUNTED)
            many = max(count, self._points) > most
        if not (many or looping) or (pieces := self._pieces_if_valid) is None:
            return self._few(t)
        values, errors = pieces(t)
        redo = inaccurate(values, errors, lambda: 0.0)
        if np.count_nonzero(redo):
            redo[redo] = inaccurate(values[redo], errors[redo], lambda: self.size(t[redo]))
        redo |= among(t, self._unsampled_points)
        if np.count_nonzero(redo):
            values[redo], errors[redo] = self._few(t[redo])
        return values, errors

    @cached
    def _sampling_cost(self) -> int:
        """The fewest values that sampling takes: some for each break, and more for detail in f."""
        f = self.f.pieces
        return _SAMPLES_PER_PIECE * (len(self.breaks) - 1) + 4 * int(f.sizes[~f.singular].sum())

    @cached
    def _unsampled_points(self) -> Floats:
        """The breaks, without a far end at which the cells simply stop."""
        if self.pieces.singular[-1 if self.side > 0 else 0]:
            return self.breaks
        return self.breaks[:-1] if self.side > 0 else self.breaks[1:]

    def _few(self, t: Points) -> Estimate:
        singular = among(t, self._singular_points)
        return either(t, singular, lambda t: self.limits(t, -self.side), self._checked_direct)

    def _checked_direct(self, t: Points) -> Estimate:
        values, errors = self._direct(t)
        if (lost := ~np.isfinite(values)).any():  # so close to 0 that the nodes underflow
            values[lost], errors[lost] = self.pieces(t[lost])
        return values, errors

    @cached
    def _singular_points(self) -> Floats:
        """The anchor, and the points where f is singular on the anchor's side."""
        f = self.f.diff(self.m).pieces
        points = f.origin.real[f.singular & (f.sign != self.side)]
        return (
            np.unique(np.append(points, self._anchor)) if points.size else np.array([self._anchor])
        )

    def limits(self, points: Floats, side: int) -> Estimate:
        """Limits: by formula at the anchor, by the integral if continuous, else extrapolated."""

        def elsewhere(points: Floats) -> Estimate:
            inward = np.where(points == self._far_end, -self.side, side)
            reach = (
                self.breaks.take(self.breaks.searchsorted(points) + inward, mode="clip") - points
            )
            index = np.arange(len(points))
            return either(
                index,
                self._continuous(points, inward),
                lambda k: self._direct(points[k]),
                lambda k: extrapolated(self._direct, points[k], reach[k]),
            )

        return either(points, points == self._anchor, self._at_anchor, elsewhere)

    def _at_anchor(self, points: Floats) -> Estimate:
        def from_values() -> Estimate:
            reach = self.breaks[1 if self.side > 0 else -2] - self._anchor
            return extrapolated(self._direct, points[:1], np.array([reach]))

        found = self._evaluator.anchor_limit()
        if found is None:
            values, errors = from_values()
        else:
            values, errors = (-found[0] if self.side**self.m < 0 else found[0]), found[1]
            if errors[0] > _POOR_LIMIT * abs(values[0]):
                limit, error = from_values()
                if error[0] + abs(limit[0] - values[0]) < errors[0]:
                    values, errors = limit, error
        return values.repeat(len(points)), errors.repeat(len(points))

    def _continuous(self, points: Floats, sides: Floats) -> Mask:
        """Whether the integral at each point itself is the limit from its side."""
        continuous = (sides != self.side) & ~among(points, self._singular_points)
        if not self.m:  # then a kernel with mu > 0 smooths out what is not too singular
            f, t = self.f.pieces, self.side * points + 0.0
            behind, ahead = (f.power[f.beside(points, s)] for s in (-self.side, self.side))
            power = np.where(sides == self.side, np.minimum(behind, ahead), behind)
            mu = self._survey.order.mu(t, t)
            continuous |= (mu > 0) & (power + mu > np.where(power < 0, LOG_SHIFT, 0))
        return np.asarray(
            (continuous & ~np.isin(points, self._order_breaks)) | ~among(points, self.breaks)
        )
