"""Calling a user's function, which is written for one point, on many points.

One call on arrays is far quicker than a call for each point. But a formula for one point, such as
``s * np.sum([s, 1])``, may take an array and return another of that shape, with other values. So a
few values of the arrays are compared with single calls. From the first time that they differ, or
that the call on arrays fails, the function is called point by point.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from numbers import Number
from typing import Any

import numpy as np

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._errors import ChebfracError, NoSuchEntry
from chebfrac._inputs.callables import Function
from chebfrac._inputs.numbers import describe

_GOLDEN = 0.618  # of an array: a place that is special for no symmetry
_FEW = 2  # points are taken one by one, as checking an array would take longer
_FIRST_CALLS = 16  # on arrays are all checked, and after those one in so many
# Of the largest value: NumPy's loops for arrays and for scalars round differently.
_SAME_VALUE = 1e-12
# Of the largest value in any checked call: the rounding that is left where the terms cancel.
_LEFT_BY_CANCELLING = 16 * EPS
_MOST_RANDOM = 1e-6  # a larger difference is not put down to noise
# A matrix product rounds differently on a matrix than on a vector, and its terms may cancel. So a
# gap is also allowed if a relative change of y by this much moves the value as far. Several changes
# are tried, since any one of them may cancel in some component.
_CHANGE_OF_Y, _CHANGES_OF_Y = 1e-13, 3


class Vectorised:
    """A function of numbers, on arrays of one shape, whether or not the user's own takes arrays."""

    def __init__(self, function: Function, name: str) -> None:
        self.function, self.name = function, name
        self.takes_arrays, self._random, self._calls = True, False, 0
        self._largest = 0.0

    def __call__(self, *arrays: Floats) -> Values:
        """Values, as floats or complex numbers."""
        return self._on_points([array.ravel() for array in arrays]).reshape(arrays[0].shape)

    def _on_points(self, arrays: list[Floats]) -> Values:
        """The values, for arrays whose last axis runs over the points."""
        if self.takes_arrays and len(arrays[0]) > _FEW:
            with suppress(Exception):  # point by point, a real error comes again and is passed on
                values = self._at_once(arrays)
                if values is not None and self._agrees(arrays, values):
                    return values
            self.takes_arrays = False
        return self._one_by_one(arrays)

    def _at_once(self, arrays: list[Floats]) -> Values | None:
        """The values from one call; None if they have the wrong shape."""
        values = self._on_copies(arrays)
        if values.ndim == 0:  # a constant, or a reduction such as a norm
            return np.full(arrays[0].shape, values)
        return values if values.shape == arrays[0].shape else None

    def _one_by_one(self, arrays: list[Floats]) -> Values:
        values = self._numbers([self._at_point(row) for row in zip(*arrays, strict=True)])
        if values.size != arrays[0].size:
            raise TypeError(
                f"{self.name} must return one number for each point, not an array; "
                "for several functions, pass a list of them"
            )
        return values

    def _at_point(self, row: Sequence[Any]) -> Any:
        try:
            return self.function(*row)
        except (TypeError, IndexError):
            if not self.takes_arrays:
                raise
        return self._on_copies([np.array([number]) for number in row])  # it takes only arrays

    def _on_copies(self, flat: Sequence[Floats]) -> Values:
        return self._numbers(self.function(*map(np.ndarray.copy, flat)))  # it may write there

    def _agrees(self, flat: list[Floats], values: Values) -> bool:
        self._calls += 1
        if self._random or (self._calls > _FIRST_CALLS and self._calls % _FIRST_CALLS):
            return True
        sizes = np.abs(values)
        largest = int(sizes.argmax())
        worst = 0.0
        for k in {int(len(values) * _GOLDEN), -(self._calls % 2), largest}:  # an end, in turn
            try:
                single = np.asarray(self._at_point([array[k] for array in flat])).item()
            except (ArithmeticError, ValueError):  # a singular point, where arrays give NaN
                continue
            value = values.item(k)
            if single != value and (single == single or value == value):
                gap = abs(single - value) / (
                    sizes[largest] if sizes[largest] < np.inf else sizes[k]
                )
                worst = max(worst, gap if gap == gap else np.inf)
        size = float(sizes[largest]) if sizes[largest] < np.inf else np.nan
        if worst <= _SAME_VALUE or float(worst) * size <= _LEFT_BY_CANCELLING * self._largest:
            self._largest = max(self._largest, size)  # a NaN in second place is passed over
            return True
        # A reduction does not care for the order of the points, but random noise does.
        if worst <= _MOST_RANDOM:
            backward = np.flip(self._on_copies([np.flip(array) for array in flat]))
            self._random = bool(np.abs(backward - values).max() > _SAME_VALUE * sizes[largest])
        return self._random

    def _numbers(self, result: Any) -> Values:
        values = np.asarray(result)
        if values.dtype.kind == "O" and not any(item is None for item in values.flat):
            values = values.astype(complex)
            values = values if values.imag.any() else values.real
        if values.dtype.kind not in "biufc":
            raise TypeError(f"{self.name} must return numbers, but returned {values.flat[0]!r}")
        return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


class RightSide(Vectorised):
    """``fun(t, y)`` of an initial value problem with `count` unknowns, which may be a `system`.

    The values are complex if y is, and NaN where `fun` is not defined.
    """

    def __init__(self, function: Function, count: int, system: bool) -> None:
        super().__init__(function, "fun")
        self.count, self.system = count, system

    def __call__(self, *t_and_y: Floats) -> Values:
        """Components by points, from a row of t and from y as components by points."""
        return self._on_points(list(t_and_y))

    def unchecked(self, t: Floats, y: Values) -> Values:
        """The same without the comparison, for use beside points at which that is made."""
        if self.takes_arrays and len(t) > _FEW and len(t) != self.count:
            with suppress(Exception):
                return self._at_once([t, y])
        return self(t, y)

    def at_point(self, t: float, y: Values) -> Values:
        """The values at one point. Whatever `fun` raises is passed on."""
        try:
            returned = self.function(np.float64(t), y.copy() if self.system else y[0])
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

    def _at_once(self, arrays: list[Floats]) -> Values:
        t, y = arrays
        values = np.empty_like(y)
        returned = self.function(t.copy(), y.copy() if self.system else y[0].copy())
        if isinstance(returned, np.ndarray) and returned.shape == y.shape:
            np.copyto(values, returned)
            return values
        for row, part in zip(values, returned if self.system else [returned], strict=True):
            np.copyto(row, part)
        return values

    def _agrees(self, flat: list[Floats], values: Values) -> bool:
        """Every call is checked, as an ``if`` on a norm of y goes wrong only for some states."""
        t, y = flat
        for k in (len(t) // 3, -1):
            alone = self._or_nan(t[k], y[:, k])
            if (np.abs(alone - values[:, k]) <= _CHANGE_OF_Y * np.abs(alone)).all():
                continue
            gaps = np.where(np.isnan(alone) & np.isnan(values[:, k]), 0, alone - values[:, k])
            excess = np.abs(gaps) - _CHANGE_OF_Y * np.fmax.reduce(np.abs(values), axis=1, initial=0)
            for trial in range(_CHANGES_OF_Y if self.count > 1 else 0):
                if (excess <= 0).all():
                    break
                change = _CHANGE_OF_Y * np.cos((2 + trial / np.e) * np.arange(self.count) + trial)
                moved = self._or_nan(t[k], y[:, k] * (1 + change))
                excess -= np.nan_to_num(np.abs(moved - alone))
            if not ((excess <= 0) | (alone == values[:, k])).all():
                return False
        return True

    def _one_by_one(self, arrays: list[Floats]) -> Values:
        t, y = arrays
        states = y.T.copy() if self.system else y[0]
        try:  # each result is copied, as fun may fill one array again and again
            values = np.array([np.array(self.function(*at)) for at in zip(t, states, strict=True)])
            if values.dtype == y.dtype or not len(t):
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
class OfVectors:
    """A function of t and of vectors, called with t and all their components in a row."""

    function: Function
    size: int | tuple[int | None, ...]  # of all the vectors, or of each; None for a scalar

    def __call__(self, t: Any, *flat: Any) -> Any:
        """The function's value."""
        sizes = (
            self.size if isinstance(self.size, tuple) else [self.size] * (len(flat) // self.size)
        )
        if isinstance(t, np.ndarray) and 1 < len(t) <= max(size or 0 for size in sizes):
            # So few points could be mistaken for components.
            return np.array([self(*point) for point in zip(t, *flat, strict=True)])
        entries, vector = iter(flat), np.array if isinstance(t, float) else Vector.of
        return self.function(
            t, *(vector(list(islice(entries, size))) if size else next(entries) for size in sizes)
        )


class Vector(np.ndarray[Any, np.dtype[np.object_]]):
    """A vector whose entries hold many points, so that ``np.sum(d**2)`` sums over components."""

    @classmethod
    def of(cls, entries: Sequence[Any]) -> "Vector":
        """The vector with these entries."""
        return np.fromiter(entries, object, len(entries)).view(cls)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and not (ufunc.signature or options):
            operands = [self._entries(operand) for operand in inputs]
            return self.of([ufunc(*entries) for entries in zip(*operands, strict=True)])
        plain = [np.asarray(operand) for operand in inputs]
        result = getattr(ufunc, method)(*plain, **options)
        if isinstance(result, np.ndarray) and result.dtype == object:
            return result.view(Vector)
        return result

    def _entries(self, operand: Any) -> Any:
        """What each component meets: its own entry of a vector, or else the whole operand."""
        if isinstance(operand, np.ndarray | list | tuple) and np.shape(operand)[:1] == self.shape:
            return operand
        return [operand] * len(self)
