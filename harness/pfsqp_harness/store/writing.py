"""Adding to a run folder, so that a kill at any moment loses no finished solve."""

import fcntl
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pfsqp_harness.errors import UsageError
from pfsqp_harness.rows import COLUMNS, Row
from pfsqp_harness.store.metadata import METADATA_FILE, ROWS_FILE, read_metadata, write_metadata
from pfsqp_harness.store.tables import (
    csv_bytes,
    read_rows,
    replace_file,
    table_bytes,
    write_to_disk,
)
from pfsqp_harness.store.text import file_stem

SUPERSEDED_FILE = "superseded.csv"


@dataclass(frozen=True)
class Record:
    """A finished solve, ready to be stored. It travels between processes and machines."""

    row: Row
    trace: bytes = b""
    attachments: bytes = b""
    log: str = ""  # what the solver printed

    @classmethod
    def encode(cls, row: Row, trace: Sequence[Any], attachments: Mapping[str, Any]) -> Self:
        """`trace` holds NamedTuples of scalars; `attachments` holds JSON values and arrays."""
        table = csv_bytes([trace[0]._fields, *trace]) if trace else b""
        extra = json.dumps(attachments, default=lambda a: a.tolist()) if attachments else ""
        return cls(row, table, extra.encode())


class RunWriter:
    """The one writer of a folder; `open_run` makes it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._table = folder / ROWS_FILE
        stored = read_rows(self._table) if self._table.exists() else []
        self.rows = {(row["problem"], row["solver"]): row for row in stored}
        self._columns = list(dict.fromkeys([*COLUMNS, *(stored[0] if stored else ())]))
        self._rewrite()  # drops a row that a kill cut short

    def add(self, record: Record) -> None:
        row = {"key": "", **record.row}
        pair = (row["problem"], row["solver"])
        if pair in self.rows:
            self.retire(lambda old: (old["problem"], old["solver"]) == pair)
        stem = f"traces/{file_stem(*pair)}"
        files = {"csv": record.trace, "json": record.attachments, "log": record.log.encode()}
        for suffix, content in files.items():
            path = self.folder / f"{stem}.{suffix}"
            if content:
                path.write_bytes(content)
            else:
                path.unlink(missing_ok=True)
        if record.trace:
            row["trace"] = f"{stem}.csv"
        self.rows[pair] = row
        if new_columns := [name for name in row if name not in self._columns]:
            self._columns += new_columns
            self._rewrite()
        else:
            write_to_disk(self._table, csv_bytes([map(row.get, self._columns)]), "ab")

    def retire(self, is_stale: Callable[[Row], bool]) -> int:
        """Move rows to superseded.csv, and say how many."""
        stale = [pair for pair, row in self.rows.items() if is_stale(row)]
        if not stale:
            return 0
        retired = [self.rows.pop(pair) | {"trace": ""} for pair in stale]
        # A row with no key records no solve, and is made afresh by every command.
        if solves := [map(row.get, COLUMNS) for row in retired if row["key"]]:
            archive = self.folder / SUPERSEDED_FILE
            header = [] if archive.exists() else [list(COLUMNS)]
            write_to_disk(archive, csv_bytes([*header, *solves]), "ab")
        self._rewrite()
        return len(stale)

    def move_to_end(self, pairs: Sequence[tuple[str, str]]) -> None:
        """Put these problems' and solvers' rows last, in this order."""
        for pair in pairs:
            self.rows[pair] = self.rows.pop(pair)
        self._rewrite()

    def _rewrite(self) -> None:
        replace_file(self._table, table_bytes(self._columns, self.rows.values()))


@contextmanager
def open_run(folder: Path, description: dict[str, Any]) -> Iterator[RunWriter]:
    """Lock a new or existing run folder, and record this command in its metadata."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("w")
    except OSError as error:
        raise UsageError(f"cannot write to the folder {folder}: {error.strerror}") from None
    with lock:
        try:
            # Unlike flock, lockf is not inherited by a fork, so it ends with this process.
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise UsageError(
                f"{folder} is in use by another pfsqp-bench run; wait, or choose another --out"
            ) from None
        metadata = description | {"earlier": _earlier_commands(folder)}
        write_metadata(folder, metadata)
        (folder / "traces").mkdir(exist_ok=True)
        yield RunWriter(folder)


def _earlier_commands(folder: Path) -> list[dict[str, Any]]:
    if not (folder / METADATA_FILE).exists():
        if (folder / ROWS_FILE).exists():
            raise UsageError(
                f"{folder} has a {ROWS_FILE} but no {METADATA_FILE}; choose another --out"
            )
        return []
    last = read_metadata(folder)
    del last["format_version"]
    return [*last.pop("earlier", []), last]
