"""A function as Chebfun and chebpy would hold it: one series for each smooth piece.

A `FracFun` is held in short cells, so these series are found by sampling it again.
"""

from itertools import pairwise

import numpy as np
from chebpy.algorithms import chebpts2, standard_chop, vals2coeffs2
from chebpy.bndfun import Bndfun
from chebpy.chebfun import Chebfun
from chebpy.chebtech import Chebtech
from chebpy.utilities import Interval

from chebfrac._cells.arrays import EPS, Floats, Values, quiet
from chebfrac._expressions.node import Node

_GRIDS = [2**k + 1 for k in range(4, 17)]  # Chebfun's


def piece_series(node: Node) -> list[Values | None]:
    """The Chebyshev coefficients of each smooth piece; None for one with a singular end."""
    with quiet():
        return [_series(node, start, stop) for start, stop in pairwise(node.breaks.tolist())]


def term_count(node: Node) -> int:
    """The number of coefficients in all pieces; a singular one counts those of its cells."""
    return sum(
        _terms_in_cells(node, *ends) if coeffs is None else len(coeffs)
        for coeffs, ends in zip(piece_series(node), pairwise(node.breaks), strict=True)
    )


def in_chebpy(series: list[Values], breaks: Floats) -> Chebfun:
    """The chebpy function that has these series between the breaks."""
    pieces = zip(series, pairwise(breaks), strict=True)
    return Chebfun([Bndfun(Chebtech(coeffs), Interval(*ends)) for coeffs, ends in pieces])


def _terms_in_cells(node: Node, start: float, stop: float) -> int:
    first, last = node.pieces.beside(np.array([start]), 1), node.pieces.beside(np.array([stop]), -1)
    return int(node.pieces.sizes[first[0] : last[0] + 1].sum())


def _series(node: Node, start: float, stop: float) -> Values | None:
    pieces = node.pieces
    ends = [pieces.limits(np.array([end]), side)[0][0] for end, side in ((start, 1), (stop, -1))]
    if not np.isfinite(ends).all():
        return None
    # A grid that is coarser than the cells could step over a spike.
    least = min(_terms_in_cells(node, start, stop), _GRIDS[-1])
    for size in [size for size in _GRIDS if size >= least]:
        values, errors = pieces(start + 0.5j * (stop - start) * (1 + chebpts2(size)))
        values[[0, -1]] = ends
        if np.all(np.abs(values) <= errors):
            return np.zeros(1)
        height = np.abs(values).max()
        coeffs = vals2coeffs2(values / height)
        length = standard_chop(coeffs, EPS * np.clip(node.scale / height, 1, EPS**-0.5))
        if length < size and np.abs(coeffs[length:]).sum() * height <= size * errors.max():
            return np.asarray(coeffs[:length] * height)
    return None
