"""Trying J along whole changes of the curve, where its derivatives cannot tell the way down."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete.newton import ROUNDING
from chebfrac.variational._solve.discretised import Discretised
from chebfrac.variational._solve.objective import Objective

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
    discrete = objective.discrete
    units = [change / (np.abs(discrete.changes(change)[0]).max() or 1.0) for change in changes]
    height = np.abs(discrete.changes(c)[0]).max()
    return walked(objective.value, c, units, height, partial(objective.falls, c))


def walked(
    value_at: Callable[[Floats], tuple[float, float]],
    start: Floats,
    directions: Iterable[Floats],
    height: float,
    confirms: Callable[[Floats], bool] = lambda trial: True,
) -> Floats | None:
    """The lowest point that growing strides reach, either way along each direction; or None.

    `value_at` gives J and the size of its terms, and `height` is a typical stride. A walk ends
    where J rises, or where a second opinion no longer `confirms` that it has fallen.
    """
    (value, size), found = value_at(start), []
    for direction, sign in product(directions, (1, -1)):
        stride = FIRST_STRIDE * height or _FIRST_STRIDE_FROM_ZERO
        best, best_value = None, value
        while best is not None or stride < _FLAT_STRIDE * (height or 1.0):
            trial = start + sign * stride * direction
            trial_value, trial_size = value_at(trial)
            noise = 4 * ROUNDING * max(size, trial_size)
            if trial_value < best_value - noise:
                if not confirms(trial):
                    break
                best, best_value = trial, trial_value
            elif best is not None or trial_value > best_value + noise:
                break
            stride *= 64 if best is None else 4
        if best is not None:
            found.append((best_value, best))
    return min(found, key=lambda pair: pair[0])[1] if found else None
