"""A function that is smooth at a point c, but is computed there as 0/0 or as a difference of poles.

The noise of its samples grows toward c. Dividing each sample by its noise makes that even, so a
least-squares series is as good near c as the distant samples allow. It stands only if it agrees
with every sample to that sample's noise.

This fit is the one place where poles cancel. A callable first has its noise measured, and an
expression takes its values and derivatives near c from the cell that is made here.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, UNDERFLOW, Floats, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import End, distance
from chebfrac._cells.spans import Sampler

# Weighted fits grow ill-conditioned, so a longer series gives way to a shorter cell.
_FIT_TERMS = 40
# Of the cell.
_FIT_SHARES = np.append(2.0 ** np.arange(-120, -14, 3), chebyshev.nodes(4 * _FIT_TERMS))
_MET_CANCELLATION = 1e-10  # a graded cell with a larger relative error has met cancellation, ...
_GROWS = 1e3  # ... if that error is this many times the outermost one's.
_BOUND_FITS = 1.0  # times its error estimate, which is a bound: the furthest a sample may be off
_LEVEL_NOISE = 0.02  # with a higher power the noise falls toward the end, and nothing cancels
_PLAIN_CELLS, _GRADED_CELLS = 3, 2  # that the series tries to take in; a wider one is more accurate


def weighted_series(
    y: Floats, values: Values, noise: Floats, fits: float
) -> tuple[Values, float] | None:
    """The shortest series that is within `fits` times the noise of all values, and its error."""
    basis = chebvander(y, _FIT_TERMS - 1)
    q, r = np.linalg.qr(basis / noise[:, None])
    projected = (values / noise) @ q
    projected += (values / noise - q @ projected) @ q  # removes the rounding of the first pass
    # The terms that only fit noise are the last few; they show its true level.
    level = min(fits / 4, 3 * np.abs(projected[-_FIT_TERMS // 4 :]).max())
    size = len(chebyshev.chopped(projected, level))
    coeffs = np.linalg.solve(r[:size, :size], projected[:size])
    if size > _FIT_TERMS - 4 or (np.abs(basis[:, :size] @ coeffs - values) > fits * noise).any():
        return None
    # The error is that which the noise leaves in the series, one unseen term included.
    across = chebvander(np.linspace(-1, 1, 4 * size + 1), size)
    response = np.linalg.solve(r[: size + 1, : size + 1].T, across.T)
    return coeffs, fits / 4 * np.linalg.norm(response, axis=0).max() + EPS * np.abs(coeffs).sum()


def without_cancelled_poles(
    function: Sampler, cells: list[Cell], ends: list[End], breaks: Floats
) -> list[Cell]:
    """Sorted cells, with one series in place of those that are graded to these ends in vain."""
    for end in dict.fromkeys(ends):
        for edge in _reaches(cells, end, breaks):
            if (cell := _smooth_cell(function, end, edge)) is not None:
                before = [c for c in cells if distance(c.stop, cell.start) <= 0]
                cells = [*before, cell, *(c for c in cells if distance(c.start, cell.stop) >= 0)]
                break
    return cells


def noisy_ends(cells: list[Cell]) -> list[End]:
    """The ends toward which the error grows until it swamps the digits."""
    errors: dict[End, list[tuple[float, float, float]]] = {}
    for cell in (cell for cell in cells if cell.logarithmic and cell.power < _LEVEL_NOISE):
        side, near, far = cell.span
        deepest = cell.error * (near / far) ** cell.power
        lost = cell.error > _MET_CANCELLATION * np.abs(cell.coeffs).sum()
        errors.setdefault((cell.origin.real, side), []).append((far, cell.error, deepest * lost))
    return [
        end
        for end, found in errors.items()
        if any(deepest > _GROWS * max(found)[1] for _, _, deepest in found)
    ]


def _reaches(cells: list[Cell], end: End, breaks: Floats) -> list[complex]:
    """Edges up to which one series might reach, furthest first; none is beyond the next break."""
    point, side = end
    edges, plain = [], 0
    for cell in cells if side > 0 else reversed(cells):
        inner, outer = (cell.start, cell.stop) if side > 0 else (cell.stop, cell.start)
        if side * distance(inner, point) < 0:
            continue
        own = cell.origin == point and (cell.logarithmic or inner == point)
        if not own and (not cell.plain or inner in breaks or plain == _PLAIN_CELLS):
            break
        edges.append(outer)
        plain += not own
    return edges[::-1][: plain + _GRADED_CELLS]


def _smooth_cell(function: Sampler, end: End, edge: complex) -> Cell | None:
    point, side = end
    values, errors = function(point + 1j * distance(edge, point) * _FIT_SHARES)
    noise = errors + EPS * np.abs(values) + UNDERFLOW
    usable = np.isfinite(noise)
    noise += EPS * np.abs(values[-_FIT_TERMS:]).min()  # a zero at the end is left to `end_zeros`
    y = side * (2 * _FIT_SHARES[usable] - 1)
    if usable.sum() < 3 * _FIT_TERMS:
        return None
    if (found := weighted_series(y, values[usable], noise[usable], _BOUND_FITS)) is None:
        return None
    start, stop = (point, edge) if side > 0 else (edge, point)
    return Cell(start, stop, start, *found)
