"""What a report's solves do not have in common: limits, machine and versions."""

from collections.abc import Iterator

import pandas as pd

from pfsqp_harness.rows import Clock
from pfsqp_harness.store.conditions import EITHER
from pfsqp_harness.verdict import TOLERANCE

OWN_CLOCK = "own"
_COLUMNS = {
    "time_limit": "Time limit, s",
    "clock": "Clock",
    "memory_limit_mb": "Memory limit, MB",
    "solver_version": "Version",
    "software": "Software",
    "machine": "Machine",
}
_SUBJECTS = {
    "Time limit, s": "time limit (s)",
    "Clock": "clock",
    "Memory limit, MB": "memory limit (MB)",
    "Software": "software",
    "Machine": "machine",
}


def conditions_table(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each solver under each set of conditions."""
    # A row with no fingerprint is of a problem that never loaded, so no solver ran.
    solves = rows[rows["fingerprint"] != ""]
    solves = solves.assign(clock=solves["clock"].replace("", str(Clock.WALL)))
    texts = solves[["solver", *_COLUMNS]].map(_text)
    table = texts.groupby(list(texts), sort=False).size().reset_index(name="Solves")
    return table.rename(columns={"solver": "Solver", **_COLUMNS})


def differences(rows: pd.DataFrame) -> list[str]:
    """A sentence for each."""
    tolerances = rows["tolerance"].fillna(TOLERANCE).unique()
    judged = [f"The tolerance of the verdict differs: {', '.join(map(_text, tolerances))}."]
    return [*_differences(conditions_table(rows)), *(judged if len(tolerances) > 1 else ())]


def timed_from_outside(rows: pd.DataFrame) -> list[str]:
    """A sentence for each executable whose own time is known, and is not the one in use."""
    apart = rows[rows["own_seconds"].notna() & (rows["clock"] != OWN_CLOCK)]
    totals = apart.groupby("solver", sort=False)[["own_seconds", "seconds"]].sum()
    return [
        f"The times of {solver} include its start and its reading. It reports {own:.3g} s of "
        f"those {whole:.3g} s as its solves, and `report --clock {OWN_CLOCK}` uses those times."
        for solver, own, whole in totals.itertuples()
    ]


def _differences(table: pd.DataFrame) -> Iterator[str]:
    for column, subject in _SUBJECTS.items():
        if _varies(table[column]):
            yield f"The {subject} differs: {_uses(table, column)}."
    for _, own in table.groupby("Solver", sort=False):
        if _varies(own["Version"]):
            yield f"The version differs: {_uses(own, 'Version')}."


def _varies(values: pd.Series) -> bool:
    # A row that records no conditions has those of every command that can have made it.
    return values.nunique() > 1 or any(EITHER in value for value in values)


def _uses(table: pd.DataFrame, column: str) -> str:
    counts = table.groupby([column, "Solver"], sort=False)["Solves"].sum()
    return "; ".join(
        f"{value} for {n} of {solver}'s solves" for (value, solver), n in counts.items()
    )


def _text(value: object) -> str:
    if pd.isna(value) or value == "":
        return "unknown"
    return value if isinstance(value, str) else f"{value:g}"
