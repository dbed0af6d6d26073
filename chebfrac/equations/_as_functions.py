"""From the series on a mesh to a function that operators can be applied to.

Two things set the solution apart from its series. Its highest derivative is continuous between the
real breaks, so the series are joined there. And at a singular end it goes like a power of the
distance d, where its series is a polynomial: without that power, a fractional derivative would be 0
at its own anchor.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from chebfrac._cells.arrays import EPS, Floats, Mask, Points, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import distance, merged
from chebfrac._discrete.integrals import integration
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.space import closed, steps_of
from chebfrac._errors import ACCURATE
from chebfrac._expressions.node import Leaf, Node
from chebfrac._fracfun import FracFun
from chebfrac.equations._end_powers import GRADED, Power, power_at
from chebfrac.equations._mirror import mirrored_curve
from chebfrac.equations._model import Approximation, Model

_QUIET = 30  # times the noise of its cells, an error of the unknown itself brings no warning
# Of the size. The solver's error is the `bias`, of which the user has been told. As an error of the
# cells, more than this would bring a warning from every derivative of a solution with a large tol.
_MOST_NOISE = 128 * EPS


def as_functions(model: Model, solution: Approximation, errors: Floats) -> list[FracFun]:
    """The user's unknowns, with `errors` as their bounds."""
    count, breaks = len(errors), model.landmarks.breaks
    shares = errors / solution.sizes[:count]
    powers = [[power_at(model, solution, k, s, shares[k]) for s in (1, -1)] for k in range(count)]
    if model.direction < 0:
        solution, breaks = mirrored_curve(solution), -breaks
        powers = [ends[::-1] for ends in powers]
    mesh, series = solution.mesh, solution.series[:count]
    breaks = merged(*mesh.edges[[0, -1]].real, breaks, solution.kinks)
    if model.paired:
        series = [real + 1j * imag for real, imag in zip(series[::2], series[1::2], strict=True)]
        powers = [
            list(map(_complex, *pair)) for pair in zip(powers[::2], powers[1::2], strict=True)
        ]
        errors = np.hypot(errors[::2], errors[1::2])
    functions = []
    for own, ends, error in zip(series, powers, errors.tolist(), strict=True):
        cells = _joined(mesh, own, np.isin(mesh.edges[1:-1], breaks), ends, error)
        unknown = _Unknown(cells, breaks, ends, error)
        functions.append(FracFun(unknown, "solution of an equation"))
    return functions


def _complex(real: Power | None, imag: Power | None) -> Power | None:
    """The power of a complex function, from those of its parts."""
    imag = imag and imag._replace(coefficient=1j * imag.coefficient)
    if real and imag and real.exponent == imag.exponent:
        return Power(real.exponent, real.coefficient + imag.coefficient, real.error + imag.error)
    return min(filter(None, (real, imag)), key=lambda power: power.exponent, default=None)


def _joined(
    mesh: Mesh, series: Values, is_break: Mask, ends: Sequence[Power | None], error: float
) -> list[Cell]:
    """The cells, with the highest derivative made continuous at the edges that are no breaks.

    Each step is taken out of one cell by its last two polynomials, which leaves that cell's other
    end and the lower derivatives at both ends as they are, and changes the function by far less
    than its error. The step also tells the error of the derivatives there.
    """
    m = len(series) - 1
    if not m:
        return mesh.cells(closed(series[0], error if error < np.inf else 0))
    steps, missing = np.where(is_break, 0, steps_of(series[-1])), np.zeros(len(mesh), series.dtype)
    later = mesh.widths[1:] <= mesh.widths[:-1]  # whether the narrower cell is the later one
    for end, side, power in zip((0, -1), (1, -1), ends, strict=True):
        if power is None:
            continue
        # The power will replace the end cell. Its neighbour must meet it, and must make up for the
        # change in the integral over that cell, on which a Caputo derivative depends for ever.
        own, width, rise = series[-1, end], mesh.widths[end], power.exponent + 1 - m
        at_edge = side**m * power.coefficient * special.poch(rise, m) * width ** (rise - 1)
        steps[end] += side * (own @ side ** np.arange(len(own)) - at_edge)
        later[end] = side > 0
        missing[end + side] += width * (own[0] - at_edge / rise) if rise > 0 else 0

    change, cells = np.zeros_like(series[0]), np.arange(len(mesh) - 1) + later
    for n in (mesh.degrees[cells], mesh.degrees[cells] - 1):  # P_n is 1 at the right end of a cell
        np.add.at(change, (cells, n), np.where(later, -((-1.0) ** n), 1) * steps / 2)
    change[:, [0, 2]] += np.outer(missing / mesh.widths, [1, -1])  # a bump with that integral
    for k in range(m):
        change = change @ integration(change.shape[1]).T * mesh.widths[:, None]
        if k == 0 and ends[0] is not None:  # it must vanish on the side of the other cells
            change[1, 0] -= missing[1]
    errors = np.abs(change).sum(axis=1)
    for end in np.array([0, -1])[mesh.widths[[0, -1]] < GRADED * mesh.widths.sum()]:
        # At a singular end there is no neighbour to differ from, and the terms fall only slowly.
        errors[end] = np.abs(series[0, end, mesh.degrees[end] // 2 + m :]).sum()
    errors = np.minimum(errors, _MOST_NOISE * np.abs(series[0]).max())
    pairs = zip(mesh.cells(series[0] + change, m), errors.tolist(), strict=True)
    return [cell._replace(error=own) for cell, own in pairs]


class _Unknown(Leaf):
    """An unknown or a derivative of it, with the `powers` that it has at its two ends."""

    def __init__(
        self, cells: list[Cell], breaks: Floats, powers: Sequence[Power | None], bias: float = 0.0
    ) -> None:
        self._cells, self._powers, self.bias = cells, powers, bias
        parts, size = list(cells), max(np.abs(cell.coeffs).sum() for cell in cells[1:-1] or cells)
        for end, side, power in zip((0, -1), (1, -1), powers, strict=True):
            if power is not None:
                parts[end] = _with_power(cells[end], side, power, size)
        super().__init__(parts, breaks)
        self._noise = max(cell.error for cell in cells) if bias else 0.0

    def _derivative(self) -> Node:
        powers = [
            power
            and Power(power.exponent - 1, side * power.exponent * power.coefficient, power.error)
            for side, power in zip((1, -1), self._powers, strict=True)
        ]
        return _Unknown([cell.derivative() for cell in self._cells], self.breaks, powers)

    def size(self, t: Points) -> Floats:
        """The size nearby, or that at which an error of one rounding of the whole passes.

        The solver's error is absolute, so no more digits are promised near a zero.
        """
        return np.maximum(super().size(t), (self.scale * EPS + _QUIET * self._noise) / ACCURATE)


def _with_power(cell: Cell, side: int, power: Power, size: float) -> Cell:
    """The power on an end cell, unless the function does not vanish there and so hides it."""
    p, origin = power.exponent, cell.start if side > 0 else cell.stop
    at_edge = power.coefficient * distance(cell.stop, cell.start) ** p
    if p > 0:
        at_ends = np.polynomial.chebyshev.chebval([-side, side], cell.coeffs)
        if abs(at_ends[1] - at_edge) > abs(at_edge) / 2 and (
            p > 1 or abs(at_ends[0]) > 8 * EPS * size
        ):
            return cell
    return Cell(cell.start, cell.stop, origin, np.array([at_edge]), power.error * abs(at_edge), p)
