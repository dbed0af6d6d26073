"""What every family starts from: its function, its side and its order, read and checked."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from chebfrac._cells.arrays import Floats, quiet
from chebfrac._engine.crossings import require_few, stretches
from chebfrac._engine.orders import LEFT, Order, side_of
from chebfrac._errors import OrderError
from chebfrac._fracfun import FracFun, chebfun
from chebfrac._fracfun.algebra import is_traced
from chebfrac._inputs.functions import as_node
from chebfrac._operators import volterra

_FIRST_LOOK = (np.arange(64) + 1 / np.pi) / 64  # shares of the domain, for a first look at an order


class Setting(NamedTuple):
    """The arguments that all families share. `x` is a `FracFun`, or a symbol in an equation."""

    x: Any
    order: Order
    domain: tuple[float, float]

    @classmethod
    def of(cls, x: Any, alpha: Any, side: Any, domain: Any) -> "Setting":
        """From what the user passed."""
        with quiet():
            f = x if is_traced(x) else FracFun(as_node(x, domain))
            ends = x.record.domain if is_traced(x) else f.domain
            return cls(f, Order.of(alpha, side_of(side), "alpha", ends), ends)

    @property
    def is_left(self) -> bool:
        """Whether the operator looks back."""
        return self.order.side == LEFT

    def slope(self, f: Any) -> Any:
        """The derivative by t on the left, and by -t on the right."""
        return f.diff() if self.is_left else -f.diff()

    def integral(self, f: Any, kernel: Callable[[Floats, Floats], Any], order: Any) -> Any:
        """`volterra` from this side. For the order of a derivative, its power is ``n - alpha``."""
        return volterra(f, kernel, order, side="left" if self.is_left else "right")

    def alpha(self, t: Floats, tau: Floats) -> Floats:
        """The order's values, where t is the point of evaluation on either side."""
        return self.order.raw(self.order.side * t, self.order.side * tau).real

    def probes(self) -> tuple[Floats, Floats]:
        """Pairs of t and tau all over the triangle that the operator integrates over."""
        start, stop = self.domain
        t = (start + (stop - start) * _FIRST_LOOK)[:, None]
        t, tau = np.broadcast_arrays(t, t + (self.order.anchor - t) * _FIRST_LOOK[::8])
        return t.ravel(), tau.ravel()

    def below_one(self, t: Floats, tau: Floats, name: str) -> Floats:
        """The order's values, for a definition that has no meaning from 1 on."""
        values = self.alpha(t, tau)
        if (bad := ~((values >= 0) & (values < 1))).any():
            raise OrderError(
                f"alpha = {values[bad].flat[0]:.12g} is not allowed in {name}, whose order is at "
                "least 0 and below 1; for 1 + alpha, apply it to x.diff()"
            )
        return values

    def order_in_t(self, name: str) -> Any:
        """The order as a number or a function object, for a definition that has it outside."""
        if self.order.uses_tau:
            raise OrderError(f"{name} needs an alpha of t alone, not one of (t, tau)")
        source = self.order.source
        return source if isinstance(source, float) else chebfun(source, self.domain)

    def derivative(self, of_order: Callable[[Order, int], Any]) -> Any:
        """``of_order(order, n)`` on each stretch where the order's ceiling n stays the same."""
        with quiet():
            first, *others = require_few(stretches(self.order, None, self.domain))
        total = of_order(first.order, first.order.n or 0)
        for part in others:
            later = chebfun(np.polynomial.Polynomial([-part.start, 1]), self.domain) > 0
            total = later * of_order(part.order, part.order.n or 0) + (1 - later) * total
        return total

    def moved_order(self, place: Callable[[Floats], Floats]) -> Any:
        """The order as a user would pass it, for another variable whose `place` in t is given."""
        source = self.order.source
        if isinstance(source, float):
            return source
        if self.order.uses_tau:
            return lambda u, v: source(place(u), place(v))
        return lambda u: source(place(u))
