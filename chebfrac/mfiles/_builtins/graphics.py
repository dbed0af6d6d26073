"""Figures and axes: their layout, limits and labels, and saving them."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.text import Text

from chebfrac import matlab
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import as_option
from chebfrac.matlab._labels import LEGEND_OPTIONS
from chebfrac.matlab._properties import property_name, typeset
from chebfrac.mfiles._bridge import to_library
from chebfrac.mfiles._builtins.registry import builtin, register
from chebfrac.mfiles._decoration import assign, decorate, get, left_out, named, optional
from chebfrac.mfiles._values import (
    EMPTY,
    Blocks,
    Value,
    is_nothing,
    lines_of,
    real,
    text,
)

_PICTURES = {"png": "png", "pdf": "pdf", "svg": "svg", "eps": "eps", "epsc": "eps", "jpg": "jpg",
             "jpeg": "jpg", "tif": "tif", "tiff": "tif"}  # fmt: skip
_COLOUR_MAPS = {"parula": "viridis", "default": "viridis"}
_LONGEST_PAUSE = 5.0  # seconds; nothing here can wait for a key


def _zlabel(words: Any, _: str, interpreter: str) -> Text:
    """As in MATLAB, it does not show on axes in the plane."""
    ax: Any = plt.gca()
    return ax.set_zlabel(typeset(words, interpreter)) if ax.name == "3d" else Text()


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
    if len(given) == 1 and isinstance(given[0], str) and given[0] in ("xy", "ij"):
        return plt.gca().yaxis.set_inverted(given[0] == "ij")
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
    if isinstance(given[0], str):
        return _axes(*given, nargout=nargout)
    ax = matlab.subplot(
        *(map(int, str(int(given[0]))) if len(given) == 1 else map(to_library, given[:3]))
    )
    return ax if nargout else None


@builtin("axes")
def _axes(*given: Value, nargout: int) -> Any:
    """New axes, or the choice of ones that there are."""
    properties = {} if given and isinstance(given[0], Axes) else named(list(given))
    ax = plt.axes(properties.pop("position", None) if properties or not given else given[0])
    decorate([ax], properties)
    return ax if nargout else None


@builtin("text")
def _text(*given: Value, nargout: int) -> Any:
    ax: Any = plt.gca()
    has_height = len(given) % 2 == 0 and type(given[2]) is float
    if ax.name != "3d":
        return _label(matlab.text, 2)(*given[:2], *given[2 + has_height :], nargout=nargout)
    draw = lambda x, y, z, words, _, interpreter: ax.text(x, y, z, typeset(words, interpreter))
    return _label(draw, 3)(*given[:2], *[0.0] * (not has_height), *given[2:], nargout=nargout)


@builtin("waitbar")
def _waitbar(*given: Value, nargout: int) -> Any:
    """Nothing shows, and the handle is an empty one."""
    return EMPTY if nargout else None


@builtin("close")
def _close(which: Value = None) -> None:
    if not is_nothing(which):
        plt.close(int(which) if type(which) is float else which)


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
_NOT_DRAWN = "alpha camlight camorbit daspect lighting material pbaspect shading zoom".split()
register({name: _not_drawn(name) for name in _NOT_DRAWN})
register({
    "title": _label(matlab.title, 0),
    "xlabel": _label(matlab.xlabel, 0),
    "ylabel": _label(matlab.ylabel, 0),
    "zlabel": _label(_zlabel, 0),
    "sgtitle": _label(lambda words, _, interpreter: plt.suptitle(typeset(words, interpreter)), 0),
    "xticklabels": lambda labels: assign(plt.gca(), ["xticklabel", labels]),
    "yticklabels": lambda labels: assign(plt.gca(), ["yticklabel", labels]),
    "set": lambda handles, *given: assign(handles, list(given)),
    "get": get,
    "gca": plt.gca,
    "gcf": plt.gcf,
    "groot": lambda: 0.0,
    "ishold": matlab.ishold,
    "clf": lambda *reset: plt.clf(),
    "cla": lambda: plt.cla(),
    "drawnow shg snapnow": lambda *options: matlab.drawnow(),
    "saveas": lambda figure, name, kind="": _save(figure, text(name), text(kind)),
})  # fmt: skip
