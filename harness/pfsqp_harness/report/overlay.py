"""Several traces on one plot, and the plot of a trace whose columns are a plug-in's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pfsqp_bridges.drawing.sqp_trace import fit_iterations
from pfsqp_bridges.drawing.style import COLOURS, LARGEST, fit_decades, house_style, render
from pfsqp_harness.report.figures import legend_below
from pfsqp_harness.report.look import Look, places_of

_PANELS = {
    "delta": "tolerance δₖ",
    "radius": "radius Δ",
    "residual": "KKT residual ‖r‖",
    "infeasibility": "violation ‖g‖",
}
_MOST_PANELS = 4
_MOST_MARKERS = 30


def numeric_columns(trace: pd.DataFrame) -> list[str]:
    """Those that have something to draw."""
    is_drawn = (trace.select_dtypes("number").abs() <= LARGEST).any()
    return [name for name in is_drawn.index[is_drawn] if name != "iteration"]


def draw_own_trace(figure: Figure, trace: pd.DataFrame) -> None:
    columns = numeric_columns(trace)[:_MOST_PANELS]
    layout = {"left": 0.12, "right": 0.97, "top": 0.91, "bottom": 0.1}
    panels = figure.subplots(len(columns), sharex=True, squeeze=False, gridspec_kw=layout).ravel()
    for axes, column in zip(panels, columns, strict=True):
        _draw(axes, column, [(trace, {"color": COLOURS[0], "marker": "o"})])
    panels[-1].set_xlabel("iteration")


def render_overlay(
    traces: Mapping[str, pd.DataFrame], title: str, look: Look, formats: Sequence[str]
) -> dict[str, bytes]:
    """A panel for each quantity, so that none hides another."""
    if not traces.keys() <= look.places.keys():
        look = replace(look, places=places_of(list(traces)))
    present = dict.fromkeys(name for trace in traces.values() for name in numeric_columns(trace))
    columns = [name for name in _PANELS if name in present] or list(present)[:_MOST_PANELS]
    # Hollow markers show a lone point, and do not hide one another where the curves coincide.
    hollow = {"markerfacecolor": "none", "markersize": 4.5}
    styles: dict[str, dict[str, Any]] = {
        name: look.line(name) | hollow | {"marker": look.marker(name)} for name in traces
    }
    with house_style():
        figure = Figure(figsize=look.size(7, 4.4), layout="constrained")
        across = min(max(len(columns), 1), 2)
        panels = figure.subplots(max(-(-len(columns) // 2), 1), across, squeeze=False).ravel()
        for axes, column in zip(panels, columns, strict=False):
            _draw(axes, column, [(trace, styles[name]) for name, trace in traces.items()])
            axes.set_xlabel("inner iteration")
        for axes in panels[len(columns) :]:
            axes.set_visible(False)
        if title := look.titled(title):
            figure.suptitle(title, x=0.02, ha="left", fontsize=10, fontweight="bold")
        lines = [Line2D([], [], **style) for style in styles.values()]
        legend_below(figure, lines, list(traces), look)
        return {file_format: render(figure, file_format) for file_format in formats}


def _draw(axes: Axes, column: str, curves: list[tuple[pd.DataFrame, dict]]) -> None:
    last = max(trace["iteration"].max() for trace, _ in curves)
    curves = [(trace, style) for trace, style in curves if column in numeric_columns(trace)]
    for trace, style in curves:
        values = trace[column].to_numpy(dtype=float)
        values = np.where(np.abs(values) <= LARGEST, values, np.nan)
        steps = "steps-pre" if column == "delta" else "default"
        # The last point always has a marker, since it is where the solve ended.
        marked = list(range(len(trace) - 1, -1, -1 - len(trace) // _MOST_MARKERS))
        axes.plot(trace["iteration"], values, drawstyle=steps, markevery=marked, **style)
    if not any((trace[column] < 0).any() for trace, _ in curves):
        fit_decades(axes)
    axes.set_ylabel(_PANELS.get(column, column))
    fit_iterations(axes, last)
