"""`pfsqp-bench sweep`: a run of each solver at every combination of some options' values."""

import argparse
import itertools
import math

from pfsqp_harness.commands import run as running
from pfsqp_harness.errors import UsageError
from pfsqp_harness.solvers.spec import split_labels

_MOST_SETTINGS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="OPTION=A,B,...",
        help="an option and its values, such as tau=0.1,0.5,0.9; give each option its own flag",
    )
    running.add_arguments(parser, default_solvers="pfsqp")


def run(arguments: argparse.Namespace) -> int:
    varied = _varied(arguments.vary)
    solvers = split_labels(",".join(arguments.solvers or ["pfsqp"]))
    if (count := len(solvers) * math.prod(map(len, varied.values()))) > _MOST_SETTINGS:
        raise UsageError(f"that makes {count} settings, and a sweep takes at most {_MOST_SETTINGS}")
    for solver, name in itertools.product(solvers, varied):
        if f":{name}=" in solver.replace(",", ":"):
            raise UsageError(f"{solver} sets {name}, which --vary sets too")
    pairs = ([f"{name}={value}" for value in values] for name, values in varied.items())
    arguments.solvers = list(map(":".join, itertools.product(solvers, *pairs)))
    return running.run(arguments)


def _varied(flags: list[str]) -> dict[str, list[str]]:
    varied: dict[str, list[str]] = {}
    for flag in flags:
        name, _, text = (part.strip() for part in flag.partition("="))
        values = [value.strip() for value in text.split(",")]
        if not (name and text) or ":" in flag or "=" in text:
            raise UsageError(
                f"--vary takes an option and its values, as in tau=0.1,0.5, not {flag!r}"
            )
        varied[name] = list(dict.fromkeys([*varied.get(name, []), *values]))
    return varied
