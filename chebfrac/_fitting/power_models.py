"""Least-squares fits of sums of ``d**p * log(d)**m`` to samples, by variable projection.

A model is a few *families* of terms, each fixed by one power p. For given powers the coefficients
are a linear least-squares problem, weighted by the samples' noise; Gauss-Newton steps on what that
leaves improve the powers. Of the models that fit, the one with the fewest terms is believed.
"""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._cells.end_series import LogPower, Series, basis, collected
from chebfrac._cells.spans import TINY

FITS = 6.0  # the largest misfit that counts as a fit, in units of the expected rounding
_MODEL_TERMS, _MAX_FAMILIES = 36, 5  # well below the 72 samples of a window
_TRIAL_POWERS = np.arange(-6, 9, 0.025) + 0.007  # clear of the whole powers
_MAX_LOGS = 5  # higher powers of the logarithm are too much alike to be told apart
_FIT_STEPS, _FAMILY_STEP = 16, 0.2  # of Gauss-Newton; a longer step could swap two families
_PROGRESS = 0.7  # a step that leaves more than this share of the misfit is a setback
_AT_ROUNDING = 1.5  # a misfit that no further step can lower
_SMALLEST_STRIDE = 0.05  # between the multiples of a power; closer ones would fit anything
_CLOSE_POWERS = 0.02  # powers much further apart are found one after the other
_UNSEEN_POLE = 0.25  # a term may grow this much faster than the samples, as a logarithm mimics
_NEAR_DECIMAL = 1e-3  # of its last digit: a power this near to a short decimal is tried as it
_MOST_CANCELLED = 100  # terms that cancel by more are mimicking a logarithm
_LOG_PRICE, _POWER_PRICE = 20, 2  # in terms: a logarithm can mimic any wrong power


class Family(NamedTuple):
    """The terms ``d**(power + k) * log(d)**m`` for ``m <= logs + growth * k``.

    With `multiples` the powers are ``(k + 1) * power``, as in the Mittag-Leffler function.
    """

    power: float
    free: bool = True  # whether the power is to be fitted
    logs: int = 0
    growth: int = 0
    multiples: bool = False

    def exponent(self, k: int) -> float:
        """The power of the k-th term."""
        return self.power * (k + 1) if self.multiples else self.power + k

    def rate(self, k: int) -> int:
        """How fast the k-th exponent moves with `power`."""
        return k + 1 if self.multiples else 1


Model = tuple[Family, ...]
Member = tuple[int, int, int]  # (family, k, m)


class Window(NamedTuple):
    """Samples from `origin` to `edge`, at distances `ratio` times that of the edge."""

    origin: float
    edge: float
    ratio: Floats
    values: Values
    noise: Floats
    degree: int  # terms of a family that are above rounding in the window

    @property
    def reach(self) -> float:
        """The width of the window."""
        return abs(self.edge - self.origin)

    def members(self, model: Model, degree: int | None = None) -> list[Member]:
        """The terms of a model that matter here, or those up to a lower `degree`."""
        degree = degree or self.degree
        return [
            (index, k, m)
            for k in range(_MODEL_TERMS)
            for index, family in enumerate(model)
            if family.exponent(k) - family.power < degree
            and (family.power > _SMALLEST_STRIDE / 2.5 or k < degree)
            for m in range(min(family.logs + family.growth * k, _MAX_LOGS) + 1)
        ][:_MODEL_TERMS]

    def refined(self, model: Model, members: list[Member] | None = None) -> tuple[Model, float]:
        """The model with its powers improved by Gauss-Newton steps, and its misfit."""
        members = members or self.members(model)
        best, setbacks = (model, np.inf), 0
        free, lowest = _free(model, members), self._lowest_power()
        for _ in range(_FIT_STEPS if model else 0):
            matrix = self._design(model, members)
            coeffs, residual = self._solved(matrix)
            misfit = float(np.abs(residual).max())
            setbacks += misfit > _PROGRESS * best[1]
            if misfit < best[1] and min(family.power for family in model) > lowest:
                best = model, misfit
            if not free or misfit < _AT_ROUNDING or setbacks > (1 if best[1] > FITS else 0):
                break
            steps = self._solved(self._linearised(model, members, matrix, coeffs))[0]
            steps = steps[-len(free) :].real.clip(-_FAMILY_STEP, _FAMILY_STEP)
            for index, step in zip(free, steps, strict=True):
                model = _with(model, index, model[index]._replace(power=model[index].power + step))
        return best

    def extensions(self, model: Model) -> Iterator[Model]:
        """Richer models: with the whole powers, one more family, or one present made richer."""
        if all(family.free for family in model):
            yield (*model, Family(0.0, False))
        if len(model) < _MAX_FAMILIES:
            power = self._next_power(model)
            yield (*model, Family(power))
            if power > _SMALLEST_STRIDE:
                yield (*model, Family(power, multiples=True))
        # A logarithm passes for a power that is lower by 1 / |log(d)|.
        bias = 1 / max(-log(self.reach * self.ratio[len(self.ratio) // 3]), 5)
        for index, family in enumerate(model):
            if not family.multiples:
                power = family.power + bias if family.free else family.power
                yield _with(model, index, family._replace(power=power, logs=family.logs + 1))
                if family.free and not family.logs and len(model) < _MAX_FAMILIES:
                    # Two close powers pass for one between them.
                    lower, upper = (
                        Family(family.power + step) for step in (-_CLOSE_POWERS, _CLOSE_POWERS)
                    )
                    yield (*_with(model, index, lower), upper)
                if not family.growth:
                    yield _with(model, index, family._replace(growth=1))

    def with_rounding_of(self, model: Model, members: list[Member]) -> "Window":
        """The window with no less noise than these terms have rounding, which may cancel."""
        matrix = self._design(model, members)
        roundings = EPS * np.abs(matrix) @ np.abs(self._solved(matrix)[0])
        return self._replace(noise=self.noise * roundings.clip(1, _MOST_CANCELLED))

    def series(self, models: list[Model]) -> Series:
        """The model that fits with the fewest terms, with samples of its error."""
        simplified = [self._simplified(model) for model in models]
        return self.with_errors(*min(simplified, key=lambda pair: _complexity(*pair)))

    def _simplified(self, model: Model) -> tuple[Model, list[Member]]:
        least = self._misfit(model, self.members(model))
        allowed = max(1.5 * least, min(10 * least + 0.3, FITS / 2))
        for degree in range(1, self.degree + 1):
            members = self.members(model, degree)
            trial, misfit = self.refined(model, members)
            if misfit <= allowed:
                break
        model = self._shortened(trial, members, allowed)
        # A term that only fits noise would rule the derivatives.
        logs = sorted((m for m in members if m[2]), key=lambda m: model[m[0]].exponent(m[1]))
        for member in [*logs[:6], *self._faintest_first(model, members)]:
            rest = [other for other in members if other != member]
            if member in members and rest and self._misfit(model, rest) <= allowed:
                members = rest
        return self._shortened(self.refined(model, members)[0], members, allowed), members

    def _lowest_power(self) -> float:
        """Below this, a term would be a pole that the samples themselves do not show."""
        size = np.abs(self.values[[0, 8]]) + self.noise[[0, 8]]
        return min(log(size[1] / size[0]) / log(self.ratio[8] / self.ratio[0]), 0) - _UNSEEN_POLE

    def _faintest_first(self, model: Model, members: list[Member]) -> list[Member]:
        matrix = self._design(model, members)
        strength = np.abs(matrix * self._solved(matrix)[0]).max(axis=0)
        return [members[k] for k in strength.argsort()]

    def _shortened(self, model: Model, members: list[Member], allowed: float) -> Model:
        """The model with each power fixed at a short decimal, where that fits as well."""
        for index in _free(model, members):
            for digits in (0, 2, 4, 6):
                short = model[index]._replace(power=round(model[index].power, digits), free=False)
                if abs(short.power - model[index].power) < _NEAR_DECIMAL * 0.1**digits:
                    trial, misfit = self.refined(_with(model, index, short), members)
                    if misfit <= allowed:
                        model = trial
                        break
        return model

    def with_errors(self, model: Model, members: list[Member]) -> Series:
        """These terms of a model as a series, with samples of its error."""
        matrix, free = self._design(model, members), _free(model, members)
        coeffs, residual = self._solved(matrix)
        full = self._linearised(model, members, matrix, coeffs)
        shakes = np.random.default_rng(0).choice([-1.0, 1.0], (len(residual), 3))
        sizes = np.abs(full).max(axis=0) + TINY
        responses = np.linalg.lstsq(full / sizes, shakes, rcond=EPS)[0] / sizes[:, None]
        responses = responses * max(0.5, 2 * np.abs(residual).max())
        terms = _terms(model, members)
        rows = list(np.column_stack([coeffs, responses[: len(terms)]]))
        for (index, k, _), (power, logs), coeff in zip(members, terms[:], coeffs, strict=True):
            if index in free:  # an error in the power shows as one more logarithm
                terms.append((power, logs + 1))
                change = responses[len(members) + free.index(index)] * model[index].rate(k)
                rows.append(np.append(0, coeff * change))
        # Two families may share a term.
        return Series(self.origin, self.edge, self.edge - self.origin, *collected(terms, rows))

    def _next_power(self, model: Model) -> float:
        """The power that explains most of what the model leaves."""
        trials = self.ratio[:, None] ** _TRIAL_POWERS / self.noise[:, None]
        trials /= trials.max(axis=0)
        residual = self.values / self.noise
        if model:
            matrix = self._design(model, self.members(model))
            known = np.linalg.qr(matrix / (np.abs(matrix).max(axis=0) + TINY)).Q
            trials -= known @ (known.T @ trials)
            residual = self._solved(matrix)[1]
        gain = np.abs(residual @ trials) / (np.linalg.norm(trials, axis=0) + 1e-13)
        return float(_TRIAL_POWERS[np.nan_to_num(gain).argmax()])

    def _design(self, model: Model, members: list[Member]) -> Values:
        matrix = basis(_terms(model, members), self.ratio) / self.noise[:, None]
        return matrix.clip(-1e300, 1e300)

    def _linearised(
        self, model: Model, members: list[Member], matrix: Values, coeffs: Values
    ) -> Values:
        """The design matrix, with a column for the change of each free power."""
        owner, rate = np.array([(i, model[i].rate(k)) for i, k, _ in members]).T
        parts = matrix @ ((coeffs * rate)[:, None] * (owner[:, None] == _free(model, members)))
        return np.hstack([matrix, parts * np.log(self.ratio)[:, None]])

    def _misfit(self, model: Model, members: list[Member]) -> float:
        return float(np.abs(self._solved(self._design(model, members))[1]).max())

    def _solved(self, matrix: Values) -> tuple[Values, Values]:
        target = self.values / self.noise
        sizes = np.abs(matrix).max(axis=0) + TINY
        u, s, vh = np.linalg.svd(matrix / sizes, full_matrices=False)
        kept = s > EPS * s[0]
        coeffs, residual = np.zeros(len(sizes)), target
        for _ in range(2):  # the second pass removes the rounding of the first
            coeffs = coeffs + (residual @ u[:, kept].conj() / s[kept]) @ vh[kept].conj() / sizes
            residual = target - matrix @ coeffs
        return coeffs, residual


def _terms(model: Model, members: list[Member]) -> list[LogPower]:
    return [(model[index].exponent(k), m) for index, k, m in members]


def _complexity(model: Model, members: list[Member]) -> int:
    """Terms, with a price on fitted powers and on logarithms, which can mimic a wrong power."""
    logs = sum(m > 0 for _, _, m in members) + _LOG_PRICE * sum(family.logs for family in model)
    return len(members) + logs + _POWER_PRICE * len(_free(model, members))


def _free(model: Model, members: list[Member]) -> list[int]:
    return sorted({index for index, _, _ in members if model[index].free})


def _with(model: Model, index: int, family: Family) -> Model:
    return (*model[:index], family, *model[index + 1 :])
