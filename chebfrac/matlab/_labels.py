"""Titles, labels, text and legends."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.text import Text

from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import as_option
from chebfrac._inputs.types import Real
from chebfrac.matlab._figures import handles
from chebfrac.matlab._properties import check, pairs, typeset

Words = str | Real | Sequence[str]

_PLACES = {
    "northeast": (1, 1), "northwest": (0, 1), "southeast": (1, 0), "southwest": (0, 0),
    "north": (0.5, 1), "south": (0.5, 0), "east": (1, 0.5), "west": (0, 0.5),
}  # fmt: skip
_INITIALS = {"ne": "northeast", "nw": "northwest", "se": "southeast", "sw": "southwest"}
LEGEND_OPTIONS = ("location", "interpreter", "fontsize", "orientation", "numcolumns", "box")


def _written(words: Words, properties: tuple[Any, ...], call: str) -> tuple[str, dict[str, Any]]:
    style = pairs(properties, call)
    return typeset(words, style.pop("interpreter", "tex")), check(Text, style, call)


def title(words: Words, *properties: Any, **keywords: Any) -> Text:
    r"""Put a title on the current axes.

    Parameters
    ----------
    words : str or list of str
        The text, or its lines. ``x^2`` and ``\alpha`` are typeset.
    *properties
        Names and values, as in ``'FontSize', 14, 'Interpreter', 'latex'``.
    **keywords
        Matplotlib's.

    Examples
    --------
    >>> from chebfrac.matlab import close
    >>> title('x^2').get_text()
    'x$^2$'
    >>> close()
    """
    text, style = _written(words, properties, "title")
    return plt.title(text, **style, **keywords)


def xlabel(words: Words, *properties: Any, **keywords: Any) -> Text:
    """Label the horizontal axis.

    Parameters
    ----------
    words : str or list of str
        The text, or its lines.
    *properties
        Names and values, as in ``'FontSize', 14``.
    **keywords
        Matplotlib's.

    Examples
    --------
    >>> from chebfrac.matlab import close
    >>> label = xlabel('t', 'FontSize', 14)
    >>> close()
    """
    text, style = _written(words, properties, "xlabel")
    return plt.xlabel(text, **style, **keywords)


def ylabel(words: Words, *properties: Any, **keywords: Any) -> Text:
    """Label the vertical axis.

    Parameters
    ----------
    words : str or list of str
        The text, or its lines.
    *properties
        Names and values, as in ``'FontSize', 14``.
    **keywords
        Matplotlib's.

    Examples
    --------
    >>> from chebfrac.matlab import close
    >>> label = ylabel('x(t)')
    >>> close()
    """
    text, style = _written(words, properties, "ylabel")
    return plt.ylabel(text, **style, **keywords)


def text(x: Real, y: Real, words: Words, *properties: Any, **keywords: Any) -> Text:
    """Write on the current axes.

    Parameters
    ----------
    x, y : float
        Where the text starts, in the units of the data.
    words : str or list of str
        The text, or its lines.
    *properties
        Names and values, as in ``'Color', 'r'``.
    **keywords
        Matplotlib's.

    Examples
    --------
    >>> from chebfrac.matlab import close
    >>> note = text(0.5, 0.5, 'peak', 'Color', 'r')
    >>> close()
    """
    written, style = _written(words, properties, "text")
    if "va" not in keywords:
        style = {"verticalalignment": "center"} | style
    return plt.text(float(x), float(y), written, **style | keywords)


def legend(*arguments: Any, **keywords: Any) -> Legend | None:
    """Name the curves on the current axes, in the order in which they were drawn.

    Parameters
    ----------
    *arguments
        The lines to name, if not all; the names, one by one or in a list; then ``'Location'``,
        ``'Orientation'``, ``'NumColumns'``, ``'Box'``, ``'FontSize'`` or ``'Interpreter'`` with
        a value. ``'off'`` or ``'boxoff'`` alone removes the legend or its frame.
    **keywords
        Matplotlib's.

    Examples
    --------
    >>> from chebfrac.matlab import close
    >>> lines = plt.plot([0, 1], [[0, 1], [1, 0]])
    >>> names = legend('up', 'down', 'Location', 'north')
    >>> close()
    """
    ax, rest = plt.gca(), list(arguments)
    if len(rest) == 1 and isinstance(rest[0], str) and rest[0] in ("off", "boxoff", "show"):
        return _changed(ax, rest[0])
    chosen = handles(rest.pop(0)) if rest and _is_handle(rest[0]) else None
    names: list[Any] = []
    while rest and not (str(rest[0]).lower() in LEGEND_OPTIONS and len(rest) > 1):
        given = rest.pop(0)
        names += [given] if isinstance(given, str) else list(given)
    options = pairs(rest, "legend")
    labels = [typeset(name, options.get("interpreter", "tex")) for name in names]
    lines = list(ax.lines) if chosen is None else _lines_of(chosen, len(labels))
    for line, label in zip(lines, labels, strict=False):
        line.set_label(label)
    style = _legend_style(options, len(labels) or len(lines)) | keywords
    if labels:
        return ax.legend(lines[: len(labels)], labels[: len(lines)], **style)
    return ax.legend(**style) if chosen is None else ax.legend(handles=lines, **style)


def _changed(ax: Axes, word: str) -> Legend | None:
    shown = ax.get_legend()
    if word == "off":
        if shown is not None:
            shown.remove()
        return None
    shown = shown or ax.legend()
    shown.set_frame_on(word != "boxoff")
    return shown


def _is_handle(given: Any) -> bool:
    if isinstance(given, list | tuple | np.ndarray):
        return len(given) > 0 and _is_handle(given[0])
    return isinstance(given, Artist)


def _lines_of(chosen: list[Artist], count: int) -> list[Any]:
    """`plot` returns the axes, which can stand only for all of their lines."""
    if not isinstance(chosen[0], Axes):
        return chosen
    if count not in (0, len(chosen[0].lines)):
        raise ChebfracError(
            f"there are {count} names for {len(chosen[0].lines)} lines; to name some of them, take "
            "their handles with h = plot(..., nargout=1)"
        )
    return list(chosen[0].lines)


def _legend_style(options: dict[str, Any], count: int) -> dict[str, Any]:
    style: dict[str, Any] = {}
    for name, value in options.items():
        if as_option(name, LEGEND_OPTIONS, "legend") == "location":
            style |= _placed(_INITIALS.get(value.lower(), value.lower()))
        elif name == "orientation":
            style["ncols"] = count if value.lower() == "horizontal" else 1
        elif name != "interpreter":
            style[{"numcolumns": "ncols", "box": "frameon"}.get(name, name)] = value
    return style


def _placed(location: str) -> dict[str, Any]:
    inside = as_option(location.removesuffix("outside"), ["best", *_PLACES], "the location")
    if inside == "best":
        return {"loc": "best"}
    x, y = _PLACES[inside]
    if not location.endswith("outside"):
        return {"loc": _corner(x, y)}
    # Outside, the legend's opposite side touches the axes.
    return {"loc": _corner(x, 1 - y) if x == 0.5 else _corner(1 - x, y), "bbox_to_anchor": (x, y)}


def _corner(x: float, y: float) -> str:
    vertical = {0: "lower", 0.5: "center", 1: "upper"}[y]
    horizontal = {0: "left", 0.5: "center", 1: "right"}[x]
    return f"{vertical} {horizontal}"
