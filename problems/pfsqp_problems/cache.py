"""The per-user store of traced problems. A missing, stale or damaged file is only a miss."""

import contextlib
import hashlib
import os
import stat
import tempfile
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path

# Raise this whenever the layout of a file, or the model that a problem is traced to, changes.
FORMAT_VERSION = 4


def cache_folder() -> Path:
    if chosen := os.environ.get("PFSQP_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pfsqp"


def cache_file(name: str, *identity: bytes) -> Path:
    """Where the problem that `identity` defines is kept."""
    digest = hashlib.sha256(b"\0".join(identity)).hexdigest()[:20]
    return cache_folder() / f"models-{FORMAT_VERSION}" / f"{name}-{digest}.zip"


def is_private(status: os.stat_result) -> bool:
    """Whether this user owns the file or folder, and no other can write to it."""
    if not hasattr(os, "geteuid"):  # Windows has neither owners nor modes of this kind
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def read(path: Path, names: tuple[str, ...]) -> dict[str, bytes] | None:
    """The parts of these names that were written, or None."""
    try:
        # A model can call a library's functions. Checksums catch damage, but not forgery.
        with path.open("rb") as file:
            if not is_private(os.fstat(file.fileno())):
                return None
            with zipfile.ZipFile(file) as archive:
                return {name: archive.read(name) for name in names}
    except Exception:  # damage shows up as almost any exception of zipfile or zlib
        return None


def write(path: Path, parts: Mapping[str, bytes]) -> None:
    """Readers see the whole file or none of it. A failure costs only time, so it only warns."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, temporary = tempfile.mkstemp(dir=path.parent, suffix=".part")
        try:
            with (
                open(descriptor, "wb") as file,
                zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            ):
                for name, content in parts.items():
                    archive.writestr(name, content)
            os.replace(temporary, path)
        finally:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(temporary)
    except OSError as error:
        message = f"cannot cache problems in {path.parent} ({error.strerror}); set PFSQP_CACHE"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
