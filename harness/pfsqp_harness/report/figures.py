"""The figures that compare solvers, each with the points that it shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, PercentFormatter

from pfsqp_bridges._drawing.style import label_decades, solver_line
from pfsqp_harness.report.measures import EVALUATIONS, MEASURES, Measure, solvers_of, verified_costs
from pfsqp_harness.report.profiles import distribution, performance_ratios
from pfsqp_harness.report.summary import paired_costs
from pfsqp_harness.store.text import file_stem

_WIDE = (12, 3.9)
_MOST_LEGEND_COLUMNS = 4
_LEGEND_MARGIN = 0.1  # inches


class Chart(NamedTuple):
    name: str  # the stem of its files
    title: str
    figure: Figure
    points: pd.DataFrame


def performance_profile(rows: pd.DataFrame, measure: Measure) -> Chart:
    ratios = performance_ratios(verified_costs(rows, measure), measure.unit)
    title = f"Performance profile: {measure.name}"
    figure, points = _draw_profile(rows, measure, ratios, title)
    axes = figure.axes[0]
    axes.set(xlabel=f"τ, {measure.description} ÷ the best solver's")
    axes.set_xlim(1, max(2, axes.get_xlim()[1]))
    axes.xaxis.set_major_locator(LogLocator(base=2, numticks=8))
    return Chart(f"performance-{measure.name}", title, figure, points.rename(columns={"x": "tau"}))


def data_profile(rows: pd.DataFrame, measure: Measure) -> Chart:
    """Evaluations are counted in simplex gradients, of n + 1 each; other costs as they are."""
    costs, label = verified_costs(rows, measure), f"budget in {measure.description}"
    if measure is EVALUATIONS:
        costs = costs.div(rows.groupby("problem")["n"].max() + 1, axis="index")
        label += " ÷ (n + 1)"
    title = f"Data profile: {measure.name}"
    figure, points = _draw_profile(rows, measure, costs, title)
    figure.axes[0].set(xlabel=label)
    return Chart(f"data-{measure.name}", title, figure, points.rename(columns={"x": "budget"}))


def _draw_profile(
    rows: pd.DataFrame, measure: Measure, values: pd.DataFrame, title: str
) -> tuple[Figure, pd.DataFrame]:
    points = distribution(values)
    positive = points.loc[points["x"] > 0, "x"].tolist() or [1.0]
    left, right = min(positive) / 1.5, max(2 * min(positive), 1.5 * max(positive))
    figure = Figure(figsize=(4.6, 3.7), layout="constrained")
    axes = figure.subplots()
    labels = []
    for position, solver in enumerate(solvers_of(rows)):
        curve, own = points[points["solver"] == solver], rows[rows["solver"] == solver]
        shares = [0, *curve["share"]]
        x, y = [left, *curve["x"].clip(lower=left), right], [*shares, shares[-1]]
        is_unreported = curve.empty and own["verified"].any()
        axes.step(x, y, where="post", visible=not is_unreported, **solver_line(position))
        labels.append(f"{solver} (reports no {measure.name})" if is_unreported else solver)
    axes.set(title=title, xscale="log", xlim=(left, right), ylim=(-0.01, 1.02))
    axes.set_ylabel(f"share of {len(values)} problems verified")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    label_decades(axes.xaxis)
    _legend_below(figure, axes.lines, labels)
    return figure, points


def head_to_head_scatter(rows: pd.DataFrame, baseline: str) -> Chart:
    """Each problem that a solver and the baseline both verified, as a point."""
    figure = Figure(figsize=_WIDE, layout="constrained")
    others = {s: place for place, s in enumerate(solvers_of(rows)) if s != baseline}
    points = []
    for axes, measure in zip(figure.subplots(1, len(MEASURES)), MEASURES, strict=True):
        shown = [1.0] if measure.unit == 1 else []
        for solver, position in others.items():
            costs = paired_costs(rows, solver, baseline, measure)[[baseline, solver]]
            style = solver_line(position) | {"linestyle": "", "alpha": 0.5, "markeredgewidth": 0}
            axes.plot(costs[baseline], costs[solver], marker="o", markersize=4, **style)
            points += [(measure.name, solver, *row) for row in costs.itertuples()]
            shown += costs.to_numpy().ravel().tolist()
        limits = min(shown, default=1) / 1.5, max(shown, default=1) * 1.5
        axes.plot(limits, limits, color="#667085", linewidth=0.8)
        axes.set(xlim=limits, ylim=limits, title=measure.description.capitalize())
        axes.set(xlabel=baseline, ylabel="other solver")
        _log_log(axes)
    _legend_below(figure, figure.axes[0].lines[:-1], list(others))
    table = pd.DataFrame(points, columns=["measure", "solver", "problem", "baseline_cost", "cost"])
    return Chart("head-to-head", f"Costs against {baseline}", figure, table)


def scaling_charts(rows: pd.DataFrame) -> list[Chart]:
    """A chart for each model, the part of a name before its colon, that ran at several sizes."""
    sized = rows[rows["n"] > 0]
    models = sized.groupby(sized["problem"].map(_model_name), sort=False)
    solvers = solvers_of(rows)
    return [_scaling(str(name), own, solvers) for name, own in models if own["n"].nunique() > 1]


def _model_name(problem: str) -> str:
    return problem.removeprefix("pycutest:").partition(":")[0]


def _scaling(model: str, rows: pd.DataFrame, solvers: list[str]) -> Chart:
    points = rows.sort_values("n").assign(
        seconds_per_iteration=rows["seconds"] / rows["iterations"].clip(lower=1)
    )
    panels = {
        "seconds": "seconds",
        "seconds_per_iteration": "seconds per iteration",
        "peak_memory_mb": "peak memory, MB",
    }
    figure = Figure(figsize=(_WIDE[0], 3.2), layout="constrained")
    for axes, (column, label) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for position, solver in enumerate(solvers):
            own = points[(points["solver"] == solver) & (points[column] > 0)]
            good, bad = own[own["verified"]], own[~own["verified"]]
            line = solver_line(position)
            axes.plot(good["n"], good[column], marker="o", markersize=4, **line)
            axes.plot(bad["n"], bad[column], "x", color=line["color"])
        exponents = np.log10(points.loc[points[column] > 0, column].tolist() or [1.0])
        limits = 10 ** np.floor(exponents.min() - 0.05), 10 ** np.ceil(exponents.max() + 0.05)
        axes.set(xlim=(points["n"].min() / 1.5, points["n"].max() * 1.5), ylim=limits)
        axes.set(title=f"{model}: {label}", xlabel="variables, n")
        _log_log(axes)
    cross = Line2D([], [], linestyle="", marker="x", color="#667085")
    lines = [*figure.axes[0].lines[::2], cross]
    _legend_below(figure, lines, [*solvers, "not verified"])
    table = points[["problem", "solver", "n", "verified", *panels]]
    return Chart(f"scaling-{file_stem(model)}", f"{model} against its size", figure, table)


def _legend_below(figure: Figure, lines: Sequence[Line2D], labels: list[str]) -> None:
    """Clear of the curves. The figure grows to hold it, so that the plot keeps its size."""
    width, height = figure.get_size_inches()
    for columns in range(min(len(labels), _MOST_LEGEND_COLUMNS), 0, -1):
        blank = [" "] * len(labels)  # Matplotlib 3.9 drops a label that starts with _
        legend = figure.legend(lines, blank, loc="outside lower center", ncols=columns)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        across, down = np.array(legend.get_window_extent().size) / figure.dpi + _LEGEND_MARGIN
        if across <= width or columns == 1:
            figure.set_size_inches(max(width, across), height + down)
            return
        legend.remove()


def _log_log(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    label_decades(axes.xaxis)
    label_decades(axes.yaxis)
