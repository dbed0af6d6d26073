"""From a first guess to a minimum on a mesh that resolves it, with an edge at each junction."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from math import ceil, log
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Points
from chebfrac._cells.points import merged
from chebfrac._discrete.grading import End, Grading, coarsest
from chebfrac._discrete.landmarks import Landmarks
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.refinement import RATIO
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Node
from chebfrac.equations._drive.kinks import extrapolated, with_kinks_moved
from chebfrac.variational._control.arcs import (
    Junctions,
    junctions,
    levels,
    loose_from,
    with_jumps_at,
)
from chebfrac.variational._control.confirmation import driven
from chebfrac.variational._control.descent import (
    SHORTEST,
    Linearised,
    Minimum,
    Point,
    Trajectory,
    minimised,
)
from chebfrac.variational._control.escape import lower_nearby
from chebfrac.variational._control.galerkin import Galerkin
from chebfrac.variational._control.indicator import excesses, gain_at_end
from chebfrac.variational._control.statement import Statement

MAX_COEFFICIENTS = 4000  # of states and controls together; a step then takes about a second
MAX_JUNCTIONS = 24  # more would leave no room for their graded cells
_ROUNDS = 25
_FIRST_CELLS, _FIRST_DEGREE, _FIRST_LAYERS, _MOST_DEGREE = 4, 9, 2, 23
LOW_ORDER = 0.3  # below it, the layers that a final value needs hardly fit within the limit
_NARROW = 10  # times the aim, as a share of the domain
_VANISHED = 1e-12  # of the first states
_NO_POWER = 0.02  # of the width: an error that falls more slowly toward T is that of an impulse
_JUMP_LAYERS, _JUMP_DEGREE = 4, 5  # that a round adds at a jump
_BOTTOMLESS = -1e100  # no choice of units leads there
_LEAST_WIDTH = 1e-200  # of the domain: near underflow
_ROUGH = 1e-4  # the tolerance for the first states
_FIRST_TIMES = np.array([0.15, 0.5, 0.95])  # of the domain: starts for a free final time
_PUSH = 0.3  # of a control's natural size: how far it is moved off a saddle
_KEEPS_MOVING = "J or a junction keeps moving from mesh to mesh; try a larger tol"
_TOO_FINE = (
    f"the solution is too singular or too fine {{}} for the limit of {MAX_COEFFICIENTS} "
    "coefficients; try a larger tol"
)
_IMPULSE = (
    "there is no minimiser: the controls tend to an impulse at T, as they do for an order up to "
    "1/2 with a final value or cost; bound them"
)

Profile = Callable[[Points], Floats]  # functions by points


class Outcome(NamedTuple):
    """The last minimum, with its error in J and why it will not do, if so."""

    minimum: Minimum
    kept: Trajectory  # its own, with any jumps exactly on edges
    places: Floats
    error: float
    trouble: str


@dataclass
class Search:
    """A problem with the settings of one call of `solve`."""

    problem: Statement
    guess: Sequence[Node]
    tol: float
    progress: bool
    tried: list[tuple[Floats, Floats]] = field(default_factory=list)  # jumps: roots and places
    least_state: float = 0.0

    @property
    def aim(self) -> float:
        """The relative error of x and u. That of J is about its square."""
        return min(300 * max(self.tol, 1e-13), np.sqrt(self.tol) / 30)

    def affordable(self, mesh: Mesh) -> bool:
        """Whether a mesh is within the limit."""
        functions = len(self.problem.initial) + len(self.problem.low)
        return bool(functions * (mesh.degrees + 2).sum() <= MAX_COEFFICIENTS)

    def _first_mesh(self, T: float, places: Floats, edges: Floats) -> Mesh:
        problem, breaks = self.problem, self.problem.breaks_until(T)
        breaks = merged(breaks[0], T, breaks, places)
        others = merged(breaks[0], T, problem.landmarks.features, edges)
        even = np.linspace(breaks[0], T, _FIRST_CELLS + 1)
        mesh = coarsest(Landmarks(breaks, others), _FIRST_DEGREE)
        while (wide := mesh.widths > 1.01 * (even[1] - even[0])).any():
            mesh = mesh.split(wide)
        if any(order.constant_mu != 0 for order in problem.orders):
            # The last cell's part in x(T) is its width to the power of the order, and descent
            # would use the error of that part if it were large.
            order = max(problem.lowest_order(T), LOW_ORDER)
            layers = max(int(_FIRST_LAYERS / order) - 1, _FIRST_LAYERS)
            mesh = mesh.graded(breaks[0], 1, _FIRST_LAYERS, RATIO).graded(T, -1, layers, RATIO)
        return mesh

    def _solved(self, mesh: Mesh, x: Profile, u: Profile, of_ends: Floats) -> Minimum:
        galerkin = Galerkin(self.problem, mesh, self.least_state)
        z, controls = (
            galerkin.increments(x(galerkin.points)),
            self.problem.inside(u(galerkin.points)),
        )
        minimum = minimised(galerkin, Point(z, controls, galerkin.T), of_ends)
        if self.progress:
            here = minimum.linear.here
            print(
                f"{len(mesh):3} cells, {z.size + controls.size:4} unknowns: "
                f"J = {here.value:.14g}, T = {here.point.T:.10g}",
                file=sys.stderr,
            )
        return minimum

    def _off_a_saddle(self, minimum: Minimum) -> Minimum:
        """What descent finds after a push, if it stopped where the slope of J merely vanishes."""
        problem, linear, here = self.problem, minimum.linear, minimum.linear.here
        seems_least = minimum.reached and minimum.settled and not minimum.curves_down
        if seems_least and (lower := lower_nearby(linear)) is not None:
            other = minimised(here.galerkin, lower, linear.of_ends)
            if other.reached and other.linear.here.value < here.value - self.tol * here.size:
                minimum, linear, here = other, other.linear, other.linear.here
        level = minimum.settled and loose_from(linear, linear.flat) is not None
        if minimum.reached and not (minimum.curves_down or level):
            return minimum
        # A lopsided shape has a part along any slow mode, even or odd.
        shape = np.cos(np.add.outer(np.arange(len(problem.low)), 2.4 * linear.shares.cumsum()))
        push = _PUSH * np.minimum(linear.natural, problem.high - problem.low)[:, None] * shape
        start = Point(here.point.z, problem.inside(here.point.u + push), here.galerkin.T)
        pushed = minimised(here.galerkin, start, linear.of_ends)
        is_saddle = minimum.reached and minimum.settled and minimum.curves_down
        return pushed if is_saddle else min(minimum, pushed, key=_rank)

    def first(self, T: float | None) -> tuple[Minimum, Floats]:
        """The best rough minimum from a few final times, and edges that follow the first states."""
        problem, breaks = self.problem, self.problem.landmarks.breaks
        u: Profile = lambda t: problem.inside(np.array([g.pieces(t)[0].real for g in self.guess]))
        x: Profile = lambda t: np.outer(problem.initial, np.ones(len(t)))
        edges: Floats = np.empty(0)
        with suppress(ChebfracError):  # where the states blow up, constants are a better start
            states = driven(problem, u, breaks, _ROUGH)[0]
            if states[0].domain[1] == breaks[-1]:
                x = lambda t: np.array([node.pieces(t)[0] for node in states])
                edges = states[0].pieces.plain_edges
                edges = edges[1:][np.diff(edges) > np.ptp(breaks) / 100]
        self.least_state = _VANISHED * (np.abs(x(np.linspace(breaks[0], breaks[-1], 9))).max() or 1)
        times = [breaks[-1] if T is None else T]
        if T is None and problem.free_time:
            times = (breaks[0] + np.ptp(breaks) * _FIRST_TIMES).tolist()
        found, visited = [], set(breaks.searchsorted(times).tolist())
        while times:
            mesh = self._first_mesh(times.pop(), np.empty(0), edges)
            if not self.affordable(mesh):
                raise ChebfracError(
                    f"the problem needs more than {MAX_COEFFICIENTS} coefficients, the limit; it "
                    "has too many states, controls, breakpoints or oscillations"
                )
            found.append(self._off_a_saddle(self._solved(mesh, x, u, 0 * problem.initial)))
            # T stays between two breaks. If it ends on one, the search goes on beyond that.
            end = found[-1].linear.here.point.T
            k = int(breaks.searchsorted(end))
            k += 1 if end == breaks[k] else -(_is_shortest(found[-1]))
            if problem.free_time and k not in visited and 0 < k < len(breaks):
                visited.add(k)
                times.append(breaks[k - 1 : k + 1].mean())
        return min(found, key=_rank), edges

    def run(self, T: float | None) -> Outcome:
        """Move and refine the mesh until J, x, u and the junctions have settled."""
        minimum, edges = self.first(T)
        grading = Grading(
            _MOST_DEGREE, _LEAST_WIDTH * float(np.ptp(self.problem.breaks)), self.affordable
        )
        placed: Floats = np.empty(0)  # the junctions for which the mesh was made
        change, trouble = np.inf, _KEEPS_MOVING
        for count in range(_ROUNDS):
            linear, mesh, end = minimum.linear, minimum.grid.mesh, minimum.linear.here.point.T
            found, breaks = junctions(linear, self.aim), self.problem.breaks_until(end)
            if (objection := _objection(minimum, found)) and count:
                return Outcome(minimum, linear.here, np.empty(0), np.inf, objection)
            placed = mesh.edges[linear.here.galerkin.mesh.edges.searchsorted(placed)].real
            places = np.empty(0) if objection else self._next_places(found)
            moved = with_kinks_moved(mesh, breaks, placed, places)
            if objection:  # the first mesh may have been too coarse
                moved, finer = mesh, mesh.split(mesh.widths > mesh.widths.max() / 4)
            elif moved is None or (self.problem.free_time and not count):
                moved, grading.seen, self.tried = mesh, {}, self.tried[-1:]
                finer = (
                    self._first_mesh(end, places, edges) if count < 2 else mesh.with_edges(places)
                )
            else:
                kept = (
                    with_jumps_at(linear, np.union1d(breaks, placed))
                    if found.jumps.any()
                    else linear.here
                )
                errors = excesses(linear, kept, found, placed, self.aim, self.tol)
                finer, trouble = self._finer(grading, moved, errors, places, linear)
                finer = _graded_toward(finer, places[found.jumps], self.aim)
                shift = np.abs([places - placed, (found.roots - found.places) / 3]).max(initial=0)
                if trouble != _KEEPS_MOVING:
                    break
                if errors.max() <= 1 and shift <= self.aim * np.ptp(breaks) / 2:
                    if change <= self.tol * linear.size:
                        unseen = 16 * EPS * linear.size + 3 * gain_at_end(linear, found)
                        return Outcome(minimum, kept, placed, change + unseen, "")
                    finer = Mesh(finer.edges, finer.degrees + 2)
            if not self.affordable(finer):
                trouble = _TOO_FINE.format(f"with {len(places)} junctions")
                break
            minimum, placed = (
                self._carried(linear, moved, finer, np.union1d(breaks, places)),
                places,
            )
            # What the last step has left of the constraints counts too, by their multipliers.
            fine, value = minimum.linear, minimum.linear.here.value
            left = abs(fine.here.lagrangian(fine.multipliers, fine.of_ends) - value)
            change = abs(value - linear.here.value) + 2 * left
        error = np.inf if trouble == _IMPULSE else change
        return Outcome(minimum, minimum.linear.here, np.empty(0), error, trouble)

    def _finer(
        self, grading: Grading, mesh: Mesh, errors: Floats, places: Floats, linear: Linearised
    ) -> tuple[Mesh, str]:
        """The mesh on which the `errors` should pass, and what to say if the rounds end there."""
        if errors.max() <= 1:
            return mesh, _KEEPS_MOVING
        T, narrow = mesh.edges[-1].real, _NARROW * self.aim * mesh.widths.sum()
        breaks = np.union1d(self.problem.breaks_until(T), places)
        ends = grading.ends(mesh, breaks, errors * self.aim, self.aim)
        rises = (np.abs(linear.here.point.u[:, -1]) > linear.u_sizes).any()
        if rises and any(_is_impulse(end, T, narrow) for end in ends):
            return mesh, _IMPULSE
        # In a cell that is judged in the mean, the error goes at least like the width.
        ends = [e._replace(power=1) if e.width < narrow and e.point < T else e for e in ends]
        finer = grading.finer(mesh, errors * self.aim, ends, self.aim)[0]
        if finer is None:
            return mesh, _TOO_FINE.format(f"near t = {mesh.edges[errors.argmax()].real:.6g}")
        return finer, _KEEPS_MOVING

    def _next_places(self, found: Junctions) -> Floats:
        """A jump and its root move in proportion, so extrapolation finds where they meet."""
        places, count = found.places.copy(), int(found.jumps.sum())
        earlier = [pair for pair in self.tried[-count:] if len(pair[0]) == count]
        self.tried = [*earlier, (found.roots[found.jumps], places[found.jumps])]
        if count:
            places[found.jumps] = extrapolated(self.tried)
        return np.sort(places)

    def _carried(self, linear: Linearised, old: Mesh, new: Mesh, edges: Floats) -> Minimum:
        """The minimum on a new mesh, from one whose cells have become those of `old`."""
        here, level = linear.here, levels(linear, edges)
        x, u = (here.galerkin.series(values) for values in (here.x, here.point.u))

        def controls(t: Points) -> Floats:
            own = level[:, edges[1:-1].searchsorted(t)]
            return np.where(np.isnan(own), old.values(u, t).T, own)

        return self._solved(new, lambda t: old.values(x, t).T, controls, linear.of_ends)


def _graded_toward(mesh: Mesh, jumps: Floats, aim: float) -> Mesh:
    """The mesh with more layers at each jump, whose place is known only to its nodes' spacing."""
    least = aim * mesh.widths.sum()
    for place, side in product(jumps.tolist(), (1, -1)):
        width = mesh.widths[mesh.edges.searchsorted(place) - (side < 0)]
        if width > least:
            mesh = mesh.graded(
                place, side, min(ceil(log(least / width, RATIO)), _JUMP_LAYERS), RATIO
            )
            inner = (
                np.abs(mesh.edges[:-1].real + mesh.widths / 2 - place - side * width / 10)
                < width / 10
            )
            mesh = Mesh(
                mesh.edges, np.where(inner, mesh.degrees.clip(max=_JUMP_DEGREE), mesh.degrees)
            )
    return mesh


def _is_impulse(end: End, T: float, narrow: float) -> bool:
    return end.point == T and end.width < narrow and end.power is not None and end.power < _NO_POWER


def _is_shortest(minimum: Minimum) -> bool:
    """Whether a free T has fallen as far as it may, to the last break."""
    galerkin = minimum.linear.here.galerkin
    breaks, last = galerkin.problem.landmarks.breaks, galerkin.breaks[-2]
    least = 2 * SHORTEST * (breaks[breaks > last][0] - last)
    return bool(galerkin.problem.free_time and minimum.linear.here.point.T - last < least)


def _rank(minimum: Minimum) -> tuple[float, bool, float]:
    here = minimum.linear.here
    miss, value = np.nan_to_num([np.abs(here.misses).max(), here.value], nan=np.inf)
    return 0 if minimum.reached else miss, not minimum.settled, value


def _objection(minimum: Minimum, found: Junctions) -> str:
    """Why no finer mesh would help, if so."""
    linear, here = minimum.linear, minimum.linear.here
    if here.value < _BOTTOMLESS:
        return "J is unbounded below; bound the controls, or give them a cost"
    if not np.isfinite([here.value, *linear.x_sizes, *linear.p.ravel()]).all():
        return (
            "the cost or the dynamics is not finite along the trajectory; pass a guess for u. "
            "Bounds on the state are out of scope: use a smooth penalty in the cost"
        )
    if not minimum.reached:
        return (
            f"the final state cannot be reached: the nearest found misses it by "
            f"{np.abs(here.misses).max():.3g}; widen the bounds, allow more time, or pass a guess"
        )
    if (minimum.settled and minimum.curves_down) or loose_from(linear, linear.concave) is not None:
        return "not a minimum: J curves down from the control found; pass a guess, or bounds"
    if (t := loose_from(linear, linear.faint)) is not None:
        return (
            f"from about t = {t:.3g} a control has too little effect on J to be found; shorten "
            "the domain, or bring the terms of the cost to more similar sizes"
        )
    if (t := loose_from(linear, linear.flat)) is not None:
        return (
            f"a singular arc starts near t = {t:.3g}: a control enters linearly and stays off its "
            "bounds, which is out of scope; add a small multiple of u**2 to the cost. If it has no "
            "bounds, J may be unbounded below; if J is merely level at the start, pass a guess; "
            "if the dynamics grow by over 1e6, shorten the domain"
        )
    if len(found.places) > MAX_JUNCTIONS:
        return (
            f"the controls switch more than {MAX_JUNCTIONS} times, which is the limit; if they "
            "chatter, as on a singular arc, add a small multiple of u**2 to the cost"
        )
    if not minimum.settled:
        return (
            "the steps did not settle: J may be unbounded below, the dynamics unstable for too "
            "long, or a function not smooth in x and u, as with a bound on the state"
        )
    if _is_shortest(minimum) and len(here.galerkin.breaks) == 2:
        return "J is least as T tends to the start of the domain"
    return ""
