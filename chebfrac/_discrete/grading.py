"""A sequence of meshes, from an error in each cell and the breaks at which it may be singular."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete.landmarks import Landmarks
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.refinement import LAYER_DECAY, RATIO, Corner, refined

_LOOSER_AIMS = 12  # tried between the target and a tenth of the error, when the room runs out
# With such errors in most cells, the mesh is too coarse to show a singular point.
_TOO_COARSE = 1e-3


class End(NamedTuple):
    """The cell on one side of a break."""

    number: int  # of the break; a kink keeps it as it moves
    side: int
    point: float
    width: float
    error: float
    cell: int
    power: float | None = None  # of the width, with which the error has fallen under grading


def coarsest(landmarks: Landmarks, degree: int) -> Mesh:
    """A cell between neighbouring landmarks; two between breaks, so that no cell touches two."""
    mesh, breaks = Mesh.of(np.union1d(*landmarks), degree), landmarks.breaks
    return mesh.split(np.isin(mesh.edges[:-1], breaks) & np.isin(mesh.edges[1:], breaks))


def ends_of(
    mesh: Mesh, breaks: Floats, errors: Floats, target: float, earlier: Sequence[End]
) -> list[End]:
    """The cells that start or stop at a break, and miss the target.

    `earlier` are those of all the meshes before. They tell the power with which an error falls.
    """
    at_break = np.isin(mesh.edges, breaks).astype(np.intp)
    sides = at_break[:-1] - at_break[1:]
    inner = errors[sides == 0]
    if not earlier and inner.size > len(mesh) / 2 and np.median(inner) > max(_TOO_COARSE, target):
        return []
    points = np.where(sides > 0, mesh.edges[:-1], mesh.edges[1:]).real
    cells = np.flatnonzero((sides != 0) & (errors > target)).tolist()
    numbers, latest = breaks.searchsorted(points), {end[:2]: end for end in earlier}
    ends = [End(numbers[k], sides[k], points[k], mesh.widths[k], errors[k], k) for k in cells]
    return [_with_power(end, latest.get(end[:2])) for end in ends]


@dataclass(frozen=True)
class Grading:
    """The limits on the meshes."""

    most_degree: int
    least_width: float
    affordable: Callable[[Mesh], bool]

    def finer(
        self, mesh: Mesh, errors: Floats, ends: list[End], target: float
    ) -> tuple[Mesh | None, float]:
        """The mesh for the smallest error that can be afforded, and that error.

        There is none if it would gain less than a digit, or if no cell can be refined any further.
        """
        decay = np.full(len(mesh), LAYER_DECAY)  # the slowest on any cell that is not a corner
        for aim in np.geomspace(target, max(errors.max() / 10, target), _LOOSER_AIMS).tolist():
            corners = {
                end.cell: Corner(
                    end.side, end.error / aim, end.error / aim, RATIO ** (end.power or 0)
                )
                for end in ends
            }
            finer = refined(mesh, errors / aim, decay, corners, self.most_degree, self.least_width)
            if self.affordable(finer):
                return (None if np.array_equal(finer.degrees, mesh.degrees) else finer), aim
        return None, 0.0


def _with_power(end: End, before: End | None) -> End:
    if before is None or before.width == end.width:
        return end
    return end._replace(power=max(log(before.error / end.error) / log(before.width / end.width), 0))
