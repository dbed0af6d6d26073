"""A derivative whose order crosses whole numbers.

If the order depends on t alone and n is left out, n is its ceiling at each t. Between two crossings
the derivative is then an ordinary one, with its memory of all of x, and its order is held at its
last value outside that *stretch*.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, Estimate, Floats, Indices, Points
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import even_witnesses, merged, normalised
from chebfrac._engine.orders import LEFT, MAX_N, Order
from chebfrac._errors import OrderError
from chebfrac._expressions.node import Node
from chebfrac._fitting.placing import shortest_decimal

MAX_CROSSINGS = 64  # each is a singular point of the result, and a further term of an equation
# A briefer visit past a whole number is an error where it is met. Few points if each is a call.
_SCAN, _SLOW_SCAN = (np.r_[1e-9, even_witnesses(0, 1, count), 1 - 1e-9] for count in (1024, 32))
_ABRUPT = 1e-9  # a smaller first step is that of an order which only touches, as 1 + t**20 does
# Of a bracket; that many reach neighbouring floats even next to 0.
_SECTIONS, _BRACKET_ROUNDS = 32, 220


class Stretch(NamedTuple):
    """An interval on which n is constant, in the user's coordinates, and the order there."""

    start: float
    stop: float
    order: Order


def stretches(order: Order, n: Any, domain: tuple[float, float]) -> list[Stretch]:
    """The order of a derivative between its crossings, in ascending order of t."""
    plain = order.of_derivative(n, domain)
    if n is not None or order.uses_tau or not order.uses_t:
        return [Stretch(*domain, plain)]
    start, stop = order.oriented(domain)
    t = start + (stop - start) * (_SCAN if order.takes_arrays else _SLOW_SCAN)
    values = _values(order, t)
    valid, own = values >= 0, plain.n or 0
    crosses = (valid & (np.abs(values - own + 1 / 2) > 1 / 2 + 8 * EPS * own)).any()
    # An order that starts by resting on n - 1 has that n there, as it has on a shorter domain.
    left = int((values != own - 1).argmax())
    if not (crosses or (own > 1 and left > 1 and values[left] > own - 1 + _ABRUPT)):
        return [Stretch(*domain, plain)]

    t, ceilings = t[valid], _ceiling(values[valid])
    found, limits, joints = [int(ceilings[0])], [-np.inf], [start]
    for k in np.flatnonzero(np.diff(ceilings)):
        low = t[k]
        while found[-1] != ceilings[k + 1] and len(found) <= MAX_CROSSINGS:
            before, low = _first_change(order, low, t[k + 1], found[-1])
            found.append(int(_ceiling(_values(order, np.array([low])))[0]))
            limits += [before, low]
            joint = before if found[-2] < found[-1] else low  # the same float from either side
            doubt = 16 * EPS * max(abs(joint), EPS * (stop - start))
            short = shortest_decimal(joint - doubt, joint + doubt)
            joints.append(joint if short is None else short)
    spans = zip(pairwise([*joints, stop]), limits[::2], [*limits[1::2], np.inf], found, strict=True)
    result = [
        Stretch(*order.oriented(ends), replace(order, n=own, held=(low, high), joints=ends))
        for ends, low, high, own in spans
        if ends[0] < ends[1]
    ]
    return result if order.side == LEFT else result[::-1]


def require_few(parts: list[Stretch]) -> list[Stretch]:
    """The stretches, for a caller that needs them all."""
    if len(parts) > MAX_CROSSINGS:
        raise OrderError(
            f"{parts[0].order.name} crosses whole numbers {MAX_CROSSINGS} times or more, which is "
            "the limit; shorten the domain"
        )
    return parts


def _values(order: Order, t: Floats) -> Floats:
    try:
        return order.defined(t, t)
    except (ArithmeticError, ValueError):  # an order is judged only where it is used
        return np.full(len(t), -1.0)


def _ceiling(values: Floats) -> Floats:
    return np.asarray(np.ceil(values * (1 - 4 * EPS)).clip(1, MAX_N))


def _first_change(order: Order, low: float, high: float, n: int) -> tuple[float, float]:
    """The neighbouring floats between which the ceiling first leaves n."""
    for _ in range(_BRACKET_ROUNDS):
        t = np.linspace(low, high, _SECTIONS + 1)
        k = max(int((_ceiling(_values(order, t)) != n).argmax()), 1)
        low, high = t[k - 1 : k + 1].tolist()
        if high <= np.nextafter(low, np.inf):
            break
    return low, high


class Crossing(Node):
    """The `m`-th derivative of ``operator(x, order)`` on each stretch.

    Each is built when first needed, as x may lack the derivatives that other points would use.
    """

    def __init__(
        self,
        operator: Callable[[Node, Order], Node],
        x: Node,
        parts: Sequence[Stretch],
        m: int = 0,
    ) -> None:
        self._operator, self._x, self._stretches, self._m = operator, x, parts, m
        self.domain = (parts[0].start, parts[-1].stop)
        self._joints = np.array([part.start for part in parts[1:]])
        self._built: dict[int, Node] = {}
        self.made_from(x)
        self.chained += 1

    def _part(self, k: int) -> Node:
        if k not in self._built:
            (start, stop, order), (a, b) = self._stretches[k], self._x.domain
            x = self._x.restricted(*((a, stop) if order.side == LEFT else (start, b)))
            self._built[k] = self._operator(x, order).diff(self._m).restricted(start, stop)
        return self._built[k]

    @property
    def _parts(self) -> list[Node]:
        return [self._part(k) for k in range(len(self._stretches))]

    def _owner(self, t: Points, side: int) -> Indices:
        return np.asarray(self._joints.searchsorted(normalised(t), "right" if side > 0 else "left"))

    def _gathered(self, owner: Indices, of_part: Callable[[Node, Any], Estimate]) -> Estimate:
        values, errors = np.empty(len(owner)), np.empty(len(owner))
        for k in np.unique(owner).tolist():
            own, errors[owner == k] = of_part(self._part(k), owner == k)
            values = values.astype(np.result_type(values, own), copy=False)
            values[owner == k] = own
        return values, errors

    def at(self, t: Points, count: int) -> Estimate:
        """Values; at a crossing, with the n that the order itself has there."""
        owner = self._owner(t, -1)
        for k in np.flatnonzero(np.isin(t, self._joints)):
            order = self._stretches[owner[k]].order
            value = _values(replace(order, held=None), order.side * t[k : k + 1].real)
            owner[k] += _ceiling(value)[0] != order.n
        return self._gathered(owner, lambda part, own: part.at(t[own], count))

    def limits(self, points: Floats, side: int) -> Estimate:
        """Limits of the stretch on that side."""
        return self._gathered(
            self._owner(points, side), lambda part, own: part.limits(points[own], side)
        )

    def size(self, t: Points) -> Floats:
        """The size of the stretch that lies there."""
        return self._gathered(self._owner(t, 1), lambda part, own: (part.size(t[own]),) * 2)[1]

    def _breaks(self) -> Floats:
        return merged(*self.domain, *(part.breaks for part in self._parts))

    def _pieces(self) -> Pieces:
        return Pieces([cell for part in self._parts for cell in part.pieces.cells])

    def _derivative(self) -> Node:
        return Crossing(self._operator, self._x, self._stretches, self._m + 1)

    def _restricted(self, start: float, stop: float) -> Node:
        parts = [
            Stretch(max(part.start, start), min(part.stop, stop), part.order)
            for part in self._stretches
            if part.start < stop and part.stop > start
        ]
        return Crossing(self._operator, self._x, parts, self._m)

    def _makes_pole(self) -> bool:
        return True

    def _scale(self) -> float:
        return max(part.scale for part in list(self._built.values()) or self._parts)
