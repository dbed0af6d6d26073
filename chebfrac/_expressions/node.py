"""Functions as nodes of an expression, which are evaluated and sampled only on demand.

Derivatives are taken on the expression, not on its samples, because near a singular point
samples no longer hold them.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, SupportsIndex

import numpy as np

from chebfrac._cells import roots as root_finding
from chebfrac._cells.arrays import EPS, Estimate, Floats, Points, Values, cached
from chebfrac._cells.cell import Cell
from chebfrac._cells.end_series import Series
from chebfrac._cells.long_series import shortened
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among, merged
from chebfrac._cells.sampling import resampled
from chebfrac._expressions import sizes
from chebfrac._expressions.graph import bottom_up
from chebfrac._expressions.noise import surer

MAX_CELL = 128  # longer series are cut up, so that one value never costs more than this
SHALLOW = 32  # an expression this deep can be walked by recursion, well within Python's limit
_JUMP_ERRORS = 4  # a step of fewer error estimates than this is no jump
_JUMP_ROUNDINGS = 64  # nor is one of this many roundings, and four times that for each derivative


class Node(ABC):
    """A function on `domain` that is smooth between its `breaks`."""

    domain: tuple[float, float]
    inputs: Sequence["Node"] = ()
    depth = 1  # the longest way down to a leaf
    coarse = False  # whether an input is accurate only for its largest value, as chebpy's are
    chained = 0  # the most derivatives of integrals that lie on one way down
    bias = 0.0  # a bound on how far it is from the function it stands for, as a solver gives
    doubts: Mapping[float, float] = {}  # how far off the breaks may be that had to be found

    def made_from(self, *inputs: "Node") -> None:
        """Record the nodes that this one is computed from."""
        self.inputs = inputs
        self.depth = 1 + max(node.depth for node in inputs)
        self.coarse = any(node.coarse for node in inputs)
        self.chained = max(node.chained for node in inputs)

    def needs(self) -> Sequence["Node"]:
        """The nodes whose samples this one's are taken from."""
        return self.inputs

    def prepare(self, name: str) -> None:
        """In a deep expression, compute a cached attribute from the bottom up."""
        if self.depth > SHALLOW:
            lacking = bottom_up(self, lambda node: (n for n in node.needs() if name not in vars(n)))
            for node in lacking[:-1]:
                if hasattr(type(node), name):
                    getattr(node, name)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self.depth > 2 * SHALLOW:  # pickling recurses
            return Leaf, (self.sampled().parts, self.breaks, self.scale)
        return super().__reduce_ex__(protocol)

    @cached
    def breaks(self) -> Floats:
        """The ends, and the points between them where the function may not be smooth."""
        self.prepare("breaks")
        return self._breaks()

    @cached
    def pieces(self) -> Pieces:
        """The function sampled onto cells."""
        self.prepare("pieces")
        return self._pieces()

    @cached
    def derivative(self) -> "Node":
        """The pointwise derivative."""
        self.prepare("derivative")
        return self._derivative()

    @cached
    def scale(self) -> float:
        """A typical size over the whole domain, which poles do not inflate."""
        self.prepare("scale")
        return self._scale()

    @cached
    def may_have_pole(self) -> bool:
        """Whether a pole is possible, as far as can be told without sampling the function."""
        self.prepare("may_have_pole")
        return self._makes_pole() or any(node.may_have_pole for node in self.inputs)

    def _makes_pole(self) -> bool:
        return False

    @cached
    def roots(self) -> Floats:
        """The isolated zeros."""
        return root_finding.roots(self.pieces)

    def size(self, t: Points) -> Floats:
        """The size of things near each point, against which errors there are judged."""
        return sizes.envelope_at(self.pieces, t, self.coarse)

    @cached
    def size_profile(self) -> sizes.Profile:
        """`size` over the whole domain."""
        return sizes.profile(self.pieces, self.size)

    def probe(self, t: Points) -> Estimate:
        """Values between the breaks, at points with offsets too, for sampling another function."""
        return self.pieces(t)

    @abstractmethod
    def at(self, t: Points, count: int) -> Estimate:
        """Values at floats in the domain, which are part of a request for `count` points."""

    @abstractmethod
    def limits(self, points: Floats, side: int) -> Estimate:
        """Limits at floats, from the right (`side` 1) or the left (-1)."""

    @abstractmethod
    def _breaks(self) -> Floats: ...

    @abstractmethod
    def _pieces(self) -> Pieces: ...

    @abstractmethod
    def _derivative(self) -> "Node": ...

    @abstractmethod
    def _scale(self) -> float: ...

    def _with_breaks(self, t: Points, values: Values, errors: Floats) -> Estimate:
        """The values, with those at breaks replaced by the mean of the two limits."""
        if (hits := among(t, self.breaks)).any():
            (right, right_error), (left, left_error) = (self.limits(t[hits], s) for s in (1, -1))
            errors[hits] = np.maximum(right_error, left_error)
            mean = (left + right) / 2
            values[hits] = np.where(np.isfinite(mean), mean, np.where(np.isinf(right), right, left))
        return values, errors

    def summary(self) -> str:
        """What the function is, told without computing anything."""
        return "computed from other functions"

    def diff(self, order: int) -> "Node":
        """The derivative of a whole `order`."""
        node = self
        for _ in range(order):
            node = node.derivative
        return node

    def restricted(self, start: float, stop: float) -> "Node":
        """The function on a part of its domain."""
        if (start, stop) == self.domain:
            return self
        return (
            Restricted(self, start, stop) if self.depth > SHALLOW else self._restricted(start, stop)
        )

    def _restricted(self, start: float, stop: float) -> "Node":
        """Expressions restrict their operands instead, which may be invalid outside the part."""
        return Restricted(self, start, stop)

    def pieces_between(self, breaks: Floats) -> Pieces:
        """The cells of a part of the function, with an edge at each of these breaks."""
        return resampled(self.pieces, breaks, self.coarse)

    def factored_at(self, breaks: Floats) -> Pieces:
        """The cells, with zeros written as powers at these breaks, which include its own."""
        cells = resampled(self.pieces, breaks, self.coarse)
        if cells is self.pieces and len(breaks) > len(self.breaks):  # it has edges there by chance
            return Pieces.factored(cells.cells, breaks, self.coarse)
        return cells

    def sampled(self) -> "Leaf":
        """The samples alone, without the expression behind them."""
        cells = [
            c if c.logarithmic else c._replace(error=min(c.error, c.cap)) for c in self.pieces.cells
        ]
        return Leaf(cells, self.breaks, self.scale, coarse=self.coarse)

    def jumps(self, order: int) -> Estimate:
        """The jumps of a derivative at the inner breaks; 0 where rounding explains them."""
        inner, node = self.breaks[1:-1], self.diff(order)
        (right, right_error), (left, left_error) = node.limits(inner, 1), node.limits(inner, -1)
        jumps, errors = right - left, right_error + left_error
        if self.doubts and (np.abs(jumps) > _JUMP_ERRORS * errors).any():
            # A break that is slightly off, if only by one float, leaves a step beside a kink.
            doubts = np.array([self.doubts.get(point, 0.0) for point in inner.tolist()])
            doubts += np.spacing(np.abs(inner))
            slopes = [node.derivative.limits(inner, side)[0] for side in (1, -1)]
            errors = errors + np.nan_to_num(doubts * np.abs(slopes[0] - slopes[1]), posinf=0)
        real = np.abs(jumps) > _JUMP_ERRORS * errors
        if real.any():
            # A spline's derivatives match only to the rounding of the values it was fitted to.
            widths = np.diff(self.breaks)
            narrower = np.minimum(widths[1:], widths[:-1])
            size = node._size_at_breaks + self._size_at_breaks / narrower**order
            real &= np.abs(jumps) > _JUMP_ERRORS * errors + _JUMP_ROUNDINGS * 4**order * EPS * size
        return np.where(real, jumps, 0), np.where(real, errors, 0)

    @cached
    def _size_at_breaks(self) -> Floats:
        """The size of the cells around each inner break, out to their neighbours."""
        f, inner = self.pieces, self.breaks[1:-1]
        magnitudes = np.where(f.singular, 0, np.abs(f.coeffs).sum(axis=0))
        around = f.beside(inner, 1)[:, None] + np.arange(-2, 2)
        return np.asarray(
            np.maximum(magnitudes.take(around, mode="clip").max(axis=1), self.size(inner))
        )


class Leaf(Node):
    """A function given outright, as cells and as series at its singular ends.

    `scale` is its size should it vanish, and a value below `zeros` at the ends is taken for 0.
    """

    def __init__(
        self,
        parts: Sequence[Cell | Series],
        breaks: Floats,
        scale: float = 0.0,
        zeros: tuple[float, float] = (0.0, 0.0),
        doubts: Mapping[float, float] = Node.doubts,
        coarse: bool = False,
    ) -> None:
        self.parts, self._given_breaks, self.doubts = parts, breaks, doubts
        self._scale_if_zero, self._zeros, self.coarse = scale, zeros, coarse
        self.domain = (float(breaks[0]), float(breaks[-1]))

    @classmethod
    def constant(cls, value: complex, breaks: Floats) -> "Leaf":
        """The function that is `value` everywhere."""
        start, stop = float(breaks[0]), float(breaks[-1])
        return cls([Cell(start, stop, start, np.array([value + 0.0]))], np.array([start, stop]))

    @classmethod
    def zero(cls, breaks: Floats) -> "Leaf":
        """The function that is 0, with these breaks."""
        return cls([Cell(a, b, a, np.zeros(1)) for a, b in pairwise(breaks.tolist())], breaks)

    @cached
    def is_zero(self) -> bool:
        """Whether the function is exactly 0, as a high derivative of a polynomial is."""
        return not any(isinstance(p, Series) or p.error or p.coeffs.any() for p in self.parts)

    def summary(self) -> str:
        """The number of pieces and the degree, or where the function is singular."""
        count = len(self.breaks) - 1
        text = "1 piece" if count == 1 else f"{count} pieces"
        cells = [p for p in self.parts if isinstance(p, Cell) and p.power >= 0 and p.power % 1 == 0]
        if len(cells) == len(self.parts):
            return f"{text}, degree {max(len(c.coeffs) - 1 + int(c.power) for c in cells)}"
        regular = set(map(id, cells))
        rough = sorted({part.origin.real for part in self.parts if id(part) not in regular})
        return f"{text}, singular at {', '.join(f'{point:g}' for point in rough[:5])}"

    def _breaks(self) -> Floats:
        return self._given_breaks

    def _makes_pole(self) -> bool:
        return any(isinstance(part, Series) or part.power < 0 for part in self.parts)

    def _pieces(self) -> Pieces:
        cells: list[Cell] = []
        for part in self.parts:
            if isinstance(part, Series):
                cells += part.cells()
            else:
                cells += shortened([part], MAX_CELL)
        for k, zero in zip((0, -1), self._zeros, strict=True):
            if zero and cells[k].coeffs.any():
                cells[k] = cells[k]._replace(error=cells[k].error + zero)
        return Pieces.factored(cells, self.breaks, self.coarse)

    def _derivative(self) -> Node:
        length = self.domain[1] - self.domain[0]
        parts = [part.derivative() for part in self.parts]
        zeros = (self._zeros[0] / length, self._zeros[1] / length)
        return Leaf(parts, self.breaks, self.scale / length, zeros, self.doubts, self.coarse)

    def _scale(self) -> float:
        plain = [part.coeffs for part in self.parts if isinstance(part, Cell) and part.plain]
        if len(plain) == len(self.parts):  # spares the pieces of an x that is differentiated
            return max(sum(map(abs, coeffs.tolist())) for coeffs in plain) or self._scale_if_zero
        return self.pieces.scale or self._scale_if_zero

    def at(self, t: Points, count: int) -> Estimate:
        """Values; at a jump, the mean of the two limits."""
        return self._with_breaks(t, *self.probe(t))

    def limits(self, points: Floats, side: int) -> Estimate:
        """Limits; at the ends of the domain, from inside."""
        values, errors = self.pieces.limits(points, side)
        for part in self.parts:
            if isinstance(part, Series) and (part.side == side or part.origin in self.domain):
                here = points == part.origin
                values[here], errors[here] = part.limit()
        return values, errors


class Restricted(Node):
    """A function on a part of its domain."""

    def __init__(self, whole: Node, start: float, stop: float) -> None:
        self.whole, self.domain, self.doubts = whole, (start, stop), whole.doubts
        self.made_from(whole)
        self.bias = whole.bias

    def _breaks(self) -> Floats:
        return merged(*self.domain, self.whole.breaks)

    def _pieces(self) -> Pieces:
        return self.whole.pieces_between(self.breaks)

    def _derivative(self) -> Node:
        return self.whole.derivative.restricted(*self.domain)

    def _scale(self) -> float:
        return self.whole.scale

    def _restricted(self, start: float, stop: float) -> Node:
        return self.whole.restricted(start, stop)

    def size(self, t: Points) -> Floats:
        """The size of the whole function there."""
        return self.whole.size(t)

    def probe(self, t: Points) -> Estimate:
        """Values; a leaf may know them better than any cells do."""
        values, errors = self.pieces(t)
        if isinstance(self.whole, Leaf):
            inside = (t.real > self.domain[0]) & (t.real < self.domain[1])
            found = self.whole.probe(t[inside])
            values[inside], errors[inside] = surer((values[inside], errors[inside]), found)
        return values, errors

    def at(self, t: Points, count: int) -> Estimate:
        """Values; at the new ends, the limits from inside."""
        values, errors = self.whole.at(t, count)
        for end, side in zip(self.domain, (1, -1), strict=True):
            if (here := t == end).any():
                values[here], errors[here] = self.whole.limits(np.array([end]), side)
        return values, errors

    def limits(self, points: Floats, side: int) -> Estimate:
        """Limits of the whole function."""
        return self.whole.limits(points, side)
