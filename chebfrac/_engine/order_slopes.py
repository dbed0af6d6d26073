"""Derivatives of an order, which a Riemann-Liouville derivative needs.

They are Taylor coefficients of ``h -> order(t + h, tau + velocity * h)``. An order of one argument
is fitted like any function. One of two is fitted by a Chebyshev series in both between its breaks;
where that does not converge, as for ``sqrt(tau)`` or on a long domain, by one along each ray.
"""

from collections.abc import Callable
from math import factorial

import numpy as np
from numpy.polynomial import chebyshev as cheb

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Floats, Points, cached
from chebfrac._cells.pieces import WIDE
from chebfrac._cells.points import distance, normalised
from chebfrac._engine.orders import Order
from chebfrac._expressions.node import Node
from chebfrac._inputs.black_boxes import from_callable

_PATCH_SIZES = (32, 64, 128)  # a larger patch would lose more digits than rays do
_KEPT_ABOVE = 1e-10  # the terms of a patch that has not converged are kept down to here
_RAY_SIZE, _RAY_SHARE = 24, 1 / 2  # half way to a singular point, the series falls like 3.7^-k
_RAY_SHRINKS = 12  # by 4 each; after them, a ray is as short as is of any use


class OrderSlopes:
    """The slopes of an order between `breaks`, in the engine's coordinates."""

    def __init__(self, order: Order, breaks: Floats, coarseness: float, rough: bool) -> None:
        self.order, self.breaks, self.coarseness = order, breaks, coarseness
        self._rays_allowed = not rough  # a ray would step over a slanted jump without a word
        self._patches: dict[tuple[int, int], _Patch] = {}

    def along(
        self, t: Points, tau: Points, velocity: Floats, degree: int
    ) -> tuple[list[Floats], Floats]:
        """Taylor coefficients 1 to `degree` of mu, with a row for each piece of an integral.

        Also each row's relative error, beyond that of `error`.
        """
        order, degrees = self.order, range(1, degree + 1)
        jet: list[Floats]
        errors: Floats = np.zeros(len(t))
        if not (order.arguments and degree):
            return [np.zeros((1, 1)) for _ in degrees], errors
        if len(order.arguments) == 1:
            points, speed = (t, np.ones(1)) if order.uses_t else (tau, velocity)
            jet = [self._curve.diff(k).pieces(points)[0] * speed**k / factorial(k) for k in degrees]
        else:
            jet, errors = self._in_two_variables(t, tau, velocity, degree)
        return (jet if order.n is None else [-part for part in jet]), errors

    def error(self, degree: int) -> float:
        """The error of the fitted derivatives used so far, for an interval of length 1."""
        if len(self.order.arguments) == 1:
            slope, length = self._curve.diff(degree).pieces, self.breaks[-1] - self.breaks[0]
            widths = slope.far - slope.near
            return float(slope.bound[widths > WIDE * widths.max()].max() * length**degree)
        used = [p for p in list(self._patches.values()) if p.converged or not self._rays_allowed]
        return max((p.error * p.size ** (2 * degree) / factorial(degree) for p in used), default=0)

    @cached
    def _curve(self) -> Node:
        return from_callable(lambda t: self.order.defined(t, t), self.breaks, self.order.name)

    def _in_two_variables(
        self, t: Points, tau: Points, velocity: Floats, degree: int
    ) -> tuple[list[Floats], Floats]:
        inner = self.breaks[1:-1]
        row = inner.searchsorted(normalised(t[:, 0]))
        column = inner.searchsorted(normalised(tau[:, tau.shape[1] // 2]))
        jet, errors = np.zeros((degree, *tau.shape)), np.zeros(len(t))
        for key in set(zip(row.tolist(), column.tolist(), strict=True)):
            if key not in self._patches:
                t_ends, tau_ends = (self.breaks[k : k + 2] for k in key)
                self._patches[key] = _Patch(self.order.defined, t_ends, tau_ends, self.coarseness)
            chosen, patch = (row == key[0]) & (column == key[1]), self._patches[key]
            rows = (t[chosen], tau[chosen], velocity[chosen], degree)
            if patch.converged or not self._rays_allowed:
                jet[:, chosen] = patch.jet(*rows)
            else:
                jet[:, chosen], errors[chosen] = self._on_rays(patch.t_ends, *rows)
        return list(jet), errors

    def _on_rays(
        self, ends: Floats, t: Points, tau: Points, velocity: Floats, degree: int
    ) -> tuple[Floats, Floats]:
        """The jet from a short series in h, on a window that shrinks until it converges."""
        reach = distance(t, self.breaks[0])
        back, ahead = distance(t, ends[0]), distance(ends[1], t)
        radius = _RAY_SHARE * np.maximum(back, np.minimum(ahead, reach))
        # Nodes next to the anchor count for little, and may be too close to it for floats.
        weight = distance(tau, self.breaks[0]) / reach
        jet, errors = np.zeros((degree, *tau.shape)), np.full(len(t), np.inf)
        rows = np.arange(len(t))
        for _ in range(_RAY_SHRINKS):
            low = -np.minimum(radius, _RAY_SHARE * back)[rows]
            width = np.minimum(radius, ahead)[rows] - low
            h = (low + width * chebyshev.nodes(_RAY_SIZE))[:, None, :]
            moved_t, moved_tau = t[rows, :, None], tau[rows, :, None]
            values = self.order.defined(
                moved_t.real + (moved_t.imag + h),
                moved_tau.real + (moved_tau.imag + velocity[rows, :, None] * h),
            )
            series = np.moveaxis(chebyshev.coefficients(values), -1, 0)
            tail = (np.abs(series[-3:]).max(axis=0) * weight[rows]).max(axis=1)
            rounding = EPS * np.abs(series[0]).max(axis=1)
            stretch = 2 * reach[rows, 0] / width[:, 0] * _RAY_SIZE
            error = (tail + rounding) * stretch**degree / factorial(degree)
            better = error < errors[rows]
            errors[rows[better]] = error[better]
            y = np.broadcast_to(-2 * low / width - 1, series.shape[1:])
            for k in range(degree):
                series = chebyshev.derivative(series) * (2 / width / (k + 1))
                jet[k, rows[better]] = chebyshev.clenshaw(series, y)[better]
            rows, radius = rows[tail > 4 * rounding * self.coarseness], radius / 4
            if not rows.size:
                break
        return jet, errors


class _Patch:
    """A Chebyshev series in two variables for the order between breaks.

    On the diagonal the patch is a triangle, since an order need not exist for ``tau > t``. It is
    mapped onto the square by scaling ``tau - start`` with ``t - start``.
    """

    def __init__(
        self,
        order: Callable[[Floats, Floats], Floats],
        t_ends: Floats,
        tau_ends: Floats,
        coarseness: float,
    ) -> None:
        self.t_ends, self.tau_ends, self.triangle = t_ends, tau_ends, t_ends[0] == tau_ends[0]
        for size in _PATCH_SIZES:
            unit = chebyshev.nodes(size)
            t = t_ends[0] + (t_ends[1] - t_ends[0]) * unit[:, None]
            tau = tau_ends[0] + ((t if self.triangle else tau_ends[1]) - tau_ends[0]) * unit
            values = order(t, tau + 0 * t)
            coeffs = chebyshev.coefficients(chebyshev.coefficients(values).T).T
            magnitude = np.abs(coeffs)
            tail = max(magnitude[-size // 4 :].max(), magnitude[:, -size // 4 :].max())
            self.converged = bool(tail <= EPS * coarseness * magnitude.max())
            if self.converged:
                break
        kept = magnitude > min(max(2 * tail, EPS * magnitude.max() / 4), _KEPT_ABOVE)
        rows, columns = (np.flatnonzero(kept.any(axis=k)).max(initial=0) + 1 for k in (1, 0))
        dropped = np.where(kept, 0, magnitude)[: rows + 1, : columns + 1].sum()
        self.size, self.error = max(rows, columns), 4 * tail + dropped + EPS * magnitude.max() / 4
        self._partials = {(0, 0): np.where(kept, coeffs, 0)[:rows, :columns]}

    def jet(self, t: Points, tau: Points, velocity: Floats, degree: int) -> Floats:
        """Taylor coefficients 1 to `degree` along the rays."""
        x, y = self._coordinates(t, tau)
        result = np.zeros((degree, *tau.shape))
        for k in range(1, degree + 1):
            for j in range(k + 1):
                along_tau = cheb.chebval(x, self.partial(k - j, j))
                term = chebyshev.clenshaw(along_tau, y) * velocity**j
                result[k - 1] += term / (factorial(k - j) * factorial(j))
        return result

    def _coordinates(self, t: Points, tau: Points) -> tuple[Floats, Floats]:
        along, across = distance(t, self.t_ends[0]), distance(tau, self.tau_ends[0])
        width = along if self.triangle else np.diff(self.tau_ends)
        return 2 * along / np.diff(self.t_ends) - 1, 2 * across / width - 1

    def partial(self, i: int, j: int) -> Floats:
        """The series of the `i`-th derivative in t and `j`-th in tau."""
        if (i, j) not in self._partials:
            if j:
                coeffs = self._by_tau(self.partial(i, j - 1))
            else:
                previous = self.partial(i - 1, 0)
                coeffs = _resized(cheb.chebder(previous), previous) * 2 / np.diff(self.t_ends)
                if self.triangle:  # at fixed y, tau moves with t
                    drift = [cheb.chebmul(row, [0.5, 0.5]) for row in self._by_tau(previous)]
                    for row, change in zip(coeffs, drift, strict=True):
                        row[: len(change)] -= change[: len(row)]
            self._partials[i, j] = coeffs
        return self._partials[i, j]

    def _by_tau(self, coeffs: Floats) -> Floats:
        slope = _resized(cheb.chebder(coeffs, axis=1), coeffs) * 2 / np.diff(self.tau_ends)
        for column in slope.T if self.triangle else ():
            quotient = cheb.chebdiv(column, [0.5, 0.5])[0]
            column[:] = np.pad(quotient, (0, len(column) - len(quotient)))
        return np.asarray(slope)


def _resized(coeffs: Floats, like: Floats) -> Floats:
    return np.pad(
        coeffs, [(0, want - have) for want, have in zip(like.shape, coeffs.shape, strict=True)]
    )
