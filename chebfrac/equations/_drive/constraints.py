"""The conditions as equations in the coefficients, for solving all at once."""

from collections.abc import Callable

import numpy as np

from chebfrac._cells.arrays import Floats, Points
from chebfrac._discrete.operators import IDENTITY, ValueAt
from chebfrac.equations._model import Model, Term

Discretise = Callable[[list[Term], Points], tuple[Floats, Floats]]  # to matrices and offsets


class Constraints:
    """The plain conditions, which are linear, and then the relations.

    Coefficients are an array of unknowns by `columns`.
    """

    def __init__(self, model: Model, columns: int, discretise: Discretise) -> None:
        self._shape = (len(model.highest), columns)
        self._relations, self._discretise = model.relations, discretise
        ends = [ValueAt(IDENTITY, end) for end in model.domain]
        plain = [Term(c.unknown, c.derivative, ends[c.end]) for c in model.conditions]
        self._matrix, self._right = self.rows(plain)[0], [c.value for c in model.conditions]
        self._rows, self._offsets = self.rows(
            list(model.relations.terms if model.relations else ())
        )

    def rows(self, terms: list[Term]) -> tuple[Floats, Floats]:
        """For terms that are values at a point, rows on all the coefficients, and offsets."""
        matrices, offsets = self._discretise(terms, np.zeros(1, complex))
        rows = np.zeros((len(terms), *self._shape))
        rows[np.arange(len(terms)), [term.unknown for term in terms]] = matrices[:, 0]
        return rows.reshape(len(terms), np.prod(self._shape)), offsets[:, 0]

    def residual(self, z: Floats) -> Floats:
        """By how much each is missed."""
        plain = self._matrix @ z.ravel() - self._right
        if self._relations is None:
            return np.asarray(plain)
        return np.append(plain, self._relations.function(self._values(z)))

    def jacobian(self, z: Floats) -> Floats:
        """The derivatives of the `residual` by the flattened coefficients."""
        if self._relations is None:
            return self._matrix
        partials = self._relations.function.linearised(self._values(z), np.ones(len(z)))[1][..., 0]
        return np.vstack([self._matrix, np.where(np.isfinite(partials), partials, 0) @ self._rows])

    def _values(self, z: Floats) -> Floats:
        return np.asarray(self._rows @ z.ravel() + self._offsets)[:, None]
