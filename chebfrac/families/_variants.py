"""Derivatives that are sums of the plain operators: Caputo's three types, and Riesz's."""

from typing import Any, Literal

import numpy as np
from scipy import special

from chebfrac import _operators as operators
from chebfrac._errors import ChebfracError, OrderError
from chebfrac._inputs.types import DomainLike, FunctionLike, OrderLike, Side
from chebfrac._operators.dispatch import composite
from chebfrac.families._setting import Setting


@composite
def caputo_type(
    x: FunctionLike,
    alpha: OrderLike,
    kind: Literal[1, 2, 3],
    *,
    side: Side = "left",
    domain: DomainLike | None = None,
) -> Any:
    r"""A Caputo derivative of variable order, of type I, II or III.

    With :math:`r = x - x(a)`, the types of Tavares, Almeida and Torres (2016) are

    .. math::

        \frac{1}{\Gamma(1-\alpha)} \frac{d}{dt} \int_a^t \frac{r(\tau)\,d\tau}{(t-\tau)^\alpha},
        \quad \frac{d}{dt} \int_a^t \frac{r(\tau)\,d\tau}{\Gamma(1-\alpha)(t-\tau)^\alpha},
        \quad \int_a^t \frac{x'(\tau)\,d\tau}{\Gamma(1-\alpha)(t-\tau)^\alpha}

    They agree for a constant order. On the right, :math:`r = x - x(b)`, and each changes its sign.

    Parameters
    ----------
    x : function, number or Quasimatrix
        As for `chebfrac.left_caputo`.
    alpha : float, callable or list of them
        The order, at least 0 and below 1. For type I it is a function of t alone.
    kind : {1, 2, 3}
        The type.
    side : {"left", "right"}
        Where the integral starts: at the start of the domain, or at its end.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On the domain of `x`.

    Examples
    --------
    >>> f = caputo_type(lambda t: t**2, lambda t: 0.1 + t / 2, 1, domain=[0, 1])
    >>> print(f"{f(0.5):.12f}")
    0.559234018095
    """
    if isinstance(kind, bool) or kind not in (1, 2, 3):
        raise ChebfracError(f"kind = {kind!r} must be 1, 2 or 3")
    s = Setting.of(x, alpha, side, domain)
    s.below_one(*s.probes(), "caputo_type")
    caputo, rl, integral = (getattr(operators, f"{side}_{k}") for k in ("caputo", "rl", "fi"))
    if kind == 3 or not s.order.arguments:
        return caputo(s.x, alpha, n=1)
    rise = s.x - s.x(s.order.anchor)
    if kind == 2:
        return rl(rise, alpha, n=1)
    # Type I lacks the part of type II that comes from differentiating 1 / Gamma(1 - alpha).
    power = 1 - s.order_in_t("type I")
    factor = special.digamma(power) * s.slope(power)
    return rl(rise, alpha, n=1) + factor * integral(rise, power)


@composite
def riesz(
    x: FunctionLike,
    alpha: OrderLike,
    *,
    domain: DomainLike | None = None,
) -> Any:
    r"""Riesz derivative, from the two Riemann-Liouville derivatives.

    .. math:: -\frac{{}_aD_t^\alpha x + {}_tD_b^\alpha x}{2\cos(\pi\alpha/2)}

    For a constant order that is :math:`-(-\Delta)^{\alpha/2}` of `x` continued by zero.

    Parameters
    ----------
    x : function, number or Quasimatrix
        As for `chebfrac.left_caputo`.
    alpha : float, callable or list of them
        The order: a number or a function of t, which stays clear of 1, 3, and so on.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On the domain of `x`.

    Examples
    --------
    >>> f = riesz(lambda t: (t * (1 - t)) ** 0.75, 1.5, domain=[0, 1])
    >>> print(f"{f(0.3):.10f}")  # -Gamma(2.5)
    -1.3293403882
    """
    s = Setting.of(x, alpha, "left", domain)
    order, values = s.order_in_t("riesz"), s.alpha(*s.probes())
    if ((values > 0) & (values % 2 == 1)).any() or np.ptp((values + 1) // 2):
        raise OrderError("alpha reaches an odd whole number, where riesz would divide by zero")
    # Unlike the cosine, this sine keeps its digits for an order near 1.
    return operators.combined_rl(s.x, alpha, alpha, 0.5, 0.5) / np.sin(np.pi / 2 * (order - 1))
