"""Lists of known differences, which do not fail the gate."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pfsqp.names import unknown_name
from pfsqp_harness.compare.changes import Change, Kind
from pfsqp_harness.compare.text_files import FORMAT_VERSION, folded, read_sheet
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
            self.problem.casefold() == change.problem.casefold()
            and self.solver.casefold() in ("", solver.casefold())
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


def read_differences(path: Path) -> list[Difference]:
    sheet = read_sheet(path, {name: (name,) for name in Difference._fields})
    blank = [""] * len(sheet.lines)
    columns = (sheet.columns.get(name, blank) for name in Difference._fields)
    differences = []
    for row, entry in enumerate(map(Difference._make, zip(*columns, strict=True))):
        if folded(entry.change) not in _CHANGES:
            names = map(str, _CHANGES.values())
            raise sheet.error(row, unknown_name("change", entry.change, names))
        differences.append(entry._replace(change=_CHANGES[folded(entry.change)]))
    return differences


def differences_csv(differences: Iterable[Difference]) -> bytes:
    records = [(*difference, FORMAT_VERSION) for difference in differences]
    return csv_bytes([(*Difference._fields, "format_version"), *records])
