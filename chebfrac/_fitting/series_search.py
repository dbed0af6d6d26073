"""Searching for the sum of powers and logarithms that a black box is at a singular end.

Floats stop one ulp short of the end, and sums like ``1 + d**0.3`` lose their second term to
rounding well before ``d = 0``. So the end is covered by a fitted `Series`. Its form is found in a
tiny window, where few terms matter, and the window is then widened for as long as some model
still fits to rounding. A plain sum of a few powers needs no such search.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import ceil, frexp

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._cells.end_series import DEPTH, Series
from chebfrac._cells.points import End
from chebfrac._cells.spans import HUGE, TINY
from chebfrac._fitting.power_models import FITS, Family, Model, Window

Probe = Callable[[Floats], Values]

_WINDOWS = (150, 100, 60, 40, 28, 20, 14, 10, 7, 5, 3)  # log2 of interval / window
_POLE_WINDOWS = (3, 5, 7, 10, 14)  # widest first; the interval may hold further poles
_ROUGHEST = 3e3  # roundings; 1 / gamma(1 - 0.995) already has 200
_BEAM = 3  # models kept at a time: a small window cannot yet tell a logarithm from a close power
_NEW_FAMILIES, _MORE_FAMILIES = 4, 2  # extensions tried from nothing, and from a model that fitted
_TINY_WINDOW = 1e-25  # of the interval: next to 0, even a poor model of so little does no harm
_WIDE_WINDOW = 200  # a window within this factor of the interval, or over another window, is wide
_NARROW_WINDOW = 2000  # one that is smaller than the interval by this factor may have met noise
_WILD = 1e6  # roundings; a model with a larger misfit may run wild outside its window
_WINDOW_ULPS, _NOISY_ULPS = 2, 1024  # from the end, for an exact formula and for one that rounds t
_WINDOW_SPAN = 2**16  # a window must span this factor in d, to tell close powers apart
# Of the interval: a window so wide tells a finite sum from the start of a series.
_WIDEST_WINDOW = (1,)
_OCTAVES = 24  # of d, over which Prony's method tells apart powers that differ by 0.05
_FEW_POWERS = 5  # the method loses too many digits on more
# A power from Prony's method that is this near to a whole number is taken for it.
_WHOLE_PRONY = 1e-4
_MAX_DEGREE = 13  # the widest window, an eighth of the interval, needs no more whole powers


def pole_series(function: Probe, end: End, length: float, power: int) -> Series | None:
    """The series of a pole that lies between two floats, as those of tan do; None if none fits.

    It is a plain power series once t counts as rounded, and that rounding is part of its error.
    """
    model = (Family(float(power), free=False),)
    for window in _windows(function, end, length, 0.0, True, _POLE_WINDOWS):
        members = window.members(model)
        if window.refined(model, members)[1] <= FITS:
            series = window.with_errors(model, members)
            moved = np.zeros_like(series.coeffs[:1])
            moved[0, 1] = series.coeffs[0, 0] * power * np.spacing(end[0]) / series.unit
            coeffs = np.vstack([series.coeffs, moved])
            return replace(series, terms=[*series.terms, (power - 1.0, 0)], coeffs=coeffs)
    return None


def few_powers(function: Probe, end: End, length: float, closest: float) -> Series | None:
    """The series of a plain sum of a few powers; None for any other function.

    Small windows cannot tell close powers apart, and `fit_series` may then never find them.
    """
    windows = partial(_windows, function, end, length, closest, bool(closest))
    deepest, widest = next(windows(), None), next(windows(_WIDEST_WINDOW), None)
    if deepest is None or widest is None:
        return None
    widest = widest._replace(degree=1)
    d = np.ldexp(1.0, frexp(widest.reach)[1] - np.arange(_OCTAVES, 0, -1))
    values = function(end[0] + end[1] * d[d >= widest.reach * widest.ratio[0]])
    for guess in _prony_models(values):
        model = widest.refined(guess)[0]
        members = widest.members(model)
        wide = widest.with_rounding_of(model, members)
        if wide.refined(model, members)[1] > FITS:
            continue
        if deepest.with_rounding_of(model, members).refined(model, members)[1] <= FITS:
            return wide.series([model])
    return None


def _prony_models(values: Values) -> Iterator[Model]:
    """Sums of ever more powers, for `values` at distances that double.

    There each power p is a geometric sequence, so their sum obeys a linear recurrence whose
    characteristic roots are the ``2**p``.
    """
    if not (np.abs(values) < HUGE).all():
        return
    for count in range(2, min(_FEW_POWERS, len(values) // 3) + 1):
        rows = sliding_window_view(values, count + 1)
        rows = rows / (np.abs(rows).max(axis=1, keepdims=True) + TINY)
        roots = np.roots(np.linalg.svd(rows, full_matrices=False).Vh[-1, ::-1].conj())
        if roots.size and (np.abs(roots.imag) < _WHOLE_PRONY * roots.real).all():
            yield tuple(
                Family(float(round(p)), free=False)
                if abs(p - round(p)) < _WHOLE_PRONY
                else Family(p)
                for p in np.log2(roots.real).tolist()
            )


def fit_series(function: Probe, end: End, length: float, closest: float) -> Series | None:
    """The series at an end, over as much of `length` as it can cover."""
    windows = partial(_windows, function, end, length)
    first = next(windows(closest, noisy=False), None)
    best = None if closest else _widest(windows(closest, noisy=False))
    last = best[0] if best else None
    if last is None and first is not None and first.reach < _TINY_WINDOW * length:
        last = first
    if last is None or _noisy_beyond(function, last, length):
        # Formulas like sqrt(1 - t*t) carry the rounding of t, which spoils the deepest samples.
        noisy = _widest(windows(closest, noisy=True))
        if best is None or (
            noisy and noisy[0].reach > max(length / _WIDE_WINDOW, _WIDE_WINDOW * best[0].reach)
        ):
            best = noisy
    if best is not None:
        return best[0].series(best[1][: _BEAM + 1])
    if first is None:
        return None
    # A poor model is better than none, as its misfit goes into the error estimate; but only a
    # single power can be trusted not to run wild outside the window.
    model, misfit = _search(first, [()], _NEW_FAMILIES)[0]
    if misfit > _WILD:
        first = first._replace(degree=1)
        model = _search(first, [()], 1)[0][0]
    return first.series([model])


def _noisy_beyond(function: Probe, window: Window, length: float) -> bool:
    """Whether it was noise that stopped the window from growing."""
    if window.reach > length / _NARROW_WINDOW:
        return False
    if window.reach < EPS * length and not np.ptp(window.values):  # one step of a rounded 1 + t
        return True
    start = window.origin + 16 * (window.edge - window.origin)
    ulp = np.spacing(2 * abs(start))  # whole ulps keep the steps even
    step = ulp * (2 * np.round((window.edge - window.origin) / ulp / 40) + 1)
    values = function(ulp * np.round(start / ulp) + step * np.arange(24))
    return not np.abs(np.diff(values, 8)).max() <= 2**8 * _ROUGHEST * EPS * np.abs(values).max()


def _windows(
    function: Probe,
    end: End,
    length: float,
    closest: float,
    noisy: bool,
    sizes: Sequence[int] = _WINDOWS,
) -> Iterator[Window]:
    point, side = end
    coarse = max(abs(point), length) if noisy else abs(point)
    closest = max(closest, float(np.spacing(coarse)) * (_NOISY_ULPS if noisy else _WINDOW_ULPS))
    for bits in sizes:
        reach = length * 2.0**-bits
        if reach < closest * (16 if bits <= _WINDOWS[-1] else _WINDOW_SPAN):
            continue
        inner = np.geomspace(max(closest, reach * DEPTH), reach / 8, 44)
        outer = reach * (1 + 7 * np.append(chebyshev.nodes(27), 1)) / 8
        t = np.unique(point + side * np.concatenate([inner, outer]))
        t = t[np.abs(t - point).argsort()]
        values, d = function(t), np.abs(t - point)
        size = np.abs(values)
        if not (size < HUGE).all() or (size[size > 0] < TINY).any() or not size.any():
            continue
        if noisy:
            size = size + coarse * np.abs(np.gradient(values, np.log(d))) / d
        padded = np.pad(size, 1, "edge")  # a root must not get an infinite weight
        size = np.maximum(size, np.minimum(padded[2:], padded[:-2]))
        size = np.maximum(size, size[size > 0].min())
        size *= 1 + np.abs(np.log(d)) / 8  # a computed power is itself rounded
        degree = min(ceil(54 / bits) + 1, _MAX_DEGREE)  # higher powers are below rounding
        yield Window(point, t[-1], d / d[-1], values, EPS * size, degree)


def _widest(windows: Iterator[Window]) -> tuple[Window, list[Model]] | None:
    """The widest window that some model fits, and the simplest such models."""
    best: tuple[Window, list[Model]] | None = None
    roughness = 1.0
    for window in windows:
        window = window._replace(noise=window.noise * roughness)
        found = _search(window, best[1], _MORE_FAMILIES) if best else []
        if not found or found[0][1] > FITS:
            found = _search(window, [()], _NEW_FAMILIES)
        if best is None and FITS < found[0][1] < _ROUGHEST:
            # What no model explains in the smallest window is the formula's own rounding.
            roughness = found[0][1] / 2
            window = window._replace(noise=window.noise * roughness)
            found = _search(window, [()], _NEW_FAMILIES)
        models = [model for model, misfit in found if misfit <= FITS]
        if not models:
            break
        best = window, sorted(models, key=_price)
    return best


def _price(model: Model) -> float:
    """How much a model assumes: each family, each fitted power and each logarithm counts."""
    return sum(1 + family.free + 2 * family.logs + family.growth / 2 for family in model)


def _search(window: Window, models: list[Model], depth: int) -> list[tuple[Model, float]]:
    """The best models within `depth` extensions, stopping at the first level that fits."""
    found = [window.refined(model) for model in models]
    for _ in range(depth):
        found.sort(key=lambda pair: pair[1])
        if found[0][1] <= FITS:
            break
        trials = [richer for model, _ in found[:_BEAM] for richer in window.extensions(model)]
        distinct = {tuple(sorted((round(f.power, 4), *f[1:]) for f in m)): m for m in trials}
        found = [window.refined(model) for model in distinct.values()]
    found.sort(key=lambda pair: (max(pair[1], FITS), sum(family.free for family in pair[0])))
    return found[: 2 * _BEAM]
