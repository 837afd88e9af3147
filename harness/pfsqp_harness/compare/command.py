"""The arguments of `pfsqp-bench compare`, and its exit status."""

import argparse
from dataclasses import fields
from pathlib import Path

from pfsqp_bridges.disk import replace_file
from pfsqp_harness.commands.console import printable
from pfsqp_harness.compare.accepted import differences_csv, list_beside, read_differences, unused
from pfsqp_harness.compare.gate import Comparison
from pfsqp_harness.compare.matching import is_same_solver, pair_solvers
from pfsqp_harness.compare.references import read_reference
from pfsqp_harness.compare.thresholds import Thresholds
from pfsqp_harness.errors import UsageError
from pfsqp_harness.report.conditions import differences
from pfsqp_harness.report.measures import solvers_of
from pfsqp_harness.solvers.registry import solver_names
from pfsqp_harness.solvers.spec import parts_of
from pfsqp_harness.store.conditions import EITHER, commands_of
from pfsqp_harness.store.reading import Run, load_run

_DECIMAL_MARKS = {"point": ".", "comma": ","}
# Each threshold's least value, and its help.
_THRESHOLDS = {
    "growth": (1, "the factor by which a count may grow on one problem"),
    "slack": (0, "what a count may gain on one problem, whatever the factor"),
    "mean_growth": (1, "the factor by which a count may grow in the geometric mean"),
    "objective_tolerance": (0, "the relative difference at which objectives differ"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a run folder")
    add(
        "--against",
        type=Path,
        required=True,
        metavar="REFERENCE",
        help="a run folder, a CSV file, or a folder of IPOPT's logs",
    )
    add("--solver", help="compare only this solver of the run")
    add("--reference-solver", metavar="SOLVER", help="compare with this solver of the reference")
    add("--accept", type=Path, action="append", metavar="CSV", help="a list of known differences")
    add("--save", type=Path, metavar="CSV", help="write every difference, in the form of that list")
    add(
        "--strict",
        action="store_true",
        help="fail also if any problem is not matched or out of date",
    )
    add("--decimal", choices=_DECIMAL_MARKS, help="the decimal mark of an ambiguous CSV file")
    for flag in ("solved", "unsolved"):
        text = f"a status in the CSV file that means {flag}; give each its own flag"
        add(f"--{flag}", action="append", default=[], metavar="STATUS", help=text)
    for field in fields(Thresholds):
        text = f"{_THRESHOLDS[field.name][1]} (default: %(default)s)"
        add(_flag(field.name), type=float, default=field.default, metavar="X", help=text)


def run(args: argparse.Namespace) -> int:
    stored = load_run(args.folder)
    comparisons, unpaired = _compare(stored, args)
    for comparison in comparisons:
        print(*map(printable, comparison.describe()), sep="\n", end="\n\n")
    for comparison in comparisons:
        if comparison.pairs.ours.empty:
            raise UsageError(
                f"no problem that {comparison.solver} ran matches one in {args.against}"
            )
    if args.save:
        _save(comparisons, args.save)
    regressions = sum(len(comparison.regressions) for comparison in comparisons)
    unmatched = sum(comparison.unmatched_count for comparison in comparisons)
    outdated = _outdated(stored, [comparison.solver for comparison in comparisons])
    has_failed = bool(regressions or (args.strict and (unmatched or outdated or unpaired)))
    print(
        f"{'FAILED' if has_failed else 'Passed'}: "
        f"{regressions or 'no'} regression{'' if regressions == 1 else 's'}"
        + (f"; {unmatched} not matched" if unmatched else "")
        + (f"; no twin in the reference for {printable(', '.join(unpaired))}" if unpaired else "")
        + (f"; {outdated} from an earlier version of the solver" if outdated else "")
    )
    return int(has_failed)


def _outdated(stored: Run, solvers: list[str]) -> int:
    """How many rows the latest command for their solver has not got round to replacing."""
    commands = commands_of(stored.metadata)
    latest = {name: v for command in commands for name, v in command.get("solvers", {}).items()}
    rows = stored.rows[stored.rows["solver"].isin(latest.keys() & solvers)]
    return sum(
        row.solver_version != "" and latest[row.solver] not in row.solver_version.split(EITHER)
        for row in rows.itertuples()
    )


def _compare(stored: Run, args: argparse.Namespace) -> tuple[list[Comparison], list[str]]:
    """And the solvers that may be the reference's under other names."""
    thresholds, rows = _thresholds(args), stored.rows
    if both := set(args.solved) & set(args.unsolved):
        raise UsageError(f"{both.pop()!r} is given as both --solved and --unsolved")
    statuses = dict.fromkeys(args.solved, True) | dict.fromkeys(args.unsolved, False)
    reference, skipped = read_reference(args.against, _DECIMAL_MARKS.get(args.decimal), statuses)
    for path, table in ((args.folder, rows), (args.against, reference)):
        if table.empty:
            raise UsageError(f"{path} has no finished solve yet")
    lists = [*filter(Path.is_file, [list_beside(args.against)]), *(args.accept or [])]
    known = dict.fromkeys([*solvers_of(rows), *solvers_of(reference), *solver_names()])
    accepted = [difference for path in lists for difference in read_differences(path, known)]
    pairs = pair_solvers(
        solvers_of(rows), solvers_of(reference), args.solver, args.reference_solver
    )
    notes = [
        *(f"Skipped: {cause}" for cause in skipped),
        *(f"Accepting the differences in {path}" for path in lists),
        *(f"Accepted, but not in this run: {name}" for name in unused(accepted, rows, reference)),
        *differences(rows),
        *(f"Not compared: {name}" for name in solvers_of(rows) if name not in dict(pairs)),
    ]
    for note in notes:
        print(printable(note))
    comparisons = [Comparison(*pair, rows, reference, thresholds, accepted) for pair in pairs]
    if args.solver or args.reference_solver:
        return comparisons, []
    twins = dict(pair for pair in pairs if is_same_solver(*pair))
    spare = set(solvers_of(reference)) - set(twins.values())
    kinds = {parts_of(name)[0] for name in spare}
    return comparisons, [s for s in solvers_of(rows) if s not in twins and parts_of(s)[0] in kinds]


def _thresholds(args: argparse.Namespace) -> Thresholds:
    for name, (least, _) in _THRESHOLDS.items():
        if not getattr(args, name) >= least:
            raise UsageError(f"{_flag(name)} must be at least {least}, not {getattr(args, name)}")
    return Thresholds(**{name: getattr(args, name) for name in _THRESHOLDS})


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _save(comparisons: list[Comparison], path: Path) -> None:
    try:
        replace_file(path, differences_csv(d for c in comparisons for d in c.differences()))
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None
