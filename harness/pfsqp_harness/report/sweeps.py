"""Cost against each option that differs between the settings of one solver."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from pfsqp_harness.report.figures import Chart, legend_below
from pfsqp_harness.report.look import Look, places_of
from pfsqp_harness.report.measures import MEASURES
from pfsqp_harness.report.profiles import shifted_geometric_mean
from pfsqp_harness.report.scores import charged_costs
from pfsqp_harness.solvers.spec import parts_of, typed_options
from pfsqp_harness.store.text import file_stem

_MOST_CURVES = 8
_LOG_RANGE = 30  # of the largest value over the least


def sweep_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Other options that are words get a curve each. Those that are numbers are pooled."""
    families: dict[str, dict[str, dict[str, str]]] = defaultdict(dict)
    for solver, label in rows.groupby("solver", sort=False)["label"].first().items():
        name, targets, options = parts_of(label)
        families[":".join([name, *targets])][str(solver)] = options
    costs = {measure: charged_costs(rows, measure) for measure in MEASURES}
    shares, lines = rows.groupby("solver")["verified"].mean(), []
    for family, settings in families.items():
        table = pd.DataFrame(settings.values(), index=list(settings))
        for option in (name for name in table if table[name].nunique() > 1):
            own = table[table[option].notna()].fillna("")
            for (curve, value), same in own.groupby(
                [_curves(own, option, family), option], sort=False
            ):
                line = {"Solver": family, "Option": option, "Setting": curve, "Value": value}
                line["Verified, %"] = 100 * shares[same.index].mean()
                for measure, charged in costs.items():
                    pooled = pd.Series(charged[same.index].to_numpy().ravel())
                    line[measure.name.capitalize()] = shifted_geometric_mean(pooled, measure.shift)
                lines.append(line)
    return pd.DataFrame(lines)


def _curves(settings: pd.DataFrame, option: str, family: str) -> pd.Series:
    others = [name for name in settings if name != option and settings[name].nunique() > 1]
    words = [name for name in others if _numbers(settings[name]) is None]
    names = pd.Series(family, settings.index)
    if words:
        names = settings[words].apply(
            lambda row: ", ".join(f"{k}={v}" for k, v in row.items() if v) or family, axis="columns"
        )
    return names if names.nunique() <= _MOST_CURVES else pd.Series(family, settings.index)


def _numbers(values: Any) -> np.ndarray | None:
    typed = list(typed_options(dict(enumerate(values))).values())  # type: ignore[arg-type]
    return None if any(isinstance(value, str) for value in typed) else np.array(typed, dtype=float)


def sweep_charts(table: pd.DataFrame, look: Look) -> list[Chart]:
    groups = table.groupby(["Solver", "Option"], sort=False) if len(table) else ()
    return [_chart(family, option, points, look) for (family, option), points in groups]


def _chart(family: str, option: str, points: pd.DataFrame, look: Look) -> Chart:
    labels = list(points["Value"].unique())
    numbers = _numbers(labels)
    is_numeric = numbers is not None and np.isfinite(numbers).all()
    places = dict(zip(labels, numbers if is_numeric else range(len(labels)), strict=True))  # type: ignore[arg-type]
    settings = list(points["Setting"].unique())
    lines = Look(places=places_of(settings))
    figure = Figure(figsize=look.size(12, 3.2), layout="constrained")
    columns = [*(measure.name.capitalize() for measure in MEASURES), "Verified, %"]
    shape = (2, 2) if look.width else (1, len(columns))
    if look.width:
        figure.set_figheight(0.8 * look.width)
    for axes, column in zip(figure.subplots(*shape).ravel(), columns, strict=True):
        for setting in settings:
            own = points[points["Setting"] == setting]
            own = own.assign(x=own["Value"].map(places)).sort_values("x")
            style = lines.line(setting) | {"marker": lines.marker(setting), "markersize": 4}
            axes.plot(own["x"], own[column], **style)
        if is_numeric and 0 < _LOG_RANGE * min(places.values()) < max(places.values()):
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xticks(list(places.values()), labels)
        axes.set(xlabel=option, ylabel=column.lower().replace("time", "seconds"))
    title = f"{family}: cost against {option}"
    if shown := look.titled(title):
        figure.suptitle(shown, x=0.01, ha="left", fontsize=10)
    legend_below(figure, figure.axes[0].lines, settings, look)
    return Chart(f"sweep-{file_stem(family, option)}", title, figure, points)
