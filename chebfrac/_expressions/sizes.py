"""The size of things near a point, against which an error there is judged.

For a function held as cells it is the envelope: ``|f|`` with the dips at its roots filled in.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, Points
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance, normalised

# Where a neighbourhood is sampled, as shares of its radius; uneven, so as not to fall on all roots.
_AROUND = np.array([-1, -0.62, -0.29, -0.125, -0.047, 0, 0.047, 0.125, 0.29, 0.62, 1])
_INNER_SHARES = np.abs(_AROUND) <= 0.125  # counts from one side alone, as it must at an end
# Of a profile; it need only be right to a small factor.
_PROFILE_STEPS, _MAX_STEPS_PER_CELL = 256, 8
_TOWARD_ENDS = 4.0 ** np.arange(-6, -1)  # of the domain: more steps, where a function may be small
NEARBY = 1 / 16  # of the domain, where the cells say nothing of the function's own scale


class Profile(NamedTuple):
    """A function's size as steps."""

    edges: Points
    sizes: Floats

    def integral(self, power: float = 1.0) -> float:
        """The integral of the size to a `power`."""
        return float(distance(self.edges[1:], self.edges[:-1]) @ self.sizes**power)


def envelope_at(f: Pieces, t: Points, coarse: bool) -> Floats:
    """The envelope at points. The cells of a `coarse` function were not cut to its size."""
    start, stop = f.edges.real[[0, -1]]
    cell = f.edges[1:-1].searchsorted(normalised(t + 0j))
    radius = np.full(len(t), NEARBY * (stop - start))
    if not coarse:
        radius = np.where(f.singular[cell], radius, (f.far - f.near)[cell] / 4)
    to_pole = np.where(f.power[cell] < 0, np.abs(distance(t, f.origin[cell])), np.inf)
    offsets = np.minimum(radius, to_pole / 2)[:, None] * _AROUND
    offsets = offsets.clip(distance(start, t)[:, None], distance(stop, t)[:, None])
    sizes = np.abs(f((t[:, None] + 1j * offsets).ravel())[0]).reshape(offsets.shape)
    sizes[~np.isfinite(sizes)] = 0
    before, after = sizes[:, _AROUND <= 0].max(axis=1), sizes[:, _AROUND >= 0].max(axis=1)
    return np.asarray(np.maximum(np.minimum(before, after), sizes[:, _INNER_SHARES].max(axis=1)))


def profile(f: Pieces, size: Callable[[Points], Floats]) -> Profile:
    """The `size` of a function, on steps that follow its cells."""
    count = min(max(_PROFILE_STEPS // len(f.cells), 1), _MAX_STEPS_PER_CELL)
    cell = np.repeat(np.arange(len(f.cells)), count)
    y = np.tile(2 * np.arange(count) / count - 1, len(f.cells))
    edges = np.append(f.position(cell, f.sign[cell] * y), f.edges[-1])
    # A coarse function may be far smaller at an end than in the middle of the step there.
    near = distance(edges[-1], edges[0]) * _TOWARD_ENDS
    after = edges[0] + 1j * near[near < distance(edges[1], edges[0]) / 2]
    before = edges[-1] - 1j * near[near < distance(edges[-1], edges[-2]) / 2]
    edges = np.sort(np.concatenate([edges, normalised(after), normalised(before)]))
    middles = normalised(edges[:-1] + 0.5j * distance(edges[1:], edges[:-1]))
    return Profile(edges, np.nan_to_num(size(middles), posinf=0))
