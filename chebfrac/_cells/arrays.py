"""Names for kinds of array, and a few helpers that every layer uses."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Points = NDArray[Any]  # positions: floats, or complex numbers ``base + 1j * offset`` (see `points`)
Values = NDArray[Any]  # of a function, real or complex; also its coefficients
Floats = NDArray[np.floating[Any]]  # distances, sizes and errors
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Estimate = tuple[Values, Floats]  # values and their absolute errors
T = TypeVar("T")

EPS = 2.0**-52
_ENTRIES_AT_ONCE = 2**19  # 4 MB: about the size of a cache
UNDERFLOW = 1e-300  # counts as zero: a little below it, floats start to lose digits
SMALLEST = 2.0**-1022  # the least normal float: the error of a result that may have underflowed
_NO_PART = 1e-12  # a real or imaginary part below this share of a direction is rounding


def quiet() -> np.errstate:
    """Infinities and 0/0 are expected inside; they are dealt with, not reported by NumPy."""
    return np.errstate(all="ignore")


def infinite(direction: Values) -> Values:
    """Infinity with the sign of `direction`; for a complex one, part by part."""
    if direction.dtype.kind != "c":
        return direction * np.inf
    parts = np.stack([direction.real, direction.imag], axis=-1)
    present = np.abs(parts) > _NO_PART * np.abs(direction)[..., None]
    return np.where(present, parts * np.inf, 0).view(complex)[..., 0]


def either(
    t: Points,
    mask: Mask,
    where: Callable[[Points], Estimate],
    elsewhere: Callable[[Points], Estimate],
) -> Estimate:
    """One function on the masked points and another on the rest; neither is called on none."""
    count = np.count_nonzero(mask)
    if not count:
        return elsewhere(t)
    if count == len(t):
        return where(t)
    rest = ~mask
    first, second = where(t[mask]), elsewhere(t[rest])
    values, errors = np.empty(len(t), np.result_type(first[0], second[0])), np.empty(len(t))
    (values[mask], errors[mask]), (values[rest], errors[rest]) = first, second
    return values, errors


class cached(Generic[T]):
    """`functools.cached_property` without Python 3.11's shared lock, on which threads deadlock."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value: T = instance.__dict__.setdefault(self.compute.__name__, self.compute(instance))
        return value


def batches(rows: int, row_length: int) -> list[slice]:
    """The rows of a large array, in groups whose temporary copies stay small."""
    step = _ENTRIES_AT_ONCE // row_length + 1
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]
