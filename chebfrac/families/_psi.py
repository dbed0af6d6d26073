"""Operators with respect to a function psi.

In the variable ``u = psi(t) - psi(a)`` each is the plain operator, so a function is taken there and
its result is brought back. The unknown of an equation must stay a function of t. For it, the
kernel's ``psi(t) - psi(tau)`` is ``t - tau`` times a mean slope, which goes into `volterra`.
"""

from typing import Any

import numpy as np
from scipy import special

from chebfrac import _operators as operators
from chebfrac._cells.arrays import Floats, quiet
from chebfrac._engine.crossings import stretches
from chebfrac._engine.orders import Order
from chebfrac._errors import ChebfracError, OrderError, silenced
from chebfrac._expressions.composition import composed
from chebfrac._expressions.inverse import Inverse
from chebfrac._expressions.node import Node
from chebfrac._fracfun import FracFun, chebfun
from chebfrac._fracfun.algebra import is_traced
from chebfrac._inputs.functions import covering
from chebfrac._inputs.types import DomainLike, FunctionLike, OrderLike, Side
from chebfrac._operators.dispatch import composite
from chebfrac.families._setting import Setting

# Of the rise: a smaller difference would lose over two digits, and is integrated.
_SMALL_RISE = 0.01
_SLOPE_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def _rise(psi: Any, domain: tuple[float, float]) -> FracFun:
    """``psi(t) - psi(a)``, as the integral of the slope, which keeps its digits next to a."""
    if isinstance(psi, np.ufunc):  # then its derivatives come from rules, and not from a fit
        psi = psi(chebfun(lambda t: t, domain))
    with quiet():
        node = covering(psi, domain, "psi")
        f = FracFun(node)
        if node.pieces.is_complex or not np.isfinite(f(domain)).all() or node.jumps(0)[0].any():
            raise ChebfracError("psi must be real, finite and continuous on the domain")
    slope = f.diff()
    with silenced():  # only its sign matters here
        flat = np.setdiff1d(slope.roots(), domain)
        rises = (slope(np.linspace(*domain, 4 * len(f.breakpoints))[1:-1]) > 0).all()
    if flat.size or not rises:
        where = f"is 0 at t = {flat[0]:.6g}" if flat.size else "is not positive"
        raise ChebfracError(f"psi must be increasing, but its slope {where}")
    return slope.cumsum()


def _starts_plainly(rise: FracFun) -> bool:
    """Whether psi starts neither flat nor steep."""
    return rise._node.pieces.power[0] in (0, 1)


def _sampled(node: Node, t: Floats) -> Floats:
    """Values from the cells, which is the quick way for the many points of a quadrature."""
    return node.pieces(np.ravel(t))[0].real.reshape(np.shape(t))


def _operator(kind: str, s: Setting, psi: Any) -> Any:
    rise = _rise(psi, s.domain)
    if is_traced(s.x):
        return _in_an_equation(kind, s, rise)
    operator = getattr(operators, f"{'left' if s.is_left else 'right'}_{kind}")
    with quiet():
        # Check the order's range here, so that an error names a place in t and not one in u.
        parts = [] if kind == "fi" else stretches(s.order, None, s.domain)
        orders = [part.order for part in parts] or [s.order]
        for order in orders:
            order.mu(*(order.side * points for points in s.probes()))
        # If psi starts flat or steep, an order of (t, tau) is singular in u. Its second derivatives
        # would take many minutes to sample.
        is_above_one = (orders[0].n or 0) > 1
        if kind == "rl" and s.order.uses_tau and is_above_one and not _starts_plainly(rise):
            raise OrderError(
                "psi_rl takes an alpha(t, tau) above 1 only if psi starts with a finite slope that "
                "is not 0; start the domain later, or pass an alpha of t alone"
            )
        inverse = Inverse(rise._node)
        place = lambda u: inverse.origin + _sampled(inverse, u)
        result = operator(FracFun(composed(s.x._node, inverse.place)), s.moved_order(place))
        return FracFun(composed(result._node, rise._node), f"psi-{result._label}")


def _in_an_equation(kind: str, s: Setting, rise: FracFun) -> Any:
    slope = rise.diff()

    def mean_slope(t: Floats, tau: Floats) -> Floats:
        t, tau = np.broadcast_arrays(t, tau)
        here, there = _sampled(rise._node, t), _sampled(rise._node, tau)
        means = np.array((here - there) / (t - tau))
        close = np.abs(here - there) <= _SMALL_RISE * here
        between = tau[close, None] + (t - tau)[close, None] * (1 + _SLOPE_NODES) / 2
        means[close] = _sampled(slope._node, between) @ _WEIGHTS / 2
        return means

    # If psi starts flat or steep, the kernel is unbounded near the start. It is then divided by a
    # power of the mean slope from the start to t, which multiplies the integral instead.
    from_start = rise / (chebfun(lambda t: t, s.domain) - s.domain[0])
    is_plain = _starts_plainly(rise) or not s.is_left or s.order.uses_tau

    def integral(f: Any, order: Order) -> Any:
        """The integral with respect to psi, of which `f` holds the slope already."""
        if order.constant_mu == 0:
            return f / slope

        def power(t: Floats, tau: Floats) -> Any:
            return order.mu(order.side * t, order.side * tau) - 1

        if is_plain:
            return s.integral(f, lambda t, tau: mean_slope(t, tau) ** power(t, tau), order)
        kernel = lambda t, tau: (
            (mean_slope(t, tau) / _sampled(from_start._node, t)) ** power(t, tau)
        )
        alpha = s.order_in_t("psi")
        outside = from_start ** ((alpha if order.n is None else order.n - alpha) - 1)
        return outside * s.integral(f, kernel, order)

    def by_psi(f: Any, count: int) -> Any:
        for _ in range(count):
            f = s.slope(f) / slope
        return f

    def caputo(order: Order, n: int) -> Any:
        return integral(s.slope(by_psi(s.x, n - 1)), order) if n else s.x

    def riemann_liouville(order: Order, n: int) -> Any:
        if n != 1 or not order.constant_mu:
            return by_psi(integral(slope * s.x, order), n)
        # In this form the unknown takes a condition at the anchor, as it does under left_rl.
        mu, span = order.constant_mu, abs(rise - rise(order.anchor))
        return caputo(order, n) + s.x(order.anchor) * span ** (mu - 1) * special.rgamma(mu)

    if kind == "fi":
        return integral(slope * s.x, s.order)
    if kind == "caputo":
        return s.derivative(caputo)
    return s.derivative(riemann_liouville)


@composite
def psi_integral(
    x: FunctionLike,
    alpha: OrderLike,
    psi: FunctionLike,
    *,
    side: Side = "left",
    domain: DomainLike | None = None,
) -> Any:
    r"""Fractional integral with respect to a function.

    .. math::

        I^{\alpha,\psi} x = \int_a^t \frac{\psi'(\tau)}{\Gamma(\alpha)}
        \left(\psi(t)-\psi(\tau)\right)^{\alpha-1} x(\tau)\,d\tau

    ``np.log`` gives Hadamard's integral, and ``t**rho / rho`` Katugampola's.

    Parameters
    ----------
    x : function, number or Quasimatrix
        As for `chebfrac.left_caputo`.
    alpha : float, callable or list of them
        The order, as for the operators.
    psi : function
        Increasing, with a positive slope inside the domain.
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
    >>> f = psi_integral(1, 0.5, lambda t: t**2, domain=[0, 1])
    >>> print(f"{f(1):.12f}")  # 2 / sqrt(pi)
    1.128379167096
    """
    return _operator("fi", Setting.of(x, alpha, side, domain), psi)


@composite
def psi_caputo(
    x: FunctionLike,
    alpha: OrderLike,
    psi: FunctionLike,
    *,
    side: Side = "left",
    domain: DomainLike | None = None,
) -> Any:
    r"""Caputo derivative with respect to a function.

    .. math:: I^{n-\alpha,\psi} \left(\frac{1}{\psi'} \frac{d}{dt}\right)^n x

    Here :math:`I` is `psi_integral`. On the right, :math:`d/dt` changes its sign.

    Parameters
    ----------
    x : function, number or Quasimatrix
        As for `chebfrac.left_caputo`.
    alpha : float, callable or list of them
        The order, as for the operators.
    psi : function
        Increasing, with a positive slope inside the domain.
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
    >>> f = psi_caputo(np.log, 0.5, np.log, domain=[1, 3])
    >>> print(f"{f(np.e):.12f}")  # 2 / sqrt(pi)
    1.128379167096
    """
    return _operator("caputo", Setting.of(x, alpha, side, domain), psi)


@composite
def psi_rl(
    x: FunctionLike,
    alpha: OrderLike,
    psi: FunctionLike,
    *,
    side: Side = "left",
    domain: DomainLike | None = None,
) -> Any:
    r"""Riemann-Liouville derivative with respect to a function.

    .. math:: \left(\frac{1}{\psi'} \frac{d}{dt}\right)^n I^{n-\alpha,\psi} x

    Here :math:`I` is `psi_integral`. On the right, :math:`d/dt` changes its sign.

    Parameters
    ----------
    x : function, number or Quasimatrix
        As for `chebfrac.left_caputo`.
    alpha : float, callable or list of them
        The order, as for the operators.
    psi : function
        Increasing, with a positive slope inside the domain.
    side : {"left", "right"}
        Where the integral starts: at the start of the domain, or at its end.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On the domain of `x`.

    Notes
    -----
    An order ``alpha(t, tau)`` has two limits. If the slope of `psi` varies a hundredfold, the call
    can take minutes. If that slope starts at 0 or infinity, the order must also be below 1.

    Examples
    --------
    >>> f = psi_rl(1, 0.5, np.log, domain=[1, 3])
    >>> print(f"{f(np.e):.12f}")  # 1 / sqrt(pi)
    0.564189583548
    """
    return _operator("rl", Setting.of(x, alpha, side, domain), psi)
