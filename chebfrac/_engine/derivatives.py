"""Fractional derivatives as nodes: the integral with a whole derivative inside or outside."""

import numpy as np

from chebfrac._engine.integral import integral, signed
from chebfrac._engine.orders import Order
from chebfrac._errors import warn
from chebfrac._expressions.node import Leaf, Node
from chebfrac._expressions.pointwise import apply

# Derivatives follow the expression, so a chain of k operators takes the k-th derivative of what it
# started from. Past this many, that loses more digits than going on from samples does.
_MAX_CHAIN = 3


def caputo(x: Node, order: Order) -> Node:
    """``I^(n - order)`` of the n-th derivative, with the sign of the order's side."""
    n = order.n or 0
    result = signed(integral(_shortened(x).diff(n), order), order.side**n)
    if len(x.breaks) > 2:
        _warn_of_jumps(x, n)
    return result


def riemann_liouville(x: Node, order: Order) -> Node:
    """The n-th derivative of ``I^(n - order)``, with the sign of the order's side."""
    n = order.n or 0
    return signed(integral(_shortened(x), order).diff(n), order.side**n)


def _shortened(x: Node) -> Node:
    return x.sampled() if x.chained >= _MAX_CHAIN else x


def _warn_of_jumps(x: Node, n: int) -> None:
    for k in range(n):
        jumps = x.jumps(k)[0]
        if jumps.any():
            where, primes = np.flatnonzero(jumps)[0], "'" * k
            warn(
                f"x{primes} jumps by {jumps[where]:.3g} at t = {x.breaks[1 + where]:.6g}. The "
                "Caputo derivative integrates the pointwise derivative, so it leaves the jump "
                "out; the Riemann-Liouville derivative includes it"
            )
            return


def weighted(terms: list[tuple[float, Node]], domain: tuple[float, float]) -> Node:
    """A weighted sum, in which a term of weight 0 does not count even where it is infinite."""
    total: Node | None = None
    for weight, node in terms:
        if weight:
            term = node if weight == 1 else apply(np.multiply, weight, node)
            total = term if total is None else apply(np.add, total, term)
    return Leaf.constant(0.0, np.array(domain)) if total is None else total
