"""`explore` and `fan`."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from chebfrac._cells.arrays import Floats
from chebfrac._errors import ChebfracError
from chebfrac._explore.reading import Range, function_from, members, orders_from
from chebfrac._explore.window import KINDS, Explorer, Operator
from chebfrac._inputs.numbers import as_breaks, as_weight
from chebfrac._inputs.types import DomainLike, FunctionLike, Real
from chebfrac._operators import left_caputo


def explore(
    x: FunctionLike | str,
    alpha: Real | str | Callable[..., Any] = 0.5,
    c: Sequence[Real] | None = None,
    *,
    kind: Literal["caputo", "rl", "integral"] = "caputo",
    gamma: tuple[Real, Real] = (0.5, 0.5),
    domain: DomainLike | None = None,
) -> Explorer:
    """Open a figure of `x` and its left, right and combined operator, with sliders and text boxes.

    The combined curve is ``gamma1 * left + gamma2 * right``. Each curve is drawn where its order is
    valid, and a mistake is shown in the figure.

    Parameters
    ----------
    x : function or str
        Anything that an operator takes, or an expression such as ``"abs(sin(t))"``.
    alpha : float, callable or str
        A number is where the order's slider starts. With `c`, a family ``alpha(t, tau, c)`` or
        ``alpha(t, c)``; without, a fixed variable order. An expression may use t, tau and c.
    c : (float, float), optional
        The range of the slider for the family's last argument, or for a constant order.
    kind : {"caputo", "rl", "integral"}
        The operators to draw.
    gamma : (float, float)
        Where the weights' sliders start.
    domain : sequence of float, optional
        The interval, for an `x` that carries none.

    Returns
    -------
    Explorer
        The figure and its controls.

    Examples
    --------
    >>> view = explore(np.sin, lambda t, tau, c: c * t / 6, c=(0, 1), domain=[0, 6])
    >>> view.sliders["c"].set_val(0.9)
    >>> view.boxes["x"].set_val("abs(t - 3)")
    >>> plt.close(view.figure)
    """
    if kind not in KINDS:
        raise ChebfracError(f"kind = {kind!r} must be one of {', '.join(map(repr, KINDS))}")
    function = function_from(x, domain)
    orders = orders_from(alpha, None if c is None else as_breaks(c, "c")[[0, -1]].tolist(), kind)
    ranges: dict[str, Range] = {} if orders.name is None else {orders.name: orders.range}
    for name, weight in zip(("gamma1", "gamma2"), gamma, strict=True):
        ranges[name] = (0.0, 1.0, as_weight(weight, name))
    order_text = f"{orders.range[2]:.6g}" if orders.name == "alpha" else _text(alpha)
    return Explorer(function, kind, orders.order, ranges, (_text(x), order_text))


def _text(given: object) -> str:
    return given if isinstance(given, str) else ""


def fan(
    x: FunctionLike | str,
    orders: Sequence[Real] | Floats | None = None,
    operator: Operator = left_caputo,
    *,
    family: Callable[..., Any] | None = None,
    domain: DomainLike | None = None,
    ax: Axes | None = None,
    cmap: str = "viridis",
) -> Axes:
    """Draw ``operator(x, order)`` for each of `orders`, with a colour bar, and return the axes.

    Parameters
    ----------
    x : function or str
        Anything that an operator takes, or an expression.
    orders : sequence of float, optional
        By default, eleven from 0 to 1.
    operator : callable
        A left or right operator.
    family : callable, optional
        ``alpha(t, tau, c)`` or ``alpha(t, c)``; `orders` are then the values of ``c``.
    domain : sequence of float, optional
        The interval, for an `x` that carries none.
    ax : matplotlib.axes.Axes, optional
        By default, the current axes.
    cmap : str
        The colour map.

    Examples
    --------
    >>> ax = fan(np.sin, np.linspace(0, 2, 21), domain=[0, 10])
    >>> plt.close(ax.figure)
    """
    values = np.linspace(0, 1, 11) if orders is None else np.array(orders, float).ravel()
    if not values.size:
        raise ChebfracError("orders is empty; pass the orders to draw, as np.linspace(0, 1, 11)")
    function = function_from(x, domain)
    order = float if family is None else members(family)
    results = [operator(function, order(value)) for value in values.tolist()]
    ax = plt.gca() if ax is None else ax
    colours = ScalarMappable(Normalize(values.min(), values.max()), cmap)
    for value, result in zip(values, results, strict=True):
        result.plot(ax, color=colours.to_rgba(value))
    ax.set_xlabel("t")
    ax.figure.colorbar(colours, ax=ax, label="order" if family is None else "c")
    return ax
