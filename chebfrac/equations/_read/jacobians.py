"""The Jacobian of `fun` at one point, for a large system: the user's `jac`, or differences.

The Jacobian serves Newton's method, but it also says how stiff the equation is and which modes
grow. A wrong one could therefore spoil the error estimate, so `jac` is checked whenever it is used.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from chebfrac._cells.arrays import EPS, Floats, Values
from chebfrac._discrete.newton import ROUNDING
from chebfrac._discrete.partials import rough_jacobians
from chebfrac._errors import ChebfracError
from chebfrac._inputs.numbers import describe
from chebfrac._inputs.on_arrays import RightSide

MAX_DENSE = 200  # unknowns. Beyond them, a dense matrix takes too long to factorise in every cell.
# A central difference over this share of y has ten digits, and `jac` must agree with it to eight.
_CHECK_STEP, _JAC_GAP = 1e-5, 1e-8
_ROUNDED_ZERO = 2 * EPS**0.5  # of its row: a smaller entry is within the error of a difference
_COLUMNS_AT_ONCE = 200  # of differences, which bounds the memory

Jacobian = Callable[[float, Values], Any]
OfStates = Callable[[Floats], Floats]  # `fun` at one t, from components by states to the same


def read_jac(jac: Any, fun: RightSide, args: tuple[Any, ...]) -> Jacobian:
    """`jac` as a function of (t, y) that returns an array or a sparse matrix of the right shape."""

    def matrix(t: float, y: Values) -> Any:
        given = jac(t, y if fun.system else y[0], *args) if callable(jac) else jac
        found = (
            scipy.sparse.csc_array(given) if scipy.sparse.issparse(given) else np.atleast_2d(given)
        )
        if found.dtype.kind not in "biufc":
            raise TypeError(f"jac must be a matrix of numbers or return one, not {describe(given)}")
        if found.shape != (fun.count, fun.count):
            raise ChebfracError(
                f"jac has the shape {found.shape}, but y0 has {fun.count} entries; it needs a row "
                "and a column for each"
            )
        return found

    return matrix


def is_jacobian(matrix: Any, fun: OfStates, y: Floats, scales: Floats) -> bool:
    """Whether the matrix predicts the change of `fun` along a direction with no pattern."""
    phases = np.arange(len(y)) ** 2.0
    step = _CHECK_STEP * scales * (np.cos(phases) / 2 + np.sign(np.sin(phases + 1)))
    above, below, middle = fun(y[:, None] + np.outer(step, [1, -1, 0])).T
    allowed = _JAC_GAP * (abs(matrix) @ np.abs(step)) + ROUNDING * np.abs(middle)
    return bool((np.abs((above - below) / 2 - matrix @ step) <= allowed).all())


def differenced(fun: OfStates, y: Floats, scales: Floats) -> Any:
    """The Jacobian to about eight digits; an entry that is not finite counts as 0."""
    blocks = []
    for first in range(0, len(y), _COLUMNS_AT_ONCE):
        varied = slice(first, first + _COLUMNS_AT_ONCE)

        def of_some(some: Floats, varied: slice = varied) -> Floats:
            states = y[:, None].repeat(some.shape[1], axis=1)
            states[varied] = some
            return fun(states)

        block = rough_jacobians(of_some, y[varied, None], scales[varied])[1][..., 0]
        block = np.where(np.isfinite(block), block, 0)
        # A matrix product rounds its columns differently, which would fill in every zero.
        changes = np.abs(block) * scales[varied]
        blocks.append(np.where(changes > _ROUNDED_ZERO * changes.sum(axis=1)[:, None], block, 0))
        if len(y) > _COLUMNS_AT_ONCE:
            blocks[-1] = scipy.sparse.csc_array(blocks[-1])
    return in_standard_form(scipy.sparse.hstack(blocks) if len(blocks) > 1 else blocks[0])


def in_standard_form(matrix: Any) -> Any:
    """The matrix as an array, or for more than `MAX_DENSE` unknowns as a sparse one."""
    if matrix.shape[0] > MAX_DENSE:
        return scipy.sparse.csr_array(matrix, dtype=float)
    return np.asarray(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix, float)
