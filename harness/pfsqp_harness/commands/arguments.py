"""Arguments that choose problems, and checks on numbers."""

import argparse
import re
from collections.abc import Iterator, Sequence

from pfsqp_harness.commands.console import printable, progress_bar
from pfsqp_harness.errors import UsageError
from pfsqp_problems import Entry, select
from pfsqp_problems.entry import ConstraintType, ObjectiveType

PROBLEMS_HELP = "a set, a name such as HS71 or CATENARY:32, a model file, a folder, or a text list"
_SIZE_FILTERS = {
    "min_n": "at least this many variables",
    "max_n": "at most this many variables",
    "min_m": "at least this many rows",
    "max_m": "at most this many rows",
}
_CLASS_FILTERS = {
    "constraints": (
        "TYPES",
        f"these as their most general constraints: {','.join(ConstraintType)}",
    ),
    "objective": ("TYPES", f"these kinds of objective: {','.join(ObjectiveType)}"),
    "classification": ("PATTERNS", "a CUTEst classification like one of these: QLR2-AN-V-V,'*U'"),
}
_MEGABYTES = {"": 1, "m": 1, "g": 1024}


def add_filters(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("keep only problems with")
    for name, description in _SIZE_FILTERS.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=count, metavar="N", help=description)
    for name, (metavar, description) in _CLASS_FILTERS.items():
        group.add_argument(f"--{name}", type=words, metavar=metavar, help=description)


def filters(arguments: argparse.Namespace) -> dict:
    """Those that were given, as keywords of `select`."""
    given = {name: getattr(arguments, name) for name in (*_SIZE_FILTERS, *_CLASS_FILTERS)}
    return {name: value for name, value in given.items() if value is not None}


def selected(problems: list[str], arguments: argparse.Namespace) -> list[Entry]:
    if not (entries := select(problems, progress=with_progress, **filters(arguments))):
        cause = "passes the filters" if filters(arguments) else "is named"
        if "cutest" in map(str.casefold, problems):
            cause += "; cutest-standard has its problems at their full sizes"
        raise UsageError(f"no problem in {', '.join(problems)} {cause}")
    return entries


def with_progress(entries: Sequence[Entry]) -> Iterator[Entry]:
    with progress_bar(transient=True) as bar:
        task = bar.add_task("", total=len(entries))
        for entry in entries:
            bar.update(task, description=printable(f"{entry.name}: finding its size and class"))
            yield entry
            bar.advance(task)


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def count(text: str, least: int = 0) -> int:
    if not text.strip().isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"must be a whole number from {least} up, not {text!r}")
    return int(text)


def seconds(text: str) -> float:
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a positive number of seconds, not {text!r}")


def megabytes(text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*) *(?:([mg])(?:i?b)?)?", text.strip().lower())
    if not found or float(found[1]) == 0:
        raise argparse.ArgumentTypeError(f"must be a size such as 500MB or 4GB, not {text!r}")
    return float(found[1]) * _MEGABYTES[found[2] or ""]
