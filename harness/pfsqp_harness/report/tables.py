"""Tables as Markdown, LaTeX and CSV, in which users' text stays text."""

import html
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from pfsqp_bridges.disk import replace_file
from pfsqp_harness.report.latex import Column, latex_of
from pfsqp_harness.store.tables import csv_bytes

# The CSV files keep the bare name, which is what programs look up.
_WITH_UNITS = {"Time": "Time, s"}


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    covers: str
    # For a table that is printed otherwise than its CSV file is: its cells, those in bold, and the
    # two headings of each column that belongs to a group.
    shown: pd.DataFrame | None = None
    best: pd.DataFrame = field(default_factory=pd.DataFrame)
    groups: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    objectives: Collection[str] = ()  # the columns that hold values of f

    def columns(self) -> list[Column]:
        frame = self.frame if self.shown is None else self.shown
        return [
            Column(
                self.groups[name][1] if name in self.groups else _WITH_UNITS.get(name, name),
                [format_cell(value, name in self.objectives) for value in cells],
                name in self.groups or pd.api.types.is_numeric_dtype(cells),
                self.groups.get(name, ("",))[0],
                self.best[name].tolist() if name in self.best else (),
            )
            for name, cells in frame.items()
        ]


def format_cell(value: Any, is_objective: bool = False) -> str:
    """Objectives keep enough digits to tell minima apart; other measurements keep three."""
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if pd.isna(value):
        return ""
    if isinstance(value, Integral) or value == 0:
        return str(int(value))
    if is_objective:
        return f"{value:.7g}"
    return f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:#.3g}".rstrip(".")


def markdown_table(table: Table) -> str:
    columns = list(map(_markdown_column, table.columns()))
    text = "".join(f"| {' | '.join(row)} |\n" for row in zip(*columns, strict=True))
    return text + (f"\n{_markdown_text(table.covers)}\n" if table.covers else "")


def latex_table(table: Table) -> str:
    return latex_of(table.columns(), table.covers)


def csv_table(table: pd.DataFrame) -> bytes:
    """Numbers keep every digit."""
    cells = table.astype(object).where(table.notna(), None)
    return csv_bytes([table.columns, *cells.itertuples(index=False)])


def save_table(table: Table, stem: Path) -> None:
    replace_file(stem.with_suffix(".md"), markdown_table(table).encode())
    replace_file(stem.with_suffix(".tex"), latex_table(table).encode())
    said_once = [table.covers, *[""] * (len(table.frame) - 1)]
    replace_file(stem.with_suffix(".csv"), csv_table(table.frame.assign(Covers=said_once)))


def _markdown_column(column: Column) -> list[str]:
    heading = _markdown_text(
        f"{column.group}: {column.heading}" if column.group else column.heading
    )
    cells = zip_longest(map(_markdown_text, column.cells), column.is_best)
    return [
        heading,
        "--:" if column.is_number else ":--",
        *(f"**{c}**" if b else c for c, b in cells),
    ]


def _markdown_text(text: str) -> str:
    return html.escape(re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", text), quote=False)
