"""run.json: the folder's format version, and how each command ran."""

import json
from pathlib import Path
from typing import Any

from pfsqp_bridges.disk import replace_file
from pfsqp_harness.errors import UsageError

FORMAT_VERSION = 1
METADATA_FILE = "run.json"
ROWS_FILE = "runs.csv"


def read_metadata(folder: Path) -> dict[str, Any]:
    path = folder / METADATA_FILE
    try:
        metadata = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        cause = f"it has no {METADATA_FILE}" if folder.is_dir() else "there is no such folder"
        raise UsageError(f"{folder} is not a run folder: {cause}") from None
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot read {path}: {error}") from None
    version = metadata.get("format_version") if isinstance(metadata, dict) else None
    if version != FORMAT_VERSION:
        raise UsageError(
            f"{path} has format version {version!r}, and this pfsqp reads version {FORMAT_VERSION}"
        )
    return metadata


def write_metadata(folder: Path, metadata: dict[str, Any]) -> None:
    content = json.dumps({"format_version": FORMAT_VERSION, **metadata}, indent=2) + "\n"
    replace_file(folder / METADATA_FILE, content.encode())
