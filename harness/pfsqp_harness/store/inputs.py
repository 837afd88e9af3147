"""inputs/*.json: the files that a solver read. Solves that read the same share one list."""

import json
from pathlib import Path
from typing import TypeAlias

from pfsqp_bridges.disk import replace_file
from pfsqp_harness.hashing import digest
from pfsqp_harness.store.metadata import FORMAT_VERSION

Inputs: TypeAlias = dict[str, str]  # the hash of each file, by its path


def inputs_key(inputs: Inputs) -> str:
    return digest(sorted(inputs.items())) if inputs else ""


def write_inputs(folder: Path, inputs: Inputs) -> None:
    if inputs and read_inputs(folder, inputs_key(inputs)) is None:
        path = _path(folder, inputs_key(inputs))
        path.parent.mkdir(exist_ok=True)
        content = {"format_version": FORMAT_VERSION, "files": dict(sorted(inputs.items()))}
        replace_file(path, json.dumps(content, indent=2).encode())


def read_inputs(folder: Path, key: str) -> Inputs | None:
    """None if the list is missing or damaged, which only means that its rows are solved again."""
    try:
        inputs = dict(json.loads(_path(folder, key).read_bytes())["files"]) if key else {}
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return inputs if inputs_key(inputs) == key else None


def _path(folder: Path, key: str) -> Path:
    return folder / "inputs" / f"{key}.json"
