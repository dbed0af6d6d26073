"""Placing a rough point that zooming has found, as exactly as its values allow.

A jump or a strong singularity shows down to consecutive floats. A weaker one fades into rounding
first: zooming loses a jump of the second derivative at a distance of sqrt(eps). A kink is then
placed where two lines meet, and anything else by fitting ``smooth + |t - c|**p * smooth`` to both
sides, with c and p free.
"""

from collections.abc import Callable
from itertools import product
from math import floor, log10

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._fitting.black_box import ORDER, STENCIL

_LARGE_STEP = 1 / 30  # of the largest step between floats: part of the same jump
_SYMMETRIC = 0.01  # steps that agree to this share lie on either side of a cusp
_SHORT_DECIMAL = 15  # characters; a float that prints this briefly is what the user wrote
_AT_END = 16 * EPS  # an edge this close to an end is the end's own singularity
_REACHES = 1 / np.array([4, 32, 1e3, 3e4, 1e6])  # of the room, until the sides are smooth on it
_ALONG_LINES = np.linspace(2.3, 201.7, 8)  # times the doubt: far enough for a curve to show as one
_TRIED_AS_WHOLE = 0.1  # a measured power this close to a whole number is first tried as one
_ROUGH_TERMS = (1, 3, 7)  # in the rough part; the fewer that fit, the sharper the place
_ROUNDING_MISFIT = 8  # roundings: the largest misfit that counts as a fit
_MAX_POWER_STEP = 0.2  # keeps Gauss-Newton from jumping to a neighbouring term's power
_SPARE_DIGITS = 3  # a decimal this much shorter than the doubt allows is no accident


def among_floats(t: Floats, values: Values, start: float, stop: float) -> tuple[float, float]:
    """The rough point among consecutive floats, and the doubt in it."""
    steps, zeros = np.abs(np.diff(values)), np.flatnonzero(values == 0)
    k = int(np.abs(np.diff(values, 2)).argmax()) + 1
    large = np.flatnonzero(steps > _LARGE_STEP * steps.max())
    if len(large) == 2 and large[1] == large[0] + 1:  # a jump with a value of its own
        k, exact = large[1], True
    elif len(large) > 2 and 0 < len(zeros) < len(t) and steps.argmax() in (0, len(steps) - 1):
        k, exact = (zeros[0] if zeros[0] else zeros[-1]), True  # the foot of a power
    else:  # an ordinary jump or kink, at the largest second difference; exact only for a cusp
        exact = abs(steps[k] - steps[k - 1]) < _SYMMETRIC * steps[k]
    if not exact:
        short = [j for j in (k, k - 1, k + 1) if len(repr(float(t[j]))) <= _SHORT_DECIMAL]
        if short:
            k, exact = short[0], True
    for end in (start, stop):
        if abs(t[k] - end) <= _AT_END * abs(end):
            return end, 0.0
    return float(t[k]), 0.0 if exact else float(np.spacing(abs(t[k])))


def kinks(
    function: Callable[[Floats], Values], points: Floats, doubts: Floats
) -> tuple[Floats, Floats]:
    """Where straight lines from the two sides of each point meet, and the doubt in that.

    The doubt is infinite if the sides are not straight, or meet outside the given one.
    """
    t = points[:, None, None] + doubts[:, None, None] * np.array([-_ALONG_LINES, _ALONG_LINES])
    values = function(t.ravel()).reshape(t.shape)
    noise = EPS * np.abs(values).max(axis=(1, 2))
    x, y = t - points[:, None, None], values - values[:, :1, :1]
    x_mean, y_mean = x.mean(axis=2, keepdims=True), y.mean(axis=2, keepdims=True)
    slopes = ((x - x_mean) * y).sum(axis=2, keepdims=True) / (
        len(_ALONG_LINES) * x.var(2)[..., None]
    )
    heights = y_mean - slopes * x_mean
    misfit = np.abs(heights + slopes * x - y).max(axis=(1, 2))
    turn = (slopes[:, 1] - slopes[:, 0])[:, 0]
    shift = (heights[:, 0] - heights[:, 1])[:, 0] / turn
    spread = np.maximum(2 * (noise + misfit) / np.abs(turn), 2 * np.spacing(np.abs(points)))
    noise += EPS * np.abs(points * slopes.T[0]).max(axis=0)  # from the rounding of t
    good = (
        (misfit <= _ROUNDING_MISFIT / 2 * noise)
        & (np.abs(shift) <= 2 * doubts)
        & (spread < 2 * doubts)
    )
    return points + shift.real, np.where(good & (np.abs(shift.imag) <= spread), spread, np.inf)


def by_fitting(
    function: Callable[[Floats], Values], point: float, doubt: float, start: float, stop: float
) -> tuple[float, float]:
    """The rough point within `doubt` of `point`, and the doubt that remains."""
    for reach in min(point - start, stop - point) * _REACHES:
        if reach < 8 * doubt:
            break
        # Differences that straddle the point shrink by 2**p when their spacing is halved.
        straddle = np.outer([1 / 5, 1 / 10], np.arange(ORDER + 1) - 3.7)
        wide, narrow = np.abs(function(point + reach * straddle.ravel()).reshape(2, -1) @ STENCIL)
        power = np.log2(wide / narrow)
        if not 0 < power < ORDER:
            continue
        offsets = 2 * doubt + (reach - 2 * doubt) * np.linspace(0.02, 1, 24) ** 2
        t = point + np.append(-offsets, offsets)
        values = function(t)
        noise = EPS * (np.abs(values).max() + abs(point) * np.abs(values - values[0]).max() / reach)
        kinds = (True, False) if abs(power - round(power)) < _TRIED_AS_WHOLE else (False,)
        for whole, terms in product(kinds, _ROUGH_TERMS):
            shift, spread = _gauss_newton((t - point) / reach, values / noise, power, whole, terms)
            if spread * reach < doubt and abs(shift) * reach <= 2 * doubt:
                return point + shift * reach, max(spread * reach, 2 * np.spacing(abs(point)))
    return point, doubt


def _gauss_newton(
    y: Floats, values: Values, power: float, whole: bool, terms: int
) -> tuple[float, float]:
    """The shift of the edge, and its doubt (infinite for a misfit), for values with unit noise.

    For a `whole` power one side's rough part is a polynomial, which the smooth part takes in.
    """
    shift, power, degrees = 0.0, round(power) if whole else power, np.arange(terms)
    smooth = y[:, None] ** np.arange(ORDER + 1)
    values = values - values[0]
    for _ in range(3 if whole else 8):
        d = (y - shift)[:, None]
        sides = [d > 0] if whole else [d > 0, d < 0]
        exponents = np.tile(power + degrees, len(sides))
        rough = np.hstack([side * np.abs(d) ** (power + degrees) for side in sides])
        matrix = np.hstack([smooth, rough])
        coeffs = np.linalg.lstsq(matrix, values)[0][smooth.shape[1] :]
        slopes = [-(rough / d) @ (coeffs * exponents)]  # by the shift, and by the power
        if not whole:
            slopes.append(rough @ coeffs * np.log(np.abs(d[:, 0])))
        sizes = np.linalg.norm(slopes, axis=1)
        if not (0 < sizes.min() <= sizes.max() < np.inf):
            return 0.0, np.inf
        full = np.column_stack([matrix, (slopes / sizes[:, None]).T])
        inverse = np.linalg.pinv(full, 4 * EPS)
        solution = inverse @ values
        solution += inverse @ (values - full @ solution)
        steps = solution[matrix.shape[1] :].real / sizes
        shift += steps[0]
        if not whole:
            power += np.clip(steps[1], -_MAX_POWER_STEP, _MAX_POWER_STEP)
    if not np.abs(values - full @ solution).max() < _ROUNDING_MISFIT:
        return shift, np.inf
    return shift, 2 * np.linalg.norm(inverse[matrix.shape[1]]) / sizes[0]


def shortest_decimal(low: float, high: float, spare: int = _SPARE_DIGITS) -> float | None:
    """A decimal in the interval that is too short to be there by chance."""
    if low <= 0 <= high:
        return 0.0
    if not low < high:
        return None
    for digits in range(-floor(log10(max(-low, high))) - 2, -floor(log10(high - low)) - spare):
        if low <= (short := round(float(low + high) / 2, digits)) <= high:
            return short
    return None
