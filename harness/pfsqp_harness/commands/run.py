"""`pfsqp-bench run`."""

import argparse
import shlex
import sys
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from pfsqp_harness.commands import arguments as checked
from pfsqp_harness.commands.console import printable, progress_bar
from pfsqp_harness.errors import UsageError
from pfsqp_harness.kinds import NLP, kind_name
from pfsqp_harness.rows import Clock, Ending
from pfsqp_harness.running.cluster import run_on_cluster
from pfsqp_harness.running.identity import identify
from pfsqp_harness.running.local import run_locally
from pfsqp_harness.running.provenance import provenance
from pfsqp_harness.running.sweep import Sweep
from pfsqp_harness.running.task import DEFAULT_MEMORY_MB, Settings
from pfsqp_harness.solvers.spec import parse_solvers
from pfsqp_harness.store.archive import SUPERSEDED_FILE
from pfsqp_harness.store.metadata import ROWS_FILE
from pfsqp_harness.store.writing import RunWriter, open_run
from pfsqp_problems import Entry

_SOLVERS = "pfsqp,ipopt"


def add_arguments(parser: argparse.ArgumentParser, default_solvers: str = _SOLVERS) -> None:
    add = parser.add_argument
    add("problems", nargs="+", metavar="PROBLEMS", help=checked.PROBLEMS_HELP)
    add("--out", type=Path, required=True, metavar="DIR", help="the run folder, new or to resume")
    add(
        "--solvers",
        action="append",
        metavar="LIST",
        help="such as pfsqp:variant=paper,ipopt-best,uno,pounce,slsqp,ampl:PATH,plugin:FILE.py "
        f"(default: {default_solvers})",
    )
    add(
        "--jobs",
        type=lambda text: checked.count(text, least=1),
        default=1,
        metavar="N",
        help="solves at a time on this machine (default: 1)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address instead")
    add(
        "--time-limit",
        type=checked.seconds,
        default=30.0,
        metavar="S",
        help="seconds for each solve (default: %(default)g)",
    )
    add(
        "--clock",
        choices=list(map(str, Clock)),
        default=Clock.WALL,
        help="cpu counts processor seconds, in the limit and the times, for a shared machine "
        "(default: %(default)s)",
    )
    add(
        "--memory-limit",
        type=checked.megabytes,
        default=DEFAULT_MEMORY_MB,
        metavar="SIZE",
        help="memory for each solve, such as 500MB or 8GB (default: %(default)gMB)",
    )
    add(
        "--perturb",
        type=_seeds,
        default=[None],
        metavar="SEEDS",
        help="start from a random point near x0, once for each seed, as in 1,2,3",
    )
    add(
        "--rescale",
        type=_seeds,
        default=[None],
        metavar="SEEDS",
        help="multiply f, each variable and each row by its own 10^U(-4, 6), once for each seed",
    )
    checked.add_filters(parser)


def _seeds(text: str) -> list[int]:
    return [checked.count(seed) for seed in text.split(",")]


def run(arguments: argparse.Namespace) -> int:
    specs = parse_solvers(",".join(arguments.solvers or [_SOLVERS]))
    solvers = {spec: identify(spec) for spec in specs}
    settings = Settings(arguments.time_limit, arguments.memory_limit, Clock(arguments.clock))
    description = {
        "command": shlex.join(arguments.command_line),
        "solvers": {spec.label: identity.version for spec, identity in solvers.items()},
        "settings": asdict(settings) | {"jobs": arguments.jobs, "scheduler": arguments.scheduler},
    }
    entries = _entries(arguments)
    with open_run(arguments.out, description | provenance()) as store:
        sweep = Sweep(store, entries, arguments.perturb, solvers, settings, arguments.rescale)
        _carry_out(sweep, arguments)
        sweep.finish()
        return _conclude(sweep, store)


def _entries(arguments: argparse.Namespace) -> list[Entry]:
    entries = checked.selected(arguments.problems, arguments)
    others = [entry for entry in entries if kind_name(entry) != NLP]
    for flag in ("perturb", "rescale"):
        if others and getattr(arguments, flag) != [None]:
            raise UsageError(f"--{flag} is for nonlinear programs, and {others[0].spec} is not one")
    return entries


def _carry_out(sweep: Sweep, arguments: argparse.Namespace) -> None:
    bar = progress_bar()
    progress = bar.add_task("", total=len(sweep.pairs))

    def announce(text: str) -> None:
        bar.update(progress, description=printable(text))

    if arguments.scheduler:
        answers = run_on_cluster(sweep.tasks(), arguments.scheduler)
    else:
        answers = run_locally(sweep.tasks(), arguments.jobs, announce)
    try:
        with closing(answers), bar:
            for answer in answers:
                sweep.accept(answer)
                bar.advance(progress)
                if arguments.scheduler:  # a cluster tells only what has ended
                    announce(answer.row["problem"])
    except KeyboardInterrupt:
        print("Finished solves are saved; the same command does the rest.", file=sys.stderr)
        raise


def _conclude(sweep: Sweep, store: RunWriter) -> int:
    # pandas is slow to import, and bad input should not wait for it.
    from pfsqp_harness.commands.summary import print_failures, print_summary
    from pfsqp_harness.store.reading import load_run

    folder = store.folder
    stored = load_run(folder).rows
    rows = stored.tail(sum(pair in store.rows for pair in sweep.pairs))
    print_summary(rows)
    print_failures(rows[rows["outcome"] == Ending.CRASHED].to_dict("records"), "Crashes")
    print_failures(sweep.errors, "Harness errors, which the same command tries again")
    print()
    notes = {
        "Rows kept from an earlier run": sweep.unchanged,
        "Earlier rows left in place of those errors, and perhaps out of date": sweep.spared,
        f"Out-of-date rows moved to {SUPERSEDED_FILE}": store.superseded,
        "Rows of other problems or solvers, also in the folder": len(stored) - len(rows),
    }
    for note, number in notes.items():
        if number:
            print(f"{note}: {number}")
    print(f"Results: {folder / ROWS_FILE}")
    if sweep.unchanged < len(sweep.pairs) and (folder / "report.html").exists():
        print("The report in the folder is of the earlier rows.")
    print(f"For the report and plots: pfsqp-bench report {shlex.quote(str(folder))}")
    return 1 if sweep.errors else 0
