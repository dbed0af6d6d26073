"""The equation of `solve_ivp`: ``D y - fun(t, y)``, where `fun` is a black box for one point."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats, Indices, Points, Values
from chebfrac._discrete.landmarks import between_breaks
from chebfrac._discrete.partials import rough_jacobians
from chebfrac._inputs.on_arrays import RightSide
from chebfrac.equations._complex import joined, split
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

    fun: Callable[[Floats, Floats], Floats]
    switches_of: Callable[[Floats, Floats], Floats]
    t: Floats
    neighbours: Floats  # the next floats, on the same side of every break
    derivatives: Indices  # unknowns by points: the term of the stretch in which the point lies

    @classmethod
    def of(
        cls, fun: RightSide, paired: bool, crossings: list[Floats], breaks: Floats, points: Points
    ) -> "RightSideAt":
        """The equation at some points; the order of each unknown has its `crossings`."""
        low, high = between_breaks(breaks, points)
        t, first, rows = points.real.clip(low, high), len(crossings), []
        for own in crossings:
            row = first + own.searchsorted(t)
            rows += [2 * row, 2 * row + 1] if paired else [row]
            first += len(own) + 1
        neighbours = np.nextafter(t, (low + high) / 2)
        of_parts = (lambda t, y: split(fun(t, joined(y)))) if paired else fun
        return cls(of_parts, partial(switches_in, fun), t, neighbours, np.array(rows))

    def __call__(self, values: Floats) -> Floats:
        return self._left(values) - self.fun(self.t, values[: len(self.derivatives)])

    def _left(self, values: Floats) -> Floats:
        return values[self.derivatives, np.arange(len(self.t))]

    def jittered(self, values: Floats) -> Floats:
        """The equation at the next floats."""
        return self._left(values) - self.fun(self.neighbours, values[: len(self.derivatives)])

    def switches(self, values: Floats) -> Floats:
        """Those of `fun`."""
        return self.switches_of(self.t, values[: len(self.derivatives)])

    def linearised(self, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """The equation and its partials, which are differences in the unknowns."""
        count = len(self.derivatives)
        y, t = values[:count], np.concatenate([self.t] * (2 * count + 1))
        scales = np.maximum(np.abs(y).max(axis=1), _LEAST_SCALE * sizes)
        right, slopes = rough_jacobians(lambda y: self.fun(t, y), y, scales)
        partials = np.zeros((count, *values.shape))
        partials[:, :count] = -slopes
        partials[np.arange(count)[:, None], self.derivatives, np.arange(len(self.t))] = 1
        return self._left(values) - right, partials
