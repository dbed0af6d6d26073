"""Lines on Matplotlib's axes that are drawn afresh when the view closes in on them."""

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from chebfrac._cells.arrays import Floats, Mask, Values, quiet
from chebfrac._cells.pieces import Pieces
from chebfrac._expressions.node import Node
from chebfrac._plotting.curves import COUNT, curves, resolved

_MARKERS = 21  # on a curve: enough to tell it from another
_ZOOMED = 0.8  # a view of less than this share of a curve's width gets points of its own
_CHORD_HALVINGS = 50  # of a chord in view; after these, its ends are neighbouring floats

Data = list[tuple[Floats, Floats]]  # the x and y of each line


def axes_and_format(*given: Axes | str | None) -> tuple[Axes, str]:
    """The axes and the format string among some arguments, in whichever order they came."""
    formats = [own for own in given if isinstance(own, str) and own]
    axes = [own for own in given if not (own is None or isinstance(own, str))]
    if len(formats) > 1 or len(axes) > 1:
        raise TypeError("plot takes one ax and one fmt, such as 'r--'")
    return axes[0] if axes else plt.gca(), "".join(formats)


def draw_data(x: Floats, y: Floats, ax: Axes, fmt: str, style: dict[str, Any]) -> list[Line2D]:
    """``ax.plot``, without its warning when `style` names dashes or a marker beside a format."""
    look = {name: style[name] for name in ("linestyle", "ls", "marker") if name in style}
    lines = ax.plot(x, y, fmt, **{name: style[name] for name in style if name not in look})
    for line in lines:
        line.set(**look)
    return lines


def draw_graph(node: Node, ax: Axes, fmt: str, style: dict[str, Any]) -> list[Line2D]:
    """Draw a function; of a complex one, the real part and, dashed, the imaginary part."""
    start, stop = node.domain
    with quiet():
        overview = resolved(node, start, stop, ax.get_xscale() == "log")
        ((t, values, in_view),) = curves([node], overview)
    if ax.get_yscale() == "log":  # there a pole flattens nothing
        in_view = np.isfinite(values)
    lines: list[Line2D] = []
    for part in _parts(values):
        lines.append(_draw(ax, t, part, in_view, fmt, style))
        fmt, style = "--", {"color": lines[0].get_color()}
    whole = [(t, part) for part in _parts(values)]

    def for_the_view() -> tuple[Floats, Data]:
        low, high = np.clip(sorted(ax.get_xlim()), start, stop).tolist()
        if not 0 < high - low < _ZOOMED * (stop - start):
            return t, whole
        close = resolved(node, low, high, ax.get_xscale() == "log")
        (curve,) = curves([node], np.concatenate([overview, close, [low, high]]))
        return curve.t, [(curve.t, part) for part in _parts(curve.values)]

    _follow(ax, lines, t, for_the_view, ["xlim_changed"])
    return lines


def draw_in_plane(x: Node, y: Node, ax: Axes, fmt: str, style: dict[str, Any]) -> Line2D:
    """Draw the curve ``(x(t), y(t))`` of two real functions."""
    with quiet():
        overview = np.union1d(resolved(x, *x.domain), resolved(y, *y.domain))
        across, up = curves([x, y], overview)
    line = _draw(ax, across.values, up.values, across.in_view & up.in_view, fmt, style)

    def for_the_view() -> tuple[Floats, Data]:
        first, second = across, up
        for _ in range(_CHORD_HALVINGS):
            seen = _overlap(first.values, ax.get_xlim()) & _overlap(second.values, ax.get_ylim())
            if not 0 < np.count_nonzero(seen) < COUNT / 2:
                break
            middles = (first.t[:-1] + first.t[1:])[seen] / 2
            first, second = curves([x, y], np.append(first.t, middles))
        return first.t, [(first.values, second.values)]

    _follow(ax, [line], across.t, for_the_view, ["xlim_changed", "ylim_changed"])
    return line


def _parts(values: Values) -> list[Floats]:
    if not np.iscomplexobj(values):
        return [values]
    return [values.real, np.where(np.isnan(values), np.nan, values.imag)]


def _overlap(coordinate: Floats, limits: tuple[float, float]) -> Mask:
    """Which chords reach between the limits."""
    ends = coordinate[:-1], coordinate[1:]
    return np.asarray((np.maximum(*ends) >= min(limits)) & (np.minimum(*ends) <= max(limits)))


def _draw(ax: Axes, x: Floats, y: Floats, in_view: Mask, fmt: str, style: dict[str, Any]) -> Line2D:
    """One line, for which the axes make room only where it is `in_view`."""
    before = Bbox.null() if ax.ignore_existing_data_limits else ax.dataLim.frozen()
    (line,) = draw_data(x, y, ax, fmt, style)
    if not in_view[np.isfinite(x + y)].all():
        ax.dataLim.set_points(before.get_points())
        ax.update_datalim(np.column_stack([x[in_view], y[in_view]]))
        if np.all(np.diff(x) >= 0):  # a graph keeps its whole domain
            ax.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)
        ax.autoscale_view()
    return line


def _follow(
    ax: Axes,
    lines: list[Line2D],
    t: Floats,
    for_the_view: Callable[[], tuple[Floats, Data]],
    signals: list[str],
) -> None:
    """Give the lines, now drawn at the parameters `t`, new points whenever the limits change."""
    marked = lines[0].get_marker() != "None" and lines[0].get_markevery() is None
    marks = t[t.searchsorted(np.linspace(t[0], t[-1], _MARKERS) - 1e-9 * np.ptp(t))]
    drawn = lines[0].get_ydata()

    def redraw(_: Axes) -> None:
        nonlocal drawn
        if lines[0].axes is None or lines[0].get_ydata() is not drawn:
            return  # the user has removed the line, or given it other data
        with quiet():
            points, data = for_the_view()
        for line, (x, y) in zip(lines, data, strict=True):
            line.set_data(x, y)
        if marked:
            lines[0].set_markevery(points.searchsorted(marks).tolist())
        drawn = lines[0].get_ydata()

    if marked:
        lines[0].set_markevery(t.searchsorted(marks).tolist())
    if not ax.get_autoscalex_on():  # the view may be close already
        redraw(ax)
    for signal in signals:
        ax.callbacks.connect(signal, redraw)


def plot_coefficients(pieces: Pieces, ax: Axes | None, **style: Any) -> Axes:
    """Draw the magnitudes of each cell's coefficients on a logarithmic scale."""
    ax = plt.gca() if ax is None else ax
    for cell in pieces.cells:
        draw_sizes(cell.coeffs, ax, "", {"marker": ".", **style})
    return ax


def draw_sizes(coeffs: Values, ax: Axes, fmt: str, style: dict[str, Any]) -> Line2D:
    """Draw the magnitudes of one series' coefficients."""
    magnitude = np.abs(coeffs)
    floor = 1e-17 * (magnitude.max() or 1.0)  # so that zeros show
    degrees = np.arange(len(coeffs), dtype=float)
    (line,) = draw_data(degrees, np.maximum(magnitude, floor), ax, fmt, style)
    ax.set(yscale="log", xlabel="degree", ylabel="size of Chebyshev coefficient")
    return line
