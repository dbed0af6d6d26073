"""Checks of numbers, intervals and points."""

from numbers import Number
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._cells.points import SAME_POINT
from chebfrac._errors import ChebfracError, DomainError


def as_number(value: Any) -> float | complex | None:
    """A float or a complex number; None for what is not one number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Number | np.bool_):
        return None
    number = complex(value)  # type: ignore[arg-type]
    return number if isinstance(value, complex | np.complexfloating) else number.real


def as_real(value: Any, name: str) -> float:
    """A real number."""
    number = as_number(value)
    if not isinstance(number, float):
        raise TypeError(f"{name} must be a real number, not {describe(value)}")
    return number


def as_count(
    value: Any, name: str, most: int, error: type[ChebfracError] = ChebfracError, least: int = 0
) -> int:
    """A whole number in a range."""
    number = as_real(value, name)
    if not (least <= number <= most and number == int(number)):
        raise error(f"{name} = {value} must be a whole number from {least} to {most}")
    return int(number)


def as_weight(value: Any, name: str) -> float:
    """A weight of a combined derivative."""
    weight = as_real(value, name)
    if not 0 <= weight <= 1:
        raise ChebfracError(f"the weight {name} = {weight:g} must lie in [0, 1]")
    return weight


def as_breaks(domain: Any, name: str = "domain") -> Floats:
    """An interval with any breakpoints, as an ascending array."""
    breaks = _reals(domain, name)
    if breaks.ndim == 0:
        raise TypeError(f"{name} must be a sequence such as [0, 1], not {describe(domain)}")
    if breaks.ndim != 1 or breaks.size < 2:
        raise DomainError(f"{name} = {breaks.tolist()} needs two ends; write [a, b]")
    if not np.isfinite(breaks).all():
        raise DomainError(f"{name} = {breaks.tolist()} must be finite; choose finite ends")
    if not (rising := np.diff(breaks) > SAME_POINT * np.abs(breaks[1:])).all():
        k = rising.argmin()
        raise DomainError(
            f"{name} must increase, but {breaks[k]:g} is followed by {breaks[k + 1]:g}; "
            "write [a, b] with a < b"
        )
    return breaks.copy()


def as_points(t: Any, domain: tuple[float, float], name: str = "t") -> Floats:
    """Points of the domain, or NaN; those outside by mere rounding are moved onto its ends."""
    start, stop = domain
    if isinstance(t, float) and start <= t <= stop:
        return np.array(t)
    points = _reals(t, name)
    if not points.size:
        return points
    low, high = np.fmin.reduce(points, None), np.fmax.reduce(points, None)
    if not (low < start or high > stop):
        return points
    first, last = reach(domain, t)
    if low < first or high > last:
        raise DomainError(
            f"{name} = {float(low if low < first else high)!r} is outside the domain "
            f"{describe_interval(domain)}; choose a point in it, or widen the domain"
        )
    return points.clip(start, stop)


def as_point(value: Any, domain: tuple[float, float], name: str) -> float:
    """One point of the domain; within rounding of an end, that end."""
    number = as_real(value, name)
    point = float(as_points(value if _coarseness(value) else number, domain, name))
    if np.isnan(point):
        raise DomainError(f"{name} is NaN; choose a point of [{domain[0]:g}, {domain[1]:g}]")
    return next((end for end in domain if abs(point - end) <= SAME_POINT * abs(end)), point)


def slack(domain: tuple[float, float]) -> float:
    """How far rounding may carry a point beyond the domain."""
    return 2 * SAME_POINT * max(abs(domain[0]), abs(domain[1]))


def reach(domain: tuple[float, float], given: Any) -> tuple[float, float]:
    """The domain, widened by what rounding to the precision of the `given` points may add."""
    (start, stop), share = domain, _coarseness(given)
    return start - slack(domain) - share * abs(start), stop + slack(domain) + share * abs(stop)


def _coarseness(given: Any) -> float:
    """The relative spacing of the coarsest floats among these, or 0 if none are below double."""
    if isinstance(given, list | tuple):
        return max(map(_coarseness, given), default=0.0)
    dtype = np.asarray(given).dtype
    return float(np.finfo(dtype).eps) if dtype in (np.float16, np.float32, np.complex64) else 0.0


def describe_interval(ends: tuple[float, float]) -> str:
    """An interval for a message, with all the digits that tell its ends from other points."""
    return "[" + ", ".join(repr(float(end)).removesuffix(".0") for end in ends) + "]"


def describe(value: Any) -> str:
    """A short description of a value for a message."""
    text = repr(value)
    return text if len(text) <= 40 and "<" not in text else f"a {type(value).__name__}"


def _reals(value: Any, name: str) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind == "O" and all(as_number(item) is not None for item in array.flat):
        array = array.astype(complex)
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {describe(value)}")
    return array.astype(float, copy=False)


def as_finite(given: Any, name: str, real: bool = False) -> Any:
    """A finite number, which may be complex unless it must be `real`."""
    value = as_real(given, name) if real else as_number(given)
    if value is None:
        raise TypeError(f"{name} must be a number, not {describe(given)}")
    if not np.isfinite(value):
        raise ChebfracError(f"{name} = {value} is not finite; it must be finite")
    return value


def as_tolerance(tol: Any) -> float:
    """A checked `tol`."""
    value = as_real(tol, "tol")
    if not 0 < value < 1:
        raise ChebfracError(f"tol = {value:g} must lie between 0 and 1, for example 1e-12")
    return value
