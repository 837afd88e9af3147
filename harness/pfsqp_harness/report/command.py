"""The arguments of `pfsqp-bench report`."""

import argparse
from pathlib import Path

from pfsqp_harness.errors import UsageError
from pfsqp_harness.report.build import write_report
from pfsqp_harness.solvers.spec import split_labels
from pfsqp_harness.store.reading import load_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run folder")
    parser.add_argument(
        "--solvers", default="", metavar="A,B", help="recompute everything for these solvers alone"
    )
    parser.add_argument(
        "--baseline", metavar="SOLVER", help="the other side of the head-to-head (default: IPOPT)"
    )
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="where to write (default: DIR)")
    parser.add_argument(
        "--traces",
        choices=("svg", "png", "pdf", "none"),
        default="svg",
        help="the format of the trace plots' files, or none to draw no traces (default: svg)",
    )


def run(args: argparse.Namespace) -> int:

    stored, out = load_run(args.folder), args.out or args.folder
    solvers = split_labels(args.solvers) if args.solvers else []
    trace_format = None if args.traces == "none" else args.traces
    try:
        places = write_report(stored, out, solvers, args.baseline, trace_format)
    except OSError as error:
        raise UsageError(f"cannot write the report to {out}: {error}") from None
    for part, path in places.items():
        print(f"{part + ':':<13}{path}")
    return 0
