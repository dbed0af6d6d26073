"""The expansion of a function at a singular end, as a sum of ``d**p * log(d)**m``."""

from dataclasses import dataclass, replace

import numpy as np

from chebfrac._cells.arrays import EPS, Estimate, Floats, Points, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import distance
from chebfrac._cells.sampling import sample

LogPower = tuple[float, int]  # (p, m)
SIGNIFICANT = 100  # times its own error; a smaller coefficient may be there to fit noise


def basis(terms: list[LogPower], ratio: Floats) -> Floats:
    """One column ``ratio**p * log(ratio)**m`` for each term."""
    powers, logs = np.array(terms, float).reshape(-1, 2).T
    return np.asarray(ratio[:, None] ** powers * np.log(ratio)[:, None] ** logs)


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
        rows: dict[LogPower, Values] = {}
        for (power, logs), row in zip(self.terms, self.coeffs, strict=True):
            for factor, term in ((power, (power - 1, logs)), (logs, (power - 1, logs - 1))):
                if factor:
                    rows[term] = rows.get(term, 0) + factor * row / self.unit
        coeffs = np.array(list(rows.values())).reshape(len(rows), self.coeffs.shape[1])
        return replace(self, terms=list(rows), coeffs=coeffs)

    def limit(self) -> tuple[complex, float]:
        """The value at the origin, and its error."""
        present = [k for k in range(len(self.terms)) if self.coeffs[k, 0]]
        if present:
            k = min(present, key=lambda k: (self.terms[k][0], -self.terms[k][1]))
            (power, logs), row = self.terms[k], self.coeffs[k]
            if (power, logs) == (0, 0):
                return row[0], np.abs(row[1:]).max() + EPS * abs(row[0])
            if power <= 0:
                return row[0] * (-1) ** logs * np.inf, 0.0
        return 0.0, 0.0

    def significance(self) -> float:
        """The most singular term's coefficient as a multiple of its error; 0 if all are smooth.

        However faint it is, that term rules the limits at the origin.
        """
        singular = {
            (power, -logs): np.abs(row)
            for (power, logs), row in zip(self.terms, self.coeffs, strict=True)
            if row[0] and (logs or power < 0 or power % 1)
        }
        if not singular:
            return 0.0
        coefficient, *errors = singular[min(singular)]
        return float(coefficient / max(*errors, EPS * coefficient))

    def cells(self) -> list[Cell]:
        """The series as cells."""
        breaks, powers = np.sort([self.origin, self.edge]), {power for power, _ in self.terms}
        return sample(self, breaks, rough=[(self.origin, self.side)], powers=powers)
