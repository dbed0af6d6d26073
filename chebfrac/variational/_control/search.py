"""The settings of one call of `solve`, and the rough minimum from which it starts."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, cached
from chebfrac._cells.points import merged
from chebfrac._discrete.grading import coarsest
from chebfrac._discrete.landmarks import Landmarks
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.refinement import RATIO
from chebfrac._errors import ChebfracError
from chebfrac._expressions.node import Node
from chebfrac.variational._control.confirmation import driven
from chebfrac.variational._control.descent import Linearised, Minimum, Point, Profile, minimised
from chebfrac.variational._control.escape import off_a_saddle
from chebfrac.variational._control.galerkin import Galerkin
from chebfrac.variational._control.statement import Statement

MAX_NODE_VALUES = 4000  # of states and controls together; a step then takes about a second
LOW_ORDER = 0.3  # below it, the layers that a final value needs hardly fit within the limit
_FIRST_CELLS, _START_DEGREE, _FIRST_LAYERS = 4, 9, 2  # enough to show a few switches
_VANISHED = 1e-12  # of the first states
_START_TOL = 1e-4  # the tolerance for the first states
_FIRST_TIMES = np.array([0.15, 0.5, 0.95])  # of the domain: starts for a free final time
_LEAVES_AGAIN = 3  # times its distance from the target; a state that spirals in gains less
_CHEAPER = 0.01  # of J's size: more than the error of a cost that is summed up to a node


class Start(NamedTuple):
    """The states and the controls to start from, and edges that follow those states."""

    x: Profile
    u: Profile
    edges: Floats


def start_from(problem: Statement, guess: Sequence[Node]) -> Start:
    """The guessed controls, with the states that they bring about; constants, if those blow up."""
    u: Profile = lambda t: problem.inside(np.array([g.pieces(t)[0].real for g in guess]))
    breaks = problem.landmarks.breaks
    with suppress(ChebfracError):
        states = driven(problem, u, breaks, _START_TOL)[0]
        if states[0].domain[1] == breaks[-1]:
            edges = states[0].pieces.plain_edges
            edges = edges[1:][np.diff(edges) > np.ptp(breaks) / 100]
            return Start(lambda t: np.array([node.pieces(t)[0] for node in states]), u, edges)
    return Start(lambda t: np.outer(problem.initial, np.ones(len(t))), u, np.empty(0))


@dataclass(frozen=True)
class Search:
    """A problem with the settings of one call of `solve`."""

    problem: Statement
    start: Start
    tol: float
    progress: bool

    @property
    def aim(self) -> float:
        """The relative error of x and u. That of J is about its square."""
        return min(300 * max(self.tol, 1e-13), np.sqrt(self.tol) / 30)

    @cached
    def _least_state(self) -> float:
        t = np.linspace(self.problem.breaks[0], self.problem.breaks[-1], 9)
        return float(_VANISHED * (np.abs(self.start.x(t)).max() or 1))

    def affordable(self, mesh: Mesh) -> bool:
        """Whether a mesh is within the limit."""
        functions = len(self.problem.initial) + len(self.problem.low)
        return bool(functions * (mesh.degrees + 2).sum() <= MAX_NODE_VALUES)

    def first_mesh(self, T: float, places: Floats) -> Mesh:
        """A coarse mesh up to T, with edges at the `places` of any junctions."""
        problem, breaks = self.problem, self.problem.breaks_until(T)
        breaks = merged(breaks[0], T, breaks, places)
        others = merged(breaks[0], T, problem.landmarks.features, self.start.edges)
        mesh = coarsest(Landmarks(breaks, others), _START_DEGREE)
        while (wide := mesh.widths > 1.01 * (T - breaks[0]) / _FIRST_CELLS).any():
            mesh = mesh.split(wide)
        if any(order.constant_mu != 0 for order in problem.orders):
            # The last cell's part in x(T) is its width to the power of the order, and descent
            # would use the error of that part if it were large.
            order = max(problem.lowest_order(T), LOW_ORDER)
            layers = max(int(_FIRST_LAYERS / order) - 1, _FIRST_LAYERS)
            mesh = mesh.graded(breaks[0], 1, _FIRST_LAYERS, RATIO).graded(T, -1, layers, RATIO)
        return mesh

    def solved(self, mesh: Mesh, x: Profile, u: Profile, of_ends: Floats) -> Minimum:
        """The minimum on a mesh, from these functions and multipliers of the final values."""
        galerkin = Galerkin(self.problem, mesh, self._least_state)
        z = galerkin.increments(x(galerkin.points))
        controls = self.problem.inside(u(galerkin.points))
        minimum = minimised(galerkin, Point(z, controls, galerkin.T), of_ends)
        if self.progress:
            here = minimum.linear.here
            print(
                f"{len(mesh):3} cells, {z.size + controls.size:4} unknowns: "
                f"J = {here.value:.14g}, T = {here.point.T:.10g}",
                file=sys.stderr,
            )
        return minimum

    def roughly(self, T: float | None) -> Minimum:
        """The best minimum on a first mesh, from the given final time or else from a few."""
        problem, breaks = self.problem, self.problem.landmarks.breaks
        times = [breaks[-1] if T is None else T]
        if T is None and problem.free_time:
            times = (breaks[0] + np.ptp(breaks) * _FIRST_TIMES).tolist()
        found, visited = [], set(breaks.searchsorted(times).tolist())
        while times:
            found.append(self._from(times.pop(), self.start.x, self.start.u))
            # T stays between two breaks. If it ends on one, the search goes on beyond that.
            end = found[-1].linear.here.point.T
            k = int(breaks.searchsorted(end))
            k += 1 if end == breaks[k] else -found[-1].is_shortest
            if problem.free_time and k not in visited and 0 < k < len(breaks):
                visited.add(k)
                times.append(breaks[k - 1 : k + 1].mean())
        best = min(found, key=Minimum.rank)
        return self._earliest(best) if T is None and problem.free_time else best

    def _earliest(self, best: Minimum) -> Minimum:
        """The minimum that is left after trying to stop earlier, for as long as that lowers J.

        A system that swings has a local minimum in T for each swing, and descent cannot skip one.
        """
        while (T := _earlier_visit(best.linear)) is not None:
            other = self._from(T, *best.linear.here.profiles(best.grid.mesh))
            gain = best.linear.here.value - other.linear.here.value
            if other.is_shortest or not (other.reached and gain > _START_TOL * best.linear.size):
                break
            best = other
        return best

    def _from(self, T: float, x: Profile, u: Profile) -> Minimum:
        mesh = self.first_mesh(T, np.empty(0))
        if not self.affordable(mesh):
            raise ChebfracError(
                f"the problem needs more than {MAX_NODE_VALUES} coefficients, the limit; it "
                "has too many states, controls, breakpoints or oscillations"
            )
        return off_a_saddle(self.solved(mesh, x, u, 0 * self.problem.initial), self.tol)


def _earlier_visit(linear: Linearised) -> float | None:
    """A time at which the state is near its final value at a lower cost, and then leaves again."""
    here, problem = linear.here, linear.here.galerkin.problem
    misses = np.nan_to_num((here.x.T - problem.final) / linear.x_sizes)
    miss = np.linalg.norm(misses, axis=1)
    leaves = np.maximum.accumulate(miss[::-1])[::-1] >= _LEAVES_AGAIN * miss
    running = here.grid.weights * here.cost
    costs = running.cumsum() - running / 2 + problem.terminal(here.grid.t, *here.x)
    visits = np.flatnonzero(leaves & (costs < here.value - _CHEAPER * linear.size))
    best = min(visits, key=lambda k: (miss[k], costs[k]), default=None)
    return None if best is None else float(here.grid.t[best])
