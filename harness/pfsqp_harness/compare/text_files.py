"""Text files as editors, shells and spreadsheets save them."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from pfsqp_harness.errors import UsageError
from pfsqp_harness.store.text import unquote_cell
from pfsqp_problems.text_files import read_at_most, unicode_encoding

FORMAT_VERSION = 1
LARGEST_FILE = 64_000_000  # bytes
_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 50
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_END = "\uffff"  # no character, so it marks the end of any text
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


@dataclass(frozen=True)
class Sheet:
    """The known columns of a CSV file, as text."""

    path: Path
    delimiter: str
    lines: list[int]
    columns: dict[str, list[str]]
    header: list[str]
    short_rows: list[int]  # those with fewer cells than the header

    def cut_off(self) -> UsageError:
        return self.error(
            -1,
            f"the last row is cut off, with under {len(self.header)} cells; complete or delete it",
        )

    def error(self, row: int, message: str) -> UsageError:
        return UsageError(f"{self.path}, line {self.lines[row]}: {message}")


def read_text(path: Path) -> str:
    return _decoded(path)[0]


def _decoded(path: Path) -> tuple[str, bool]:
    """Unicode in any encoding, or else Windows-1252, and whether it is that guess."""
    content = read_at_most(path, LARGEST_FILE)
    if content.startswith(_WORKBOOK_MARKS):
        raise UsageError(f"{path} is a workbook or an archive; save the sheet as CSV")
    try:
        text, is_guess = content.decode(unicode_encoding(content)), False
    except UnicodeDecodeError:
        text, is_guess = content.decode("cp1252", errors="replace"), True
    return re.sub(r"\r*\n|\r", "\n", text.translate(_INVISIBLE)), is_guess


def folded(text: str) -> str:
    """The words of a heading or a status, whatever their case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def read_sheet(path: Path, headings: Mapping[str, tuple[str, ...]]) -> Sheet:
    """`headings` gives the accepted spellings of each column, the preferred first.

    The header is the first line with a "problem" column and another known one.
    """
    text, is_guess = _decoded(path)
    headings = {**headings, "format_version": ("format version",)}
    try:
        for delimiter in _DELIMITERS:
            records = _records(f"{text}\n{_END}", delimiter)
            for _, header in islice(records, _LINES_ABOVE_HEADER):
                places = _places(header, headings)
                if "problem" in places and len(places) > 1:
                    *rows, (_, end) = list(records) or [(0, [])]
                    if end != [_END]:
                        raise UsageError(f"{path} is cut off inside a quoted cell")
                    sheet = _sheet(path, delimiter, header, places, rows)
                    _check_end(sheet, text, places)
                    if is_guess:
                        _check_names(sheet)
                    return sheet
    except csv.Error as error:
        raise UsageError(f"{path} is not a CSV file: {error}") from None
    others = ", ".join(list(headings)[1:4])
    raise UsageError(f"{path} has no header line with a column 'problem' and others ({others} …)")


def _check_names(sheet: Sheet) -> None:
    """In another code page, such a name would match no problem."""
    if name := next((name for name in sheet.columns["problem"] if not name.isascii()), None):
        message = f"{sheet.path} is not Unicode; if {name!r} is misread, save the file as UTF-8"
        warnings.warn(message, stacklevel=3)


def _check_end(sheet: Sheet, text: str, places: dict[str, int]) -> None:
    if not sheet.lines or sheet.lines[-1] <= text.count("\n"):
        return
    if len(sheet.lines) - 1 in sheet.short_rows:
        raise sheet.cut_off()
    if len(sheet.header) - 1 in places.values():  # nothing tells 12 from what is left of 1200
        message = f"the last line of {sheet.path} has no line end: check that it is not cut off"
        warnings.warn(message, stacklevel=3)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for record in reader:
        cells = [unquote_cell(cell.strip()) for cell in record]
        is_comment = bool(cells) and cells[0].startswith(("# ", "```"))
        if any(cells) and not is_comment:
            yield reader.line_num, cells


def _places(header: list[str], headings: Mapping[str, tuple[str, ...]]) -> dict[str, int]:
    found = list(map(folded, header))
    return {
        column: found.index(spelling)
        for column, spellings in headings.items()
        for spelling in map(folded, reversed(spellings))
        if spelling in found
    }


def _sheet(
    path: Path,
    delimiter: str,
    header: list[str],
    places: dict[str, int],
    records: list[tuple[int, list[str]]],
) -> Sheet:
    records = [(line, cells) for line, cells in records if cells != header]  # joined files
    padded = [cells + [""] * (len(header) - len(cells)) for _, cells in records]
    columns = {name: [cells[place] for cells in padded] for name, place in places.items()}
    short = [row for row, (_, cells) in enumerate(records) if len(cells) < len(header)]
    sheet = Sheet(path, delimiter, [line for line, _ in records], columns, header, short)
    for place in places.values():
        if list(map(folded, header)).count(folded(header[place])) > 1:
            raise UsageError(f"{path} has two columns named {header[place]!r}")
    for row, cells in enumerate(padded):
        if any(cells[len(header) :]):
            raise sheet.error(row, f"{len(cells)} cells under {len(header)} columns")
        if not columns["problem"][row]:
            raise sheet.error(row, "the problem has no name")
    for row, version in enumerate(columns.pop("format_version", [])):
        if version not in ("", str(FORMAT_VERSION)):
            raise sheet.error(
                row, f"format version {version!r}, and this pfsqp reads version {FORMAT_VERSION}"
            )
    return sheet
