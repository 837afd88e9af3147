"""A folder of IPOPT's text logs, one a problem, each named after its problem."""

import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from pfsqp_harness.errors import UsageError
from pfsqp_problems import ProblemError
from pfsqp_problems.text_files import read_text

_MOST_BYTES = 64_000_000
_SUFFIXES = re.compile(r"([._-]ipopt)?(\.(log|out|txt|output|stdout))*$", re.IGNORECASE)
_START = re.compile(r"This is Ipopt version", re.IGNORECASE)
_COUNTS = {
    "iterations": "Number of Iterations",
    "objective_evaluations": "Number of objective function evaluations",
    "unfixed_n": "Total number of variables",
}


def read_ipopt_logs(folder: Path) -> tuple[pd.DataFrame, list[str]]:
    """A row for each log, and why each other file was passed over."""
    rows, skipped = [], []
    for path in sorted(folder.iterdir()):
        if path.is_file() and not path.name.startswith("."):
            try:
                rows.append(_read_log(path))
            except (UsageError, ProblemError) as error:
                skipped.append(str(error))
    if not rows:
        cause = f" ({skipped[0]})" if skipped else ""
        raise UsageError(f"{folder} holds neither a run nor a finished IPOPT log{cause}")
    return pd.DataFrame(rows), skipped


def _read_log(path: Path) -> dict[str, Any]:
    text = re.sub(r"[^\S\n]+", " ", read_text(path, _MOST_BYTES))
    endings = re.findall(r"^ ?EXIT: ?(.*)", text, re.MULTILINE | re.IGNORECASE)
    solves = max(len(endings), len(_START.findall(text)))
    if solves != 1:
        raise UsageError(f"{path} {f'holds {solves} solves' if solves else 'is no IPOPT log'}")
    if not endings:
        raise UsageError(f"{path} is cut short: it has no EXIT line")
    # From print_level 6 on, each iteration prints an objective in the form that the summary has.
    _, has_summary, summary = text.lower().rpartition("number of iterations.")
    rows = [_count(text, f"Total number of {kind}equality constraints") for kind in ("", "in")]
    return {
        "problem": _SUFFIXES.sub("", path.name, count=1),
        "solver": "ipopt",
        "verified": endings[0].lower().startswith(("optimal solution found", "feasible point for")),
        "minimised_objective": _minimised_objective(summary if has_summary else "", path),
        "m": sum(rows),
        **{column: _count(text, label) for column, label in _COUNTS.items()},
    }


def _count(text: str, label: str) -> float:
    match = re.search(rf"^ ?{label}[. ]*[:=] ?(\d+)", text, re.MULTILINE | re.IGNORECASE)
    return float(match[1]) if match else math.nan


def _minimised_objective(text: str, path: Path) -> float:
    """−f when f is maximised, whether the modelling tool or `obj_scaling_factor` negated it."""
    match = re.search(r"^ ?Objective\.+: ?(\S+) (\S+)", text, re.MULTILINE | re.IGNORECASE)
    if not match:
        return math.nan
    try:
        scaled, unscaled = map(float, match.groups())
    except ValueError:
        raise UsageError(f"{path} has an objective that is no number: {match[2]!r}") from None
    return math.copysign(unscaled, scaled)
