"""Text files as editors, shells and spreadsheets save them."""

import codecs
from pathlib import Path

from pfsqp_problems.errors import ProblemError


def read_at_most(path: Path, limit: int) -> bytes:
    """The whole file, which is refused unread beyond `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise ProblemError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > limit:
        raise ProblemError(f"{path} is larger than the limit of {limit:,} bytes")
    return content


def unicode_encoding(content: bytes) -> str:
    """The encoding that the first bytes show, and otherwise UTF-8."""
    # UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    return "utf-8"
