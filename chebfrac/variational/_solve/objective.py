"""J and the constraints on one mesh, with derivatives along well-conditioned directions.

A *direction* is a change of the unknowns that keeps the given initial values. Gradients and
Hessians are taken along them, and a vector `z` holds how far to go along each.
"""

from typing import NamedTuple

import numpy as np
import scipy

from chebfrac._cells.arrays import EPS, Floats, Indices, Mask, cached
from chebfrac._discrete import messages
from chebfrac._discrete.newton import Step, newton
from chebfrac.variational._solve.discretised import Discretised, Evaluation
from chebfrac.variational._solve.failures import Unbounded

_SINKING = 1e15  # a J below minus this may be on its way to minus infinity,
_J_CANCELLED = 1e-6  # unless it is under this share of its terms, and so may be their rounding
_FURTHER = (1e2, 1e4, 1e6)  # it is if it stays lower this many times as far from the start
# A constraint is met to this share of its terms, which restoring it easily reaches.
_CONSTRAINT_MET = 1e-12
# J does not see a combination beyond T that acts this much less than the strongest.
_NO_EFFECT = 1e-9
_WEAKEST = 1e-4  # and one that acts less than this is not scaled up further, lest x grow huge there
_POLE_HALVINGS = 30  # of a step, in search of a pole
_SAME_FALL = 0.1  # a fall of J is real if the denser rule finds it to this share
_CALL_WORK, _READ_WORK = 4e6, 30  # of calling the user's functions, and of reading a matrix entry


class Misses(NamedTuple):
    """By how much each constraint is missed: the integrals first, then the final values."""

    values: Floats
    sizes: Floats  # of their terms

    def within(self, share: float) -> bool:
        """Whether each is at most that share of its size."""
        return bool((np.abs(self.values) <= share * self.sizes).all())


class Objective:
    """The functions of the unknowns that a minimisation needs, scaled for curves near `start`."""

    def __init__(self, discrete: Discretised, start: Floats, targets: Floats | None = None) -> None:
        self.discrete, self.problem, self._start = discrete, discrete.problem, start
        self._targets = self.problem.targets if targets is None else targets
        self._fixed = ~np.isnan(self.problem.final)

    @cached
    def _measure(self) -> Floats:
        """Slots by points: the quadrature weights, times how strongly each slot counts there."""
        stiffness = np.einsum("fsisip->sp", np.abs(self.discrete.at(self._start).second))
        if not stiffness.any():
            stiffness = np.ones(stiffness.shape)
        return np.asarray(self.discrete.rule.weights * stiffness)

    def _norms_of(self, matrices: list[Floats]) -> Floats:
        pairs = zip(self._measure, matrices, strict=True)
        squares = [np.einsum("p,pk,pk->k", w, matrix, matrix) for w, matrix in pairs]
        return np.asarray(np.sqrt(np.sum(squares, axis=0)))

    @cached
    def _directions(self) -> "scipy.sparse.csc_array":
        """Unknowns by directions, for any one component, before the given values are left out."""
        discrete, count = self.discrete, self._start.shape[1]
        first = np.append(0, (discrete.whole.degrees + 1).cumsum())  # the unknown of each mean
        inside, beyond = first[len(discrete.mesh)], first[-1]
        basis = scipy.sparse.eye_array(count, format="csc") - self._returns(first)
        if inside == beyond:
            return basis
        combinations = np.zeros((count, 0))
        if (seen := self._seen_beyond(slice(inside, beyond))).size:
            combinations = np.pad(seen, [(inside, count - beyond), (0, 0)])
        return scipy.sparse.hstack([basis[:, :inside], combinations, basis[:, beyond:]], "csc")

    def _returns(self, first: Indices) -> "scipy.sparse.csc_array":
        """For each cell's mean, the change of the next one that undoes it, where that is better.

        A mean alone is a step in the derivative below. Below order 1/2, steps in neighbouring tiny
        cells look alike to J, and so does any pair on a long domain; above it, their differences,
        which are hats, add up to a step only by cancelling. The one with the smaller norm is apt.
        """
        mesh, count = self.discrete.mesh, self._start.shape[1]
        means = np.append(count - 1, first[: len(mesh)])  # the last initial value leads the chain
        widths = np.append(1.0, mesh.widths)
        own, following, ratio = means[:-1], means[1:], widths[:-1] / widths[1:]
        steps = [matrix[:, own] for matrix in self.discrete.matrices]
        hats = [matrix[:, own] - ratio * matrix[:, following] for matrix in self.discrete.matrices]
        better = self._norms_of(hats) < self._norms_of(steps)
        entries = (ratio[better], (following[better], own[better]))
        return scipy.sparse.csc_array(entries, shape=(count, count))

    def _seen_beyond(self, columns: slice) -> Floats:
        """The few combinations of the unknowns beyond T that act through the smooth kernel."""
        root = np.sqrt(self.discrete.rule.weights)[:, None]
        effect = np.vstack([root * matrix[:, columns] for matrix in self.discrete.matrices])
        effect = effect[effect.any(axis=1)]
        norms = np.linalg.norm(effect, axis=0)
        norms[norms == 0] = 1
        _, strengths, combinations = scipy.linalg.svd(effect / norms, full_matrices=False)
        seen = strengths > _NO_EFFECT * strengths.max(initial=0)
        return np.asarray(
            combinations[seen].T / norms[:, None] / np.maximum(strengths[seen], _WEAKEST)
        )

    @cached
    def _matrices(self) -> list[Floats]:
        return [matrix @ self._directions for matrix in self.discrete.matrices]

    @cached
    def _final(self) -> Floats:
        return np.asarray(self.discrete.final @ self._directions)

    @cached
    def _free(self) -> Mask:
        """Components by directions: all but those of given initial values."""
        free = np.ones((self.problem.components, self._directions.shape[1]), bool)
        free[:, -self.problem.n :] = np.isnan(self.problem.initial)
        return free

    @cached
    def norms(self) -> Floats:
        """The size of each direction's effect on the arguments."""
        norms = self._norms_of(self._matrices)
        return np.broadcast_to(np.where(norms > 0, norms, 1), self._free.shape)[self._free]

    def change(self, z: Floats) -> Floats:
        """The change of the unknowns."""
        amounts = np.zeros(self._free.shape)
        amounts[self._free] = z
        return np.asarray(self._directions @ amounts.T).T

    def value(self, c: Floats) -> tuple[float, float]:
        """J and the size of its terms, once the constraints are restored; inf if undefined."""
        self._spend_on_evaluation()
        value, size = self._value_or_nan(c)
        if value < min(-_SINKING, -_J_CANCELLED * size) and self._keeps_falling(c, value):
            if not self.falls(self._start, c):
                return np.inf, 0.0
            raise Unbounded(messages.J_UNBOUNDED.given(value=value))
        return (value, size) if np.isfinite(value) else (np.inf, 0.0)

    def _spend_on_evaluation(self) -> None:
        reading = _READ_WORK * self.discrete.entries * self.problem.slots
        self.discrete.work.spend((_CALL_WORK + reading) * len(self.problem.integrands))

    def falls(self, before: Floats, after: Floats) -> bool:
        """Whether the fall of J between two curves is real: no error of the rule, nor a pole."""
        discrete = self.discrete
        try:
            old, new = self.restored(before), self.restored(after)
            if old is None or new is None or self.past_pole(discrete.at(old), new):
                return False
            own, other = (d.value(old)[0] - d.value(new)[0] for d in (discrete, discrete.denser))
        except (ArithmeticError, ValueError):
            return False
        return bool(own == other or abs(other / own - 1) <= _SAME_FALL)

    def _value_or_nan(self, c: Floats) -> tuple[float, float]:
        try:
            restored = self.restored(c)
            return (np.nan, 0.0) if restored is None else self.discrete.value(restored)
        except (ArithmeticError, ValueError):  # a trial step left the Lagrangian's domain
            return np.nan, 0.0

    def _keeps_falling(self, c: Floats, value: float) -> bool:
        """Whether a low J is more than the large units of the problem."""
        if not value < self._lowest_plausible:
            return False
        further = (self._start + times * (c - self._start) for times in _FURTHER)
        return not any(self._value_or_nan(trial)[0] > value for trial in further)

    @cached
    def _lowest_plausible(self) -> float:
        return -_SINKING * float(np.nan_to_num(self.discrete.value(self._start)[1], posinf=0))

    def past_pole(self, here: Evaluation, c: Floats) -> bool:
        """Whether the way to c leads through infinity, as ``1 / d`` does at ``d = 0``.

        Then at some t the Lagrangian ends up below its tangent, and either rises at both ends of
        the way, or falls by no less across ever shorter parts of it. A pole whose numerator nearly
        vanishes too, as in ``d**2 / x``, shows only as a change of sign.
        """
        try:
            there = self.discrete.at(c)
            move, fall = there.arguments - here.arguments, here.values[0] - there.values[0]
            rise = (here.first[0] * move).sum(axis=(0, 1))
            sizes = np.abs(here.values[0])  # under a steep weight, a pole is faint for their mean
            odd = fall > 2 * np.maximum(-rise, 0) + _J_CANCELLED * (
                sizes + _J_CANCELLED * sizes.mean()
            )
            flips = (here.values[0] > _J_CANCELLED * sizes.mean()) & (there.values[0] < 0)
            if not (odd | flips).any():
                return False
            if (odd & (rise > 0) & ((there.first[0] * move).sum(axis=(0, 1)) > 0)).any():
                return True
            odd |= flips
            t, level = here.t[odd], np.where(flips, 0, here.values[0] - fall / 2)[odd]
            above = here.arguments[..., odd]
            below = there.arguments[..., odd]
            L = here.integrands[0]
            for _ in range(_POLE_HALVINGS):
                middle = (above + below) / 2
                high = L(t, middle) > level
                above, below = np.where(high, middle, above), np.where(high, below, middle)
            return bool((L(t, above) - L(t, below) > 2 * fall[odd]).any())
        except (ArithmeticError, ValueError):
            return False

    def _integral_gradient(self, partials: Floats) -> Floats:
        pairs = zip(self.discrete.rule.weights * partials, self._matrices, strict=True)
        return np.asarray(sum(partial @ matrix for partial, matrix in pairs))

    def gradient_of(self, partials: Floats) -> Floats:
        """The gradient of an integral whose integrand has these `partials`."""
        return np.asarray(self._integral_gradient(partials)[self._free])

    def gradient(self, c: Floats) -> Floats:
        """The gradient of J."""
        discrete = self.discrete
        running = self._integral_gradient(discrete.at(c).first[0])
        pull = self.problem.cost_gradient(discrete.T, discrete.state(c))
        return np.asarray((running + np.outer(pull, self._final[0]))[self._free])

    def gradient_errors(self, c: Floats, factors: Floats) -> tuple[Floats, Floats]:
        """For a sum of the integrals: what the denser rule adds to its gradient, and its terms."""

        def partials(discrete: Discretised) -> Floats:
            return np.asarray(
                np.tensordot(factors, discrete.at(c).first, 1) * discrete.rule.weights
            )

        own, other = (
            (partials(discrete) @ np.array(discrete.matrices)).sum(axis=0) @ self._directions
            for discrete in (self.discrete, self.discrete.denser)
        )
        terms = (np.abs(partials(self.discrete)) @ np.abs(self._matrices)).sum(axis=0)
        return np.nan_to_num(other - own)[self._free], terms[self._free]

    def curvature_terms(self, sizes: Floats) -> Floats:
        """The Hessian's diagonal if no terms cancelled, from the `sizes` of the second partials."""
        weighted, matrices = sizes * self.discrete.rule.weights, self._matrices
        terms = np.zeros((self.problem.components, *self._free.shape))
        for slot, other in zip(*np.nonzero(weighted.any(axis=(1, 3, 4))), strict=True):
            terms += weighted[slot, :, other] @ np.abs(matrices[slot] * matrices[other])
        own = np.einsum("iik->ik", terms)
        # A component that has no curvature of its own is measured by its coupling to the others.
        chosen = np.where(own.any(axis=1, keepdims=True), own, terms.sum(axis=1))
        return np.asarray(chosen[self._free])

    def hessian(self, second: Floats, final: Floats) -> Floats:
        """The Hessian, from the `second` partials of the integrand and those of phi."""
        weighted, matrices = second * self.discrete.rule.weights, self._matrices
        components, count = self._free.shape
        products = np.count_nonzero(weighted.any(axis=(2, 4))) * self.discrete.entries
        self.discrete.work.spend(products * (count + 10 * _READ_WORK) + (components * count) ** 3)
        blocks = np.einsum("ij,k,l->ikjl", final, self._final[0], self._final[0])
        for slot, i, j in zip(*np.nonzero(weighted.any(axis=(2, 4))), strict=True):
            pairs = zip(weighted[slot, i, :, j], matrices, strict=True)
            blocks[i, :, j] += matrices[slot].T @ sum(w[:, None] * m for w, m in pairs if w.any())
        free = self._free.ravel()
        return np.asarray(blocks.reshape(components * count, -1)[np.ix_(free, free)])

    def misses(self, c: Floats) -> Misses:
        """How far the curve is from the constraints."""
        problem, weights = self.problem, self.discrete.rule.weights
        values = (c @ self.discrete.final.T - problem.final)[self._fixed]
        sizes = (np.abs(c) @ self.discrete.final_sizes.T + np.abs(problem.final))[self._fixed]
        if not problem.constraints:
            return Misses(values, sizes)
        densities = self.discrete.at(c).values[1:]
        return Misses(
            np.append(densities @ weights - self._targets, values),
            np.append(np.abs(densities) @ weights + np.abs(self._targets), sizes),
        )

    def jacobian(self, c: Floats) -> Floats:
        """The gradients of the `misses`, as rows."""
        rows = []
        if self.problem.constraints:
            rows = [self.gradient_of(g) for g in self.discrete.at(c).first[1:]]
        for component, order in zip(*np.nonzero(self._fixed), strict=True):
            row = np.zeros(self._free.shape)
            row[component] = self._final[order]
            rows.append(row[self._free])
        return np.reshape(rows, (len(rows), len(self.norms)))

    def restored(self, c: Floats) -> Floats | None:
        """The curve after the least change that meets the constraints; None if none is found."""
        if self.misses(c).within(4 * EPS):
            return c
        c = newton(c, self._toward_constraints, steps=40, halvings=30, tolerance=1e-9).point
        return c if self.misses(c).within(_CONSTRAINT_MET) else None

    def _toward_constraints(self, c: Floats) -> Step | None:
        misses, rows = self.misses(c), self.jacobian(c) / self.norms
        lengths = np.linalg.norm(rows, axis=1)
        lengths[lengths == 0] = 1
        if not np.isfinite([lengths, misses.values]).all():
            return None
        rows /= lengths[:, None]
        z = rows.T @ np.linalg.lstsq(rows @ rows.T, -misses.values / lengths)[0] / self.norms

        def merit(trial: Floats) -> float:
            self._spend_on_evaluation()
            return float(np.linalg.norm(self.misses(trial).values / lengths))

        value = float(np.linalg.norm(misses.values / lengths))
        share = np.fmax.reduce(np.abs(misses.values) / misses.sizes, initial=0)
        return Step(self.change(z), share, merit, value, -value)
