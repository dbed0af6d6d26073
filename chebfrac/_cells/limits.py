"""One-sided limits from values, for the cases that no formula settles.

At distances in geometric progression, the steps of ``A + B d**q`` are in geometric progression too.
If they shrink, their sum gives the limit (Aitken's method); if not, the limit is infinite.
"""

import numpy as np

from chebfrac._cells.arrays import Estimate, Floats, Values, infinite
from chebfrac._cells.spans import HUGE, Sampler

# Tried in turn, from distances down to 2^-480 to those that an overflow or noise still allows.
_LADDERS = np.array([120, 60, 30, 15, 9, 5])
_TRUSTED = 1e-3  # values with a larger relative error cannot show whether they grow
_DRIFT = 1e-9  # what a measured exponent that should cancel leaves of itself
_STEADY = 1e-6  # steps whose ratio is this close to 1 do not shrink, as those of a logarithm
_MAX_WAVER = 0.1  # a ratio that wavers is given that much more room, up to this


def extrapolated(function: Sampler, points: Floats, reach: Floats) -> Estimate:
    """Limits at `points`, approached from the side, and on the scale, of the signed `reach`."""
    depths = reach[:, None, None] * 2.0 ** -np.outer(_LADDERS, np.arange(1, 5))
    values, errors = function((points[:, None, None] + 1j * depths).ravel())
    shape = depths.shape
    found = [
        _best(*pair) for pair in zip(values.reshape(shape), errors.reshape(shape), strict=True)
    ]
    return np.array([v for v, _ in found], values.dtype), np.array([e for _, e in found])


def _best(values: Values, errors: Floats) -> tuple[complex, float]:
    usable = (np.abs(values) + errors < HUGE).all(axis=1)
    found = [_aitken(*pair) for pair in zip(values[usable], errors[usable], strict=True)]
    if not found:
        return infinite(values[-1, :1])[0], 0.0
    # Only the deepest trustworthy run can tell slow growth from slow convergence.
    trusted = (errors[usable] <= _TRUSTED * np.abs(values[usable])).all(axis=1)
    if trusted.any() and np.isinf(found[trusted.argmax()][0]):
        return found[trusted.argmax()]
    finite = [pair for pair in found if np.isfinite(pair[0])]
    return min(finite, key=lambda pair: pair[1], default=found[0])


def _aitken(values: Values, errors: Floats) -> tuple[complex, float]:
    """The limit of ``A + B * d**q`` from four values equally spaced in ``log(d)``."""
    steps, noise = np.diff(values), errors.max()
    ratios = steps[1:] / steps[:-1]
    if abs(steps[-1]) <= 4 * errors[-2:].max() + _DRIFT * abs(values[-1]):
        value, error = values[-1], errors[-1] + abs(steps[-1])
    elif abs(ratios[1]) >= 1 - _STEADY - min(abs(ratios[1] - ratios[0]), _MAX_WAVER):
        return infinite(steps[-1:])[0], 0.0
    else:
        rough, value = values[2:] + steps[1:] * ratios / (1 - ratios)
        error = abs(value - rough) + noise * abs(ratios[1] / (1 - ratios[1]) ** 2) + errors[-1]
    return (0.0 if abs(value) <= error else value), error
