"""The last stretch before a singular point, which no logarithmic cell can reach.

It is covered by the pure power ``c d**p`` with which the innermost cell ends. How far that cell
bends away from a pure power gives the doubt in p, and so the error.
"""

from collections.abc import Collection, Iterable
from itertools import pairwise
from math import log

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from chebfrac._cells.arrays import UNDERFLOW
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import End
from chebfrac._cells.spans import SPAN_SIZE
from chebfrac._errors import NotFinite

_INNER_HALF = chebvander([-1, -0.5, 0], SPAN_SIZE)  # three places, evenly spaced in log(d)
_SNAP = 1e-11  # a measured power this close to an expected one is that one
_MAX_SNAP = 1e-6  # and further, up to this, if the measurement is no better
_MAX_POLE_SNAP = 1e-3  # a power that may be -1 must not pass for one that can be integrated
# A cell's samples lose to the power that the cell before it ends with if they are this noisy ...
_NOISY_TAIL = 1e-2
_NOISIER = 1e3  # ... and this much noisier than the outermost cell, ...
_FAIR_GUESS = 0.3  # ... while that power is good to this share.
_PURE_TAIL = 100  # a tail whose error is within this factor of its cell's needs no deeper samples
# Outside these powers a tail's integral is infinite, or negligible, however deep it starts.
_POWERS_THAT_MATTER = (-1.5, 0.5)
_DEEP_ENOUGH = 1e-100  # leaves the next cell, 2^-384 further in, clear of underflow


def innermost(cells: Iterable[Cell]) -> dict[End, Cell]:
    """For each singular end, the last logarithmic cell before overflow or noise takes over."""
    runs: dict[End, list[Cell]] = {}
    for cell in sorted((c for c in cells if c.logarithmic), key=lambda cell: -cell.span[2]):
        runs.setdefault((cell.origin.real, cell.span[0]), []).append(cell)
    found = {}
    for end, run in runs.items():
        if run[0].error < np.inf:
            last = (cell for cell, nearer in pairwise(run) if _ends_run(cell, nearer, run[0]))
            found[end] = next(last, run[-1])
    return found


def _ends_run(cell: Cell, nearer: Cell, outermost: Cell) -> bool:
    """Whether the power that `cell` ends with is a better guess than the samples of `nearer`."""
    if nearer.error == np.inf:
        return True
    return (
        nearer.error > _NOISY_TAIL * abs(nearer.coeffs[0])
        and _relative_error(nearer) > _NOISIER * _relative_error(outermost)
        and _relative_error(_tail(cell)) < _FAIR_GUESS
    )


def _relative_error(cell: Cell) -> float:
    return float(cell.error / (np.abs(cell.coeffs).sum() + UNDERFLOW))


def needs_depth(cell: Cell) -> bool:
    """Whether an innermost cell has yet to reach a pure power, where that matters."""
    lowest, highest = _POWERS_THAT_MATTER
    if not lowest - 1 < cell.power < highest + 1:  # the tail's own power is near the cell's
        return False
    tail, (_, near, far) = _tail(cell), cell.span
    pure = tail.error <= _PURE_TAIL * cell.error * (near / far) ** cell.power
    return lowest < tail.power < highest and not pure and near > _DEEP_ENOUGH


def _tail(cell: Cell, expected: Collection[float] = ()) -> Cell:
    """The pure power that continues a logarithmic cell to its origin."""
    side, near, far = cell.span
    start, stop = (cell.origin, cell.start) if side > 0 else (cell.stop, cell.origin)
    factor, step = (near / far) ** cell.power, log(far / near) / 4
    inner, middle, outer = (_INNER_HALF[:, : len(cell.coeffs)] @ cell.coeffs).tolist()
    if min(abs(inner), abs(middle)) <= 2 * cell.error:  # zero, as far as can be told
        error = (abs(inner) + cell.error) * factor
        return Cell(start, stop, cell.origin, np.zeros(1), error, max(cell.power, 0))
    power = cell.power + log(abs(middle / inner)) / step
    bend, noise = abs(inner / middle * outer / middle - 1) / step, cell.error / abs(inner) / step
    doubt = bend + noise
    nearest = min([*expected, round(power)], key=lambda known: abs(known - power))
    if abs(power - nearest) <= _SNAP + min(doubt, _MAX_POLE_SNAP if nearest == -1 else _MAX_SNAP):
        if nearest in expected and abs(power - nearest) + bend <= 8 * noise < _SNAP:
            doubt = 0.0  # the formula's own power, which the samples bear out
        power = nearest
    # An error in the power tells over the depth that holds the integral, 1 / (power + 1).
    depth = 1 + 1 / max(power + 1, doubt) if power > -1 else 1
    error = (cell.error + abs(inner) * doubt * 4 * depth) * factor
    return Cell(start, stop, cell.origin, np.array([inner * factor]), error, power)


def with_tails(
    cells: list[Cell], last_of: dict[End, Cell], expected: Collection[float]
) -> list[Cell]:
    """Sorted cells, continued from the `innermost` ones; `expected` are powers they may have."""
    result = []
    for cell in cells:
        if not cell.logarithmic:
            result.append(cell)
            continue
        side, _, far = cell.span
        last = last_of.get((cell.origin.real, side))
        if last is None:
            raise NotFinite(
                f"the function overflows near t = {cell.origin.real:.6g}; rescale or restrict it"
            )
        if cell is last and side > 0:
            result += [_tail(cell, expected), cell]
        elif cell is last:
            result += [cell, _tail(cell, expected)]
        elif far > last.span[2]:
            result.append(cell)
    return result
