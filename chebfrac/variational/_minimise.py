"""Minimising J on one mesh.

Every iterate meets the constraints. A step is Newton's for ``J - multipliers * constraints`` in
their tangent space, and the constraints are restored before J is compared. Where the Hessian is
not positive the step follows its eigenvectors downhill. Derivatives cannot tell a minimum from a
flat point of inflection, so J is also tried along a few directions from where the steps end.

Where J is flat, its slope and curvature are errors of rounding and of the rule, and following them
leads anywhere. So a flat or downward direction is taken only if a denser rule agrees on it.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from chebfrac._cells.arrays import EPS, Floats
from chebfrac._discrete.newton import Step, newton
from chebfrac.variational._discretised import Discretised
from chebfrac.variational._failures import Unsolvable
from chebfrac.variational._functional import amplitudes
from chebfrac.variational._objective import Objective

FLAT = 1e-8  # less curvature, for the size of its terms, may be the error of the second partials
_SIGNIFICANT = 8  # times its estimated error, above which a slope is believed
_SHIFTS = (1e-14, 1e-11, 1e-8)  # of a unit diagonal: enough for a flat direction, and no more
_SAME_HESSIAN = 1e-4  # with second partials this close, the old factors still gain four digits
_LEAST_CURVATURE = 1e-4  # for the largest, that a step across an indefinite Hessian assumes
_POOR_GAIN, _GOOD_GAIN = 0.1, 0.35  # for the slope of a step; on a quadratic the gain is 1/2
_FIRST_DAMPING, _LEAST_DAMPING = 1e-2, 1e-4  # of the mean curvature; less makes no difference
_ROUNDING = 16 * EPS  # of J, for the size of its terms
_COST_SHARE = 1e-3  # so J may err by 1e-13 of that cost, which rounding allows
_ROUNDED = 1e-6  # of x: a smaller derivative is judged as if it had this size
_VANISHED = 1e-13  # a component this far below its start is rounding, and is set to 0
_ESCAPES = 5  # from points that turn out to be no minimum
# A walk starts at this share of x, which is short and yet changes a quadratic J beyond rounding;
# from x = 0, which has no size, far below anything that a problem could mean.
_FIRST_STRIDE, _FIRST_STRIDE_FROM_ZERO = 1e-5, 1e-30
_FLAT_STRIDE = 1e3  # a direction along which J has not changed this far out is flat
_SLOPES = 16  # that are tried in Weierstrass's condition
_EIGENVECTOR_WORK = 8  # times the cube of their length
_CONVEX = 1e-8  # a smaller breach of it, for the size of L, may be the error of a partial


class Minimum(NamedTuple):
    """The best curve on a mesh."""

    discrete: Discretised
    c: Floats
    value: float
    size: float  # of the terms of J
    multipliers: Floats
    second: Floats  # the second partials of ``L - multipliers * g`` along the curve
    settled: bool
    flat: list[Floats]  # the changes along which J has no curvature, for terms of size 1
    softest: Floats  # the one along which it curves least, for terms of size 1
    curvature: float  # along that
    last: Floats  # Newton's last step


def minimise(
    discrete: Discretised,
    start: Floats,
    tolerance: float,
    *,
    test: bool,
    targets: Floats | None = None,
) -> Minimum:
    """The minimum that descent from `start` finds; with `test`, J is tried around it too."""
    objective = Objective(discrete, start, targets)
    steps, c = _Steps(objective, amplitudes(discrete.changes(start)[0])), start
    for _ in range(_ESCAPES):
        c, settled = newton(c, steps, tolerance=tolerance)
        restored = objective.restored(c)
        if restored is None or not steps.second.size:
            raise Unsolvable("J or its gradient is not finite on the curve tried; pass a guess")
        c = restored
        if settled:
            steps.undamp(c)
        if not (settled and test) or steps.quadratic(c - start):
            break
        lower = _lower(objective, c, [*smooth_changes(discrete), steps.softest()[0]])
        if lower is None:
            break
        c, settled = lower, False
    vanished = np.abs(discrete.changes(c)[0]).max(axis=1) < _VANISHED * steps.first_amplitudes
    c = np.where(vanished[:, None], 0.0, c)
    multipliers = steps.multipliers[: len(discrete.problem.constraints)]
    (value, size), (softest, curvature) = discrete.value(c), steps.softest()
    return Minimum(
        discrete,
        c,
        value,
        size,
        multipliers,
        steps.second,
        settled,
        steps.flat(),
        softest,
        curvature,
        steps.change,
    )


def least_size(discrete: Discretised, c: Floats, second: Floats) -> float:
    """The size of a J whose terms vanish: a small share of what moving x by its size costs."""
    arguments, length = discrete.at(c).arguments, discrete.mesh.widths.sum()
    squares = arguments**2
    # A derivative that vanishes, as on a straight beam, still has the rounding of x.
    least = _ROUNDED * amplitudes(arguments[0]) / max(length, 1) ** discrete.problem.n
    squares[1:] += least[:, None] ** 2
    cost = np.einsum("sisip,sip,p->", np.abs(second), squares, discrete.rule.weights)
    return float(_COST_SHARE * cost)


def with_final_values(discrete: Discretised, c: Floats, final: Floats) -> Floats:
    """The curve plus the polynomial of least degree that gives it the final values."""
    c = c.copy()
    for row, wanted in zip(c, final, strict=True):
        if (fixed := ~np.isnan(wanted)).any():
            modes = np.array([discrete.polynomial(k) for k in range(np.count_nonzero(fixed))])
            ends = discrete.final[fixed]
            units = np.abs(ends @ modes.T).max(axis=1)
            misses = (wanted[fixed] - ends @ row) / units
            row += np.linalg.lstsq(ends @ modes.T / units[:, None], misses)[0] @ modes
    return c


def smooth_changes(discrete: Discretised) -> Iterator[Floats]:
    """Polynomials in one component that keep the given ends; of height 1, and the lowest first."""
    problem, count = discrete.problem, discrete.final.shape[1]
    for i, (initial, final) in enumerate(zip(problem.initial, problem.final, strict=True)):
        rows = [
            np.eye(1, count, count - problem.n + k)[0] for k in np.flatnonzero(np.isnan(initial))
        ]
        first = np.count_nonzero(~np.isnan(final))
        rows += [discrete.polynomial(k) for k in range(first, first + 3)]
        for row in rows:
            change: Floats = np.zeros((problem.components, count))
            change[i] = row
            change = with_final_values(discrete, change, 0 * problem.final)
            x = discrete.changes(change)[0, i]
            yield change / x[np.abs(x).argmax()]


def _lower(objective: Objective, c: Floats, changes: list[Floats]) -> Floats | None:
    """The lowest curve that a walk along one of the changes finds, if J falls along any."""
    discrete, (value, size) = objective.discrete, objective.value(c)
    height = np.abs(discrete.changes(c)[0]).max()
    found = []
    for change in changes:
        unit = change / (np.abs(discrete.changes(change)[0]).max() or 1.0)
        for sign in (1, -1):
            stride = _FIRST_STRIDE * height or _FIRST_STRIDE_FROM_ZERO
            best, best_value = None, value
            while best is not None or stride < _FLAT_STRIDE * (height or 1.0):
                trial = c + sign * stride * unit
                trial_value, trial_size = objective.value(trial)
                noise = 4 * _ROUNDING * max(size, trial_size)
                if trial_value < best_value - noise:
                    if not objective.falls(c, trial):
                        break
                    best, best_value = trial, trial_value
                elif best is not None or trial_value > best_value + noise:
                    break
                stride *= 64 if best is None else 4
            if best is not None:
                found.append((best_value, best))
    return min(found, key=lambda pair: pair[0])[1] if found else None


def zigzags(minimum: Minimum, size: float) -> bool:
    """Whether Weierstrass's condition fails between slopes that the curve itself takes.

    The condition is that L lies above its tangent in the derivative. Where it does not, descent
    stops at a curve whose corners are stuck on the edges of the mesh.
    """
    problem, along = minimum.discrete.problem, minimum.discrete.at(minimum.c)
    if len(problem.derivatives) > 1:  # they cannot be changed one at a time
        return False
    factors, f = np.append(1, -minimum.multipliers), problem.augmented(minimum.multipliers)
    own, momenta = factors @ along.values, np.tensordot(factors, along.first, 1)[1]
    for k in np.linspace(0, len(along.t) - 1, _SLOPES).astype(int):
        other = along.arguments.copy()
        other[1] = other[1, :, k, None]
        with suppress(ArithmeticError, ValueError):  # that slope is not allowed everywhere
            values, rise = f(along.t, other), (momenta * (other - along.arguments)[1]).sum(axis=0)
            noise = _CONVEX * (np.abs(values) + np.abs(own) + np.abs(rise))
            gain = np.fmax(own + rise - values - noise, 0) @ minimum.discrete.rule.weights
            if _CONVEX * size < gain < np.inf:
                return True
    return False


class _Model(NamedTuple):
    """The Hessian in the constraints' tangent space, for ``y = scale * z``."""

    scale: Floats
    normals: Floats  # orthonormal rows across that space, along which the matrix is the identity
    matrix: Floats
    factors: tuple[Floats, bool] | None  # Cholesky's; None if a direction curves down
    soft: Floats  # orthonormal rows: the directions that are flat or curve down

    def tangent(self, y: Floats) -> Floats:
        return np.asarray(y - self.normals.T @ (self.normals @ y))


class _Steps:
    """Newton's steps, for `newton`. It keeps the latest multipliers and Hessian."""

    def __init__(self, objective: Objective, first_amplitudes: Floats) -> None:
        self.objective, self.first_amplitudes = objective, first_amplitudes
        self.multipliers: Floats = np.empty(0)
        self.second: Floats = np.empty(0)
        self.change: Floats = np.empty(0)
        self._final: Floats = np.empty(0)
        self._model: _Model
        self._models = 0
        self._damping, self._model_damping = 0.0, 0.0
        self._last: Step | None = None

    def __call__(self, point: Floats) -> Step | None:
        objective, c = self.objective, self.objective.restored(point)
        if c is None:
            return None
        value, size = objective.value(c)
        if value == np.inf:
            return None
        gradient, rows = objective.gradient(c), objective.jacobian(c)
        if not (np.isfinite(gradient).all() and np.isfinite(rows).all()):
            return None
        self.multipliers = _multipliers(rows / objective.norms, gradient / objective.norms)
        gradient = gradient - self.multipliers @ rows
        here = objective.discrete.at(c)
        self._adjust_damping(value)
        model = self._updated(c, rows)
        downhill = -model.tangent(gradient / model.scale)
        idle = self._idle(c, downhill)
        downhill -= idle.T @ (idle @ downhill)
        if model.factors is not None:
            y = model.tangent(scipy.linalg.cho_solve(model.factors, downhill))
            y -= idle.T @ (idle @ y)
            change, slope = objective.change(y / model.scale), -float(downhill @ y)
        else:
            change, slope = self._across_saddle(c, value, downhill)
        self.change = change
        self._last = Step(
            c + change - point,
            np.inf if self._damping else self._length(c, change),  # a damped step is never the last
            lambda trial: np.inf if objective.past_pole(here, trial) else objective.value(trial)[0],
            value,
            slope,
            _ROUNDING * size,
        )
        return self._last

    @property
    def _factors(self) -> Floats:
        return np.append(1, -self.multipliers[: len(self.objective.problem.constraints)])

    def _idle(self, c: Floats, downhill: Floats) -> Floats:
        """The soft directions along which the slope is no more than its error."""
        soft, scale = self._model.soft, self._model.scale
        if not len(soft):
            return soft
        change, terms = self.objective.gradient_errors(c, self._factors)
        errors = np.abs(soft @ (change / scale)) + EPS * np.abs(soft) @ (terms / scale)
        return np.asarray(soft[np.abs(soft @ downhill) <= _SIGNIFICANT * errors])

    def _adjust_damping(self, value: float) -> None:
        """Levenberg and Marquardt's rule, from how much of its promise the last step kept."""
        last = self._last
        if last is None:
            return
        kept = (last.value - value + 1e3 * last.noise) / abs(last.slope or np.nan)
        if kept < _POOR_GAIN:
            self._damping = min(max(10 * self._damping, _FIRST_DAMPING), 1)
        elif not kept < _GOOD_GAIN:
            self._damping = self._damping / 10 if self._damping > _LEAST_DAMPING else 0.0

    def _damped(self, second: Floats) -> Floats:
        """The second partials, with a share of each one's mean added.

        Where L grows only linearly, as arc length does, Newton's step is far too long at some
        points, and shortening it everywhere makes no headway.
        """
        weights, damped = self.objective.discrete.rule.weights, second.copy()
        diagonal = np.einsum("sisip->sip", damped)  # a view
        diagonal += self._damping * np.average(np.abs(diagonal), 2, weights, keepdims=True)
        return damped

    def _updated(self, c: Floats, rows: Floats) -> _Model:
        """The model at c, which is the last one if the problem is as good as quadratic."""
        discrete, problem = self.objective.discrete, self.objective.problem
        second = np.tensordot(self._factors, discrete.at(c).second, 1)
        final = problem.cost_hessian(discrete.T, discrete.state(c))
        if (
            not self._models
            or problem.constraints
            or self._damping != self._model_damping
            or not np.allclose(second, self.second, _SAME_HESSIAN, 0)
            or not np.allclose(final, self._final, _SAME_HESSIAN, 0)
        ):
            self.second, self._final, self._models = second, final, self._models + 1
            hessian = self.objective.hessian(self._damped(second), final)
            sizes = np.tensordot(np.abs(self._factors), np.abs(discrete.at(c).second), 1)
            terms = np.maximum(self.objective.curvature_terms(sizes), np.abs(hessian.diagonal()))
            self._model = _model(hessian, terms, rows, self.objective.norms)
            if len(self._model.soft):
                discrete.work.spend(_EIGENVECTOR_WORK * len(terms) ** 3)
            self._model_damping = self._damping
        return self._model

    def _across_saddle(self, c: Floats, value: float, downhill: Floats) -> tuple[Floats, float]:
        """The better of Newton's step with the curvatures made positive, and a walk down."""
        objective, model = self.objective, self._model
        curvatures, vectors = scipy.linalg.eigh(model.matrix)
        assumed = np.maximum(np.abs(curvatures), _LEAST_CURVATURE * np.abs(curvatures).max())
        y = model.tangent(vectors @ (downhill @ vectors / assumed))
        change = objective.change(y / model.scale)
        lower = _lower(objective, c, [objective.change(vectors[:, 0] / model.scale), change])
        if lower is None:
            return change, -float(downhill @ y)
        return lower - c, objective.value(lower)[0] - value

    def _length(self, c: Floats, change: Floats) -> float:
        """The size of a change, in the mean over the arguments and at T, for that of the curve."""
        discrete, weights = self.objective.discrete, self.objective.discrete.rule.weights
        own, moved = discrete.at(c).arguments, discrete.changes(change)
        least = _VANISHED * self.first_amplitudes
        heights = np.maximum(amplitudes(own[0]), least)
        sizes = np.maximum(amplitudes(np.sqrt(own**2 @ weights).T), least * np.sqrt(weights.sum()))
        mean = np.sqrt(moved**2 @ weights).max(axis=0) / sizes
        return float(np.fmax.reduce([*mean, *np.abs(discrete.state(change)) / heights], initial=0))

    def quadratic(self, change: Floats) -> bool:
        """Whether one positive Hessian has held over a `change` of every component."""
        moved = np.abs(self.objective.discrete.changes(change)[0]).max(axis=1)
        return self._models == 1 and bool((moved > _FIRST_STRIDE * self.first_amplitudes).all())

    def undamp(self, c: Floats) -> None:
        """Make the model J's own, as damping would hide its flat directions."""
        if self._model_damping:
            self._damping = 0.0
            self._updated(c, self.objective.jacobian(c))

    def flat(self) -> list[Floats]:
        """The changes along which J does not curve up."""
        return [self.objective.change(y / self._model.scale) for y in self._model.soft]

    def softest(self) -> tuple[Floats, float]:
        """The change along which J curves least, and that curvature, by inverse iteration."""
        model = self._model
        y = model.tangent(np.cos(np.arange(len(model.scale))))
        if model.factors is not None:
            for _ in range(3):
                y = model.tangent(scipy.linalg.cho_solve(model.factors, y))
                y /= np.linalg.norm(y) or 1.0
        return self.objective.change(y / model.scale), float(y @ model.matrix @ y)


def _multipliers(rows: Floats, gradient: Floats) -> Floats:
    """The combination of the rows that is nearest to the gradient."""
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1
    units = rows / lengths[:, None]
    return np.asarray(np.linalg.lstsq(units @ units.T, units @ gradient)[0] / lengths)


def _model(hessian: Floats, terms: Floats, rows: Floats, norms: Floats) -> _Model:
    # The terms of the diagonal are scaled to 1, except where they are far below the norm of their
    # direction. Scaling the diagonal itself would blow up what is left when they cancel.
    stiffness = np.sqrt(terms) / norms
    scale = norms * np.maximum(stiffness, 1e-4 * stiffness.max() or 1e-8)
    matrix, normals = hessian / scale / scale[:, None], _orthonormal(rows / scale)
    if len(normals):
        mixed = normals @ matrix
        mixed -= (mixed @ normals.T + np.eye(len(normals))) @ normals / 2
        matrix -= normals.T @ mixed + mixed.T @ normals
    factors, soft = None, np.empty((0, len(matrix)))
    for shift in _SHIFTS:
        with suppress(scipy.linalg.LinAlgError):
            factors = scipy.linalg.cho_factor(matrix + shift * np.eye(len(matrix)))
            break
    # LAPACK's estimate of the least curvature spares most problems the eigenvectors.
    if factors is None or scipy.linalg.lapack.dpocon(factors[0], 1.0)[0] < 2 * FLAT:
        curvatures, vectors = np.linalg.eigh(matrix)
        soft = vectors.T[curvatures < FLAT]
        soft[np.abs(soft) < _VANISHED] = 0  # under a steep weight, that rounding would swamp x
    return _Model(scale, normals, matrix, factors, soft)


def _orthonormal(rows: Floats) -> Floats:
    """Rows with the same span, made from their combinations so that tiny entries stay exact."""
    units = rows[rows.any(axis=1)]
    units = units / np.linalg.norm(units, axis=1)[:, None]
    squares, vectors = np.linalg.eigh(units @ units.T)
    independent = squares > 1e3 * EPS
    return np.asarray((vectors[:, independent] / np.sqrt(squares[independent])).T @ units)
