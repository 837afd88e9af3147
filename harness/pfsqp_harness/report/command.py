"""The arguments of `pfsqp-bench report`."""

import argparse
from pathlib import Path

import pandas as pd

from pfsqp.names import unknown_name
from pfsqp_harness.commands import arguments as checked
from pfsqp_harness.compare.matching import match_problems
from pfsqp_harness.compare.references import read_reference
from pfsqp_harness.errors import UsageError
from pfsqp_harness.report import selection
from pfsqp_harness.report.build import MOST_CURVES, Request, baseline_of, write
from pfsqp_harness.report.classes import BREAKDOWNS
from pfsqp_harness.report.conditions import OWN_CLOCK
from pfsqp_harness.report.look import add_look_arguments, look_of
from pfsqp_harness.report.measures import solvers_of
from pfsqp_harness.rows import Clock


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="one or more run folders")
    add("--solvers", default="", metavar="A,B", help="recompute everything for these solvers alone")
    add("--problems", nargs="+", default=[], help=f"only these: {checked.PROBLEMS_HELP}")
    add("--baseline", metavar="SOLVER", help="the other side of the head-to-head (default: IPOPT)")
    add(
        "--best", type=Path, metavar="FILE", help="known objectives, in any form that compare reads"
    )
    add(
        "--clock",
        choices=(str(Clock.CPU), OWN_CLOCK),
        help="show processor times, or those that executables report (default: the run's clock)",
    )
    add(
        "--by",
        type=_breakdowns,
        metavar="CLASSES",
        help=f"also break the main tables down by any of {','.join(BREAKDOWNS)}",
    )
    add("--out", type=Path, metavar="FOLDER", help="where to write (default: the one DIR)")
    add(
        "--traces",
        choices=("svg", "png", "pdf", "none"),
        help=f"the format of the trace plots, or none (default: svg, up to {MOST_CURVES} solvers)",
    )
    add_look_arguments(parser)
    checked.add_filters(parser)


def _breakdowns(text: str) -> list[str]:
    names = checked.words(text.casefold())
    if unknown := [name for name in names if name not in BREAKDOWNS]:
        raise argparse.ArgumentTypeError(unknown_name("class", unknown[0], BREAKDOWNS))
    return names


def run(args: argparse.Namespace) -> int:
    whole = selection.merged(args.folders)
    whole = selection.on_clock(whole, args.clock) if args.clock else whole
    if len(whole.runs) > 1 and args.out is None:
        raise UsageError("a report on several folders needs --out")
    look, out = look_of(args, whole.rows), args.out or args.folders[0]
    chosen = selection.of_solvers(whole, args.solvers)
    if args.problems or checked.filters(args):
        chosen = selection.of_problems(chosen, args.problems, checked.filters(args))
    chosen = selection.with_classes(chosen, args.by) if args.by else chosen
    given = {shown: label for label, shown in look.names.items()}.get(args.baseline, args.baseline)
    baseline = baseline_of(chosen.rows, given)
    traces = args.traces or ("svg" if len(solvers_of(chosen.rows)) <= MOST_CURVES else "none")
    request = Request(
        chosen.renamed(look.names),
        whole.rows,
        look.names.get(baseline, baseline),
        look,
        None if traces == "none" else traces,
        _known_objectives(args.best, whole.rows),
    )
    try:
        places = write(request, out)
    except OSError as error:
        raise UsageError(f"cannot write the report to {out}: {error}") from None
    for part, path in places.items():
        print(f"{part + ':':<13}{path}")
    return 0


def _known_objectives(path: Path | None, rows: pd.DataFrame) -> pd.Series:
    if path is None:
        return pd.Series(dtype=float)
    reference = read_reference(path).rows
    reference = reference[reference["verified"] & reference["objective"].notna()]
    # Another start has the same best, but neither the same name nor the same fingerprint.
    ours = rows[~rows["problem"].str.contains(r"~\d+$")].drop_duplicates("base")
    is_moved = ours["problem"] != ours["base"]
    ours = ours.assign(problem=ours["base"], fingerprint=ours["fingerprint"].mask(is_moved, ""))
    ours = ours.assign(initial_objective=float("nan"))
    found = []
    for _, own in reference.groupby("solver"):
        pairs = match_problems(ours, own)
        found.append(pairs.ours[["problem", "maximize"]].assign(best=pairs.theirs["objective"]))
    if not sum(map(len, found)):
        raise UsageError(f"{path} has no objective for any problem of the run")
    table = pd.concat(found).groupby("problem")
    return table["best"].min().mask(table["maximize"].first(), table["best"].max())
