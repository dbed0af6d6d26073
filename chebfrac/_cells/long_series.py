"""A long series as many short ones, so that a value or a quadrature panel costs few terms."""

from collections.abc import Iterable

import numpy as np

from chebfrac._cells.cell import Cell
from chebfrac._cells.pieces import Pieces

_TERMS_PER_PART = 10  # T_N then has five waves on each part, which some 40 terms resolve
_SAMPLES = 64  # on each part; the last quarter of its series shows the noise


def shortened(cells: Iterable[Cell], longest: int) -> list[Cell]:
    """The cells, with each plain one of more than `longest` terms cut up."""
    result = []
    for cell in cells:
        result += _parts(cell) if cell.plain and len(cell.coeffs) > longest else [cell]
    return result


def _parts(cell: Cell) -> list[Cell]:
    # The edges crowd toward the ends, as the waves of T_N do.
    shares = np.sin(np.linspace(0, np.pi / 2, len(cell.coeffs) // _TERMS_PER_PART + 1)) ** 2
    parts = cell._replace(error=0.0).split(*shares[1:-1], samples=_SAMPLES)
    whole = Pieces([cell])
    at_edges = whole.values(np.intp(0), shares * whole.far[0])[1]  # a derivative's is uneven
    errors = np.maximum(at_edges[1:], at_edges[:-1]).tolist()
    return [p._replace(error=p.error + error) for p, error in zip(parts, errors, strict=True)]
