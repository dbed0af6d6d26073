"""The window of `explore`: the curves, a box each for x and the order, and sliders."""

import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakSet

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.widgets import Slider, TextBox

from chebfrac import _operators as operators
from chebfrac._cells.arrays import Floats, quiet
from chebfrac._cells.points import merged
from chebfrac._errors import ChebfracError, OrderError, silenced
from chebfrac._explore.reading import Orders, Range, function_from, orders_from
from chebfrac._fracfun import FracFun
from chebfrac._plotting import MANY_BREAKS, between_limits, draw_graph, grid

Operator = Callable[..., FracFun]

KINDS: dict[str, tuple[Operator, Operator, str]] = {
    "caputo": (operators.left_caputo, operators.right_caputo, "Caputo derivatives"),
    "rl": (operators.left_rl, operators.right_rl, "Riemann-Liouville derivatives"),
    "integral": (operators.left_fi, operators.right_fi, "Fractional integrals"),
}
_CURVES = ("left", "right", "combined")
_COUNT = 401  # points in view: few enough to follow a slider
_STRETCH = 32  # so many points in a row are given up if the order is invalid at the first and last
_TYPICAL = 90  # the percentile of a curve's values that is its size: the largest may be by a pole
_BOXES: WeakSet[TextBox] = WeakSet()  # of all windows, as they share Matplotlib's shortcut keys


class Explorer:
    """The figure that `explore` opens.

    Attributes
    ----------
    figure, ax
        The Matplotlib figure and its main axes.
    sliders : dict of matplotlib.widgets.Slider
        ``"alpha"`` (or ``"c"`` for a family), ``"gamma1"`` and ``"gamma2"``; ``set_val`` moves one.
    boxes : dict of matplotlib.widgets.TextBox
        ``"x"`` and ``"order"``; ``set_val`` types into one. An empty box stands for the argument.
    lines : dict of matplotlib.lines.Line2D
        ``"x"``, ``"left"``, ``"right"`` and ``"combined"``.
    """

    def __init__(
        self,
        x: FracFun,
        kind: str,
        order: Callable[[float], Any],
        ranges: dict[str, Range],
        texts: tuple[str, str] = ("", ""),
    ) -> None:
        moved = [(name, span) for name, span in ranges.items() if not name.startswith("gamma")]
        self._first_x, self._kind = x, kind
        self._first_orders = Orders(order, *moved[0]) if moved else Orders(order)
        self._problems = {"x": "", "order": "", "curves": ""}
        self._read = {"x": texts[0], "order": texts[1]}
        self.figure: Figure = plt.figure(figsize=(7, 5.8))
        self.figure.suptitle(KINDS[kind][2])
        self.ax: Axes = self.figure.add_axes((0.1, 0.36, 0.86, 0.53))
        self.lines: dict[str, Line2D] = {}
        self._x_lines: list[Line2D] = []
        self._use_x(x)
        self._add_curves()
        self.figure.canvas.mpl_connect("button_press_event", _leave_boxes)
        self.figure.canvas.mpl_connect("close_event", self._close_boxes)
        self.boxes: dict[str, TextBox] = {
            "x": self._add_box("x", 0.15, texts[0], self._read_x),
            "order": self._add_box("order", 0.6, texts[1], self._read_order),
        }
        self.sliders: dict[str, Slider] = {}
        for row, name in enumerate(("gamma2", "gamma1")):
            self.sliders = {name: self._add_slider(row, name, ranges[name]), **self.sliders}
            self.sliders[name].on_changed(lambda _: self._draw())
        self._slider = self._add_slider(2, "", self._first_orders.range)
        self._use_orders(self._first_orders)
        self._slider.on_changed(self._slide)
        # Matplotlib holds methods weakly: this keeps the window alive when the result is not kept.
        self.ax.callbacks.connect("xlim_changed", lambda _: self._update(rescale=False))
        self._update()

    @property
    def message(self) -> str:
        """The error or warning that the figure shows, or an empty string."""
        return self._text.get_text().replace("\n", " ")

    def show(self) -> None:
        """Run the window until it is closed; a script needs this, a notebook does not."""
        plt.show()

    def _add_curves(self) -> None:
        for name in _CURVES:
            (self.lines[name],) = self.ax.plot([], [], label=name)
        self.ax.set(xlabel="t", xlim=self._x.domain)
        self.ax.grid(alpha=0.3)
        self.ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        self._text = self.figure.text(
            0.53, 0.87, "", color="firebrick", ha="center", va="top", bbox=box, parse_math=False
        )

    def _add_box(self, name: str, left: float, text: str, read: Callable[[str], None]) -> TextBox:
        box = TextBox(self.figure.add_axes((left, 0.205, 0.34, 0.05)), name, text, label_pad=0.03)

        def submitted(text: str) -> None:
            if text != self._read[name]:  # Matplotlib submits again whenever a box loses the focus
                self._read[name] = text
                with self._reporting(name):
                    read(text.strip())
                self._update()

        box.on_submit(submitted)
        _BOXES.add(box)
        return box

    def _close_boxes(self, _: Any) -> None:
        """Give the shortcut keys back, without applying what was half typed."""
        for box in self.boxes.values():
            if box.capturekeystrokes:
                box.eventson = False
                with suppress(Exception):  # it ends by drawing, on a canvas that may be gone
                    box.stop_typing()
                box.eventson = True

    def _add_slider(self, row: int, name: str, span: Range) -> Slider:
        low, high, value = span
        axes = self.figure.add_axes((0.15, 0.03 + 0.055 * row, 0.72, 0.035))
        return Slider(axes, name, low, high, valinit=value, valfmt="%.3f", initcolor="none")

    @contextmanager
    def _reporting(self, source: str) -> Iterator[None]:
        """Show in the figure what goes wrong inside."""
        self._problems[source] = ""
        with silenced() as messages:
            try:
                yield
            except ChebfracError as error:
                self._problems[source] = str(error)
        if messages and not self._problems[source]:
            self._problems[source] = messages[0]

    def _read_x(self, text: str) -> None:
        self._use_x(function_from(text, self._first_x.domain) if text else self._first_x)

    def _read_order(self, text: str) -> None:
        first = self._first_orders
        ends = first.range[:2] if first.name == "c" and "c" in text else None
        self._use_orders(orders_from(text, ends, self._kind) if text else first)

    def _use_x(self, x: FracFun) -> None:
        lines = draw_graph(x._node, self.ax, "", {"color": "black", "label": "x"})
        for line in self._x_lines:
            line.remove()
        self._x, self._x_lines, self.lines["x"] = x, lines, lines[0]

    def _use_orders(self, orders: Orders) -> None:
        self._orders, slider = orders, self._slider
        slider.valmin, slider.valmax, value = orders.range
        slider.valinit = value
        slider.poly.set(x=slider.valmin)
        slider.ax.set(xlim=orders.range[:2], visible=orders.name is not None)
        slider.label.set_text(orders.name)
        slider.set_active(orders.name is not None)
        _set_silently(slider, value)
        weights = {name: self.sliders[name] for name in ("gamma1", "gamma2")}
        self.sliders = weights if orders.name is None else {orders.name: slider, **weights}

    def _slide(self, value: float) -> None:
        if self._orders.name == "alpha":
            self._problems["order"] = ""
            self.boxes["order"].text_disp.set_text(f"{value:.6g}")
            self._read["order"] = self.boxes["order"].text
        self._update()

    def _update(self, rescale: bool = True) -> None:
        """Compute both sides on the domain, and again on the part of it in view."""
        breaks, results, problems = self._x.breakpoints, {}, []
        for row, operator in enumerate(KINDS[self._kind][:2]):
            with self._reporting("curves"):
                results[row] = operator(self._x, self._orders.order(self._slider.val))
                with suppress(OrderError):  # an order's own jumps and kinks count too
                    breaks = merged(*self._x.domain, breaks, results[row].breakpoints)
            problems.append(self._problems["curves"])
        low, high = np.clip(sorted(self.ax.get_xlim()), *self._x.domain)
        self._t = np.union1d(grid(breaks, _COUNT), self._x.domain)
        if low < high:
            self._t = np.union1d(self._t, grid(merged(low, high, breaks), _COUNT))
        self._breaks = breaks[1:-1] if len(breaks) < MANY_BREAKS else np.empty(0)
        self._sides = np.full((2, len(self._t)), np.nan)
        self._limits = np.full((2, len(self._breaks), 2), np.nan)  # by operator, break and side
        for row, result in results.items():
            with self._reporting("curves"):
                _fill_limits(self._limits[row], result, self._breaks)
                _fill(self._sides[row], result, self._t)
            problems[row] = self._problems["curves"] or problems[row]
        self._problems["curves"] = problems[0] or problems[1]
        self._draw(rescale)

    def _draw(self, rescale: bool = True) -> None:
        weights = [self.sliders[name].val for name in ("gamma1", "gamma2")]
        # A break comes three times: from the left, as a gap or not, and from the right.
        thrice = self._breaks.repeat(3)
        places = self._t.searchsorted(thrice)
        curves, limits = _with_combined(self._sides, weights), _with_combined(self._limits, weights)
        for name, values, (left, right) in zip(_CURVES, curves, limits.swapaxes(1, 2), strict=True):
            size = np.percentile(np.nan_to_num(np.abs(values)), _TYPICAL)
            at_breaks = np.column_stack([left, between_limits(left, right, float(size)), right])
            self.lines[name].set_data(
                np.insert(self._t, places, thrice), np.insert(values, places, at_breaks.ravel())
            )
        problem = next((problem for problem in self._problems.values() if problem), "")
        self._text.set_text(textwrap.fill(problem, 70))
        if rescale and self.ax.get_xlim() == self._x.domain:  # a zoomed view stays as it is
            self._rescale(curves, limits)
        self.figure.canvas.draw_idle()

    def _rescale(self, curves: Floats, limits: Floats) -> None:
        """Fit the axes to the curves, but not to the last stretch before a pole."""
        breaks = np.append(self._breaks, self._x.domain)
        inner = np.abs(self._t[:, None] - breaks).min(axis=1) > 0.01 * np.ptp(breaks)
        x = np.asarray(self.lines["x"].get_ydata())
        core = np.append(curves[:, inner] if inner.any() else curves, np.nanpercentile(x, [3, 97]))
        core = np.append(core, limits)
        low, high = np.nanmin(core), np.nanmax(core)
        room = (high - low) / 4 or 1.0
        rest = np.concatenate([curves.ravel(), limits.ravel(), x]).clip(low - room, high + room)
        headroom = np.ptp(rest[~np.isnan(rest)]) / 3 if self.message else 0
        self.ax.set_ylim(np.nanmin(rest) - room / 5, np.nanmax(rest) + room / 5 + headroom)


def _leave_boxes(event: Any) -> None:
    """A box turns Matplotlib's shortcut keys off, so one must stop before another starts."""
    for box in list(_BOXES):
        if box.capturekeystrokes and event.inaxes is not box.ax:
            box.stop_typing()


def _with_combined(sides: Floats, weights: list[float]) -> Floats:
    """The left and right values and their weighted sum, with NaN for what cannot be drawn."""
    with quiet():
        terms = [w * side for w, side in zip(weights, sides, strict=True) if w]
        rows = np.array([*sides, sum(terms, np.zeros(sides.shape[1:]))])
    return np.where(np.isfinite(rows), rows, np.nan)


def _set_silently(slider: Slider, value: float) -> None:
    slider.eventson = False
    slider.set_val(value)
    slider.eventson = True


def _fill_limits(limits: Floats, f: FracFun, breaks: Floats) -> None:
    """Write the limits of `f` from the left and right at each break where its order is valid."""
    for k, point in enumerate(breaks[:, None]):
        for column, side in enumerate((-1, 1)):
            with suppress(OrderError), quiet():
                limits[k, column] = f._node.limits(point, side)[0][0].real


def _fill(values: Floats, f: FracFun, t: Floats) -> None:
    """Write `f` into `values` where its order is valid; raise the error if not everywhere."""
    try:
        values[:] = f(t).real
    except OrderError:
        _fill_valid_parts(values, f, t)
        raise


def _fill_valid_parts(values: Floats, f: FracFun, t: Floats) -> None:
    """Halve a stretch that fails, down to single points where validity ends."""
    if len(t) <= _STRETCH and not (
        _filled(values[:1], f, t[:1]) or _filled(values[-1:], f, t[-1:])
    ):
        return
    for part in slice(len(t) // 2), slice(len(t) // 2, None):
        if len(t) > 1 and not _filled(values[part], f, t[part]):
            _fill_valid_parts(values[part], f, t[part])


def _filled(values: Floats, f: FracFun, t: Floats) -> bool:
    try:
        values[:] = f(t).real
    except OrderError:
        return False
    return True
