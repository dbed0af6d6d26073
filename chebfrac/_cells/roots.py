"""Roots and critical points of a function that is held as cells.

Each cell gives the places where its series is zero up to its error. Places between which the
function never rises above that error are one *cluster*. A narrow cluster is a root; a wide one is a
stretch on which the function vanishes, or is too small to be seen.
"""

from typing import NamedTuple

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Floats, Indices, Points
from chebfrac._cells.cell import Cell
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import SAME_POINT, distance
from chebfrac._cells.series_roots import Roots, series_roots

_MAY_BE_ZERO = 4  # times its error estimate: up to here a value may be zero
_WIDEST_ROOT = 0.1  # of a cell; rounding spreads even a tenfold root over less than this
_ONE_POINT = 1e-9  # of |t|: cells count as at least this wide
_PLACED = 32 * EPS  # of its cell: no series places a root more sharply than this
_FADED = 1e-260  # a tail this small ends in underflow, whose noise its derivatives magnify
_ROOT_DIGITS = 10  # a root that is within rounding of so short a decimal is that decimal
_BELOW_BOUND = 1e3  # a series with less noise than its bound by this much has a smooth error
_BETWEEN = 0.382  # where to look between two places: off centre, where a third might lie


class Zeros(NamedTuple):
    """Where a function vanishes."""

    roots: Floats
    multiplicities: Floats  # 0 if it is not known, and infinite for a root that is a power
    stretches: Floats  # a point in each stretch on which it is below its error


def critical_points(pieces: Pieces, cells: Indices) -> Points:
    """The points in these cells where the derivative of the real part vanishes."""
    slopes = pieces.slopes()[:, cells].real
    found = series_roots(slopes, EPS * np.abs(slopes).sum(axis=0))
    return pieces.position(cells[found.series], found.y)


def roots(pieces: Pieces) -> Floats:
    """The isolated roots, each once. A jump across zero is no root, nor is a stretch of zeros."""
    return zeros(pieces).roots


def zeros(pieces: Pieces, margin: float = _MAY_BE_ZERO) -> Zeros:
    """The isolated roots, and the stretches where it is within `margin` times its error of 0."""
    totals = np.abs(pieces.coeffs).sum(axis=0)
    faded = totals < min(_FADED, EPS**2 * pieces.scale)
    noise = np.where(faded & ~pieces.singular, totals, margin * pieces.bound)
    found = (
        _complex_roots(pieces, noise) if pieces.is_complex else series_roots(pieces.coeffs, noise)
    )
    null = totals <= noise
    # A stretch that is narrower than the accuracy promised for t is one point.
    widths = np.maximum(pieces.far - pieces.near, _ONE_POINT * np.abs(pieces.origin.real))
    specks = np.flatnonzero(null & ~pieces.singular & (widths > pieces.far - pieces.near))
    null[specks] = False
    found = Roots(
        np.append(found.series, specks),
        np.append(found.y, np.zeros(len(specks))),
        np.append(found.multiplicity, np.zeros_like(specks)),
    )
    stretches = pieces.position(np.flatnonzero(null), np.zeros(1)).real.tolist()
    # A zero that is written as a power outranks whatever the series beside it shows.
    exact = np.flatnonzero((pieces.power > 0) & (pieces.near == 0) & ~null)
    cell = np.append(found.series, exact)
    points = np.append(pieces.position(found.series, found.y), pieces.origin[exact])
    rank = np.append(found.multiplicity, np.full(len(exact), np.inf))
    values, errors = pieces(points)  # the error at a point may be far below that of its cell
    real = (np.abs(values) <= 2 * margin * errors) | (rank == 1) | (rank == np.inf) | faded[cell]
    order = np.flatnonzero(real)[points[real].argsort()]
    cell, points, rank = cell[order], points[order], rank[order]

    blind = np.append(pieces.edges[:-1][null], pieces.edges[1:][null])
    kept: dict[float, float] = {}
    doubts = np.where(pieces.singular[cell] | (rank == np.inf), 0, _PLACED * widths[cell])
    for cluster in _clusters(pieces, points, rank, doubts, margin):
        first, last = points[cluster[0]], points[cluster[-1]]
        best = cluster[rank[cluster] == rank[cluster].max()]
        k = best[len(best) // 2]
        slack = SAME_POINT * (abs(first.real) + widths[cell[k]])
        wide = distance(last, first) > _WIDEST_ROOT * widths[cell[cluster]].max()
        fades = ((distance(blind, first) >= -slack) & (distance(blind, last) <= slack)).any()
        if rank[k] < np.inf and (wide or fades):
            stretches.append((first.real + last.real) / 2)
        else:
            kept[_tidied(points[k].real, widths[cell[k]], pieces)] = rank[k]
    found_roots = sorted(kept)
    multiplicities = np.array([kept[root] for root in found_roots], float)
    return Zeros(np.array(found_roots, float), multiplicities, np.array(stretches))


def denoised(pieces: Pieces) -> Pieces:
    """The function, with the noise that its series showed in place of the inherited bound."""
    cells = []
    for cell in pieces.cells:
        shown = cell.error - cell.smooth
        noisy = cell.plain and cell.error < _BELOW_BOUND * shown
        cells.append(
            Cell(cell.start, cell.stop, cell.origin, cell.coeffs, shown) if noisy else cell
        )
    return Pieces(cells)


def _complex_roots(pieces: Pieces, noise: Floats) -> Roots:
    """The roots of each cell's larger part at which the other part vanishes too."""
    coeffs = pieces.coeffs
    by_real = np.abs(coeffs.real).sum(axis=0) >= np.abs(coeffs.imag).sum(axis=0)
    found = series_roots(np.where(by_real, coeffs.real, coeffs.imag), noise)
    series = coeffs[:, found.series]
    # The larger part may be flat at a root that the other one fixes well.
    value = chebyshev.clenshaw(series, found.y)
    step = np.nan_to_num((value / chebyshev.clenshaw(chebyshev.derivative(series), found.y)).real)
    y = np.where(np.abs(value) > noise[found.series], (found.y - step).clip(-1, 1), found.y)
    small = np.abs(chebyshev.clenshaw(series, y)) <= 2 * noise[found.series]
    return Roots(found.series[small], y[small], found.multiplicity[small])


def _clusters(
    pieces: Pieces, points: Points, rank: Floats, doubts: Floats, margin: float
) -> list[Indices]:
    """The ascending `points` in groups that are one zero; each is placed only to its doubt."""
    if len(points) < 2:
        return [np.zeros(1, np.intp)] if len(points) else []
    gaps = distance(points[1:], points[:-1])
    apart = np.zeros(len(gaps), bool)
    for share in (_BETWEEN, 1 - _BETWEEN / 2):
        values, errors = pieces(points[:-1] + 1j * share * gaps)
        apart |= np.abs(values) > 2 * margin * errors
    apart |= np.diff(pieces.edges.searchsorted(points)) > 2  # whole cells without a zero between
    unranked = (rank[1:] == 0) | (rank[:-1] == 0)
    apart &= gaps > np.where(unranked, _ONE_POINT, SAME_POINT) * np.abs(points.real[1:])
    apart &= gaps > np.maximum(doubts[1:], doubts[:-1])
    return np.split(np.arange(len(points)), np.flatnonzero(apart) + 1)


def _tidied(root: float, width: float, pieces: Pieces) -> float:
    """The end or short decimal within rounding of a root: as a breakpoint, 0.3 is the better."""
    start, stop = pieces.edges.real[[0, -1]].tolist()
    rounding = 2 * EPS * (abs(root) + width)
    for tidy in (start, stop, 0.0, float(f"{root:.{_ROOT_DIGITS}g}")):
        if abs(tidy - root) <= rounding and start <= tidy <= stop:
            return tidy
    return min(max(root, start), stop)
