"""Chebfun's ``volt`` and ``fred``, which take the kernel first."""

from typing import Any

from chebfrac._errors import ChebfracError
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
    _refuse(options)
    return volterra(v, K)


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
    _refuse(options)
    return fredholm(v, K)


def _refuse(options: tuple[Any, ...]) -> None:
    if options:
        raise ChebfracError("there is no 'onevar'; pass the kernel as a function of (x, y)")
