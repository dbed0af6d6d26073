"""The window of `explore`: the curves, boxes for x and the orders, and sliders."""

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
from matplotlib.widgets import RadioButtons, Slider, TextBox

from chebfrac import _operators as operators
from chebfrac._cells.arrays import Floats
from chebfrac._cells.points import merged
from chebfrac._errors import ChebfracError, OrderError, silenced
from chebfrac._explore.order_picture import OrderPicture
from chebfrac._explore.reading import Orders, Range, function_from, orders_from
from chebfrac._explore.values import fill, fill_limits, with_combined
from chebfrac._fracfun import FracFun
from chebfrac._plotting import MANY_BREAKS, between_limits, draw_graph, grid

Operator = Callable[..., FracFun]

KINDS: dict[str, tuple[Operator, Operator, str]] = {
    "caputo": (operators.left_caputo, operators.right_caputo, "Caputo derivatives"),
    "rl": (operators.left_rl, operators.right_rl, "Riemann-Liouville derivatives"),
    "integral": (operators.left_fi, operators.right_fi, "Fractional integrals"),
}
_BUTTONS = ["Caputo", "Riemann-Liouville", "integral"]  # in the order of KINDS
_AXES_MIDDLE = 0.41  # of the main axes, as a share of the figure's width
_CURVES = ("left", "right", "combined")
_POINTS_IN_VIEW = 401  # points in view: few enough to follow a slider
_TYPICAL = 90  # the percentile of a curve's values that is its size: the largest may be by a pole
_BOXES: WeakSet[TextBox] = WeakSet()  # of all windows, as they share Matplotlib's shortcut keys


class Explorer:
    """The figure that `explore` opens.

    Attributes
    ----------
    figure, ax
        The Matplotlib figure and its main axes.
    sliders : dict of matplotlib.widgets.Slider
        ``"alpha"`` (or ``"c"`` for a family), ``"gamma1"``, ``"gamma2"`` and, for the right order,
        ``"beta"``; ``set_val`` moves one. A fixed variable order has none.
    boxes : dict of matplotlib.widgets.TextBox
        ``"x"``, ``"order"`` and ``"beta"``; ``set_val`` types into one. An empty box stands for the
        argument; where that is no `beta`, the right order follows the left.
    kinds : matplotlib.widgets.RadioButtons
        The choice of operator; ``set_active`` makes it.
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
        beta: tuple[Orders | None, str] = (None, ""),
    ) -> None:
        moved = [(name, span) for name, span in ranges.items() if not name.startswith("gamma")]
        self._first_x, self._kind = x, kind
        self._first_orders = Orders(order, *moved[0]) if moved else Orders(order)
        self._first_betas = self._betas = beta[0]  # None while the right order follows the left
        self._problems = {"x": "", "order": "", "beta": "", "curves": ""}
        self._read = {"x": texts[0], "order": texts[1], "beta": beta[1]}
        self.figure: Figure = plt.figure(figsize=(8.8, 6.2))
        self.figure.suptitle(KINDS[kind][2], x=_AXES_MIDDLE)
        self.ax = self._add_axes(0.08, 0.43, 0.66, 0.46)
        self.lines: dict[str, Line2D] = {}
        self._x_lines: list[Line2D] = []
        self._use_x(x)
        self._add_curves()
        self._picture = OrderPicture(self._add_axes(0.8, 0.62, 0.18, 0.25), x.domain)
        self._reading = self.figure.text(0.08, 0.31, "", fontsize="small")
        self._add_kinds()
        self.figure.canvas.mpl_connect("button_press_event", _leave_boxes)
        self.figure.canvas.mpl_connect("close_event", self._close_boxes)
        self.boxes: dict[str, TextBox] = {
            "x": self._add_box("x", 0.08, self._read_x),
            "order": self._add_box("order", 0.41, self._read_order),
            "beta": self._add_box("beta", 0.74, self._read_beta),
        }
        self.sliders: dict[str, Slider] = {}
        for row, name in enumerate(("gamma2", "gamma1")):
            self.sliders = {name: self._add_slider(row, name, ranges[name]), **self.sliders}
            self.sliders[name].on_changed(lambda _: self._draw())
        self._beta_slider = self._add_slider(2, "", self._first_orders.range)
        self._slider = self._add_slider(3, "", self._first_orders.range)
        self._use_orders(self._first_orders)
        self._use_betas(self._first_betas)
        self._slider.on_changed(self._slide)
        self._beta_slider.on_changed(self._slide_beta)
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
            _AXES_MIDDLE,
            0.87,
            "",
            color="firebrick",
            ha="center",
            va="top",
            bbox=box,
            parse_math=False,
        )

    def _add_axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        ax = self.figure.add_axes((left, bottom, width, height))
        # Unless titles and labels have fixed places, every frame measures the axes to find some.
        ax.set_title("", y=1)
        ax.xaxis.set_label_coords(0.5, -0.1)
        ax.yaxis.set_label_coords(-0.1, 0.5)
        return ax

    def _add_kinds(self) -> None:
        ax = self._add_axes(0.775, 0.4, 0.21, 0.15)
        ax.set_axis_off()
        self.kinds = RadioButtons(ax, _BUTTONS, list(KINDS).index(self._kind), useblit=False)

        def chosen(label: Any) -> None:
            self._kind = list(KINDS)[_BUTTONS.index(label)]
            self.figure.suptitle(KINDS[self._kind][2], x=_AXES_MIDDLE)
            self._update()

        self.kinds.on_clicked(chosen)

    def _add_box(self, name: str, left: float, read: Callable[[str], None]) -> TextBox:
        ax = self._add_axes(left, 0.24, 0.24, 0.05)
        box = TextBox(ax, name, self._read[name], label_pad=0.03)

        def submitted(text: str) -> None:
            if text != self._read[name]:  # Matplotlib submits again whenever a box loses the focus
                self._read[name] = text
                with self._reporting(name):
                    read(text.strip())
                self._update()

        box.on_submit(submitted)
        ax.xaxis.set_visible(False)
        ax.yaxis.set_visible(False)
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
        axes = self._add_axes(0.12, 0.025 + 0.05 * row, 0.78, 0.035)
        slider = Slider(axes, name, low, high, valinit=value, valfmt="%.3f", initcolor="none")
        slider.drawon = False  # one drawing follows, with the new curves
        return slider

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

    def _read_beta(self, text: str) -> None:
        first = self._first_betas or self._first_orders
        ends = first.range[:2] if first.name == "c" and "c" in text else None
        self._use_betas(orders_from(text, ends, self._kind) if text else self._first_betas)

    def _use_x(self, x: FracFun) -> None:
        lines = draw_graph(x._node, self.ax, "", {"color": "black", "label": "x"})
        for line in self._x_lines:
            line.remove()
        self._x, self._x_lines, self.lines["x"] = x, lines, lines[0]

    def _use_orders(self, orders: Orders) -> None:
        self._orders = orders
        _fit_slider(self._slider, orders.name, orders.range)
        if self._betas is None:
            self._use_betas(None)
        self._list_sliders()

    def _use_betas(self, betas: Orders | None) -> None:
        self._betas = betas
        if betas is None:  # a constant order can be pulled apart; any other is just followed
            label = "beta" if self._orders.name == "alpha" else None
            _fit_slider(self._beta_slider, label, (*self._orders.range[:2], self._slider.val))
        else:
            label = {"alpha": "beta", "c": "c of beta", None: None}[betas.name]
            _fit_slider(self._beta_slider, label, betas.range)
        self._list_sliders()

    def _list_sliders(self) -> None:
        left = {self._orders.name: self._slider} if self._orders.name else {}
        right = {"beta": self._beta_slider} if self._beta_slider.active else {}
        self.sliders = left | {name: self.sliders[name] for name in ("gamma1", "gamma2")} | right

    def _slide(self, value: float) -> None:
        if self._orders.name == "alpha":
            self._write("order", value)
            if self._betas is None:
                _set_silently(self._beta_slider, value)
        self._update()

    def _slide_beta(self, value: float) -> None:
        self._betas = self._betas or self._orders
        if self._betas.name == "alpha":
            self._write("beta", value)
        self._update()

    def _write(self, box: str, value: float) -> None:
        self._problems[box] = ""
        self.boxes[box].text_disp.set_text(f"{value:.6g}")
        self._read[box] = self.boxes[box].text

    def _update(self, rescale: bool = True) -> None:
        """Compute both sides on the domain, and again on the part of it in view."""
        breaks, results, problems = self._x.breakpoints, {}, []
        alpha = self._orders.order(self._slider.val)
        orders = alpha, alpha if self._betas is None else self._betas.order(self._beta_slider.val)
        with suppress(ChebfracError):  # the curves will tell
            self._reading.set_text(self._picture.show(*orders))
        for row, operator in enumerate(KINDS[self._kind][:2]):
            with self._reporting("curves"):
                results[row] = operator(self._x, orders[row])
                with suppress(OrderError):  # an order's own jumps and kinks count too
                    breaks = merged(*self._x.domain, breaks, results[row].breakpoints)
            problems.append(self._problems["curves"])
        low, high = np.clip(sorted(self.ax.get_xlim()), *self._x.domain)
        self._t = np.union1d(grid(breaks, _POINTS_IN_VIEW), self._x.domain)
        if low < high:
            self._t = np.union1d(self._t, grid(merged(low, high, breaks), _POINTS_IN_VIEW))
        self._breaks = breaks[1:-1] if len(breaks) < MANY_BREAKS else np.empty(0)
        self._sides = np.full((2, len(self._t)), np.nan)
        self._limits = np.full((2, len(self._breaks), 2), np.nan)  # by operator, break and side
        for row, result in results.items():
            with self._reporting("curves"):
                fill_limits(self._limits[row], result, self._breaks)
                fill(self._sides[row], result, self._t)
            problems[row] = self._problems["curves"] or problems[row]
        self._problems["curves"] = problems[0] or problems[1]
        self._draw(rescale)

    def _draw(self, rescale: bool = True) -> None:
        weights = [self.sliders[name].val for name in ("gamma1", "gamma2")]
        # A break comes three times: from the left, as a gap or not, and from the right.
        thrice = self._breaks.repeat(3)
        places = self._t.searchsorted(thrice)
        curves, limits = with_combined(self._sides, weights), with_combined(self._limits, weights)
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


def _fit_slider(slider: Slider, label: str | None, span: Range) -> None:
    """Give a slider another range; without a label, it is hidden."""
    slider.valmin, slider.valmax, slider.valinit = span
    slider.poly.set(x=slider.valmin)
    slider.ax.set(xlim=span[:2], visible=label is not None)
    slider.label.set_text(label)
    slider.set_active(label is not None)
    _set_silently(slider, slider.valinit)


def _set_silently(slider: Slider, value: float) -> None:
    slider.eventson = False
    slider.set_val(value)
    slider.eventson = True
