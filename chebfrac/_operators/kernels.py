"""Integrals with a kernel of the user's own."""

from typing import Any

import numpy as np

from chebfrac._cells.arrays import quiet
from chebfrac._engine.factor import real_parts
from chebfrac._engine.kernel_integral import KernelIntegral
from chebfrac._engine.orders import LEFT, RIGHT, Order, side_of
from chebfrac._engine.survey import Survey
from chebfrac._expressions.pointwise import apply
from chebfrac._fracfun import FracFun
from chebfrac._inputs.functions import as_node
from chebfrac._inputs.types import DomainLike, FunctionLike, KernelLike, OrderLike, Side
from chebfrac._operators.dispatch import with_kernel


def _integral(name: str, x: Any, kernel: Any, order: Any, domain: Any, *sides: int) -> FracFun:
    with quiet():
        f, total = as_node(x, domain), None
        for weight, part in real_parts(kernel, f.domain):
            for side in sides:
                survey = Survey.over(Order.of(order, side, "order", f.domain), f.domain, part)
                term = KernelIntegral(f, survey, 0)
                scaled = term if weight == 1 else apply(np.multiply, weight, term)
                total = scaled if total is None else apply(np.add, total, scaled)
    assert total is not None
    return FracFun(total, f"{name.capitalize()} integral")


@with_kernel()
def volterra(
    x: FunctionLike,
    kernel: KernelLike,
    order: OrderLike = 1,
    *,
    side: Side = "left",
    domain: DomainLike | None = None,
) -> FracFun:
    r"""Volterra integral: `left_fi` with a further factor under the integral.

    .. math:: \int_a^t \frac{(t-\tau)^{\alpha-1}}{\Gamma(\alpha)}\, K(t, \tau)\, x(\tau)\,d\tau

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    kernel : callable
        ``kernel(t, tau)``, real or complex, and bounded. It is called only with ``tau < t``, and
        may go like ``1 + (t - tau)**p`` there.
    order : float, callable or list of them
        The order :math:`\alpha`, as for `left_fi`. With 1, the kernel stands alone.
    side : {"left", "right"}
        On the right it is `right_fi` with that factor. The kernel is still called as
        ``kernel(t, tau)``, then with ``tau > t``.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On the domain of `x`. A quasimatrix or a list of orders gives a column for each.

    Notes
    -----
    These rules hold for `fredholm` too.

    - The kernel is never called with ``tau == t``. There it may have a kink, a jump or a logarithm,
      or behave like ``1 + (t - tau)**p``. Because its arguments are floats, such a term leaves an
      error of about ``1e-16 ** (order + p)``.
    - Elsewhere, the kernel may have up to 200 jumps, which are found for you. A pulse must be at
      least 1/4,000 of the domain wide, or it can be missed.
    - Derivatives of the result are computed from its samples, so each loses two or three digits.

    Examples
    --------
    >>> import numpy as np
    >>> f = volterra(1, lambda t, tau: np.exp(tau - t), 0.5, domain=[0, 1])
    >>> print(f"{f(1):.12f}")  # erf(1)
    0.842700792950
    """
    return _integral("volterra", x, kernel, order, domain, side_of(side))


@with_kernel(LEFT, RIGHT)
def fredholm(x: FunctionLike, kernel: KernelLike, *, domain: DomainLike | None = None) -> FracFun:
    r"""Fredholm integral.

    .. math:: \int_a^b K(t, \tau)\, x(\tau)\,d\tau

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    kernel : callable
        ``kernel(t, tau)``, real or complex, and bounded. It is never called with ``tau == t``, and
        may have a kink, a jump or a logarithm there.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On the domain of `x`. A quasimatrix gives a column for each of its own.

    Notes
    -----
    See `volterra` for kernels that are not smooth.

    Examples
    --------
    >>> import numpy as np
    >>> print(f"{fredholm(1, np.minimum, domain=[0, 1])(0.5):.14f}")  # t - t**2 / 2
    0.37500000000000
    """
    return _integral("fredholm", x, kernel, 1, domain, LEFT, RIGHT)
