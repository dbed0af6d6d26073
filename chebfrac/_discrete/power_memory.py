"""The `Memory` of the fractional integral, at a cost of log(cells) a step.

A cell that has become distant is replaced by *sources*: its weighted values at the nodes of the
engine's panel. Over two neighbouring panels that are distant together the kernel is a polynomial
to rounding, so their sources are moved onto the nodes of one panel with the same moments.
"""

from bisect import insort
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from chebfrac._cells.arrays import Floats, Points
from chebfrac._cells.points import distance, normalised
from chebfrac._discrete.integrals import (
    densities,
    distant_gap,
    fractional_integrals,
    kernel_at,
    left_integrals,
    panel_weights,
    smooth_width,
)
from chebfrac._discrete.mesh import Mesh
from chebfrac._engine.kernel import Kernel
from chebfrac._engine.orders import LEFT, Order
from chebfrac._engine.panels import NODES, SIZE, WEIGHTS
from chebfrac._engine.survey import Survey

# Merged sources stand for any polynomial of SIZE terms. The extra terms cover the growth of the
# kernel toward its singularity.
_MERGING_GAP = distant_gap(SIZE + 6)
_BARYCENTRIC = (-1.0) ** np.arange(SIZE) * np.sqrt(NODES * (1 - NODES) * WEIGHTS)


class _Stretch(NamedTuple):
    """A cell with its series, or a panel with its sources; one column for each function."""

    start: complex
    stop: complex
    columns: Floats

    @property
    def width(self) -> float:
        return float(distance(self.stop, self.start))


class PowerMemory:
    """The integrals of several functions with one kernel, at fixed `shares` of the next cell."""

    def __init__(self, survey: Survey, m: int, j: int, shares: Floats, size: int) -> None:
        self.survey, self.m, self.j, self.size = survey, m, j, size
        self._shares = tuple(shares.tolist())
        self._widest = smooth_width(survey)
        self._cells: list[_Stretch] = []
        self._panels: list[_Stretch] = []

    @property
    def cost(self) -> int:
        """How many cells are integrated one by one: few, unless the order is wavy in tau."""
        return len(self._cells)

    def on_cell(
        self, start: complex, stop: complex, points: Points, mu: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """For the `points` of the next cell: the matrix of its own series, and the past's part.

        With `mu`, the kernel has those exponents at the points.
        """
        kernel = kernel_at(self.survey, points, self.m, self.j, mu)
        matrices = self._near(start, stop, kernel)
        past = self._far(kernel) if self._panels else np.zeros((len(points), 1))
        for matrix, cell in zip(matrices, self._cells, strict=False):
            past = past + matrix @ cell.columns
        return matrices[-1], past

    def add(self, start: complex, stop: complex, series: Floats) -> None:
        """Take in a finished cell, whose `series` is degrees by functions."""
        cells, self._cells = [*self._cells, _Stretch(start, stop, series)], []
        for cell in cells:
            if self._is_distant(cell, cell, stop, distant_gap(self.size)):
                sources = cell.width * (panel_weights(self.size) @ cell.columns)
                insort(self._panels, cell._replace(columns=sources), key=_position)
            else:
                self._cells.append(cell)
        for k in reversed(range(len(self._panels) - 1)):
            first, second = self._panels[k : k + 2]
            if first.stop == second.start and self._is_distant(first, second, stop, _MERGING_GAP):
                self._panels[k : k + 2] = [_merged(first, second)]

    def _is_distant(self, first: _Stretch, last: _Stretch, front: complex, gap: float) -> bool:
        width = distance(last.stop, first.start)
        return bool(distance(front, last.stop) >= gap * width and width <= self._widest)

    def _near(self, start: complex, stop: complex, kernel: Kernel) -> list[Floats]:
        """The matrices of the cells that are not yet distant, and last that of the next cell."""
        mu = self.survey.order.constant_mu
        if mu is None or self.m:
            starts = np.array([*(cell.start for cell in self._cells), start])
            edges = np.union1d(starts, [*(cell.stop for cell in self._cells), stop])
            mesh = Mesh.of(edges, self.size - 1)
            matrices = left_integrals(mesh, kernel, self.size)
            return [matrices[:, k] for k in edges.searchsorted(starts)]
        # A constant power has no scale: only the proportions matter, and a march repeats a few.
        width = distance(stop, start)
        places = [(distance(start, cell.stop) / width, cell.width / width) for cell in self._cells]
        return [
            width**mu * _unit_integrals(mu, self._shares, self.size, *map(_rounded, place))
            for place in [*places, (-1.0, 1.0)]
        ]

    def _far(self, kernel: Kernel) -> Floats:
        count, panels, mu = len(kernel.t), self._panels, self.survey.order.constant_mu
        starts, stops, sources = map(np.array, zip(*panels, strict=True))
        steps = distance(stops, starts)[:, None] * NODES
        if mu is not None and not self.m:  # the plain power, without the engine's generality
            s = distance(kernel.t[:, None], starts)[:, :, None] - steps
            powers = s.reshape(count, -1) ** (mu - 1)
            return np.asarray(powers @ sources.reshape(powers.shape[1], -1) * special.rgamma(mu))
        targets = np.arange(count * len(panels)) % count
        values = densities(kernel, targets, starts.repeat(count), steps.repeat(count, axis=0))
        return np.asarray((values.reshape(len(panels), count, SIZE) @ sources).sum(axis=0))


def _position(stretch: _Stretch) -> tuple[float, float]:
    return stretch.start.real, stretch.start.imag


def _merged(first: _Stretch, second: _Stretch) -> _Stretch:
    share = first.width / (first.width + second.width)
    gaps = np.concatenate([share * NODES, share + (1 - share) * NODES])[:, None] - NODES
    gaps[gaps == 0] = 1e-100  # on a node, that node's Lagrange polynomial must come out as 1
    lagrange = _BARYCENTRIC / gaps
    lagrange /= lagrange.sum(axis=1, keepdims=True)
    sources = lagrange.T @ np.concatenate([first.columns, second.columns])
    return _Stretch(first.start, second.stop, sources)


def _rounded(ratio: float) -> float:
    """The ratio without its last two bits, in which the rounding of the edges shows."""
    split = ratio * 5
    return split - (split - ratio)


@lru_cache(maxsize=1024)
def _unit_integrals(
    mu: float, shares: tuple[float, ...], size: int, gap: float, width: float
) -> Floats:
    """At `shares` of (0, 1), the integrals over a cell that ends a `gap` before 0."""
    domain = (-gap - width, 1.0)
    survey = Survey.over(Order.of(mu, LEFT, "order", domain), domain)
    mesh = Mesh.of([normalised(complex(-gap, -width)), -gap], size - 1)
    return fractional_integrals(mesh, survey, np.array(shares), size)[:, 0]
