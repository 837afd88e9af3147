"""`pfsqp-bench list`."""

import argparse

from pfsqp_harness.commands.arguments import PROBLEMS_HELP, add_filters, filters, selected
from pfsqp_harness.commands.console import print_table
from pfsqp_harness.solvers.registry import solver_names
from pfsqp_problems import problem_sets, select

_COLUMNS = {"Problem": "name", "Source": "source", "Classification": "classification"}
_COLUMNS |= {"Objective": "objective", "Constraints": "constraints", "n": "n", "m": "m"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problems", nargs="*", metavar="PROBLEMS", help=PROBLEMS_HELP)
    add_filters(parser)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.problems and not filters(arguments):
        sets = [(name, about, len(select(name))) for name, about in problem_sets().items()]
        print_table(["Set", "What it holds", "Problems"], sets, text_columns=2)
        print(f"\nSolvers: {', '.join(solver_names())}")
        print("To see a set's problems: pfsqp-bench list SET")
        return 0
    entries = selected(arguments.problems or ["cutest"], arguments)
    rows = [[getattr(entry, field) for field in _COLUMNS.values()] for entry in entries]
    print_table(list(_COLUMNS), rows, text_columns=len(_COLUMNS) - 2)
    print(f"\nProblems: {len(entries)}")
    return 0
