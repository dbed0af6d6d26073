"""A formula that is 0/0 at a point c, such as ``(exp(t) - 1) / t``: smooth, but noisy near c.

A black box does not tell its noise, so that is measured, and found to grow like ``|t - c|**-p``.
With it as the weight, `weighted_series` is as good near c as the distant samples allow.
"""

import numpy as np

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Floats
from chebfrac._cells.cancelled import weighted_series
from chebfrac._cells.cell import Cell
from chebfrac._fitting.black_box import BlackBox
from chebfrac._fitting.interval_fits import SAMPLES
from chebfrac._fitting.local_size import RANGE

_DISTANCES = 2.0 ** -np.arange(2, 44, 2)  # of the interval, at which the noise is measured
_LEAST_NOISE = 64 * EPS  # noise below this share of the value may be plain rounding
_STAIRCASE = 1e-3  # above this share the values are too coarse a staircase to measure on
_LEAST_LOSS = 1e-10  # and a formula that is 0/0 loses at least this much on the way there
_MAX_ZERO_ORDER = 4  # as in a Taylor remainder over t**4; beyond, too few digits are left
_WHOLE_ZERO = 0.1  # the function itself must go like a whole power, as sqrt(1 - exp(-t)) does not
# Of the cell: the function's size near c, where it may vanish, is taken on this.
_SIZE_RADIUS = 1 / 16
_VAGUE = 1e-7  # with a larger relative error the series would fit anything, a kink included
_CELL_HALVINGS = 40  # of the cell about c, until its series converges
_NOISE_MISFIT = 24  # times the median weighted misfit: the largest that is still noise


def cancelling_cell(box: BlackBox, point: float, start: float, stop: float) -> Cell | None:
    """A cell about `point`, within the interval, if the function cancels there; else None."""
    reach = max(point - start, stop - point)
    side = 1 if stop - point == reach else -1
    d = reach * _DISTANCES
    d = d[d > _NOISE_MISFIT / _STAIRCASE * EPS * abs(point)]
    if len(d) < 3:
        return None
    noise, sizes = box.noise(point + side * d, side * d / 16), np.abs(box.probe(point + side * d))
    usable = np.logical_and.accumulate(noise < _STAIRCASE * sizes) & (noise > _LEAST_NOISE * sizes)
    # An unresolved wave or pulse far from the point is no part of the pattern.
    usable[: np.where(usable, noise, np.inf).argmin()] = False
    if usable.sum() < 3 or noise[usable][-1] < _LEAST_LOSS * sizes[usable][-1]:
        return None
    power = round(-np.polyfit(np.log(d[usable]), np.log(noise[usable]), 1)[0])
    own_power = np.diff(np.log(sizes[usable][-2:]))[0] / np.diff(np.log(d[usable][-2:]))[0]
    smooth = own_power > -_WHOLE_ZERO and abs(own_power - round(own_power)) < _WHOLE_ZERO
    if not (1 <= power <= _MAX_ZERO_ORDER and smooth):
        return None
    level = np.median(noise[usable] * d[usable] ** power)
    checks = point + np.append(d[usable], -d[usable])
    for _ in range(_CELL_HALVINGS):
        low, high = max(start, point - reach), min(stop, point + reach)
        if (cell := _weighted_fit(box, point, low, high, power, level, checks)) is not None:
            return cell
        reach /= 2
    return None


def _weighted_fit(
    box: BlackBox, point: float, low: float, high: float, power: int, level: float, checks: Floats
) -> Cell | None:
    """The series for noise of ``level / d**power``, if it agrees with all samples to that."""
    witnesses = box.witnessed[0]
    t = np.concatenate([low + (high - low) * chebyshev.nodes(SAMPLES), checks, witnesses])
    t = t[(t > low) & (t < high)]
    values = box.probe(t)
    typical = np.median(np.abs(values))
    noise = level / np.abs(t - point) ** power + EPS * np.abs(values)
    t, values, noise = (part[noise < _STAIRCASE * typical] for part in (t, values, noise))
    if len(t) < SAMPLES / 2:
        return None
    y = 2 * (t - low) / (high - low) - 1
    if (found := weighted_series(y, values, noise, _NOISE_MISFIT)) is None:
        return None
    sizes = np.abs(chebyshev.clenshaw(found[0], y))
    if found[1] > _VAGUE * sizes.max():
        return None
    if sizes.max() > RANGE * sizes[np.abs(t - point) < _SIZE_RADIUS * (high - low)].max(initial=0):
        return None
    return Cell(low, high, low, *found)
