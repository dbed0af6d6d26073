"""The equation of `solve_ivp`: ``D y - fun(t, y)``, where `fun` is a black box for one point."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats, Indices, Points, Values
from chebfrac._discrete.landmarks import between_breaks
from chebfrac._discrete.partials import rough_jacobians
from chebfrac._errors import ChebfracError, NoSuchEntry
from chebfrac._inputs.numbers import describe
from chebfrac.equations._complex import joined, split
from chebfrac.equations._drive.kinks import switches_of

_AGREES = 1e-13  # between a call on arrays and one on a point, whose routines may round otherwise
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


class RightSide:
    """`fun` on many points: in one call where that gives the same values, else one by one.

    The values are complex if y is.
    """

    def __init__(self, fun: Callable[[Any, Any], Any], count: int, system: bool) -> None:
        self.fun, self.count, self.system = fun, count, system
        self._takes_arrays = True

    def of_parts(self, t: Floats, parts: Floats) -> Floats:
        """The real and imaginary parts of the values, from those of y."""
        return split(self(t, joined(parts)))

    def switches(self, t: Floats, y: Values) -> Floats:
        """Those of `fun`; none can be seen if it takes no arrays, as with an ``if``."""
        watched = y.copy().view(_Watched)
        watched.found = []
        with suppress(Exception):
            if self._takes_arrays and y.dtype.kind != "c":
                self.fun(t.copy(), watched if self.system else watched[0])
        rows = [
            row for s in watched.found if s.shape[-1:] == t.shape for row in s.reshape(-1, len(t))
        ]
        return np.reshape(rows, (len(rows), len(t)))

    def at_point(self, t: float, y: Values) -> Values:
        """The values at one point. Whatever `fun` raises is passed on."""
        try:
            returned = self.fun(np.float64(t), y.copy() if self.system else y[0])
        except IndexError as error:
            shape = f"has {self.count} entries" if self.system else "is a number"
            raise NoSuchEntry(
                f"an index in fun is out of range ({error}); y {shape}, like y0. For a system, "
                "pass y0 as a list with an entry for each unknown"
            ) from error
        values = np.asarray(returned)
        if values.dtype.kind == "O" and all(isinstance(item, Number) for item in values.flat):
            values = np.real_if_close(values.astype(complex), 1e-300)  # such as mpmath's
        if values.dtype.kind not in "biufc":
            raise TypeError(f"fun must return numbers, but returned {describe(returned)}")
        if values.size != self.count:
            raise ChebfracError(
                f"fun returned {values.size} values, but y0 has {self.count}; return one for each"
            )
        return values.ravel().astype(complex if values.dtype.kind == "c" else float)

    def __call__(self, t: Floats, y: Values) -> Values:
        """Components by points; NaN where `fun` is not defined."""
        if not len(t):
            return np.empty_like(y)
        if self._takes_arrays:
            values = self._at_once(t, y)
            if values is not None:
                return values
            self._takes_arrays = False
        return self._one_by_one(t, y)

    def _at_once(self, t: Floats, y: Values) -> Values | None:
        values = np.empty_like(y)
        try:
            returned = self.fun(t.copy(), y.copy() if self.system else y[0].copy())
            for row, part in zip(values, returned if self.system else [returned], strict=True):
                np.copyto(row, part)
        except Exception:  # point by point, a real error comes again
            return None
        # A function for one point may also run on arrays and mean something else, like a norm.
        for k in (len(t) // 3, -1):
            alone = self._or_nan(t[k], y[:, k])
            if alone.tolist() != values[:, k].tolist():
                slack = _AGREES * np.fmax.reduce(np.abs(values), axis=1)
                if len(y) > 1:  # components may cancel, as in a second difference
                    nudged = y[:, k] * (1 + _AGREES * np.cos(2 * np.arange(len(y))))
                    slack += np.abs(self._or_nan(t[k], nudged) - alone)
                same = np.isclose(alone, values[:, k], 0, np.nan_to_num(slack), equal_nan=True)
                if not same.all():
                    return None
        return values

    def _one_by_one(self, t: Floats, y: Values) -> Values:
        states = y.T.copy() if self.system else y[0]
        try:  # each result is copied, as fun may fill one array again and again
            values = np.array([np.array(self.fun(*point)) for point in zip(t, states, strict=True)])
            if values.dtype == y.dtype:
                return values.reshape(len(t), self.count).T
        except (ArithmeticError, ValueError):
            pass
        return np.array([self._or_nan(*point) for point in zip(t, y.T, strict=True)]).T

    def _or_nan(self, t: float, y: Values) -> Values:
        try:
            values = self.at_point(t, y)
        except ChebfracError:
            raise
        except (ArithmeticError, ValueError):  # as from math.sqrt, where NumPy gives NaN
            return np.full(self.count, np.nan)
        if values.dtype.kind == "c" and y.dtype.kind != "c":
            return np.where(values.imag == 0, values.real, np.nan)  # as from Python's own powers
        return values.astype(y.dtype, copy=False)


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
        return cls(fun.of_parts if paired else fun, fun.switches, t, neighbours, np.array(rows))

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
