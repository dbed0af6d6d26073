"""Functions as the columns of a matrix that has their inner products.

A row holds their values at one node of a quadrature rule, times the root of its weight. The rule
is Gauss's on each panel between the edges of all their cells, and the panels shrink geometrically
toward singular points. No product of two functions is formed, so no condition number is squared.

On the last stretch ``0 < d < h`` before a singular point, function j is ``v_j (d / h)**p_j``. With
``x = p + 1/2``, the inner products there are ``h conj(v_i) v_j / (x_i + x_j)``. Row k of the
Cholesky factor of the Cauchy matrix ``1 / (x_i + x_j)`` is

    sqrt(2 x_k) / (x_j + x_k) * prod((x_j - x_m) / (x_j + x_m) for m < k).
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import leggauss

from chebfrac._cells.arrays import Estimate, Floats, Points
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import End, distance, normalised
from chebfrac._cells.sampling import singular_ends
from chebfrac._errors import ChebfracError

# On a panel that spans a factor 4 in d, the error of n Gauss points for a power falls like 9^-n.
_PANEL_RATIO, _SPARE_POINTS = 4.0, 20
_DEPTH = 2.0**-64  # of a cell: so near its end, a series is constant to rounding
_STEEPEST = 200  # a steeper function underflows within a few panels, and needs no more points


def sampled(functions: Sequence[Pieces]) -> Estimate:
    """The matrix, and the errors of its entries."""
    ends = sorted({end for f in functions for end in singular_ends(f)})
    graded = [_graded(functions, end) for end in ends]
    edges = np.unique(np.concatenate([*(f.edges for f in functions), *graded]))
    # Each last stretch is one panel, which starts or stops at the singular point.
    last = [edges.searchsorted(point) - (side < 0) for point, side in ends]
    widths = distance(edges[1:], edges[:-1])
    blocks = [_last_rows(functions, end, widths[k]) for end, k in zip(ends, last, strict=True)]

    terms = max((f.sizes + f.power.clip(0, _STEEPEST)).max() for f in functions)
    y, weights = leggauss(int(terms) + (_SPARE_POINTS if ends else 0))
    starts, widths = np.delete(edges[:-1], last)[:, None], np.delete(widths, last)[:, None]
    t = (starts + 0.5j * widths * (1 + y)).ravel()
    blocks.append(_rows(functions, t, np.sqrt(widths * weights / 2).ravel()))
    values, errors = zip(*blocks, strict=True)
    return np.vstack(values), np.vstack(errors)


def _rows(functions: Sequence[Pieces], t: Points, factors: Floats) -> Estimate:
    values, errors = zip(*(f(t) for f in functions), strict=True)
    return factors[:, None] * np.column_stack(values), factors[:, None] * np.column_stack(errors)


def _graded(functions: Sequence[Pieces], end: End) -> Points:
    """Edges from the farthest singular cell at `end` to where every function is a pure power."""
    point, side = end
    cells = [f.far[f.singular & (f.origin == point) & (f.sign == side)] for f in functions]
    reach = np.concatenate(cells).max()
    edges = [side * distance(f.edges, point) for f in functions]
    nearest = min(d[d > 0].min() for d in edges)
    count = np.ceil(np.log(reach / (nearest * _DEPTH)) / np.log(_PANEL_RATIO))
    return np.asarray(
        normalised(point + 1j * side * reach * _PANEL_RATIO ** -np.arange(1, count + 1))
    )


def _last_rows(functions: Sequence[Pieces], end: End, width: float) -> Estimate:
    point, side = end
    values, errors = _rows(functions, np.array([point + 1j * side * width]), np.sqrt([width]))
    cells = [f.cells[int(f.beside(np.array(point), side))] for f in functions]
    x = 0.5 + np.array([c.power if c.origin == point and c.coeffs.any() else 0 for c in cells])
    if x.min() <= 0:
        raise ChebfracError(
            f"function {x.argmin()}, counted from 0, seems to grow like the distance to the power "
            f"{x.min() - 0.5:.4g} at t = {point:.6g}, so its square has no integral; restrict it "
            "to leave that point out"
        )
    distinct = np.unique(x)[:, None]
    ratios = np.vstack([np.ones(len(x)), (x - distinct[:-1]) / (x + distinct[:-1])])
    factor = np.sqrt(2 * distinct) / (x + distinct) * np.cumprod(ratios, axis=0)
    # A doubt in the power tells over the depth that holds the integral, 1 / (2 x).
    return factor * values, np.abs(factor) * errors * np.maximum(1, 1 / (2 * x))
