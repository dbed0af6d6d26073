"""From the residual between the collocation points to an error of the unknowns.

Linearise an equation: a change e of the unknowns changes the residual by ``sum(F_k * L_k e)``,
where ``L_k`` is the operator of term k. If e has the width w, a term of order q answers with about
``e / w**q``. So a residual r that is left on a cell implies the relative error ``r / stiffness``,

    stiffness = sum(|F_k| * size_k / w**q_k).

A stiff term, with a large ``F_k``, makes that small, which is why stiff problems get wide cells.
This is a local estimate; how errors grow is left to the second solution of `_solution`.

Part of any residual is rounding, which no shorter cell removes. It has three sources:

- the sum that makes up each term, bounded by the sizes of its parts, and the noise of a kernel;
- the forcing, measured by evaluating it again with t and its values moved by their rounding;
- cancellation inside F, as in ``1 - exp(y)``, measured by a second difference in the terms.
"""

from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, batches
from chebfrac._cells.points import distance
from chebfrac._discrete.mesh import legendre_table
from chebfrac._discrete.newton import ROUNDING
from chebfrac.equations._drive.collocation import Collocation
from chebfrac.equations._drive.large_cell import LargeCell
from chebfrac.equations._read.right_side import RightSideAt

_SAMPLE_MARGIN = 4  # one sample of a rounding error may be this far below the largest
_TINY = float(np.finfo(float).tiny)
_BEND_STEP = 1e-8  # a second difference of this relative step is rounding on a smooth function
_WORTH_MEASURING = 8 * ROUNDING  # a smaller error passes anyway, so its cause does not matter
_JUMP_OR_NOISE = 1e-5  # of the terms: a larger second difference is a jump, and no rounding
_CLEAR_PASS = 4  # an error this many times below the target passes, whatever its cause
_UNREMARKABLE = 1e-12  # of the terms: a residual that a fitted forcing can leave anywhere
_OUTLIER = 1e3  # times the residuals at the check points, which are near its peaks
_RESOLVED = 1e-4  # a residual below this share of the terms is that of a converging series
_HALF_WAVES = 8.0  # half-waves in a cell that such a residual has at least
_FINEST_DETAIL = 400  # a series of the degrees used here has detail down to 1/400 of its cell


class Defect(NamedTuple):
    """For each check point, the error that its residual implies, for the unknowns' sizes."""

    error: Floats
    rounding: Floats  # the part of it that rounding can explain
    noise: float  # the largest error that was put down to cancellation in the equation itself

    @property
    def excess(self) -> Floats:
        """What rounding cannot explain."""
        return np.maximum(self.error - self.rounding, 0)


class Residuals:
    """Coefficients `z` that solve some `equations`, at the check points of those."""

    def __init__(self, equations: Collocation, z: Floats) -> None:
        self._equations, self._model = equations, equations.model
        self._checks = slice(equations.solved, None)
        self._per_cell = (len(equations.points) - equations.solved) // len(equations.widths)
        self._values = equations.values(z)
        self._terms = equations.size_of_terms(z, self._checks)  # equations by check points

    def defect(self, passes: float = 0.0) -> Defect:
        """At each check point, the error of the equation that is furthest from being met.

        If that is far below an error that `passes`, the rounding of the forcing is not measured.
        """
        function = self._equations.function
        residual = (function.confirmed if isinstance(function, RightSideAt) else function)(
            self._values
        )
        self._equations.note_undefined(residual)
        left_over = np.abs(residual[:, self._checks])
        gain = self._gain(left_over / (self._terms + left_over + _TINY))
        error = left_over * gain

        of_sums = ROUNDING * self._terms + self._noise_of_kernels()
        beyond_sums = float(((left_over - of_sums) * gain).max())
        of_forcing, of_cancellation = np.zeros((2, *error.shape))
        if not beyond_sums <= max(passes / _CLEAR_PASS, 0):
            of_forcing = self._rounding_of_forcing(residual)
        # Only a march, with its one cell, would be brought to a crawl by it.
        if len(self._equations.widths) == 1 and beyond_sums > _WORTH_MEASURING:
            of_cancellation = self._cancellation(residual)
        rounding = (of_sums + of_forcing + of_cancellation) * gain

        if isinstance(self._equations, LargeCell):
            noise = of_sums / _SAMPLE_MARGIN + of_forcing + of_cancellation
            smooth = self._equations.smooth_error(residual[:, self._checks], noise, _HALF_WAVES)
            error, rounding = np.vstack([error, smooth[0]]), np.vstack([rounding, smooth[1]])
        error[np.isnan(error)] = np.inf
        rounding = np.minimum(np.where(np.isfinite(rounding), rounding, 0), error)
        worst, points = (error - rounding).argmax(axis=0), np.arange(error.shape[1])
        cancelled = float(np.fmin(of_cancellation * gain, rounding[: len(gain)]).max())
        return Defect(error[worst, points], rounding[worst, points], cancelled)

    def _noise_of_kernels(self) -> Floats | float:
        model, equations = self._model, self._equations
        if not model.noise:
            return 0.0
        errors = [
            term.operator.noise.absolute / model.length**term.derivative for term in model.terms
        ]
        sizes = (errors * equations.sizes[model.owners])[:, None]
        return _SAMPLE_MARGIN * equations.weighed(sizes, self._checks)

    def _rounding_of_forcing(self, residual: Floats) -> Floats:
        """The largest sample in each cell, as rounding at its solved points shows all over it."""
        samples = np.abs(self._equations.function.jittered(self._values) - residual)[
            :, self._checks
        ]
        largest = samples.reshape(len(samples), -1, self._per_cell).max(axis=2)
        return np.asarray(_SAMPLE_MARGIN * largest.repeat(self._per_cell, axis=1))

    def _cancellation(self, residual: Floats) -> Floats:
        """A second difference of F, which over so short a step holds only its rounding."""
        above, below = (
            self._equations.function(self._values * (1 + h)) for h in (_BEND_STEP, -_BEND_STEP)
        )
        bends = np.nan_to_num(np.abs(above + below - 2 * residual), posinf=0)
        upper_quartile = 3 * bends.shape[1] // 4  # a single large one is a jump or a kink
        typical = np.sort(bends, axis=1)[:, upper_quartile, None]
        return _SAMPLE_MARGIN * np.where(typical < _JUMP_OR_NOISE * self._terms, typical, 0)

    def _gain(self, share: Floats) -> Floats:
        """The error from a unit of residual, where the residual is a `share` of the terms.

        A small residual is the last term of a converging series. It wiggles, so its width w is a
        fraction of the cell's, h. A large one may have any shape, and gets ``w = h``.

        Above order 1 there is a second error. The mean of the residual changes a derivative of the
        unknown, and that change is integrated up to the horizon H, which multiplies it by
        ``(H / h)**(q - 1)``. As for any Gauss rule, the mean is about `share` times the residual.
        """
        equations = self._equations
        t, widths = equations.points[self._checks].real, equations.widths.repeat(self._per_cell)
        orders = self._model.orders_at(t, self._values[:, self._checks])
        excess = max(float(orders.max()) - 1, 0)
        unit = widths**excess  # of the stiffness, which in a very narrow cell would overflow
        # A delayed value, or one at a fixed point, does not answer a change at t.
        sizes = (equations.sizes[self._model.owners] * self._model.reaching_t)[:, None]
        responses = sizes * widths ** (excess - orders)
        if orders.min() < 0:  # an integral answers the finest detail least, and so may hide that
            responses *= _FINEST_DETAIL ** np.minimum(orders, 0)
        plain = equations.weighed(responses, self._checks) + _TINY
        wiggly = equations.weighed(responses * _HALF_WAVES**orders, self._checks)
        stiffness = np.where(share < _RESOLVED, np.maximum(wiggly, plain), plain)
        if excess:
            highest = equations.highest_orders(orders, self._checks)
            unit = unit * np.maximum(share * (equations.horizon / widths) ** (highest - 1), 1)
        return np.asarray(unit / stiffness)

    def outlier(self, cell: int, solved: slice) -> float | None:
        """A t in a cell at which the residual is far above those of the check points, if any.

        It marks a brief event that depends on the solution, which no search beforehand can see.
        The terms are interpolated from the cell's `solved` points, to the check points too, so
        that the error of doing so shows in both.
        """
        equations, witnesses = self._equations, self._model.witnesses
        among_checks = slice(cell * self._per_cell, (cell + 1) * self._per_cell)
        checks = slice(equations.solved + among_checks.start, equations.solved + among_checks.stop)
        own = np.append(equations.points[checks], equations.points[solved])
        start, stop = witnesses.searchsorted([own.real.min(), own.real.max()])
        t, count = witnesses[start:stop], len(own) - self._per_cell
        if len(t) < count / 2:
            return None
        x = 2 * distance(np.append(own, t), own.min()) / equations.widths[cell] - 1
        table, values = legendre_table(x, count), self._values.copy()
        series = np.linalg.solve(table[self._per_cell : len(own)], values[:, solved].T)
        values[:, checks] = (table[: self._per_cell] @ series).T
        usual = np.abs(equations.function(values))[:, checks] + _TINY
        usual = (usual + _UNREMARKABLE * self._terms[:, among_checks]).max(axis=1)
        ratios, table = np.empty(len(t)), table[len(own) :]
        for part in batches(len(t), len(values)):
            residual = self._model.pointwise(t[part])(series.T @ table[part].T)
            ratios[part] = np.fmax(np.abs(residual) / usual[:, None], 0).max(axis=0)
        return float(t[ratios.argmax()]) if ratios.max() > _OUTLIER else None
