"""The point that a solve returned, as a NumPy archive."""

import io
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pfsqp.problem import Vector
from pfsqp_harness.errors import UsageError
from pfsqp_harness.store.metadata import FORMAT_VERSION


class StoredPoint(NamedTuple):
    x: Vector
    multipliers: Vector | None  # of the rows; None if the solver gave none


def point_bytes(x: Vector, multipliers: Vector | None) -> bytes:
    arrays = {"x": x} if multipliers is None else {"x": x, "y": multipliers}
    np.savez(file := io.BytesIO(), format_version=FORMAT_VERSION, **arrays)  # type: ignore[arg-type]
    return file.getvalue()


def read_point(path: Path) -> StoredPoint:
    try:
        with np.load(path, allow_pickle=False) as arrays:
            if (version := arrays["format_version"]) != FORMAT_VERSION:
                raise ValueError(f"it has format version {version}")
            return StoredPoint(arrays["x"], arrays.get("y"))
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise UsageError(f"cannot read the point {path}: {error}") from None
