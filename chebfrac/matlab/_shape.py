"""Sizes and domains, and putting functions together."""

from typing import Any

import numpy as np

from chebfrac._cells.arrays import Floats, quiet
from chebfrac._errors import ChebfracError
from chebfrac._expressions.joined import Joined
from chebfrac._formulas.arguments import (
    Operand,
    as_array,
    as_column,
    as_columns,
    as_function,
    as_option,
    as_vector,
    is_function,
    is_real,
    outputs,
)
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.algebra import broadcast
from chebfrac._inputs.functions import as_node
from chebfrac._inputs.numbers import as_breaks, as_count
from chebfrac._inputs.types import DomainLike, Real


def domain(f: Operand | DomainLike, flag: Real | str | None = None, *, nargout: int = 1) -> Any:
    """The ends and breakpoints of a function.

    Parameters
    ----------
    f : function, quasimatrix or numbers
        ``domain(a, b)`` and ``domain([a, b])`` give that interval.
    flag : 'ends', optional
        Leaves out the breakpoints.
    nargout : {1, 2}
        2 gives the two ends.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> domain(abs(chebfun('x', [-1, 2]))).round(12) + 0
    array([-1.,  0.,  2.])
    """
    if not is_function(f):
        breaks = as_breaks(f if flag is None else [f, flag])
    elif flag is None:
        breaks = as_function(f).breakpoints
    else:
        as_option(flag, ["ends"], "domain")
        breaks = np.array(as_function(f).domain)
    return breaks if nargout == 1 else outputs((breaks[0], breaks[-1]), nargout)


def restrict(f: Operand, interval: DomainLike) -> Any:
    """A function on a part of its domain: MATLAB's ``f{c, d}``.

    Parameters
    ----------
    f : function or quasimatrix
        The function.
    interval : sequence of float
        ``[c, ..., d]``, with any new breakpoints.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> restrict(chebfun('x'), [0, 1]).domain
    (0.0, 1.0)
    """
    return as_function(f).restrict(as_breaks(interval))


def join(*functions: Operand) -> Any:
    """Functions laid end to end; each is shifted to start where the one before it stops.

    Parameters
    ----------
    *functions : function or quasimatrix
        The pieces.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> x = chebfun('x', [0, 1])
    >>> join(x, 1 - x).domain
    (0.0, 2.0)
    """
    parts = [as_function(f) for f in functions]
    if not parts:
        raise TypeError("join needs one function at least")
    joints = list(parts[0].domain)
    for start, stop in (part.domain for part in parts[1:]):
        joints.append(stop + (joints[-1] - start))
    return _joined(parts, np.array(joints))


def _joined(parts: list[Any], joints: Floats) -> Any:
    with quiet():
        columns = [
            FracFun(Joined([as_node(f) for f in pieces], joints), f"{len(parts)} functions joined")
            for pieces in broadcast(*parts)
        ]
    return Quasimatrix(columns) if any(isinstance(f, Quasimatrix) for f in parts) else columns[0]


def horzcat(*columns: Operand) -> Any:
    """MATLAB's ``[f, g]``: a quasimatrix, or arrays side by side.

    Parameters
    ----------
    *columns : function, quasimatrix or array
        Beside a function, a number is a constant one, and ``[]`` is nothing.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> x = chebfun('x')
    >>> horzcat(1, x, x ** [2, 3])
    <Quasimatrix on [-1, 1]: 4 columns>
    """
    if not any(is_function(given) for given in columns):
        lengths = [len(v) for v in columns if isinstance(v, np.ndarray) and v.ndim == 1]
        if len(lengths) == len(columns) > 1 and min(lengths) == max(lengths) > 1:
            raise ChebfracError(
                "a NumPy vector is neither a row nor a column; use np.column_stack for columns, "
                "or np.concatenate for rows"
            )
        return np.hstack([as_array(given) for given in columns])
    flat: list[Any] = []
    for given in columns:
        flat += [as_function(given)] if is_function(given) else as_vector(given, "a row").tolist()
    return Quasimatrix(flat)


def extractColumns(f: Operand, k: Any) -> Any:
    """MATLAB's ``F(:, k)``, which also takes a single function for a quasimatrix.

    Parameters
    ----------
    f : function or quasimatrix
        The columns.
    k : int or vector
        Which, counted from 1.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> x = chebfun('x')
    >>> extractColumns([x, x**2], 1) is x
    True
    """
    columns = as_columns(f)
    chosen = [columns[as_count(j, "k", len(columns), least=1) - 1] for j in as_vector(k, "k")]
    return Quasimatrix(chosen) if np.ndim(k) else chosen[0]


def size(f: Operand, dim: int | None = None) -> Any:
    """The numbers of rows and of columns; a function has ``inf`` rows.

    Parameters
    ----------
    f : function, quasimatrix or array
        A NumPy vector counts as a row.
    dim : int, optional
        Gives only that dimension, counted from 1.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> size(chebfun('x')), size([[1, 2, 3]], 2)
    ((inf, 1), 3)
    """
    shape = (np.inf, len(as_columns(f))) if is_function(f) else np.atleast_2d(as_array(f)).shape
    if shape == (1, 0):  # MATLAB's []
        shape = (0, 0)
    if dim is None:
        return shape
    if dim == 1 and not is_function(f) and as_array(f).ndim == 1:
        raise ChebfracError("a NumPy vector is neither a row nor a column; use length")
    return shape[as_count(dim, "dim", len(shape), least=1) - 1]


def numel(f: Operand) -> int:
    """The number of columns of a quasimatrix, or of entries of an array.

    Parameters
    ----------
    f : function, quasimatrix or array
        What to count.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> numel(chebfun('x') ** [1, 2, 3])
    3
    """
    return len(as_columns(f)) if is_function(f) else as_array(f).size


def isreal(f: Operand) -> bool:
    """Whether a function or an array has no imaginary part.

    Parameters
    ----------
    f : function, quasimatrix or array
        What to test.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> isreal(chebfun('exp(1i*x)'))
    False
    """
    return all(map(is_real, as_columns(f))) if is_function(f) else not as_array(f).imag.any()


def vscale(f: Operand) -> float:
    """The largest modulus of a function; with a pole, its size away from the pole.

    Parameters
    ----------
    f : function or quasimatrix
        The function.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> round(vscale(chebfun('3*x')), 12)
    3.0
    """
    return max(g.vscale for g in as_columns(f))


def hscale(f: Operand) -> float:
    """The largest modulus of a point in the domain.

    Parameters
    ----------
    f : function or quasimatrix
        The function.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> hscale(chebfun('x', [-3, 2]))
    3.0
    """
    return as_columns(f)[0].hscale


def conv(f: Operand, g: Operand, shape: str = "full") -> Any:
    """The convolution of two piecewise smooth functions, or of two vectors.

    Parameters
    ----------
    f, g : function or vector
        Functions on ``[a, b]`` and ``[c, d]`` give one on ``[a + c, b + d]``.
    shape : {'full', 'same'}
        ``'same'`` keeps the part on the domain of `f`, or the middle of the length of `f`.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> box = chebfun(1, [0, 1])
    >>> conv(box, box)([0.5, 1.0]).round(12)
    array([0.5, 1. ])
    """
    if as_option(shape, ["full", "same"], "conv") == "same":
        if is_function(f):
            return conv(f, g).restrict(as_function(f).domain)
        start = numel(g) // 2
        return conv(f, g)[start : start + numel(f)]
    if not (is_function(f) or is_function(g)):
        return np.convolve(as_vector(f, "f"), as_vector(g, "g"))
    return as_column(f, "conv").conv(as_column(g, "conv"))
