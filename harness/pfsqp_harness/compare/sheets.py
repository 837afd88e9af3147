"""The known columns of a CSV file that a person or a spreadsheet wrote."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pfsqp_harness.errors import UsageError
from pfsqp_harness.store.text import unquote_cell
from pfsqp_problems.text_files import NOT_UTF8, UNREADABLE, read_text

FORMAT_VERSION = 1
_MOST_BYTES = 64_000_000
_DELIMITERS = "\t;|,"  # A heading is likelier to hold a comma than any of the others.
_LINES_ABOVE_HEADER = 50
_WORKBOOK = re.compile(f"PK\x03\x04|{UNREADABLE}+\x11")  # These begin an .xlsx and an .xls file.
_END = "\uffff"  # It is no character, so only a quote that is left open can swallow it.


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


def folded(text: str) -> str:
    """The words of a heading or a status, whatever their case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def read_sheet(path: Path, headings: Mapping[str, tuple[str, ...]]) -> Sheet:
    """`headings` gives the accepted spellings of each column, the preferred first.

    The header is the first line with a "problem" column and another known one.
    """
    text = read_text(path, _MOST_BYTES)
    if _WORKBOOK.match(text):
        raise UsageError(f"{path} is a workbook or an archive; save the sheet as CSV")
    headings = {**headings, "format_version": ("format version",)}
    lines = [f"{line}\n" for line in (*text.split("\n"), _END)]
    for above, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        if _is_header(re.split(f"[{_DELIMITERS}]", line), headings) and not _is_comment(line):
            delimiter, ((_, header), *rows) = _records(path, lines[above:], above)
            if _is_header(header, headings):
                places = _places(header, headings)
                sheet = _sheet(path, delimiter, header, places, rows)
                _check_end(sheet, text, places)
                return sheet
    others = ", ".join(list(headings)[1:4])
    raise UsageError(
        f"{path} has no header line with a column 'problem' and others ({others} …), "
        "separated by commas, semicolons, tabs or bars"
    )


def _is_header(cells: list[str], headings: Mapping[str, tuple[str, ...]]) -> bool:
    places = _places(cells, headings)
    return "problem" in places and len(places) > 1


def _is_comment(text: str) -> bool:
    return text.lstrip().startswith(("# ", "```"))


def _records(path: Path, lines: list[str], above: int) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter that the first line shows, and each record with its line in the file."""
    sniffer = csv.Sniffer()
    sniffer.preferred = list(_DELIMITERS)
    try:
        delimiter = sniffer.sniff(lines[0], _DELIMITERS).delimiter
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        *records, (_, end) = [
            (above + reader.line_num, [unquote_cell(cell.strip()) for cell in record])
            for record in reader
        ]
    except csv.Error as error:
        raise UsageError(f"{path} is not a CSV file: {error}") from None
    if end != [_END]:
        raise UsageError(f"{path} is cut off inside a quoted cell")
    kept = [(line, cells) for line, cells in records if any(cells) and not _is_comment(cells[0])]
    return delimiter, kept


def _check_end(sheet: Sheet, text: str, places: dict[str, int]) -> None:
    if not sheet.lines or sheet.lines[-1] <= text.count("\n"):
        return
    if len(sheet.lines) - 1 in sheet.short_rows:
        raise sheet.cut_off()
    if len(sheet.header) - 1 in places.values():  # nothing tells 12 from what is left of 1200
        message = f"the last line of {sheet.path} has no line end: check that it is not cut off"
        warnings.warn(message, stacklevel=3)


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
        if cell := next((cells[at] for at in places.values() if UNREADABLE in cells[at]), None):
            raise sheet.error(row, f"{cell!r} {NOT_UTF8}")
        if not columns["problem"][row]:
            raise sheet.error(row, "the problem has no name")
    for row, version in enumerate(columns.pop("format_version", [])):
        if version not in ("", str(FORMAT_VERSION)):
            raise sheet.error(
                row, f"format version {version!r}, and this pfsqp reads version {FORMAT_VERSION}"
            )
    return sheet
