"""The tables that end a run."""

import math
from collections.abc import Sequence

import pandas as pd

from pfsqp_harness.commands.console import print_table, printable
from pfsqp_harness.report.conditions import differences, timed_from_outside
from pfsqp_harness.report.infeasible import claim_counts
from pfsqp_harness.report.standing import detailed_tables
from pfsqp_harness.report.summary import default_baseline, head_to_head
from pfsqp_harness.rows import Ending, Row

_LISTED = 10
_DUEL_COLUMNS = {
    "Both\nverified": "Both verified",
    "Lost": "Lost",
    "Slow": "Slow",
    "Better\nf": "Better",
    "Same\nf": "Same",
    "Worse\nf": "Worse",
    "Iterations\nratio": "Iterations ratio",
    "f calls\nratio": "Evaluations ratio",
    "Time\nratio": "Time ratio",
}
_TITLES = {
    "evaluations": "Calls of each function",
    "time-by-size": "Time by size",
    "lost-and-slow": "Lost and slow solves",
}
_TEXT_COLUMNS = {"Solver", "Problem", "Variables", "Setback"}


def print_summary(rows: pd.DataFrame) -> None:
    solvers = list(rows["solver"].unique())
    baseline = default_baseline(solvers)
    _print_counts(rows, baseline)
    if len(claims := claim_counts(rows)):
        print("\nClaims of infeasibility:")
        _print(claims)
    if len(solvers) > 1:
        print(f"\nAgainst {printable(baseline)}; ratios are geometric means:")
        duels = head_to_head(rows, baseline)[["Solver", *_DUEL_COLUMNS.values()]]
        _print(duels.set_axis(["Solver", *_DUEL_COLUMNS], axis="columns"))
        for name, table in detailed_tables(rows, baseline).items():
            print(f"\n{_TITLES[name]}:")
            shown = table.head(_LISTED) if name == "lost-and-slow" else table
            _print(shown)
            if len(shown) < len(table):
                print(f"The report lists all {len(table)}.")
    for solver in rows.loc[rows["fitted_multipliers"], "solver"].unique():
        print(f"\n{printable(solver)} gave no multipliers, so the harness fitted them.")
    for sentence in *differences(rows), *timed_from_outside(rows):
        print(f"\n{printable(sentence)}")


def _print(table: pd.DataFrame) -> None:
    cells = [list(map(_shown, row)) for row in table.itertuples(index=False)]
    print_table(list(table), cells, text_columns=len(_TEXT_COLUMNS & set(table)))


def print_failures(rows: Sequence[Row], title: str) -> None:
    """The first few, with their causes."""
    causes: dict[tuple[str, str], str] = {}
    for row in rows:
        causes.setdefault((row["problem"], row["status"]), row["solver"])
    if causes:
        print(f"\n{title} ({len(rows)}):")
    for (problem, status), solver in list(causes.items())[:_LISTED]:
        print(printable(f"  {problem}, {solver}: {status}"))
    if len(causes) > _LISTED:
        print(f"  And {len(causes) - _LISTED} more.")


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
