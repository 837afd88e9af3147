"""Rows to CSV text and back, with types and users' text intact."""

import codecs
import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pfsqp_harness.errors import UsageError
from pfsqp_harness.rows import BLANK_ROW, COLUMNS, REQUIRED_COLUMNS, Row
from pfsqp_harness.store.text import quote_cell, unquote_cell

_TRUTH = {"true": True, "false": False}


def csv_bytes(records: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, record) for record in records)
    return text.getvalue().encode(errors="backslashreplace")


def table_bytes(columns: Sequence[str], rows: Iterable[Row]) -> bytes:
    return csv_bytes([columns, *(map(row.get, columns) for row in rows)])


def read_rows(path: Path) -> list[Row]:
    """The rows of a runs.csv. A last row that a kill cut short is left out."""
    try:
        # An incremental decoder passes over a last character that is cut short.
        text = codecs.getincrementaldecoder("utf-8-sig")().decode(path.read_bytes())
        lines = csv.reader(io.StringIO(text, newline=""))
        header, *records = [cells for cells in lines if "".join(cells).strip()] or [[]]
    except UnicodeDecodeError as error:
        raise UsageError(f"{path} is not UTF-8 at byte {error.start}; save it as UTF-8") from None
    except (OSError, csv.Error) as error:
        raise UsageError(f"cannot read {path}: {error}") from None
    if missing := [name for name in REQUIRED_COLUMNS if name not in header]:
        raise UsageError(
            f"{path} has no column {missing[0]!r}; it must be comma-separated UTF-8, "
            "as pfsqp-bench wrote it"
        )
    if records and len(records[-1]) < len(header):
        records.pop()
    rows = []
    for number, record in enumerate(records, start=2):
        try:
            rows.append(BLANK_ROW | _typed_row(header, record))
        except ValueError as error:
            raise UsageError(f"{path}, row {number}: {error}") from None
    return rows


def _typed_row(header: list[str], record: list[str]) -> Row:
    if len(record) != len(header):
        raise ValueError(f"{len(record)} cells under {len(header)} columns")
    return {name: _value(name, cell) for name, cell in zip(header, record, strict=True) if name}


def _value(column: str, cell: str) -> Any:
    kind = COLUMNS.get(column, float)
    if kind is str:
        return unquote_cell(cell)
    try:
        if kind is bool:
            return _TRUTH[cell.strip().lower() or "false"]
        return kind(float(cell)) if cell.strip() else None
    except (KeyError, ValueError, OverflowError):
        if column not in COLUMNS:  # such as a user's notes
            return unquote_cell(cell)
        expected = "True or False" if kind is bool else "a number"
        raise ValueError(f"{column} must be {expected}, not {cell!r}") from None


def _cell(value: Any) -> Any:
    return quote_cell(str(value)) if isinstance(value, str) else value
