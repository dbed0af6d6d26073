"""Figures and axes: which is current, whether a plot replaces the last, limits and grids."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import as_option, as_vector
from chebfrac.matlab._properties import assign, pairs, property_name

_FRAME = 0.001  # seconds that a window is given to draw itself


@dataclass
class _Hold:
    """Whether a plot is added to the axes. Until ``hold('off')`` is first said, it always is."""

    by_default: bool = True
    of_axes: WeakKeyDictionary[Axes, bool] = field(default_factory=WeakKeyDictionary)

    def is_on(self, ax: Axes) -> bool:
        return self.of_axes.get(ax, self.by_default)


HOLD = _Hold()


def axes_for_a_plot(ax: Axes | None = None) -> Axes:
    """The axes, by default the current ones, cleared unless they are held."""
    ax = plt.gca() if ax is None else ax
    if not HOLD.is_on(ax):
        ax.clear()
        ax.set(aspect="auto", box_aspect=None)
    return ax


def _switched(state: str | bool | None, now: bool, call: str) -> bool:
    if state is None:
        return not now
    return state if isinstance(state, bool) else as_option(state, ["on", "off"], call) == "on"


def hold(state: str | bool | None = None) -> None:
    """Say whether the next plot is added to the current axes or replaces what they show.

    Plots are added until a script first says ``hold('off')``. From then on, new axes start
    with hold off, as in MATLAB.

    Parameters
    ----------
    state : {'on', 'off'}, optional
        By default, the other state.

    Examples
    --------
    >>> hold('on')
    >>> close()
    """
    ax = plt.gca()
    HOLD.of_axes[ax] = _switched("on" if state == "all" else state, ishold(), "hold")
    HOLD.by_default &= HOLD.of_axes[ax]


def ishold() -> bool:
    """Whether the next plot will be added to the current axes.

    Examples
    --------
    >>> hold('on'); ishold()
    True
    >>> close()
    """
    return HOLD.is_on(plt.gca())


def figure(*arguments: Any, **keywords: Any) -> Figure:
    """Open a figure, or make one the current figure.

    Parameters
    ----------
    *arguments
        The figure's number, or the figure; then names and values, as `set` takes.
    **keywords
        Those of ``matplotlib.pyplot.figure``.

    Examples
    --------
    >>> figure(7).number
    7
    >>> close()
    """
    count = len(arguments) % 2
    opened = plt.figure(*arguments[:count], **keywords)
    assign(opened, pairs(arguments[count:], "figure"))
    return opened


def subplot(*arguments: Any, **keywords: Any) -> Axes:
    """Make one cell of a grid the current axes, and remove any others that overlap it.

    Parameters
    ----------
    *arguments
        ``m, n, k``: the rows, the columns, and the cell, counted from 1 along the rows. A vector
        ``k`` spans several cells.
    **keywords
        Those of ``matplotlib.pyplot.subplot``.

    Examples
    --------
    >>> ax = subplot(2, 2, [3, 4])
    >>> close()
    """
    if len(arguments) == 3:
        cells = as_vector(arguments[2], "the cell").astype(int).tolist()
        span = cells[0] if len(cells) == 1 else (min(cells), max(cells))
        arguments = int(arguments[0]), int(arguments[1]), span
    ax: Axes = plt.subplot(*arguments, **keywords)
    for other in plt.gcf().axes:
        if other is not ax and other.get_position().fully_overlaps(ax.get_position()):
            other.remove()
    return ax


def close(which: Figure | int | str | None = None) -> None:
    """Close a figure.

    Parameters
    ----------
    which : figure, int or 'all', optional
        By default, the current figure.

    Examples
    --------
    >>> close('all')
    """
    plt.close(which)


def drawnow() -> None:
    """Bring an open window up to date; in a script or a notebook there is nothing to do.

    Examples
    --------
    >>> drawnow()
    >>> close()
    """
    if plt.get_fignums() and plt.gcf().canvas.required_interactive_framework:
        plt.pause(_FRAME)


def axis(*arguments: ArrayLike) -> tuple[float, ...]:
    """Set the limits or the look of the current axes, and return the limits.

    Parameters
    ----------
    *arguments
        ``[xmin, xmax, ymin, ymax]``, where ``inf`` leaves a limit to the data; or any of
        ``'equal'``, ``'square'``, ``'image'``, ``'normal'``, ``'tight'``, ``'auto'``, ``'manual'``,
        ``'on'`` and ``'off'``.

    Examples
    --------
    >>> plt.clf()
    >>> axis([0, 4, 0, 2])
    (0.0, 4.0, 0.0, 2.0)
    >>> close()
    """
    ax = plt.gca()
    for given in arguments:
        if isinstance(given, str):
            _set_look(ax, given)
            continue
        limits = as_vector(given, "the limits")
        if len(limits) != 4:
            raise ChebfracError(f"axis needs [xmin, xmax, ymin, ymax], not {len(limits)} numbers")
        xlim(limits[:2])
        ylim(limits[2:])
    return *xlim(), *ylim()


def _set_look(ax: Axes, given: str) -> None:
    words = ["equal", "square", "image", "normal", "tight", "auto", "manual", "on", "off"]
    word = as_option(given, words, "axis")
    if word == "equal":  # the box gives way, so that limits set before or after are kept
        ax.set_aspect("equal", adjustable="box")
    elif word == "square":
        ax.set_box_aspect(1)
    elif word == "normal":
        ax.set(aspect="auto", box_aspect=None)
    elif word in ("tight", "image"):
        ax.margins(0)
        ax.autoscale()
        ax.set_aspect("equal" if word == "image" else ax.get_aspect())
    elif word in ("auto", "manual"):
        ax.get_xlim()  # settles the limits before they are frozen
        ax.autoscale(word == "auto")
    else:
        ax.axis(word == "on")


def _fit_height(ax: Axes) -> None:
    """As MATLAB does, let the vertical limits follow the part of the lines that is in view."""
    low, high = sorted(ax.get_xlim())
    points = np.vstack([np.asarray(line.get_xydata()) for line in ax.lines])
    seen = points[(points[:, 0] >= low) & (points[:, 0] <= high), 1]
    bottom, top = ax.dataLim.intervaly  # these leave out what is next to a pole
    seen = seen[(seen >= bottom) & (seen <= top)]
    if seen.size and seen.min() < seen.max() and ax.get_yscale() == "linear":
        margin = ax.get_ymargin() * np.ptp(seen)
        ax.set_ylim(seen.min() - margin, seen.max() + margin, auto=True)


def _limits(name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[float, float]:
    ax = plt.gca()
    setter = ax.set_xlim if name == "x" else ax.set_ylim
    if len(arguments) == 1 and isinstance(arguments[0], str):
        word = as_option(arguments[0], ["auto", "manual"], f"{name}lim")
        ax.autoscale(word == "auto", axis="x" if name == "x" else "y")
    elif arguments or keywords:
        ends = [None if end is None or np.isinf(end) else end for end in np.ravel(arguments)]
        setter(*ends, **keywords)
        if name == "x" and ax.get_autoscaley_on() and ax.lines and not ax.collections:
            _fit_height(ax)
    low, high = ax.get_xlim() if name == "x" else ax.get_ylim()
    return float(low), float(high)


def xlim(*limits: ArrayLike | None, **keywords: Any) -> tuple[float, float]:
    """Set the horizontal limits of the current axes, and return them.

    Parameters
    ----------
    *limits
        ``[low, high]``, where ``inf`` leaves a limit to the data; or ``'auto'`` or ``'manual'``.
    **keywords
        Those of ``matplotlib.pyplot.xlim``.

    Examples
    --------
    >>> plt.clf()
    >>> xlim([0, 2])
    (0.0, 2.0)
    >>> close()
    """
    return _limits("x", limits, keywords)


def ylim(*limits: ArrayLike | None, **keywords: Any) -> tuple[float, float]:
    """Set the vertical limits of the current axes, and return them.

    Parameters
    ----------
    *limits
        ``[low, high]``, where ``inf`` leaves a limit to the data; or ``'auto'`` or ``'manual'``.
    **keywords
        Those of ``matplotlib.pyplot.ylim``.

    Examples
    --------
    >>> plt.clf()
    >>> ylim([-1, 1])
    (-1.0, 1.0)
    >>> close()
    """
    return _limits("y", limits, keywords)


def grid(state: str | bool | None = None, **keywords: Any) -> None:
    """Show or hide the grid lines of the current axes.

    Parameters
    ----------
    state : {'on', 'off', 'minor'}, optional
        By default, the other state.
    **keywords
        Those of ``matplotlib.pyplot.grid``.

    Examples
    --------
    >>> grid('on')
    >>> close()
    """
    if state == "minor":
        plt.minorticks_on()
        plt.grid(which="minor", **keywords)
    else:
        plt.grid(None if state is None else _switched(state, False, "grid"), **keywords)


def box(state: str | bool | None = None) -> None:
    """Show or hide the top and right edges of the current axes.

    Parameters
    ----------
    state : {'on', 'off'}, optional
        By default, the other state.

    Examples
    --------
    >>> box('off')
    >>> close()
    """
    spines = plt.gca().spines
    spines[["top", "right"]].set_visible(_switched(state, spines["top"].get_visible(), "box"))


def set(handle: Artist | Sequence[Artist], *properties: Any) -> None:
    """Set properties of lines, text, axes or a figure.

    ``import *`` leaves this name out, because it would hide Python's ``set``.

    Parameters
    ----------
    handle : Matplotlib artist, or list of them
        Such as ``gca()``, or ``plot(f, nargout=1)``.
    *properties
        Names and values, as in ``'XTick', [0, 1], 'FontSize', 12``.

    Examples
    --------
    >>> set(plt.gca(), 'XTick', [0, 1])
    >>> close()
    """
    for artist in handles(handle):
        assign(artist, pairs(properties, "set"))


def get(handle: Artist, name: str) -> Any:
    """A property of a line, a text, axes or a figure.

    Parameters
    ----------
    handle : Matplotlib artist
        Such as ``gca()``.
    name : str
        Such as ``'XLim'``.

    Examples
    --------
    >>> plt.clf()
    >>> get(plt.gca(), 'XScale')
    'linear'
    >>> close()
    """
    artist, *others = handles(handle)
    getter = getattr(artist, f"get_{property_name(name)}", None)
    if getter is None or others:
        raise ChebfracError(f"get has no option {name!r} here for a {type(handle).__name__}")
    return getter()


def handles(given: Any) -> list[Artist]:
    """The artists in a handle or in nested lists of them."""
    if isinstance(given, Artist):
        return [given]
    if not isinstance(given, list | tuple | np.ndarray):
        raise ChebfracError(
            f"expected a line, a text, axes or a figure, not {given!r}; set and get take no "
            "chebfun, and defaults are set in matplotlib.rcParams"
        )
    return [artist for entry in given for artist in handles(entry)]
