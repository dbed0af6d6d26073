"""Measuring how a black box behaves at a singular end.

Floats stop one ulp short of the end, and sums like ``1 + d**0.3`` lose their second term to
rounding well before ``d = 0``. So the end is covered by a fitted `Series`. Its exponents are found
by variable projection in a tiny window, where few terms matter, and the window is then widened
for as long as the model still fits to rounding.
"""

from collections.abc import Callable, Iterator
from math import ceil
from typing import NamedTuple

import numpy as np

from chebfrac._core import chebyshev
from chebfrac._core.basics import EPS, Array
from chebfrac._core.sampling import HUGE, TINY, End
from chebfrac._core.series import Series, Term, basis

Probe = Callable[[Array], Array]

_WINDOWS = (150, 100, 60, 40, 28, 20, 14, 10, 7, 5, 3)  # log2 of interval / window
_MAX_TERMS, _MAX_FAMILIES = 36, 5  # well below the 72 samples of a window
_FITS = 6.0  # the largest misfit, in units of the expected rounding
_TRIAL_POWERS = np.arange(-6, 9, 0.02) + 0.007  # offset from the whole powers, always present


class _Family(NamedTuple):
    """``d**(power + k) * log(d)**m`` for ``m <= logs + growth * k``."""

    power: float
    logs: int = 0
    growth: int = 0


_Model = list[_Family]  # the first family holds the whole powers, and its power stays 0
_Member = tuple[int, int, int]  # (family, k, m)


def leading_power(function: Probe, end: End, length: float, closest: float) -> float | None:
    """The ``p`` of a function that behaves like ``d**p``, or None."""
    point, side = end
    step = max(4 * np.spacing(abs(point)), length * 2.0**-70, closest)
    t = point + side * step * np.array([1, 2.0**8, 2.0**16])
    d = np.abs(t - point)
    if d[-1] > length / 4:
        return None
    values = np.abs(function(t))
    rises, runs = np.log(values[1:] / values[:-1]), np.log(d[1:] / d[:-1])
    if not abs(np.diff(rises / runs)[0]) < 1e-4:
        return None
    gaps = np.diff(d)  # Richardson's step removes the term linear in d
    power = float(
        (rises[0] * gaps[1] - rises[1] * gaps[0]) / (runs[0] * gaps[1] - runs[1] * gaps[0])
    )
    return round(power, 10) if abs(power - round(power, 10)) < 8 * EPS * (1 + abs(power)) else power


def fit_series(function: Probe, end: End, length: float, closest: float) -> Series | None:
    """The series at an end, over as much of `length` as it can cover."""
    if not closest:
        exact = _widest(_windows(function, end, length, closest, noisy=False))
        if exact is not None and exact[0].reach > length / 2000:
            return exact[0].series(exact[1])
    else:
        exact = None
    # Formulas like sqrt(1 - t*t) carry the rounding of t, which spoils the deepest samples.
    noisy = _widest(_windows(function, end, length, closest, noisy=True))
    if noisy is not None and (
        exact is None or noisy[0].reach > max(length / 200, 200 * exact[0].reach)
    ):
        exact = noisy
    return None if exact is None else exact[0].series(exact[1])


def _windows(
    function: Probe, end: End, length: float, closest: float, noisy: bool
) -> Iterator["_Window"]:
    point, side = end
    coarse = max(abs(point), length) if noisy else abs(point)
    closest = max(closest, 4 * float(np.spacing(coarse)) * (1 + 255 * noisy))
    for bits in _WINDOWS:
        reach = length * 2.0**-bits
        if reach < closest * (2**16 if noisy else 2**8) and (bits > 3 or reach < 16 * closest):
            continue
        inner = np.geomspace(max(closest, reach * 2.0**-60), reach / 8, 44)
        t = point + side * np.concatenate(
            [inner, reach * (1 + 7 * chebyshev.nodes(27)) / 8, [reach]]
        )
        t = np.unique(t)[::side]
        values, d = function(t), np.abs(t - point)
        size = np.abs(values)
        if not (size < HUGE).all() or (size[size > 0] < TINY).any():
            continue
        if noisy:
            size = size + coarse * np.abs(np.gradient(values, np.log(d))) / d
        padded = np.pad(size, 1, "edge")  # a root must not get an infinite weight
        size = np.maximum(size, np.minimum(padded[2:], padded[:-2]))
        if size.any():
            size = np.maximum(size, size[size > 0].min())
            yield _Window(point, t[-1], d / d[-1], values, EPS * size, min(ceil(54 / bits) + 1, 13))


def _widest(windows: Iterator["_Window"]) -> tuple["_Window", _Model] | None:
    best, model = None, [_Family(0.0)]
    for window in windows:
        model, misfit = window.refined(model)
        for _ in range(3):
            if misfit > _FITS:
                trials = [window.refined(trial) for trial in window.extensions(model)]
                better = min(trials, key=lambda trial: trial[1], default=(model, misfit))
                if better[1] < misfit / 2:
                    model, misfit = better
                else:
                    break
        if misfit > _FITS:
            # A poor model is better than none: its misfit goes into the error estimate.
            return best or (window, model)
        best = window, model
    return best


class _Window(NamedTuple):
    """Samples near an end, and least-squares fits to them."""

    origin: float
    edge: float
    ratio: Array
    values: Array
    noise: Array
    degree: int

    @property
    def reach(self) -> float:
        return abs(self.edge - self.origin)

    def members(self, model: _Model) -> list[_Member]:
        found = [
            (index, k, m)
            for k in range(self.degree)
            for index, family in enumerate(model)
            for m in range(min(family.logs + family.growth * k, 4) + 1)
        ]
        return found[:_MAX_TERMS]

    def design(self, model: _Model, members: list[_Member]) -> Array:
        return basis(_terms(model, members), self.ratio) / self.noise[:, None]

    def solved(self, matrix: Array) -> tuple[Array, Array]:
        target = self.values / self.noise
        sizes = np.abs(matrix).max(axis=0) + TINY
        u, s, vh = np.linalg.svd(matrix / sizes, full_matrices=False)
        kept = s > EPS * s[0]
        coeffs, residual = np.zeros(len(sizes)), target
        for _ in range(2):  # the second pass removes the rounding of the first
            coeffs = coeffs + (residual @ u[:, kept].conj() / s[kept]) @ vh[kept].conj() / sizes
            residual = target - matrix @ coeffs
        return coeffs, residual

    def slopes(
        self, members: list[_Member], matrix: Array, coeffs: Array, free: list[int]
    ) -> Array:
        """Derivatives of the weighted fit with respect to the powers of the `free` families."""
        owner = np.array([member[0] for member in members])
        return matrix @ (coeffs[:, None] * (owner[:, None] == free)) * np.log(self.ratio)[:, None]

    def refined(self, model: _Model, members: list[_Member] | None = None) -> tuple[_Model, float]:
        """The model with its powers improved by Gauss-Newton steps, and its misfit."""
        members = members or self.members(model)
        free, best, setbacks = list(range(1, len(model))), (model, np.inf), 0
        for _ in range(16):
            matrix = self.design(model, members)
            coeffs, residual = self.solved(matrix)
            misfit = float(np.abs(residual).max())
            setbacks += misfit > 0.7 * best[1]
            if misfit < best[1]:
                best = model, misfit
            if not free or misfit < 1.5 or setbacks > (2 if best[1] > _FITS else 0):
                break
            full = np.hstack([matrix, self.slopes(members, matrix, coeffs, free)])
            steps = self.solved(full)[0][-len(free) :].real.clip(-0.2, 0.2)
            model = [
                family._replace(power=family.power + step)
                for family, step in zip(model, [0.0, *steps], strict=True)
            ]
        return best

    def extensions(self, model: _Model) -> Iterator[_Model]:
        """Richer models to try: one more family, or logarithms in one of those present."""
        if len(model) < _MAX_FAMILIES:
            matrix = self.design(model, self.members(model))
            known = np.linalg.qr(matrix / (np.abs(matrix).max(axis=0) + TINY)).Q
            trials = self.ratio[:, None] ** _TRIAL_POWERS / self.noise[:, None]
            trials /= trials.max(axis=0)
            trials -= known @ (known.T @ trials)
            gain = np.abs(self.solved(matrix)[1] @ trials) / (np.linalg.norm(trials, axis=0) + EPS)
            yield [*model, _Family(float(_TRIAL_POWERS[gain.argmax()]))]
        for index, family in enumerate(model):
            for richer in (family._replace(growth=1), family._replace(logs=family.logs + 1)):
                if richer != family:
                    yield [*model[:index], richer, *model[index + 1 :]]

    def misfit(self, model: _Model, members: list[_Member]) -> float:
        return float(np.abs(self.solved(self.design(model, members))[1]).max())

    def series(self, model: _Model) -> Series:
        """The simplest form of the model that still fits, with samples of its error."""
        members = self.members(model)
        allowed = max(_FITS, 1.5 * self.misfit(model, members))
        # A term that only fits noise would rule the derivatives, so the strongest go first.
        for member in sorted(members, key=lambda m: (model[m[0]].power + m[1], -m[2])):
            rest = [other for other in members if other != member]
            if rest and self.misfit(model, rest) <= allowed:
                members = rest
        model, free = self.refined(model, members)[0], []
        for index in sorted({member[0] for member in members} - {0}):
            for digits in (0, 2, 4, 6):
                short = model[index]._replace(power=round(model[index].power, digits))
                trial = [*model[:index], short, *model[index + 1 :]]
                if abs(short.power - model[index].power) < 1e-3 * 0.1**digits and (
                    self.misfit(trial, members) <= allowed
                ):
                    model = trial
                    break
            else:
                free.append(index)
        return self._with_errors(model, members, free)

    def _with_errors(self, model: _Model, members: list[_Member], free: list[int]) -> Series:
        matrix = self.design(model, members)
        coeffs, residual = self.solved(matrix)
        full = np.hstack([matrix, self.slopes(members, matrix, coeffs, free)])
        shakes = np.random.default_rng(0).choice([-1.0, 1.0], (len(residual), 3))
        sizes = np.abs(full).max(axis=0) + TINY
        responses = np.linalg.lstsq(full / sizes, shakes, rcond=EPS)[0] / sizes[:, None]
        responses = responses * max(2, 2 * np.abs(residual).max())
        terms = _terms(model, members)
        rows = list(np.column_stack([coeffs, responses[: len(terms)]]))
        for (index, _, _), (power, logs), coeff in zip(members, terms[:], coeffs, strict=True):
            if index in free:  # an error in the power shows as one more logarithm
                terms.append((power, logs + 1))
                rows.append(np.append(0, coeff * responses[len(members) + free.index(index)]))
        return Series(self.origin, self.edge, terms, np.array(rows))


def _terms(model: _Model, members: list[_Member]) -> list[Term]:
    return [(model[index].power + k, m) for index, k, m in members]
