"""Users' text, kept as text in spreadsheets and in file names."""

import hashlib
import re

# A spreadsheet runs a cell that starts with one of these. The apostrophe is listed so that
# quoting can be undone.
_ACTIVE = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def quote_cell(text: str) -> str:
    """Text that no spreadsheet takes for a formula."""
    return "'" + text if text.startswith(_ACTIVE) else text


def unquote_cell(cell: str) -> str:
    """The inverse of `quote_cell`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_ACTIVE) else cell


def file_stem(*names: str) -> str:
    """A readable, portable file name that differs for different names, whatever their case."""
    readable = "-".join(re.sub(r"[^A-Za-z0-9_]+", "_", name)[:48] for name in names)
    return f"{readable}-{hashlib.sha256(ascii(names).encode()).hexdigest()[:8]}"
