"""Minimising on one mesh, by sequential quadratic programming.

The linearised state equation gives the change of the states from that of the controls and of T,
called v. What is left is a quadratic in v within bounds, with the final values as a stiff penalty
about their latest multipliers. Steps must lower the augmented Lagrangian, so a start need not solve
the state equation. Derivatives by T are differences between stretched meshes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from chebfrac._cells.arrays import EPS, Floats, Mask, Points
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.newton import NOISY_GAIN, Step, newton
from chebfrac.variational._control.box import least_in_box
from chebfrac.variational._control.galerkin import Galerkin, Grid

_SQP_STEPS, _SQP_HALVINGS = 60, 30
# A fine mesh starts near its minimum, so only a search that is lost needs many dear steps there.
_WORK, _FEWEST_STEPS = 1e11, 10
_LAST_SQP_STEP = 1e-8  # what is left after it is about its square
_TIME_STEP = 2.0**-17  # of the last stretch: the cube root of the rounding
# Of that stretch: the most that T moves, and the least it keeps.
_TIME_TRUST, _LEAST_STRETCH = 0.5, 1e-6
_PENALTY = 1e6  # stiff enough to gain six digits a step, and leave ten for the rest
_REACHED = 1e-5  # a smaller miss of the linearised final values comes from the penalty alone
# Tried in turn, until the Hessian is positive.
_DIAGONAL_SHIFTS = np.append(0, np.logspace(-9, 12, 22))
_FLAT_CONTROL = 1e-6  # of the terms of H's slope: less curvature may be the error of differences
_FAINT_CURVATURE = 1e-11  # of a control's stiffness: less is swamped by the rounding of the Hessian
_CURVES_DOWN = 1e-4  # of the Hessian's diagonal: less may be the error of its differences
_SLIGHT_NODE = 1e-8  # of the domain: at a node that stands for less, the costate is mostly error
_TO_POLE = 0.9  # of the way to a bound at which a slope is infinite, as that of sqrt(u) at 0
_A_NODE_MOVES = 1e-3  # of a control's size
AT_BOUND = 1e-6  # of a control's size
_LEAST_SHARE = 1e-3  # a size that vanishes is replaced by this share of a natural one

Profile = Callable[[Points], Floats]  # functions by points


class Point(NamedTuple):
    """A trial: `z` as in `Galerkin`, controls by nodes, and the final time."""

    z: Floats
    u: Floats
    T: float


class Partials(NamedTuple):
    """Functions by states and controls by nodes, their errors, and those of the terminal cost."""

    running: Floats
    errors: Floats
    at_end: Floats


class Trajectory:
    """What the problem's functions give at a point."""

    def __init__(self, galerkin: Galerkin, point: Point) -> None:
        problem, (z, u, T) = galerkin.problem, point
        self.galerkin, self.point, self.grid = galerkin, point, galerkin.until(T)
        self.x, end = galerkin.states(z), problem.initial + z @ galerkin.at_end
        self.rows, self.end_rows = [self.grid.t, *self.x, *u], list(np.append(T, end)[:, None])
        self.cost, *rates = (function(*self.rows) for function in problem.functions)
        terminal = float(problem.terminal(*self.end_rows)[0])
        self.value = float(self.grid.weights @ self.cost) + terminal
        self.size = float(self.grid.weights @ np.abs(self.cost)) + abs(terminal)
        self.defects = _times(self.grid.K, z) - (galerkin.P @ np.transpose(rates)).T
        self.misses = np.where(problem.fixed, end - problem.final, 0)

    def profiles(self, mesh: Mesh) -> tuple[Profile, Profile]:
        """The states and the controls as functions, with the cells moved to those of a `mesh`."""
        x, u = self.galerkin.series(self.x), self.galerkin.series(self.point.u)
        return lambda t: mesh.values(x, t).T, lambda t: mesh.values(u, t).T

    def partials(self) -> Partials:
        """Those of the problem's functions."""
        problem = self.galerkin.problem
        found = [f.partials(self.rows, range(1, len(self.rows))) for f in problem.functions]
        running, errors = np.swapaxes(found, 0, 1)
        at_end = problem.terminal.partials(self.end_rows, range(1, len(self.end_rows)))[0]
        return Partials(running, errors, at_end[:, 0])

    def lagrangian(self, multipliers: Floats, of_ends: Floats) -> float:
        """J, with the state equation and the final values adjoined."""
        return self.value - float((multipliers * self.defects).sum() - of_ends @ self.misses)

    def gradient(
        self, partials: Partials, multipliers: Floats, of_ends: Floats
    ) -> tuple[Floats, Floats]:
        """That of the `lagrangian` by z and by u."""
        galerkin, (running, _, at_end), n = self.galerkin, partials, len(self.x)
        pulls = np.einsum("fq,faq->aq", [self.grid.weights, *(multipliers @ galerkin.P)], running)
        by_z = pulls[:n] @ galerkin.X + np.outer(at_end + of_ends, galerkin.at_end)
        return by_z - _times([K.T for K in self.grid.K], multipliers), pulls[n:]


def _times(matrices: list[Floats], vectors: Floats) -> Floats:
    return np.array([matrix @ vector for matrix, vector in zip(matrices, vectors, strict=True)])


class Linearised:
    """The costate at a trajectory, how the states answer v, and the sizes of things."""

    def __init__(self, here: Trajectory, of_ends: Floats) -> None:
        galerkin, problem, grid = here.galerkin, here.galerkin.problem, here.grid
        self.here, self.of_ends, self.partials = here, of_ends, here.partials()
        (n, count), rates, P = here.point.z.shape, self.partials.running[1:], galerkin.P
        A = scipy.linalg.block_diag(*grid.K) - np.block(
            [[P @ (slope[:, None] * galerkin.X) for slope in row[:n]] for row in rates]
        )
        self._row_sizes = np.abs(A).max(axis=1, keepdims=True)
        self._factors = scipy.linalg.lapack.dgetrf(A / self._row_sizes)[:2]
        pull = here.gradient(self.partials, np.zeros((n, count)), of_ends)[0]
        adjoint = scipy.linalg.lapack.dgetrs(*self._factors, pull.ravel(), trans=1)[0]
        self.multipliers = (adjoint / self._row_sizes[:, 0]).reshape(n, count)
        self.p = self.multipliers @ P / grid.weights
        self.rows = [*here.rows, *self.p]
        self.second = problem.hamiltonian.second_partials(self.rows, range(1, len(here.rows)))
        self.by_controls = self.solved(
            np.block([[P.multiply(slope).toarray() for slope in row[n:]] for row in rates])
        )

        self.shares = grid.weights / grid.weights.sum()
        sizes = np.fmax(np.abs(here.x).max(axis=1), np.abs(problem.final))
        least = max(_LEAST_SHARE**2 * sizes.max(), galerkin.least_state) if sizes.any() else 1
        # A state that symmetry holds at 0 has no size of its own. With a tiny one, the curvature of
        # J across the line of symmetry would be lost in the rounding of the Hessian.
        vanished = sizes <= galerkin.least_state
        self.x_sizes = np.maximum(np.where(vanished, sizes.max(), sizes), least)
        self.natural = self._natural_sizes()
        sizes = np.maximum(np.sqrt(here.point.u**2 @ self.shares), _LEAST_SHARE * self.natural)
        self.u_sizes = np.minimum(sizes, np.where(problem.angles, 1, problem.high - problem.low))
        bends = np.abs(np.einsum("aaq->aq", self.second)) @ grid.weights
        least = _LEAST_SHARE * bends @ np.append(self.x_sizes, self.u_sizes) ** 2
        self.size = max(here.size, float(least)) or 1.0
        self._judge_curvature()

    def _natural_sizes(self) -> Floats:
        """For each control, a change that could move a state by its own size."""
        here, problem, (n, nodes) = self.here, self.here.galerkin.problem, self.p.shape
        effects = np.abs(here.galerkin.at_end @ self.by_controls).reshape(n, -1, nodes).sum(axis=2)
        # Where the dynamics has no slope in a control, as u**2 at 0, its curvature must tell.
        controls = range(1 + n, len(here.rows))
        bends = np.array([f.second_partials(here.rows, controls) for f in problem.functions[1:]])
        memory = here.grid.weights.sum() ** problem.lowest_order(here.point.T)
        bends = memory * np.abs(np.einsum("iaaq->iaq", bends)) @ self.shares
        sizes = self.x_sizes[:, None]
        effect = np.fmax(effects / sizes, np.sqrt(bends / sizes)).max(axis=0)
        return np.where(problem.angles, 1, 1 / np.where(effect > 0, effect, _LEAST_SHARE))

    def _judge_curvature(self) -> None:
        """Controls by nodes: where H is `concave`, is too `faint`ly convex, or `flat`."""
        n, here = len(self.p), self.here
        sizes = np.maximum(self.u_sizes[:, None], np.abs(here.point.u))
        doubts = (
            _FLAT_CONTROL * np.abs(self.partials.running) + self.partials.errors / _FLAT_CONTROL
        )
        doubts = np.einsum("fq,faq->aq", np.abs([1 + 0 * here.grid.t, *self.p]), doubts[:, n:])
        bends = np.einsum("aaq->aq", self.second)[n:]
        convex, self.concave = bends * sizes > doubts, bends * sizes < -doubts
        in_J = bends * self.u_sizes[:, None] ** 2 * here.grid.weights.sum() / self.size
        # A convex control is judged by its own largest curvature, however small a part of J it has.
        self.stiffness = np.where(convex.all(axis=1), np.minimum(in_J.max(axis=1), 1), 1)
        self.faint = convex & (in_J <= _FAINT_CURVATURE * self.stiffness[:, None])
        self.flat = ~convex | self.faint

    def solved(self, right: Floats) -> Floats:
        """States by entries of z by columns: the changes that give these changes of the defects."""
        right = right.reshape(len(self._row_sizes), -1) / self._row_sizes
        changes = scipy.linalg.lapack.dgetrs(*self._factors, right)[0]
        return np.asarray(changes.reshape(*self.here.point.z.shape, -1))

    def infeasibility(self, trial: Trajectory) -> float:
        """The square of how far the states are from their equation and from their final values."""
        off = self.solved(trial.defects)[..., 0] @ trial.galerkin.X.T
        return float(((off**2 @ self.shares + trial.misses**2) / self.x_sizes**2).sum())


class Quadratic(NamedTuple):
    """The Lagrangian's model in v and a last variable, at 1 of which the defects are removed."""

    changes: Floats  # states by entries of z by variables
    gradient: Floats
    hessian: Floats


def _quadratic(linear: Linearised, limits: tuple[float, float]) -> Quadratic:
    """The model, where v holds the controls at the nodes and then T."""
    here, multipliers, of_ends = linear.here, linear.multipliers, linear.of_ends
    galerkin, (z, u, T), n = here.galerkin, here.point, len(here.x)
    by_time, slope, bend, mixed = 0 * z, 0.0, 0.0, [0 * z, 0 * u]
    if galerkin.problem.free_time:
        h = _TIME_STEP * (T - galerkin.breaks[-2])
        centre = min(T, limits[1] - h)  # the problem may have no meaning past its limit
        three = [Trajectory(galerkin, Point(z, u, centre + k * h)) for k in (-1, 0, 1)]
        before, middle, after = (own.lagrangian(multipliers, of_ends) for own in three)
        slope, bend = (after - before) / (2 * h), (after - 2 * middle + before) / h**2
        by_time = (three[0].defects - three[2].defects) / (2 * h)
        ends = [own.gradient(own.partials(), multipliers, of_ends) for own in three[::2]]
        mixed = [(last - first) / (2 * h) for first, last in zip(*ends, strict=True)]
    changes = np.concatenate(
        [linear.by_controls, linear.solved(by_time), linear.solved(-here.defects)], axis=-1
    )
    states, at_end = galerkin.X @ changes, galerkin.at_end @ changes
    second, nodes = linear.second * here.grid.weights, np.arange(u.size).reshape(u.shape)
    final = galerkin.problem.terminal.second_partials(here.end_rows, range(1, n + 1))[..., 0]
    # Half of each symmetric term, to which the transpose is added below.
    half = at_end.T @ final @ at_end / 2
    for i in np.flatnonzero(second[:n, :n].any(axis=(1, 2))):
        half += states[i].T @ np.einsum("jq,jqv->qv", second[i, :n] / 2, states)
    half[: u.size] += np.einsum("kjq,jqv->kqv", second[n:, :n], states).reshape(u.size, -1)
    half[nodes[:, None], nodes] += second[n:, n:] / 2
    half[-2] += np.tensordot(mixed[0], changes) + np.append(mixed[1], [bend / 2, 0])
    by_u = here.gradient(linear.partials, multipliers, of_ends)[1]
    return Quadratic(changes, np.append(by_u, [slope, 0]), half + half.T)


def _is_positive(matrix: Floats, shifts: Floats) -> bool:
    return not (len(shifts) and scipy.linalg.lapack.dpotrf(matrix + np.diag(shifts))[1])


def _positive(H: Floats, weights: Floats, held: Mask) -> tuple[Floats, float]:
    """H with a shift of its diagonal that makes it positive, and the shift that was needed.

    Variables that are `held` at a bound get one of their own, which does not slow the others.
    """

    def shifted(matrix: Floats, by: Floats) -> tuple[Floats, float]:
        for shift in _DIAGONAL_SHIFTS.tolist():
            if _is_positive(matrix, shift * by):
                return 2 * shift * by, shift
        raise np.linalg.LinAlgError

    rounding = 1e3 * EPS * (np.abs(H.diagonal()) + weights)
    H = H + np.diag(rounding)
    shift = shifted(H[np.ix_(~held, ~held)], weights[~held])[1]
    H += np.diag(2 * shift * weights)
    of_held = shifted(H, weights * held)[0] if held.any() else 0
    # A matrix that only just passed could fail in a factorisation that rounds differently.
    return H + np.diag(of_held + rounding), shift


class Minimum(NamedTuple):
    """Where the steps on a mesh ended."""

    linear: Linearised
    settled: bool
    reached: bool  # whether the last step could meet the final values
    curves_down: bool  # whether the last Hessian had such a direction

    @property
    def grid(self) -> Grid:
        """That of its final time."""
        return self.linear.here.grid

    @property
    def is_shortest(self) -> bool:
        """Whether a free T has fallen as far as it may, to the last break."""
        galerkin = self.linear.here.galerkin
        breaks, last = galerkin.problem.landmarks.breaks, galerkin.breaks[-2]
        least = 2 * _LEAST_STRETCH * (breaks[breaks > last][0] - last)
        return bool(galerkin.problem.free_time and self.linear.here.point.T - last < least)

    def rank(self) -> tuple[float, bool, float]:
        """The key that sorts minima: first by the final values, then by rest, and then by J."""
        here = self.linear.here
        miss, value = np.nan_to_num([np.abs(here.misses).max(), here.value], nan=np.inf)
        return 0 if self.reached else miss, not self.settled, value


class _Descent:
    """The steps, which carry the multipliers of the final values from one to the next."""

    def __init__(self, galerkin: Galerkin, start: Point, of_ends: Floats) -> None:
        self.galerkin, self.start, self.of_ends = galerkin, start, of_ends
        self.reached, self.curves_down = True, False
        breaks, last = galerkin.problem.landmarks.breaks, galerkin.breaks[-2]
        following = float(breaks[breaks > last][0])
        self.limits = (float(last + _LEAST_STRETCH * (following - last)), following)

    def trajectory(self, flat: Floats) -> Trajectory:
        z, u, _ = self.start
        controls = self.galerkin.problem.inside(flat[z.size : -1].reshape(u.shape))
        T = float(np.clip(flat[-1], *self.limits))
        return Trajectory(self.galerkin, Point(flat[: z.size].reshape(z.shape), controls, T))

    def __call__(self, flat: Floats) -> Step | None:
        try:
            linear = Linearised(self.trajectory(flat), self.of_ends)
            return self._step(linear, _quadratic(linear, self.limits))
        except np.linalg.LinAlgError:
            return None

    def _step(self, linear: Linearised, model: Quadratic) -> Step | None:
        here = linear.here
        if not (
            np.isfinite(model.hessian).all() and np.isfinite(model.gradient + here.value).all()
        ):
            return None
        v, misses, weights = self._in_bounds(linear, model)
        if not np.isfinite(v).all():
            return None
        move = model.changes @ v
        change = np.append(move, v[:-1])
        before = linear.infeasibility(here)
        fall = before - float(((misses / linear.x_sizes) ** 2).sum())
        slope, curving = float(model.gradient @ v), max(float(v @ model.hessian @ v), 0)
        # The least penalty with which the model promises a fall.
        penalty = max(linear.size, (2 * slope + curving) / fall if fall > EPS**2 else 0)

        def merit_of(trial: Trajectory) -> float:
            own = trial.lagrangian(linear.multipliers, linear.of_ends)
            return own + penalty * linear.infeasibility(trial)

        def merit(trial: Floats) -> float:
            try:
                return merit_of(self.trajectory(trial))
            except (ArithmeticError, ValueError):  # the step left the functions' domain
                return np.inf

        of_states = (move @ self.galerkin.X.T) ** 2 @ linear.shares / linear.x_sizes**2
        length = float(np.sqrt(weights @ v[: len(weights)] ** 2 + of_states.sum()))
        # A jump that moves by one node changes J by the square of its share, and so do its bumps.
        moved = (
            np.abs(v[: here.point.u.size].reshape(-1, len(linear.shares))) / linear.u_sizes[:, None]
        )
        bumps = (linear.shares * (linear.flat & (moved > _A_NODE_MOVES))).max() ** 2
        noise = (8 * EPS + bumps / NOISY_GAIN) * linear.size
        return Step(change, length, merit, merit_of(here), min(slope - penalty * fall, 0), noise)

    def _in_bounds(self, linear: Linearised, model: Quadratic) -> tuple[Floats, Floats, Floats]:
        """All variables of the model's minimum, the misses that it leaves, and weights for v**2."""
        problem, (_, u, T), nodes = self.galerkin.problem, linear.here.point, len(linear.shares)
        span, count = T - self.galerkin.breaks[-2], u.size + problem.free_time
        sizes = np.append(linear.u_sizes.repeat(nodes), span)[:count]
        weights = np.append(np.tile(linear.shares, len(u)), 1)[:count]
        room = np.clip(np.subtract(self.limits, T), -_TIME_TRUST * span, _TIME_TRUST * span)
        low, high = (
            np.append(bound[:, None] - u, own)[:count] / sizes
            for bound, own in zip((problem.low, problem.high), room, strict=True)
        )
        for ahead, steep in zip((low, high), problem.steep_at_bounds, strict=True):
            ahead[: u.size] *= np.where(steep, _TO_POLE, 1).repeat(nodes)
        g = (model.gradient + model.hessian[-1])[:count] * sizes / linear.size
        H = model.hessian[:count, :count] * sizes * sizes[:, None] / linear.size
        at_end = (self.galerkin.at_end @ model.changes) * problem.fixed[:, None]
        C, left = at_end[:, :count] * sizes, linear.here.misses + at_end[:, -1]
        units = np.abs(C).sum(axis=1) + EPS * linear.x_sizes
        C, c = C / units[:, None], left / units
        held = ((low > -AT_BOUND) & (g > 0)) | ((high < AT_BOUND) & (g < 0))
        stiffness = np.append(linear.stiffness.repeat(nodes), 1)[:count] * weights
        doubts = (
            np.where(np.append(linear.flat, True)[:count], _CURVES_DOWN**2, _FAINT_CURVATURE)
            * stiffness
        )
        doubts += _CURVES_DOWN * np.abs(H.diagonal())
        stiff = H + _PENALTY * C.T @ C
        H, shift = _positive(stiff, stiffness, held)
        # A node that shares a jump stands for the place of that jump. Moving it has a further cost
        # that H lacks, as the switching function grows away from its root.
        at_jump = linear.flat & np.isfinite(problem.high - problem.low)[:, None]
        free = ~held & (weights > _SLIGHT_NODE) & ~np.append(at_jump, False)[:count]
        self.curves_down = shift > 0 and not _is_positive(stiff[np.ix_(free, free)], doubts[free])
        v = least_in_box(H, g + _PENALTY * c @ C, low, high, weights)
        after = c + C @ v
        # A target that is out of reach has no multipliers, and the penalty's would swamp the rest.
        self.reached = bool(np.abs(after).max() <= max(_REACHED, np.abs(c).max() / 10))
        self.of_ends = (linear.of_ends + _PENALTY * after * linear.size / units) * self.reached
        variables = np.zeros(len(model.gradient))
        variables[:count], variables[-1] = v * sizes, 1
        return variables, after * units, weights / sizes**2


def minimised(galerkin: Galerkin, start: Point, of_ends: Floats) -> Minimum:
    """The local minimum that descent from `start` finds."""
    descent, flat = _Descent(galerkin, start, of_ends), np.concatenate(start, axis=None)
    steps = int(np.clip(_WORK / len(flat) ** 3, _FEWEST_STEPS, _SQP_STEPS))
    flat, settled = newton(
        flat, descent, steps=steps, halvings=_SQP_HALVINGS, tolerance=_LAST_SQP_STEP
    )
    last = descent.trajectory(flat)
    if (angles := galerkin.problem.angles).any():  # each node has found a turn of its own
        u = last.point.u.copy()
        u[angles] = np.unwrap(u[angles])
        drift = np.median(u[angles] - start.u[angles], axis=1, keepdims=True)
        u[angles] -= 2 * np.pi * np.round(drift / (2 * np.pi))
        last = Trajectory(galerkin, last.point._replace(u=u))
    return Minimum(Linearised(last, descent.of_ends), settled, descent.reached, descent.curves_down)
