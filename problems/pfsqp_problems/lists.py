"""A text file that lists problems, one to a line."""

import re
from pathlib import Path

from pfsqp_problems.errors import ProblemError
from pfsqp_problems.text_files import read_at_most, unicode_encoding

MAX_BYTES = 4_000_000
_COMMENT = re.compile(r"(^|\s)#.*")
_SPREADSHEET_PADDING = '",;\t \xa0\ufeff\u200b\x1a'


def read_list(path: Path) -> list[tuple[int, str]]:
    """Each item with its line number."""
    content = read_at_most(path, MAX_BYTES)
    # Bytes of an old code page do no harm in a comment, so they are refused only in an item.
    text = content.decode(unicode_encoding(content), errors="replace")
    items = []
    for number, line in enumerate(text.splitlines(), start=1):
        item = _COMMENT.sub("", line.strip(_SPREADSHEET_PADDING)).strip(_SPREADSHEET_PADDING)
        if "\ufffd" in item or "\0" in item:
            raise ProblemError(f"{path}, line {number}: not a list of problems in UTF-8 text")
        if item:
            items.append((number, item))
    if not items:
        raise ProblemError(f"{path} lists no problems")
    return items
