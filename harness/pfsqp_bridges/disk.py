"""Writing files so that a kill or a full disk spoils none, and an error names the file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def replace_file(path: Path, content: bytes) -> None:
    """Write so that a reader, or a kill, finds either the old content or the new."""
    with _naming(path):
        if path.exists() and not path.is_file():  # a device or a pipe, which must stay one
            path.write_bytes(content)
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.draft")
        try:
            _write(draft, content, "wb")
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def append_to_file(path: Path, content: bytes) -> None:
    with _naming(path):
        _write(path, content, "ab")


def _write(path: Path, content: bytes, mode: str) -> None:
    with path.open(mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """An error from `write`, unlike one from `open`, has no path."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
