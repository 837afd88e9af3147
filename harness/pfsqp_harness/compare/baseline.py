"""Writing the references that are committed under results/."""

import json
from pathlib import Path

import pandas as pd

from pfsqp_bridges.disk import replace_file
from pfsqp_harness.compare.accepted import (
    Difference,
    differences_csv,
    list_beside,
    read_differences,
)
from pfsqp_harness.compare.changes import OTHER_CALLS
from pfsqp_harness.compare.fragility import FRAGILE_REASONS, fragile_results
from pfsqp_harness.compare.gate import Comparison
from pfsqp_harness.compare.reasons import MEASURED, measured_reason
from pfsqp_harness.compare.references import run_as_reference
from pfsqp_harness.compare.sheets import FORMAT_VERSION
from pfsqp_harness.compare.thresholds import Thresholds
from pfsqp_harness.errors import UsageError
from pfsqp_harness.report.conditions import differences
from pfsqp_harness.report.measures import comparable_rows, solvers_of
from pfsqp_harness.report.tables import csv_table
from pfsqp_harness.store.reading import Run, load_run

_SOLVERS = ("pfsqp", "ipopt")
# No times: they never gate, and they would change every line at each renewal.
_COLUMNS = [
    *("problem", "solver", "n", "m", "outcome", "verified", "false_claim", "objective"),
    *("iterations", "objective_evaluations", *OTHER_CALLS, "fingerprint"),
]
_COUNTS = ("n", "m", "iterations", "objective_evaluations", *OTHER_CALLS)
_PROVENANCE = ("started", "commit", "versions", "solvers", "settings", "hardware")


def renew_references(run_folder: Path, out: Path) -> None:
    """From a finished run of pfsqp and IPOPT: both references, and what each of them accepts."""
    run = load_run(run_folder)
    rows = run.rows[run.rows["solver"].isin(_SOLVERS)]
    if len(solvers_of(rows)) < len(_SOLVERS) or len(comparable_rows(rows)) < len(rows):
        raise UsageError(f"{run_folder} needs every solve of pfsqp and ipopt, and no harness error")
    if unequal := differences(rows):
        raise UsageError(f"{run_folder} mixes conditions; delete it and run again. {unequal[0]}")
    fragile = list(fragile_results(rows[rows["solver"] == "pfsqp"]))
    accepted = {"pfsqp": fragile, "ipopt": [*_shortfalls(run, rows), *fragile]}
    out.mkdir(parents=True, exist_ok=True)
    for solver in _SOLVERS:
        path = out / f"{solver}.csv"
        entries = _with_written_reasons(accepted[solver], list_beside(path))
        _write_lines(path, csv_table(_reference_table(rows[rows["solver"] == solver])))
        _write_lines(list_beside(path), differences_csv(entries))
    provenance = {"format_version": FORMAT_VERSION} | {k: run.metadata.get(k) for k in _PROVENANCE}
    replace_file(out / "provenance.json", json.dumps(provenance, indent=2).encode() + b"\n")


def _shortfalls(run: Run, rows: pd.DataFrame) -> list[Difference]:
    """Where pfsqp is behind IPOPT."""
    comparison = Comparison("pfsqp", "ipopt", rows, run_as_reference(rows).rows, Thresholds(), [])
    return [
        Difference(
            change.problem, "pfsqp", change.kind, change.detail, measured_reason(run, change)
        )
        for change in comparison.regressions
    ]


def _with_written_reasons(entries: list[Difference], last_list: Path) -> list[Difference]:
    """A reason that a person wrote into the last list stays for as long as its entry does."""

    def key(entry: Difference) -> tuple[str, str, bool]:
        return entry.problem, entry.change, bool(entry.detail)  # a fragile result has no detail

    written = {
        key(entry): entry.reason
        for entry in (read_differences(last_list) if last_list.exists() else [])
        if entry.reason not in ("", *FRAGILE_REASONS) and not entry.reason.startswith(MEASURED)
    }
    return [entry._replace(reason=written.get(key(entry), entry.reason)) for entry in entries]


def _reference_table(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows[_COLUMNS].astype(dict.fromkeys(_COUNTS, "Int64"))
    objectives = table["objective"].map(lambda value: float(f"{value:.10g}"))
    return table.assign(objective=objectives, format_version=FORMAT_VERSION)


def _write_lines(path: Path, content: bytes) -> None:
    replace_file(path, content.replace(b"\r\n", b"\n"))
