"""Drawing functions: `curves` chooses the points, and `lines` puts them on axes."""

from chebfrac._plotting.curves import MANY_BREAKS, between_limits, grid
from chebfrac._plotting.lines import (
    axes_and_format,
    draw_data,
    draw_graph,
    draw_in_plane,
    draw_sizes,
    plot_coefficients,
)

__all__ = [
    "MANY_BREAKS",
    "axes_and_format",
    "between_limits",
    "draw_data",
    "draw_graph",
    "draw_in_plane",
    "draw_sizes",
    "grid",
    "plot_coefficients",
]
