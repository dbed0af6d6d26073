"""Growth that a march cannot see.

Radau's method damps a mode ``exp(rate * t)`` whenever ``|rate| * width`` is beyond its number of
points, whether the mode is stable or not. A solution that has settled takes such wide cells, and so
would sail through an instability that ruins the true one. Both marches share the cells, so their
difference does not show it.

With its partials frozen at a point, the linearised equation has a mode where ``M(rate)`` is
singular, M being the sum of each term's partials times its factor on the exponential. The modes to
the right are sought by successive linear problems (Ruhe, SIAM J. Numer. Anal. 10, 1973) in the
variable ``rate**q``, q being the highest order. That takes one step for ``D^q y = A y``.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac.equations._model import Model
from chebfrac.equations._read.jacobians import MAX_DENSE

FROZEN_AT = np.array([1, 3, 5]) / 6  # of each cell, at which the coefficients are frozen
_MODE_STEPS = 12  # the search converges quadratically, so one that needs more has lost its way
_RATE_STEP = 1e-6  # relative, for the slope of M; a shorter Newton step ends the search
_SECTOR = 0.6 * np.pi  # a guess at a larger angle from the positive axis is that of a stable mode
_NEUTRAL = 1e-5  # a smaller real part, for the size of the rate, is the error of the search
_RIGHTMOST, _RESTARTS = 6, 20  # eigenvalues of a sparse Jacobian, and the effort to find them
_DELAY_STARTS = 1j * np.pi * np.array([0.5, 1, 2])  # over the lag; a delay's first modes lie there


class Linearised(NamedTuple):
    """The linearised equation at a few points of one cell."""

    t: Floats
    partials: Floats  # points by equations by terms; 0 for an unknown that nothing has stirred
    shifts: Floats  # points by terms; see `Model.order_shifts`
    width: float
    size: float  # of the solution there
    rate: float = 0.0  # for a large model, which keeps no partials, that of `fastest_mode`


def unseen_growth(model: Model, cells: list[Linearised], count: int) -> tuple[float, float]:
    """The error that such modes would make of one rounding, and the t at which they set in."""
    rates = [cell.rate for cell in cells] if model.is_large else _mean_rates(model, cells, count)
    worst, log_error, onset = (0.0, 0.0), -np.inf, 0.0
    for cell, rate in zip(cells, rates, strict=True):
        if log_error == -np.inf:
            onset = float(cell.t[0])
        log_error = max(log_error, np.log(EPS * cell.size)) + rate * cell.width if rate else -np.inf
        worst = max(worst, (float(np.exp(log_error)), onset), key=lambda pair: pair[0])
    return worst


def fastest_mode(J: Any, orders: Floats, resolved: float) -> float:
    """For ``D y = J y``, the largest real part of a mode whose rate is beyond `resolved`; or 0.

    Each eigenvalue is a ``rate**order``. Bendixson's theorem and Gershgorin's put them all in a
    strip, which for diffusion shows at once that none can be such a mode.
    """
    low, high = float(orders.min()), float(orders.max())
    right = ((abs(J + J.T).sum(axis=1) / 2) - np.abs(J.diagonal()) + J.diagonal()).max()
    height = abs(J - J.T).sum(axis=1).max() / 2
    if high <= 1 and right <= 0:
        return 0.0
    # Above order 1 the growing modes reach into the left half of the plane.
    reach = np.hypot(max(right, 0), height / np.sin(max(high, 1) * np.pi / 2))
    if reach < min(resolved**low, resolved**high):
        return 0.0
    if J.shape[0] <= MAX_DENSE:
        values = np.linalg.eigvals(J.toarray() if scipy.sparse.issparse(J) else J) + 0j
    else:
        try:  # those nearest to the right end of the strip, which is a little beyond them all
            shift, start = max(right, 0) + resolved**high, np.cos(np.arange(J.shape[0]) ** 2.0)
            values = scipy.sparse.linalg.eigs(
                J.tocsc(), _RIGHTMOST, sigma=shift, v0=start, tol=_RATE_STEP, maxiter=_RESTARTS
            )[0]
        except scipy.sparse.linalg.ArpackNoConvergence as partly:
            values = partly.eigenvalues
    powers = 1 / np.array([[low], [high]])
    rates, angles = values**powers, np.abs(np.angle(values)) * powers
    grows = (angles < np.pi / 2 - _NEUTRAL) & (np.abs(rates) > resolved)
    return float(rates.real.max(where=grows, initial=0))


def _mean_rates(model: Model, cells: list[Linearised], count: int) -> Any:
    """For each cell, the mean over its points of the real part of such a mode."""
    t, partials, shifts = (np.concatenate([cell[k] for cell in cells]) for k in range(3))
    frozen = Linearised(t, partials, shifts, 0.0, 0.0)
    resolved = np.repeat([count / cell.width for cell in cells], len(t) // len(cells))
    lags = {term.operator.history_length for term in model.terms} - {0}
    starts = [resolved + 0j, *(np.full(len(t), s / lag) for lag in lags for s in _DELAY_STARTS)]
    try:
        rates = np.max([_rates(model, frozen, start, resolved) for start in starts], axis=0)
    except np.linalg.LinAlgError:  # an operator has no factor, or the equation is degenerate
        return np.zeros(len(cells))
    return rates.reshape(len(cells), -1).mean(axis=1)


def _rates(model: Model, frozen: Linearised, start: Values, resolved: Floats) -> Floats:
    """At each point, the real part of a mode beyond `resolved` that is found from `start`; or 0."""
    t, partials, shifts = frozen[:3]
    orders = [np.max(term.order_at(t) + shifts[:, k]) for k, term in enumerate(model.terms)]
    q = np.max(orders, where=model.reaching_t, initial=-np.inf) or 1.0
    found, open_, rate = np.zeros(len(t)), np.arange(len(t)), start
    for step in range(_MODE_STEPS):
        here, beside = (
            _matrices(model, t[open_], partials[open_], shifts[open_], rate * factor)
            # Both lie beside the mode, since M is singular on it.
            for factor in (1 + _RATE_STEP**2, 1 + _RATE_STEP)
        )
        # With x = (r / rate)**q - 1, M(r) is about here + x * slope, which is singular at these x.
        x = -1 / np.linalg.eigvals(np.linalg.solve(here, (beside - here) / (q * _RATE_STEP)))
        angles = np.angle(rate)[:, None] + np.angle(1 + x) / q
        guesses = np.abs(rate)[:, None] * np.abs(1 + x) ** (1 / q) * np.exp(1j * angles)
        usable = (np.abs(angles) < _SECTOR) & (np.abs(guesses) > resolved[open_, None] / 4)
        usable &= np.isfinite(guesses)
        # From the positive axis the search goes to the guess furthest right; then to the nearest.
        merit = guesses.real if step == 0 and not start.imag.any() else -np.abs(x)
        best = np.arange(len(x)), np.where(usable, merit, -np.inf).argmax(axis=1)
        rate, usable, settled = guesses[best], usable[best], np.abs(x[best]) < _RATE_STEP
        grows = (rate.real > _NEUTRAL * np.abs(rate)) & (np.abs(rate) > resolved[open_])
        found[open_] = np.where(usable & settled & grows, rate.real, 0)
        open_, rate = open_[usable & ~settled], rate[usable & ~settled]
        if not open_.size:
            break
    return found


def _matrices(model: Model, t: Floats, partials: Floats, shifts: Floats, rate: Values) -> Values:
    """Points by equations by unknowns: M(rate), or the identity where that overflows."""
    result = np.zeros((*partials.shape[:2], len(model.highest)), complex)
    for k, (unknown, derivative, operator) in enumerate(model.terms):
        factor = rate ** (derivative + shifts[:, k]) * operator.on_exponential(rate, t)
        result[:, :, unknown] += partials[:, :, k] * factor[:, None]
    result[~np.isfinite(result).all(axis=(1, 2))] = np.eye(len(model.highest))
    return result
