"""The per-user store of traced problems. A missing, stale or damaged file is only a miss."""

import contextlib
import hashlib
import os
import stat
import tempfile
import warnings
from pathlib import Path
from typing import Any

import casadi
import numpy as np

from pfsqp_problems.graph import FUNCTIONS, Graph

# Raise this whenever the layout of a file, or the graph that a problem is traced to, changes.
FORMAT_VERSION = 2


def cache_folder() -> Path:
    if chosen := os.environ.get("PFSQP_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pfsqp"


def cache_file(name: str, *identity: bytes) -> Path:
    """Where the problem that `identity` defines is kept, by these versions of the software."""
    digest = hashlib.sha256(b"\0".join(identity)).hexdigest()[:20]
    versions = f"graphs-{FORMAT_VERSION}-casadi-{casadi.__version__}"
    return cache_folder() / versions / f"{name}-{digest}.npz"


def is_private(status: os.stat_result) -> bool:
    """Whether this user owns the file or folder, and no other can write to it."""
    if not hasattr(os, "geteuid"):  # Windows has neither owners nor modes of this kind
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def read(path: Path) -> dict[str, Any] | None:
    """The `GraphProblem` fields that were written, or None."""
    try:
        # CasADi trusts the bytes that it is given. Checksums catch damage, but not forgery.
        with path.open("rb") as file:
            if not is_private(os.fstat(file.fileno())):
                return None
            with np.load(file, allow_pickle=False) as archive:
                return _decode(dict(archive))
    except Exception:  # damage shows up as almost any exception of zipfile, zlib or NumPy
        return None


def write(path: Path, fields: dict[str, Any]) -> None:
    """Readers see the whole file or none of it. A failure costs only time, so it only warns."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, temporary = tempfile.mkstemp(dir=path.parent, suffix=".part")
        try:
            with open(descriptor, "wb") as file:
                np.savez_compressed(file, **_encode(fields))
            os.replace(temporary, path)
        finally:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(temporary)
    except OSError as error:
        message = f"cannot cache problems in {path.parent} ({error.strerror}); set PFSQP_CACHE"
        warnings.warn(message, RuntimeWarning, stacklevel=1)


def _encode(fields: dict[str, Any]) -> dict[str, Any]:
    arrays = dict(fields)
    if graph := arrays.pop("graph", None):
        arrays["linear_rows"] = graph.linear_rows
        for role in FUNCTIONS:
            arrays[role] = np.frombuffer(getattr(graph, role).serialize().encode(), np.uint8)
    return arrays


def _decode(arrays: dict[str, Any]) -> dict[str, Any]:
    if "linear_rows" in arrays:
        functions = {
            role: casadi.Function.deserialize(arrays.pop(role).tobytes().decode())
            for role in FUNCTIONS
        }
        arrays["graph"] = Graph(**functions, linear_rows=bool(arrays.pop("linear_rows")))
    return {key: value.tolist() if "names" in key else value for key, value in arrays.items()}
