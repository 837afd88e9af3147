"""A CSV file of results: a user's own, a runs.csv, or one of the committed references."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pfsqp_harness.compare import cells
from pfsqp_harness.compare.changes import OTHER_CALLS
from pfsqp_harness.compare.sheets import Sheet, read_sheet
from pfsqp_harness.compare.statuses import truths
from pfsqp_harness.errors import UsageError

_HEADINGS = {
    "problem": ("problem", "problem name", "name", "instance", "model"),
    "verified": ("verified", "solved", "success", "claimed optimal", "optimal", "converged"),
    "objective": ("objective", "objective value", "final objective", "obj", "fun", "fval", "f"),
    "iterations": ("iterations", "iteration count", "iters", "iter", "nit"),
    "objective_evaluations": (
        *("objective evaluations", "function evaluations", "evaluations"),
        *("obj evals", "f evals", "evals", "nfev", "nf"),
    ),
    **{column: (column.replace("_", " "),) for column in OTHER_CALLS},
    "outcome": ("outcome", "status", "result", "exit"),
    "false_claim": ("false claim",),
    "solver": ("solver",),
    "fingerprint": ("fingerprint",),
    "source": ("source",),
    "n": ("n", "variables"),
    "m": ("m", "constraints"),
    "initial_objective": ("initial objective",),
    "seconds": ("seconds", "time", "time (s)"),  # read only as evidence of the decimal mark
}
_TEXTS = ("problem", "solver", "source", "fingerprint")
_COUNTS = ("iterations", "objective_evaluations", *OTHER_CALLS, "n", "m")
_REALS = ("objective", "initial_objective")


def read_results_csv(path: Path, decimal: str | None, statuses: Mapping[str, bool]) -> pd.DataFrame:
    sheet = read_sheet(path, _HEADINGS)
    if not sheet.lines:
        raise UsageError(f"{path} has a header but no rows")
    if "solver" in sheet.columns:
        sheet.columns["solver"] = _solvers(sheet)
    _check_unique(sheet)
    decimal = decimal or cells.decimal_mark(sheet, (*_REALS, "seconds"))
    table: dict[str, Any] = {name: sheet.columns[name] for name in _TEXTS if name in sheet.columns}
    for name in (*_COUNTS, *_REALS):
        if name in sheet.columns:
            table[name] = cells.numbers(sheet, name, decimal, is_count=name in _COUNTS)
    if "objective" in sheet.columns:
        table["objective_rounding"] = list(map(cells.rounding_error, sheet.columns["objective"]))
    if "fingerprint" in sheet.columns:
        table["fingerprint"] = list(map(_intact_fingerprint, table["fingerprint"]))
    if "false_claim" in sheet.columns:
        table["honest"] = np.logical_not(truths(sheet, "false_claim", {}))
    successes = _successes(sheet, table, statuses)
    _check_last_row(sheet, successes[-1])
    return pd.DataFrame(table | {"verified": successes})


def _check_last_row(sheet: Sheet, is_solved: bool) -> None:
    """People leave out the cells after a failure. Any other lone short row at the end was cut."""
    status = sheet.columns.get("verified") or sheet.columns.get("outcome") or [""]
    if sheet.short_rows == [len(sheet.lines) - 1] and (is_solved or not status[-1]):
        raise sheet.cut_off()


def _solvers(sheet: Sheet) -> list[str]:
    """One spelling for each solver, so that a row typed in capitals is not another solver's."""
    spellings: dict[str, str] = {}
    solvers = []
    for row, cell in enumerate(sheet.columns["solver"]):
        if not cell:
            raise sheet.error(row, "the solver has no name")
        key = unicodedata.normalize("NFKC", cell).casefold().rstrip(".")
        solvers.append(spellings.setdefault(key, cell.rstrip(".")))
    return solvers


def _intact_fingerprint(cell: str) -> str:
    """A spreadsheet rewrites a fingerprint that looks like a number, and it is then unknown."""
    return "" if re.fullmatch(r"\d([.,]\d+)?E\+\d+|\d{1,15}", cell) else cell.lower()


def _successes(sheet: Sheet, table: dict[str, Any], statuses: Mapping[str, bool]) -> list[bool]:
    for column in ("verified", "outcome"):
        if column in sheet.columns:
            return truths(sheet, column, statuses)
    if "objective" not in table:
        raise UsageError(f"{sheet.path} needs a column 'verified', 'outcome' or 'objective'")
    return list(np.isfinite(table["objective"]))


def _check_unique(sheet: Sheet) -> None:
    names = (sheet.columns.get(name, [""] * len(sheet.lines)) for name in _TEXTS)
    first_rows: dict[tuple[str, ...], int] = {}
    for row, key in enumerate(zip(*names, strict=True)):
        if (first := first_rows.setdefault(key, row)) != row:
            raise sheet.error(row, f"{key[0]!r} is already on line {sheet.lines[first]}")
