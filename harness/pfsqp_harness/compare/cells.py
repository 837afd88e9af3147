"""Numbers, as spreadsheets in different languages write them."""

import math
import re
from collections.abc import Iterable

from pfsqp_harness.compare.sheets import Sheet

MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "?"}


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping}'’\s]\d{{3}})+"
    return re.compile(rf"([+-]?)({whole})?(?:[{decimal}](\d*))?(?:[ed]([+-]?\d+))?", re.IGNORECASE)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def _parse(cell: str, decimal: str, is_count: bool) -> float | None:
    """NaN for a missing value, and None for what is no such number."""
    cell = cell.replace("−", "-").lower()
    if cell in MISSING or (is_count and cell == "-1"):
        return math.nan
    if not is_count and re.fullmatch("[+-]?inf(inity)?", cell):
        return float(cell)
    match = _NUMBERS[decimal].fullmatch(cell)
    if not match or not (match[2] or match[3]):
        return None
    sign, whole, fraction, exponent = match.groups(default="")
    digits = re.sub(r"\D", "", whole)
    value = float(f"{sign}{digits}.{fraction}e{exponent or 0}")
    return None if is_count and not (value >= 0 and value.is_integer()) else value


def decimal_mark(sheet: Sheet, columns: Iterable[str]) -> str | None:
    """The mark that the file's unambiguous numbers use, or None if nothing tells."""
    votes = sum(
        (_parse(cell, ".", False) is not None) - (_parse(cell, ",", False) is not None)
        for column in columns
        for cell in sheet.columns.get(column, [])
    )
    if votes < 0:
        return ","
    return "." if votes > 0 or sheet.delimiter == "," else None


def numbers(sheet: Sheet, column: str, decimal: str | None, is_count: bool) -> list[float]:
    values: list[float] = []
    for row, cell in enumerate(sheet.columns[column]):
        readings = (_parse(cell, mark, is_count) for mark in decimal or ".,")
        found = {repr(value): value for value in readings if value is not None}
        if not found:
            kind = "a whole number" if is_count else "a number"
            mark = f" (the decimal mark is {decimal!r})" if decimal else ""
            raise sheet.error(row, f"{column} must be {kind}, not {cell!r}{mark}")
        if len(found) > 1:
            raise sheet.error(
                row, f"{cell!r} could be {' or '.join(found)}; give --decimal point or comma"
            )
        values += found.values()
    return values


def rounding_error(cell: str) -> float:
    """Half a unit in the last place of a spreadsheet's 1.69E+06, which is all that it saves."""
    match = re.fullmatch(r"[+−-]?\d[.,](\d{2,})E([+-]\d{1,3})", cell)
    return float(f"0.5e{int(match[2]) - len(match[1])}") if match else 0.0
