"""Every kind of reference, as one kind of table."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pfsqp_harness.compare.ipopt_logs import read_ipopt_logs
from pfsqp_harness.compare.results_csv import read_results_csv
from pfsqp_harness.rows import EVALUATION_COLUMNS
from pfsqp_harness.store.metadata import METADATA_FILE, ROWS_FILE
from pfsqp_harness.store.reading import load_run

# What a reference may know about a solve, and what stands where it does not.
_UNKNOWN = {
    "problem": "",
    "solver": "reference",
    "fingerprint": "",
    "source": "",
    "n": math.nan,
    "unfixed_n": math.nan,  # IPOPT's logs do not count fixed variables
    "m": math.nan,
    "initial_objective": math.nan,
    "verified": False,
    "honest": False,  # known to be no false claim
    "objective": math.nan,
    "minimised_objective": math.nan,
    "objective_rounding": 0.0,
    "iterations": math.nan,
    **dict.fromkeys(EVALUATION_COLUMNS.values(), math.nan),
}


class Reference(NamedTuple):
    rows: pd.DataFrame
    skipped: list[str]  # why some files in a folder of logs were not used


def read_reference(
    path: Path, decimal: str | None = None, statuses: Mapping[str, bool] | None = None
) -> Reference:
    """A run folder, a folder of IPOPT's logs, or a CSV file."""
    if (path / METADATA_FILE).exists():
        return run_as_reference(load_run(path).rows)
    if path.is_dir() and not (path / ROWS_FILE).exists():
        return _completed(*read_ipopt_logs(path))
    table = path / ROWS_FILE if path.is_dir() else path
    return _completed(read_results_csv(table, decimal, statuses or {}), [])


def run_as_reference(rows: pd.DataFrame) -> Reference:
    return _completed(rows.assign(honest=~rows["false_claim"]), [])


def _completed(rows: pd.DataFrame, skipped: list[str]) -> Reference:
    unknown = {column: value for column, value in _UNKNOWN.items() if column not in rows}
    return Reference(rows.assign(**unknown)[list(_UNKNOWN)], skipped)
