"""From an error indicator to the next mesh: hp-refinement, as in Babuska and Guo.

Errors are given as an *excess*: a multiple of what is allowed. A cell whose series falls quickly
gets the degree at which it will pass, and any other is halved. A *corner*, a cell that ends at a
singular point, is cut into layers that shrink geometrically, with degrees that fall inward. The
rates predict the degree and the depth, so a few meshes suffice.
"""

from collections.abc import Mapping
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, Points
from chebfrac._discrete.mesh import Mesh, stepped

RATIO = 0.2  # by which layers shrink toward a singular point: near the best for any power
# The singular point lies on this Bernstein ellipse of a layer, so its terms fall by this a degree.
LAYER_DECAY = (1 - sqrt(RATIO)) / (1 + sqrt(RATIO))
LOWEST_DEGREE = 3
_SMOOTH_DECAY = 0.63  # up to this decay from term to term, a higher degree beats more cells
_FIRST_DEPTH = 4  # layers to begin with; their errors then show the power at the point
_MOST_RAISE = 6  # of the degree of a halved cell, whose decay was measured before the halving
_MOST_EXCESS = 1e30  # keeps the logarithm of an infinite error finite


class Corner(NamedTuple):
    """What the indicator says of a cell that ends at a singular point."""

    side: int  # of the point, on which the cell lies: 1 for the right
    excess: float  # of the cell that touches the point
    level: float  # the excess of the first layer if it had degree 1
    fall: float  # of both from one layer to the next; 1 if that is not known


def refined(
    mesh: Mesh,
    excess: Floats,
    decay: Floats,
    corners: Mapping[int, Corner],
    most_degree: int,
    least_width: float = 1e-300,
) -> Mesh:
    """The mesh on which each cell should pass, from its `excess` and the `decay` of its terms."""
    edges, degrees = [mesh.edges[:1]], []
    wanted = mesh.degrees + _degrees_to_remove(excess, decay) + 1
    for cell, degree in enumerate(mesh.degrees.tolist()):
        cuts: Points = np.empty(0, complex)
        if not excess[cell] > 1:
            degrees.append(degree)
        elif cell in corners:
            cuts, layers = _layers(mesh, cell, corners[cell], least_width)
            degrees += layers.clip(LOWEST_DEGREE, most_degree).tolist() if cuts.size else [degree]
        elif decay[cell] <= _SMOOTH_DECAY and wanted[cell] <= most_degree:
            degrees.append(wanted[cell])
        else:
            cuts = stepped(mesh.edges[cell : cell + 1], mesh.widths[cell] / 2)
            halved = min(max(degree, 2 * wanted[cell] // 3), degree + _MOST_RAISE, most_degree)
            degrees += [halved, halved]
        edges += [cuts, mesh.edges[cell + 1 : cell + 2]]
    return Mesh(np.concatenate(edges), np.array(degrees, np.intp))


def _layers(mesh: Mesh, cell: int, corner: Corner, least_width: float) -> tuple[Points, Floats]:
    """The cuts and the degrees, in ascending order, that grade a cell toward its singular point."""
    width = mesh.widths[cell]
    # A rate is trusted for as many layers again as it has been seen over.
    depth = int(log(width / mesh.widths.sum(), RATIO)) + _FIRST_DEPTH
    if corner.fall < 1:
        depth = min(depth, int(_degrees_to_remove(corner.excess, corner.fall)) + 1)
    depth = max(min(depth, int(log(least_width / width, RATIO))), 0)
    levels = corner.level * corner.fall ** np.arange(depth + 1)
    inward = 1 + _degrees_to_remove(levels, LAYER_DECAY)
    steps = width * RATIO ** np.arange(depth + 1)
    if corner.side > 0:
        return np.flip(stepped(mesh.edges[cell], steps[1:])), np.flip(inward)
    return stepped(mesh.edges[cell + 1], -steps[1:]), inward


def _degrees_to_remove(excess: Floats | float, decay: Floats | float) -> Floats:
    """How many steps, each of which multiplies an excess by `decay`, bring it down to 1."""
    return np.asarray(np.ceil(np.log(np.fmin(np.fmax(excess, 1), _MOST_EXCESS)) / -np.log(decay)))
