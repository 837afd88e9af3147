"""The files that a problem is read from."""

from pathlib import Path

from pfsqp_problems.entry import FILE_SOURCES, Entry
from pfsqp_problems.nl import stub_of


def is_file(entry: Entry) -> bool:
    return entry.source in FILE_SOURCES


def problem_files(entry: Entry) -> dict[str, bytes]:
    """The content of the model's file and of those read with it, by name. The model's is first."""
    model = Path(entry.spec)
    if entry.source == "nl":
        companions = [Path(f"{stub_of(model)}{suffix}") for suffix in (".row", ".col", ".opt")]
    elif entry.source == "ampl":
        companions = [model.with_suffix(".dat")]
    elif is_file(entry):
        companions = []
    else:
        return {}
    return {path.name: path.read_bytes() for path in (model, *companions) if path.is_file()}
