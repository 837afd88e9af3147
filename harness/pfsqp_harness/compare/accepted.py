"""Lists of known differences, which do not fail the gate."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pfsqp.names import unknown_name
from pfsqp_harness.compare.changes import ALL_PROBLEMS, Change, Kind
from pfsqp_harness.compare.matching import plain
from pfsqp_harness.compare.sheets import FORMAT_VERSION, folded, read_sheet
from pfsqp_harness.errors import UsageError
from pfsqp_harness.solvers.spec import canonical_label
from pfsqp_harness.store.tables import csv_bytes

ANY_CHANGE = "any"
_CHANGES = {folded(name): name for name in (*Kind, ANY_CHANGE)}


class Difference(NamedTuple):
    problem: str
    solver: str  # empty for every solver
    change: str  # a Kind, or ANY_CHANGE
    detail: str = ""
    reason: str = ""

    def covers(self, solver: str, change: Change) -> bool:
        return (
            plain(self.problem) == plain(change.problem)
            and canonical_label(self.solver) in ("", canonical_label(solver))
            and self._includes(change.kind)
        )

    def _includes(self, kind: Kind) -> bool:
        # A poor solve of a problem is no worse than losing it. A false claim is.
        if self.change in (ANY_CHANGE, Kind.LOST):
            return kind is not Kind.FALSE_CLAIM
        return self.change == kind


def list_beside(reference: Path) -> Path:
    """Where a reference's own list is: ipopt.accepted.csv for ipopt.csv, or for ipopt/."""
    reference = reference.resolve()
    return reference.parent / f"{reference.name.removesuffix('.csv')}.accepted.csv"


def read_differences(path: Path, solvers: Collection[str] | None = None) -> list[Difference]:
    """An entry's solver must be one of `solvers`, with any options, if they are given."""
    sheet = read_sheet(path, {name: (name,) for name in Difference._fields})
    # With its heading mistyped, every entry would hold for every solver.
    alike = get_close_matches("solver", list(map(folded, sheet.header)), cutoff=0.8)
    if alike and "solver" not in sheet.columns:
        raise UsageError(f"{path}: {unknown_name('column', alike[0], ['solver'])}")
    known = {"", *map(_without_options, solvers or ())}
    blank = [""] * len(sheet.lines)
    columns = (sheet.columns.get(name, blank) for name in Difference._fields)
    differences = []
    for row, entry in enumerate(map(Difference._make, zip(*columns, strict=True))):
        if folded(entry.change) not in _CHANGES:
            names = map(str, _CHANGES.values())
            raise sheet.error(row, unknown_name("change", entry.change, names))
        if solvers is not None and _without_options(entry.solver) not in known:
            raise sheet.error(row, unknown_name("solver", entry.solver, solvers))
        differences.append(entry._replace(change=_CHANGES[folded(entry.change)]))
    return differences


def _without_options(label: str) -> str:
    return label.partition(":")[0].casefold()


def unused(differences: list[Difference], rows: pd.DataFrame, reference: pd.DataFrame) -> list[str]:
    """What the entries name that the run lacks, as a mistyped option or problem would be."""
    solvers = {"", *map(canonical_label, rows["solver"])}
    problems = set(map(plain, [ALL_PROBLEMS, *rows["problem"], *reference["problem"]]))
    absent = [
        entry.problem if canonical_label(entry.solver) in solvers else entry.solver
        for entry in differences
        if canonical_label(entry.solver) not in solvers or plain(entry.problem) not in problems
    ]
    return list(dict.fromkeys(absent))


def differences_csv(differences: Iterable[Difference]) -> bytes:
    records = [(*difference, FORMAT_VERSION) for difference in differences]
    return csv_bytes([(*Difference._fields, "format_version"), *records])
