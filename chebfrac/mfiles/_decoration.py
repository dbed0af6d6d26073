"""Properties of lines, text, axes and figures. An unknown one warns once, and is left out.

Only those listed reach Matplotlib, some of whose other properties read files or start LaTeX.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text

from chebfrac._errors import ChebfracError, warn
from chebfrac.matlab import _figures, _properties
from chebfrac.mfiles._bridge import to_library
from chebfrac.mfiles._frames import session
from chebfrac.mfiles._values import Value, simple, text

_KNOWN = """alpha color edgecolor facecolor fontfamily fontsize fontstyle fontweight
horizontalalignment label linestyle linewidth marker markeredgecolor markerfacecolor markersize
position rotation text verticalalignment visible xdata xdir xlim xscale xticklabels xticks ydata
ydir ylim yscale yticklabels yticks zlim""".split()
_OTHER_NAMES = {"facealpha": "alpha", "backgroundcolor": "facecolor"}
_WITHOUT_EFFECT = ("interpreter", "ticklabelinterpreter", "numpts")  # what they ask is done anyway


def left_out(what: str) -> None:
    """Say once that a piece of decoration is not drawn."""
    if what not in (seen := session().settings.setdefault("left out", set())):
        seen.add(what)
        warn(f"{what} is not drawn here; the script goes on without it")


@contextmanager
def optional(what: str) -> Iterator[None]:
    """Whatever Matplotlib refuses inside is left out."""
    try:
        yield
    except (ValueError, TypeError, AttributeError, LookupError):
        left_out(what)


def named(arguments: list[Value]) -> dict[str, Any]:
    """``'LineWidth', 2, ...`` under Matplotlib's names; a struct stands for its fields."""
    if len(arguments) == 1 and isinstance(arguments[0], dict):
        arguments = [entry for pair in arguments[0].items() for entry in pair]
    found = _properties.pairs(list(map(to_library, arguments)), "this call")
    return {_OTHER_NAMES.get(name, name): value for name, value in found.items()}


def assign(handles: Value, arguments: list[Value]) -> None:
    """``set(handles, name, value, ...)``."""
    if type(handles) is float:  # the root, which holds defaults, or a figure's number
        left_out("a default property")
    else:
        decorate(_figures.handles(to_library(handles)), named(arguments))


def decorate(artists: list[Any], properties: dict[str, Any]) -> None:
    """Give artists the properties that they can take."""
    for name, value in properties.items():
        for artist in artists if name not in _WITHOUT_EFFECT else ():
            with optional(f"the property {name!r}"):
                _set(artist, name, value)


def _set(artist: Artist, name: str, value: Any) -> None:
    if name not in _KNOWN:
        raise LookupError(name)
    if isinstance(artist, Legend) and name.startswith("font"):
        return decorate(artist.get_texts(), {name: value})
    if isinstance(artist, Axes) and name == "linewidth":
        return artist.spines[:].set_linewidth(value)
    if isinstance(artist, Line2D) and name == "markersize" and artist.get_marker() == ".":
        value *= 2 / 3  # MATLAB draws a point at a third of its size, and Matplotlib at half
    elif isinstance(artist, Text) and name == "text":
        value = _properties.typeset(value)
    elif isinstance(artist, Text) and name == "position":
        value = value[:2]
    elif name.endswith("ticklabels"):
        value = [_properties.typeset(f"{x:g}" if isinstance(x, float) else x) for x in value]
    elif name.endswith("ticks"):
        value = np.atleast_1d(value)
    return _properties.assign(artist, {name: value})


def get(handle: Value, name: Value) -> Value:
    """``get(handle, name)``."""
    known = _properties.property_name(text(name))
    if isinstance(handle, Axes) and known in ("title", "xlabel", "ylabel"):
        return handle.title if known == "title" else getattr(handle, f"{known[0]}axis").label
    if known not in _KNOWN:
        raise ChebfracError(f"the property {name!r} cannot be read here")
    found = _figures.get(to_library(handle), name)
    if isinstance(handle, Text) and known == "position":
        found = (*found, 0)
    if known.endswith("color"):
        return simple(np.array(to_rgb(found)))
    return (
        found
        if isinstance(found, str)
        else simple(np.array(getattr(found, "bounds", found), float))
    )
