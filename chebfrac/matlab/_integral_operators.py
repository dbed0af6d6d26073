"""Chebfun's ``volt`` and ``fred``, which take the kernel first."""

from typing import Any

from chebfrac._errors import ChebfracError
from chebfrac._fracfun.algebra import columns_of, is_traced
from chebfrac._inputs.functions import carries_domain
from chebfrac._operators import fredholm, volterra


def volt(K: Any, v: Any, *options: Any) -> Any:
    r"""The Volterra integral :math:`\int_a^x K(x, y)\, v(y)\, dy`.

    Parameters
    ----------
    K : callable
        ``K(x, y)``.
    v : function, quasimatrix or the unknown of a chebop
        What is integrated.
    *options
        None: ``'onevar'`` is refused.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(f"{volt(lambda x, y: x - y, chebfun('x', [0, 1]))(1):.12f}")
    0.166666666667
    """
    return volterra(*_in_order(K, v, options))


def fred(K: Any, v: Any, *options: Any) -> Any:
    r"""The Fredholm integral :math:`\int_a^b K(x, y)\, v(y)\, dy`.

    Parameters
    ----------
    K : callable
        ``K(x, y)``.
    v : function, quasimatrix or the unknown of a chebop
        What is integrated.
    *options
        None: ``'onevar'`` is refused.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun
    >>> print(f"{fred(lambda x, y: x - y, chebfun('x', [0, 1]))(1):.12f}")
    0.166666666667
    """
    return fredholm(*_in_order(K, v, options))


def _in_order(K: Any, v: Any, options: tuple[Any, ...]) -> tuple[Any, Any]:
    """The function and the kernel, which Chebfun takes either way round."""
    if options:
        raise ChebfracError("there is no 'onevar'; pass the kernel as a function of (x, y)")
    swapped = carries_domain(K) or is_traced(K) or columns_of(K) is not None
    return (K, v) if swapped else (v, K)
