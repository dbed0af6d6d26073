"""The fractional operators: each is the engine's integral with a derivative inside or outside."""

from typing import Any

from chebfrac._cells.arrays import quiet
from chebfrac._engine.crossings import Crossing, stretches
from chebfrac._engine.derivatives import caputo, riemann_liouville, weighted
from chebfrac._engine.integral import integral
from chebfrac._engine.orders import LEFT, RIGHT, Order
from chebfrac._errors import DomainError
from chebfrac._expressions.node import Node
from chebfrac._fracfun import FracFun
from chebfrac._inputs.functions import as_node
from chebfrac._inputs.numbers import as_point, as_weight
from chebfrac._inputs.types import DomainLike, FunctionLike, OrderLike, Real
from chebfrac._operators.dispatch import Kind, one_sided, two_sided


def between(x: Node, a: Any, b: Any) -> Node:
    """`x` between the anchors, each of which defaults to an end."""
    start = x.domain[0] if a is None else as_point(a, x.domain, "a")
    stop = x.domain[1] if b is None else as_point(b, x.domain, "b")
    if start >= stop:
        raise DomainError(f"the operator would live on [{start:g}, {stop:g}]; choose a < b")
    return x.restricted(start, stop)


def _operator(kind: Kind, x: Node, alpha: Any, side: int, n: Any, name: str = "alpha") -> Node:
    order = Order.of(alpha, side, name, x.domain)
    if kind is Kind.INTEGRAL:
        return integral(x, order)
    derivative = caputo if kind is Kind.CAPUTO else riemann_liouville
    parts = stretches(order, n, x.domain)
    return derivative(x, parts[0].order) if len(parts) == 1 else Crossing(derivative, x, parts)


def _one_sided(
    kind: Kind, side: int, x: Any, alpha: Any, anchor: Any, n: Any, domain: Any
) -> FracFun:
    with quiet():
        a, b = (anchor, None) if side == LEFT else (None, anchor)
        node = between(as_node(x, domain), a, b)
        result = _operator(kind, node, alpha, side, n)
    order = "variable order" if callable(alpha) else f"order {alpha}"
    return FracFun(result, f"{'left' if side > 0 else 'right'} {kind.value} of {order}")


def _combined(
    kind: Kind,
    x: Any,
    orders: tuple[Any, Any],
    gamma: tuple[Any, Any],
    ends: tuple[Any, Any],
    n: Any,
    domain: Any,
) -> FracFun:
    weights = [as_weight(weight, f"gamma{k}") for k, weight in enumerate(gamma, 1)]
    with quiet():
        node = between(as_node(x, domain), *ends)
        sides = zip(weights, orders, (LEFT, RIGHT), ("alpha", "beta"), strict=True)
        terms = [(w, _operator(kind, node, order, side, n, name)) for w, order, side, name in sides]
        label = f"combined {kind.value} with weights ({weights[0]:g}, {weights[1]:g})"
        return FracFun(weighted(terms, node.domain), label)


@one_sided(Kind.INTEGRAL, LEFT)
def left_fi(
    x: FunctionLike, alpha: OrderLike, a: Real | None = None, *, domain: DomainLike | None = None
) -> FracFun:
    r"""Left Riemann-Liouville fractional integral.

    .. math:: \int_a^t \frac{(t-\tau)^{\alpha(t,\tau)-1}}{\Gamma(\alpha(t,\tau))} x(\tau)\,d\tau

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    alpha : float, callable or list of them
        The order, at least 0: a number, ``alpha(t)`` or ``alpha(t, tau)``.
    a : float, optional
        Where the integral starts; by default, where `x` does.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On ``[a, end of x]``. A quasimatrix or a list of orders gives a column for each.

    Notes
    -----
    These rules hold for all eight operators. The call returns at once, and values are computed when
    you ask for them.

    - An order need not accept arrays. Parameters that have a default do not count as its arguments,
      except for a second parameter named ``tau``.
    - An order must not read a dict or an attribute that you change later. Such a change raises an
      error if it alters the order at one of 34 test points, and otherwise goes unnoticed.
    - Where the order jumps in t, the result jumps too. Derivatives of the result are taken point by
      point, without a delta function.
    - The value at `a` or `b` is a limit, and is ``inf`` or ``-inf`` if that diverges. If `x` is
      zero there up to rounding, it is treated as exactly zero.
    - At a breakpoint of `x`, a left operator gives its limit from the left, and a right operator
      its limit from the right.
    - If the order is at an end of its allowed range, the value is the limit as the order approaches
      that end. So if an integral's order is 0 at ``tau == t``, as ``t - tau`` is, the result
      includes the term ``x(t)``.

    Examples
    --------
    >>> f = left_fi(lambda t: t**2, lambda t, tau: (t**2 + tau**2) / 4, domain=[0, 1])
    >>> print(f"{f(0.6):.14f}")
    0.26694516683215
    """
    return _one_sided(Kind.INTEGRAL, LEFT, x, alpha, a, None, domain)


@one_sided(Kind.INTEGRAL, RIGHT)
def right_fi(
    x: FunctionLike, alpha: OrderLike, b: Real | None = None, *, domain: DomainLike | None = None
) -> FracFun:
    r"""Right Riemann-Liouville fractional integral.

    .. math:: \int_t^b \frac{(\tau-t)^{\alpha(\tau,t)-1}}{\Gamma(\alpha(\tau,t))} x(\tau)\,d\tau

    An order of two arguments is called as ``alpha(tau, t)``, and an order of one as ``alpha(t)``.

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    alpha : float, callable or list of them
        The order, at least 0: a number, ``alpha(t)`` or ``alpha(tau, t)``.
    b : float, optional
        Where the integral ends; by default, where `x` does.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On ``[start of x, b]``. A quasimatrix or a list of orders gives a column for each.

    Notes
    -----
    See `left_fi` for special orders, and for values at the ends.

    Examples
    --------
    >>> f = right_fi(lambda t: t**2, lambda t, tau: (t**2 + tau**2) / 4, domain=[0, 1])
    >>> print(f"{f(0.6):.14f}")
    0.46257957431799
    """
    return _one_sided(Kind.INTEGRAL, RIGHT, x, alpha, b, None, domain)


@one_sided(Kind.CAPUTO, LEFT)
def left_caputo(
    x: FunctionLike,
    alpha: OrderLike,
    a: Real | None = None,
    n: int | None = None,
    *,
    domain: DomainLike | None = None,
) -> FracFun:
    r"""Left Caputo fractional derivative.

    .. math:: \int_a^t \frac{(t-\tau)^{n-1-\alpha(t,\tau)}}{\Gamma(n-\alpha(t,\tau))}
              x^{(n)}(\tau)\,d\tau

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    alpha : float, callable or list of them
        The order, in ``[n - 1, n]``: a number, ``alpha(t)`` or ``alpha(t, tau)``.
    a : float, optional
        Where the integral starts; by default, where `x` does.
    n : int, optional
        By default, the order's ceiling. That may change with t if the order depends on t alone.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On ``[a, end of x]``. A quasimatrix or a list of orders gives a column for each.

    Notes
    -----
    The notes of `left_fi` apply here too. These further rules hold for all six derivatives.

    - If you leave out `n`, a combined derivative chooses it separately for each side.
    - Only an order ``alpha(t)`` may cross a whole number, and only if you leave out `n`. If it
      crosses and returns within 1/1,000 of the domain, you can get an `OrderError`.
    - If an order touches ``n - 1`` without crossing it, `n` does not change there. For example,
      ``1 + (t - 0.5)**2`` has ``n = 2`` even at ``t = 0.5``.
    - At the order ``n - 1``, the value is the limit as the order decreases to ``n - 1``. For
      example, ``left_caputo(x, 0, n=1)`` is ``x(t) - x(a)``.

    Examples
    --------
    >>> f = left_caputo(lambda t: t**4, lambda t: t**2 / 2, domain=[0, 1])
    >>> print(f"{f(0.6):.14f}")
    0.18565103600312
    """
    return _one_sided(Kind.CAPUTO, LEFT, x, alpha, a, n, domain)


@one_sided(Kind.CAPUTO, RIGHT)
def right_caputo(
    x: FunctionLike,
    alpha: OrderLike,
    b: Real | None = None,
    n: int | None = None,
    *,
    domain: DomainLike | None = None,
) -> FracFun:
    r"""Right Caputo fractional derivative.

    .. math:: (-1)^n \int_t^b \frac{(\tau-t)^{n-1-\alpha(\tau,t)}}{\Gamma(n-\alpha(\tau,t))}
              x^{(n)}(\tau)\,d\tau

    An order of two arguments is called as ``alpha(tau, t)``, and an order of one as ``alpha(t)``,
    so the two operators in the example differ.

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    alpha : float, callable or list of them
        The order, in ``[n - 1, n]``: a number, ``alpha(t)`` or ``alpha(tau, t)``.
    b : float, optional
        Where the integral ends; by default, where `x` does.
    n : int, optional
        By default, the order's ceiling. That may change with t if the order depends on t alone.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On ``[start of x, b]``. A quasimatrix or a list of orders gives a column for each.

    Notes
    -----
    See `left_fi` and `left_caputo` for special orders, and for values at the ends.

    Examples
    --------
    >>> import numpy as np
    >>> print(f"{right_caputo(np.exp, lambda t, tau: t**2 / 2, domain=[0, 1])(0.6):.12f}")
    -1.139831565228
    >>> print(f"{right_caputo(np.exp, lambda t: t**2 / 2, domain=[0, 1])(0.6):.12f}")
    -1.106453587615
    """
    return _one_sided(Kind.CAPUTO, RIGHT, x, alpha, b, n, domain)


@one_sided(Kind.RIEMANN_LIOUVILLE, LEFT)
def left_rl(
    x: FunctionLike,
    alpha: OrderLike,
    a: Real | None = None,
    n: int | None = None,
    *,
    domain: DomainLike | None = None,
) -> FracFun:
    r"""Left Riemann-Liouville fractional derivative.

    .. math:: \frac{d^n}{dt^n} \int_a^t
              \frac{(t-\tau)^{n-1-\alpha(t,\tau)}}{\Gamma(n-\alpha(t,\tau))} x(\tau)\,d\tau

    The derivative acts on the order too, and takes in jumps of `x`.

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    alpha : float, callable or list of them
        The order, in ``[n - 1, n]``: a number, ``alpha(t)`` or ``alpha(t, tau)``.
    a : float, optional
        Where the integral starts; by default, where `x` does.
    n : int, optional
        By default, the order's ceiling. That may change with t if the order depends on t alone.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On ``[a, end of x]``. A quasimatrix or a list of orders gives a column for each.

    Notes
    -----
    See `left_fi` and `left_caputo` for special orders, and for values at the ends.

    Examples
    --------
    >>> from math import pi
    >>> left_rl(1.0, 0.5, domain=[0, 1])([0, 1 / pi])
    array([inf,  1.])
    """
    return _one_sided(Kind.RIEMANN_LIOUVILLE, LEFT, x, alpha, a, n, domain)


@one_sided(Kind.RIEMANN_LIOUVILLE, RIGHT)
def right_rl(
    x: FunctionLike,
    alpha: OrderLike,
    b: Real | None = None,
    n: int | None = None,
    *,
    domain: DomainLike | None = None,
) -> FracFun:
    r"""Right Riemann-Liouville fractional derivative.

    .. math:: (-1)^n \frac{d^n}{dt^n} \int_t^b
              \frac{(\tau-t)^{n-1-\alpha(\tau,t)}}{\Gamma(n-\alpha(\tau,t))} x(\tau)\,d\tau

    An order of two arguments is called as ``alpha(tau, t)``, and an order of one as ``alpha(t)``.

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    alpha : float, callable or list of them
        The order, in ``[n - 1, n]``: a number, ``alpha(t)`` or ``alpha(tau, t)``.
    b : float, optional
        Where the integral ends; by default, where `x` does.
    n : int, optional
        By default, the order's ceiling. That may change with t if the order depends on t alone.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On ``[start of x, b]``. A quasimatrix or a list of orders gives a column for each.

    Notes
    -----
    See `left_fi` and `left_caputo` for special orders, and for values at the ends.

    Examples
    --------
    >>> round(right_rl(1.0, 0.9, domain=[2, 3]).sum(), 12)  # 1 / Gamma(1.1)
    1.051137006112
    """
    return _one_sided(Kind.RIEMANN_LIOUVILLE, RIGHT, x, alpha, b, n, domain)


@two_sided(Kind.CAPUTO)
def combined_caputo(
    x: FunctionLike,
    alpha: OrderLike,
    beta: OrderLike,
    gamma1: Real,
    gamma2: Real,
    a: Real | None = None,
    b: Real | None = None,
    n: int | None = None,
    *,
    domain: DomainLike | None = None,
) -> FracFun:
    r"""Combined Caputo derivative.

    .. math:: \gamma_1\, {}^C_aD_t^{\alpha} x + \gamma_2\, {}^C_tD_b^{\beta} x

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    alpha : float, callable or list of them
        The left order, in ``[n - 1, n]``: a number, ``alpha(t)`` or ``alpha(t, tau)``.
    beta : float, callable or list of them
        The right order, in ``[n - 1, n]``: a number, ``beta(t)`` or ``beta(tau, t)``.
    gamma1, gamma2 : float
        The weights of the left and the right derivative, in ``[0, 1]``.
    a : float, optional
        Where the left integral starts; by default, where `x` does.
    b : float, optional
        Where the right integral ends; by default, where `x` does.
    n : int, optional
        By default, the order's ceiling. That may change with t if the order depends on t alone.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On ``[a, b]``. A quasimatrix or a list of orders gives a column for each.

    Notes
    -----
    See `left_fi` and `left_caputo` for special orders, and for values at the ends.

    Examples
    --------
    >>> alpha, beta = lambda t, tau: (t**2 + tau**2) / 4, lambda t, tau: (t + tau) / 3
    >>> f = combined_caputo(lambda t: t, alpha, beta, 0.8, 0.2, domain=[0, 1])
    >>> print(f"{f(0.4):.14f}")
    0.20024872772738
    """
    return _combined(Kind.CAPUTO, x, (alpha, beta), (gamma1, gamma2), (a, b), n, domain)


@two_sided(Kind.RIEMANN_LIOUVILLE)
def combined_rl(
    x: FunctionLike,
    alpha: OrderLike,
    beta: OrderLike,
    gamma1: Real,
    gamma2: Real,
    a: Real | None = None,
    b: Real | None = None,
    n: int | None = None,
    *,
    domain: DomainLike | None = None,
) -> FracFun:
    r"""Combined Riemann-Liouville derivative.

    .. math:: \gamma_1\, {}_aD_t^{\alpha} x + \gamma_2\, {}_tD_b^{\beta} x

    Parameters
    ----------
    x : function, number or Quasimatrix
        A `FracFun`, chebpy function, NumPy polynomial, SciPy spline, callable or number.
    alpha : float, callable or list of them
        The left order, in ``[n - 1, n]``: a number, ``alpha(t)`` or ``alpha(t, tau)``.
    beta : float, callable or list of them
        The right order, in ``[n - 1, n]``: a number, ``beta(t)`` or ``beta(tau, t)``.
    gamma1, gamma2 : float
        The weights of the left and the right derivative, in ``[0, 1]``.
    a : float, optional
        Where the left integral starts; by default, where `x` does.
    b : float, optional
        Where the right integral ends; by default, where `x` does.
    n : int, optional
        By default, the order's ceiling. That may change with t if the order depends on t alone.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, for an `x` that carries no interval.

    Returns
    -------
    FracFun or Quasimatrix
        On ``[a, b]``. A quasimatrix or a list of orders gives a column for each.

    Notes
    -----
    See `left_fi` and `left_caputo` for special orders, and for values at the ends.

    Examples
    --------
    >>> f = combined_rl(1.0, 0.5, 0.5, 0.5, 0.5, domain=[0, 2])
    >>> print(f"{f(1.0):.12f}")  # 1 / sqrt(pi)
    0.564189583548
    """
    return _combined(Kind.RIEMANN_LIOUVILLE, x, (alpha, beta), (gamma1, gamma2), (a, b), n, domain)
