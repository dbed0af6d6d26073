"""The integral of ``|f|**p`` for a result on a spline with many knots, without sampling it.

Between two knots such a result is smooth but for a positive power at the ends. A change of variable
that is flat at both ends raises that power, and Gauss's rule then needs a tenth of the values that
sampling does. The pieces on which it does not converge are left to sampling.
"""

import numpy as np
from scipy import special

from chebfrac._cells.arrays import EPS, Mask
from chebfrac._cells.gauss import gauss, gauss_error
from chebfrac._expressions.node import Node

# Nodes, and the power of the change of variable: for cubic splines, and then for broken lines.
_RULES = (24, 3), (48, 6)


def power_integral(node: Node, p: float, scale: float, pieces: Mask) -> tuple[float, float, Mask]:
    """The integral of ``|f / scale|**p`` over some `pieces`, its error, and those it covers."""
    starts, widths = node.breaks[:-1], np.diff(node.breaks)
    totals, errors = np.zeros((2, len(widths)))
    waiting = np.flatnonzero(pieces)
    for size, power in _RULES:
        if not waiting.size:
            break
        u, weights = gauss(size)
        shares = special.betainc(power, power, u)
        weights = weights * (u * (1 - u)) ** (power - 1)
        lengths = widths[waiting, None] * (weights / weights.sum())
        t = starts[waiting, None] + 1j * widths[waiting, None] * shares
        values, doubts = (np.abs(part).reshape(t.shape) / scale for part in node.at(t.ravel(), 0))
        terms = lengths * values**p
        totals[waiting] = terms.sum(axis=1)
        inherited = (lengths * (values + doubts) ** p - terms + 2 * EPS * terms).sum(axis=1)
        truncation = gauss_error(terms, trusted=1)[0]
        errors[waiting] = inherited + truncation
        waiting = waiting[~(truncation <= inherited + EPS * totals.mean())]
    covered = pieces & np.isfinite(errors)
    covered[waiting] = False
    return float(totals[covered].sum()), float(errors[covered].sum()), covered
