"""From the series on a mesh to a function that operators can be applied to.

Two things set the solution apart from its series. Its highest derivative is continuous between the
real breaks, so the series are joined there. And at a singular end it goes like a power of the
distance d, where its series is a polynomial: without that power, a fractional derivative would be 0
at its own anchor.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebint, chebval

from chebfrac._cells.arrays import EPS, Floats, Mask, Points, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import distance, merged, normalised
from chebfrac._discrete.integrals import integration
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.space import closed, steps_of
from chebfrac._errors import ACCURATE
from chebfrac._expressions.node import Leaf, Node
from chebfrac._fracfun import FracFun
from chebfrac.equations._check.end_powers import GRADED, Power, powers_at
from chebfrac.equations._complex import each_joined
from chebfrac.equations._mirror import mirrored_curve
from chebfrac.equations._model import Approximation, Model, size_of

_TIP = 1e-14  # of an end cell: there its quadratic factor is 1 to rounding
# Times the unknown's relative error: what a derivative may have without a warning.
_BY_A_DERIVATIVE = 1e3
_QUIET = 30  # times the noise of its cells, an error of the unknown itself brings no warning
# The most error, for the size, that is stored with a cell. The rest is the `bias`, which no
# derivative magnifies. Else every derivative of a solution with a large tol would warn.
_CELL_NOISE = 128 * EPS


def as_functions(model: Model, solution: Approximation, errors: Floats) -> list[FracFun]:
    """The user's unknowns, with `errors` as their bounds."""
    count, breaks = len(errors), model.landmarks.breaks
    shares = errors / solution.sizes[:count]
    starts, stops = (powers_at(model, solution, side, shares) for side in (1, -1))
    powers = [list(ends) for ends in zip(starts, stops, strict=True)]
    if model.direction < 0:
        solution, breaks = mirrored_curve(solution), -breaks
        powers = [ends[::-1] for ends in powers]
    mesh, series = solution.mesh, solution.series[:count]
    breaks = merged(*mesh.edges[[0, -1]].real, breaks, solution.kinks)
    if model.paired:
        series = each_joined(series)
        powers = [
            list(map(_complex, *pair)) for pair in zip(powers[::2], powers[1::2], strict=True)
        ]
        errors = np.hypot(errors[::2], errors[1::2])
    functions = []
    for own, ends, error in zip(series, powers, errors.tolist(), strict=True):
        cells = _joined(mesh, own, np.isin(mesh.edges[1:-1], breaks), error)
        unknown = _Unknown(cells, breaks, ends, error / (size_of(own[0]) or 1), error)
        functions.append(FracFun(unknown, "solution of an equation"))
    return functions


def _complex(real: Power | None, imag: Power | None) -> Power | None:
    """The power of a complex function, from those of its parts."""
    imag = imag and imag._replace(coefficient=1j * imag.coefficient)
    if real and imag and real.exponent == imag.exponent:
        return Power(real.exponent, real.coefficient + imag.coefficient, real.error + imag.error)
    return min(filter(None, (real, imag)), key=lambda power: power.exponent, default=None)


def _joined(mesh: Mesh, series: Values, is_break: Mask, error: float) -> list[Cell]:
    """The cells, with the highest derivative made continuous at the edges that are no breaks.

    Each step is taken out of one cell by its last two polynomials, which leaves that cell's other
    end and the lower derivatives at both ends as they are, and changes the function by far less
    than its error. The step also tells the error of the derivatives there.
    """
    m = len(series) - 1
    if not m:
        return mesh.cells(closed(series[0], error if error < np.inf else 0))
    steps, change = np.where(is_break, 0, steps_of(series[-1])), np.zeros_like(series[0])
    later = mesh.widths[1:] <= mesh.widths[:-1]  # whether the narrower cell is the later one
    cells = np.arange(len(mesh) - 1) + later
    for n in (mesh.degrees[cells], mesh.degrees[cells] - 1):  # P_n is 1 at the right end of a cell
        np.add.at(change, (cells, n), np.where(later, -((-1.0) ** n), 1) * steps / 2)
    for _ in range(m):
        change = change @ integration(change.shape[1]).T * mesh.widths[:, None]
    errors = np.abs(change).sum(axis=1)
    for end in np.array([0, -1])[mesh.widths[[0, -1]] < GRADED * mesh.widths.sum()]:
        # At a singular end there is no neighbour to differ from, and the terms fall only slowly.
        errors[end] = np.abs(series[0, end, mesh.degrees[end] // 2 + m :]).sum()
    # The highest derivative, integrated over a cell, magnifies them by about (10 / width)**(m - 1).
    narrowness = (mesh.widths / mesh.widths.max() / 10) ** (m - 1)
    errors = np.minimum(errors, _CELL_NOISE * np.abs(series[0]).max() * narrowness)
    pairs = zip(mesh.cells(series[0] + change, m), errors.tolist(), strict=True)
    return [cell._replace(error=own) for cell, own in pairs]


class _Unknown(Leaf):
    """An unknown or a derivative of it, with the `powers` that it has at its two ends.

    `share` is the unknown's relative error, and `bias` its absolute one.
    """

    def __init__(
        self,
        cells: list[Cell],
        breaks: Floats,
        powers: Sequence[Power | None],
        share: float,
        bias: float = 0.0,
    ) -> None:
        self._cells, self._powers, self._share, self.bias = cells, powers, share, bias
        self._noise = max(cell.error for cell in cells) if bias else 0.0
        size = max(np.abs(cell.coeffs).sum() for cell in cells[1:-1] or cells) if any(powers) else 0
        first = _with_power(cells[0], 1, powers[0], size)
        last = _with_power(cells[-1], -1, powers[1], size)
        super().__init__([*first, *cells[1:-1], *last] if len(cells) > 1 else cells, breaks)

    def _derivative(self) -> Node:
        # A negative power stays in the cells from here on; a positive one is put in anew.
        cells, powers = list(self._cells), []
        for side, power in zip((1, -1), self._powers, strict=True):
            if power is not None and power.exponent < 0:
                end = slice(1) if side > 0 else slice(-1, None)
                cells[end], power = _with_power(cells[end][0], side, power, 0), None
            slope = power and side * power.exponent * power.coefficient
            powers.append(power and Power(power.exponent - 1, slope or 0, power.error))
        return _Unknown([cell.derivative() for cell in cells], self.breaks, powers, self._share)

    def size(self, t: Points) -> Floats:
        """The size nearby, raised so that the error that was asked for brings no warning.

        That error is absolute, so no more digits are promised near a zero.
        """
        allowance = np.clip(_BY_A_DERIVATIVE * self._share / ACCURATE, 1, 1 / ACCURATE)
        least = (self.scale * EPS + _QUIET * self._noise) / ACCURATE
        return np.asarray(np.maximum(super().size(t) * (1 if self.bias else allowance), least))


def _with_power(cell: Cell, side: int, power: Power | None, size: float) -> list[Cell]:
    """An end cell as the power, unless the function does not vanish there and so hides it.

    The power is multiplied by a quadratic that starts at 1 and keeps the cell's mean and its value
    at the other end. So the function stays continuous, and an integral over the cell the same.
    """
    if power is None:
        return [cell]
    p, width = power.exponent, distance(cell.stop, cell.start)
    pure, (at_end, at_edge) = power.coefficient * width**p, chebval([-side, side], cell.coeffs)
    vanishes = abs(at_edge - pure) < abs(pure) / 2 or (p < 1 and abs(at_end) <= 8 * EPS * size)
    if p > 0 and not vanishes:
        return [cell]
    mean = chebval(1, chebint(cell.coeffs, lbnd=-1)) / 2
    matrix = np.array([[1, 1], [1 / (p + 2), 1 / (p + 3)]])
    wanted = np.array([at_edge - pure, mean - pure / (p + 1)])
    factor = Polynomial([pure, *np.linalg.solve(matrix, wanted)])
    misfit = min(abs(at_edge - pure) + abs(mean * (p + 1) - pure), cell.error)
    # The innermost part is the power alone, with its own small error, for the sake of limits.
    origin, edge = (cell.start, cell.stop)[::side]
    cut, tip = normalised(origin + 1j * side * _TIP * width), pure * _TIP**p
    inner = Cell(origin, cut, origin, np.array([tip]), power.error * abs(tip), p)
    outer = Cell(cut, edge, origin, factor.convert([_TIP, 1], Chebyshev).coef, misfit, p)
    if side > 0:
        return [inner, outer]
    return [part._replace(start=part.stop, stop=part.start) for part in (outer, inner)]
