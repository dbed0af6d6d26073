"""What sums, products and ufuncs share: a value that follows from the inputs' values at that point.

Values, limits and sizes are worked out step by step over the whole pointwise part of an expression,
so a subexpression that is used many times, as in a high derivative, is evaluated once.

There are two ways to a value. The *formula* does what NumPy would, and has its digits. *Cells* lose
a little at each step, but hold zeros as powers and have no poles that cancel. Values come from the
formula and samples from the inputs' cells; where one way has lost digits, the other is tried.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar, cast

import numpy as np

from chebfrac._cells.arrays import EPS, Estimate, Floats, Mask, Points, Values, cached
from chebfrac._cells.cancelled import without_cancelled_poles
from chebfrac._cells.cell import Cell
from chebfrac._cells.limits import extrapolated
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among, merged
from chebfrac._cells.sampling import singular_ends
from chebfrac._errors import ChebfracError, NotFinite
from chebfrac._expressions.graph import bottom_up, fold
from chebfrac._expressions.node import SHALLOW, Leaf, Node
from chebfrac._expressions.noise import estimated, surer
from chebfrac._expressions.sizes import NEARBY
from chebfrac._expressions.step_sizes import ceilings, sizes_at, survey_points
from chebfrac._fitting.black_box import without_errors
from chebfrac._fitting.splitting import split

T = TypeVar("T")

SAME_BREAK = 64 * EPS  # of the domain: a root this near to a break is that break
MAGNIFIES = 100  # a factor this far above its typical size is near a pole
_LOST_DIGITS = 1e-13  # a value with a larger relative error is worth a second try
_FEW_ROUNDINGS = 16 * EPS  # a value that is this good has nothing to gain from a second try
_SHORT_FORMULA = 8  # steps; the formula of so few costs no more than their cells
# Up to each depth, the loss in samples that is not worth a run of the formula. In a long loop each
# step would run all those before it.
_TOLERATED = (_SHORT_FORMULA, 4 * _FEW_ROUNDINGS), (SHALLOW, _LOST_DIGITS), (np.inf, 1e-11)
_POLE = -0.1  # the measured power of a bounded function stays above this
_UNDEFINED_RUN = 100  # so many undefined values are a stretch, which one of them will report sooner


class Stepwise(Node):
    """A function of its `inputs`, point by point."""

    name: str  # for messages

    @property
    def polynomial(self) -> bool:
        """Whether the step is a polynomial in its inputs."""
        return True

    def made_from(self, *inputs: Node) -> None:
        """Record the inputs; the doubt in their breaks carries over."""
        super().made_from(*inputs)
        self.domain = inputs[0].domain
        doubts: Mapping[float, float] = {}
        for node in inputs:
            if node.doubts and node.doubts is not doubts:
                doubts = {**doubts, **node.doubts} if doubts else node.doubts
        self.doubts = doubts

    @abstractmethod
    def _combine(self, estimates: list[Estimate]) -> Estimate:
        """The value from the inputs' values, with their errors carried through."""

    @abstractmethod
    def slopes(self, estimates: list[Estimate]) -> Iterator[tuple[int, Values | complex]]:
        """For each use of an input, its index and the partial derivative, if there is one."""

    @abstractmethod
    def _combined_size(self, values: list[Values], sizes: list[Floats]) -> Floats:
        """The size from the inputs' values and sizes."""

    @abstractmethod
    def _with_inputs(self, inputs: list[Node]) -> Node:
        """The same function of other inputs."""

    def _exact(self, t: Floats, estimates: list[Estimate]) -> Estimate:
        """`_combine` at floats, where an input may be meant to lie exactly on a special value."""
        return self._combine(estimates)

    def _magnified(self, estimates: list[Estimate]) -> Mask:
        """Where a pole in one input magnifies the error of another, as in ``sin(t) / t``."""
        magnified = np.zeros(len(estimates[0][0]), bool)
        if len(self.inputs) == 1:
            return magnified
        for node, (values, _) in zip(self.inputs, estimates, strict=True):
            large = np.abs(values) > MAGNIFIES * node.scale
            if large.any() and node.may_have_pole:
                magnified |= large
        return magnified

    def _cancelled(self, inputs: Sequence[Node], sign: int) -> Leaf | None:
        """The cells, if they are smooth at a pole (`sign` -1) or a zero (1) of these inputs.

        The rule for a product or quotient would give its derivative as a difference of poles.
        """
        try:
            guides = [self._guides[self.inputs.index(node)] for node in inputs]
            ends = [
                (cell.origin.real, cell.span[0])
                for guide in guides
                for cell in guide.cells
                if sign * cell.power > 0 and not cell.span[1]
            ]
            ends = [end for end in ends if not self.pieces.singular[self.pieces.beside(*end)]]
        except ChebfracError:  # values may still be wanted where the function exists
            return None
        if not ends:
            return None
        graded = [end for end in ends if end in singular_ends(self.pieces)]
        cells = cast(list[Cell], self.sampled().parts)
        cells = without_cancelled_poles(self._sample, cells, graded, self.breaks)
        return Leaf(cells, self.breaks, self.scale, coarse=self.coarse)

    def _needs_limit(self, t: Floats, values: Values) -> Mask:
        """Where the value is to be replaced by the limit."""
        return np.asarray(~np.isfinite(values))

    @property
    def _cells_know_more(self) -> bool:
        """Whether the step is singular at a zero of an input, which its formula has rounded."""
        return False

    def _steps(self, stop: Callable[["Stepwise"], bool] = lambda step: False) -> list["Stepwise"]:
        """The pointwise steps that lead here, in order, back to those at which to `stop`."""
        return bottom_up(
            self, lambda node: (u for u in node.inputs if isinstance(u, Stepwise) and not stop(u))
        )

    def _fold(self, source: Callable[[Node], T], step: Callable[["Stepwise", list[T]], T]) -> T:
        return fold(self._steps(), source, step)

    @cached
    def _guides(self) -> Sequence[Pieces]:
        """The inputs as they are sampled."""
        return [node.pieces for node in self.inputs]

    def _unless_overflow(self, compute: Callable[[], T], name: str) -> T:
        """An attribute from the inputs' cells or, if those overflow, from the formula's values."""
        try:
            return compute()
        except NotFinite as error:
            with suppress(ChebfracError):
                if self.depth <= SHALLOW:
                    return cast(T, getattr(self._black_box, name))
            raise error from None

    @cached
    def _black_box(self) -> Leaf:
        """The function fitted like a callable, since ``1 / cosh(t)`` exists where cosh does not."""

        def formula(t: Floats) -> Values:
            return self._fold(lambda u: u.at(t, len(t)), lambda u, found: u._combine(found))[0]

        known = self._fold(lambda u: u.breaks, lambda u, found: merged(*u.domain, *found))
        parts, breaks, doubts, *_ = split(without_errors(formula), known)
        return Leaf(parts, breaks, doubts=doubts, coarse=self.coarse)

    @cached
    def breaks(self) -> Floats:
        """The breaks of the inputs, and those that this step adds."""
        self.prepare("breaks")
        return self._unless_overflow(self._breaks, "breaks")

    @cached
    def pieces(self) -> Pieces:
        """The function sampled onto cells."""
        self.prepare("pieces")
        return self._unless_overflow(self._pieces, "pieces")

    def _sample(self, t: Points) -> Estimate:
        """Values from the inputs' cells, or from the formula where those have lost digits."""
        values, errors = self._from_cells(t)
        if self._cells_know_more or self._has_pole_in_input:
            return values, errors  # the formula has the singular point an ulp away, or no digits
        nearby = np.abs(values)  # a sample that falls beside a root has lost nothing
        nearby[1:-1] = np.maximum(nearby[1:-1], np.minimum(nearby[2:], nearby[:-2]))
        tolerated = next(loss for depth, loss in _TOLERATED if self.depth <= depth)
        if not ((errors <= tolerated * nearby).all() or self._is_noise):
            lost = ~(errors <= _FEW_ROUNDINGS * nearby)
            steps, some = self._steps(lambda step: step._cells_know_more), t[lost]
            formula = estimated(steps, lambda u: u.probe(some), lambda u, found: u._combine(found))
            values[lost], errors[lost] = surer((values[lost], errors[lost]), formula)
        return values, errors

    @cached
    def _has_pole_in_input(self) -> bool:
        return any((u.pieces.power < _POLE).any() for u in self.needs())

    @cached
    def _is_noise(self) -> bool:
        """Whether the step cancels to its error all over, as that of a converged iteration does."""
        values, errors = self._from_cells(survey_points(*self.domain))
        return self.depth > _SHORT_FORMULA and bool((np.abs(values) <= errors).all())

    def _from_cells(self, t: Points) -> Estimate:
        return self._combine([guide(t) for guide in self._guides])

    def _breaks(self) -> Floats:
        return merged(*self.domain, *(node.breaks for node in self.inputs))

    def _restricted(self, start: float, stop: float) -> Node:
        return self._fold(
            lambda node: node.restricted(start, stop), lambda node, parts: node._with_inputs(parts)
        )

    def at(self, t: Points, count: int) -> Estimate:
        """Values; where they are 0/0 or the like, limits."""
        return estimated(self._steps(), lambda u: u.at(t, count), lambda u, found: u._at(t, found))

    def _at(self, t: Floats, estimates: list[Estimate]) -> Estimate:
        values, errors = self._exact(t, estimates)
        lost = errors > _LOST_DIGITS * np.abs(values)
        if lost.any() and (lost := lost & self._magnified(estimates)).any():
            found = values[lost], errors[lost]
            values[lost], errors[lost] = self._better(found, lambda: self.pieces(t[lost]))
        if (open_ := self._needs_limit(t, values)).any():
            if open_.sum() > _UNDEFINED_RUN:
                self.limits(t[open_][_UNDEFINED_RUN // 2, None], 1)
            for side, part in ((1, t < self.domain[1]), (-1, t == self.domain[1])):
                if (here := open_ & part).any():
                    values[here], errors[here] = self.limits(t[here], side)
        return _unless_unknown((values, errors), estimates)

    def _smooth_limits(self, points: Floats, side: int) -> Estimate:
        """The cells' limits; that of a singular cell rests on a measured power, and is no help."""
        f = self.pieces
        values, errors = f.limits(points, side)
        return values, np.where(f.singular[f.beside(points, side)], np.inf, errors)

    @staticmethod
    def _better(direct: Estimate, sampled: Callable[[], Estimate]) -> Estimate:
        """The values of the cells where they are surer: there, poles that cancel are gone."""
        try:
            return surer(direct, sampled())
        except ChebfracError:
            return direct

    def limits(self, points: Floats, side: int) -> Estimate:
        """The function of the inputs' limits, where that is the limit."""
        return estimated(
            self._steps(),
            lambda node: node.limits(points, side),
            lambda node, found: _unless_unknown(node._limits(points, side, found), found),
        )

    def _limits(self, points: Floats, side: int, estimates: list[Estimate]) -> Estimate:
        values, errors = self._exact(points, estimates)
        return self._completed(points, side, values, errors, np.isnan(values))

    def _completed(
        self, points: Floats, side: int, values: Values, errors: Floats, open_: Mask
    ) -> Estimate:
        """The limits, with the `open_` ones extrapolated from values."""
        if open_.any():
            nearest = self.breaks[np.abs(points[open_, None] - self.breaks).argmin(axis=1)]
            length = self.domain[1] - self.domain[0]
            close = np.abs(nearest - points[open_]) <= SAME_BREAK * np.maximum(length, abs(nearest))
            at = np.where(close, nearest, points[open_])
            found = extrapolated(self._sample, at, np.full(len(at), side * length))
            if (found[1] > _LOST_DIGITS * np.abs(found[0])).any():
                found = self._better(found, lambda: self._smooth_limits(at, side))
            values[open_], errors[open_] = found
        if np.isnan(values.real).any():
            raise ChebfracError(
                f"{self.name} is not defined at t = {points[np.isnan(values)][0]:.6g} "
                "for real values; restrict the function, or add 0j to it for a complex result"
            )
        return values, errors

    def size(self, t: Points) -> Floats:
        """The size that the inputs' sizes give, up to the ceiling of each step."""
        # On a break a factor may be infinite, so the size is taken just beside it.
        start, stop = self.domain
        step_aside = np.where(t.real < stop, 1, -1) * NEARBY * (stop - start) / 64
        t = np.where(among(t, self.breaks), (t.real + step_aside).clip(start, stop), t)
        return sizes_at(self._steps(), t, lambda step, *_: self._ceilings.get(step, np.inf))

    @cached
    def _ceilings(self) -> dict["Stepwise", float]:
        return ceilings(self._steps())


def _unless_unknown(result: Estimate, inputs: list[Estimate]) -> Estimate:
    """The result, with an infinite error where an input is infinite only for want of digits."""
    for values, errors in inputs:
        if (unknown := errors == np.inf).any():
            result[1][unknown & np.isinf(values)] = np.inf
    return result
