"""Plots in two and three dimensions, their labels, and saving them."""

import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, is_color_like
from matplotlib.text import Text

from chebfrac import matlab
from chebfrac._cells.arrays import EPS
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import as_columns, as_option
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.rows import Rows
from chebfrac._plotting.curves import resolved
from chebfrac.matlab._figures import HOLD, axes_for_a_plot
from chebfrac.matlab._labels import LEGEND_OPTIONS
from chebfrac.matlab._plots import LINE_SPEC
from chebfrac.matlab._properties import property_name, typeset
from chebfrac.mfiles._bridge import from_library, to_library
from chebfrac.mfiles._builtins.registry import builtin, register
from chebfrac.mfiles._decoration import assign, decorate, get, left_out, named, optional
from chebfrac.mfiles._values import (
    FUNCTIONS,
    Array,
    Blocks,
    Value,
    lines_of,
    numbers,
    real,
    text,
    vector,
    whole,
)

_PICTURES = {"png": "png", "pdf": "pdf", "svg": "svg", "eps": "eps", "epsc": "eps", "jpg": "jpg",
             "jpeg": "jpg", "tif": "tif", "tiff": "tif"}  # fmt: skip
_COLOUR_MAPS = {"parula": "viridis", "default": "viridis"}
_LONGEST_PAUSE = 5.0  # seconds; nothing here can wait for a key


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
    new = old.figure.add_subplot(old.get_subplotspec(), projection=projection)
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


def _surface(*data: Value) -> list[Artist]:
    surface = _in_space().plot_surface(*_on_a_grid(data)[0], cmap="viridis")
    plt.sci(surface)
    return [surface]


def _mesh(*data: Value) -> list[Artist]:
    return [_in_space().plot_wireframe(*_on_a_grid(data)[0], linewidth=0.5)]


def _zlabel(words: Any, _: str, interpreter: str) -> Text:
    """As in MATLAB, it does not show on axes in the plane."""
    ax: Any = plt.gca()
    return ax.set_zlabel(typeset(words, interpreter)) if ax.name == "3d" else Text()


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


def _label(draw: Callable[..., Any], count: int) -> Callable[..., Any]:
    """The entry for a text that follows so many coordinates."""

    def entry(*given: Value, nargout: int) -> Any:
        if given and isinstance(given[0], Axes):
            plt.sca(given[0])
            given = given[1:]
        properties = named(list(given[count + 1 :]))
        words = matlab.num2str(own) if type(own := given[count]) is float else lines_of(own)
        label = draw(
            *map(real, given[:count]), words, "interpreter", properties.get("interpreter", "tex")
        )
        decorate([label], properties)
        return label if nargout else None

    return entry


@builtin("legend")
def _legend(*given: Value, nargout: int) -> Any:
    rest, names, options = list(given), [], []
    while rest:
        own = rest.pop(0)
        if isinstance(own, str) and rest and property_name(own) in LEGEND_OPTIONS:
            options += [property_name(own), to_library(rest.pop(0))]
        else:
            names.append(
                to_library(own) if isinstance(own, Artist | Blocks | str) else lines_of(own)
            )
    legend = None
    with optional("this legend"):
        legend = matlab.legend(*names, *options)
    return legend if nargout else None


def _setting(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """The entry for a call that changes the look, and returns limits only if asked."""

    def entry(*given: Value, nargout: int) -> Any:
        if given and isinstance(given[0], Axes):
            plt.sca(given[0])
            given = given[1:]
        if nargout:
            return np.array(function(*map(to_library, given)))
        with optional(f"{name} {' '.join(own for own in given if isinstance(own, str))}".strip()):
            function(*map(to_library, given))
        return None

    return entry


def _axis(*given: Any) -> Any:
    if given and np.size(given[0]) == 6 and plt.gca().name == "3d":
        plt.gca().set(zlim=given[0][4:])
    return matlab.axis(*(own[:4] if np.size(own) == 6 else own for own in given))


def _view(*given: Any) -> None:
    angles = np.hstack(given).tolist()
    azimuth, elevation = angles if len(angles) > 1 else {2: (0, 90), 3: (-37.5, 30)}[angles[0]]
    if plt.gca().name == "3d" or (azimuth, elevation) != (0, 90):
        plt.gca().view_init(elevation, azimuth - 90)  # type: ignore[attr-defined]


@builtin("figure")
def _figure(*given: Value, nargout: int) -> Any:
    which = [int(own) if type(own) is float else own for own in given[: len(given) % 2]]
    figure = plt.figure(*which)
    assign(figure, list(given[len(which) :]))
    return figure if nargout else None


@builtin("subplot")
def _subplot(*given: Value, nargout: int) -> Any:
    ax = matlab.subplot(
        *(map(int, str(int(given[0]))) if len(given) == 1 else map(to_library, given[:3]))
    )
    return ax if nargout else None


@builtin("pause")
def _pause(seconds: Value = 0.0) -> None:
    if plt.get_fignums() and plt.gcf().canvas.required_interactive_framework:
        plt.pause(min(max(real(seconds), 1e-3), _LONGEST_PAUSE))


def _save(figure: Value, name: str, kind: str, dpi: float = 150) -> None:
    path = Path(name)
    extension = _PICTURES[as_option(kind or path.suffix[1:] or "png", _PICTURES, "saving a figure")]
    owner = plt.figure(int(figure)) if type(figure) is float else figure.figure
    owner.savefig(
        path if path.suffix else f"{name}.{extension}",
        format=extension,
        dpi=dpi,
        bbox_inches="tight",
    )


@builtin("print exportgraphics")
def _print(*given: Value) -> None:
    words = [own for own in given if isinstance(own, str)]
    flags = {own[1]: own[2:] for own in words if re.match(r"-[dr]", own)}
    names = [own for own in words if not own.startswith("-")]
    if not names:
        raise ChebfracError("print needs the name of a file to write")
    figure = next((own for own in given if isinstance(own, Artist)), None) or plt.gcf()
    _save(
        figure, names[0], flags.get("d", "").rstrip("2"), min(float(flags.get("r", 0)), 1200) or 150
    )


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


def _colormap(given: Any) -> None:
    colours = _COLOUR_MAPS.get(given, given) if isinstance(given, str) else ListedColormap(given)
    for drawn in plt.gca().collections:
        drawn.set_cmap(colours)


def _not_drawn(name: str) -> Callable[..., None]:
    return lambda *given: left_out(name)


_SETTINGS: dict[str, Callable[..., Any]] = {
    "hold": matlab.hold, "grid": matlab.grid, "box": matlab.box, "axis": _axis, "view": _view,
    "xlim": matlab.xlim, "ylim": matlab.ylim,
    "zlim": lambda limits: plt.gca().set(zlim=limits),
    "xticks": plt.xticks,
    "yticks": plt.yticks,
    "colorbar": lambda: plt.colorbar(plt.gca().collections[-1]),
    "colormap": _colormap,
    "caxis": lambda limits: plt.clim(*limits),
}  # fmt: skip
register({name: _setting(function, name) for name, function in _SETTINGS.items()})
register(
    {name: _not_drawn(name) for name in "shading lighting camlight material zoom alpha".split()}
)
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
    "contour": _contour(False),
    "contourf": _contour(True),
    "title": _label(matlab.title, 0),
    "xlabel": _label(matlab.xlabel, 0),
    "ylabel": _label(matlab.ylabel, 0),
    "zlabel": _label(_zlabel, 0),
    "text": _label(matlab.text, 2),
    "set": lambda handles, *given: assign(handles, list(given)),
    "get": get,
    "gca": plt.gca,
    "gcf": plt.gcf,
    "groot": lambda: 0.0,
    "ishold": matlab.ishold,
    "clf": lambda *reset: plt.clf(),
    "cla": lambda: plt.cla(),
    "close": lambda which=None: plt.close(int(which) if type(which) is float else which),
    "drawnow shg snapnow": lambda *options: matlab.drawnow(),
    "saveas": lambda figure, name, kind="": _save(figure, text(name), text(kind)),
})  # fmt: skip
