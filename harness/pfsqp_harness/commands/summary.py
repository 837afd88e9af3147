"""The tables that end a run."""

import math

import pandas as pd

from pfsqp_harness.commands.console import print_table, printable
from pfsqp_harness.report.summary import default_baseline, head_to_head
from pfsqp_harness.rows import Ending

_LISTED = 10
_DUEL_COLUMNS = {
    "Both\nverified": "Both verified",
    "Better\nf": "Better",
    "Same\nf": "Same",
    "Worse\nf": "Worse",
    "Iterations\nratio": "Iterations ratio",
    "Evaluations\nratio": "Evaluations ratio",
    "Time\nratio": "Time ratio",
}


def print_summary(rows: pd.DataFrame) -> None:
    solvers = list(rows["solver"].unique())
    baseline = default_baseline(solvers)
    _print_counts(rows, baseline)
    if len(solvers) > 1:
        print(f"\nAgainst {printable(baseline)}; ratios are geometric means:")
        duels = head_to_head(rows, baseline)[["Solver", *_DUEL_COLUMNS.values()]]
        cells = [map(_shown, duel) for duel in duels.itertuples(index=False)]
        print_table(["Solver", *_DUEL_COLUMNS], map(list, cells), text_columns=1)


def print_failures(rows: pd.DataFrame, title: str) -> None:
    """The first few, with their causes."""
    causes = rows.drop_duplicates(["problem", "status"])
    if len(causes):
        print(f"\n{title} ({len(rows)}):")
    for row in causes.head(_LISTED).itertuples():
        print(printable(f"  {row.problem}, {row.solver}: {row.status}"))
    if len(causes) > _LISTED:
        print("  The others are in runs.csv.")


def _print_counts(rows: pd.DataFrame, baseline: str) -> None:
    refused = rows["outcome"] == Ending.REFUSED
    counted = {
        "Problems": True,
        "Verified": rows["verified"],
        "False\nclaims": rows["false_claim"],
        "Refused": refused,
        "Crashed": rows["outcome"] == Ending.CRASHED,
    }
    taken = ~rows["problem"].isin(rows.loc[refused & (rows["solver"] == baseline), "problem"])
    if not taken.all():
        heading = (
            f"Verified, of {rows.loc[taken, 'problem'].nunique()}\n{printable(baseline)} takes"
        )
        counted[heading] = rows["verified"] & taken
    counts = pd.DataFrame(counted).groupby(rows["solver"], sort=False).sum()
    print_table(["Solver", *counted], counts.itertuples(), text_columns=1)


def _shown(value: object) -> object:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.3f}"
    return value
