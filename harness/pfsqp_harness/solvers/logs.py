"""A solver's counts and its time, from a log in IPOPT's layout."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LABELS = {
    "iterations": "Iterations",
    "objective_evaluations": "objective function evaluations",
    "gradient_evaluations": "objective gradient evaluations",
    "row_evaluations": "(?:in)?equality constraint evaluations",
    "jacobian_evaluations": "(?:in)?equality constraint Jacobian evaluations",
    "hessian_evaluations": "Lagrangian Hessian evaluations",
}

_SUMMARY = re.compile(r"^Number of Iterations[. ]*[:=]", re.MULTILINE)
# IPOPT may give its own time and that of the functions apart. The second form is pfsqp's.
_SECONDS = re.compile(
    r"^(?:Total (?:CPU secs|seconds) in [^=\n]*=|Seconds\.*:) *(\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)",
    re.MULTILINE,
)


def counts_in(log: str) -> dict[str, int]:
    """By column. One call gives both the equalities and the inequalities."""
    summary = _last_summary(log)
    found = {
        column: re.findall(rf"^Number of {label}[. ]*[:=] *(\d+)", summary, re.MULTILINE)
        for column, label in _LABELS.items()
    }
    return {column: max(map(int, counts)) for column, counts in found.items() if counts}


def seconds_in(log: str) -> float | None:
    parts = _SECONDS.findall(_last_summary(log))
    return sum(map(float, parts)) if parts else None


def _last_summary(log: str) -> str:
    return log[max((found.start() for found in _SUMMARY.finditer(log)), default=0) :]


@contextmanager
def output_to(path: Path) -> Iterator[None]:
    """Of this process and its children, whatever language they are in."""
    sys.stdout.flush()
    usual = os.dup(1)
    with path.open("wb") as file:
        os.dup2(file.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(usual, 1)
        os.close(usual)
