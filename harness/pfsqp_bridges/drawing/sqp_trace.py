"""The picture of one solve."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pfsqp_bridges.drawing.style import COLOURS, fit_decades, house_style, render

TracePlot: TypeAlias = Callable[[Figure, pd.DataFrame], None]

_PHASE_COLOURS = {
    "restoration": "#fde9cf",
    "minimisation": "#e9f2fb",
    "restart": "#f6d5e6",
    "finish": "#e3f3e1",
}
_INTERIOR = "#0e7490"
_MOST_MARKERS = 100


def render_plot(
    plot: TracePlot, trace: pd.DataFrame, title: str, formats: Sequence[str]
) -> dict[str, bytes]:
    """The trace's plot in each of these formats."""
    with house_style():
        figure = Figure(figsize=(7, 4.6))
        figure.text(0.08, 0.945, title, fontsize=10, fontweight="bold")
        plot(figure, trace)
        return {file_format: render(figure, file_format) for file_format in formats}


def draw_sqp_trace(figure: Figure, trace: pd.DataFrame) -> None:
    """δₖ with ‖g‖, the residual and μ above, and the limits on the step below."""
    layout = {"left": 0.08, "right": 0.77, "top": 0.91, "bottom": 0.1, "hspace": 0.1}
    schedule, radii = figure.subplots(2, sharex=True, height_ratios=(3, 2), gridspec_kw=layout)
    _draw_schedule(schedule, trace)
    _draw_radii(radii, trace)
    for axes in (schedule, radii):
        _shade_phases(axes, trace, labelled=axes is schedule)
        fit_decades(axes)
        # Placing the labels spares Matplotlib from measuring every tick to do it.
        axes.xaxis.set_label_coords(0.5, -0.16)
        axes.yaxis.set_label_coords(0, 0)
        legend = axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
        for text in legend.get_texts():  # these are ours, and no user's
            text.set_parse_math(True)
    radii.set_xlabel("inner iteration")
    fit_iterations(radii, trace["iteration"].max())


def fit_iterations(axes: Axes, last: float) -> None:
    """Whole numbers from 0, and at least two of them."""
    last = max(last, 1)
    axes.set_xlim(-0.02 * last, 1.02 * last)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=(1, 2, 5, 10)))


def _draw_schedule(axes: Axes, trace: pd.DataFrame) -> None:
    """‖r‖ often equals ‖g‖, so its line is wider, and shows from behind. δₖ lies on top."""
    _curve(axes, trace, "delta", "tolerance δₖ", color="#222222", drawstyle="steps-pre", zorder=3)
    _curve(axes, trace, "residual", "KKT residual ‖r‖", color=COLOURS[0], linewidth=3)
    _curve(axes, trace, "infeasibility", "violation ‖g‖", color=COLOURS[1])
    if "mu" in trace and trace["mu"].notna().any():  # older traces lack it
        _curve(axes, trace, "mu", "barrier μ", color="#7a3e9d", linestyle="--")


def _draw_radii(axes: Axes, trace: pd.DataFrame) -> None:
    is_interior = _is_interior(trace)
    if trace["radius"][~is_interior].notna().any() or not is_interior.any():
        trusted = trace.assign(radius=trace["radius"].mask(is_interior))
        _curve(axes, trusted, "radius", "radius Δ", color=COLOURS[2], linewidth=2.5)
        _curve(axes, trace, "tangential_radius", r"tangential $\Delta_T$", color="#7a3e9d")
    if is_interior.any():
        inside = trace.assign(radius=trace["radius"].where(is_interior))
        _curve(axes, inside, "radius", "interior radius", color=_INTERIOR, linewidth=2.5)
    _curve(axes, trace, "step_length", r"step $\|s\|_\infty$", color="#667085", linewidth=0.8)
    rejected = trace[~trace["accepted"].astype(bool) & (trace["phase"] != "start")]
    if len(trace) <= _MOST_MARKERS and len(rejected):
        _curve(axes, rejected, "step_length", "rejected", color="#b42318", marker="x", linestyle="")


def _is_interior(trace: pd.DataFrame) -> "pd.Series[bool]":
    return trace["path"] == "interior" if "path" in trace else pd.Series(False, trace.index)


def _curve(axes: Axes, trace: pd.DataFrame, column: str, label: str, **style: Any) -> None:
    is_dotted = len(trace) <= _MOST_MARKERS and column not in ("delta", "mu")
    style.setdefault("marker", "." * is_dotted)
    axes.plot(trace["iteration"].to_numpy(), trace[column].to_numpy(float), label=label, **style)


def _shade_phases(axes: Axes, trace: pd.DataFrame, labelled: bool) -> None:
    edge = axes.get_xaxis_transform()
    for phase, colour in _PHASE_COLOURS.items():
        if spans := _spans(trace, trace["phase"] == phase):
            label = phase if labelled else None
            axes.broken_barh(spans, (0, 1), transform=edge, facecolor=colour, label=label, zorder=0)
    if labelled and (spans := _spans(trace, _is_interior(trace) & (trace["iteration"] > 0))):
        axes.broken_barh(
            spans, (0.97, 0.03), transform=edge, color=_INTERIOR, label="interior path"
        )


def _spans(trace: pd.DataFrame, chosen: "pd.Series[bool]") -> list[tuple[float, float]]:
    """Iteration i leads from point i − 1 to point i, and that is the stretch that it marks."""
    iterations = trace["iteration"].to_numpy()
    changes = np.diff(chosen.to_numpy(dtype=int), prepend=0, append=0)
    starts, ends = iterations[changes[:-1] > 0] - 1, iterations[changes[1:] < 0]
    return list(zip(starts, ends - starts, strict=True))
