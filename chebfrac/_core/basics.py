"""Array types, points with an exact offset, and a lock-free cache.

No float lies 1e-30 to the left of 1, yet ``(1 - t)**-0.9`` has 0.1% of its integral in that gap.
So a *point* is the pair (base, offset), standing for their exact sum. The pair is stored as the
complex number ``base + 1j * offset``: one array holds it, negation mirrors it, and NumPy sorts
normalised points in the right order. A real array is an array of points with no offset.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Estimate = tuple[Array, Array]  # values and their absolute errors
T = TypeVar("T")

EPS = 2.0**-52


def distance(point: Any, origin: Any) -> Any:
    """Signed distance from `origin`, to full relative accuracy when the bases are close."""
    gap = point - origin
    return gap.real + gap.imag


def normalised(point: Any) -> Any:
    """The same point with the nearest float as its base (Knuth's two-sum)."""
    base = point.real + point.imag
    moved = base - point.real
    return base + 1j * ((point.real - (base - moved)) + (point.imag - moved))


def among(t: Array, points: Array) -> Array:
    """Which of `t` are in the sorted array `points`."""
    if points.size == 1:
        return np.asarray(t == points[0])
    if points.size == 2:
        return np.asarray((t == points[0]) | (t == points[-1]))
    return np.asarray(points.take(points.searchsorted(t), mode="clip") == t)


def infinite(direction: Array) -> Array:
    """Infinity with the sign of `direction`; for a complex one, part by part."""
    if direction.dtype.kind != "c":
        return direction * np.inf
    parts = np.stack([direction.real, direction.imag], axis=-1)
    present = np.abs(parts) > 1e-12 * np.abs(direction)[..., None]
    return np.where(present, parts * np.inf, 0).view(complex)[..., 0]


def either(
    t: Array,
    mask: Array,
    where: Callable[[Array], Estimate],
    elsewhere: Callable[[Array], Estimate],
) -> Estimate:
    """One function on the masked points and another on the rest; neither is called on none."""
    count = np.count_nonzero(mask)
    if count in (0, len(t)):
        return where(t) if count else elsewhere(t)
    rest = ~mask
    first, second = where(t[mask]), elsewhere(t[rest])
    values, errors = np.empty(len(t), np.result_type(first[0], second[0])), np.empty(len(t))
    (values[mask], errors[mask]), (values[rest], errors[rest]) = first, second
    return values, errors


def merged(start: float, stop: float, *groups: Any) -> Array:
    """Sorted breakpoints from `start` to `stop`; those a few ulps apart count as one."""
    inner = np.concatenate([(), *groups])
    inner = inner[(inner > start) & (inner < stop)]
    if inner.size:
        inner = np.sort(inner)
        slack = 8 * EPS * np.abs(inner)
        inner = inner[(np.diff(inner, prepend=start) > slack) & (stop - inner > slack)]
    return np.concatenate([[start], inner, [stop]])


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
