"""The figures that compare solvers, each with the points that it shows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, PercentFormatter

from pfsqp_bridges.drawing.style import label_decades
from pfsqp_harness.report.look import Look
from pfsqp_harness.report.measures import EVALUATIONS, MEASURES, Measure, solvers_of, verified_costs
from pfsqp_harness.report.profiles import distribution, performance_ratios
from pfsqp_harness.report.summary import paired_costs, paired_rows
from pfsqp_harness.store.text import file_stem

_WIDE = (12, 3.9)
_PLAIN = Look()
_MOST_LEGEND_COLUMNS = 4
_LEGEND: dict[str, Any] = {"handlelength": 3.2, "columnspacing": 1.2}  # to show the dashes
_LEGEND_MARGIN = 0.1  # inches


class Chart(NamedTuple):
    name: str  # the stem of its files
    title: str
    figure: Figure
    points: pd.DataFrame
    spots: Sequence["Spots"] = ()


class Spots(NamedTuple):
    """Where one solver's problems lie, so that the page can lead from a point to its problem."""

    axes: Axes
    solver: str
    x: pd.Series  # by problem
    y: Any


def placed_spots(chart: Chart) -> list[tuple[int, int, str, str]]:
    """In thousandths of the figure, from its top left, with each one's problem and solver."""
    placed = []
    for axes, solver, x, y in chart.spots:
        to_figure = axes.transData + chart.figure.transFigure.inverted()
        across, up = np.rint(1000 * to_figure.transform(np.column_stack([x, y]).reshape(-1, 2))).T
        is_shown = x.between(*axes.get_xlim())
        for spot in zip(across[is_shown], 1000 - up[is_shown], x.index[is_shown], strict=True):
            placed.append((int(spot[0]), int(spot[1]), spot[2], solver))
    return placed


def performance_profile(rows: pd.DataFrame, measure: Measure, look: Look = _PLAIN) -> Chart:
    ratios = performance_ratios(verified_costs(rows, measure), measure.unit)
    title = f"Performance profile: {measure.name}"
    figure, points, spots = _draw_profile(rows, measure, ratios, title, look)
    axes = figure.axes[0]
    axes.set(xlabel=f"τ, {measure.name if look.width else measure.description} ÷ the best")
    axes.set_xlim(1, look.largest_tau or max(2, axes.get_xlim()[1]))
    axes.xaxis.set_major_locator(LogLocator(base=2, numticks=8))
    points = points.rename(columns={"x": "tau"})
    return Chart(f"performance-{measure.name}", title, figure, points, spots)


def data_profile(rows: pd.DataFrame, measure: Measure, look: Look = _PLAIN) -> Chart:
    """Evaluations are counted in simplex gradients, of n + 1 each; other costs as they are."""
    costs, label = verified_costs(rows, measure), f"budget in {measure.description}"
    if measure is EVALUATIONS:
        costs = costs.div(rows.groupby("problem")["n"].max() + 1, axis="index")
        label += " ÷ (n + 1)"
    title = f"Data profile: {measure.name}"
    figure, points, spots = _draw_profile(rows, measure, costs, title, look)
    figure.axes[0].set(xlabel=label)
    return Chart(
        f"data-{measure.name}", title, figure, points.rename(columns={"x": "budget"}), spots
    )


def _draw_profile(
    rows: pd.DataFrame, measure: Measure, values: pd.DataFrame, title: str, look: Look
) -> tuple[Figure, pd.DataFrame, list[Spots]]:
    points = distribution(values)
    positive = points.loc[points["x"] > 0, "x"].tolist() or [1.0]
    left, right = min(positive) / 1.5, max(2 * min(positive), 1.5 * max(positive))
    figure = Figure(figsize=look.size(4.6, 3.4), layout="constrained")
    axes = figure.subplots()
    labels, spots = [], []
    for solver in solvers_of(rows):
        curve, own = points[points["solver"] == solver], rows[rows["solver"] == solver]
        shares = [0, *curve["share"]]
        x, y = [left, *curve["x"].clip(lower=left), right], [*shares, shares[-1]]
        is_unreported = curve.empty and own["verified"].any()
        axes.step(x, y, where="post", visible=not is_unreported, **look.line(solver))
        ranked = values[solver].dropna().sort_values().clip(lower=left)
        spots.append(Spots(axes, solver, ranked, np.arange(1, len(ranked) + 1) / len(values)))
        labels.append(f"{solver} (reports no {measure.name})" if is_unreported else solver)
    axes.set(title=look.titled(title), xscale="log", xlim=(left, right), ylim=(-0.01, 1.02))
    axes.set_ylabel(f"share of {len(values)} problems")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    label_decades(axes.xaxis)
    legend_below(figure, axes.lines, labels, look)
    return figure, points, spots


def head_to_head_scatter(rows: pd.DataFrame, baseline: str, look: Look = _PLAIN) -> Chart:
    """Each problem that a solver and the baseline both verified, as a point."""
    figure = Figure(figsize=look.size(*_WIDE), layout="constrained")
    others = [solver for solver in solvers_of(rows) if solver != baseline]
    points, spots = [], []
    for axes, measure in zip(figure.subplots(1, len(MEASURES)), MEASURES, strict=True):
        shown = [1.0] if measure.unit == 1 else []
        for solver in others:
            costs = paired_costs(rows, solver, baseline, measure)[[baseline, solver]]
            style = look.line(solver) | {"linestyle": "", "alpha": 0.5, "markeredgewidth": 0}
            axes.plot(
                costs[baseline], costs[solver], marker=look.marker(solver), markersize=4, **style
            )
            spots.append(Spots(axes, solver, costs[baseline], costs[solver]))
            points += [(measure.name, solver, *row) for row in costs.itertuples()]
            shown += costs.to_numpy().ravel().tolist()
        limits = min(shown, default=1) / 1.5, max(shown, default=1) * 1.5
        axes.plot(limits, limits, color="#667085", linewidth=0.8)
        axes.set(xlim=limits, ylim=limits, title=_panel_title(measure, look), xlabel=baseline)
        _log_log(axes)
    figure.axes[0].set_ylabel("other solver")
    legend_below(figure, figure.axes[0].lines[:-1], others, look)
    table = pd.DataFrame(points, columns=["measure", "solver", "problem", "baseline_cost", "cost"])
    return Chart("head-to-head", f"Costs against {baseline}", figure, table, spots)


def log_ratio_profile(rows: pd.DataFrame, solver: str, baseline: str, look: Look = _PLAIN) -> Chart:
    """Morales's profile of one pair. A problem that only one of them verified is at the edge."""
    figure = Figure(figsize=look.size(_WIDE[0], 2.8), layout="constrained")
    ours, theirs = (each["verified"] for each in paired_rows(rows, solver, baseline))
    one_sided = (theirs.astype(float) - ours)[ours != theirs]
    points, spots = [], []
    for axes, measure in zip(figure.subplots(1, len(MEASURES)), MEASURES, strict=True):
        costs = paired_costs(rows, solver, baseline, measure)
        logs = np.log2(costs[solver] / costs[baseline])
        edge = np.ceil(max(logs.abs().max() if len(logs) else 0, 0.5) * 1.15)
        ranked = pd.concat([logs, edge * one_sided]).sort_values(kind="stable")
        if len(ranked):
            steps = np.arange(len(ranked) + 1)
            axes.stairs(ranked, steps, fill=True, color=look.line(solver)["color"], alpha=0.75)
        spots.append(
            Spots(axes, solver, pd.Series(np.arange(len(ranked)) + 0.5, ranked.index), ranked)
        )
        points += [(measure.name, name, logs.get(name, np.inf * v)) for name, v in ranked.items()]
        axes.set(ylim=(-edge, edge), xlim=(0, max(len(ranked), 1)), xlabel="problems")
        axes.set_title(_panel_title(measure, look))
    figure.axes[0].set_ylabel("log₂ of the ratio")
    title = f"{solver} ÷ {baseline}"
    if shown := look.titled(title):
        figure.suptitle(shown, x=0.01, ha="left", fontsize=10, fontweight="bold")
    table = pd.DataFrame(points, columns=["measure", "problem", "log2_ratio"])
    return Chart(f"log-ratio-{file_stem(solver)}", title, figure, table, spots)


def _panel_title(measure: Measure, look: Look) -> str:
    return (measure.name if look.width else measure.description).capitalize()


def scaling_charts(rows: pd.DataFrame, look: Look = _PLAIN) -> list[Chart]:
    """A chart for each model, the part of a name before its colon, that ran at several sizes."""
    sized = rows[rows["n"] > 0]
    models = sized.groupby(sized["problem"].map(_model_name), sort=False)
    solvers = solvers_of(rows)
    return [
        _scaling(str(name), own, solvers, look) for name, own in models if own["n"].nunique() > 1
    ]


def _model_name(problem: str) -> str:
    return problem.removeprefix("pycutest:").partition(":")[0]


def _scaling(model: str, rows: pd.DataFrame, solvers: list[str], look: Look) -> Chart:
    points = rows.sort_values("n").assign(
        seconds_per_iteration=rows["seconds"] / rows["iterations"].clip(lower=1)
    )
    panels = {
        "seconds": "seconds",
        "seconds_per_iteration": "seconds per iteration",
        "peak_memory_mb": "peak memory, MB",
    }
    figure = Figure(figsize=look.size(_WIDE[0], 3.2), layout="constrained")
    for axes, (column, label) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for solver in solvers:
            own = points[(points["solver"] == solver) & (points[column] > 0)]
            good, bad = own[own["verified"]], own[~own["verified"]]
            line = look.line(solver)
            axes.plot(good["n"], good[column], marker=look.marker(solver), markersize=4, **line)
            axes.plot(bad["n"], bad[column], "x", color=line["color"])
        exponents = np.log10(points.loc[points[column] > 0, column].tolist() or [1.0])
        limits = 10 ** np.floor(exponents.min() - 0.05), 10 ** np.ceil(exponents.max() + 0.05)
        axes.set(xlim=(points["n"].min() / 1.5, points["n"].max() * 1.5), ylim=limits)
        axes.set(title=look.titled(model), xlabel="variables, n", ylabel=label)
        _log_log(axes)
    cross = Line2D([], [], linestyle="", marker="x", color="#667085")
    lines = [*figure.axes[0].lines[::2], cross]
    legend_below(figure, lines, [*solvers, "not verified"], look)
    table = points[["problem", "solver", "n", "verified", *panels]]
    return Chart(f"scaling-{file_stem(model)}", f"{model} against its size", figure, table)


def legend_below(figure: Figure, lines: Sequence[Line2D], labels: list[str], look: Look) -> None:
    """Clear of the curves. The figure grows to hold it, so that the plot keeps its size."""
    width, height = figure.get_size_inches()
    for columns in range(min(len(labels), _MOST_LEGEND_COLUMNS), 0, -1):
        blank = [" "] * len(labels)  # Matplotlib 3.9 drops a label that starts with _
        legend = figure.legend(lines, blank, loc="outside lower center", ncols=columns, **_LEGEND)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        across, down = np.array(legend.get_window_extent().size) / figure.dpi + _LEGEND_MARGIN
        if across <= width or columns == 1:
            figure.set_size_inches(look.width or max(width, across), height + down)
            return
        legend.remove()


def _log_log(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    label_decades(axes.xaxis)
    label_decades(axes.yaxis)
