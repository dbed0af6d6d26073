"""Operators whose memory fades faster than a power, or has no singularity."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from chebfrac._cells.arrays import EPS, Estimate, Floats, Points
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance
from chebfrac._cells.sampling import sample
from chebfrac._engine.orders import Order
from chebfrac._errors import ChebfracError
from chebfrac._expressions.mittag_leffler import MITTAG_LEFFLER
from chebfrac._inputs.numbers import as_real
from chebfrac._inputs.types import DomainLike, FunctionLike, OrderLike, Real, Side
from chebfrac._operators.dispatch import composite
from chebfrac.families._setting import Setting

_NOISY_UP_TO = 40  # for z below this, E(-z) has an absolute error; beyond it, a relative one


def _as_rate(rate: Any) -> float:
    if not np.isfinite(number := as_real(rate, "rate")):
        raise ChebfracError(f"rate = {number} must be finite")
    return number


def _fading(rate: float) -> Callable[[Floats, Floats], Floats]:
    return lambda t, tau: np.exp(-rate * np.abs(t - tau))


@lru_cache(maxsize=32)
def _relaxation(alpha: float, reach: float) -> Pieces:
    """``E(-z)`` from 0 to `reach` as series, which are far quicker to sum than the function."""

    def values(z: Points) -> Estimate:
        found = MITTAG_LEFFLER(-distance(z, 0.0), alpha, 1.0)
        return found, 4 * EPS * np.where(distance(z, 0.0) < _NOISY_UP_TO, 1, found)

    edges = 4.0 ** np.arange(np.log(reach) / np.log(4))  # wider cells as E decays
    return Pieces(sample(values, np.array([0, reach]), edges=edges, regular=True, new_dips=False))


def _with_bounded_memory(s: Setting, name: str, memory: Callable[..., Any]) -> Any:
    """The integral of x' times ``memory(lag, alpha, rate) / (1 - alpha)``."""

    def kernel(t: Floats, tau: Floats) -> Any:
        alpha = s.below_one(t, tau, name) if s.order.arguments else s.order.source
        assert not callable(alpha)
        return memory(np.abs(t - tau), alpha, alpha / (1 - alpha)) / (1 - alpha)

    s.below_one(*s.probes(), name)
    return s.integral(s.slope(s.x), kernel, 1)


@composite
def tempered_integral(
    x: FunctionLike,
    alpha: OrderLike,
    rate: Real,
    *,
    side: Side = "left",
    domain: DomainLike | None = None,
) -> Any:
    r"""Tempered fractional integral.

    .. math::

        \int_a^t \frac{(t-\tau)^{\alpha-1}}{\Gamma(\alpha)}\,e^{-\lambda(t-\tau)} x(\tau)\,d\tau

    On the right, :math:`\tau` runs from :math:`t` to :math:`b`, and the distance is :math:`\tau-t`.

    Parameters
    ----------
    x : function, number or Quasimatrix
        As for `chebfrac.left_caputo`.
    alpha : float, callable or list of them
        The order, as for the operators.
    rate : float
        The :math:`\lambda`.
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
    >>> print(f"{tempered_integral(1, 0.5, 1, domain=[0, 1])(1):.12f}")  # erf(1)
    0.842700792950
    """
    s = Setting.of(x, alpha, side, domain)
    return s.integral(s.x, _fading(_as_rate(rate)), s.order)


@composite
def tempered_caputo(
    x: FunctionLike,
    alpha: OrderLike,
    rate: Real,
    *,
    side: Side = "left",
    domain: DomainLike | None = None,
) -> Any:
    r"""Tempered Caputo derivative.

    .. math:: e^{-\lambda t}\; {}^C_aD_t^\alpha \left(e^{\lambda t} x\right)

    On the right, :math:`\lambda` changes its sign. The term :math:`\lambda^\alpha x`, which some
    authors subtract, is not subtracted.

    Parameters
    ----------
    x : function, number or Quasimatrix
        As for `chebfrac.left_caputo`.
    alpha : float, callable or list of them
        The order, as for the operators.
    rate : float
        The :math:`\lambda`.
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
    >>> f = tempered_caputo(lambda t: t * np.exp(-t), 0.5, 1, domain=[0, 1])
    >>> print(f"{f(1) * np.e:.12f}")  # 2 / sqrt(pi)
    1.128379167096
    """
    s, decay = Setting.of(x, alpha, side, domain), _as_rate(rate)

    def of_order(order: Order, n: int) -> Any:
        f = s.x
        for _ in range(n):
            f = s.slope(f) + decay * f
        return f if order.constant_mu == 0 else s.integral(f, _fading(decay), order)

    return s.derivative(of_order)


@composite
def caputo_fabrizio(
    x: FunctionLike,
    alpha: OrderLike,
    *,
    side: Side = "left",
    domain: DomainLike | None = None,
) -> Any:
    r"""Caputo-Fabrizio derivative, with the normalising constant 1.

    .. math::

        \int_a^t \frac{x'(\tau)}{1-\alpha} \exp\left(-\frac{\alpha (t-\tau)}{1-\alpha}\right) d\tau

    On the right, the distance is :math:`\tau-t`, and :math:`x'` changes its sign.

    Parameters
    ----------
    x : function, number or Quasimatrix
        As for `chebfrac.left_caputo`.
    alpha : float, callable or list of them
        The order, at least 0 and below 1.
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
    >>> f = caputo_fabrizio(lambda t: t, 0.5, domain=[0, 1])
    >>> print(f"{f(1):.12f}")  # 2 (1 - exp(-1))
    1.264241117657
    """
    memory = lambda lag, alpha, rate: np.exp(-rate * lag)
    return _with_bounded_memory(Setting.of(x, alpha, side, domain), "caputo_fabrizio", memory)


@composite
def atangana_baleanu(
    x: FunctionLike,
    alpha: OrderLike,
    *,
    side: Side = "left",
    domain: DomainLike | None = None,
) -> Any:
    r"""Atangana-Baleanu derivative of Caputo's type, with the normalising constant 1.

    .. math::

        \int_a^t \frac{x'(\tau)}{1-\alpha}\,
        E_\alpha\left(-\frac{\alpha (t-\tau)^\alpha}{1-\alpha}\right) d\tau

    On the right, the distance is :math:`\tau-t`, and :math:`x'` changes its sign.

    Parameters
    ----------
    x : function, number or Quasimatrix
        As for `chebfrac.left_caputo`.
    alpha : float, callable or list of them
        The order, at least 0 and below 1.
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
    >>> print(f"{atangana_baleanu(lambda t: t, 0.9, domain=[0, 3])(3):.12f}")
    1.291848889947
    """
    s = Setting.of(x, alpha, side, domain)

    def memory(lag: Floats, alpha: Any, rate: Any) -> Any:
        z = rate * lag**alpha
        if s.order.arguments or not alpha:
            return MITTAG_LEFFLER(-z, alpha, 1.0)
        fit = _relaxation(alpha, rate * (s.domain[1] - s.domain[0]) ** alpha)
        return fit(np.ravel(z))[0].reshape(np.shape(z))

    return _with_bounded_memory(s, "atangana_baleanu", memory)
