"""Writing the references that are committed under results/."""

import json
from pathlib import Path

import pandas as pd

from pfsqp_harness.compare.accepted import (
    Difference,
    differences_csv,
    list_beside,
    read_differences,
)
from pfsqp_harness.compare.fragility import fragile_results
from pfsqp_harness.compare.gate import Comparison
from pfsqp_harness.compare.references import run_as_reference
from pfsqp_harness.compare.text_files import FORMAT_VERSION
from pfsqp_harness.compare.thresholds import Thresholds
from pfsqp_harness.errors import UsageError
from pfsqp_harness.report.measures import comparable_rows, solvers_of
from pfsqp_harness.report.tables import csv_table
from pfsqp_harness.store.reading import load_run

_SOLVERS = ("pfsqp", "ipopt")
# No times: they never gate, and they would change every line at each renewal.
_COLUMNS = [
    *("problem", "solver", "n", "m", "outcome", "verified", "false_claim", "objective"),
    *("iterations", "objective_evaluations", "fingerprint"),
]
_COUNTS = ("n", "m", "iterations", "objective_evaluations")
_PROVENANCE = ("started", "commit", "versions", "solvers", "settings", "hardware")


def renew_references(run_folder: Path, out: Path) -> None:
    """From a finished run of pfsqp and IPOPT: both references, and what each of them accepts."""
    run = load_run(run_folder)
    rows = run.rows[run.rows["solver"].isin(_SOLVERS)]
    if len(solvers_of(rows)) < len(_SOLVERS) or len(comparable_rows(rows)) < len(rows):
        raise UsageError(f"{run_folder} needs every solve of pfsqp and ipopt, and no harness error")
    fragile = list(fragile_results(rows[rows["solver"] == "pfsqp"]))
    accepted = {"pfsqp": fragile, "ipopt": [*_shortfalls(rows, out / "ipopt.csv"), *fragile]}
    out.mkdir(parents=True, exist_ok=True)
    for solver in _SOLVERS:
        path = out / f"{solver}.csv"
        _write_lines(path, csv_table(_reference_table(rows[rows["solver"] == solver])))
        _write_lines(list_beside(path), differences_csv(accepted[solver]))
    provenance = {"format_version": FORMAT_VERSION} | {k: run.metadata.get(k) for k in _PROVENANCE}
    (out / "provenance.json").write_text(json.dumps(provenance, indent=2) + "\n")


def _shortfalls(rows: pd.DataFrame, reference: Path) -> list[Difference]:
    """Where pfsqp is behind IPOPT, with any reasons that were written into the last list."""
    last_list = list_beside(reference)
    last = read_differences(last_list) if last_list.exists() else []
    reasons = {(entry.problem, entry.change): entry.reason for entry in last if entry.detail}
    comparison = Comparison("pfsqp", "ipopt", rows, run_as_reference(rows).rows, Thresholds(), [])
    return [
        Difference(problem, "pfsqp", kind, detail, reasons.get((problem, kind), ""))
        for problem, kind, detail in comparison.regressions
    ]


def _reference_table(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows[_COLUMNS].astype(dict.fromkeys(_COUNTS, "Int64"))
    objectives = table["objective"].map(lambda value: float(f"{value:.10g}"))
    return table.assign(objective=objectives, format_version=FORMAT_VERSION)


def _write_lines(path: Path, content: bytes) -> None:
    path.write_bytes(content.replace(b"\r\n", b"\n"))
