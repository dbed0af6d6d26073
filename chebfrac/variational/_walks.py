"""Trying J along whole changes of the curve, where its derivatives cannot tell the way down."""

from collections.abc import Iterator

import numpy as np

from chebfrac._cells.arrays import EPS, Floats
from chebfrac.variational._discretised import Discretised
from chebfrac.variational._objective import Objective

ROUNDING = 16 * EPS  # of J, for the size of its terms
# A walk starts at this share of x, which is short and yet changes a quadratic J beyond rounding;
# from x = 0, which has no size, far below anything that a problem could mean.
FIRST_STRIDE, _FIRST_STRIDE_FROM_ZERO = 1e-5, 1e-30
_FLAT_STRIDE = 1e3  # a direction along which J has not changed this far out is flat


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


def lowest_along(objective: Objective, c: Floats, changes: list[Floats]) -> Floats | None:
    """The lowest curve that a walk along one of the changes finds, if J falls along any."""
    discrete, (value, size) = objective.discrete, objective.value(c)
    height = np.abs(discrete.changes(c)[0]).max()
    found = []
    for change in changes:
        unit = change / (np.abs(discrete.changes(change)[0]).max() or 1.0)
        for sign in (1, -1):
            stride = FIRST_STRIDE * height or _FIRST_STRIDE_FROM_ZERO
            best, best_value = None, value
            while best is not None or stride < _FLAT_STRIDE * (height or 1.0):
                trial = c + sign * stride * unit
                trial_value, trial_size = objective.value(trial)
                noise = 4 * ROUNDING * max(size, trial_size)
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
