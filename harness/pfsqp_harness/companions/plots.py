"""The pictures of a companion method's trace."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial import ConvexHull

from pfsqp.problem import Vector
from pfsqp_bridges.drawing.style import COLOURS, log_axis

_VI_CURVES = {"optimality": "residual", "violation": "violation", "step_length": "step ‖s‖∞"}
_SMALLEST = 1e-16  # where a log axis shows zero
_MOST_MARKERS = 100
_MOST_APPROXIMATIONS = 4


def draw_vi_trace(figure: Figure, trace: pd.DataFrame) -> None:
    """The residual by iteration, with the violation and the step where the trace has them."""
    axes = figure.subplots(gridspec_kw={"left": 0.08, "right": 0.8, "top": 0.91, "bottom": 0.1})
    for colour, (column, label) in zip(COLOURS, _VI_CURVES.items(), strict=False):
        if column in trace:
            _by_iteration(axes, trace, trace[column].clip(lower=_SMALLEST), label, colour)
    log_axis(axes)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def draw_efficient_trace(figure: Figure, trace: pd.DataFrame) -> None:
    """The two bounds by iteration and their gap; in the plane, also the sets."""
    in_plane = "outline" in trace.attrs
    layout = {"left": 0.1, "right": 0.42 if in_plane else 0.97, "top": 0.91, "bottom": 0.1}
    bounds, gap = figure.subplots(2, sharex=True, height_ratios=(3, 2), gridspec_kw=layout)
    _by_iteration(bounds, trace, trace["upper_bound"], "upper bound", COLOURS[1])
    _by_iteration(bounds, trace, trace["lower_bound"], "lower bound", COLOURS[0])
    bounds.set(ylabel="f", xlabel="")
    bounds.legend(loc="lower right")
    difference = (trace["upper_bound"] - trace["lower_bound"]).clip(lower=_SMALLEST)
    _by_iteration(gap, trace, difference, "gap", COLOURS[-1])
    log_axis(gap)
    decades = np.log10(difference[np.isfinite(difference)])
    if len(decades):
        gap.set_ylim(10 ** np.floor(decades.min() - 0.1), 10 ** np.ceil(decades.max() + 0.1))
    gap.set_ylabel("gap")
    if in_plane:
        _draw_sets(figure.add_axes((0.5, 0.21, 0.48, 0.7)), trace, trace.attrs)


def _by_iteration(
    axes: Axes, trace: pd.DataFrame, values: pd.Series, label: str, colour: str
) -> None:
    dots = "." if len(trace) <= _MOST_MARKERS else ""
    axes.plot(trace["iteration"], values, label=label, color=colour, marker=dots)
    axes.set_xlabel("iteration")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _draw_sets(axes: Axes, trace: pd.DataFrame, picture: Mapping[str, Any]) -> None:
    outline, points, rays = (np.array(picture[name]) for name in ("outline", "points", "rays"))
    size = np.ptp(outline, axis=0).max()
    axes.fill(*outline.T, facecolor="#f2f4f7", edgecolor="#667085", linewidth=0.8, label="X")
    shown = np.unique(np.linspace(0, len(trace) - 1, _MOST_APPROXIMATIONS).round().astype(int))
    for index in shown:
        row, is_last = trace.iloc[index], index == shown[-1]
        region = _minus_cone(points[: int(row["points"])], 100 * size * rays[: int(row["rays"])])
        label = "S − Cₖ, as it grows" if is_last else None
        axes.fill(*region.T, facecolor=(COLOURS[0], 0.09), edgecolor=COLOURS[0], label=label)
    efficient = np.where(np.array(picture["efficient"])[:, None], outline, np.nan)
    axes.plot(*efficient.T, color=COLOURS[1], linewidth=2.5, label="weakly efficient")
    axes.plot(*points.T, ".", color=COLOURS[0], label="points of S")
    axes.plot(*picture["x"], "*", color="#222222", markersize=11, label="solution")
    middle, reach = (outline.min(axis=0) + outline.max(axis=0)) / 2, np.array([-0.6, 0.6]) * size
    axes.set(xlim=middle[0] + reach, ylim=middle[1] + reach, aspect="equal")
    axes.grid(False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.45, -0.08), ncols=3, columnspacing=0.8)


def _minus_cone(points: Vector, long_rays: Vector) -> Vector:
    """The corners of hull(points) − cone(rays), cut off far outside the picture."""
    cloud = np.vstack((points, *(points - ray for ray in long_rays)))
    return cloud[ConvexHull(cloud).vertices]
