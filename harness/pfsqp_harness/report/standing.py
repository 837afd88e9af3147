"""The head-to-head in detail: each kind of evaluation, time by size, and lost and slow solves."""

import math
from itertools import pairwise

import pandas as pd

from pfsqp_harness.report.measures import CALLS, TIME, Measure, solvers_of, verified_costs
from pfsqp_harness.report.summary import is_slow, mean_ratio, paired_costs, paired_rows, verdict

_SIZES = (0, 10, 30, 100, 300, 1_000, 10_000, math.inf)
_CONSTRAINED_ONLY = ("row_evaluations", "jacobian_evaluations")


def detailed_tables(rows: pd.DataFrame, baseline: str) -> dict[str, pd.DataFrame]:
    """Those that have anything in them, by name."""
    others = [solver for solver in solvers_of(rows) if solver != baseline]
    tables = {
        "evaluations": [
            {"Solver": solver} | {m.name: _call_ratio(rows, solver, baseline, m) for m in CALLS}
            for solver in others
        ],
        "time-by-size": [line for solver in others for line in _by_size(rows, solver, baseline)],
        "lost-and-slow": [line for solver in others for line in _setbacks(rows, solver, baseline)],
    }
    return {name: pd.DataFrame(lines) for name, lines in tables.items() if lines}


def _call_ratio(rows: pd.DataFrame, solver: str, baseline: str, measure: Measure) -> float:
    if measure.column in _CONSTRAINED_ONLY:
        rows = rows.assign(verified=rows["verified"] & (rows["m"] > 0))
    totals = verified_costs(rows, measure)[[solver, baseline]].dropna().sum()
    if not totals.all():  # as for the Hessians of a quasi-Newton method
        return 0.0 if totals[baseline] else math.nan
    return mean_ratio(paired_costs(rows, solver, baseline, measure), solver, baseline)


def _by_size(rows: pd.DataFrame, solver: str, baseline: str) -> list[dict[str, object]]:
    costs = paired_costs(rows, solver, baseline, TIME)
    sizes = rows.groupby("problem")["n"].max()[costs.index]
    bands = {limits: costs[sizes.between(*limits, "right")] for limits in pairwise(_SIZES)}
    return [
        {
            "Solver": solver,
            "Variables": f"{low + 1:,} to {high:,}" if high < math.inf else f"over {low:,}",
            "Both verified": len(band),
            "Time ratio": mean_ratio(band, solver, baseline),
        }
        for (low, high), band in bands.items()
        if len(band)
    ]


def _setbacks(rows: pd.DataFrame, solver: str, baseline: str) -> list[dict[str, object]]:
    ours, theirs = paired_rows(rows, solver, baseline)
    behind = (theirs["verified"] & ~ours["verified"]) | is_slow(ours, theirs)
    return [
        {
            "Solver": solver,
            "Problem": row.Index,
            "Setback": "slow" if row.verified else f"lost: {verdict(row)}",
            "Seconds": row.seconds,
            "Baseline's seconds": theirs.loc[row.Index, "seconds"],
        }
        for row in ours[behind].itertuples()
    ]
