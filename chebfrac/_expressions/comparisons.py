"""Functions that are 1 where a relation such as ``f < g`` holds, and 0 elsewhere.

The difference ``f - g`` keeps one sign between its roots and breaks, so the result is constant
there. A difference that is within its own error counts as zero.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Estimate, Floats, Points, Values, cached
from chebfrac._cells.cell import Cell
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import among
from chebfrac._errors import ChebfracError, warn
from chebfrac._expressions.node import Leaf, Node
from chebfrac._expressions.pointwise import Operand, apply

_RELATIONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_CONNECTIVES = {np.logical_and: np.multiply, np.logical_or: np.add, np.logical_xor: np.subtract}
LOGICAL = {*_RELATIONS, *_CONNECTIVES, np.logical_not}
# Shares of a stretch at which its sign is read: several, as a function may underflow at some.
_SIGN_SHARES = np.array([0.001, 0.09, 0.382, 0.618, 0.91, 0.999])

_SURE_SIGN = 100  # a value this many times its error has a sign beyond doubt


def condition(ufunc: Callable[..., Any], *operands: Operand) -> Node:
    """The node of one of the `LOGICAL` ufuncs; one operand at least is a node."""
    if ufunc in _RELATIONS:
        return Comparison(ufunc, apply(np.subtract, *operands))
    truths = [_truth(operand) for operand in operands]
    if ufunc is np.logical_not:
        return condition(np.equal, truths[0], 0.0)
    return Comparison(np.not_equal, apply(_CONNECTIVES[ufunc], *truths))  # type: ignore[index]


def _truth(operand: Operand) -> Operand:
    if isinstance(operand, Comparison):
        return operand
    return Comparison(np.not_equal, operand) if isinstance(operand, Node) else float(operand != 0)


class Comparison(Node):
    """``relation(difference, 0)``."""

    def __init__(self, relation: Callable[..., Any], difference: Node) -> None:
        self.relation, self.difference, self.domain = relation, difference, difference.domain
        self.made_from(difference)

    def summary(self) -> str:
        """What the function is."""
        return "1 where a condition holds, 0 elsewhere"

    def _holds(self, values: Values, errors: Floats) -> Floats:
        if values.imag.any() and self.relation not in (np.equal, np.not_equal):
            raise ChebfracError("complex functions have no order; compare abs(f), f.real or f.imag")
        return np.asarray(self.relation(np.where(np.abs(values) <= errors, 0, values), 0), float)

    @cached
    def _steps(self) -> Leaf:
        edges = apply(np.sign, self.difference).breaks
        probes = edges[:-1, None] + 1j * np.diff(edges)[:, None] * _SIGN_SHARES
        found = self.difference.pieces(probes.ravel())
        values, errors = (part.reshape(probes.shape) for part in found)
        clearest = np.arange(len(probes)), (np.abs(values) - errors).argmax(axis=1)
        levels = self._holds(values[clearest], errors[clearest])
        signs = np.where(np.abs(values) > _SURE_SIGN * errors, np.sign(values.real), 0)
        if (mixed := np.ptp(signs, axis=1) == 2).any() and not values.imag.any():
            start, stop = edges[mixed.argmax() :][:2]
            warn(
                f"the compared functions cross in [{start:g}, {stop:g}], but the crossing could "
                "not be located"
            )
        spans = zip(pairwise(edges.tolist()), levels, strict=True)
        return Leaf([Cell(a, b, a, np.array([level])) for (a, b), level in spans], edges, 1.0)

    def _breaks(self) -> Points:
        return self._steps.breaks

    def _pieces(self) -> Pieces:
        return self._steps.pieces

    def _derivative(self) -> Node:
        return self._steps.derivative

    def _scale(self) -> float:
        return 1.0

    def _restricted(self, start: float, stop: float) -> Node:
        return Comparison(self.relation, self.difference.restricted(start, stop))

    def at(self, t: Points, count: int) -> Estimate:
        """Values; at a step, whether the relation holds at that very point."""
        values = self.pieces(t)[0]
        if (on_step := among(t, self.breaks)).any():
            differences, errors = self.difference.at(t[on_step], count)
            is_root = ~among(t[on_step], self.difference.breaks)
            values[on_step] = self._holds(np.where(is_root, 0, differences), errors)
        return values, np.zeros(len(t))

    def limits(self, points: Points, side: int) -> Estimate:
        """The level on that side."""
        return self.pieces.limits(points, side)[0], np.zeros(len(points))
