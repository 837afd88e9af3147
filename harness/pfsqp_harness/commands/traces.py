"""`pfsqp-bench traces`: several solves' traces, laid over one another."""

import argparse
from pathlib import Path

from pfsqp.names import unknown_name
from pfsqp_bridges.disk import replace_file
from pfsqp_bridges.drawing.style import FORMATS
from pfsqp_harness.errors import UsageError
from pfsqp_harness.report import selection
from pfsqp_harness.report.look import add_look_arguments, look_of
from pfsqp_harness.report.overlay import render_overlay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="one or more run folders")
    add("--problem", required=True, action="append", metavar="NAME", help="as the report names it")
    add("--solvers", default="", metavar="A,B", help="default: all that kept a trace")
    add("--out", type=Path, required=True, metavar="FILE", help="a .pdf, .svg or .png file")
    add_look_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    file_format = arguments.out.suffix.lower().removeprefix(".")
    if file_format not in FORMATS:
        raise UsageError(f"cannot draw {arguments.out}: the name must end in .pdf, .svg or .png")
    everything = selection.merged(arguments.folders)
    look = look_of(arguments, everything.rows)
    chosen = selection.of_solvers(everything, arguments.solvers).renamed(look.names)
    rows, problems, traces = chosen.rows, list(dict.fromkeys(arguments.problem)), {}
    for problem in problems:
        if problem not in set(rows["problem"]):
            raise UsageError(unknown_name("problem", problem, rows["problem"].unique()))
        for row in rows[rows["problem"] == problem].itertuples():
            if (trace := chosen.trace(row)) is not None:
                traces[row.solver if len(problems) == 1 else f"{problem}, {row.solver}"] = trace
    if not traces:
        raise UsageError(f"none of these solvers kept a trace of {', '.join(problems)}")
    image = render_overlay(traces, ", ".join(problems), look, [file_format])[file_format]
    replace_file(arguments.out, image)
    print(f"Drew {len(traces)} traces in {arguments.out}")
    return 0
