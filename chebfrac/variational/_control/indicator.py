"""The error in each cell, from the last terms of its series.

States and controls are judged point by point. That ends at `aim` of the domain from a singular
point: in narrower cells the costate is the small difference of large terms, so they are judged in
the mean. So are the costate and an unbounded control, which matter only under integrals.
"""

import numpy as np

from chebfrac._cells.arrays import EPS, Floats
from chebfrac.variational._control.arcs import Junctions, levels, with_jumps_at
from chebfrac.variational._control.descent import Linearised

UNBOUNDED = 10  # times its size: a larger control is on its way to a pole
# The costate's rounding, times the share of its cell to the power 1 - order.
_COSTATE_NOISE = 1e3 * EPS
_NEGLIGIBLE_COSTATE = 1e-4  # of one that would make the state matter to J
# A series has levelled off if, over its last 4 terms, each keeps over 0.7 of the one before.
_LEVEL_DECAY, _LOOK_BACK = 0.7, 4
# Such a tail only echoes the error of the next cell or of the quadrature, and a higher degree would
# not lower it. So it is allowed to be this many times larger.
_ECHO = 100
_NEXT_TO = 3  # times the stretch that a node stands for
_MISPLACED = 1e-2  # of a cell: with a junction this far inside, that is the cause of its error


def excesses(
    linear: Linearised, found: Junctions, placed: Floats, aim: float, tol: float
) -> Floats:
    """Each error as a multiple of what is allowed, for edges at the junctions `placed`."""
    here, galerkin, mesh = linear.here, linear.here.galerkin, linear.here.grid.mesh
    breaks, u = galerkin.problem.breaks_until(here.point.T), here.point.u
    shares = (mesh.widths / mesh.widths.sum())[:, None]
    edges = np.union1d(breaks, placed)
    kept = with_jumps_at(linear, edges) if found.jumps.any() else here
    corner = np.isin(mesh.edges[:-1], edges) | np.isin(mesh.edges[1:], edges)

    def tails(values: Floats, sizes: Floats | float, terms: int = 1) -> Floats:
        """Cells by functions, which have so many `terms` more than the mesh's degrees give."""
        series, cells = np.abs(galerkin.series(values)) / sizes, np.arange(len(mesh))
        pairs = series[:, 1:] + series[:, :-1] / 3  # a series may skip every other term
        last, earlier = mesh.degrees + terms, np.maximum(mesh.degrees + terms - _LOOK_BACK, 2)
        levelled = (
            pairs[cells, last - 1]
            > pairs[cells, earlier - 1] * _LEVEL_DECAY ** (last - earlier)[:, None]
        )
        return np.asarray(pairs[cells, last - 1] / np.where(levelled & ~corner[:, None], _ECHO, 1))

    off_bound = _off_bound(linear, found) / linear.u_sizes[:, None]
    is_free = np.array([np.bincount(galerkin.cell, row) > 0 for row in np.isnan(off_bound)]).T
    is_large = np.abs(galerkin.series(u)[:, 0]) > UNBOUNDED * linear.u_sizes
    pointwise = np.minimum(shares / aim, 1)
    lowest = galerkin.problem.lowest_order(here.grid.t) - 1
    of_u = np.maximum(tails(u, linear.u_sizes) - _COSTATE_NOISE * shares**lowest, 0) * is_free
    p_sizes = np.abs(linear.p) @ linear.shares + _NEGLIGIBLE_COSTATE * linear.size / linear.x_sizes
    kinds = [
        tails(kept.x, linear.x_sizes) * pointwise,
        of_u * np.where(is_large, np.minimum(shares**0.5, pointwise), pointwise),
        tails(linear.p, p_sizes, 0) * shares,
        np.bincount(galerkin.cell, np.nansum(off_bound, axis=0) * linear.shares) / _ECHO,
    ]
    errors = np.column_stack(kinds).max(axis=1) / aim

    # Gauss's rule squares the tail of a smooth cost, but not that of one with a singular end.
    of_cost = tails(kept.cost[None], linear.size)[:, 0] * mesh.widths
    errors = np.maximum(errors, of_cost / np.where(corner, tol / 10, aim))

    errors[-1] = max(errors[-1], gain_at_end(linear, found) / (tol / 10 * linear.size))

    middles = mesh.edges[:-1].real + mesh.widths / 2
    for old, new in zip(placed[~found.jumps], found.places[~found.jumps], strict=True):
        shift, gaps = abs(new - old), np.abs(middles - old) - mesh.widths / 2
        errors[(gaps < 2 * shift) & (shift > _MISPLACED * mesh.widths)] = 0
    return np.asarray(np.nan_to_num(errors, nan=np.inf))


def gain_at_end(linear: Linearised, found: Junctions) -> float:
    """What J gains as controls leave their bounds in the last cell, to follow the costate's error.

    A final value or cost gives the costate a pole at T, and no degree removes that error.
    """
    here = linear.here
    slopes = here.gradient(linear.partials, linear.multipliers, linear.of_ends)[1]
    last = here.galerkin.cell == here.galerkin.cell[-1]
    return float(np.nansum(np.abs(slopes * _off_bound(linear, found))[:, last]))


def _off_bound(linear: Linearised, found: Junctions) -> Floats:
    """Controls by nodes: the distance from the bound that is kept on the arc, or NaN if none is."""
    here, (_, t, weights, _) = linear.here, linear.here.grid
    arcs = np.union1d(here.galerkin.problem.breaks_until(here.point.T), found.places)
    off = np.abs(here.point.u - levels(linear, arcs)[:, arcs[1:-1].searchsorted(t)])
    for place in found.places[found.jumps]:  # the nodes next to a jump share it
        off[:, np.abs(t - place) < _NEXT_TO * weights] *= 0
    return np.asarray(off)
