"""Solving the equation at some points, and measuring its residual at others.

The terms are affine in the coefficients z, so the equations are ``F(t, A z + b) = 0``. A residual
r that is left at a check point is turned into an error of the unknowns by the size of the
operator on that cell: a term of order q answers a change e over a width h with ``e / h**q``.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # its submodules load when first used
from numpy.polynomial import legendre

from chebfrac._cells.arrays import EPS, Floats, Mask, Points
from chebfrac._cells.points import distance
from chebfrac._discrete.newton import Iterate, Step, newton
from chebfrac.equations._problem import Pointwise, Problem

# Points keep this share of a cell away from its edges, where the forcing may jump or be infinite.
_MARGIN = 2.0**-20
_ROUNDING = 16 * EPS  # of a term, for the sum of the sizes of its parts
_JITTERS = 4  # one sample of the forcing's rounding may be this far below the largest
_TINY = float(np.finfo(float).tiny)
_NUDGE = 1e-8  # a second difference of this relative step is rounding on a smooth function
_MOST_NOISE = 1e-5  # of the terms; more is a jump, which in a tiny cell shows at every point
_UNREMARKABLE = 1e-12  # of the terms: a residual that a fitted forcing can leave anywhere
_STANDS_OUT = 1e3  # times the residuals at the check points, which are near its peaks
_FAST = 1e-3  # while Newton's steps shrink by this factor, the Jacobian is kept
_RESOLVED = 1e-4  # a residual below this share of the terms is that of a converging series
_WIGGLES = 8.0  # half-waves in a cell that such a residual has at least
_FINEST = 400  # a series of the degrees used here has detail down to 1/400 of its cell


@cache
def radau(count: int) -> Floats:
    """Radau's points on (0, 1), the last at the right end. They damp stiff components."""
    return _shares(legendre.legroots([0] * (count - 1) + [-1, 1]))


@cache
def gauss(count: int) -> Floats:
    """Gauss's points on (0, 1), which favour neither direction."""
    return _shares(legendre.leggauss(count)[0])


@cache
def lobatto(count: int) -> Floats:
    """Lobatto's points on (0, 1) without the first, which the cell before has as its last."""
    return _shares(np.append(legendre.legroots(legendre.legder([0] * count + [1])), 1))


def _shares(nodes: Floats) -> Floats:
    return np.minimum((1 + nodes) / 2, 1 - _MARGIN)


def check_points(shares: Floats) -> Floats:
    """Points between the `shares`, and outside them up to the edges, where residuals peak."""
    middles = (shares[1:] + shares[:-1]) / 2
    checks = [_MARGIN, shares[0] / 8, *middles[[0, len(middles) // 3, 2 * len(middles) // 3, -1]]]
    if shares[-1] < 1 - _MARGIN:
        checks += [1 - (1 - shares[-1]) / 8, 1 - _MARGIN]
    return np.array(checks)


class Defect(NamedTuple):
    """For each check point, the error that its residual implies, for the unknowns' sizes."""

    error: Floats
    rounding: Floats  # the part of it that rounding can explain
    noise: float  # the largest error that was put down to cancellation in the equation itself

    @property
    def excess(self) -> Floats:
        """What rounding cannot explain."""
        return np.maximum(self.error - self.rounding, 0)


@dataclass
class Collocation:
    """The equations at `points`, of which the first `solved` are imposed and the rest checked.

    The coefficients are an array of unknowns by columns.
    """

    problem: Problem
    points: Points
    solved: int
    widths: Floats  # of the cells, which have equally many check points
    matrices: Floats  # terms by points by columns
    offsets: Floats  # terms by points
    least_sizes: Floats  # errors are judged against these, or the unknowns if they are larger
    horizon: float  # how far on an error in a derivative makes itself felt
    imposed: Mask | None = None  # which equations count at which solved points; by default all
    constraints: tuple[Floats, Floats] | None = None  # linear equations: matrix and right side

    _function: Pointwise = field(init=False)
    _partials: Floats = field(init=False)
    _factors: tuple[Floats, Floats, Floats] = field(init=False)  # LU, pivots and row weights
    _trial: tuple[Floats, Floats, float] | None = None  # point, its correction, and contraction
    undefined_at: float | None = None  # where F was last found to be NaN or infinite

    def __post_init__(self) -> None:
        self._function = self.problem.pointwise(self.points)
        self._count = len(self.least_sizes)
        self._sizes = self.least_sizes
        self._checks_per_cell = (len(self.points) - self.solved) // len(self.widths)

    def solve(self, start: Floats, steps: int, halvings: int) -> Iterate:
        """Newton's method from `start`. Its merit is the length of the next step (Deuflhard)."""
        self._trial = None
        point, settled = newton(start, self._step, steps=steps, halvings=halvings)
        return Iterate(point, settled and bool(np.isfinite(point).all()))

    def is_linear(self, first: Floats, second: Floats) -> bool:
        """Whether two unrelated sets of coefficients give the same partials."""
        one, other = (
            self._function.linearised(self._values(z), self._sizes)[1] for z in (first, second)
        )
        return bool(np.array_equal(one, other))

    def defect(self, z: Floats) -> Defect:
        """The check of coefficients that `solve` has found."""
        values, checks = self._values(z), slice(self.solved, None)
        residual = self._function(values)
        self._note_undefined(residual)
        jitter = np.abs(self._function.jittered(values) - residual)[:, checks]
        # The rounding at the solved points shows at all check points of their cell.
        jitter = jitter.reshape(len(jitter), len(self.widths), -1).max(axis=2)
        jitter = jitter.repeat(self._checks_per_cell, axis=1)
        terms, left_over = self._size_of_terms(z, checks), np.abs(residual[:, checks])

        gain = self._gain(left_over / (terms + left_over + _TINY))
        noise = np.zeros_like(terms)
        if len(self.widths) == 1 and np.max((left_over - _ROUNDING * terms) * gain) > 8 * _ROUNDING:
            bends = self._noise(values, residual)
            noise = np.where(bends < _MOST_NOISE * terms, bends, 0)
        error = left_over * gain
        rounding = (_ROUNDING * terms + _JITTERS * (jitter + noise)) * gain
        error[np.isnan(error)] = np.inf
        rounding = np.minimum(np.where(np.isfinite(rounding), rounding, 0), error)
        worst, points = (error - rounding).argmax(axis=0), np.arange(error.shape[1])
        from_noise = float(np.fmin(_JITTERS * noise * gain, rounding).max())
        return Defect(error[worst, points], rounding[worst, points], from_noise)

    def _noise(self, values: Floats, residual: Floats) -> Floats:
        """For each equation its own rounding, as in ``1 - exp(y)``, from second differences."""
        above, below = (self._function(values * (1 + step)) for step in (_NUDGE, -_NUDGE))
        bends = np.nan_to_num(np.abs(above + below - 2 * residual), posinf=0)
        upper_quartile = 3 * bends.shape[1] // 4  # a single large one is a jump or a kink
        return np.sort(bends, axis=1)[:, upper_quartile, None]

    def outlier(self, z: Floats, cell: int, solved: slice) -> float | None:
        """A t in a cell at which the residual is far above those of the check points, if any.

        It marks a brief event that depends on the solution, which no search beforehand can see.
        The terms are interpolated from the cell's `solved` points, to the check points too, so
        that the error of doing so shows in both.
        """
        first = self.solved + cell * self._checks_per_cell
        checks = slice(first, first + self._checks_per_cell)
        own = np.append(self.points[checks], self.points[solved])
        start, stop = self.problem.witnesses.searchsorted([own.real.min(), own.real.max()])
        t, count = self.problem.witnesses[start:stop], len(own) - self._checks_per_cell
        if len(t) < count / 2:
            return None
        x = 2 * distance(np.append(own, t), own.min()) / self.widths[cell] - 1
        at_checks, at_solved, at_t = np.split(
            legendre.legvander(x, count - 1), [self._checks_per_cell, len(own)]
        )
        values = self._values(z)
        series = np.linalg.solve(at_solved, values[:, solved].T)
        values[:, checks] = (at_checks @ series).T
        usual = np.abs(self._function(values))[:, checks] + _TINY
        usual = (usual + _UNREMARKABLE * self._size_of_terms(z, checks)).max(axis=1)
        residual = self.problem.pointwise(t)((at_t @ series).T)
        ratios = np.nan_to_num(np.abs(residual) / usual[:, None]).max(axis=0)
        return float(t[ratios.argmax()]) if ratios.max() > _STANDS_OUT else None

    def _size_of_terms(self, z: Floats, points: slice) -> Floats:
        """Equations by points: the sum of the absolute values of all that makes up a residual."""
        parts, sizes = np.abs(self.offsets[:, points]), np.abs(z)
        for k, owner in enumerate(self.problem.owners):  # one by one, as they may be large
            parts[k] += np.abs(self.matrices[k, points]) @ sizes[owner]
        return np.asarray((np.abs(self._partials[:, :, points]) * parts).sum(axis=1))

    def _is_rounding(self, z: Floats, residual: Floats) -> bool:
        """Whether no other coefficients could be told to solve the equations better."""
        solved = slice(self.solved)
        excess = np.abs(residual[:, solved]) - _ROUNDING * self._size_of_terms(z, solved)
        if self.constraints is not None:
            matrix, right = self.constraints
            slack = _ROUNDING * (np.abs(matrix) @ np.abs(z.ravel()))
            if not (np.abs(matrix @ z.ravel() - right) <= slack).all():
                return False
        return bool((self._rows(excess) <= 0).all())

    def _gain(self, share: Floats) -> Floats:
        """The error from a unit of residual, where the residual is a `share` of the terms."""
        t, widths = self.points[self.solved :].real, self.widths.repeat(self._checks_per_cell)
        orders = np.empty((len(self.problem.terms), len(t)))
        for row, term in zip(orders, self.problem.terms, strict=True):
            row[:] = term.order_at(self.problem.direction * t)
        # A small residual is the last term of a series, whose wiggles a derivative magnifies.
        wiggly, plain = self._stiffness(widths / _WIGGLES, orders), self._stiffness(widths, orders)
        stiffness = np.where(share < _RESOLVED, np.maximum(wiggly, plain), plain)
        # Above order 1, the mean of a residual bends the solution for ever after. That mean is
        # about the residual's square, as for any Gauss rule.
        highest = np.where(self._partials[:, :, self.solved :] != 0, orders, 1).max(axis=1)
        lasting = share * (self.horizon / widths) ** (np.maximum(highest, 1) - 1)
        return np.asarray(np.maximum(lasting, 1) / stiffness)

    def _note_undefined(self, residual: Floats) -> None:
        finite = np.isfinite(residual).all(axis=0)
        self.undefined_at = None if finite.all() else self.points[finite.argmin()].real

    def _values(self, z: Floats) -> Floats:
        return _times(self.matrices, z[self.problem.owners]) + self.offsets

    def _stiffness(self, widths: Floats, orders: Floats) -> Floats:
        """Equations by check points: the residual from a relative change of 1 over `widths`."""
        # An integral hides fine detail best, and the past cannot answer a residual at all.
        responses = np.where(orders < 0, widths / _FINEST, widths) ** -orders
        responses *= (self._sizes[self.problem.owners] * self.problem.undelayed)[:, None]
        stiffness = (np.abs(self._partials[:, :, self.solved :]) * responses).sum(axis=1)
        return np.asarray(stiffness + _TINY)

    def _step(self, z: Floats) -> Step | None:
        if self._trial is not None and self._trial[0] is z and self._trial[2] < _FAST:
            change = self._trial[1]
        else:
            values = self._values(z)
            self._sizes = np.maximum(self.least_sizes, np.abs(values[: self._count]).max(axis=1))
            residual, partials = self._function.linearised(values, self._sizes)
            self._partials = np.where(np.isfinite(partials), partials, 0)
            self._note_undefined(residual[:, : self.solved])
            if self.undefined_at is not None:
                return None
            self._factorise(z)
            change = self._correction(z, residual)
        length = self._length(change)
        if not np.isfinite(length):
            return None

        def merit(trial: Floats) -> float:
            residual = self._function(self._values(trial))
            correction = self._correction(trial, residual)
            following = self._length(correction)
            if following > _FAST * length and self._is_rounding(trial, residual):
                correction, following = np.zeros_like(correction), 0.0
            self._trial = trial, correction, following / length
            return following * following

        return Step(change, length, merit, length * length, -2 * length * length)

    def _length(self, change: Floats) -> float:
        moved = _times(self.matrices[: self._count], change)
        return float(np.abs(moved / self._sizes[:, None]).max())

    def _factorise(self, z: Floats) -> None:
        count, rows = self._count, slice(self.solved)
        blocks = np.zeros((count, self.solved, count, self.matrices.shape[-1]))
        for k, owner in enumerate(self.problem.owners):
            blocks[:, :, owner] += self._partials[:, k, rows, None] * self.matrices[k, rows]
        jacobian = self._rows(blocks.reshape(count, self.solved, -1))
        if self.constraints is not None:
            jacobian = np.vstack([jacobian, self.constraints[0]])
        # Skeel's scaling, by the sizes that meet in a row: they span many decades on a graded mesh.
        typical = self._sizes / np.abs(self.matrices[:count]).max(axis=(1, 2))
        weights = 1 / (np.abs(jacobian) @ (np.abs(z) + typical[:, None]).ravel())
        jacobian *= weights[:, None]
        self._factors = *scipy.linalg.lapack.dgetrf(jacobian)[:2], weights

    def _rows(self, array: Floats) -> Floats:
        """An array of equations by solved points, as one row for each equation imposed."""
        if self.imposed is None:
            return array.reshape(-1, *array.shape[2:])
        return array[self.imposed]

    def _correction(self, z: Floats, residual: Floats) -> Floats:
        rows = self._rows(residual[:, : self.solved])
        if self.constraints is not None:
            rows = np.append(rows, self.constraints[0] @ z.ravel() - self.constraints[1])
        factors, pivots, weights = self._factors
        change: Floats = scipy.linalg.lapack.dgetrs(factors, pivots, -rows * weights)[0]
        return change.reshape(z.shape)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its own vector."""
    return (matrices @ vectors[:, :, None])[:, :, 0]
