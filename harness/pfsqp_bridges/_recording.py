"""Saves the problems that the bridges solve, as .nl files with their options."""

import csv
import hashlib
import os
import re
import threading
from collections import Counter
from pathlib import Path
from typing import Any

from pfsqp_bridges.disk import replace_file

VERSION = 1
INDEX = "index.csv"
_COLUMNS = "version", "file", "sha256", "variables", "rows", "why_not_saved"
_LONGEST_NAME = 40


class Recorder:
    """Adds to the folder, and never replaces a file. A problem that comes again is saved once."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Path(folder).expanduser().absolute()
        self._folder.mkdir(parents=True, exist_ok=True)
        self._known, self._lock = self._saved_before(), threading.Lock()
        self._saved = self._repeated = 0
        self._causes: Counter[str] = Counter()

    def note(self, problem: Any, options: tuple[tuple[str, str], ...]) -> None:
        """A failure to save must not cost the user the solve."""
        from pfsqp_problems.errors import ProblemError

        sizes = len(problem.x0), len(problem.row_lower)
        with self._lock:
            try:
                if not hasattr(problem, "nl_file"):
                    raise ProblemError("its functions are callbacks, and a .nl file holds formulas")
                self._save(problem.nl_file(), options, getattr(problem, "name", "nlp"), sizes)
            except ProblemError as error:
                self._causes[str(error)] += 1
                self._list("", "", *sizes, str(error))
            except OSError as error:
                self._causes[f"cannot write there: {error.strerror}"] += 1

    def summary(self) -> str:
        lines = [f"pfsqp saved {self._saved} problems in {self._folder}"]
        lines += [f"  {self._repeated} more were there already"] * bool(self._repeated)
        lines += [f"  {count} not saved: {cause}" for cause, count in self._causes.items()]
        return "\n".join(lines)

    def _save(self, file: bytes, options: Any, name: str, sizes: tuple[int, int]) -> None:
        settings = "".join(f"{key} {_quoted(value)}\n" for key, value in options)
        digest = hashlib.sha256(file + settings.encode()).hexdigest()
        if digest in self._known:
            self._repeated += 1
            return
        label = re.sub(r"^tmp.*|[^A-Za-z0-9_]+", "", name)[:_LONGEST_NAME] or "nlp"
        path = self._folder / f"{len(self._known) + 1:04d}-{label}-{digest[:8]}.nl"
        header = f"# The options of {path.name}; format version {VERSION}\n"
        replace_file(path.with_suffix(".opt"), (header + settings).encode())
        replace_file(path, file)
        self._known.add(digest)
        self._saved += 1
        self._list(path.name, digest, *sizes, "")

    def _list(self, *cells: object) -> None:
        try:
            with (self._folder / INDEX).open("a", newline="", encoding="utf-8") as file:
                rows = [] if file.tell() else [_COLUMNS]
                csv.writer(file).writerows([*rows, (VERSION, *cells)])
        except OSError as error:
            self._causes[f"cannot add to {INDEX}: {error.strerror}"] += 1

    def _saved_before(self) -> set[str]:
        if not (path := self._folder / INDEX).exists():
            return set()
        with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
            rows = list(reader := csv.DictReader(file))
        is_ours = tuple(reader.fieldnames or _COLUMNS) == _COLUMNS
        if not is_ours or any(row["version"] != str(VERSION) for row in rows):
            raise ValueError(f"{path} is not an index that this pfsqp wrote; name another folder")
        return {row["sha256"] for row in rows if (self._folder / row["file"]).is_file()}


def _quoted(value: str) -> str:
    value = " ".join(value.split())
    return f'"{value}"' if re.search(r"[\s#]|^$", value) else value


recorder: Recorder | None = None
