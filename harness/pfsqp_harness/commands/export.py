"""`pfsqp-bench export`."""

import argparse
import re
import sys
from pathlib import Path

from pfsqp_bridges.disk import replace_file
from pfsqp_harness.commands import arguments as checked
from pfsqp_harness.commands.console import printable
from pfsqp_harness.store.text import file_stem
from pfsqp_problems import LoadedProblem, ProblemError, load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problems", nargs="+", metavar="PROBLEMS", help=checked.PROBLEMS_HELP)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--force", action="store_true", help="replace files of the same names")
    checked.add_filters(parser)


def run(arguments: argparse.Namespace) -> int:
    entries, failures = checked.selected(arguments.problems, arguments), 0
    arguments.out.mkdir(parents=True, exist_ok=True)
    taken: set[str] = set()
    for entry in entries:
        is_plain = (
            re.fullmatch(r"\w[\w-]*", entry.name, re.ASCII) and entry.name.lower() not in taken
        )
        stem = entry.name if is_plain else file_stem(entry.name)
        taken.add(stem.lower())
        try:
            _write(load(entry.spec), arguments.out / f"{stem}.nl", arguments.force)
        except ProblemError as error:
            failures += 1
            print(printable(f"{entry.name} is not written: {error}"), file=sys.stderr)
    print(f"Wrote {len(entries) - failures} of {len(entries)} problems to {arguments.out}")
    return int(failures > 0)


def _write(problem: LoadedProblem, path: Path, may_replace: bool) -> None:
    """Nothing is written unless all may be. Names left from another problem would mislead."""
    rows = problem.row_names and [*problem.row_names, "objective"]
    files = {path: problem.nl_file()}
    for suffix, names in (".col", problem.variable_names), (".row", rows):
        files[path.with_suffix(suffix)] = "".join(f"{name}\n" for name in names or ()).encode()
    for file, content in files.items():
        if file.exists() and not may_replace and file.read_bytes() != content:
            raise ProblemError(f"{file} holds something else; --force replaces it")
    for file, content in files.items():
        if content:
            replace_file(file, content)
        else:
            file.unlink(missing_ok=True)
