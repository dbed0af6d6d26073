"""Partial derivatives of the user's equation, Lagrangian or terminal cost.

Dual numbers give them to rounding, through ``abs`` and ``np.where`` too. A function that will not
take dual numbers (``math.exp``, an ``if``) is differenced instead, with Richardson's extrapolation.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from chebfrac._cells.arrays import EPS, Array, Estimate, Floats
from chebfrac._errors import ChebfracError
from chebfrac._expressions.ufunc_partials import PARTIALS
from chebfrac._inputs.callables import Function, frozen
from chebfrac._inputs.on_arrays import Vectorised

COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_POLE_ROOM = 10  # steps from a pole, a difference still has two digits
_SHORTENINGS = 3  # by 100 each; then a step is 1e-12 of its argument, and rounding takes over


class _Dual(NDArrayOperatorsMixin):
    """Values with their derivatives, by the index of the argument."""

    def __init__(self, value: Any, partials: dict[int, Any]) -> None:
        self.value, self.partials = value, partials

    def __array__(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("an array would lose the derivatives")

    def __bool__(self) -> NoReturn:
        raise TypeError("many values have no one truth value")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        (out,) = options.pop("out", [None])[:1]
        if not isinstance(out, _Dual | None):  # a plain array cannot take the derivatives
            return NotImplemented
        values = [_value(item) for item in inputs]
        if ufunc is np.conjugate and out is None:
            return self._mapped(np.conjugate)
        if ufunc is np.absolute and out is None and np.iscomplexobj(self.value):
            return (self * np.exp(-1j * np.angle(self.value)))._mapped(np.real)
        if method != "__call__" or options or (ufunc not in PARTIALS and ufunc not in COMPARISONS):
            return NotImplemented
        if ufunc in COMPARISONS:
            return ufunc(*values) if out is None else NotImplemented
        partials: dict[int, Any] = {}
        for rule, item in zip(PARTIALS[ufunc], inputs, strict=True):
            if isinstance(item, _Dual):
                factor = rule(*values)
                for index, partial in item.partials.items():
                    partials[index] = partials.get(index, 0) + np.where(
                        partial == 0, 0, factor * partial
                    )
        if out is None:
            return _Dual(ufunc(*values), partials)
        out.value, out.partials = ufunc(*values), partials
        return out

    def _mapped(self, linear: Callable[[Any], Any]) -> "_Dual":
        return _Dual(linear(self.value), {k: linear(part) for k, part in self.partials.items()})

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function in (np.real, np.imag):
            return self._mapped(function)
        if function is not np.where or len(inputs) != 3:
            return NotImplemented
        branches = [getattr(item, "partials", {}) for item in inputs[1:]]
        mask = _value(inputs[0])
        partials = {
            index: np.where(mask, *(branch.get(index, 0) for branch in branches))
            for index in {*branches[0], *branches[1]}
        }
        return _Dual(np.where(mask, *map(_value, inputs[1:])), partials)


def _value(item: Any) -> Any:
    return item.value if isinstance(item, _Dual) else item


class Differentiable:
    """A real function of arrays of one length."""

    def __init__(self, function: Function, name: str) -> None:
        self._vectorised = Vectorised(frozen(function), name)

    def __call__(self, *arrays: Array) -> Array:
        """Values."""
        values = self._vectorised(*arrays)
        if values.dtype.kind == "c" and values.imag.any():
            raise ChebfracError(
                f"{self._vectorised.name} returned a complex value; it must be real"
            )
        return values.real

    def partials(self, arrays: Sequence[Array], wanted: Sequence[int]) -> Estimate:
        """One row for each `wanted` argument, and the errors beyond rounding."""
        duals = [
            _Dual(a.copy(), {k: 1.0}) if k in wanted else a.copy() for k, a in enumerate(arrays)
        ]
        try:
            found = getattr(self._vectorised.function(*duals), "partials", {})
        except Exception:  # a real error comes again when the values are taken
            found = None
        if found is None:
            self(*arrays)
            rows, errors = np.array([self._differenced(arrays, k) for k in wanted]).swapaxes(0, 1)
            return rows, errors
        rows = np.array([found.get(k, 0) + np.zeros(len(arrays[0])) for k in wanted])
        return rows, np.zeros(rows.shape)

    def second_partials(self, arrays: Sequence[Array], wanted: Sequence[int]) -> Array:
        """The Hessians, to about eight digits, which is all that Newton's method needs."""
        steps, shifted = [], []
        for k in wanted:
            step = 1e-6 * (np.abs(arrays[k]) + (np.median(np.abs(arrays[k])) or 1.0) / 100)
            step = self._inside(arrays, k, step)
            steps.append(step)
            shifted += [_shifted(arrays, k, step), _shifted(arrays, k, -step)]
        joined = [np.concatenate(copies) for copies in zip(*shifted, strict=True)]
        slopes = self.partials(joined, wanted)[0].reshape(len(wanted), len(wanted), 2, -1)
        hessians = (slopes[:, :, 0] - slopes[:, :, 1]) / (2 * np.array(steps))
        hessians = np.nan_to_num(hessians, posinf=0, neginf=0)
        return np.asarray((hessians + hessians.swapaxes(0, 1)) / 2)

    def _inside(self, arrays: Sequence[Array], k: int, step: Array) -> Array:
        """The step, shortened where it would cross the edge of the domain, as at a barrier."""
        for _ in range(_SHORTENINGS):
            both = zip(
                _shifted(arrays, k, _POLE_ROOM * step),
                _shifted(arrays, k, -_POLE_ROOM * step),
                strict=True,
            )
            outside = (
                np.isnan(self._or_nan(list(map(np.concatenate, both)))).reshape(2, -1).any(axis=0)
            )
            if not outside.any() or outside.all():  # all: it raised, and does not say where
                break
            step = np.where(outside, step / 100, step)
        return step

    def _differenced(self, arrays: Sequence[Array], k: int) -> Estimate:
        """For each point the best entry of Richardson's table, which shrinks away from a kink."""
        step = 2.0 ** np.floor(np.log2(np.maximum(np.abs(arrays[k]), 1)) - 2)
        best, error = np.full(len(step), np.nan), np.full(len(step), np.inf)
        open_ = np.arange(len(step))
        previous: list[Array] = []
        for _ in range(40):
            points = [array[open_] for array in arrays]
            above, below = (self._or_nan(_shifted(points, k, h)) for h in (step, -step))
            row, noise = [(above - below) / (2 * step)], EPS * (abs(above) + abs(below)) / step
            for order, coarser in enumerate(previous[:4], 1):
                row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
                if order < len(previous):
                    doubt = np.abs(row[-1] - previous[order]) + noise
                    better = doubt < error[open_]
                    best[open_[better]], error[open_[better]] = row[-1][better], doubt[better]
            going = ~(error[open_] <= 2 * noise + 1e-14 * np.abs(best[open_]))
            open_, step, previous = open_[going], step[going] / 2, [part[going] for part in row]
            if not open_.size:
                break
        return best, error

    def _or_nan(self, arrays: Sequence[Array]) -> Array:
        try:
            return self(*arrays)
        except (ArithmeticError, ValueError):  # a step left the function's domain
            return np.full(len(arrays[0]), np.nan)


def rough_jacobians(
    function: Callable[[Floats], Floats], y: Floats, scales: Floats
) -> tuple[Floats, Floats]:
    """The values of a map of components by points, and its Jacobians to about eight digits.

    `function` is called once, on ``2 * len(y) + 1`` copies of the points side by side. Of the
    forward and the backward difference the smaller is taken, so that one that crosses a jump or
    leaves the function's domain does no harm. The Jacobians are outputs by components by points.
    """
    count, steps = len(y), np.sqrt(EPS) * scales
    shifted = y[:, None] + steps[:, None, None] * _directions(count)
    values = function(shifted.reshape(count, -1)).reshape(-1, 2 * count + 1, y.shape[1])
    forward, backward = values[:, :count] - values[:, -1:], values[:, -1:] - values[:, count:-1]
    smaller = np.where((np.abs(backward) < np.abs(forward)) | np.isnan(forward), backward, forward)
    return values[:, -1], smaller / steps[:, None]


@lru_cache(maxsize=8)
def _directions(count: int) -> Floats:
    """Components by copies by one point: each forward, each backward, and none."""
    return np.hstack([np.eye(count), -np.eye(count), np.zeros((count, 1))])[:, :, None]


def _shifted(arrays: Sequence[Array], k: int, step: Array) -> list[Array]:
    return [*arrays[:k], arrays[k] + step, *arrays[k + 1 :]]
