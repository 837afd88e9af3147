"""Several traces on one plot, and the plot of a trace whose columns are a plug-in's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pfsqp_bridges.drawing.style import COLOURS, house_style, log_axis, render
from pfsqp_harness.report.figures import legend_below
from pfsqp_harness.report.look import Look, places_of

_PANELS = {
    "delta": "tolerance δₖ",
    "radius": "radius Δ",
    "residual": "KKT residual ‖r‖",
    "infeasibility": "violation ‖g‖",
}
_MOST_PANELS = 4
_SMALLEST, _LARGEST = 1e-18, 1e100


def numeric_columns(trace: pd.DataFrame) -> list[str]:
    return [name for name in trace.select_dtypes("number") if name != "iteration"]


def draw_own_trace(figure: Figure, trace: pd.DataFrame) -> None:
    columns = numeric_columns(trace)[:_MOST_PANELS]
    layout = {"left": 0.12, "right": 0.97, "top": 0.91, "bottom": 0.1}
    panels = figure.subplots(len(columns), sharex=True, squeeze=False, gridspec_kw=layout).ravel()
    for axes, column in zip(panels, columns, strict=True):
        _draw(axes, column, [(trace, {"color": COLOURS[0]})])
    panels[-1].set_xlabel("iteration")


def render_overlay(
    traces: Mapping[str, pd.DataFrame], title: str, look: Look, formats: Sequence[str]
) -> dict[str, bytes]:
    """A panel for each quantity, so that none hides another."""
    if not traces.keys() <= look.places.keys():
        look = replace(look, places=places_of(list(traces)))
    present = dict.fromkeys(name for trace in traces.values() for name in numeric_columns(trace))
    columns = [name for name in _PANELS if name in present] or list(present)[:_MOST_PANELS]
    with house_style():
        figure = Figure(figsize=look.size(7, 4.4), layout="constrained")
        across = min(max(len(columns), 1), 2)
        panels = figure.subplots(max(-(-len(columns) // 2), 1), across, squeeze=False).ravel()
        for axes, column in zip(panels, columns, strict=False):
            _draw(axes, column, [(trace, look.line(name)) for name, trace in traces.items()])
            axes.set_xlabel("inner iteration")
        for axes in panels[len(columns) :]:
            axes.set_visible(False)
        if title := look.titled(title):
            figure.suptitle(title, x=0.02, ha="left", fontsize=10, fontweight="bold")
        lines = [Line2D([], [], **look.line(name)) for name in traces]
        legend_below(figure, lines, list(traces), look)
        return {file_format: render(figure, file_format) for file_format in formats}


def _draw(axes: Axes, column: str, curves: list[tuple[pd.DataFrame, dict]]) -> None:
    curves = [(trace, style) for trace, style in curves if column in numeric_columns(trace)]
    is_size = not any((trace[column] < 0).any() for trace, _ in curves)
    is_size = is_size and any((trace[column] > _SMALLEST).any() for trace, _ in curves)
    for trace, style in curves:
        values = trace[column].to_numpy(dtype=float)
        is_shown = (np.abs(values) <= _LARGEST) & ((values >= _SMALLEST) | (not is_size))
        steps = "steps-pre" if column == "delta" else "default"
        axes.plot(trace["iteration"], np.where(is_shown, values, np.nan), drawstyle=steps, **style)
    if is_size:
        log_axis(axes)
    axes.set_ylabel(_PANELS.get(column, column))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
