"""Names that were released here, and now live in `pfsqp_bridges`."""

from pfsqp_bridges.drawing.style import (
    COLOURS,
    FORMATS,
    house_style,
    label_decades,
    log_axis,
    render,
    solver_line,
)

__all__ = [
    "COLOURS",
    "FORMATS",
    "house_style",
    "label_decades",
    "log_axis",
    "render",
    "solver_line",
]
