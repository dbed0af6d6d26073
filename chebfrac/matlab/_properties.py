"""MATLAB's names for the properties of lines, text, axes and figures."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from chebfrac._errors import ChebfracError
from chebfrac._inputs.numbers import describe

# Matplotlib's name for a property is MATLAB's in lower case, except for these.
_NAMES = {"displayname": "label", "fontname": "fontfamily", "fontangle": "fontstyle"}
_NAMES |= {"string": "text", "xtick": "xticks", "ytick": "yticks"}
_NAMES |= {"xticklabel": "xticklabels", "yticklabel": "yticklabels"}
# MATLAB lets a script cut a name short. These may be, as long as only one of them is meant.
_CUT_SHORT = """color displayname fontangle fontname fontsize fontweight horizontalalignment
interpreter interval jumpline linestyle linewidth location marker markeredgecolor markerfacecolor
markersize position rotation verticalalignment""".split()
_ALIGNMENTS = ("left", "center", "right", "top", "middle", "baseline", "bottom")
_SPELLINGS = {"on": True, "off": False, "lin": "linear", "middle": "center"}
_STYLES = re.compile(r"\\(?:display|text)style\b ?")  # Matplotlib's TeX does not know them
_TEX = re.compile(r"(?:\\[A-Za-z]+|[_^](?:\{[^{}]*\}|\\[A-Za-z]+|[^\s{}\\]))+")


def pairs(arguments: Sequence[Any], call: str) -> dict[str, Any]:
    """``'LineWidth', 2, ...`` under Matplotlib's names."""
    rest, found = list(arguments), {}
    while rest:
        given = rest.pop(0)
        if not isinstance(given, str) or not rest:
            raise ChebfracError(
                f"{call} has no option {describe(given)} here; a property's name needs a value "
                "after it"
            )
        name, value = property_name(given), rest.pop(0)
        if name.endswith("alignment") and isinstance(value, str):
            value = _completed(value, _ALIGNMENTS)
        is_word = isinstance(value, str) and name not in ("label", "text")
        found[name] = _SPELLINGS.get(value.lower(), value) if is_word else value
    return found


def property_name(given: str) -> str:
    """Matplotlib's name for a property."""
    name = _completed(given, _CUT_SHORT)
    return _NAMES.get(name, name)


def _completed(given: str, words: Sequence[str]) -> str:
    """The only one of the words that begins so, or else what was given; in lower case."""
    matches = [word for word in words if word.startswith(given.lower())]
    return matches[0] if len(matches) == 1 else given.lower()


def check(kind: type, properties: dict[str, Any], call: str) -> dict[str, Any]:
    """The properties, if that kind of object has them all."""
    for name in properties:
        if not hasattr(kind, f"set_{name}"):
            raise ChebfracError(
                f"{call} has no option {name!r} here; it takes the properties of Matplotlib's "
                f"{kind.__name__}"
            )
    return properties


def assign(artist: Artist, properties: dict[str, Any]) -> None:
    """Set properties, those included that mean something else to Matplotlib."""
    for name, value in properties.items():
        if isinstance(artist, Axes) and name == "fontsize":
            artist.tick_params(labelsize=value)
        elif isinstance(artist, Axes) and name == "visible":
            artist.axis(value)
        elif isinstance(artist, Axes) and name in ("xdir", "ydir"):
            (artist.xaxis if name == "xdir" else artist.yaxis).set_inverted(value == "reverse")
        elif isinstance(artist, Axes | Figure) and name == "color":
            artist.set_facecolor(value)
        elif isinstance(artist, Figure) and name == "position":
            artist.set_size_inches(*np.divide(value[2:], artist.dpi))
        else:
            artist.set(**check(type(artist), {name: value}, "set"))


def typeset(text: Any, interpreter: str = "tex") -> str:
    """Text for Matplotlib, which wants dollars around what MATLAB's TeX reads without them."""
    if isinstance(text, list | tuple):
        return "\n".join(typeset(line, interpreter) for line in text)
    marked = plain = str(text)
    if interpreter.lower() != "none":
        marked = plain = _STYLES.sub("", plain)
    if interpreter.lower() == "tex" and "$" not in plain:
        marked = _TEX.sub(lambda found: f"${found[0]}$", plain)
    if interpreter.lower() != "none" and all(map(_can_be_drawn, marked.split("\n"))):
        return marked
    return plain.replace("$", r"\$")


def _can_be_drawn(text: str) -> bool:
    """Matplotlib knows a part of TeX, and fails on the rest only when the figure is drawn."""
    try:
        return "$" not in text or bool(MathTextParser("path").parse(text))
    except ValueError:
        return False
