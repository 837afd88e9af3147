"""A text file that lists problems, one to a line."""

import codecs
import re
from pathlib import Path

from pfsqp_problems.errors import ProblemError

MAX_BYTES = 4_000_000
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_COMMENT = re.compile(r"(^|\s)#.*")
_SPREADSHEET_PADDING = '",;\t \xa0\ufeff\u200b\x1a'


def read_list(path: Path) -> list[tuple[int, str]]:
    """Each item with its line number."""
    items = []
    for number, line in enumerate(_read_text(path).splitlines(), start=1):
        item = _COMMENT.sub("", line.strip(_SPREADSHEET_PADDING)).strip(_SPREADSHEET_PADDING)
        if "\ufffd" in item or "\0" in item:
            raise ProblemError(f"{path}, line {number}: not a list of problems in UTF-8 text")
        if item:
            items.append((number, item))
    if not items:
        raise ProblemError(f"{path} lists no problems")
    return items


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ProblemError(f"cannot read {path}: {error.strerror}") from error
    if len(content) > MAX_BYTES:
        raise ProblemError(f"{path} is too long for a list of problems: over {MAX_BYTES:,} bytes")
    encoding = next((name for marks, name in _MARKS.items() if content.startswith(marks)), "utf-8")
    # Bytes of an old code page do no harm in a comment, so they are refused only in an item.
    return content.decode(encoding, errors="replace")
