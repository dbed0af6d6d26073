"""From a node to a chebpy function."""

from itertools import pairwise

import numpy as np
from chebpy.algorithms import chebpts2, vals2coeffs2
from chebpy.bndfun import Bndfun
from chebpy.chebfun import Chebfun
from chebpy.chebtech import Chebtech
from chebpy.utilities import Interval

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS
from chebfrac._cells.points import merged
from chebfrac._cells.sampling import singular_ends
from chebfrac._errors import warn
from chebfrac._expressions.node import Node

_CLOSEST = 1e-13  # chebpy takes breakpoints that are closer than about 1e-14 for one


def to_chebpy(node: Node) -> Chebfun:
    """Polynomial pieces, graded toward singular points as far as chebpy's breakpoints go."""
    pieces, (start, stop) = node.pieces, node.domain
    closest = _CLOSEST * max(abs(start), abs(stop))
    graded = []
    for point, side in singular_ends(pieces):
        reach = pieces.far[pieces.singular & (pieces.origin == point) & (pieces.sign == side)].max()
        d = reach * 3.0 ** -np.arange(30)
        graded.append(point + side * d[d > closest])
    edges = merged(start, stop, pieces.edges.real[~np.append(pieces.logarithmic, False)], *graded)
    edges = np.union1d(
        node.breaks, edges[np.abs(edges[:, None] - node.breaks).min(axis=1) > closest]
    )

    size, funs, worst = max(len(pieces.coeffs) + 12, 40), [], (0.0, start)
    unit = (1 + chebpts2(size)) / 2
    for low, high in pairwise(edges.tolist()):
        # Each end is sampled from inside, and a pole at a finite distance.
        inset = (high - low) * np.array([[1e-150], [1e-3]])
        ends = np.concatenate([low + 1j * inset, high - 1j * inset], axis=1)
        end_values = pieces(ends.ravel())[0].reshape(2, 2)
        values = pieces(low + 1j * (high - low) * unit)[0]
        tame = np.abs(end_values[0]) < 2 * np.abs(values[1:-1]).max()
        values[[0, -1]] = np.where(tame, end_values[0], end_values[1])
        coeffs = chebyshev.chopped(vals2coeffs2(values), EPS * np.abs(values).max())
        worst = max(worst, (np.abs(coeffs[size - 8 :]).sum() * size / 8, (low + high) / 2))
        funs.append(Bndfun(Chebtech(coeffs), Interval(low, high)))
    if worst[0] > 1e-13 * node.scale:
        warn(
            f"chebpy cannot hold the singularity near t = {worst[1]:.6g}: estimated error "
            f"{worst[0]:.1e} within {3 * closest:.0e} of it. Keep the FracFun, or restrict it first"
        )
    return Chebfun(funs)
