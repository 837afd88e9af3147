"""Adding to a run folder, so that a kill at any moment loses no finished solve."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeAlias

from pfsqp_bridges.disk import append_to_file, replace_file
from pfsqp_harness.claims import with_claims_checked
from pfsqp_harness.errors import UsageError
from pfsqp_harness.hashing import digest
from pfsqp_harness.rows import BLANK_ROW, COLUMNS, Ending, Row
from pfsqp_harness.store.archive import Archive
from pfsqp_harness.store.conditions import with_conditions
from pfsqp_harness.store.inputs import Inputs, write_inputs
from pfsqp_harness.store.metadata import METADATA_FILE, ROWS_FILE, read_metadata, write_metadata
from pfsqp_harness.store.tables import csv_bytes, read_rows, table_bytes
from pfsqp_harness.store.text import file_stem

Pair: TypeAlias = tuple[str, str]  # a problem and a solver


@dataclass(frozen=True)
class Record:
    """A finished solve, ready to be stored. It travels between processes and machines."""

    row: Row
    trace: bytes = b""
    attachments: bytes = b""
    log: str = ""  # what the solver printed
    inputs: Inputs = field(default_factory=dict)  # the files that it read
    point: bytes = b""

    @classmethod
    def encode(cls, row: Row, trace: Sequence[Any], attachments: Mapping[str, Any]) -> Self:
        """`trace` holds NamedTuples or dicts of scalars; `attachments`, JSON values and arrays."""
        if trace and isinstance(trace[0], dict):
            table = table_bytes(list(dict.fromkeys(name for line in trace for name in line)), trace)
        else:
            table = csv_bytes([trace[0]._fields, *trace]) if trace else b""
        extra = json.dumps(attachments, default=lambda a: a.tolist()) if attachments else ""
        return cls(row, table, extra.encode())


class RunWriter:
    """The one writer of a folder; `open_run` makes it."""

    def __init__(self, folder: Path, stored: list[Row]) -> None:
        self.folder = folder
        self.rows = {(row["problem"], row["solver"]): row for row in stored}
        self.superseded = 0
        self._archive = Archive(folder)
        self._files = defaultdict(set)  # in traces/, by the stem that a pair's files share
        for path in (folder / "traces").iterdir():
            self._files[path.name.partition(".")[0]].add(path)
        self._set_columns([*COLUMNS, *(stored[0] if stored else ())])
        self._rewrite()  # drops a row that a kill cut short

    def has_result(self, pair: Pair) -> bool:
        return pair in self.rows and self.rows[pair]["outcome"] != Ending.HARNESS_ERROR

    def add(self, record: Record, also_replaces: Callable[[Row], bool] | None = None) -> None:
        """Store a solve in place of its pair's row. Each step leaves a whole folder behind it."""
        row = BLANK_ROW | record.row
        pair = (row["problem"], row["solver"])
        files = self._write_files(record, row, file_stem(*pair))
        stale = [
            other
            for other, old in self.rows.items()
            if other == pair or (also_replaces and also_replaces(old))
        ]
        self._retire(stale)
        self.rows[pair] = row
        if has_new_columns := not set(row) <= set(self._columns):
            self._set_columns([*self._columns, *row])
        if stale or has_new_columns:
            self._rewrite()
        else:
            append_to_file(self.folder / ROWS_FILE, self._line(pair))
        if self.has_result(pair):
            for path in self._files[file_stem(*pair)] - files:
                path.unlink(missing_ok=True)
            self._files[file_stem(*pair)] = files

    def annotate(self, pair: Pair, cells: Row) -> None:
        """Set cells of a stored row. They reach the disk when the table is next written."""
        self.rows[pair] |= cells
        self._lines.pop(pair, None)

    def finish(self, last: Sequence[Pair] = ()) -> None:
        """Check each claim against the other rows, and put these pairs' rows last, in order."""
        for pair, row in zip(self.rows, with_claims_checked(self.rows.values()), strict=True):
            self.annotate(pair, row)
        for pair in last:
            if pair in self.rows:
                self.rows[pair] = self.rows.pop(pair)
        self._rewrite()

    def _write_files(self, record: Record, row: Row, stem: str) -> set[Path]:
        """Under names of their own, so that the old row's files last as long as the old row."""
        write_inputs(self.folder, record.inputs)
        name = f"traces/{stem}.{digest(row['key'])[:6]}"
        row["trace"] = f"{name}.csv" if record.trace else ""
        row["point"] = f"{name}.npz" if record.point else ""
        contents = {"csv": record.trace, "json": record.attachments, "log": record.log.encode()}
        contents["npz"] = record.point
        files = {self.folder / f"{name}.{kind}": data for kind, data in contents.items() if data}
        for path, content in files.items():
            replace_file(path, content)
        return set(files)

    def _retire(self, pairs: list[Pair]) -> None:
        # A row with no key records no solve, and is made afresh by every command.
        if solves := [self.rows[pair] for pair in pairs if self.rows[pair]["key"]]:
            self._archive.add(solves, self._columns)
            self.superseded += len(solves)
        for pair in pairs:
            del self.rows[pair]
            self._lines.pop(pair, None)

    def _set_columns(self, names: list[str]) -> None:
        # The key is last, so that a row that is cut within its last cell is only solved again.
        self._columns = [*(name for name in dict.fromkeys(names) if name != "key"), "key"]
        self._lines: dict[Pair, bytes] = {}  # kept, since each replacement rewrites the table

    def _line(self, pair: Pair) -> bytes:
        if pair not in self._lines:
            self._lines[pair] = csv_bytes([map(self.rows[pair].get, self._columns)])
        return self._lines[pair]

    def _rewrite(self) -> None:
        lines = [csv_bytes([self._columns]), *map(self._line, self.rows)]
        replace_file(self.folder / ROWS_FILE, b"".join(lines))


@contextmanager
def open_run(folder: Path, description: dict[str, Any]) -> Iterator[RunWriter]:
    """Lock a new or existing run folder, and record this command in its metadata."""
    import fcntl  # here, so that reports need no POSIX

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
        last, table = _last_metadata(folder), folder / ROWS_FILE
        stored = with_conditions(read_rows(table), last) if table.exists() else []
        earlier = [*last.pop("earlier", []), last] if last else []
        write_metadata(folder, description | {"earlier": earlier})
        (folder / "traces").mkdir(exist_ok=True)
        yield RunWriter(folder, stored)


def _last_metadata(folder: Path) -> dict[str, Any]:
    if not (folder / METADATA_FILE).exists():
        if (folder / ROWS_FILE).exists():
            raise UsageError(
                f"{folder} has a {ROWS_FILE} but no {METADATA_FILE}; choose another --out"
            )
        return {}
    return {key: value for key, value in read_metadata(folder).items() if key != "format_version"}
