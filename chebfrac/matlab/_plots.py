"""``plot`` and its relatives."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from chebfrac._cells.arrays import quiet
from chebfrac._errors import ChebfracError
from chebfrac._formulas.arguments import Operand, as_array, as_columns, is_function, is_real
from chebfrac._fracfun import FracFun, Quasimatrix
from chebfrac._fracfun.algebra import broadcast
from chebfrac._inputs.functions import same_domain
from chebfrac._inputs.numbers import as_breaks
from chebfrac._plotting import draw_data, draw_graph, draw_in_plane, draw_sizes
from chebfrac.matlab._figures import axes_for_a_plot
from chebfrac.matlab._properties import check, pairs
from chebfrac.matlab._series import series_of_pieces

_COLOURS = "rgbcmykw"
LINE_SPEC = set(_COLOURS + "-:.o+*xsd^v<>ph")


class _Group(NamedTuple):
    """What to draw, ``y`` or ``x, y``, and its line style."""

    data: list[Any]
    spec: str


def plot(*arguments: Any, nargout: int = 0, **style: Any) -> Any:
    """Draw functions and data: ``plot(f, 'b', g, 'r--', t, values, 'x', 'LineWidth', 2)``.

    Parameters
    ----------
    *arguments
        Any number of ``f``, ``f, g``, ``y`` or ``x, y``, each with an optional line style. Two
        functions, or a complex one, give a curve in the plane. Then names and values: properties of
        lines; ``'interval', [a, b]``; and ``'jumpline'`` with a line style or ``'none'``.
    nargout : {0, 1}
        0 returns the axes, and 1 the list of new lines, which `legend` and `set` take.
    **style
        Matplotlib's line properties.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun, close
    >>> ax = plot(chebfun('exp(x)'), 'k', chebfun('sin(x)'), 'o-', 'LineWidth', 2)
    >>> close()
    """
    return _plot(arguments, style, nargout, {})


def semilogx(*arguments: Any, nargout: int = 0, **style: Any) -> Any:
    """`plot` with a logarithmic horizontal axis.

    Parameters
    ----------
    *arguments
        Functions or data, line styles, and names with values.
    nargout : {0, 1}
        0 returns the axes, and 1 the new lines.
    **style
        Matplotlib's line properties.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun, close
    >>> ax = semilogx(chebfun('log(x)', [0.01, 1]))
    >>> close()
    """
    return _plot(arguments, style, nargout, {"xscale": "log"})


def semilogy(*arguments: Any, nargout: int = 0, **style: Any) -> Any:
    """`plot` with a logarithmic vertical axis.

    Parameters
    ----------
    *arguments
        Functions or data, line styles, and names with values.
    nargout : {0, 1}
        0 returns the axes, and 1 the new lines.
    **style
        Matplotlib's line properties.

    Examples
    --------
    >>> from chebfrac.matlab import close
    >>> ax = semilogy([1, 0.1, 0.01], '.-')
    >>> close()
    """
    return _plot(arguments, style, nargout, {"yscale": "log"})


def loglog(*arguments: Any, nargout: int = 0, **style: Any) -> Any:
    """`plot` with two logarithmic axes.

    Parameters
    ----------
    *arguments
        Functions or data, line styles, and names with values.
    nargout : {0, 1}
        0 returns the axes, and 1 the new lines.
    **style
        Matplotlib's line properties.

    Examples
    --------
    >>> from chebfrac.matlab import close
    >>> ax = loglog([1, 10], [1, 100])
    >>> close()
    """
    return _plot(arguments, style, nargout, {"xscale": "log", "yscale": "log"})


def plotcoeffs(f: Operand, *arguments: Any, **style: Any) -> Axes:
    """Draw the sizes of the Chebyshev coefficients of each piece, and return the axes.

    Parameters
    ----------
    f : function or quasimatrix
        For one with a singular point, the coefficients of its cells are drawn.
    *arguments
        A line style, ``'loglog'``, and names with values.
    **style
        Matplotlib's line properties.

    Examples
    --------
    >>> from chebfrac.matlab import chebfun, close
    >>> ax = plotcoeffs(chebfun('exp(x)'), '.k')
    >>> close()
    """
    rest = [given for given in arguments if not (isinstance(given, str) and given == "loglog")]
    logarithmic = len(rest) < len(arguments)
    spec = _take_spec(rest) or "."
    style = check(Line2D, pairs(rest, "plotcoeffs"), "plotcoeffs") | style
    columns, ax = as_columns(f), axes_for_a_plot()
    for column in columns:
        series = [coeffs for coeffs in series_of_pieces(column) if coeffs is not None]
        if len(series) < len(column.breakpoints) - 1:
            series = [cell.coeffs for cell in column._node.pieces.cells]
        for coeffs in series:
            draw_sizes(coeffs, ax, spec, style)
    if logarithmic:
        ax.set_xscale("log")
    return ax


def _plot(
    arguments: tuple[Any, ...], keywords: dict[str, Any], nargout: int, scales: dict[str, str]
) -> Any:
    rest = list(arguments)
    given_axes = rest.pop(0) if rest and isinstance(rest[0], Axes) else None
    groups, style = _read(rest)
    style |= keywords
    interval, jumpline = style.pop("interval", None), style.pop("jumpline", ":")
    check(Line2D, {name: value for name, value in style.items() if name not in keywords}, "plot")
    ax = axes_for_a_plot(given_axes)
    ax.set(**scales)
    lines = []
    for data, spec in groups:
        if not is_function(data[0]):
            x, y = _coordinates(*map(as_array, data))
            lines += draw_data(x, y, ax, spec, style)
            continue
        for functions in broadcast(*(_within(as_columns(f), interval) for f in data)):
            lines.append(_draw(functions, ax, spec, style))
            _draw_jumps(lines[-1], jumpline, ax)
    for line in lines:
        if line.get_marker() != "." and not style.keys() & {"markerfacecolor", "mfc"}:
            line.set_markerfacecolor("none")  # MATLAB's markers are hollow
    return lines if nargout else ax


def _read(rest: list[Any]) -> tuple[list[_Group], dict[str, Any]]:
    groups = []
    style: dict[str, Any] = {}
    while rest:
        if isinstance(rest[0], str):
            style |= pairs(rest[:2], "plot")
            del rest[:2]
            continue
        data = [rest.pop(0)]
        if rest and not isinstance(rest[0], str) and is_function(rest[0]) == is_function(data[0]):
            data.append(rest.pop(0))
        groups.append(_Group(data, _take_spec(rest)))
    return groups, style


def _take_spec(rest: list[Any]) -> str:
    return rest.pop(0) if rest and isinstance(rest[0], str) and set(rest[0]) <= LINE_SPEC else ""


def _coordinates(first: Any, second: Any = None) -> tuple[Any, ...]:
    """MATLAB's x and y for data, with each curve in a column."""
    first = _upright(first)
    if second is None and first.dtype.kind == "c":
        return first.real, first.imag
    if second is None:
        return np.arange(1, len(first) + 1), first
    x, y = first.real, _upright(second).real
    if 1 in (x.size, y.size):
        return np.broadcast_arrays(x, y)
    if x.ndim == 1 and len(y) != len(x):
        return x, y.T
    return x.T if y.ndim == 1 and len(x) != len(y) else x, y


def _upright(array: Any) -> Any:
    return np.atleast_1d(array.squeeze())


def _within(columns: Quasimatrix, interval: Any) -> Quasimatrix:
    if interval is None:
        return columns
    return columns.restrict(as_breaks(interval, "the interval")[[0, -1]].clip(*columns.domain))


def _draw(functions: tuple[FracFun, ...], ax: Axes, spec: str, style: dict[str, Any]) -> Line2D:
    first = functions[0]
    if len(functions) == 1 and is_real(first):
        real = first.real if np.iscomplexobj(first._node.pieces.coeffs) else first
        (line,) = draw_graph(real._node, ax, spec, style)
        line.sticky_edges.x[:] = first.domain  # as in Chebfun, the graph fills the width
        ax.autoscale_view()
        return line
    x, y = first.real, first.imag if len(functions) == 1 else functions[1].real
    with quiet():
        return draw_in_plane(x._node, same_domain(x._node, y._node), ax, spec, style)


def _draw_jumps(line: Line2D, spec: Any, ax: Axes) -> None:
    """Join the two sides of each gap in a line; at a pole, a side has no point to join."""
    if not isinstance(spec, str) or not (spec.lower() == "none" or set(spec) <= LINE_SPEC):
        raise ChebfracError(f"'jumpline' takes a line style such as 'r-', or 'none', not {spec!r}")
    points = np.asarray(line.get_xydata())
    known = np.isfinite(points).all(axis=1)
    gaps = np.flatnonzero(known[:-2] & ~known[1:-1] & known[2:])
    if spec.lower() == "none" or not gaps.size:
        return
    colour = next((letter for letter in spec if letter in _COLOURS), line.get_color())
    dashes = next((dashes for dashes in ("--", "-.", "-") if dashes in spec), ":")
    jumps = [points[[k, k + 2]] for k in gaps]
    drawn = LineCollection(jumps, colors=colour, linestyles=dashes, linewidths=line.get_linewidth())
    ax.add_collection(drawn, autolim=False)
