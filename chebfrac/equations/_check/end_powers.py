"""The power of the distance d with which a solution leaves a singular end.

The graded mesh follows ``y = y(0) + c * d**p + ...`` over many decades, so p is the slope of the
highest derivative on logarithmic axes, read where neither the first cell nor the later terms show.
If p is the order of the equation, that itself gives c to rounding.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from chebfrac._cells.arrays import EPS, Floats, Mask, cached
from chebfrac._cells.points import normalised
from chebfrac._errors import ACCURATE
from chebfrac.equations._model import Approximation, Model

GRADED = 1e-5  # of the domain: a wider first cell was not graded, so the end is not singular
_RUNGS = 48  # distances from an end, in geometric progression, at which its power is measured
_PAST_FIRST_CELL = 100  # times the first cell; nearer to the end, the misfit of that cell shows
_MEASURED = 1e-2  # a power that wavers by more from rung to rung is none
# A power that is no order of the equation is rounded to these, if its error allows.
_POWER_DECIMALS = 3
# Rungs that must agree, and how many times their spread a value may be off.
_RUN, _SPREAD_MARGIN = 3, 30
_POINT_ROUNDING = 64 * EPS  # of a term at a collocation point


class Power(NamedTuple):
    """``coefficient * d**exponent``: the first term at an end that is no polynomial."""

    exponent: float
    coefficient: complex
    error: float  # relative


@dataclass
class _End:
    """The start (`side` 1) or the stop of a solution, with what all its unknowns share there."""

    model: Model
    solution: Approximation
    side: int

    @cached
    def orders(self) -> Floats:
        """That of each term."""
        at_end = self.solution.mesh.edges[[-(self.side < 0)]]
        return self.model.orders_at(at_end.real, self.solution.unknowns_at(at_end))[:, 0]

    @cached
    def values(self) -> Floats:
        """The terms at the two outermost collocation points."""
        return self.solution.terms_at(self.model, self.solution.outermost[self.side < 0])

    @cached
    def partials(self) -> Floats:
        """Those by the terms, at the same points."""
        function = self.model.pointwise(self.solution.outermost[self.side < 0])
        return function.linearised(self.values, self.solution.sizes)[1]

    @cached
    def is_anchor(self) -> Mask:
        """Which terms run from this end."""
        return np.array([term.operator.side == self.side for term in self.model.terms])


def powers_at(
    model: Model, solution: Approximation, side: int, tolerated: Floats
) -> list[Power | None]:
    """Each unknown's power at the start (`side` 1) or the stop, if a derivative is unbounded there.

    An error that the unknown's own relative error, `tolerated`, explains is not counted again.
    """
    origin, width = solution.mesh.edges[-(side < 0)], solution.mesh.widths[-(side < 0)]
    if width > GRADED * model.length or origin not in model.domain:
        return [None] * len(tolerated)
    end = _End(model, solution, side)
    return [_power(end, unknown, share) for unknown, share in enumerate(tolerated)]


def _power(end: _End, unknown: int, tolerated: float) -> Power | None:
    model, solution, side, orders = end.model, end.solution, end.side, end.orders.copy()
    orders[(model.owners != unknown) | ~end.is_anchor] = -np.inf
    # A leading derivative that hardly changes next to its anchor gives both p and c.
    order, limit, error = orders.max(), 0.0, np.inf
    if order > 0 and order % 1:
        limit, error = _leading_derivative(end, orders)
    found = Power(order, limit / special.gamma(1 + order), error) if error < _MEASURED else None
    if model.differentiates_integrals or not error < ACCURATE:
        measured = _measured(model, solution, unknown, side, orders)
        # A Riemann-Liouville derivative does not see the power that is 1 below its order.
        unseen = measured and measured.exponent < order - 1 / 2 and model.differentiates_integrals
        if measured and (found is None or unseen or measured.error < found.error):
            found = measured
    explained = found and found.error < _SPREAD_MARGIN * tolerated < np.inf
    return found._replace(error=_POINT_ROUNDING) if found and explained else found


def _measured(
    model: Model, solution: Approximation, unknown: int, side: int, orders: Floats
) -> Power | None:
    """The power from the values on a ladder of distances, given the `orders` of its terms."""
    mesh, series, end = solution.mesh, solution.series[unknown], -(side < 0)
    origin, width = mesh.edges[end], mesh.widths[end]
    d = np.geomspace(_PAST_FIRST_CELL * width, model.length / _PAST_FIRST_CELL, _RUNGS)
    points, m = normalised(origin + 1j * side * d), max(len(series) - 1, 1)
    slope = legendre.legder(series[0], axis=1) * 2 / mesh.widths[:, None]
    highest = side**m * mesh.values(series[-1] if len(series) > 1 else slope, points)
    exponent, doubt = _settled(m + np.diff(np.log(np.abs(highest))) / np.diff(np.log(d)))
    doubt = max(doubt * abs(exponent), np.sqrt(solution.defect))  # rungs may agree by chance
    if not (doubt < _MEASURED and 0 < exponent < m - _MEASURED):
        return None

    # It is likely to be the order of a term from this end, that less a whole number, or round.
    likely = np.append(
        np.subtract.outer(-np.sort(-orders), range(m)), round(exponent, _POWER_DECIMALS)
    )
    exponent = float(
        next(iter(likely[np.abs(likely - exponent) < _SPREAD_MARGIN * doubt]), exponent)
    )

    # The last bounded derivative gives c better than the highest, unless its end value swamps it.
    k = int(exponent)
    rise = side**k * (mesh.values(series[k], points) - mesh.values(series[k], mesh.edges[[end]]))
    estimates = [
        _settled(values * d ** (j - exponent) / special.poch(exponent + 1 - j, j))
        for j, values in ((m, highest), (k, rise))
    ]
    coefficient, error = min(estimates, key=lambda pair: pair[1])
    return Power(exponent, coefficient, error) if error < 1 else None


def _leading_derivative(end: _End, orders: Floats) -> tuple[float, float]:
    """The limit of the term with the highest of the `orders` at its anchor, and its relative error.

    The equation holds at the collocation points, so the term is right there. The terms of a lower
    order vanish at the end, though maybe slowly, and it takes over their share.
    """
    model, side, order = end.model, end.side, orders.max()
    # A Riemann-Liouville derivative is a sum of terms, of which one holds the highest derivative.
    leading = np.flatnonzero(orders == order).tolist()
    top = max(model.terms[k].derivative for k in leading)
    tops = [k for k in leading if model.terms[k].derivative == top]
    limits, sharing = end.values[tops[0]], orders > np.floor(order)
    if sharing.sum() > 1 and not model.is_large:
        slopes = end.partials[np.abs(end.partials[:, tops, 0]).max(axis=1).argmax()]  # one equation
        limits = (slopes * end.values)[sharing].sum(axis=0) / slopes[tops].sum(axis=0)
    sign = side ** (top - model.terms[tops[0]].operator.outer_derivatives)
    return float(sign * limits[0]), float(
        _SPREAD_MARGIN * abs(limits[1] / limits[0] - 1) + _POINT_ROUNDING
    )


def _settled(values: Floats) -> tuple[float, float]:
    """Where a sequence, or Aitken's extrapolation of it, varies least; and by what share."""
    steps = np.diff(values)
    both = np.concatenate([values, [np.nan], values[2:] - steps[1:] ** 2 / np.diff(steps)])
    runs = np.lib.stride_tricks.sliding_window_view(both, _RUN)
    shares = np.nan_to_num(np.ptp(runs, axis=1) / np.abs(runs).max(axis=1), nan=np.inf)
    best = int(shares.argmin())
    return float(runs[best, _RUN // 2]), float(shares[best] + EPS)
