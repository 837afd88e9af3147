"""The rows that a report is about: from which folders, of which solvers and problems."""

import os
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pfsqp.names import unknown_name
from pfsqp_harness.claims import with_claims_checked
from pfsqp_harness.commands.arguments import with_progress
from pfsqp_harness.errors import UsageError
from pfsqp_harness.report.classes import BREAKDOWNS, class_names, entry_of
from pfsqp_harness.report.conditions import OWN_CLOCK
from pfsqp_harness.report.measures import solvers_of
from pfsqp_harness.running.naming import name_of, spec_of
from pfsqp_harness.solvers.spec import split_labels
from pfsqp_harness.store.reading import Run, load_run, read_trace
from pfsqp_problems import Entry, select
from pfsqp_problems.filters import Filters
from pfsqp_problems.sources import canonical, completed


@dataclass(frozen=True)
class Selection:
    """`rows` has three more columns: `run`, an index of `runs`; `label`, the solver as it was
    typed; and `base`, the problem's name without the seeds of its start and units."""

    runs: Sequence[Run]
    rows: pd.DataFrame

    def trace(self, row: Any) -> pd.DataFrame | None:
        return read_trace(self.runs[row.run].folder, row.trace)

    def renamed(self, names: Mapping[str, str]) -> "Selection":
        shown = self.rows["solver"].map(lambda label: names.get(label, label))
        return replace(self, rows=self.rows.assign(solver=shown))


def merged(folders: Sequence[Path]) -> Selection:
    """A solver that solved one problem in two folders counts as two, each named by its folder."""
    runs = [load_run(path) for path in {f.resolve(): f for f in folders}.values()]
    for run in runs:
        if run.rows.empty:
            raise UsageError(f"{run.folder} has no finished solve yet")
    rows = pd.concat([run.rows.assign(run=i) for i, run in enumerate(runs)], ignore_index=True)
    forms = rows[rows["fingerprint"] != ""].groupby("problem")["fingerprint"].nunique()
    if len(runs) > 1 and (forms > 1).any():
        raise UsageError(f"{forms.idxmax()} is not the same problem in all of these folders")
    if len(runs) > 1:  # a solve in one folder can refute a claim in another
        rows = pd.DataFrame(with_claims_checked(rows.to_dict("records")))
    names = [run.folder.resolve().name for run in runs]
    names = names if len(set(names)) == len(names) else [str(run.folder) for run in runs]
    is_twice = rows["solver"].isin(rows.loc[rows.duplicated(["problem", "solver"]), "solver"])
    apart = rows["solver"] + " (" + rows["run"].map(names.__getitem__) + ")"
    bases = [name_of({"problem": a, "origin": b}) for a, b in rows[["problem", "origin"]].values]
    solvers = rows["solver"].mask(is_twice, apart)
    return Selection(runs, rows.assign(label=rows["solver"], solver=solvers, base=bases))


def on_clock(selection: Selection, clock: str) -> Selection:
    """With processor times, or executables' own, as `seconds` wherever a row has them."""
    rows = selection.rows
    times = rows["own_seconds" if clock == OWN_CLOCK else "cpu_seconds"]
    changes = {"seconds": times.fillna(rows["seconds"])}
    changes["clock"] = rows["clock"].mask(times.notna(), clock)
    return replace(selection, rows=rows.assign(**changes))


def find_solver(name: str, rows: pd.DataFrame) -> str:
    known = {unicodedata.normalize("NFC", solver): solver for solver in solvers_of(rows)}
    if (found := known.get(unicodedata.normalize("NFC", name))) is None:
        raise UsageError(unknown_name("solver", name, solvers_of(rows)))
    return found


def of_solvers(selection: Selection, text: str) -> Selection:
    """In the order of `text`, or all if that is empty."""
    rows = selection.rows
    order = [find_solver(name, rows) for name in split_labels(text)] if text else solvers_of(rows)
    return replace(selection, rows=pd.concat([rows[rows["solver"] == name] for name in order]))


def of_problems(selection: Selection, items: Sequence[str], filters: dict[str, Any]) -> Selection:
    rows = selection.rows
    for size in "n", "m":
        low, high = filters.get(f"min_{size}"), filters.get(f"max_{size}")
        sizes = rows.groupby("problem")[size].transform("max")
        rows = rows if low is None else rows[sizes[rows.index] >= low]
        rows = rows if high is None else rows[sizes[rows.index] <= high]
    specs = _specs(replace(selection, rows=rows))
    if items:
        named = [item for item in items if item in {*rows["problem"], *rows["base"]}]
        entries = select([item for item in items if item not in named])
        wanted = {_place(entry.spec) for entry in entries}
        is_named = rows["problem"].isin(named) | rows["base"].isin(named)
        rows = rows[is_named | specs.map(_place).isin(wanted)]
    if by_class := {name: filters[name] for name in BREAKDOWNS if name in filters}:
        entries = _entries(replace(selection, rows=rows))
        kept = Filters(**by_class).apply(entries, with_progress)
        rows = rows[rows["problem"].isin([entry.name for entry in kept])]
    if rows.empty:
        raise UsageError("no problem of the run passes the filters")
    return replace(selection, rows=rows)


def with_classes(selection: Selection, breakdowns: Sequence[str]) -> Selection:
    """Its rows get the column `class`."""
    entries = {entry.name: entry for entry in _entries(selection)}
    if unknown := [e for e in entries.values() if not (e.objective and e.constraints)]:
        entries |= {entry.name: completed(entry) for entry in with_progress(unknown)}
    classes = selection.rows["problem"].map(class_names(entries, breakdowns))
    return replace(selection, rows=selection.rows.assign(**{"class": classes}))


def _entries(selection: Selection) -> list[Entry]:
    """One for each problem, under its name in the run."""
    rows = selection.rows.sort_values(["objective_type", "constraint_type"])
    rows = rows.drop_duplicates("problem", keep="last")  # one that records the class, if any does
    pairs = zip(rows.itertuples(), _specs(replace(selection, rows=rows)), strict=True)
    return [replace(entry_of(row, spec), name=row.problem) for row, spec in pairs]


def _specs(selection: Selection) -> pd.Series:
    records = selection.rows.to_dict("records")
    specs = [spec_of(row, selection.runs[row["run"]].folder) for row in records]
    return pd.Series(specs, selection.rows.index, dtype=str)


def _place(spec: str) -> str:
    return os.path.realpath(spec) if os.path.isfile(spec) else canonical(spec)
