"""The special function of fractional calculus."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebfrac._errors import ChebfracError
from chebfrac._expressions.mittag_leffler import MITTAG_LEFFLER
from chebfrac._formulas.arguments import as_function, is_function
from chebfrac._fracfun.algebra import columns_of, is_traced
from chebfrac._inputs.functions import carries_domain
from chebfrac._inputs.numbers import describe

MAX_PARAMETER = 50  # beyond it, terms of the series overflow before they are small


def mittag_leffler(z: Any, alpha: ArrayLike, beta: ArrayLike = 1) -> Any:
    r"""The Mittag-Leffler function.

    .. math:: E_{\alpha,\beta}(z) = \sum_{k=0}^\infty \frac{z^k}{\Gamma(\alpha k + \beta)}

    Parameters
    ----------
    z : number, array or function
        Real or complex. A function object, or an expression in an equation, gives another.
    alpha : float or array
        Above 0, and at most 50.
    beta : float or array
        Between -50 and 50. Arrays broadcast; with a function, they give a column for each entry.

    Returns
    -------
    number, array or function
        Real if `z` is.

    Examples
    --------
    >>> print(f"{mittag_leffler(-1, 0.5):.12f}")  # exp(1) erfc(1)
    0.427583576156
    >>> from chebfrac import chebfun, left_caputo
    >>> y = mittag_leffler(-chebfun(lambda t: t, [0, 5]) ** 0.7, 0.7)
    >>> print(f"{left_caputo(y, 0.7)(2) / y(2):.12f}")
    -1.000000000000
    """
    parameters = _parameter(alpha, "alpha", 0), _parameter(beta, "beta", -MAX_PARAMETER)
    if is_function(z) and (is_traced(z) or carries_domain(z) or columns_of(z) is not None):
        return MITTAG_LEFFLER(as_function(z), *parameters)
    if hasattr(z, "partials"):  # a solver is following its derivatives
        return MITTAG_LEFFLER(z, *parameters)
    values = np.asarray(z)
    if values.dtype.kind not in "biufc":
        raise TypeError(f"z must be a number, an array or a function object, not {describe(z)}")
    return MITTAG_LEFFLER(values.astype(np.result_type(values, float)), *parameters)


def _parameter(given: Any, name: str, above: float) -> Any:
    if callable(given) or np.asarray(given).dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a real number or an array of them, not {describe(given)}")
    values = np.asarray(given, float)
    if (bad := ~((values > above) & (values <= MAX_PARAMETER))).any():
        raise ChebfracError(
            f"{name} = {values[bad].flat[0]:g} must be above {above} and at most {MAX_PARAMETER}"
        )
    return values if values.ndim else float(values)
