"""The small panel that shows the two orders, and the words on how each was read."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from chebfrac._cells.arrays import quiet
from chebfrac._engine.orders import LEFT, RIGHT, Order

_PICTURE_POINTS = 48  # points a side: enough for a panel this small, and quick to draw


class OrderPicture:
    """Two curves; or a heat map of the order at each t and tau, if either order depends on tau."""

    def __init__(self, ax: Axes, domain: tuple[float, float]) -> None:
        self._ax, self._domain = ax, domain
        self._t = domain[0] + np.ptp(domain) * (np.arange(_PICTURE_POINTS) + 0.5) / _PICTURE_POINTS
        self._map = ax.imshow([[0]], origin="lower", aspect="auto", interpolation="nearest")
        self._map.set_extent((*domain, *domain))
        self._curves = [ax.plot([], [], style)[0] for style in ("C0-", "C1--")]
        ax.set_xlim(domain)
        ax.set_xticks(domain, [f"{end:.3g}" for end in domain])
        ax.tick_params(labelsize="small")
        self._caption = ax.set_title("", fontsize="small", y=1)

    def show(self, alpha: Any, beta: Any) -> str:
        """Draw the orders, and return a line on how each was read."""
        left = Order.of(alpha, LEFT, "alpha", self._domain)
        right = Order.of(beta, RIGHT, "beta", self._domain)
        is_map = left.uses_tau or right.uses_tau
        t, tau = np.meshgrid(self._t, self._t) if is_map else (self._t, self._t)
        values = np.full((2, *t.shape), np.nan)
        for row, order in zip(values, (left, right), strict=True):
            used = order.side * (t - tau) >= 0  # an order need not exist on the other side
            with quiet():
                row[used] = order.raw(order.side * t[used], order.side * tau[used]).real
        finite = values[np.isfinite(values)]
        low, high = (finite.min(), finite.max()) if finite.size else (0, 1)
        self._map.set_visible(is_map)
        for curve, row in zip(self._curves, values, strict=True):
            curve.set_data(*(([], []) if is_map else (t, row)))
        if is_map:
            self._map.set(data=np.where(tau <= t, *values), clim=(low, high))
            self._caption.set_text(f"order at (t, τ):\ndark {low:.2f}, light {high:.2f}")
        else:
            self._caption.set_text("orders against t")
        bottom, top = self._domain if is_map else (np.floor(low), np.floor(high - 1e-9) + 1)
        top = top if top > bottom else bottom + 1
        self._ax.set_ylim(bottom, top)
        self._ax.set_yticks([bottom, top], [f"{bottom:.3g}", f"{top:.3g}"])
        if not (left.arguments or right.arguments):
            return ""
        return f"Left order: {_reading(left)}.   Right order: {_reading(right)}."


def _reading(order: Order) -> str:
    if not order.arguments:
        return "constant"
    if order.side == LEFT:
        return "taken at (t, τ)" if order.uses_tau else "taken at t"
    if order.uses_tau:
        return "taken at (τ, t), as in the paper"
    return "taken at t; for the paper's (τ, t), add + 0*tau"
