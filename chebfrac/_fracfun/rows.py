"""Functions turned on their side, so that ``f.T @ g`` is an integral."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from chebfrac._fracfun.spy import draw_columns


@dataclass(frozen=True)
class Rows:
    """The transpose of a function or of a quasimatrix, which serves only to multiply another."""

    T: Any
    __array_ufunc__ = None

    @property
    def shape(self) -> tuple[int, float]:
        """``(n, inf)`` for n rows."""
        return len(getattr(self.T, "columns", [self.T])), np.inf

    def spy(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the shape, a horizontal line for each row; see `Quasimatrix.spy`."""
        return draw_columns(self.shape[0], self.T.domain, True, ax, style)

    def __matmul__(self, other: Any) -> Any:
        """The integrals of each row times each column of `other`."""
        if not (callable(other) or isinstance(other, Sequence)):
            return NotImplemented
        if hasattr(self.T, "columns"):
            return np.array([(row * other).sum() for row in self.T])
        return (self.T * other).sum()
