"""Integrals, derivatives and norms: Chebfun's for functions, MATLAB's for arrays."""

import builtins
from typing import Any

import numpy as np

from chebfrac._cells.arrays import Values, quiet
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import (
    Operand,
    across_columns,
    along,
    as_array,
    as_columns,
    as_function,
    as_option,
    is_function,
    is_numeric,
    is_real,
    is_row,
    is_transposed,
    outputs,
    reduced,
)
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.algebra import is_traced
from chebfrac._inputs.numbers import as_count, as_number, as_points, as_real, describe
from chebfrac._inputs.types import OrderLike, Orders, Real
from chebfrac._operators import left_caputo, left_fi, left_rl

_SAFE_SUM = 2.0**62  # a sum of NumPy's integers that stays below this is safe


def sum(f: Any, *limits: Any, **keywords: Any) -> Any:
    """The integral of a function, or the sum of an array by column.

    What MATLAB would refuse, such as a generator or a start value, goes to Python's ``sum``.

    Parameters
    ----------
    f : function, quasimatrix or array
        What to add up. For a transpose, ``f.T``, the two dimensions change places.
    *limits
        ``[a, b]`` or ``a, b``, which may be functions; or a dimension; for an array, ``'all'``.
    **keywords
        Python's ``start``.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(f"{sum(chebfun('exp(x)'), [0, 1]):.12f}")
    1.718281828459
    >>> sum([[1, 2], [3, 4]])
    array([4, 6])
    """
    if is_transposed(f):
        if len(limits) == 1 and as_number(limits[0]) is not None:
            limits = (1 if across_columns(limits[0]) else 2,)
        total = sum(f.T, *limits, **keywords)
        return total.T if is_function(total) else total
    if keywords or not (is_function(f) or is_numeric(f)):
        return builtins.sum(f, *limits, **keywords)
    if len(limits) == 1 and isinstance(f, list | tuple | range) and _is_start(limits[0], f):
        return builtins.sum(f, *limits)
    if not is_function(f):
        return _array_sum(f, *limits)
    if len(limits) == 1 and as_number(limits[0]) is not None:
        return _row_sums(f) if across_columns(limits[0]) else as_function(f).sum()
    ends = list(np.ravel(limits[0]) if len(limits) == 1 else limits)
    if len(ends) not in (0, 2):
        raise ChebfracError(f"the limits {describe(ends)} must be a pair; write [a, b]")
    if any(callable(end) for end in ends):
        antiderivative = as_function(f).cumsum()
        return antiderivative(ends[1]) - antiderivative(ends[0])
    return as_function(f).sum(*ends)


def _is_start(given: Any, terms: Any) -> bool:
    """Whether the second argument of ``sum`` is Python's: neither a dimension nor limits."""
    if isinstance(given, str):
        return False
    if as_number(given) is not None:
        return given not in (1, 2)
    return callable(given) or not is_function(terms)


def _array_sum(array: Any, dim: Any = None) -> Any:
    if isinstance(dim, str):
        as_option(dim, ["all"], "sum")
        array, dim = np.ravel(array), None
    array, axis = along(array, dim)
    if array.dtype.kind in "iu" and np.abs(array.astype(float)).sum() >= _SAFE_SUM:
        array = array.astype(object)  # Python's integers do not wrap around
    return reduced(array.sum(axis))


def _row_sums(f: Any) -> FracFun:
    columns = as_columns(f)
    total: FracFun = columns @ np.ones(len(columns))
    return total


def diff(f: Operand, n: OrderLike | Orders = 1, kind: str | int | None = None) -> Any:
    """The derivative of a function, of any order; or the differences of an array by column.

    Parameters
    ----------
    f : function, quasimatrix or array
        What to differentiate. A jump adds no delta function.
    n : float, callable or list of them
        The order. A fractional derivative starts at the left end.
    kind : {'RL', 'Caputo', 1, 2}
        The fractional derivative, by default Riemann-Liouville's; or a dimension.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(f"{diff(chebfun(1, [0, 4]), 0.5)(1 / np.pi):.12f}")
    1.000000000000
    """
    if isinstance(n, list) and not n:  # MATLAB's way to ask for the default
        n = 1
    if not is_function(f):
        differences = as_array(f)
        for _ in range(as_count(n, "n", 2**31)):
            array, axis = along(differences, kind)
            differences = np.diff(array, axis=axis)
        return differences
    if isinstance(kind, str):
        kind = as_option(kind, ["RL", "Caputo", "RiemannLiouville", "Riemann-Liouville"], "diff")
    elif across_columns(kind):
        columns = as_columns(f)
        return columns @ diff(np.eye(len(columns)), n, 2)
    number = as_number(n)
    if isinstance(number, float) and number >= 0 and number.is_integer():
        return as_function(f).diff(int(number))
    return (left_caputo if kind == "caputo" else left_rl)(as_function(f), n)


def cumsum(
    f: Operand, mu: OrderLike | Orders | str | None = None, dim: int | str | None = None
) -> Any:
    """The integral of a function from its left end, of any order; or an array's partial sums.

    Parameters
    ----------
    f : function, quasimatrix or array
        What to integrate.
    mu : float, callable or list of them, optional
        The order, by default 1. For an array, a dimension or ``'reverse'``.
    dim : {1, 2, 'reverse'}, optional
        For a function, the dimension. For an array, the direction.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(f"{cumsum(chebfun(1, [0, 4]), 0.5)(np.pi):.12f}")
    2.000000000000
    """
    if not is_function(f):
        return _partial_sums(f, [option for option in (mu, dim) if option is not None])
    if isinstance(mu, str):
        raise ChebfracError(f"cumsum has no option {mu!r} for a function; it takes an order")
    order = 1 if mu is None else mu
    if not across_columns(dim):
        return left_fi(as_function(f), order)
    columns = as_columns(f)
    once = np.triu(np.ones((len(columns), len(columns))))
    return columns @ np.linalg.matrix_power(once, as_count(order, "mu", 2**31))


def _partial_sums(given: Any, options: list[Any]) -> Values:
    direction = "forward"
    if options and isinstance(options[-1], str):
        direction = as_option(options.pop(), ["forward", "reverse"], "cumsum")
    array, axis = along(given, *options)
    if direction == "reverse":
        return np.flip(np.flip(array, axis).cumsum(axis), axis)
    return array.cumsum(axis)


def mean(f: Operand, dim: Operand | None = None) -> Any:
    """The mean of a function over its domain, or of an array by column.

    Parameters
    ----------
    f : function, quasimatrix or array
        What to average.
    dim : {1, 2} or function, optional
        A dimension. A second function gives the average of the two.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(f"{mean(chebfun('x', [0, 3])):.12f}")
    1.500000000000
    """
    if not is_function(f):
        array, axis = along(f, dim)
        return reduced(array.mean(axis))
    if is_function(dim):
        return (as_function(f) + as_function(dim)) / 2
    return _row_sums(f) / len(as_columns(f)) if across_columns(dim) else np.mean(as_function(f))


def var(f: Operand) -> Any:
    """The variance of a function over its domain, or the sample variance of an array by column.

    Parameters
    ----------
    f : function, quasimatrix or array
        The values.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(f"{var(chebfun('x')):.12f}", var([1, 2, 3]))
    0.333333333333 1.0
    """
    if not is_function(f):
        array, axis = along(f)
        return reduced(array.var(axis, ddof=min(1, array.shape[axis] - 1)))
    g = as_function(f)
    return (g - mean(g)).norm() ** 2 / np.ptp(g.domain)


def std(f: Operand) -> Any:
    """The square root of `var`.

    Parameters
    ----------
    f : function, quasimatrix or array
        The values.

    Examples
    --------
    >>> print(std([1, 2, 3]))
    1.0
    """
    return np.sqrt(var(f))


def norm(f: Operand, p: Real | str | None = None, *, nargout: int = 1) -> Any:
    """The norm of a function, a quasimatrix, a vector or a matrix.

    Parameters
    ----------
    f : function, quasimatrix or array
        What to measure.
    p : float, 'inf', '-inf' or 'fro', optional
        Which norm: by default 2, and ``'fro'`` for a quasimatrix. ``-inf`` is the least modulus.
    nargout : {1, 2}
        For ``p = inf`` or ``-inf`` of a function, 2 adds the point where the norm is reached.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> norm(chebfun(3, [0, 4]), 'inf')
    3.0
    """
    if isinstance(p, str):
        p = as_option(p, ["inf", "-inf", "fro"], "norm")
    power = None if p is None or p == "fro" else float(p) if isinstance(p, str) else as_real(p, "p")
    if not is_function(f):
        return outputs((_array_norm(as_array(f), 2 if p is None else power),), nargout)
    columns = as_columns(f)
    if power == -np.inf or (power == np.inf and (nargout > 1 or len(columns) > 1)):
        size = _row_sums(abs(columns))
        found = (size.max(), size.argmax()) if power > 0 else (size.min(), size.argmin())
        return outputs(found, nargout)
    if len(columns) == 1:
        return outputs((columns[0].norm(2 if power is None else power),), nargout)
    return outputs((float(_quasimatrix_norm(columns, power)),), nargout)


def _array_norm(array: Values, power: float | None) -> float:
    """`power` is None for Frobenius's norm."""
    if not array.size:
        return 0.0
    if power is None or array.size == max(array.shape, default=1):
        return float(np.linalg.norm(array.ravel(), power))
    if array.ndim > 2 or power not in (1, 2, np.inf):
        raise ChebfracError(f"an array of shape {array.shape} has no norm {power:g}; use 'fro'")
    return float(np.linalg.norm(array, power))


def _quasimatrix_norm(columns: Quasimatrix, power: float | None) -> Any:
    if power is None:
        return np.linalg.norm(columns.norm())
    if power == 1:
        return columns.norm(1).max()
    if power == 2:  # the largest singular value, which squaring does not harm
        adjoint = columns if all(map(is_real, columns)) else columns._mapped(np.conjugate)
        return np.sqrt(np.linalg.eigvalsh(adjoint.T @ columns)[-1])
    return _row_sums(abs(columns) ** power).max() ** (1 / power)


def feval(f: Any, *arguments: Any) -> Any:
    """``f(t)``, or a one-sided value of a chebfun.

    Parameters
    ----------
    f : callable
        A chebfun, a quasimatrix or any other function.
    *arguments
        What `f` takes. For a chebfun also ``t, 'left'`` and ``t, 'right'``, the limits from that
        side; or ``'left'`` and ``'right'`` alone, the values at the ends.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(feval(chebfun('sign(x)', [-1, 0, 1]), 0, 'left'))
    -1.0
    """
    sided = bool(arguments) and isinstance(arguments[-1], str)
    if not (is_row(f) or is_transposed(f) or (sided and hasattr(f, "domain"))):
        return f(*arguments)
    g = as_function(f)
    if not sided:
        return g(*arguments)
    word = as_option(arguments[-1], ["left", "start", "-", "right", "end", "+"], "feval")
    side = -1 if word in ("left", "start", "-") else 1
    if len(arguments) == 1:
        return g(g.domain[0] if side < 0 else g.domain[1])
    t = as_points(arguments[0], g.domain)
    with quiet():
        limits = [h._node.limits(t.ravel(), side)[0].reshape(t.shape) for h in as_columns(g)]
    return np.stack(limits, axis=-1) if is_row(g) else limits[0][()]


def jump(f: Any, x: Any, c: Any = 0) -> Any:
    """The limit of a function from the right less that from the left, less `c`.

    Parameters
    ----------
    f : function or quasimatrix
        It cannot be the unknown of a chebop, which is continuous.
    x : float
        The point.
    c : float
        What is subtracted.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(jump(chebfun("sign(x)"), 0))
    2.0
    """
    if is_traced(f):
        raise ChebfracError(
            "an unknown cannot be given a jump; subtract a known function with that jump, and "
            "solve for the rest"
        )
    return feval(f, x, "right") - feval(f, x, "left") - c
