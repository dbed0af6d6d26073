"""Writing a zero at the end of a cell as a power: ``f = d**k g``, with g fitted by least squares.

That keeps relative accuracy at the end, so that roots, quotients and Riemann-Liouville derivatives
of the function do not blow up a rounding error there.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev as cheb

from chebfrac._cells import chebyshev
from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._cells.cell import Cell
from chebfrac._cells.envelope import DEEP_ZERO
from chebfrac._cells.points import distance
from chebfrac._errors import ACCURATE

_MAX_END_ZERO = 10  # of a higher one, rounding in the series has left nothing to recover
_MAX_QUARTERINGS = 6  # each leaves a quarter, on which the quotient varies far less
_MAX_GROWTH = 8  # a quotient larger than this, for the function's size, would lose digits
_SOON, _AT_ONCE = 1 / 16, 1 / 256  # of a cell: about where a sevenfold and a threefold zero rise
_NOISY_SERIES = 1e-4  # in a series with more noise than this share, a small end value means nothing


def factored(cells: Iterable[Cell], breaks: Floats, coarse: bool = False) -> list[Cell]:
    """The cells with their zeros at `breaks` written as powers.

    A `coarse` function is accurate only for its largest value, so a small one may be lost in its
    error. There a zero counts only if the function soon rises well above that.
    """
    ends, result = set(breaks.tolist()), []
    for given in cells:
        left, right = given.start in ends, given.stop in ends
        cell = _reopened(given) if left or right else given
        if coarse and cell.plain and (left or right) and any(_vanishing_ends(cell)[:2]):
            left, right = left and _rises(cell, 1), right and _rises(cell, -1)
        result += _factored(cell, left, right, _MAX_QUARTERINGS) if left or right else [cell]
    return result


def _reopened(cell: Cell) -> Cell:
    """A cell that was sampled with a shallow zero taken out, in a form that hides no other."""
    side, near, _ = cell.span
    if cell.logarithmic or near or cell.derivatives or cell.power not in range(1, DEEP_ZERO):
        return cell
    deeper, at_far_end, slack = _vanishing_ends(cell)
    if not (deeper or at_far_end):
        return cell
    if not at_far_end and (quotient := _divided(cell, 1, slack)) is not None:
        return quotient._replace(origin=cell.origin, power=cell.power + quotient.power)
    coeffs = cheb.chebmul(cell.coeffs, cheb.chebpow([0.5, 0.5], int(cell.power)))
    coeffs = coeffs if side > 0 else chebyshev.flipped(coeffs)
    return Cell(cell.start, cell.stop, cell.start, coeffs, min(cell.error, cell.cap))


def _rises(cell: Cell, side: int) -> bool:
    end, width = cell.start if side > 0 else cell.stop, distance(cell.stop, cell.start)
    reach = _SOON
    if not cell.with_degree().chopped:
        # To rounding, t**6 on [0, 1] is the series of t + t**6 on [0, 1000], so no test without a
        # length can trust the one and doubt the other. A monomial is trusted if it rises by t = 1.
        reach = max(max(1, abs(end.real)) / width, _AT_ONCE)
        if reach >= 1 / 2:
            return True
    y = side * (np.array([1.0, 2.0]) * reach - 1)
    error = cell.error + EPS * np.abs(cell.coeffs).sum()
    return bool(error <= ACCURATE * np.abs(chebyshev.clenshaw(cell.coeffs, y)).max())


def _vanishing_ends(cell: Cell) -> tuple[bool, bool, float]:
    """Whether the series is 0 at y = -1 and at y = 1, and the slack within which it is."""
    # Python's own floats are quicker for the usual answer, that there is no zero.
    terms, width = cell.coeffs.tolist(), distance(cell.stop, cell.start)
    total, slope = sum(map(abs, terms)), sum(k * abs(term) for k, term in enumerate(terms))
    # An end may itself be a rounded root, which leaves the slope times one ulp.
    reach = max(abs(cell.start.real), abs(cell.stop.real)) / width
    slack = cell.error + 2 * EPS * (total + (1 + reach) * slope)
    even, odd = sum(terms[0::2]), sum(terms[1::2])
    clear = slack < _NOISY_SERIES * total
    return clear and abs(even - odd) <= slack, clear and abs(even + odd) <= slack, slack


def _factored(cell: Cell, left: bool, right: bool, splits: int) -> list[Cell]:
    if not cell.plain or len(cell.coeffs) == 1 or not splits:
        return [cell]
    at_start, at_stop, slack = _vanishing_ends(cell)
    left, right = left and at_start, right and at_stop
    if not (left or right):
        return [cell]
    if left and right:
        share = 0.5
    elif (quotient := _divided(cell, 1 if left else -1, slack)) is not None:
        return [quotient]
    else:
        share = 0.25 if left else 0.75
    first, second = cell.split(share)
    return _factored(first, left, False, splits - 1) + _factored(second, False, right, splits - 1)


def _divided(cell: Cell, side: int, slack: float) -> Cell | None:
    """The cell with its zero at one end divided out; None if that would lose digits."""
    coeffs = cell.coeffs if side > 0 else chebyshev.flipped(cell.coeffs)
    size, total, count = len(coeffs), np.abs(coeffs).sum(), _multiplicity(coeffs, slack)
    product, q, r = _times_power(size, count)
    quotient = np.zeros(size - count)
    for _ in range(2):  # the second pass removes the rounding of the first
        quotient = quotient + np.linalg.solve(r, (coeffs - product @ quotient) @ q)
    if np.abs(quotient).sum() > _MAX_GROWTH * total:
        return None
    cap = cell.error + np.abs(product @ quotient - coeffs).sum() + EPS * total
    error = cap * _magnification(size, count)
    origin = cell.start if side > 0 else cell.stop
    return Cell(cell.start, cell.stop, origin, quotient, error, count, cap=cap, smooth=cell.smooth)


@lru_cache(maxsize=256)
def _magnification(size: int, power: int) -> float:
    """The most that an error of 1 in the values moves the quotient, which is at the zero.

    It is like `power` derivatives, which Markov's inequality bounds. For a deep zero Parseval's
    identity gives less: the error's coefficients have a length of sqrt(2) at most.
    """
    r = _times_power(size, power)[2]
    parseval = np.sqrt(2) * np.linalg.norm(np.linalg.solve(r.T, (-1.0) ** np.arange(len(r))))
    return float(min(parseval, np.prod(2 * size**2 / np.arange(1, power + 1) ** 2)))


def _multiplicity(coeffs: Values, slack: float) -> int:
    """The highest multiplicity of a root at -1 that a change of `slack` can give the series."""
    changes = np.abs(coeffs @ _root_conditions(len(coeffs))) * np.sqrt(len(coeffs))
    return max(int(np.append(changes > slack, True).argmax()), 1)


@lru_cache(maxsize=256)
def _root_conditions(size: int) -> Floats:
    """Orthonormal columns; the first k span the first k Taylor coefficients at -1."""
    k = np.arange(size, dtype=float)
    columns = [(-1) ** k]
    for j in range(min(size - 1, _MAX_END_ZERO) - 1):
        columns.append(columns[-1] * (k**2 - j**2))
    return np.linalg.qr(np.array(columns).T).Q


@lru_cache(maxsize=256)
def _times_power(size: int, power: int) -> tuple[Floats, Floats, Floats]:
    """The matrix that multiplies a series by ``((1 + y) / 2)**power``, and its QR factors."""
    matrix = np.zeros((size, size - power))
    for k, unit in enumerate(np.eye(size - power)):
        matrix[: k + power + 1, k] = cheb.chebmul(unit, cheb.chebpow([0.5, 0.5], power))
    return matrix, *np.linalg.qr(matrix)
