"""The equation of `solve_ivp`: ``D y - fun(t, y)``, where `fun` is a black box for one point."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats, Indices, Points, Values
from chebfrac._discrete.landmarks import between_breaks
from chebfrac._discrete.partials import rough_jacobians
from chebfrac._inputs.on_arrays import RightSide
from chebfrac.equations._complex import joined, split
from chebfrac.equations._read.jacobians import Jacobian, differenced, in_standard_form, is_jacobian
from chebfrac.equations._read.switches import switches_of

# A difference in y is taken on the scale of y in the cell, or this share of its size if more.
_LEAST_SCALE = 1e-4


class _Watched(np.ndarray[Any, Any]):
    """The unknowns and all that is computed from them, which note the switches that they meet."""

    found: list[Floats]

    def __array_finalize__(self, source: Any) -> None:
        self.found = getattr(source, "found", [])

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        operands = [x.view(np.ndarray) if isinstance(x, _Watched) else x for x in inputs]
        options.pop("out", None)  # ``r += x`` takes what is returned
        if method == "__call__":
            self.found += switches_of(ufunc, operands)
        result = np.asarray(getattr(ufunc, method)(*operands, **options)).view(_Watched)
        result.found = self.found
        return result


def switches_in(fun: RightSide, t: Floats, y: Values) -> Floats:
    """Switches by points. None can be seen if `fun` takes no arrays, as with an ``if``."""
    watched = y.copy().view(_Watched)
    watched.found = []
    if fun.takes_arrays and y.dtype.kind != "c":
        # Compiled code may refuse a subclass of array. Its kinks are then found by bisection.
        with suppress(Exception):
            fun.function(t.copy(), watched if fun.system else watched[0])
    rows = [row for s in watched.found if s.shape[-1:] == t.shape for row in s.reshape(-1, len(t))]
    return np.reshape(rows, (len(rows), len(t)))


@dataclass(frozen=True)
class RightSideAt:
    """The `Pointwise` of an equation whose terms are the unknowns and then their derivatives."""

    fun: RightSide
    jac: Jacobian | None
    paired: bool
    t: Floats
    neighbours: Floats  # the next floats, on the same side of every break
    derivatives: Indices  # unknowns by points, or by one for all: the term that counts there

    @classmethod
    def of(
        cls,
        fun: RightSide,
        jac: Jacobian | None,
        paired: bool,
        crossings: list[Floats],
        breaks: Floats,
        points: Points,
    ) -> "RightSideAt":
        """The equation at some points. `crossings` has those of each order, or is empty."""
        low, high = between_breaks(breaks, points)
        t = points.real.clip(low, high)
        rows: Any = fun.count + np.arange(fun.count)[:, None]
        if crossings:  # an unknown has one derivative for each stretch between them
            earlier = np.cumsum([0, *map(len, crossings[:-1])], dtype=np.intp)[:, None]
            rows = rows + earlier + np.array([own.searchsorted(t) for own in crossings], np.intp)
        if paired:
            rows = (2 * rows[:, None] + [[0], [1]]).reshape(2 * fun.count, -1)
        return cls(fun, jac, paired, t, np.nextafter(t, (low + high) / 2), rows)

    @property
    def terms(self) -> Indices:
        """The derivative in each equation, if the points lie in one cell."""
        return self.derivatives[:, 0]

    def _right(self, t: Floats, y: Floats, checked: bool = False) -> Floats:
        fun = self.fun if checked else self.fun.unchecked
        return split(fun(t, joined(y))) if self.paired else fun(t, y)

    def _left(self, values: Floats) -> Floats:
        return values[self.derivatives, np.arange(len(self.t))]

    def __call__(self, values: Floats) -> Floats:
        return self._left(values) - self._right(self.t, values[: len(self.derivatives)])

    def confirmed(self, values: Floats) -> Floats:
        """The same, after comparing the call on arrays with single calls."""
        return self._left(values) - self._right(self.t, values[: len(self.derivatives)], True)

    def jittered(self, values: Floats) -> Floats:
        """The equation at the next floats."""
        return self._left(values) - self._right(self.neighbours, values[: len(self.derivatives)])

    def switches(self, values: Floats) -> Floats:
        """Those of `fun`."""
        return switches_in(self.fun, self.t, values[: len(self.derivatives)])

    def linearised(self, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """The equation and its partials, which are differences in the unknowns."""
        count = len(self.derivatives)
        y, t = values[:count], np.concatenate([self.t] * (2 * count + 1))
        right, slopes = rough_jacobians(partial(self._right, t), y, _scales(y, sizes))
        partials = np.zeros((count, *values.shape))
        partials[:, :count] = -slopes
        partials[np.arange(count)[:, None], self.derivatives, np.arange(len(self.t))] = 1
        return self._left(values) - right, partials

    def jacobian(self, point: int, y: Floats, sizes: Floats) -> Any:
        """That of `fun` at one of the points: `jac` if it is right, and else differences."""
        t, state, scales = self.t[point], y[:, point], _scales(y, sizes)

        def right(states: Floats) -> Floats:
            return self._right(np.full(states.shape[1], t), states)

        if self.jac is not None:
            matrix = self.jac(t, joined(state) if self.paired else state.copy())
            if self.paired:
                matrix = scipy.sparse.kron(matrix.real, np.eye(2)) + scipy.sparse.kron(
                    matrix.imag, [[0, -1], [1, 0]]
                )
            if is_jacobian(matrix, right, state, scales):
                return in_standard_form(matrix)
        return differenced(right, state, scales)


def _scales(y: Floats, sizes: Floats) -> Floats:
    return np.asarray(np.maximum(np.abs(y).max(axis=1), _LEAST_SCALE * sizes))
