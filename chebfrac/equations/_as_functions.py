"""From the series on a mesh to a function that operators can be applied to.

Two things set the solution apart from its series. Its highest derivative is continuous between the
real breaks, so the series are joined there. And at a singular end it goes like a power of the
distance d, where its series is a polynomial: without that power, a fractional derivative would be 0
at its own anchor.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from chebfrac._cells.arrays import EPS, Floats, Mask, Points, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import distance, merged, normalised
from chebfrac._discrete.integrals import integration
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.space import closed, steps_of
from chebfrac._errors import ACCURATE
from chebfrac._expressions.node import Leaf, Node
from chebfrac._fracfun import FracFun
from chebfrac.equations._mirror import mirrored_curve
from chebfrac.equations._model import Approximation, Model

_RUNGS = 48  # distances from an end, in geometric progression, at which its power is measured
_CLEAR = 100  # times the first cell; nearer to the end, the misfit of that cell shows
_GRADED = 1e-5  # of the domain: a wider first cell was not graded, so the end is not singular
_MEASURED = 1e-2  # a power that wavers by more from rung to rung is none
_DIGITS = 3  # a power that is no order of the equation is rounded to these, if its error allows
_RUN, _MARGIN = 3, 30  # rungs that must agree, and how many times their spread a value may be off
_ROUNDING = 64 * EPS  # of a term at a collocation point
# Of the size. The solver's error is the `bias`, of which the user has been told. As an error of the
# cells, more than this would bring a warning from every derivative of a solution with a large tol.
_MOST_NOISE = 128 * EPS


class Power(NamedTuple):
    """``coefficient * d**exponent``: the first term at an end that is no polynomial."""

    exponent: float
    coefficient: complex
    error: float  # relative


def as_functions(model: Model, solution: Approximation, errors: Floats) -> list[FracFun]:
    """The user's unknowns, with `errors` as their bounds."""
    count = len(errors)
    powers = [[_power(model, solution, k, side) for side in (1, -1)] for k in range(count)]
    breaks = model.landmarks.breaks
    for ends, error, size in zip(powers, errors, solution.sizes, strict=False):
        # An error of the size that the tolerance asked for is part of the `bias`, and no surprise.
        ends[:] = [
            p and (p._replace(error=_ROUNDING) if p.error < _MARGIN * error / size else p)
            for p in ends
        ]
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


def _power(model: Model, solution: Approximation, unknown: int, side: int) -> Power | None:
    """The power at the start (`side` 1) or the stop, if it leaves a derivative unbounded."""
    mesh, series, end = solution.mesh, solution.series[unknown], -(side < 0)
    origin, width = mesh.edges[end], mesh.widths[end]
    if width > _GRADED * model.length or origin not in model.domain:
        return None
    m = max(len(series) - 1, 1)
    highest = series[-1] if len(series) > 1 else _slope(mesh, series[0])
    d = np.geomspace(_CLEAR * width, model.length / _CLEAR, _RUNGS)
    points = normalised(origin + 1j * side * d)
    values = side**m * mesh.values(highest, points)
    exponent, doubt = _settled(m + np.diff(np.log(np.abs(values))) / np.diff(np.log(d)))
    doubt = max(doubt, np.sqrt(solution.defect))  # rungs may agree by chance
    if not (doubt < _MEASURED and 0 < exponent < m - _MEASURED):
        return None

    terms = [t for t in model.terms if t.unknown == unknown and t.operator.side == side]
    orders = np.array([np.max(term.order_at(np.array([origin.real]))) for term in terms])
    # It is an order of the equation, or that less a whole number, or else may be a round number.
    likely = np.append(np.subtract.outer(orders, range(m)), round(exponent, _DIGITS))
    exponent = float(next(iter(likely[np.abs(likely - exponent) < _MARGIN * doubt]), exponent))

    # The last bounded derivative gives the coefficient best, unless its value at the end swamps it.
    k = int(exponent)
    rises = mesh.values(series[k], points) - mesh.values(series[k], mesh.edges[[end]])
    estimates = [
        _settled(own * d ** (j - exponent) / special.poch(exponent + 1 - j, j))
        for j, own in ((m, values), (k, side**k * rises))
    ]
    coefficient, error = min(
        estimates, key=lambda pair: np.nan_to_num(np.divide(pair[1], abs(pair[0])), nan=np.inf)
    )
    if exponent == orders.max(initial=0):
        limit, spread = _limit(model, solution, unknown, side, exponent)
        limit, spread = limit / special.gamma(1 + exponent), _MARGIN * spread + _ROUNDING
        if spread * abs(coefficient) < error or spread < ACCURATE:
            coefficient, error = limit, spread * abs(limit)
    return (
        Power(exponent, coefficient, error / abs(coefficient)) if abs(coefficient) > error else None
    )


def _limit(
    model: Model, solution: Approximation, unknown: int, side: int, order: float
) -> tuple[float, float]:
    """The limit at an end of an unknown's leading derivative, and its relative change nearby.

    The equation holds at the collocation points, so the derivative is right there. The unknown's
    lower derivatives vanish at the end, though maybe slowly, and it takes over their share.
    """
    points = solution.outermost[side < 0]
    values = solution.terms_at(model, points)
    partials = model.pointwise(points).linearised(values, solution.sizes)[1]
    own = np.array([t.unknown == unknown and t.operator.side == side for t in model.terms])
    orders = np.array(
        [np.max(term.order_at(solution.mesh.edges[[-(side < 0)]].real)) for term in model.terms]
    )
    leading, lower = (
        np.flatnonzero(own & (orders == order)),
        own & (orders < order) & (orders % 1 > 0),
    )
    lower &= orders > np.floor(order)  # any others are those of the Taylor polynomial, and tiny
    slopes = partials[np.abs(partials[:, leading, 0]).max(axis=1).argmax()]
    # The parts of a Riemann-Liouville derivative add up, and only one of them is the highest.
    highest = [k for k in leading.tolist() if model.terms[k].derivative == model.highest[unknown]]
    if not highest:
        return np.nan, np.inf
    term = model.terms[highest[0]]
    sign = side ** (
        term.derivative - model.highest[unknown] * bool(term.operator.outer_derivatives)
    )
    limits = (
        sign
        * (slopes * values)[[*leading, *np.flatnonzero(lower)]].sum(axis=0)
        / slopes[highest].sum(axis=0)
    )
    return float(limits[0]), float(abs(limits[1] / limits[0] - 1))


def _settled(values: Floats) -> tuple[float, float]:
    """Where a sequence or Aitken's extrapolation varies least for its size, and by how much."""
    steps = np.diff(values)
    both = np.concatenate([values, [np.nan], values[2:] - steps[1:] ** 2 / np.diff(steps)])
    doubts = np.ptp(np.lib.stride_tricks.sliding_window_view(both, _RUN), axis=1)
    best = int(np.nan_to_num(doubts / np.abs(both[: len(doubts)]), nan=np.inf).argmin())
    return float(both[best + _RUN // 2]), float(doubts[best] + EPS * abs(both[best]))


def _slope(mesh: Mesh, series: Floats) -> Floats:
    return np.asarray(legendre.legder(series, axis=1) * 2 / mesh.widths[:, None])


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
    for end in np.array([0, -1])[mesh.widths[[0, -1]] < _GRADED * mesh.widths.sum()]:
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
        return np.maximum(super().size(t), (self.scale * EPS + _MARGIN * self._noise) / ACCURATE)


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
