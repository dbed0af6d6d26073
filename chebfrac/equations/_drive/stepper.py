"""One step of a march: the cells solved so far, and the equations of the next one.

On a cell of width h, an unknown with m derivatives is its Taylor polynomial of degree m - 1, which
the cell before hands on, plus the m-fold integral of a Legendre series, which is solved for.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import EPS, Floats, Indices, Mask
from chebfrac._cells.points import distance, normalised
from chebfrac._discrete.integrals import integration
from chebfrac._discrete.mesh import Mesh, gauss_transform, legendre_table
from chebfrac._discrete.operators import Operator
from chebfrac._discrete.power_memory import PowerMemory
from chebfrac._discrete.verdict import Verdict
from chebfrac.equations._drive.collocation import Collocation
from chebfrac.equations._drive.defect import Residuals
from chebfrac.equations._drive.kinks import APART, in_cell
from chebfrac.equations._drive.large_cell import LargeCell
from chebfrac.equations._drive.linear_systems import Decoupling
from chebfrac.equations._drive.nodes import check_points, radau
from chebfrac.equations._model import Approximation, Model, sizes_of_halves

# Where Newton's method needs more than this, a shorter cell is cheaper.
_CELL_STEPS, _CELL_DAMPINGS = 12, 4
_SAME_BRANCH = 1e-4  # a cell with a larger error may be on another branch of the solution
_CELLS_PER_COST, _UNKNOWNS_PER_COST = 20, 4  # either of these takes as long as the rest of a step
# Relative to an unknown: the change across a cell below which it is at rest, and the error that
# `nudge` adds to it.
_AT_REST, _ADDED_ROUNDING = 16 * EPS, 4 * EPS
_LARGE_PER_COST = 100  # so many unknowns of a `LargeCell` take as long as the rest of a step
# To save time, the rounding of the forcing is not measured in a cell that passes clearly. Every
# fourth cell measures it anyway, or it would be taken for truncation and no cell would ever widen.
_FULL_CHECK_EVERY = 4
SLIVER = 1e-8  # of the domain: no smooth start needs a first cell this narrow
_PURE_POWER = 1e-9  # values that fit a power this closely differ from it only by rounding
_DEEPEST_DECAY, _UNDERFLOW = 1e-100, 1e-280  # how far a decay is followed: as a share, and at all

Places = tuple[Indices, ...]  # the unknown and the derivative of some terms


class SolvedCell(NamedTuple):
    """A cell that has been solved, or tried in vain, in which case its error is infinite."""

    stop: complex
    series: Floats  # unknowns by derivatives by degrees
    error: float  # relative, from the residual at the check points
    rounding: float  # the part of `error` that rounding can explain
    undefined: bool  # whether the equation gave NaN or infinity
    swing: float = 1.0  # by what factor an unknown changes in size from one half to the other
    missed: float | None = None  # a t between the points at which the equation is far from met
    noise: float = 0.0  # the part of `rounding` that comes from cancellation in the equation
    equations: Collocation | None = None


class Stepper:
    """A march with `count` points a cell.

    Errors are relative to `sizes`, which grow with the unknowns, and fall with those `followed`.
    """

    def __init__(
        self, model: Model, count: int, sizes: Floats, followed: Mask | bool = False
    ) -> None:
        self.model, self.count, self.sizes = model, count, sizes
        self._followed, self.least_sizes = followed, np.maximum(_DEEPEST_DECAY * sizes, _UNDERFLOW)
        self.edges: list[complex] = [complex(model.domain[0])]
        self.cells: list[Floats] = []
        self.kinks: list[float] = []
        self.defect = self.rounding = self._noise = 0.0
        self.has_moved = np.zeros(len(sizes), bool)
        self._highest = np.array(model.highest)
        self._size = count + max(model.highest)
        self.shares = np.append(radau(count), check_points(radau(count)))
        self.basis = _basis(count, self._size)
        self._cell = partial(LargeCell, decoupling=Decoupling()) if model.is_large else Collocation
        # Unknowns of one kind share their matrices. With a crossing, each may need its own.
        kinds = np.arange(len(sizes)) if model.crossings else self._highest
        self._kinds = np.unique(kinds, return_inverse=True)[1]
        self._of_kind = [np.flatnonzero(self._kinds == k) for k in range(self._kinds.max() + 1)]

        self._starts = np.zeros((len(sizes), max(model.highest) + 1))
        for condition in model.conditions:
            self._starts[condition.unknown, condition.derivative] = condition.value
        groups: dict[Operator, list[int]] = {}
        for k, term in enumerate(model.terms):
            groups.setdefault(term.operator, []).append(k)
        self._memories = []  # each with its terms, and with the unknown and derivative of those
        for operator, members in groups.items():
            places = tuple(np.array([model.terms[k][:2] for k in members]).T)
            self._memories.append(
                (operator.memory(self.shares, self._size), np.array(members), places)
            )
        self._delayed = [
            (k, term) for k, term in enumerate(model.terms) if term.operator.history_length
        ]

    @property
    def cost(self) -> float:
        """About how many times longer than the simplest the next attempt takes."""
        near = sum(group[0].cost for group in self._memories)
        unknowns = len(self.sizes) / (
            _LARGE_PER_COST if self.model.is_large else _UNKNOWNS_PER_COST
        )
        return max(1, near / _CELLS_PER_COST, unknowns)

    def attempt(
        self, stop: complex, guess: Floats, target: float = -1.0, push: Floats | None = None
    ) -> SolvedCell:
        """Solve up to `stop`, from a `guess` of the highest derivatives' series.

        A cell whose error is below `target` is also searched for what its points have missed.
        With `push`, each unknown also drifts by that much across the cell, as if by rounding.
        """
        start, model = self.edges[-1], self.model
        width = distance(stop, start)
        points = normalised(start + 1j * width * self.shares)
        lifts, taylor = self._lifts(width)
        if push is not None:
            taylor[:, 0, :2] += push[:, None] / 2
        matrices = np.empty((len(model.terms), len(points), self.count))
        offsets = np.empty(matrices.shape[:2])
        for memory, members, places in self._memories:
            on_series, past = memory.on_cell(start, stop, points)
            matrices[members] = self._on_coefficients(on_series, lifts, places)
            offsets[members] = taylor[places] @ on_series.T + past.T
        for k, term in self._delayed:
            offsets[k] += model.from_history(term, points)

        def with_mu(k: int, mu: Floats) -> tuple[Floats, Floats]:
            memory, members, _ = next(group for group in self._memories if k in group[1])
            assert isinstance(memory, PowerMemory)
            own, earlier = memory.on_cell(start, stop, points, mu)
            column, (i, j, _) = min(members.searchsorted(k), earlier.shape[1] - 1), model.terms[k]
            return own @ lifts[self._kinds[i], j], earlier[:, column] + own @ taylor[i, j]

        equations = self._cell(
            model, points, self.count, np.array([width]), matrices, offsets, self.sizes,
            model.length, with_mu=with_mu,
        )  # fmt: skip
        z, settled = equations.solve(
            guess if self.cells else equations.with_hidden(guess), _CELL_STEPS, _CELL_DAMPINGS
        )
        if not settled:
            return SolvedCell(stop, taylor, np.inf, 0.0, equations.undefined_at is not None)
        doubt, before = 0.0, distance(start, self.edges[-2]) if self.cells else model.length
        check, series = Residuals(equations, z), taylor
        if width < EPS * before and (exact := self._means_of_powers(z, width)) is not None:
            (z, doubt), equations.horizon = exact, 0.0  # the error of the means no longer lasts
        for lift, alike in zip(lifts, self._of_kind, strict=True):
            series[alike] += (lift @ z[alike].T).transpose(2, 0, 1)
        defect = check.defect(target if len(self.cells) % _FULL_CHECK_EVERY else 0.0)
        error = float(defect.error.max()) + doubt
        rounding = float(defect.error.max() - defect.excess.max()) if error < np.inf else 0.0
        # As y decays, the rounding of 1 - exp(y) becomes a staircase, whose steps look like jumps.
        # An error no larger than the cancellation seen in earlier cells counts as rounding too.
        rounding = max(rounding, min(error, self._noise))
        undefined = equations.undefined_at is not None
        missed = check.outlier(0, slice(self.count)) if error - rounding <= target else None
        swing = self._swing(series)
        return SolvedCell(
            stop, series, error, rounding, undefined, swing, missed, defect.noise, equations
        )

    def _on_coefficients(self, on_series: Floats, lifts: Floats, places: Places) -> Floats:
        """An operator's matrix for each of its terms, from that on the series of a derivative."""
        kinds, derivatives = self._kinds[places[0]], places[1]
        if len(kinds) > lifts.shape[0] * lifts.shape[1]:  # many terms share each product
            return np.asarray((on_series @ lifts)[kinds, derivatives])
        return np.asarray(on_series @ lifts[kinds, derivatives])

    def _means_of_powers(self, z: Floats, width: float) -> tuple[Floats, float] | None:
        """The z with the true means of derivatives like ``d**p``, and the error that is left.

        With p near -1, as in ``y'' = t**-0.97``, even the narrowest first cell holds a good part of
        the integral, which its points miss. That would leave an error in y' for ever. In so narrow
        a cell the derivative is a pure power, though, so its mean follows from its values there.
        The result is None if no unknown with two derivatives or more has such a power.
        """
        chosen, shares = self._highest > 1, self.shares[: self.count]
        values = z[chosen] @ self.basis[: self.count, : self.count].T
        p = np.log(values[:, -1] / values[:, 0]) / np.log(shares[-1] / shares[0])
        at_stop = values / shares ** p[:, None]
        misfit = np.ptp(at_stop, axis=1) / np.abs(at_stop[:, 0])
        if not (pure := (p > -1) & (p < 0) & (misfit < _PURE_POWER)).any():
            return None
        z = z.copy()
        z[chosen, 0] = np.where(pure, at_stop[:, 0] / (p + 1), z[chosen, 0])
        doubts = np.where(pure, misfit / (p + 1), 1 / _PURE_POWER) * np.abs(z[chosen, 0])
        lasting = width * self.model.length ** (self._highest[chosen] - 1) / self.sizes[chosen]
        return z, float((doubts * lasting).max())

    def kink(self, attempt: SolvedCell, last_break: float) -> float | None:
        """The first kink in or just past a solved cell, unless it is the `last_break` itself."""
        if attempt.equations is None or not self.model.switches:
            return None
        start, width = self.edges[-1], attempt.equations.widths[0]
        if width < APART * self.model.length:  # as where the solution slides along a switch
            return None
        after = (APART * self.model.length - distance(start, last_break)) / width
        share = in_cell(attempt.equations, self._solved_for(attempt), self.shares, after)
        return None if share is None else float(normalised(start + 1j * share * width).real)

    def _solved_for(self, attempt: SolvedCell) -> Floats:
        return attempt.series[np.arange(len(self.sizes)), self._highest, : self.count]

    def _swing(self, series: Floats) -> float:
        first, last = sizes_of_halves(series[:, 0]) + EPS * self.sizes
        return float(np.where(self._followed & (first > last), first / last, last / first).max())

    def accept(self, attempt: SolvedCell) -> None:
        """Move on to the end of a solved cell."""
        start, stop, series = self.edges[-1], attempt.stop, attempt.series
        for memory, _, places in self._memories:
            memory.add(start, stop, series[places].T)
        self.edges.append(stop)
        self.cells.append(series)
        self._starts = series.sum(axis=-1)
        self.has_moved |= series[:, 0, 1:].any(axis=1)
        earlier_sizes = self.sizes
        kept = np.where(self._followed, self.least_sizes, self.sizes)
        self.sizes = np.maximum(kept, np.abs(series[:, 0] @ self.basis.T).max(axis=1))
        growth = max(float((self.sizes / earlier_sizes).max()), 1)
        self._noise = max(self._noise / growth, attempt.noise)
        self.defect = max(self.defect, attempt.error - attempt.rounding)
        self.rounding = max(self.rounding, attempt.rounding)

    def bounds(self, first: int) -> Floats:
        """About the least and the largest value of each unknown, from the cell `first` on."""
        series = np.reshape(self.cells[first:], (-1, *self._starts.shape, self._size))[:, :, 0]
        values = series @ self.basis.T
        return np.array([values.min((0, 2), initial=np.inf), values.max((0, 2), initial=-np.inf)])

    def nudge(self, at_kink: bool, way: int) -> None:
        """Add a rounding error on purpose, so that the second march shows what becomes of one.

        Two marches may round alike, and so agree although both are wrong. That matters where an
        unknown has come to rest, as the rest may be unstable; and at a kink, beyond which the
        equation may have an infinite slope. An unknown that has never moved is at rest exactly.
        `way`, 1 or -1, gives the error one sign or the other.
        """
        last, self._starts = self.cells[-1][:, 0], self.cells[-1].sum(axis=-1)
        sizes, moves = np.abs(last[:, 0]), np.abs(last[:, 1:]).sum(axis=1)
        if at_kink:
            self._starts[:, 0] += way * _ADDED_ROUNDING * (sizes + moves) * np.sign(last[:, 1])
        # In the first, tiny cells an unknown moves little only because they are short.
        starting = distance(self.edges[-1], self.edges[0]) < SLIVER * min(self.model.length, 1)
        stalled = self.has_moved & (moves <= _AT_REST * sizes) & (not starting)
        self._starts[stalled, 0] *= 1 + way * _ADDED_ROUNDING * (-1) ** len(self.cells)

    def continuation(self, stop: complex, latest: SolvedCell | None = None) -> Floats:
        """A guess for the next cell: the user's at first, and then constant highest derivatives.

        If the `latest` attempt was a near miss at this cell, the guess is a part of that.
        """
        guess, width = np.zeros((len(self.sizes), self.count)), distance(stop, self.edges[-1])
        if latest and self._is_near_miss(latest):
            shares, transform = gauss_transform(self.count)
            y = 2 * shares * width / distance(latest.stop, self.edges[-1]) - 1
            return self._solved_for(latest) @ legendre_table(y, self.count).T @ transform
        if self.cells:
            last = self.cells[-1][np.arange(len(guess)), self._highest]
            # Next to a singular point the cells grow as fast as the derivative falls.
            fall = min(1, distance(self.edges[-1], self.edges[-2]) / width)
            guess[:, 0] = np.where(self._highest > 0, last[:, 0] * fall, last.sum(axis=1))
        else:
            cell = Mesh.of([self.edges[0], stop], self.count - 1)
            for k, node in enumerate(self.model.guess):
                pieces = node.diff(self.model.highest[k]).pieces
                guess[k] = cell.project(lambda points, f=pieces: f(points)[0])[0]  # type: ignore[misc]
        return guess

    def _is_near_miss(self, attempt: SolvedCell) -> bool:
        """Whether a rejected attempt at the next cell is close to the solution in every unknown.

        Its error says nothing of one that starts far below its size, as in a chain that starts
        empty. Newton's method would leave noise in that one, which looks like a decay.
        """
        if attempt.error >= _SAME_BRANCH or attempt.stop == self.edges[-1]:
            return False
        return bool((np.abs(self._starts[:, 0]) > EPS * self.sizes).all())

    def curve(self, trouble: Verdict | None = None) -> Approximation | None:
        """The solution up to the last edge that is a float; None if that is the start."""
        count = max(k for k, edge in enumerate(self.edges) if not edge.imag)
        if not count:
            return None
        series = np.array(self.cells[:count]).transpose(1, 2, 0, 3)
        own = [series[k, : m + 1] for k, m in enumerate(self.model.highest)]
        mesh = Mesh.of(self.edges[: count + 1], self.count - 1)
        points = mesh.points(self.shares[: self.count])
        ends = points[0, :2], points[-1, :-3:-1]
        curve = Approximation(mesh, own, self.defect, self.rounding, trouble)
        return curve._replace(outermost=ends, kinks=self.kinks)

    def _lifts(self, width: float) -> tuple[Floats, Floats]:
        """The series of each derivative, in two parts.

        The first, for each kind of unknown, is the map from the coefficients. The second, for each
        unknown, is the Taylor polynomial.
        """
        powers = _integrations(self._size, self._starts.shape[1])
        powers = powers * width ** np.arange(len(powers))[:, None, None]
        lifts = np.zeros((len(self._of_kind), len(powers), self._size, self.count))
        taylor = np.zeros((*self._starts.shape, self._size))
        for lift, alike in zip(lifts, self._of_kind, strict=True):
            m = self.model.highest[alike[0]]
            lift[: m + 1] = powers[m::-1, :, : self.count]
            for k in range(m):
                taylor[alike, k] = self._starts[alike, k:m] @ powers[: m - k, :, 0]
        for unknown in self._of_lower_order():
            # A derivative that is continuous but not solved for amplifies its error from cell to
            # cell. So it may jump, as in Galerkin's discontinuous method: it loses its top term,
            # and keeps its values at Radau's points.
            m, top = self.model.highest[unknown], self.count
            lifts[unknown, m - 1, top - 1] += lifts[unknown, m - 1, top]
            lifts[unknown, m - 1, top] = 0
            lifts[unknown, : m - 1] = powers[m - 1 : 0 : -1] @ lifts[unknown, m - 1]
        return lifts, taylor

    def _of_lower_order(self) -> list[int]:
        """The unknowns whose highest derivative the equations do not use on the next cell."""
        model, t = self.model, self.edges[-1].real
        if not (self.cells and model.crossings):
            return []
        used = {term[:2] for term in model.terms if term.operator.counts_at(t)}
        return [k for k, m in enumerate(model.highest) if (k, m) not in used]


@cache
def _basis(count: int, size: int) -> Floats:
    shares = np.append(radau(count), check_points(radau(count)))
    return np.asarray(legendre.legvander(2 * shares - 1, size - 1))


@cache
def _integrations(size: int, count: int) -> Floats:
    """The first `count` powers of the matrix that integrates on a cell of width 1."""
    return np.array([np.linalg.matrix_power(integration(size), k) for k in range(count)])
