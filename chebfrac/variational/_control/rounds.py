"""From a rough minimum to one on a mesh that resolves it, with an edge at each junction.

A *junction* is a place where a control meets a bound, leaves it or switches. Each *round* minimises
J on one mesh, measures how well that mesh fits the result, and plans the next mesh from that.

The thresholds follow from one model. J is stationary at a minimum, so an error e in the states, the
controls or the junctions changes it by about e**2. Those are therefore held only to `Search.aim`,
which is below the square root of `tol`, while J is held to `tol` itself. A round has converged
when three things hold:

1. the error of every cell is within the aim;
2. no junction is further from its edge than half the aim, which leaves half for the cells;
3. J has changed since the round before by less than `tol` times its size.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product
from math import ceil, log
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, Points
from chebfrac._discrete import messages
from chebfrac._discrete.grading import End, Grading, ends_of
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.newton import ROUNDING
from chebfrac._discrete.refinement import RATIO
from chebfrac._discrete.trials import best_trial
from chebfrac._discrete.verdict import Status, Verdict
from chebfrac.equations._drive.kinks import extrapolated, with_kinks_moved
from chebfrac.variational._control.arcs import Junctions, junctions, levels
from chebfrac.variational._control.descent import Minimum
from chebfrac.variational._control.diagnosis import diagnosis
from chebfrac.variational._control.indicator import excesses, gain_at_end
from chebfrac.variational._control.search import MAX_NODE_VALUES, Search

_MOST_ROUNDS = 25  # a jump takes about six, as each adds `_JUMP_LAYERS` at it
_EARLY_ROUNDS = 2  # their meshes hold little, so they are replaced if the junctions change
_MOST_DEGREE = 23  # above this, two cells are cheaper than one
_CHECK_DEGREES = 2  # are added to a mesh that seems fine enough, to see whether J still changes
_LEAST_WIDTH = 1e-200  # of the domain: near underflow
# In a cell that is narrower than this many times the aim, as a share of the domain, `indicator`
# weighs the error by the width. So there it falls at least in proportion to the width.
_NARROW_CELL = 10
_IMPULSE_POWER = 0.02  # of the width: an error that falls more slowly toward T is an impulse's
# At a jump, the control is constant on either side, and the layers serve only to place it. So they
# have a low degree, and come a few at a time, since the jump may still move out of them.
_JUMP_LAYERS, _JUMP_DEGREE = 4, 5
# The root of the switching function answers a misplaced jump by moving further than the jump is
# off. So only a part of the gap between the two counts as the jump's error. A third is a choice
# that the random tests bear out; no theory fixes it.
_ROOT_SHARE = 1 / 3
# Of `gain_at_end`, which measures the last cell's error in J only to first order.
_END_MARGIN = 3


class _Plan(NamedTuple):
    """A mesh to minimise on, with what the rounds before it have shown."""

    mesh: Mesh
    junctions: Floats = np.empty(0)  # at which it has edges
    jumps: Sequence[tuple[Floats, Floats]] = ()  # the roots and the places of the latest rounds
    ends: Sequence[End] = ()  # the cells at the breaks, whose errors show the power there
    number: int = 0  # of the round


class _Fit(NamedTuple):
    """How well a round's mesh fits its minimum."""

    found: Junctions
    places: Floats  # where the next mesh should have the edges for those
    jumps: Sequence[tuple[Floats, Floats]]  # as in `_Plan`, with this round's
    stretched: Mesh | None = None  # the mesh with its edges moved there; None if they cannot be
    excesses: Floats = np.empty(0)  # the error of each cell, as a multiple of the aim
    passes: bool = False  # whether the first two conditions of convergence hold


class Round(NamedTuple):
    """A minimum, and the judgement on it."""

    plan: _Plan
    minimum: Minimum
    change: float  # of J since the round before
    trouble: Verdict | None  # why it has not converged
    is_final: bool = False
    fit: _Fit | None = None  # None if the minimum has a fault of its own
    error: float = np.inf  # of J

    @property
    def junctions(self) -> Floats:
        """The edges of its plan's junctions, which have moved along with a free T."""
        edges = self.plan.mesh.edges.searchsorted(self.plan.junctions)
        return np.asarray(self.minimum.grid.mesh.edges[edges].real)


def run(search: Search, T: float | None) -> Round:
    """The round that has converged, or else the last."""
    minimum = search.roughly(T)
    first = _judged(search, _Plan(minimum.linear.here.galerkin.mesh), minimum, np.inf)
    return best_trial(first, partial(_next_round, search), _MOST_ROUNDS)


def _next_round(search: Search, last: Round) -> Round:
    """The round after the `last`; or that one, made final, if there can be none."""
    plan = _next_plan(search, last)
    if isinstance(plan, Verdict):
        error = last.change if plan.status is Status.LIMIT_REACHED else np.inf
        return last._replace(trouble=plan, is_final=True, error=error)
    minimum = _minimum_for(search, plan, last)
    fine, value = minimum.linear, minimum.linear.here.value
    # What the last step has left of the constraints counts too, by their multipliers.
    left_over = abs(fine.here.lagrangian(fine.multipliers, fine.of_ends) - value)
    return _judged(
        search, plan, minimum, abs(value - last.minimum.linear.here.value) + 2 * left_over
    )


def _judged(search: Search, plan: _Plan, minimum: Minimum, change: float) -> Round:
    """The round of a minimum, with its verdict."""
    linear, found = minimum.linear, junctions(minimum.linear, search.aim)
    if fault := diagnosis(minimum, found):
        # On the first mesh, any fault may only mean that the mesh is too coarse.
        return Round(plan, minimum, change, fault, is_final=plan.number > 0)
    own = Round(plan, minimum, change, messages.KEEPS_MOVING)
    fit = _fit(search, own, found)
    if not (fit.passes and change <= search.tol * linear.size):
        return own._replace(fit=fit)
    unseen = ROUNDING * linear.size + _END_MARGIN * gain_at_end(linear, found)
    return Round(plan, minimum, change, None, True, fit, change + unseen)


def _fit(search: Search, own: Round, found: Junctions) -> _Fit:
    """Where the junctions belong, and the errors of the cells if the mesh has edges for them."""
    linear, placed = own.minimum.linear, own.junctions
    breaks = search.problem.breaks_until(linear.here.point.T)
    # A jump and its root move in proportion, so extrapolation finds where they will meet.
    # As in the secant method, n jumps need the latest n + 1 rounds.
    places, count = found.places.copy(), int(found.jumps.sum())
    jumps = [pair for pair in own.plan.jumps[-count:] if len(pair[0]) == count]
    jumps.append((found.roots[found.jumps], places[found.jumps]))
    if count:
        places[found.jumps] = extrapolated(jumps)
    places.sort()
    stretched = with_kinks_moved(own.minimum.grid.mesh, breaks, placed, places)
    # A free T has moved far in the first round, and has taken the cells out of proportion.
    if stretched is None or (search.problem.free_time and not own.plan.number):
        return _Fit(found, places, jumps[-1:])
    errors = excesses(linear, found, placed, search.aim, search.tol)
    shift = np.abs([places - placed, _ROOT_SHARE * (found.roots - found.places)]).max(initial=0)
    passes = errors.max() <= 1 and shift <= search.aim * np.ptp(breaks) / 2
    return _Fit(found, places, jumps, stretched, errors, passes)


def _next_plan(search: Search, last: Round) -> _Plan | Verdict:
    """The next mesh, or the reason why none would help."""
    mesh, fit, number = last.minimum.grid.mesh, last.fit, last.plan.number + 1
    plan: _Plan | Verdict
    if fit is None:
        plan = _Plan(mesh.with_widest_split(), number=number)
    elif fit.stretched is not None:
        plan = _refined(search, last, fit, fit.stretched)
    elif number <= _EARLY_ROUNDS:
        plan = _Plan(
            search.first_mesh(mesh.edges[-1].real, fit.places), fit.places, fit.jumps, (), number
        )
    else:
        plan = _Plan(mesh.with_edges(fit.places), fit.places, fit.jumps, (), number)
    if isinstance(plan, _Plan) and not search.affordable(plan.mesh):
        t = plan.mesh.edges[plan.mesh.widths.argmin()].real
        return messages.TOO_FINE.given(t=t, limit=MAX_NODE_VALUES)
    return plan


def _refined(search: Search, last: Round, fit: _Fit, mesh: Mesh) -> _Plan | Verdict:
    """The plan whose cells should all pass, from a `mesh` that has edges at the junctions."""
    aim, linear, T, length = search.aim, last.minimum.linear, mesh.edges[-1].real, mesh.widths.sum()
    errors, breaks = aim * fit.excesses, np.union1d(search.problem.breaks_until(T), fit.places)
    ends = ends_of(mesh, breaks, errors, aim, last.plan.ends)
    narrow = [end for end in ends if end.width < _NARROW_CELL * aim * length]
    stuck = any(e.point == T and e.power is not None and e.power < _IMPULSE_POWER for e in narrow)
    # The error at T does not fall, and a control there is above its mean size: an impulse.
    if stuck and (np.abs(linear.here.point.u[:, -1]) > linear.u_sizes).any():
        return messages.IMPULSE
    if fit.excesses.max() > 1:
        grading = Grading(_MOST_DEGREE, _LEAST_WIDTH * length, search.affordable)
        # The power of a narrow cell need not be measured; see `_NARROW_CELL`.
        known = [end._replace(power=1) if end in narrow and end.point < T else end for end in ends]
        if (finer := grading.finer(mesh, errors, known, aim)[0]) is None:
            t = mesh.edges[errors.argmax()].real
            return messages.TOO_FINE.given(t=t, limit=MAX_NODE_VALUES)
        mesh = finer
    mesh = _graded_toward(mesh, fit.places[fit.found.jumps], aim)
    if fit.passes:
        mesh = Mesh(mesh.edges, mesh.degrees + _CHECK_DEGREES)
    return _Plan(mesh, fit.places, fit.jumps, [*last.plan.ends, *ends], last.plan.number + 1)


def _graded_toward(mesh: Mesh, jumps: Floats, aim: float) -> Mesh:
    """The mesh with more layers at each jump, whose place is known only to its nodes' spacing."""
    least = aim * mesh.widths.sum()
    for place, side in product(jumps.tolist(), (1, -1)):
        width = mesh.widths[mesh.edges.searchsorted(place) - (side < 0)]
        if width > least:
            layers = min(ceil(log(least / width, RATIO)), _JUMP_LAYERS)
            mesh = mesh.graded(place, side, layers, RATIO)
            beyond = side * (mesh.edges[:-1].real + mesh.widths / 2 - place)
            inner = (beyond > 0) & (beyond < RATIO * width)
            mesh = Mesh(
                mesh.edges, np.where(inner, mesh.degrees.clip(max=_JUMP_DEGREE), mesh.degrees)
            )
    return mesh


def _minimum_for(search: Search, plan: _Plan, last: Round) -> Minimum:
    """The minimum on a plan's mesh, from the `last` one with its junctions moved to their edges."""
    linear, here = last.minimum.linear, last.minimum.linear.here
    old = last.fit.stretched if last.fit and last.fit.stretched else last.minimum.grid.mesh
    arcs = np.union1d(search.problem.breaks_until(here.point.T), plan.junctions)
    (x, u), kept = here.profiles(old), levels(linear, arcs)

    def controls(t: Points) -> Floats:
        bounds = kept[:, arcs[1:-1].searchsorted(t)]
        return np.where(np.isnan(bounds), u(t), bounds)

    return search.solved(plan.mesh, x, controls, linear.of_ends)
