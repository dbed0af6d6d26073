"""The values that the window draws: those of each operator wherever its order is valid."""

from contextlib import suppress

import numpy as np

from chebfrac._cells.arrays import Floats, quiet
from chebfrac._errors import OrderError
from chebfrac._fracfun import FracFun

_STRETCH = 32  # so many points in a row are given up if the order is invalid at the first and last


def with_combined(sides: Floats, weights: list[float]) -> Floats:
    """The left and right values and their weighted sum, with NaN for what cannot be drawn."""
    with quiet():
        terms = [w * side for w, side in zip(weights, sides, strict=True) if w]
        rows = np.array([*sides, sum(terms, np.zeros(sides.shape[1:]))])
    return np.where(np.isfinite(rows), rows, np.nan)


def fill_limits(limits: Floats, f: FracFun, breaks: Floats) -> None:
    """Write the limits of `f` from the left and right at each break where its order is valid."""
    for k, point in enumerate(breaks[:, None]):
        for column, side in enumerate((-1, 1)):
            with suppress(OrderError), quiet():
                limits[k, column] = f._node.limits(point, side)[0][0].real


def fill(values: Floats, f: FracFun, t: Floats) -> None:
    """Write `f` into `values` where its order is valid; raise the error if not everywhere."""
    try:
        values[:] = f(t).real
    except OrderError:
        _fill_valid_parts(values, f, t)
        raise


def _fill_valid_parts(values: Floats, f: FracFun, t: Floats) -> None:
    """Halve a stretch that fails, down to single points where validity ends."""
    if len(t) <= _STRETCH and not (
        _filled(values[:1], f, t[:1]) or _filled(values[-1:], f, t[-1:])
    ):
        return
    for part in slice(len(t) // 2), slice(len(t) // 2, None):
        if len(t) > 1 and not _filled(values[part], f, t[part]):
            _fill_valid_parts(values[part], f, t[part])


def _filled(values: Floats, f: FracFun, t: Floats) -> bool:
    try:
        values[:] = f(t).real
    except OrderError:
        return False
    return True
