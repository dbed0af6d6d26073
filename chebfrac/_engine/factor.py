"""The user's kernel ``K(t, tau)``, which multiplies the power kernel, on one side of the diagonal.

It is never called on the diagonal, where it may jump or be 0/0. It takes floats, so ``t - tau`` has
a rounding error in it; that is measured, by moving both by a rounding, and counts as its noise.

Its breaks are sought along rays from the two sharp corners of the triangle ``tau < t``. Along a
ray ``1 + (t - tau)**p`` is singular only in the corner, and a break in t lies at the same t on all.
"""

from functools import partial
from math import nextafter
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from chebfrac._cells.arrays import EPS, Floats, Values, cached
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import merged
from chebfrac._engine.panels import NODES, SIZE
from chebfrac._errors import ChebfracError
from chebfrac._fitting.black_box import without_errors
from chebfrac._fitting.splitting import Split, outline
from chebfrac._inputs.callables import accepts, frozen
from chebfrac._inputs.numbers import as_number
from chebfrac._inputs.on_arrays import Vectorised

MAX_BREAKS = 200  # each is a singular point of the result
JUST_INSIDE = np.array([2.0**-50, 1 - 2.0**-50])  # of a panel: these stand for its ends
_RAY_SLOPES = (0.382, 0.854)  # of the rays, as shares of the diagonal's; special for no kernel
_SAME_BREAK = 1e-9  # of the domain
_GRADED = 2  # a cell within this many widths of a break has its width from that, and not a feature
_NARROWEST_PANEL = 2.0**-9  # of the domain; its nodes are as close as the rays' witnesses
_KERNEL_SHARES = (np.arange(16) + 1 / np.pi) / 16  # of the domain, for the kernel's size
# From each of these numbers of floats to the next, a power below -0.1 doubles, and a logarithm not.
_TOWARD_DIAGONAL, _FLOAT_LADDER = np.array([1e6, 1e3, 1]), 2
# A ray's series with more terms is a wave, and is cut into parts with these.
_WAVE_TERMS, _PART_TERMS = 40, 24
_TO_SERIES = np.linalg.inv(legendre.legvander(2 * NODES - 1, SIZE - 1)).T
_END_VALUES = _TO_SERIES @ legendre.legvander([-1, 1], SIZE - 1).T
# Times its last terms and its size: what extrapolation costs.
_TAILS, _END_ROUNDINGS = 100, 1e4 * EPS


class Shape(NamedTuple):
    """Where a kernel is not smooth; each array includes the two ends."""

    t_breaks: Floats
    tau_breaks: Floats
    features: Floats  # points that bracket what is narrow
    widest: float  # a wider panel could step over a pulse


def real_parts(kernel: Any, domain: tuple[float, float]) -> list[tuple[complex, Vectorised]]:
    """The kernel as a sum of multiples of real ones."""
    if (number := as_number(kernel)) is not None:
        kernel = lambda t, tau: number
    if not (callable(kernel) and accepts(kernel, 2)):
        raise TypeError(
            "kernel must be a function of two arguments, (t, tau); for a convolution, write "
            "lambda t, tau: k(t - tau)"
        )
    own, t = (
        Vectorised(frozen(kernel, entries=True), "kernel"),
        domain[0] + np.ptp(domain) * _KERNEL_SHARES,
    )
    if own(t[1:4], t[:3]).dtype.kind != "c":
        return [(1, own)]
    parts = [Vectorised(partial(_part, own, part), "kernel") for part in (np.real, np.imag)]
    return [(1, parts[0]), (1j, parts[1])]


def _part(kernel: Vectorised, part: Any, t: Floats, tau: Floats) -> Any:
    return part(kernel(np.asarray(t), np.asarray(tau)))


class Factor:
    """A real kernel for ``start <= tau < t <= stop``, in the engine's coordinates."""

    def __init__(self, kernel: Vectorised, side: int, start: float, stop: float) -> None:
        self.kernel, self.side, self.start, self.stop = kernel, side, start, stop

    def raw(self, t: Floats, tau: Floats) -> Values:
        """The values, unchecked; a tau that is not before t is taken just before it."""
        t = np.maximum(t, nextafter(self.start, np.inf))
        t, tau = np.broadcast_arrays(t, np.clip(tau, self.start, np.nextafter(t, -np.inf)))
        return self.kernel(self.side * t + 0.0, self.side * tau + 0.0)

    def __call__(self, t: Floats, tau: Floats) -> Floats:
        """The values, which must be finite."""
        values = self.raw(t, tau)
        if values.dtype.kind == "c" or not np.isfinite(values).all():
            bad = ~np.isfinite(values) | (values.imag != 0)
            if bad.any():
                t, tau = (
                    self.side * a.flat[bad.argmax()] + 0.0 for a in np.broadcast_arrays(t, tau)
                )
                raise ChebfracError(
                    f"kernel = {values.flat[bad.argmax()]:g} at t = {t:.6g}, tau = {tau:.6g}; it "
                    "must be finite, and real or complex throughout. Put a singular power of "
                    "t - tau into the order, and one of tau into x"
                )
        return values.real

    def noise(self, t: Floats, tau: Floats, values: Floats) -> Floats:
        """How far the `values` move when t and tau move by their rounding."""
        step = EPS * np.maximum(np.abs(t), np.abs(tau))
        low = self.shape.tau_breaks[self.shape.tau_breaks[1:-1].searchsorted(tau)]
        high = self.shape.t_breaks[self.shape.t_breaks[1:-1].searchsorted(t) + 1]
        later = np.where(t + 2 * step < high, t + step, t)
        moved = self.raw(later, np.where(tau - 3 * step > low, tau - 2 * step, tau)).real
        return np.asarray(np.nan_to_num(np.abs(moved - values), posinf=0) + EPS * np.abs(values))

    def size(self, t: Floats) -> Floats:
        """About the mean of its absolute value up to each t."""
        tau = (
            t[:, None] - (t[:, None] - self.start) * _KERNEL_SHARES**4
        )  # denser where a memory is short
        return np.asarray(np.abs(self._finite(t[:, None], tau)) @ (_KERNEL_SHARES**3 / 4))

    @cached
    def scale(self) -> float:
        """The largest `size`."""
        return float(self.size(self.start + (self.stop - self.start) * _KERNEL_SHARES).max())

    def _finite(self, t: Floats, tau: Floats) -> Floats:
        values = self.raw(t, tau).real  # it is judged only where it is used
        return np.where(np.isfinite(values), values, 0.0)

    @cached
    def shape(self) -> Shape:
        """What the rays show."""
        self._require_bounded()
        start, stop = self.start, self.stop
        in_t = [self._outline(lambda t, k=k: (t, start + k * (t - start))) for k in _RAY_SLOPES]
        in_tau = [self._outline(lambda u, k=k: (stop - k * (stop - u), u)) for k in _RAY_SLOPES]
        (of_t, slant_t), (of_tau, slant_tau) = _narrow_cells(*in_t), _narrow_cells(*in_tau)
        waves = [
            np.linspace(cell.start.real, cell.stop.real, len(cell.coeffs) // _PART_TERMS + 2)
            for cell in in_t[0].parts
            if isinstance(cell, Cell) and len(cell.coeffs) > _WAVE_TERMS
        ]
        found = (of_t.ravel(), of_tau.ravel(), np.concatenate([(), *waves]))
        features = merged(start, stop, *(points[: 2 * MAX_BREAKS] for points in found))
        # A pulse in t alone moves on the rays in tau, but only one at a slant moves on both kinds.
        width = max(np.diff(cells).min(initial=np.inf) for cells in (slant_t, slant_tau))
        widest = max(width, _NARROWEST_PANEL * (stop - start))
        return Shape(self._shared(*in_t), self._shared(*in_tau), features, float(widest))

    def _require_bounded(self) -> None:
        length = self.stop - self.start
        t = np.full(3, self.start + length * _RAY_SLOPES[0])
        sizes = np.abs(self._finite(t, t - EPS * max(length, abs(t[0])) * _TOWARD_DIAGONAL))
        if (sizes[1:] > _FLOAT_LADDER * np.maximum(sizes[:-1], self.scale)).all():
            raise ChebfracError(
                "kernel is not finite as tau tends to t; pass a bounded one, and put a power "
                "(t - tau)**(p - 1) into volterra's order=p, or write it with left_fi and right_fi"
            )

    def _outline(self, ray: Any) -> Split:
        along = without_errors(lambda u: self._finite(*ray(u)))
        found = outline(along, np.array([self.start, self.stop]), 3 * MAX_BREAKS)
        if len(found.breaks) > MAX_BREAKS:
            raise ChebfracError(
                f"kernel has over {MAX_BREAKS} jumps or kinks; if it is noisy, smooth it first"
            )
        return found

    def _shared(self, first: Split, second: Split) -> Floats:
        """The breaks of both rays; any other runs at a slant, and is left to bisection."""
        gaps = np.abs(first.breaks[:, None] - second.breaks).min(axis=1)
        return np.asarray(first.breaks[gaps <= _SAME_BREAK * (self.stop - self.start)])


def _narrow_cells(ray: Split, other: Split) -> tuple[Floats, Floats]:
    """The ends of the cells that a pulse has made narrow: on both rays, and on the first alone."""
    own, others = (
        np.array([(p.start.real, p.stop.real) for p in r.parts if isinstance(p, Cell)])
        for r in (ray, other)
    )
    widths = np.diff(own)[:, 0]
    narrow = np.abs(own[..., None] - ray.breaks).min(axis=(1, 2)) > _GRADED * widths
    beside = np.diff(others)[others[1:, 0].searchsorted(own.mean(axis=1)), 0]
    shared = beside <= _GRADED * widths
    return own[narrow & shared], own[narrow & ~shared]


def last_terms(values: Floats) -> Floats:
    """For rows of values at a panel's nodes, the size of the last terms of their series."""
    return np.asarray(np.abs(values @ _TO_SERIES[:, -3:]).max(axis=-1))


def unseen(values: Floats, at_ends: Floats) -> Floats:
    """By how much the values at a panel's two ends differ from what those at its nodes promise."""
    allowed = _TAILS * last_terms(values) + _END_ROUNDINGS * np.abs(values).max(axis=-1)
    return np.asarray(np.maximum(np.abs(values @ _END_VALUES - at_ends) - allowed[..., None], 0))
