"""Where in a cell an equation is imposed, and where it is checked."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import Floats, Values

# Points keep this share of a cell away from its edges, where the forcing may jump or be infinite.
_EDGE_MARGIN = 2.0**-20


@cache
def radau(count: int) -> Floats:
    """Radau's points on (0, 1), the last at the right end. They damp stiff components."""
    return _shares(legendre.legroots([0] * (count - 1) + [-1, 1]))


@cache
def lobatto(count: int) -> Floats:
    """Lobatto's points on (0, 1) without the first, which the cell before has as its last."""
    return _shares(np.append(legendre.legroots(legendre.legder([0] * count + [1])), 1))


def _shares(nodes: Values) -> Floats:
    """The nodes moved to (0, 1). NumPy may give real roots a complex type."""
    return np.asarray(np.minimum((1 + nodes.real) / 2, 1 - _EDGE_MARGIN))


def check_points(shares: Floats) -> Floats:
    """Points between the `shares`, and outside them up to the edges, where residuals peak."""
    middles = (shares[1:] + shares[:-1]) / 2
    checks = [
        _EDGE_MARGIN,
        shares[0] / 8,
        *middles[[0, len(middles) // 3, 2 * len(middles) // 3, -1]],
    ]
    if shares[-1] < 1 - _EDGE_MARGIN:
        checks += [1 - (1 - shares[-1]) / 8, 1 - _EDGE_MARGIN]
    return np.array(checks)
