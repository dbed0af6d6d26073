"""`explore` and `fan`."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from chebfrac._cells.arrays import Floats
from chebfrac._errors import ChebfracError
from chebfrac._explore.reading import Orders, Range, function_from, is_family, members, orders_from
from chebfrac._explore.window import KINDS, Explorer, Operator
from chebfrac._fracfun.algebra import columns_of
from chebfrac._inputs.numbers import as_breaks, as_number, as_weight
from chebfrac._inputs.types import DomainLike, FunctionLike, OrderLike, Real
from chebfrac._operators import left_caputo

_DASHES = ["-", "--", "-.", ":", (0, (8, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5))]
_DARK_PART = 0.8  # of a colour map such as viridis, whose last fifth is too light to print


def explore(
    x: FunctionLike | str,
    alpha: Real | str | Callable[..., Any] = 0.5,
    c: Sequence[Real] | None = None,
    *,
    beta: Real | str | Callable[..., Any] | None = None,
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
    beta : float, callable or str, optional
        The right order, in any of those forms; by default it follows `alpha`. With `c`, a callable
        is a family if it has three arguments, or one named ``c``.
    kind : {"caputo", "rl", "integral"}
        The operators to draw at first.
    gamma : (float, float)
        Where the weights' sliders start.
    domain : sequence of float, optional
        The interval, for an `x` that carries none.

    Returns
    -------
    Explorer
        The figure and its controls.

    Notes
    -----
    The small panel draws the orders. Its heat map has t across and tau up, with the left order
    below the diagonal and the right order above it. The line above the boxes says whether each
    order was read as a constant, a function of t, or a function of t and tau.

    An order's box takes any of the following.

    - A constant, such as ``3/2``, which the order's slider then moves.
    - A variable order, such as ``t/6`` or ``(t + tau)/12``.
    - An order with a parameter, such as ``c * t/6``. The slider then moves ``c``.
    - Nothing, which restores the order that you passed. The same holds for the box of `x`.

    After a typing mistake, the figure shows a message and keeps its curves. Where an order leaves
    its range, the curve stops and the figure says why.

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
    ends = None if c is None else as_breaks(c, "c")[[0, -1]].tolist()
    # If only beta has the parameter c, the range is beta's alone.
    shared = beta is not None and is_family(beta)
    orders = orders_from(alpha, None if shared and not is_family(alpha) else ends, kind)
    betas = None if beta is None else orders_from(beta, ends if shared else None, kind, "beta")
    ranges: dict[str, Range] = {} if orders.name is None else {orders.name: orders.range}
    for name, weight in zip(("gamma1", "gamma2"), gamma, strict=True):
        ranges[name] = (0.0, 1.0, as_weight(weight, name))
    texts = _text(x), _text(alpha, orders)
    return Explorer(function, kind, orders.order, ranges, texts, (betas, _text(beta, betas)))


def _text(given: object, orders: Orders | None = None) -> str:
    """What a box holds at first."""
    if orders is not None and orders.name == "alpha":
        return f"{orders.range[2]:.6g}"
    return given if isinstance(given, str) else ""


def fan(
    x: FunctionLike | str,
    orders: Sequence[OrderLike | str] | Floats | None = None,
    operator: Operator = left_caputo,
    *,
    family: Callable[..., Any] | None = None,
    domain: DomainLike | None = None,
    ax: Axes | None = None,
    cmap: str = "viridis",
    labels: Sequence[str] | None = None,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """Draw ``operator(x, order)`` for each of `orders`, and return the axes.

    Up to six orders, and variable ones, get a legend and dashes that survive black and white.

    Parameters
    ----------
    x : function or str
        Anything that an operator takes, or an expression.
    orders : sequence, optional
        Numbers, callables or expressions in t and tau. By default, eleven from 0 to 1.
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
    labels : sequence of str, optional
        The legend's text for each order.
    colorbar : bool
        Whether orders that are all numbers get a colour bar.
    **style
        Matplotlib's line properties, for all curves. With a ``color`` there is no colour bar.

    Examples
    --------
    >>> ax = fan(np.sin, np.linspace(0, 2, 21), domain=[0, 10])
    >>> plt.close(ax.figure)
    """
    given: Any = np.linspace(0, 1, 11) if orders is None else orders
    is_one = isinstance(given, str) or (callable(given) and columns_of(given) is None)
    entries: list[Any] = [given] if is_one else columns_of(given) or np.ravel(given).tolist()
    if not entries:
        raise ChebfracError("orders is empty; pass the orders to draw, as np.linspace(0, 1, 11)")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(entries)):
        raise ChebfracError(f"labels must be a list of {len(entries)} texts, one for each order")
    function, name = function_from(x, domain), "order" if family is None else "c"
    members_of = _one_order if family is None else members(family)
    results = [operator(function, members_of(entry)) for entry in entries]
    numbers = [as_number(entry) for entry in entries]
    are_numbers, are_few = None not in numbers, len(entries) <= len(_DASHES)
    levels = np.array(numbers, float) if are_numbers else np.arange(len(entries))
    shades = plt.get_cmap(cmap)(np.linspace(0, _DARK_PART if are_few else 1, 256))
    colours = ScalarMappable(Normalize(levels.min(), levels.max()), ListedColormap(shades))
    ax = plt.gca() if ax is None else ax
    style = normalize_kwargs(style, Line2D)
    has_legend = are_few or not are_numbers or labels is not None
    for k, (result, entry) in enumerate(zip(results, entries, strict=True)):
        label = _label(entry, name, k) if labels is None else labels[k]
        look: dict[str, Any] = (
            {"label": label, "linestyle": _DASHES[k % len(_DASHES)]} if has_legend else {}
        )
        look["color"] = colours.to_rgba(levels[k])
        result.plot(ax, **look | style)
    ax.set_xlabel("t")
    if has_legend:
        ax.legend(handlelength=3.5)
    if colorbar and are_numbers and "color" not in style:
        ax.figure.colorbar(colours, ax=ax, label=name)
    return ax


def _one_order(entry: Any) -> Any:
    if not isinstance(entry, str):
        return entry
    orders = orders_from(entry, None, "")
    if orders.name == "c":
        raise ChebfracError(f"orders holds {entry!r}; for an order with a parameter, use family=")
    return orders.order(orders.range[2])


def _label(entry: Any, name: str, index: int) -> str:
    if (number := as_number(entry)) is not None:
        return f"{name} {number:g}"
    return entry if isinstance(entry, str) else f"variable order no. {index + 1}"
