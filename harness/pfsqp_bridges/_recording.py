"""Saves the problems that the bridges solve, as .nl files with their options."""

import csv
import hashlib
import os
import re
import threading
from collections import Counter
from pathlib import Path
from typing import Any

from pfsqp_bridges import _tally
from pfsqp_bridges._ipopt_names import LOCAL_OPTIONS, for_ipopt
from pfsqp_bridges.disk import replace_file
from pfsqp_problems.errors import ProblemError

VERSION = 1
INDEX = "index.csv"
_COLUMNS = "version", "file", "sha256", "variables", "rows", "why_not_saved"
_LONGEST_NAME = 40


class Recorder:
    """Adds to the folder, and never replaces a file. A problem that comes again is saved once."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self.folder.mkdir(parents=True, exist_ok=True)
        self._known, self._lock = self._saved_before(), threading.Lock()
        self._topic = f"recording in {self.folder}"
        self._earlier = len(_tally.entries(self._topic))

    def note(self, problem: Any, options: tuple[tuple[str, str], ...]) -> None:
        """A failure to save must not cost the user the solve."""
        sizes = len(problem.x0), len(problem.row_lower)
        with self._lock:
            try:
                if not hasattr(problem, "nl_file"):
                    raise ProblemError("its functions are callbacks, and a .nl file holds formulas")
                self._save(problem.nl_file(), options, getattr(problem, "name", "nlp"), sizes)
            except ProblemError as error:
                _tally.add(self._topic, str(error))
                self._list("", "", *sizes, str(error))
            except OSError as error:
                _tally.add(self._topic, f"cannot write there: {error.strerror}")

    def summary(self) -> str:
        causes = Counter(_tally.entries(self._topic)[self._earlier :])
        saved, repeated = causes.pop("saved", 0), causes.pop("repeated", 0)
        lines = [f"pfsqp saved {saved} problems in {self.folder}"]
        lines += [f"  {repeated} more were there already"] * bool(repeated)
        lines += [f"  {count} not saved: {cause}" for cause, count in causes.items()]
        return "\n".join(lines)

    def _save(self, file: bytes, options: Any, name: str, sizes: tuple[int, int]) -> None:
        settings = _option_lines(options)
        digest = hashlib.sha256(file + settings.encode()).hexdigest()
        # Another worker may have saved it since the index was read.
        if digest in self._known or any(self.folder.glob(f"*-{digest[:8]}.nl")):
            _tally.add(self._topic, "repeated")
            return
        label = re.sub(r"^tmp.*|[^A-Za-z0-9_]+", "", name)[:_LONGEST_NAME] or "nlp"
        path = self.folder / f"{len(self._known) + 1:04d}-{label}-{digest[:8]}.nl"
        header = f"# The options of {path.name}; format version {VERSION}\n"
        replace_file(path.with_suffix(".opt"), (header + settings).encode())
        replace_file(path, file)
        self._known.add(digest)
        _tally.add(self._topic, "saved")
        self._list(path.name, digest, *sizes, "")

    def _list(self, *cells: object) -> None:
        try:
            with (self.folder / INDEX).open("a", newline="", encoding="utf-8") as file:
                rows = [] if file.tell() else [_COLUMNS]
                csv.writer(file).writerows([*rows, (VERSION, *cells)])
        except OSError as error:
            _tally.add(self._topic, f"cannot add to {INDEX}: {error.strerror}")

    def _saved_before(self) -> set[str]:
        if not (path := self.folder / INDEX).exists():
            return set()
        with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
            rows = list(reader := csv.DictReader(file))
        is_ours = tuple(reader.fieldnames or _COLUMNS) == _COLUMNS
        if not is_ours or any(row["version"] != str(VERSION) for row in rows):
            raise ValueError(f"{path} is not an index that this pfsqp wrote; name another folder")
        return {row["sha256"] for row in rows if (self.folder / row["file"]).is_file()}


def _option_lines(options: tuple[tuple[str, str], ...]) -> str:
    """IPOPT refuses a file with a name that it does not know, so the others are comments."""
    taken = for_ipopt((name, text.removesuffix(".0")) for name, text in options)
    taken = {name: value for name, value in taken.items() if name not in LOCAL_OPTIONS}
    lines = [f"{name} {_quoted(value)}" for name, value in taken.items()]
    lines += [f"# {name} {_quoted(value)}" for name, value in options if name not in taken]
    return "".join(f"{line}\n" for line in lines)


def _quoted(value: str) -> str:
    value = " ".join(value.split())
    return f'"{value}"' if re.search(r"[\s#]|^$", value) else value
