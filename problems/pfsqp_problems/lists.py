"""A text file that lists problems, one to a line."""

import re
from pathlib import Path

from pfsqp_problems.errors import ProblemError
from pfsqp_problems.text_files import NOT_UTF8, UNREADABLE, read_text

MAX_BYTES = 4_000_000
_COMMENT = re.compile(r"(^|\s)#.*")
_SPREADSHEET_PADDING = '",;\t \xa0'


def read_list(path: Path) -> list[tuple[int, str]]:
    """Each item with its line number."""
    items = []
    for number, line in enumerate(read_text(path, MAX_BYTES).splitlines(), start=1):
        item = _COMMENT.sub("", line.strip(_SPREADSHEET_PADDING)).strip(_SPREADSHEET_PADDING)
        if UNREADABLE in item or "\0" in item:
            raise ProblemError(f"{path}, line {number}: {item[:40]!r} {NOT_UTF8}")
        if item:
            items.append((number, item))
    if not items:
        raise ProblemError(f"{path} lists no problems")
    return items
