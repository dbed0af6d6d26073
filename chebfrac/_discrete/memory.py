"""What a march keeps of the cells behind it, so as to apply an operator on the next one."""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import Floats, Points
from chebfrac._discrete.mesh import Mesh

Weights = Callable[[Mesh, Points, int], Floats]  # these are the two methods of an `Operator`
Window = Callable[[Points], tuple[float, float]]


class Memory(Protocol):
    """The past of several functions under one operator."""

    @property
    def cost(self) -> int:
        """How many earlier cells the next step takes one by one."""

    def on_cell(self, start: complex, stop: complex, points: Points) -> tuple[Floats, Floats]:
        """The operator at the `points` of the next cell, in two parts.

        The first, points by degrees, acts on that cell's series. The second, points by functions,
        is what the earlier cells add; it may have one column for all.
        """

    def add(self, start: complex, stop: complex, series: Floats) -> None:
        """Take in a finished cell, whose `series` is degrees by functions."""


class NoMemory:
    """The memory of the value at t itself."""

    cost = 0

    def __init__(self, shares: Floats, size: int) -> None:
        self._parts = _basis(tuple(shares.tolist()), size), np.zeros((len(shares), 1))

    def on_cell(self, start: complex, stop: complex, points: Points) -> tuple[Floats, Floats]:
        """The Legendre polynomials, and nothing from the past."""
        return self._parts

    def add(self, start: complex, stop: complex, series: Floats) -> None:
        """Keep nothing."""


class WholePast:
    """Every cell, which serves any operator. N steps cost N**2 if its window is the whole past."""

    def __init__(self, weights: Weights, window: Window, size: int) -> None:
        self._weights, self._window, self._size, self.cost = weights, window, size, 0
        self._starts: list[complex] = []
        self._floats: list[float] = []  # the same without their offsets, for a search
        self._series: list[Floats] = []

    def on_cell(self, start: complex, stop: complex, points: Points) -> tuple[Floats, Floats]:
        """The operator's weights on the cells in its window, and on the next."""
        low, high = self._window(points)
        first = max(bisect_right(self._floats, np.nextafter(low, -np.inf)) - 1, 0)
        last = bisect_right(self._floats, high)
        # Any cells between the window and the next one stand as a single cell, and do not count.
        mesh = Mesh.of([*self._starts[first : last + 1], start, stop], self._size - 1)
        weights = self._weights(mesh, points, self._size)
        self.cost = last - first
        if last == first:
            return weights[:, -1], np.zeros((len(points), 1))
        return weights[:, -1], np.tensordot(weights[:, : last - first], self._series[first:last])

    def add(self, start: complex, stop: complex, series: Floats) -> None:
        """Keep the cell."""
        self._starts.append(start)
        self._floats.append(start.real)
        self._series.append(series)


@lru_cache(maxsize=256)
def _basis(shares: tuple[float, ...], size: int) -> Floats:
    return np.asarray(legendre.legvander(2 * np.array(shares) - 1, size - 1))
