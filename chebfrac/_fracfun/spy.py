"""A picture of the shape of a quasimatrix."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from chebfrac._plotting import axes_and_format, draw_data


def draw_columns(
    count: int, domain: tuple[float, float], as_rows: bool, ax: Axes | None, style: dict[str, Any]
) -> Axes:
    """A line over the domain for each function; the vertical axis runs down, as in a matrix."""
    axes, fmt = axes_and_format(ax, "-")
    index = np.repeat(np.arange(count, dtype=float), 3)
    t = np.tile([*domain, np.nan], count)
    x, y = (t, index) if as_rows else (index, t)
    draw_data(x, y, axes, fmt, style)
    (axes.yaxis if as_rows else axes.xaxis).set_ticks(range(count))
    axes.yaxis.set_inverted(True)
    return axes
