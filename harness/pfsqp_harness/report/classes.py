"""The class of each problem in a run, and tables that are broken down by it."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from pfsqp_harness.report import scores, summary
from pfsqp_harness.report.measures import comparable_rows, solvers_of
from pfsqp_problems import Entry, ProblemError, select
from pfsqp_problems.entry import ConstraintType, ObjectiveType

UNKNOWN = "unknown"
# For each way to break a table down: an entry's class, and the order of the classes.
BREAKDOWNS: dict[str, tuple[Callable[[Entry], str | None], list[str]]] = {
    "objective": (lambda entry: entry.objective, [*ObjectiveType]),
    "constraints": (lambda entry: entry.constraints, [*ConstraintType]),
    "classification": (lambda entry: entry.classification[:2], []),
}


def entry_of(row: Any, spec: str) -> Entry:
    """The problem as it was when it was solved, or as it is now if the row does not record that."""
    stored = Entry(
        spec=spec,
        name=row.problem,
        source=row.source,
        constraints=ConstraintType(row.constraint_type) if row.constraint_type else None,
        objective=ObjectiveType(row.objective_type) if row.objective_type else None,
        classification=row.classification,
    )
    try:
        return stored if stored.objective else select(spec)[0]
    except ProblemError:
        return stored


def class_names(entries: dict[str, Entry], breakdowns: Sequence[str]) -> pd.Series:
    """By problem, as an ordered category."""
    ways = [BREAKDOWNS[name] for name in breakdowns]
    classes = {name: [of(entry) or UNKNOWN for of, _ in ways] for name, entry in entries.items()}

    def rank(parts: list[str]) -> list[tuple[int, str]]:
        pairs = zip(ways, parts, strict=True)
        return [([*order, part].index(part), part) for (_, order), part in pairs]

    ordered = dict.fromkeys(map(", ".join, sorted(classes.values(), key=rank)))
    names = pd.Series({name: ", ".join(parts) for name, parts in classes.items()})
    return names.astype(pd.CategoricalDtype(list(ordered), ordered=True))


def class_tables(rows: pd.DataFrame, baseline: str) -> dict[str, pd.DataFrame]:
    """None unless the rows have a `class`."""
    if "class" not in rows:
        return {}

    def duels(own: pd.DataFrame) -> pd.DataFrame:
        return (
            summary.head_to_head(own, baseline) if baseline in solvers_of(own) else pd.DataFrame()
        )

    return {
        "summary-by-class": _by_class(rows, summary.summary_table),
        "mittelmann-by-class": _by_class(comparable_rows(rows), scores.mittelmann_table),
        "head-to-head-by-class": _by_class(rows, duels),
    }


def _by_class(rows: pd.DataFrame, table: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    parts = {name: table(own) for name, own in rows.groupby("class", observed=True)}
    if not (parts := {name: part for name, part in parts.items() if not part.empty}):
        return pd.DataFrame()
    return pd.concat(parts, names=["Class"]).reset_index("Class").reset_index(drop=True)
