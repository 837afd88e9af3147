"""superseded.csv: the rows that later solves replaced."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from pfsqp_bridges.disk import append_to_file, replace_file
from pfsqp_harness.rows import Row
from pfsqp_harness.store.tables import csv_bytes

SUPERSEDED_FILE = "superseded.csv"


class Archive:
    def __init__(self, folder: Path) -> None:
        self._path = folder / SUPERSEDED_FILE
        self._columns: list[str] = []

    def add(self, rows: Sequence[Row], columns: Sequence[str]) -> None:
        if not set(columns) <= set(self._columns):
            self._widen(columns)
        records = (map((row | {"trace": "", "point": ""}).get, self._columns) for row in rows)
        append_to_file(self._path, csv_bytes(records))

    def _widen(self, columns: Sequence[str]) -> None:
        """Write what is there again, cell for cell, under a header that has these columns too."""
        content = self._path.read_bytes() if self._path.exists() else b""
        text = io.StringIO(content.decode("utf-8-sig", "surrogateescape"), newline="")
        header, *records = list(csv.reader(text)) or [[]]
        self._columns = header + [name for name in columns if name not in header]
        padded = [cells + [""] * (len(self._columns) - len(cells)) for cells in records]
        csv.writer(widened := io.StringIO()).writerows([self._columns, *padded])
        replace_file(self._path, widened.getvalue().encode(errors="surrogateescape"))
