"""Choosing a free final time: minimising ``V(T)``, the least J for that T.

V is first sampled roughly over the whole domain, more densely where L or phi has detail in t and
wherever V bends enough to hide a lower value. Each dip that could be the lowest is then resolved,
and its T found from a quartic through five values of V on one mesh that stretches with T.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from chebfrac._cells.arrays import EPS, Floats, Mask
from chebfrac._cells.points import merged
from chebfrac._discrete import messages
from chebfrac.variational._solve.failures import Unbounded, Unsolvable
from chebfrac.variational._solve.fixed_time import Attempt, Search
from chebfrac.variational._solve.minimise import Minimum, least_size

T_ALLOWANCE = 100  # times the tolerance for the error of T
_EVEN_SAMPLES = 8
_EARLY = np.array([1e-7, 1 / 64])  # shares of the domain, sampled for a T that is close to a
_EARLIER = np.array([1e-5, 1e-4, 1e-3, 4e-3])  # and these too, if V is low there
_SURVEY_HALVINGS = 4  # of an interval that may hide a lower value
_PARABOLAS = 6  # fitted to a dip before it is resolved
_MOST_DIPS = 8  # that are resolved; more that tie to the rough tolerance are reported
# The spacing of the five values, for the length over which V changes. It balances rounding,
# EPS / spacing, against the quartic's error, spacing**4.
_SPACING = 2.0**-10
_WIDEST_SPACING = 2.0**-4
_V_ROUNDING = 8 * EPS  # of V, for the size of J's terms
_V_STEP = 1e-5  # after a Newton step this short, V is right to rounding
_MOVES_OF_T = 24  # the stride doubles with each, so these cross the domain several times
# Times the `least_size`: J is then mostly a constant, far above the terms in x.
_MOSTLY_CONSTANT = 1e6


class _Sample(NamedTuple):
    value: float
    error: float
    minimum: Minimum | None  # None where J is not finite


class _Samples(dict[float, _Sample]):
    """Rough values of V, computed when they are first asked for."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.failure = Unsolvable(messages.J_NOT_FINITE)

    def __missing__(self, T: float) -> _Sample:
        try:
            minimum, error = self.search.roughly(T)
            self[T] = _Sample(minimum.value, error, minimum)
        except Unbounded:
            raise
        except Unsolvable as failure:
            self[T], self.failure = _Sample(np.inf, 0.0, None), failure
        return self[T]

    def at(self, times: Floats) -> Floats:
        return np.array([self[T].value for T in times.tolist()])


def best_time(search: Search, start: float | None) -> Attempt | None:
    """The lowest minimum, or the one downhill from `start`; None if T is best at a."""
    samples, times = _Samples(search), _grid(search)
    if start is None or start <= times[0]:
        dips = _dips(samples, _surveyed(samples, times))
    else:
        dips = [(-np.inf, _downhill(samples, merged(times[0], times[-1], times, [start]), start))]
    rough = []
    for bound, T in dips:
        if bound <= min(sample.value + sample.error for sample in samples.values()):
            rough.append(samples[_bottom(samples, T)])
    rough.sort(key=lambda sample: sample.value)

    best: Attempt | None = None
    lowest, resolved = _value_at_start(search, samples[times[0]]), 0
    for value, error, minimum in rough:
        # A parabola leaves T off by `_SPACING`, and V by about its square.
        if minimum is None or value - 10 * error - _SPACING**2 * minimum.size > lowest:
            continue
        if times[0] == minimum.discrete.T and lowest <= value:
            continue
        if best is not None and resolved == _MOST_DIPS:
            return best._replace(remark=best.remark or messages.T_TIES)
        attempt, resolved = placed(search, search.resolved(minimum)), resolved + 1
        if attempt.minimum.value < lowest:
            best, lowest = attempt, attempt.minimum.value
    if lowest == np.inf:
        raise samples.failure
    return best


def _value_at_start(search: Search, earliest: _Sample) -> float:
    """J for ``T = a``, if that is admissible."""
    problem = search.problem
    known = not np.isnan(problem.initial[:, 0]).any()
    reached = (np.isnan(problem.final) | (problem.final == problem.initial)).all()
    if not (known and reached) or problem.targets.any() or earliest.minimum is None:
        return np.inf
    try:
        value = problem.cost(problem.domain[0], problem.initial[:, 0])
    except (ArithmeticError, ValueError):
        return np.inf
    return value if np.isfinite(value) else np.inf


def _grid(search: Search) -> Floats:
    """Evenly spread times, and one for each degree of a cell of the features that has many."""
    (a, b), (breaks, outline, _) = search.problem.domain, search.features
    early = a + np.maximum(_EARLY * (b - a), 1e3 * EPS * abs(a))
    times = merged(early[0], b, early, np.linspace(a, b, _EVEN_SAMPLES + 1), breaks)
    for (start, stop), degree in zip(pairwise(outline.edges.real), outline.degrees, strict=True):
        singular = stop - start <= _EARLY[1] * (b - a) and np.isin([start, stop], breaks).any()
        sampled = np.count_nonzero((times >= start) & (times <= stop))
        if degree > max(sampled, 4) and not singular:
            times = merged(early[0], b, times, np.linspace(start, stop, degree + 1))
    return times


def _sags(times: Floats, values: Floats) -> Floats:
    """How far V may dip within each interval: twice as far as its bends at the two ends imply."""
    widths = np.diff(times)
    bends = np.abs(np.diff(np.diff(values) / widths)) * 2 / (widths[1:] + widths[:-1])
    bends = np.pad(np.nan_to_num(bends, posinf=0), 1)
    bends[1] = 0  # V is often singular at a
    return np.asarray(np.maximum(bends[1:], bends[:-1]) * widths**2 / 4)


def _lowest_locally(values: Floats) -> Mask:
    padded = np.pad(values, 1, constant_values=np.inf)
    return np.asarray((values <= padded[:-2]) & (values < padded[2:]))


def _surveyed(samples: _Samples, times: Floats) -> Floats:
    """The times, with more wherever V could hide a value below the lowest."""
    a, b = samples.search.problem.domain
    values = samples.at(times)
    if _lowest_locally(values)[:2].any() and values[0] < _value_at_start(
        samples.search, samples[times[0]]
    ):
        times = merged(times[0], b, times, a + _EARLIER * (b - a))
    for _ in range(_SURVEY_HALVINGS):
        values = samples.at(times)
        dips = _lowest_locally(values)
        hidden = np.minimum(values[1:], values[:-1]) - _sags(times, values) < values.min()
        hidden &= ~(dips[1:] | dips[:-1])
        times = merged(times[0], b, times, ((times[1:] + times[:-1]) / 2)[hidden])
    return times


def _dips(samples: _Samples, times: Floats) -> list[tuple[float, float]]:
    """For each local minimum of the samples, how low V may be around it, and its T."""
    values = samples.at(times)
    sags = np.pad(_sags(times, values), 1)
    errors = np.array([samples[T].error for T in times.tolist()])
    bounds = values - np.maximum(sags[1:], sags[:-1]) - 10 * errors
    dips = _lowest_locally(values)
    return sorted(zip(bounds[dips].tolist(), times[dips].tolist(), strict=True))


def _downhill(samples: _Samples, times: Floats, start: float) -> float:
    """The first of the times, going down from `start`, with no lower neighbour."""
    k = int(np.abs(times - start).argmin())
    while True:
        around = [j for j in (k, k - 1, k + 1) if 0 <= j < len(times)]
        lowest = around[samples.at(times[around]).argmin()]
        if lowest == k:
            return float(times[k])
        k = lowest


def _length(search: Search, T: float) -> float:
    return min(T - search.problem.domain[0], search.features.length_at(T))


def _bottom(samples: _Samples, T: float) -> float:
    """The lowest point of the dip at T, by parabolas through the three nearest samples."""
    for _ in range(_PARABOLAS):
        times = np.array(sorted(samples))
        k = int(times.searchsorted(T))
        nearest = times[np.abs(times - T).argsort()[:3]]
        values = samples.at(nearest)
        if len(nearest) < 3 or not np.isfinite(values).all():
            break
        _, slope, bend = np.polynomial.polynomial.polyfit(nearest - T, values - values[0], 2)
        if bend <= 0:
            break
        low, high = times[max(k - 1, 0)], times[min(k + 1, len(times) - 1)]
        vertex = float(np.clip(T - slope / (2 * bend), (T + low) / 2, (T + high) / 2))
        if abs(vertex - T) <= _SPACING * _length(samples.search, T):
            break
        if samples[vertex].value < samples[T].value:
            T = vertex
    return T


class _Quartic(NamedTuple):
    """What five values of V say."""

    T: float  # where V is lowest, or the next place to try
    fall: float  # of V from the present T to there
    inside: bool  # whether that is within the five, and so final
    doubt: float  # of T, from the quartic
    noise: float  # of T, from rounding; inf where V is flat
    curvature: float


def placed(search: Search, attempt: Attempt) -> Attempt:
    """The attempt with T moved to the minimum of V that is downhill from it."""
    a, spacing, stride = search.problem.domain[0], _SPACING, 16 * _SPACING
    for _ in range(_MOVES_OF_T):
        if attempt.hopeless or not attempt.minimum.settled:
            return attempt._replace(T_error=np.inf)
        T, length = attempt.T, _length(search, attempt.T)
        allowed, minimum = T_ALLOWANCE * search.tol * (T - a), attempt.minimum
        try:
            fits = _fits(search, attempt, spacing * length, stride * length)
            fit = max(fits, key=lambda fit: fit.fall)
            # Twice the spacing halves the noise, and gives 16 times the doubt.
            noisy = fit.inside and fit.noise > max(allowed / 10, 30 * fit.doubt)
            if noisy and spacing < _WIDEST_SPACING:
                spacing *= 2 if fit.noise < np.inf else 8
                continue
            if fit.T != T:
                minimum = search.continued(minimum, minimum.discrete.until(fit.T))
        except Unbounded:
            raise
        except Unsolvable:
            return attempt._replace(T_error=np.inf, objection=messages.T_AT_EDGE)
        if fit.T - a < _EARLY[0] * (search.problem.domain[1] - a) / 2:
            objection = messages.T_TENDS_TO_START
            return attempt._replace(minimum=minimum, T_error=np.inf, objection=objection)
        at_new_break = fit.T != T and fit.T in search.features.breaks[1:-1]
        if fit.inside and not at_new_break:
            return _finished(attempt._replace(minimum=minimum), fit, length, allowed)
        attempt, stride = search.resolved(minimum), min(2 * stride, 1 / 2)
    return attempt._replace(T_error=np.inf, objection=messages.T_UNSETTLED)


def _finished(attempt: Attempt, fit: _Quartic, length: float, allowed: float) -> Attempt:
    if fit.noise == np.inf:
        minimum = attempt.minimum
        # Any T is as good as this one, unless J is so large that its rounding hides the slope.
        if minimum.size <= _MOSTLY_CONSTANT * least_size(
            minimum.discrete, minimum.c, minimum.second
        ):
            return attempt._replace(remark=messages.T_FLAT)
        return attempt._replace(T_error=np.inf, objection=attempt.objection or messages.T_HIDDEN)
    # The error of V on this mesh varies over about the same length as V does.
    T_error = fit.doubt + fit.noise + attempt.error / (length * fit.curvature)
    if T_error > allowed and not attempt.objection:
        attempt = attempt._replace(objection=messages.T_ERROR.given(error=T_error))
    return attempt._replace(T_error=T_error)


def _fits(search: Search, attempt: Attempt, spacing: float, stride: float) -> Iterator[_Quartic]:
    """A fit on each side of T if that is a break, where V may have a kink; else one."""
    T, minimum = attempt.T, attempt.minimum
    for low, high in pairwise(search.features.breaks.tolist()):
        if low <= T <= high:
            step = min(spacing, (high - low) / 6)
            before = max(min(2, int((T - low) / step)), 4 - int((high - T) / step))
            times = (T + step * np.arange(-before, 5 - before)).clip(low, high)
            values = [
                minimum.value
                if t == T
                else search.continued(minimum, minimum.discrete.until(t), _V_STEP).value
                for t in times.tolist()
            ]
            lowest = max(low, T - (T - search.problem.domain[0]) * 0.9)
            rises = np.subtract(values, minimum.value)
            noise, length = _V_ROUNDING * attempt.size, _length(search, T)
            yield _fit(T, times, rises, (lowest, high), stride, noise, length)


def _fit(
    T: float,
    times: Floats,
    rises: Floats,
    bounds: tuple[float, float],
    stride: float,
    noise: float,
    length: float,
) -> _Quartic:
    """The minimum of the quartic through the `rises` of V at the times, within the bounds."""
    if np.ptp(rises) <= 4 * noise:
        return _Quartic(T, 0.0, True, 0.0, np.inf, 0.0)
    quartic, cubic = (Polynomial.fit(times - T, rises, degree) for degree in (4, 3))
    slope, bend, step = quartic.deriv(), quartic.deriv(2), times[1] - times[0]
    low, high = bounds[0] - T, bounds[1] - T
    move = -slope(0) / bend(0) if bend(0) > 0 else -np.copysign(stride, slope(0))
    move = np.clip(move, max(low, -16 * stride), min(high, 16 * stride))
    if abs(move) > 2 * step:
        goal = bounds[0] if move == low else bounds[1] if move == high else T + move
        return _Quartic(float(goal), abs(slope(0) * move) / 2, False, np.inf, np.inf, 0.0)
    for _ in range(4 if bend(0) > 0 else 0):
        move = np.clip(move - slope(move) / bend(move), low, high)
    if move in (low, high):  # V falls right up to a break, which fixes T exactly
        goal = bounds[0] if move == low else bounds[1]
        return _Quartic(goal, -quartic(move) + quartic(0), True, 0.0, 0.0, np.inf)
    # The cubic has the quartic's slope at the middle time. There the error is that of the fifth
    # derivative, which is a few times the fourth over the `length`.
    fifth = 10 * abs(quartic.deriv(4)(0)) / length
    doubt = (abs(slope(move) - cubic.deriv()(move)) + fifth * step**4 / 30) / bend(move)
    fall = quartic(0) - quartic(move)
    return _Quartic(float(T + move), fall, True, doubt, 2 * noise / step / bend(move), bend(move))
