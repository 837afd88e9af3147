"""`pfsqp-bench check`."""

import argparse
import csv
import warnings
from collections import Counter
from pathlib import Path

from pfsqp_bridges.disk import replace_file
from pfsqp_harness.commands import arguments as checked
from pfsqp_harness.commands.console import print_table, printable
from pfsqp_harness.errors import UsageError
from pfsqp_harness.hashing import digest
from pfsqp_harness.rows import Row
from pfsqp_harness.running.isolation import Cause, Limits, Send, run_isolated
from pfsqp_harness.running.task import DEFAULT_MEMORY_MB
from pfsqp_harness.store.tables import table_bytes
from pfsqp_problems import Entry, ProblemError, cutest, s2mpj
from pfsqp_problems.parameters import Parameters, parse_parameters
from pfsqp_problems.s2mpj.against_cutest import Agreement, compare_with_cutest

FORMAT_VERSION = "1"
_COLUMNS = ["problem", "agreement", "gap", "where", "definition", "format_version"]
_NOT_COMPARED = "not compared"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problems", nargs="+", metavar="PROBLEMS", help="sets, names or lists of embedded problems")
    add("--out", type=Path, metavar="CSV", help="keep the findings here, and resume from them")
    add(
        "--time-limit",
        type=checked.seconds,
        default=120.0,
        metavar="S",
        help="seconds to build and compare each problem (default: %(default)g)",
    )
    checked.add_filters(parser)


def run(arguments: argparse.Namespace) -> int:
    """Exits 1 if any problem differs from CUTEst's, or could not be compared."""
    entries = checked.selected(arguments.problems, arguments)
    if others := [entry for entry in entries if entry.source != s2mpj.SOURCE]:
        raise UsageError(f"{others[0].spec} is not an embedded CUTEst problem")
    if cause := cutest.missing():
        raise UsageError(cause)
    stored = _read(arguments.out) if arguments.out and arguments.out.exists() else {}
    for entry in entries:
        definition = digest(s2mpj.definition(_name_and_parameters(entry)[0]))
        row = stored.get(entry.spec, {})
        if row.get("definition") != definition or row["agreement"] == _NOT_COMPARED:
            row = {
                "problem": entry.spec,
                "definition": definition,
                "format_version": FORMAT_VERSION,
            }
            stored[entry.spec] = row = row | _compared(entry, arguments.time_limit)
            if arguments.out:
                replace_file(arguments.out, table_bytes(_COLUMNS, stored.values()))
        if row["agreement"] != Agreement.SAME:
            print(printable(f"{entry.spec}: {row['agreement']} ({row['where']})"), flush=True)
    counts = Counter(str(stored[entry.spec]["agreement"]) for entry in entries)
    totals = [(name, counts[name]) for name in (*Agreement, _NOT_COMPARED)]
    print_table(["Beside CUTEst", "Problems"], totals, text_columns=1)
    return int(bool(counts[Agreement.DIFFERENT] or counts[_NOT_COMPARED]))


def _name_and_parameters(entry: Entry) -> tuple[str, Parameters]:
    name, _, text = entry.spec.partition(":")
    return name, parse_parameters(name, text, s2mpj.default_parameters(name) if text else {})


def _compared(entry: Entry, seconds: float) -> Row:
    """In a process of its own, since CUTEst keeps global state and stops the program on errors."""

    def work(send: Send) -> None:
        warnings.simplefilter("ignore")
        try:
            send(compare_with_cutest(*_name_and_parameters(entry))._asdict())
        except ProblemError as error:
            send({"agreement": _NOT_COMPARED, "where": str(error)})

    found: list[Row] = []
    ended = run_isolated(
        work, found.append, Limits(seconds, 2 * DEFAULT_MEMORY_MB), supervised=False
    )
    if ended.cause is not Cause.FINISHED:
        return {"agreement": _NOT_COMPARED, "where": ended.message}
    return found[0]


def _read(path: Path) -> dict[str, Row]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        reader = csv.DictReader(file)
        rows = list(reader) if reader.fieldnames == _COLUMNS else None
    if rows is None or any(row["format_version"] != FORMAT_VERSION for row in rows):
        raise UsageError(f"{path} is not what this version of `check` writes; choose another --out")
    return {row["problem"]: row for row in rows}
