"""Fractional integration by parts (Theorem 2.7)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from chebfrac._cells.arrays import quiet
from chebfrac._engine.derivatives import caputo
from chebfrac._engine.integral import integral
from chebfrac._engine.orders import LEFT, RIGHT, Order
from chebfrac._errors import ChebfracError
from chebfrac._expressions.pointwise import apply
from chebfrac._fracfun import FracFun
from chebfrac._inputs.functions import as_node, as_node_for, carries_domain, same_domain
from chebfrac._inputs.types import DomainLike, FunctionLike, OrderLike


@dataclass(frozen=True)
class ByParts:
    """The terms of an integration by parts, ``lhs = integral + boundary``.

    Attributes
    ----------
    lhs : float
        The integral of y times the Caputo derivative of x.
    integral : float
        The integral of x times the Riemann-Liouville derivative of y from the other side.
    terms : tuple of (float, float)
        For each ``k < n``, the signed boundary term at ``a`` and at ``b``; ``inf`` if it diverges.
    """

    lhs: float
    integral: float
    terms: tuple[tuple[float, float], ...]

    @property
    def boundary(self) -> float:
        """The sum of the terms at ``b`` less that at ``a``."""
        return total([at_b for _, at_b in self.terms] + [-at_a for at_a, _ in self.terms])

    @property
    def rhs(self) -> float:
        """``integral + boundary``, which is infinite if a part of it is."""
        return total([self.integral, self.boundary])


def total(terms: list[float]) -> float:
    """A sum that diverges if any term does, even where two of them have opposite signs."""
    result = sum(terms, 0.0)
    return np.inf if np.isnan(result) else result


def integration_by_parts(
    x: FunctionLike,
    y: FunctionLike,
    alpha: OrderLike,
    side: Literal["left", "right"] = "left",
    n: int | None = None,
    *,
    domain: DomainLike | None = None,
) -> ByParts:
    r"""Both sides of the integration-by-parts formula for a Caputo derivative.

    .. math:: \int_a^b y\, {}^C_aD_t^\alpha x = \int_a^b x\, {}_tD_b^\alpha y
              + \Big[\sum_{k=0}^{n-1} (-1)^k x^{(n-1-k)} \frac{d^k}{dt^k}\,
              {}_tI_b^{n-\alpha} y\Big]_a^b

    For ``side="right"``, left and right change places and the sum gains a factor ``(-1)**n``.
    The operators on `y` are the true adjoints, so they take an order ``alpha(t)`` at the
    integration variable.

    Parameters
    ----------
    x, y : function or number
        Anything that an operator takes, on one domain.
    alpha : float or callable
        The order, in ``[n - 1, n]``: a number, ``alpha(t)`` or ``alpha(t, tau)``.
    side : {"left", "right"}
        Which Caputo derivative acts on `x`.
    n : int, optional
        By default, inferred from the order.
    domain : sequence of float, optional
        ``[a, ..., b]``, with any breakpoints, if neither function carries an interval.

    Returns
    -------
    ByParts
        The terms of both sides.

    Examples
    --------
    >>> order = lambda t, tau: 0.3 + t / 4 + tau / 5
    >>> parts = integration_by_parts(np.exp, np.cos, order, domain=[0, 1])
    >>> abs(parts.lhs - parts.rhs) < 1e-13
    True
    """
    if side not in ("left", "right"):
        raise ChebfracError(f"side = {side!r} must be 'left' or 'right'")
    sign = LEFT if side == "left" else RIGHT
    with quiet():
        if domain is None and not carries_domain(x) and carries_domain(y):
            y = FracFun(as_node(y, name="y"))
            domain = y.domain
        first = as_node(x, domain)
        second = as_node_for(y, first.domain, "y") if domain is None else as_node(y, domain, "y")
        second = same_domain(first, second)
        order = Order.of(alpha, sign, "alpha", first.domain).of_derivative(n, first.domain)
        n, adjoint = order.n or 0, integral(second, order.adjoint())
        terms = []
        for k in range(n):
            term = FracFun(apply(np.multiply, first.diff(n - 1 - k), adjoint.diff(k)))
            at_a, at_b = (sign**n * (-1) ** k * term(first.domain) + 0.0).tolist()
            terms.append((at_a, at_b))
        lhs = FracFun(apply(np.multiply, second, caputo(first, order))).sum()
        inner = FracFun(apply(np.multiply, first, adjoint.diff(n))).sum()
    return ByParts(lhs, (-sign) ** n * inner, tuple(terms))
