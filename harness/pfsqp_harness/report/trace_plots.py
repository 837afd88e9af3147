"""Which plot suits a trace."""

import pandas as pd

from pfsqp_bridges.drawing.sqp_trace import TracePlot, draw_sqp_trace
from pfsqp_harness.companions.plots import draw_efficient_trace, draw_vi_trace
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
