"""Tables that charge failures, put intervals on ratios, and score starts and objectives."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from pfsqp_harness.compare.objectives import objective_excess
from pfsqp_harness.compare.thresholds import OBJECTIVE_TOLERANCE
from pfsqp_harness.report.measures import (
    MEASURES,
    TIME,
    Measure,
    by_solver,
    natural_order,
    solvers_of,
    verified_costs,
)
from pfsqp_harness.report.profiles import shifted_geometric_mean
from pfsqp_harness.report.summary import paired_costs

RESAMPLES, LEVEL = 2000, 0.95


def charged_costs(rows: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """A failure costs the time limit, or the largest count of any solve. So it never pays."""
    costs, spent = verified_costs(rows, measure), by_solver(rows, measure.column)
    charges = pd.Series(spent.max(axis=None), costs.index)
    if measure is TIME:
        limits = by_solver(rows, "time_limit").max(axis="columns").replace(math.inf, math.nan)
        charges = np.fmax(limits.fillna(charges), costs.max(axis="columns"))
    failed = ~by_solver(rows, "verified").astype(bool)
    is_unreported = (costs.isna() & ~failed).any()
    charged = costs.mask(failed, charges, axis="index")
    return charged.loc[:, ~is_unreported].reindex(columns=costs.columns)


def mean_costs(rows: pd.DataFrame, measure: Measure) -> pd.Series:
    return charged_costs(rows, measure).apply(shifted_geometric_mean, shift=measure.shift)


def mittelmann_table(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` are those of the problems that every solver tried."""
    table = pd.DataFrame({"Verified": rows.groupby("solver", sort=False)["verified"].sum()})
    for measure in reversed(MEASURES):
        means, name = mean_costs(rows, measure), measure.name.capitalize()
        table[name], table[f"{name} scaled"] = means, means / max(means.min(), measure.unit / 1e3)
    return table.rename_axis("Solver").reset_index()


def ratio_table(rows: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """The starts of one problem are not independent, so each problem counts once."""
    bases, lines = rows.groupby("problem")["base"].first(), []
    for solver in (name for name in solvers_of(rows) if name != baseline):
        for measure in MEASURES:
            costs = paired_costs(rows, solver, baseline, measure)
            logs = np.log(costs[solver] / costs[baseline]).groupby(bases).mean().to_numpy(float)
            if logs.size:
                lines.append({"Solver": solver, "Measure": measure.name} | _estimate(logs))
    return pd.DataFrame(lines)


def _estimate(logs: np.ndarray) -> dict[str, Any]:
    low = high = math.nan
    if logs.size > 1:
        random = np.random.default_rng(0)
        means = [random.choice(logs, logs.size).mean() for _ in range(RESAMPLES)]
        low, high = np.exp(np.quantile(means, [(1 - LEVEL) / 2, (1 + LEVEL) / 2]))
    chance = stats.wilcoxon(logs[logs != 0]).pvalue if logs.any() else 1.0
    ratio = math.exp(logs.mean())
    return {"Problems": logs.size, "Ratio": ratio, "Low": low, "High": high, "p": float(chance)}


def starts_table(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each solver on each problem that ran from several starts or in several units."""
    lines = []
    for (base, solver), own in rows.groupby(["base", "solver"], sort=False):
        if len(own) > 1:
            good = own[own["verified"]]
            counts = good["objective_evaluations"]
            lines.append(
                {"Problem": base, "Solver": solver, "Starts": len(own), "Verified": len(good)}
                | {"Least evaluations": counts.min(), "Median": counts.median()}
                | {"Most": counts.max(), "Minima": _minima(good)}
            )
    return pd.DataFrame(sorted(lines, key=lambda line: natural_order(str(line["Problem"]))))


def _minima(good: pd.DataFrame) -> int:
    """In other units, f is not comparable."""
    counts = [0]
    for _, same in good.groupby(_in_units(good)):
        values = np.sort(same["objective"].to_numpy())
        gaps = np.diff(values) / np.maximum(1.0, np.abs(values[1:]))
        counts.append(1 + int(np.count_nonzero(gaps > OBJECTIVE_TOLERANCE)))
    return max(counts)


def objectives_table(rows: pd.DataFrame, everyone: pd.DataFrame, known: pd.Series) -> pd.DataFrame:
    """The best is that of any solver and start in `everyone`, or in `known`, by the problem."""
    good = everyone[everyone["verified"]]
    signs = np.where(good["maximize"], -1.0, 1.0)
    least = (signs * good["objective"]).groupby(_in_units(good)).min()
    names, signs = _in_units(rows), np.where(rows["maximize"], -1.0, 1.0)
    best = signs * np.fmin(names.map(least), signs * names.map(known).astype(float))
    excess = objective_excess(rows["objective"], best, rows["maximize"]).where(rows["verified"])
    worse = excess.where(excess > OBJECTIVE_TOLERANCE).groupby(rows["solver"], sort=False)
    verified = rows.groupby("solver", sort=False)["verified"]
    table = {"At the best": verified.sum() - worse.count(), "Worse": worse.count()}
    table |= {"Not verified": verified.size() - verified.sum(), "Median gap": worse.median()}
    return pd.DataFrame(table).rename_axis("Solver").reset_index()


def _in_units(rows: pd.DataFrame) -> pd.Series:
    marks = [problem.removeprefix(base) for problem, base in rows[["problem", "base"]].values]
    return rows["base"] + pd.Series(["".join(m.partition("~")[1:]) for m in marks], rows.index, str)
