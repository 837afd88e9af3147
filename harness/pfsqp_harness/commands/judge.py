"""`pfsqp-bench judge`: a run's stored points, judged again at another tolerance."""

import argparse
import math
import shlex
from dataclasses import replace
from pathlib import Path

from pfsqp import Outcome
from pfsqp_harness.errors import UsageError
from pfsqp_harness.kinds import NLP, all_kinds
from pfsqp_harness.rows import Row
from pfsqp_harness.running.naming import marks_of, spec_of
from pfsqp_harness.running.task import Key
from pfsqp_harness.solvers.base import Solution
from pfsqp_harness.store.conditions import with_conditions
from pfsqp_harness.store.metadata import METADATA_FILE, ROWS_FILE
from pfsqp_harness.store.reading import Run, load_run
from pfsqp_harness.store.tables import read_rows
from pfsqp_harness.store.writing import Record, open_run
from pfsqp_harness.verdict import judge
from pfsqp_problems import LoadedProblem, load, perturbed
from pfsqp_problems.units import rescaled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run folder")
    parser.add_argument("--tol", type=float, required=True, help="of violation and optimality")
    parser.add_argument("--out", type=Path, required=True, metavar="NEW", help="a new run folder")


def run(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.tol < math.inf:
        raise UsageError(f"--tol must be a positive number, not {arguments.tol}")
    if (arguments.out / METADATA_FILE).exists():
        raise UsageError(f"{arguments.out} holds a run already; choose another --out")
    stored = load_run(arguments.folder)
    rows = with_conditions(read_rows(stored.folder / ROWS_FILE), stored.metadata)
    records = _judged(stored, rows, arguments.tol, arguments.out)
    description = {
        name: value for name, value in stored.metadata.items() if name != "format_version"
    }
    with open_run(
        arguments.out, description | {"judged": shlex.join(arguments.command_line)}
    ) as new:
        for record in records:
            new.add(record)
        new.finish()
    before, after = stored.rows["verified"].sum(), sum(row["verified"] for row in new.rows.values())
    print(f"Verified at {arguments.tol:g}: {after} of {len(rows)} solves, against {before} before")
    print(f"For the report and plots: pfsqp-bench report {shlex.quote(str(arguments.out))}")
    return 0


def _judged(stored: Run, rows: list[Row], tol: float, out: Path) -> list[Record]:
    """All are judged before any is written, so that an error leaves no half of a folder."""
    records, loaded = [], None
    for row in sorted(rows, key=lambda row: row["problem"]):
        if row["kind"] not in (NLP, ""):
            raise UsageError(f"only nonlinear programs are judged again, not {row['problem']}")
        verdict: Row = {}
        if row["point"] or row["violation"] is not None:
            x, multipliers = stored.point(row["problem"], row["solver"])
            if loaded is None or loaded[0] != row["problem"]:
                loaded = row["problem"], _problem_of(row, stored.folder)
            verdict = judge(loaded[1], Solution(x, row["outcome"], multipliers), tol)
            verdict["false_claim"] = row["outcome"] == Outcome.OPTIMAL and not verdict["verified"]
        # With another key, a later `run` on the new folder takes none of them for its own.
        key = row["key"] and str(Key.of(row)._replace(solver="judged"))
        changes = verdict | {
            "tolerance": tol,
            "key": key,
            "origin": spec_of(row, stored.folder, out),
        }
        records.append(replace(_files_of(row, stored.folder), row=row | changes))
    places = {(row["problem"], row["solver"]): place for place, row in enumerate(rows)}
    return sorted(records, key=lambda record: places[record.row["problem"], record.row["solver"]])


def _problem_of(row: Row, folder: Path) -> LoadedProblem:
    problem, (start, units) = load(spec_of(row, folder)), marks_of(row)
    problem = problem if start is None else perturbed(problem, start)
    problem = problem if units is None else rescaled(problem, units)
    if all_kinds()[NLP].describe(problem)["fingerprint"] != row["fingerprint"]:
        raise UsageError(f"{row['problem']} has changed since it was solved; run it again")
    return problem


def _files_of(row: Row, folder: Path) -> Record:
    def content(name: str, suffix: str) -> bytes:
        path = (folder / "traces" / Path(name or "none").name).with_suffix(suffix)
        return path.read_bytes() if name and path.is_file() else b""

    trace, point = row["trace"], row["point"]
    return Record(
        row, content(trace, ".csv"), content(trace, ".json"), point=content(point, ".npz")
    )
