"""Plots in two and three dimensions."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like

from chebfrac import matlab
from chebfrac._cells.arrays import EPS
from chebfrac._formulas.arguments import as_columns
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.rows import Rows
from chebfrac._plotting.curves import resolved
from chebfrac.matlab._figures import HOLD, axes_for_a_plot
from chebfrac.matlab._plots import LINE_SPEC
from chebfrac.mfiles._bridge import from_library, to_library
from chebfrac.mfiles._builtins.registry import register
from chebfrac.mfiles._decoration import decorate, left_out, named
from chebfrac.mfiles._values import (
    FUNCTIONS,
    Array,
    Blocks,
    Value,
    numbers,
    vector,
    whole,
)


def _is_line_spec(given: Value) -> bool:
    return isinstance(given, str) and set(given) <= LINE_SPEC


def _split(given: tuple[Value, ...]) -> tuple[list[Value], dict[str, Any]]:
    """What to draw with its line styles, and apart from that the named properties."""
    rest, data = list(given), []
    pairs: list[Value] = []
    if rest and isinstance(rest[0], Axes):
        plt.sca(rest.pop(0))
    while rest:
        if isinstance(rest[0], str) and not _is_line_spec(rest[0]):
            pairs, rest = pairs + rest[:2], rest[2:]
        else:
            data.append(rest.pop(0))
    return data, named(pairs)


def _drawing(draw: Callable[..., Any]) -> Callable[..., Any]:
    """The entry for a function that draws its data and returns the artists."""

    def entry(*given: Value, nargout: int) -> Any:
        data, properties = _split(given)
        artists = list(draw(*data))
        decorate(artists, properties)
        return from_library(artists) if nargout else None

    return entry


def _plot(draw: Callable[..., Any]) -> Callable[..., Any]:
    def entry(*given: Value, nargout: int) -> Any:
        data, properties = _split(given)
        if not isinstance(properties.get("jumpline", ""), str):
            left_out("the look of the jump lines")
            del properties["jumpline"]
        own = {
            name: properties.pop(name) for name in ("interval", "jumpline") if name in properties
        }
        if plt.gca().name == "3d" and not matlab.ishold():
            _replace_axes(None)
        lines = draw(*map(_curve, data), nargout=1, **own)
        decorate(lines, {"markersize": 6.0} | properties)
        return from_library(lines) if nargout else None

    return entry


def _curve(given: Value) -> Any:
    if isinstance(given, Blocks):
        return Quasimatrix(given)
    return (
        given.T
        if isinstance(given, Rows)
        else given
        if isinstance(given, (*FUNCTIONS, str))
        else numbers(given)
    )


def _replace_axes(projection: str | None) -> Any:
    old: Any = plt.gca()
    if (cell := old.get_subplotspec()) is None:  # they were placed by their position
        new = old.figure.add_axes(old.get_position().bounds, projection=projection)
    else:
        new = old.figure.add_subplot(cell, projection=projection)
    HOLD.of_axes[new] = HOLD.is_on(old)
    for line in old.lines if HOLD.of_axes[new] and projection else ():
        new.plot(*line.get_data(), 0 * line.get_xdata())[0].update_from(line)
        new.lines[-1].set_transform(new.transData)
    old.remove()
    plt.sca(new)
    if projection:
        new.view_init(30, -127.5)  # MATLAB's view(3)
    return new


def _in_space() -> Any:
    """The current axes for a plot, made three-dimensional."""
    return axes_for_a_plot(plt.gca() if plt.gca().name == "3d" else _replace_axes("3d"))


def _sampled(*given: Value) -> list[Array]:
    """Data with each curve in a column; chebfuns at points that follow them all."""
    functions = [
        f for own in given if isinstance(own, FracFun | Quasimatrix) for f in as_columns(own)
    ]
    if not functions:
        return [own.T if len(own) == 1 else own for own in map(numbers, given)]
    t = np.unique(
        np.concatenate([functions[0].domain, *(resolved(f._node, *f.domain) for f in functions)])
    )
    return [
        as_columns(own)(t) if isinstance(own, FUNCTIONS) else np.full((len(t), 1), own)
        for own in given
    ]


def _in_groups(data: tuple[Value, ...], count: int) -> list[tuple[list[Array], Any]]:
    """Each curve of so many coordinates, with the style or the colour that follows them."""
    rest, curves = list(data), []
    while rest:
        group, rest = rest[:count], rest[count:]
        style = rest.pop(0) if rest and (isinstance(rest[0], str) or len(rest) < count) else ""
        columns = np.broadcast_arrays(*_sampled(*group))
        curves += [
            ([own[:, k].real for own in columns], to_library(style))
            for k in range(columns[0].shape[1])
        ]
    return curves


def _plot3(*data: Value) -> list[Artist]:
    ax = _in_space()
    return [line for curve, style in _in_groups(data, 3) for line in ax.plot(*curve, style)]


def _fill(*data: Value) -> list[Artist]:
    ax = axes_for_a_plot()

    def colour(given: Any) -> Any:
        if isinstance(given, str):
            return given if is_color_like(given) else given.strip(".-:") or None
        return given if np.size(given) == 3 else None

    return [
        ax.fill(*curve, facecolor=colour(own), edgecolor="k")[0]
        for curve, own in _in_groups(data, 2)
    ]


def _with_abscissae(data: tuple[Value, ...]) -> tuple[list[Array], str]:
    """The x and y of ``y`` or ``x, y``, and a line style."""
    *given, style = data if isinstance(data[-1], str) else (*data, "")
    if len(given) == 1:
        (y,) = given
        given = [
            matlab.chebfun("x", y.domain)
            if isinstance(y, FracFun)
            else np.arange(vector(y).size)[None] + 1.0,
            y,
        ]
    return [vector(own).real for own in _sampled(*given)], style


def _simple_plot(draw: Callable[[Axes, Array, Array, str], Any]) -> Callable[..., Any]:
    def drawn(*data: Value) -> Any:
        (x, y), style = _with_abscissae(data)
        return draw(axes_for_a_plot(), x, y, style)

    return _drawing(drawn)


def _on_a_grid(data: tuple[Value, ...]) -> tuple[list[Array], list[Value]]:
    """The x, y and z of ``Z`` or ``X, Y, Z``, and the further arguments."""
    count = 3 if len(data) >= 3 and not isinstance(data[2], str) else 1
    *axes, z = map(numbers, data[:count])
    x, y = axes or (np.arange(size) + 1.0 for size in z.shape[::-1])
    if 1 in np.atleast_2d(x).shape:
        x, y = np.meshgrid(x, y)
    return [x.real, y.real, z.real], list(data[count:])


def _bar(ax: Axes, x: Array, y: Array, colour: str) -> Any:
    return ax.bar(x, y, 0.8 * np.diff(x).min(initial=np.ptp(x) or 1), color=colour or None)


def _histogram(values: Value, bins: Value = 10.0) -> Any:
    return axes_for_a_plot().hist(vector(values), whole(bins), edgecolor="k")[2]


def _line(*data: Value) -> Any:
    """A curve that is added whether or not the axes are held."""
    ax = plt.gca()
    coordinates = [*data, 0.0][: 3 if ax.name == "3d" else 2]
    curves = _in_groups(tuple(coordinates), len(coordinates))
    return [ax.plot(*curve, "C0")[0] for curve, _ in curves]


def _across(draw: Callable[..., Artist]) -> Callable[..., Any]:
    """The entry for lines from one side of the axes to the other."""

    def drawn(places: Value, style: str = "-") -> list[Artist]:
        colour = style.strip(".-:") or "k"
        dashes = style.replace(colour, "") or "-"
        return [draw(place, color=colour, linestyle=dashes) for place in vector(places)]

    return _drawing(drawn)


def _image(*data: Value) -> list[Artist]:
    """Equal cells between the ends of any x and y; two more numbers limit the colours."""
    *given, limits = data if len(data) % 2 == 0 else (*data, None)
    z = numbers(given.pop())
    axes = [vector(own) for own in given] or [np.array([1, size]) for size in z.shape[::-1]]
    x, y = (np.linspace(u[0], u[-1], size) for u, size in zip(axes, z.shape[::-1], strict=True))
    axes_for_a_plot().yaxis.set_inverted(True)
    return [plt.pcolormesh(x, y, z, clim=None if limits is None else tuple(vector(limits)))]


def _spy(matrix: Value) -> Any:
    (rows, columns), (height, width) = numbers(matrix).nonzero(), numbers(matrix).shape
    ax = axes_for_a_plot()
    ax.set(xlim=(0, width + 1), ylim=(height + 1, 0), aspect=1, xlabel=f"nz = {len(rows)}")
    return ax.plot(columns + 1, rows + 1, ".")


def _surface(*data: Value) -> list[Artist]:
    surface = _in_space().plot_surface(*_on_a_grid(data)[0], cmap="viridis")
    plt.sci(surface)
    return [surface]


def _mesh(*data: Value, **strides: int) -> list[Artist]:
    return [_in_space().plot_wireframe(*_on_a_grid(data)[0], linewidth=0.5, **strides)]


def _contour(filled: bool) -> Callable[..., Any]:
    def drawn(*data: Value) -> list[Artist]:
        grid, rest = _on_a_grid(data)
        style: dict[str, Any] = {}
        for own in rest:
            if isinstance(own, str):
                style["colors"] = next((letter for letter in own if letter in "rgbcmykw"), None)
            else:
                style["levels"] = int(own) if type(own) is float else np.unique(vector(own))
        axes_for_a_plot()
        return [(plt.contourf if filled else plt.contour)(*grid, **style)]

    return _drawing(drawn)


def _fplot(f: Value, *rest: Value, nargout: int) -> Any:
    has_limits = bool(rest) and not isinstance(rest[0], str)
    g = matlab.chebfun(to_library(f), vector(rest[0]) if has_limits else [-5, 5])
    return _plot(matlab.plot)(g, *rest[has_limits:], nargout=nargout)


def _plotcoeffs(*given: Value) -> None:
    flags = [own for own in given if isinstance(own, str) and own == "loglog"]
    data, properties = _split(tuple(own for own in given if all(own is not flag for flag in flags)))
    before = len(axes_for_a_plot().lines)
    ax = matlab.plotcoeffs(*map(_curve, data), *flags)
    decorate(list(ax.lines[before:]), properties)


def _arrowplot(*given: Value, nargout: int) -> Any:
    """A curve in the plane, with an arrowhead at its end."""
    line = _plot(matlab.plot)(*given, nargout=1)
    for own in line if isinstance(line, Blocks) else [line]:
        before, last = own.get_xydata()[np.isfinite(own.get_xydata()).all(axis=1)][[-20, -1]]
        style = {"arrowstyle": "-|>", "color": own.get_color(), "shrinkB": 0, "mutation_scale": 20}
        own.axes.annotate("", last, before, arrowprops=style)
    return line if nargout else None


def _plotregion(f: Value, *style: Value, nargout: int) -> Any:
    """The Bernstein ellipse of each piece, inside which its series converges."""
    circle, columns = np.exp(2j * np.pi * np.linspace(0, 1, 200)), []
    for ends in pairwise(f.breakpoints):
        z = circle * EPS ** (-1 / matlab.length(f.restrict(ends)))
        columns.append(np.mean(ends) + np.ptp(ends) * (z + 1 / z) / 4)
    return _plot(matlab.plot)(np.column_stack(columns), *style, nargout=nargout)


def _quiver(*data: Value) -> list[Artist]:
    (x, y, u, v), look = map(numbers, data[:4]), data[4:]
    colour = next((c for own in look if isinstance(own, str) for c in own if c in "rgbcmyk"), "C0")
    return [axes_for_a_plot().quiver(x, y, u, v, color=colour, angles="xy")]


register({
    "plot": _plot(matlab.plot),
    "semilogx": _plot(matlab.semilogx),
    "semilogy": _plot(matlab.semilogy),
    "loglog": _plot(matlab.loglog),
    "fplot": _fplot,
    "plotcoeffs": _plotcoeffs,
    "plot3": _drawing(_plot3),
    "fill": _drawing(_fill),
    "arrowplot": _arrowplot,
    "plotregion": _plotregion,
    "quiver": _drawing(_quiver),
    "area": _simple_plot(lambda ax, x, y, style: [ax.fill_between(x, y, edgecolor="k")]),
    "bar": _simple_plot(_bar),
    "stem": _simple_plot(lambda ax, x, y, style: [ax.stem(x, y).markerline]),
    "stairs": _simple_plot(lambda ax, x, y, style: ax.step(x, y, style, where="post")),
    "hist histogram": _drawing(_histogram),
    "surf": _drawing(_surface),
    "mesh": _drawing(_mesh),
    "waterfall": _drawing(lambda *data: _mesh(*data, rstride=1, cstride=0)),
    "line": _drawing(_line),
    "xline": _across(plt.axvline),
    "yline": _across(plt.axhline),
    "imagesc": _drawing(_image),
    "spy": _drawing(_spy),
    "contour": _contour(False),
    "contourf": _contour(True),
})  # fmt: skip
