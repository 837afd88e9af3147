"""A run folder as pandas tables."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pfsqp_harness.claims import with_claims_checked
from pfsqp_harness.errors import UsageError
from pfsqp_harness.rows import COLUMNS, Row
from pfsqp_harness.store.conditions import with_conditions
from pfsqp_harness.store.metadata import ROWS_FILE, read_metadata
from pfsqp_harness.store.points import StoredPoint, read_point
from pfsqp_harness.store.tables import read_rows


@dataclass(frozen=True)
class Run:
    """The results in a run folder. `rows` has one row for each problem and solver."""

    folder: Path
    rows: pd.DataFrame
    metadata: dict[str, Any]

    def trace(self, problem: str, solver: str) -> pd.DataFrame | None:
        """A row for each iteration, or None if the solver left no trace.

        Whatever else the solver kept for plots is in the table's `attrs`.
        """
        return read_trace(self.folder, self._row(problem, solver)["trace"])

    def point(self, problem: str, solver: str) -> StoredPoint:
        """The `x` and the rows' `multipliers` that the solver returned."""
        row = self._row(problem, solver)
        if not row["point"]:
            cause = "the solver returned none"
            if pd.notna(row["objective"]):
                cause = "the release that wrote the row stored none; run it again in a new folder"
            raise UsageError(f"{self.folder} has no x for {problem} and {solver}: {cause}")
        return read_point(self.folder / "traces" / Path(row["point"]).name)

    def _row(self, problem: str, solver: str) -> pd.Series:
        found = self.rows[(self.rows["problem"] == problem) & (self.rows["solver"] == solver)]
        if found.empty:
            raise KeyError(f"{self.folder} has no row for {problem!r} and {solver!r}")
        return found.iloc[0]


def read_trace(folder: Path, name: str) -> pd.DataFrame | None:
    path = folder / "traces" / Path(name).name
    if not path.is_file():
        return None
    try:
        trace = pd.read_csv(path)
        if (attachments := path.with_suffix(".json")).is_file():
            trace.attrs = json.loads(attachments.read_bytes())
    except ValueError as error:
        raise UsageError(f"cannot read the trace {path}: {error}") from None
    return trace


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Read what `pfsqp-bench run --out FOLDER` has written, even while it is still running."""
    path = Path(folder)
    metadata = read_metadata(path)
    rows = with_claims_checked(with_conditions(read_rows(path / ROWS_FILE), metadata))
    return Run(path, _as_table(rows), metadata)


def _as_table(records: list[Row]) -> pd.DataFrame:
    rows = pd.DataFrame(records, columns=None if records else list(COLUMNS))
    # Counts are floats, so that a missing one is NaN.
    kinds = {name: float if kind is int else kind for name, kind in COLUMNS.items()}
    return rows.astype({name: float for name in rows if rows[name].isna().all()} | kinds)
