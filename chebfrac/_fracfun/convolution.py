"""The convolution ``integral of f(s) g(t - s) ds``, by chebpy, of one series for each piece.

chebpy convolves real functions, and its tolerances suppose that their values and the lengths of
their domains are near 1. So it is handed real and imaginary parts, in such units.
"""

from itertools import product
from threading import RLock
from typing import NoReturn

import chebpy
import numpy as np
from chebpy.chebfun import Chebfun

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.points import SAME_POINT
from chebfrac._errors import ChebfracError
from chebfrac._expressions.combination import Combination, Product
from chebfrac._expressions.node import Leaf, Node
from chebfrac._fracfun.series import in_chebpy, piece_series
from chebfrac._inputs.polynomials import from_chebpy

_CONV_ROUNDINGS = 8  # that a value of chebpy's convolution collects
_ONE_AT_A_TIME = RLock()


def convolved(f: Node, g: Node) -> Node:
    """The convolution, on ``[a + c, b + d]`` for functions on ``[a, b]`` and ``[c, d]``."""
    # chebpy takes its tolerance from preferences, which the user may have loosened. They belong to
    # the whole process, so threads take turns.
    with _ONE_AT_A_TIME, chebpy.UserPreferences() as preferences:
        preferences.reset()
        return _convolved(f, g)


def _convolved(f: Node, g: Node) -> Node:
    widths = np.ptp([f.domain, g.domain], axis=1)
    if widths[0] > widths[1]:  # s runs over the shorter domain, whose length is then not rounded
        f, g = g, f
    unit = 2.0 ** np.round(np.log2(widths.max()))  # a power of 2 moves no breakpoint
    # chebpy takes widths that agree to five digits for equal, unless a function has two pieces.
    rounding = SAME_POINT * np.abs([f.domain, g.domain]).max()
    cut = bool(np.isclose(*widths / unit) and np.ptp(widths) > rounding)
    terms = []
    for (a, u), (b, v) in product(_real_parts(f, unit, cut), _real_parts(g, unit, False)):
        h = u.conv(v)
        h = in_chebpy([fun.onefun.coeffs for fun in h.funs], h.breakpoints * unit)
        leaf = from_chebpy(h.funs, "the convolution")
        # Every value has the rounding of the largest products, even if it is far from them.
        rounding = _CONV_ROUNDINGS * EPS * u.vscale * v.vscale * widths.min() / unit
        cells = [c._replace(error=c.error + rounding) for c in leaf.parts if isinstance(c, Cell)]
        terms.append(Product(a * b * unit, (Leaf(cells, leaf.breaks, coarse=True),)))
    return Combination(terms)


def refuse_singular() -> NoReturn:
    """Neither of chebpy's methods is accurate for a function that is no series."""
    raise ChebfracError(
        "conv takes no singular function here; to convolve with a power, use the fractional "
        "integral left_fi"
    )


def _real_parts(node: Node, unit: float, cut: bool) -> list[tuple[complex, Chebfun]]:
    """Numbers and real chebpy functions of ``t / unit``, whose products add up to the function."""
    series = [refuse_singular() if coeffs is None else coeffs for coeffs in piece_series(node)]
    breaks = node.breaks
    if cut and len(series) == 1:
        series, breaks = _halved(series[0], breaks)
    height = float(max(np.abs(coeffs).max() for coeffs in series)) or 1.0
    parts: list[tuple[complex, Chebfun]] = [
        (height, in_chebpy([coeffs.real / height for coeffs in series], breaks / unit))
    ]
    if any(coeffs.imag.any() for coeffs in series):
        imaginary = [coeffs.imag / height for coeffs in series]
        parts.append((1j * height, in_chebpy(imaginary, breaks / unit)))
    return parts


def _halved(coeffs: Values, ends: Floats) -> tuple[list[Values], Floats]:
    start, stop = ends.tolist()
    middle = (start + stop) / 2
    halves = Cell(start, stop, start, coeffs).split((middle - start) / (stop - start))
    return [cell.coeffs for cell in halves], np.array([start, middle, stop])
