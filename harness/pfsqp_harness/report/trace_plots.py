"""The picture of a trace of any kind."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pfsqp_bridges.drawing.sqp_trace import TracePlot, draw_sqp_trace, render_plot
from pfsqp_bridges.drawing.style import FORMATS
from pfsqp_harness.companions.plots import draw_efficient_trace, draw_vi_trace
from pfsqp_harness.errors import UsageError
from pfsqp_harness.kinds import NLP
from pfsqp_harness.report.overlay import draw_own_trace, numeric_columns

# Each kind of trace is known by its columns. A plug-in's may have some of the same.
TRACE_PLOTS: dict[str, TracePlot] = {
    "delta": draw_sqp_trace,
    "evaluations": draw_vi_trace,
    "lower_bound": draw_efficient_trace,
}
_OF_SQP = {
    "phase",
    "radius",
    "tangential_radius",
    "step_length",
    "infeasibility",
    "residual",
    "accepted",
}


def plot_for(trace: pd.DataFrame, kind: str | None = None) -> TracePlot | None:
    plot = next((plot for column, plot in TRACE_PLOTS.items() if column in trace), None)
    if kind == NLP and not (plot is draw_sqp_trace and set(trace) >= _OF_SQP):
        return draw_own_trace if "iteration" in trace and numeric_columns(trace) else None
    return plot


def render_trace(
    trace: pd.DataFrame, title: str, formats: Sequence[str], kind: str | None = None
) -> dict[str, bytes]:
    """The trace's plot in each of these formats."""
    plot = plot_for(trace, kind)
    if plot is None:
        raise UsageError(f"the trace of {title} has nothing to plot")
    return render_plot(plot, trace, title, formats)


def save_trace_plot(trace: pd.DataFrame | Sequence[Any], path: Path, title: str) -> None:
    """Draw one trace to a file, whose suffix chooses the format."""
    file_format = path.suffix.lower().removeprefix(".")
    if file_format not in FORMATS:
        raise UsageError(f"cannot draw {path}: the name must end in .pdf, .svg or .png")
    table = trace if isinstance(trace, pd.DataFrame) else pd.DataFrame(trace)
    path.write_bytes(render_trace(table, title, [file_format])[file_format])
