"""A function as adjoining cells, packed into arrays for evaluation."""

from collections.abc import Iterable, Sequence
from math import log

import numpy as np

from chebfrac._cells import chebyshev, end_zeros
from chebfrac._cells.arrays import EPS, Estimate, Floats, Indices, Mask, Points, Values, cached
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import distance, normalised

_POINTS_PER_CELL = 500  # from here on, a loop over the cells beats gathering their coefficients
# The first derivative of a shorter series is not much worse at its ends than between.
_LONG_SERIES = 24
WIDE = 1 / 16  # of the widest cell; a narrower one may sit on a pole, and is not typical


class Pieces:
    """Adjoining cells in ascending order; each array attribute has one entry per cell."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.cells = cells
        self.edges: Points = np.array([cells[0].start, *(cell.stop for cell in cells)], complex)
        self.origin: Points = np.array([cell.origin for cell in cells], complex)
        table = np.array([_numbers(cell) for cell in cells]).T.copy()
        self.sign, self.near, self.far, self.power, self.error, self.cap = table[:6]
        self.stretch, self._central, self._derivatives = table[6:9]  # stretch is dy / d(d / far)
        self.logarithmic: Mask = np.array([cell.logarithmic for cell in cells])
        self.sizes: Indices = np.array([len(cell.coeffs) for cell in cells])
        terms = np.concatenate([cell.coeffs for cell in cells])
        shape = (self.sizes.max(), len(cells))
        self.coeffs: Values = np.zeros(shape, complex if terms.dtype.kind == "c" else float)
        self.coeffs.T[np.arange(len(self.coeffs)) < self.sizes[:, None]] = terms
        # Rounding in the sum and in y, which moves T_k by about k times as much.
        rounding = (EPS / 2 * np.arange(2, len(self.coeffs) + 2)) @ np.abs(self.coeffs)
        self.error += rounding
        self.cap += rounding
        self._central += rounding
        self._taper = np.log(table[9:] + rounding)
        self._has_taper = np.count_nonzero(table[9] < np.inf) > 0
        self._has_logs = np.count_nonzero(self.logarithmic) > 0
        self._has_powers = np.count_nonzero(self.power) > 0
        self.worse_at_ends = any(
            cell.error and (cell.derivatives > 1 or cell.degree > _LONG_SERIES) for cell in cells
        )

    @classmethod
    def factored(cls, cells: Iterable[Cell], breaks: Floats, coarse: bool = False) -> "Pieces":
        """Pieces whose zeros at `breaks` are written as powers."""
        return cls(end_zeros.factored(cells, breaks, coarse))

    @property
    def is_complex(self) -> bool:
        """Whether the values are complex numbers."""
        return self.coeffs.dtype.kind == "c"

    @property
    def plain(self) -> bool:
        """Whether every cell is a series in t, with one error throughout."""
        return not (self._has_logs or self._has_powers or self.worse_at_ends)

    @cached
    def singular(self) -> Mask:
        """The cells that are not polynomials."""
        return np.asarray(self.logarithmic | (self.power < 0) | (self.power % 1 != 0))

    @cached
    def bound(self) -> Floats:
        """The error of each cell where its power is 1."""
        return np.asarray(np.minimum(self.error, self.cap))

    @cached
    def plain_edges(self) -> Floats:
        """The edges between cells that are not logarithmic, as floats."""
        return np.asarray(self.edges.real[1:-1][~(self.logarithmic[1:] | self.logarithmic[:-1])])

    @cached
    def divergent(self) -> Indices:
        """Indices of the cells whose integral diverges at their origin."""
        return np.flatnonzero((self.power <= -1) & (self.near == 0) & self.coeffs.any(axis=0))

    @cached
    def mirrored(self) -> "Pieces":
        """The pieces of ``t -> f(-t)``."""
        return Pieces([cell.mirrored() for cell in reversed(self.cells)])

    @cached
    def scale(self) -> float:
        """About the largest value; if there is a pole, that of the cells wide enough to miss it.

        Those may all lie in a tail that has died away. So unless the pole has no integral, a
        narrow cell counts too, in proportion to its width.
        """
        sizes = np.abs(self.coeffs).sum(axis=0)
        if not (self.power < 0).any():
            return float(sizes.max())
        reach = (self.far - self.near) / (self.far - self.near).max()
        narrow = 0 if self.divergent.size else reach
        return float((sizes * np.where(reach > WIDE, 1, narrow)).max())

    def __call__(self, t: Points) -> Estimate:
        """Values at points; on an edge, those of the cell to its right."""
        if t.dtype.kind == "c":
            cell = self.edges[1:-1].searchsorted(normalised(t), "right")
            return self.values(cell, self.sign[cell] * distance(t, self.origin[cell]))
        cell = self._float_edges.searchsorted(t, "right")
        if len(t) == 1:
            return self.values(cell[0], np.abs(distance(t, self.origin[cell[0]])))
        d = np.abs((t - self.origin.real.take(cell)) - self.origin.imag.take(cell))
        if not 1 < len(self.cells) < len(t) / _POINTS_PER_CELL:
            return self.values(cell, d)
        values, errors = np.empty(len(t), self.coeffs.dtype), np.empty(len(t))
        for k in range(len(self.cells)):
            if (here := (cell == k).nonzero()[0]).size:
                values[here], errors[here] = self.values(np.intp(k), d[here])
        return values, errors

    @cached
    def _float_edges(self) -> Floats:
        inner = self.edges[1:-1]
        return np.where(inner.imag > 0, np.nextafter(inner.real, np.inf), inner.real)

    def values(self, cell: Indices | np.intp, d: Floats) -> Estimate:
        """Values at distances `d` from the cells' origins; `cell` broadcasts against `d`."""
        index = cell if len(self.cells) > 1 else np.intp(0)
        one = index.ndim == 0
        ratio = d / self.far[index]
        if not (self.logarithmic[index] if one else self._has_logs):
            y = ratio - 1
        else:
            y = np.where(self.logarithmic[index], np.log(ratio), ratio - 1)
        y *= self.stretch[index]
        y += 1
        size = self.sizes[index] if one else self.sizes[index].max(initial=1)
        values = chebyshev.clenshaw(self.coeffs[:size].take(index, axis=1), y)
        errors = self.error[index]
        if self._has_taper:
            first, last = self._taper[0][index], self._taper[1][index]
            errors = np.fmin(errors, np.exp(first + (last - first) * (1 + y) / 2))
        if self.worse_at_ends:
            inside = np.maximum(1 - y * y, 0) ** (self._derivatives[index] / 2)
            errors = np.fmin(errors, self._central[index] / inside)
        if not (self.power[index] if one else self._has_powers):
            return values, np.zeros(d.shape) + errors
        factor = ratio ** self.power[index]
        return values * factor, np.minimum(errors * factor, self.cap[index])

    def beside(self, points: Floats | float, side: int) -> Indices:
        """The cell just to the right (`side` 1) or left (-1) of each point."""
        return np.asarray(self.edges[1:-1].searchsorted(points, "right" if side > 0 else "left"))

    def limits(self, points: Floats, side: int) -> Estimate:
        """One-sided limits."""
        cell = self.beside(points, side)
        values, errors = self.values(cell, np.abs(distance(points, self.origin[cell])))
        values[np.isnan(values) & ~self.coeffs[:, cell].any(axis=0)] = 0
        errors[~np.isfinite(errors)] = 0
        return values, errors

    def distances(self, cell: Indices, y: Floats) -> Floats:
        """The distances from the cells' origins at their local coordinates `y`."""
        step = (y - 1) / self.stretch[cell]
        ratio = np.where(self.logarithmic[cell], np.exp(step), np.maximum(1 + step, 0))
        return np.asarray(self.far[cell] * ratio)

    def position(self, cell: Indices, y: Floats) -> Points:
        """The points at the cells' local coordinates `y`."""
        offsets = self.sign[cell] * self.distances(cell, y)
        return np.asarray(normalised(self.origin[cell] + 1j * offsets))

    def slopes(self) -> Values:
        """For each cell, a series that has the roots of the function's derivative."""
        slopes = np.zeros_like(self.coeffs)
        slopes[: max(len(slopes) - 1, 1)] = chebyshev.derivative(self.coeffs)
        # (d**p g)' is a multiple of p g + d dg/dd.
        times_d = chebyshev.times_y(slopes)[:-1] + (self.stretch - 1) * slopes
        times_d = np.where(self.logarithmic, self.stretch * slopes, times_d)
        return np.where(self.power == 0, slopes, self.power * self.coeffs + times_d)


def _numbers(cell: Cell) -> tuple[float, ...]:
    sign, near, far = cell.span
    stretch = 2 / log(far / near) if cell.logarithmic else 2 * far / (far - near)
    central = cell.central if cell.derivatives else np.inf
    errors = (cell.error, cell.cap, stretch, central, cell.derivatives, *cell.taper)
    return sign, near, far, cell.power, *errors
