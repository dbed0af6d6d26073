"""The expansion of a function at a singular end, as a sum of ``d**p * log(d)**m``."""

from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from chebfrac._cells.arrays import EPS, Estimate, Floats, Points, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import distance
from chebfrac._cells.sampling import sample

LogPower = tuple[float, int]  # (p, m)
_SIGNIFICANT = 100  # times its own error; a smaller coefficient may be there to fit noise
DEPTH = 2.0**-60  # of a series' unit, down to which its function is sampled
_FAINT_POLE = 1e-2  # of the value at the nearest sample; a pole that is there at all has more of it


def basis(terms: list[LogPower], ratio: Floats) -> Floats:
    """One column ``ratio**p * log(ratio)**m`` for each term."""
    powers, logs = np.array(terms, float).reshape(-1, 2).T
    return np.asarray(ratio[:, None] ** powers * np.log(ratio)[:, None] ** logs)


def collected(terms: list[LogPower], rows: list[Values]) -> tuple[list[LogPower], Values]:
    """Each term once, with the sum of its rows of coefficients."""
    sums: dict[LogPower, Values] = {}
    for term, row in zip(terms, rows, strict=True):
        sums[term] = sums.get(term, 0) + row
    return list(sums), np.array(list(sums.values()))


@dataclass(frozen=True)
class Series:
    """A sum of terms in ``(t - origin) / unit``, from `origin` to `edge`.

    Differentiating it is exact, whereas differences of ``1 + d**0.3`` are lost to rounding.
    No term is listed twice. Column 0 of `coeffs` is the function; the others are samples of its
    error, which follow it through derivatives.
    """

    origin: float
    edge: float
    unit: float
    terms: list[LogPower]
    coeffs: Values

    @property
    def side(self) -> int:
        """The direction from the origin to the edge."""
        return 1 if self.edge > self.origin else -1

    def __call__(self, t: Points) -> Estimate:
        """Values at points."""
        matrix = basis(self.terms, distance(t, self.origin) / self.unit)
        sums = matrix @ self.coeffs
        rounding = 2 * EPS * (np.abs(matrix) @ np.abs(self.coeffs[:, 0]))
        return sums[:, 0], np.abs(sums[:, 1:]).max(axis=1) + rounding

    def reaching(self, edge: float) -> "Series":
        """The same sum, up to another edge."""
        return replace(self, edge=edge)

    def derivative(self) -> "Series":
        """The series of d/dt."""
        terms, rows = [], []
        for (power, logs), row in zip(self.terms, self.coeffs, strict=True):
            for factor, term in ((power, (power - 1, logs)), (logs, (power - 1, logs - 1))):
                if factor:
                    terms.append(term)
                    rows.append(factor * row / self.unit)
        terms, coeffs = collected(terms, rows)
        return replace(self, terms=terms, coeffs=coeffs.reshape(len(terms), self.coeffs.shape[1]))

    def has_pole(self) -> bool:
        """Whether any term is unbounded, even one that `limit` passes over."""
        return any(map(self._is_pole, np.flatnonzero(self.coeffs[:, 0]).tolist()))

    def limit(self) -> tuple[complex, float]:
        """The value at the origin, and its error.

        The most singular term rules it, unless that is a pole which only fits noise.
        """
        present = np.flatnonzero(self.coeffs[:, 0]).tolist()
        present.sort(key=lambda k: (self.terms[k][0], -self.terms[k][1]))
        nearest = max(DEPTH, 2 * float(np.spacing(abs(self.origin))) / abs(self.unit))
        parts = basis(self.terms, np.array([nearest]))[0] * self.coeffs[:, 0]
        doubtful = list(takewhile(self._is_doubtful_pole, present))
        doubt = float(np.abs(parts[doubtful]).sum())
        ruling = present[len(doubtful) :]
        # A pole that is not faint is true, and a next term with a logarithm is no surer.
        if doubt > _FAINT_POLE * abs(parts.sum()) or (ruling and self.terms[ruling[0]][1]):
            ruling, doubt = present, 0.0
        if ruling:
            (power, logs), row = self.terms[ruling[0]], self.coeffs[ruling[0]]
            if (power, logs) == (0, 0):
                return row[0], np.abs(row[1:]).max() + EPS * abs(row[0]) + doubt
            if power <= 0:
                return row[0] * (-1) ** logs * np.inf, 0.0
        return 0.0, doubt

    def _is_pole(self, k: int) -> bool:
        power, logs = self.terms[k]
        return bool(power < 0 or (power == 0 and logs))

    def _is_doubtful_pole(self, k: int) -> bool:
        """Whether a term is unbounded, with a coefficient that is not clear of its own error."""
        size, *errors = np.abs(self.coeffs[k])
        return self._is_pole(k) and bool(size < _SIGNIFICANT * max(errors))

    def cells(self) -> list[Cell]:
        """The series as cells."""
        breaks, powers = np.sort([self.origin, self.edge]), {power for power, _ in self.terms}
        return sample(self, breaks, rough=[(self.origin, self.side)], powers=powers)
