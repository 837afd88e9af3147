"""The bytes of a .nl file however it was saved, and the names in the files beside it."""

import re
import warnings
from pathlib import Path

from pfsqp_problems.errors import ProblemError
from pfsqp_problems.text_files import as_text

_GZIP_MARK = b"\x1f\x8b"
# A binary .nl file begins like this too, and must not be decoded.
_PLAIN_START = re.compile(rb"[\t-~]{2}")
_MOST_UNPACKED_BYTES = 2**29
_MOST_BYTES = 2**31 - 2**20  # the reader counts in 32 bits


def stub_of(path: Path) -> Path:
    """The path without .nl or .nl.gz, to which AMPL adds .row, .col and .sol."""
    for suffix in (".gz", ".nl"):
        if path.suffix.lower() == suffix:
            path = path.with_suffix("")
    return path


def read_bytes(path: Path) -> bytes:
    """The file unpacked, with text as UTF-8 and without a byte-order mark."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ProblemError(f"is larger than the limit of {_MOST_BYTES >> 20} MB")
        data = path.read_bytes()
    except OSError as error:
        raise ProblemError(f"cannot be read: {error.strerror}") from None
    if data.startswith(_GZIP_MARK):
        data = _unpack(path)
    if not _PLAIN_START.match(data):
        data = as_text(data).encode()
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def _unpack(path: Path) -> bytes:
    import gzip
    import zlib

    try:
        with gzip.open(path) as stream:
            data = stream.read(_MOST_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ProblemError(f"the gzip data is truncated or corrupt: {error}") from None
    if len(data) > _MOST_UNPACKED_BYTES:
        raise ProblemError(f"unpacks to over {_MOST_UNPACKED_BYTES >> 20} MB; gunzip it first")
    return data


def read_names(model: Path, suffix: str, count: int) -> list[str] | None:
    """The first `count` names in the .row or .col file beside the model, if there is one."""
    path = Path(f"{stub_of(model)}{suffix}")
    if not path.is_file():
        return None
    try:
        lines = read_bytes(path).decode(errors="replace").split("\n")
        names = [name for line in lines if (name := line.strip())]
        if len(names) < count:
            raise ProblemError(f"it has {len(names)} names, where the model needs {count}")
    except ProblemError as error:
        warnings.warn(f"{path} is ignored: {error}", stacklevel=2)
        return None
    return names[:count]
