"""Tables as Markdown, LaTeX and CSV, in which users' text stays text."""

import html
import re
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from pfsqp_bridges._disk import replace_file
from pfsqp_harness.store.tables import csv_bytes

_LATEX = str.maketrans(
    {
        **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
        # At the start of a row, these would be read as arguments of the line break before them.
        **{symbol: "{" + symbol + "}" for symbol in "[*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_ROWS_ON_A_PAGE = 40


def format_cell(value: Any, column: str = "") -> str:
    """Objectives keep enough digits to tell minima apart; other measurements keep three."""
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if pd.isna(value):
        return ""
    if isinstance(value, Integral) or value == 0:
        return str(int(value))
    if column.lower() == "objective":
        return f"{value:.7g}"
    return f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:#.3g}".rstrip(".")


def text_rows(table: pd.DataFrame) -> list[list[str]]:
    """The header, then each row."""
    columns = list(table.columns)
    body = [list(map(format_cell, row, columns)) for row in table.itertuples(index=False)]
    return [columns, *body]


def markdown_table(table: pd.DataFrame) -> str:
    header, *body = ([_markdown_text(cell) for cell in row] for row in text_rows(table))
    rule = ["--:" if side == "r" else ":--" for side in _alignment(table)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))


def latex_table(table: pd.DataFrame) -> str:
    header, *body = (
        " & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in text_rows(table)
    )
    is_long = len(body) > _ROWS_ON_A_PAGE
    environment = "longtable" if is_long else "tabular"
    lines = [
        rf"% \usepackage{{booktabs{',longtable' if is_long else ''}}}",
        rf"\begin{{{environment}}}{{{_alignment(table)}}}",
        r"\toprule",
        header,
        r"\midrule\endhead" if is_long else r"\midrule",
        *body,
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def csv_table(table: pd.DataFrame) -> bytes:
    """Numbers keep every digit."""
    cells = table.astype(object).where(table.notna(), None)
    return csv_bytes([table.columns, *cells.itertuples(index=False)])


def save_table(table: pd.DataFrame, stem: Path) -> None:
    replace_file(stem.with_suffix(".md"), markdown_table(table).encode())
    replace_file(stem.with_suffix(".tex"), latex_table(table).encode())
    replace_file(stem.with_suffix(".csv"), csv_table(table))


def _alignment(table: pd.DataFrame) -> str:
    return "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)


def _markdown_text(text: str) -> str:
    return html.escape(re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", text), quote=False)
