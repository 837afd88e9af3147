"""The report's tables, as numbers."""

from typing import Any

import pandas as pd

from pfsqp_harness.compare.objectives import objective_excess
from pfsqp_harness.compare.thresholds import OBJECTIVE_TOLERANCE
from pfsqp_harness.report.measures import MEASURES, Measure, solvers_of, verified_costs
from pfsqp_harness.report.profiles import shifted_geometric_mean, without_zeros
from pfsqp_harness.rows import Ending

SLOW_SECONDS, SLOW_FACTOR = 0.3, 3


def summary_table(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per solver: its counts, and its shifted geometric means on the common problems."""
    common = common_problems(rows)
    return pd.DataFrame([_summary(own, common) for _, own in rows.groupby("solver", sort=False)])


def common_problems(rows: pd.DataFrame) -> list[str]:
    """The problems verified by every solver that verified any."""
    verified = rows[rows["verified"]]
    counts = verified["problem"].value_counts(sort=False)
    return list(counts.index[counts == verified["solver"].nunique()])


def _summary(own: pd.DataFrame, common: list[str]) -> dict[str, Any]:
    shared = own[own["verified"] & own["problem"].isin(common)]
    means = {
        measure.name.capitalize(): shifted_geometric_mean(shared[measure.column], measure.shift)
        for measure in MEASURES
    }
    return {
        "Solver": own["solver"].iloc[0],
        "Problems": len(own),
        "Verified": own["verified"].sum(),
        "False claims": own["false_claim"].sum(),
        "Infeasible": (own["outcome"] == "infeasible").sum(),
        "Refused": (own["outcome"] == Ending.REFUSED).sum(),
        "Crashed": (own["outcome"] == Ending.CRASHED).sum(),
        "Harness errors": (own["outcome"] == Ending.HARNESS_ERROR).sum(),
        **means,
    }


def fastest(summary: pd.DataFrame) -> list[str]:
    """The solvers with the least mean time in the summary table, if it has two to compare."""
    times = summary.set_index("Solver")["Time"].dropna()
    return list(times.index[times == times.min()]) if len(times) > 1 else []


def default_baseline(solvers: list[str]) -> str:
    """IPOPT if it ran, at its best if that did, and the first solver otherwise."""
    if "ipopt-best" in solvers:
        return "ipopt-best"
    return min((s for s in solvers if s.partition(":")[0] == "ipopt"), key=len, default=solvers[0])


def head_to_head(rows: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """A row for each other solver, against `baseline` on the problems that both tried."""
    others = [solver for solver in solvers_of(rows) if solver != baseline]
    return pd.DataFrame([_duel(rows, solver, baseline) for solver in others])


def paired_rows(
    rows: pd.DataFrame, solver: str, baseline: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each one's rows, by problem, for the problems that both tried."""
    tried = rows[rows["outcome"] != Ending.HARNESS_ERROR].set_index("problem")
    return tried[tried["solver"] == solver].align(
        tried[tried["solver"] == baseline], join="inner", axis="index"
    )


def is_slow(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.Series:
    too_long = (SLOW_FACTOR * theirs["seconds"]).clip(lower=SLOW_SECONDS)
    return ours["verified"] & theirs["verified"] & (ours["seconds"] > too_long)


def _duel(rows: pd.DataFrame, solver: str, baseline: str) -> dict[str, Any]:
    ours, theirs = paired_rows(rows, solver, baseline)
    both, only_ours = ours["verified"] & theirs["verified"], ours["verified"] & ~theirs["verified"]
    excess = objective_excess(ours["objective"], theirs["objective"], ours["maximize"])[both]
    ratios = {
        f"{measure.name.capitalize()} ratio": mean_ratio(
            paired_costs(rows, solver, baseline, measure), solver, baseline
        )
        for measure in MEASURES
    }
    return {
        "Solver": solver,
        "Both verified": both.sum(),
        "Won": only_ours.sum(),
        "Won, not refused": (only_ours & (theirs["outcome"] != Ending.REFUSED)).sum(),
        "Lost": (theirs["verified"] & ~ours["verified"]).sum(),
        "Better": (excess < -OBJECTIVE_TOLERANCE).sum(),
        "Same": (excess.abs() <= OBJECTIVE_TOLERANCE).sum(),
        "Worse": (excess > OBJECTIVE_TOLERANCE).sum(),
        **ratios,
        "Slow": is_slow(ours, theirs).sum(),
    }


def paired_costs(rows: pd.DataFrame, solver: str, baseline: str, measure: Measure) -> pd.DataFrame:
    """The two solvers' costs, all positive, on the problems that both verified."""
    return without_zeros(verified_costs(rows, measure)[[solver, baseline]].dropna(), measure.unit)


def mean_ratio(costs: pd.DataFrame, solver: str, baseline: str) -> float:
    return shifted_geometric_mean(costs[solver] / costs[baseline], shift=0)


def verdict(row: Any) -> str:
    """One solve in a word or two."""
    if row.verified:
        return "verified"
    return "false claim" if row.false_claim else row.outcome.replace("_", " ")


def problem_table(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per solve."""
    return pd.DataFrame(
        {
            "Problem": rows["problem"],
            "n": rows["n"].astype("Int64"),
            "m": rows["m"].astype("Int64"),
            "Solver": rows["solver"],
            "Verdict": [verdict(row) for row in rows.itertuples()],
            "Objective": rows["objective"],
            "Iterations": rows["iterations"].astype("Int64"),
            "Evaluations": rows["objective_evaluations"].astype("Int64"),
            "Seconds": rows["seconds"],
            "CPU seconds": rows["cpu_seconds"],
            "Multipliers": rows["fitted_multipliers"].map({True: "fitted", False: ""}),
            "Load seconds": rows["load_seconds"],
        }
    )
