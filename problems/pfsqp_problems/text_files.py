"""Text files as editors, shells and spreadsheets save them."""

import re
from pathlib import Path

import webencodings

from pfsqp_problems.errors import ProblemError

# It stands for each byte that is not UTF-8. Such bytes do no harm in a comment or a title, so a
# reader refuses them only in what it uses.
UNREADABLE = "\ufffd"
NOT_UTF8 = "is not UTF-8 text; save the file as UTF-8"
# Joined files, text copied from a web page and DOS's end of file leave these.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


def read_text(path: Path, limit: int) -> str:
    """The whole file, which is refused unread beyond `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise ProblemError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > limit:
        raise ProblemError(f"{path} is larger than the limit of {limit:,} bytes")
    try:
        return re.sub(r"\r*\n|\r", "\n", as_text(content).translate(_INVISIBLE))
    except ProblemError as error:
        raise ProblemError(f"{path} {error}") from None


def as_text(content: bytes) -> str:
    """UTF-8, or UTF-16 after its byte-order mark."""
    text, _ = webencodings.decode(content, "utf-8", errors="replace")
    if "\0" in text[:2]:  # UTF-32 begins like this, and so does UTF-16 with no mark.
        raise ProblemError(NOT_UTF8)
    return text
