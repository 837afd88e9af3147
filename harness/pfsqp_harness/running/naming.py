"""Names for a command's problems, given those that the run folder already holds.

`select` tells apart the problems of one command. Here a stored problem keeps its name whatever is
run beside it, and no other problem takes that name.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from pfsqp_harness.rows import Row
from pfsqp_harness.running.files import is_file, problem_files
from pfsqp_harness.running.task import Key, as_text, problem_key
from pfsqp_problems.entry import FILE_SOURCES, Entry
from pfsqp_problems.nl import stub_of
from pfsqp_problems.sources import canonical


def origin_of(entry: Entry, folder: Path) -> str:
    """What to load. A path starts from the run folder, so that the two can move together."""
    if not is_file(entry):
        return entry.spec
    model = Path(entry.spec)
    return as_text(os.path.relpath(model.parent.resolve() / model.name, folder.resolve()))


def with_stored_names(entries: Sequence[Entry], rows: Iterable[Row], folder: Path) -> list[Entry]:
    stored: dict[str, list[Row]] = {}
    for row in rows:
        stored.setdefault(name_of(row), []).append(row)
    origins = {row["origin"]: name for name, own in stored.items() for row in own}
    by_problem = {canonical(origin): name for origin, name in origins.items()}
    names = {}
    for entry in entries:
        origin = origin_of(entry, folder)
        if found := origins.get(origin) or by_problem.get(canonical(origin)):
            names[entry] = found
    taken = set(names.values())
    for is_same in (_has_moved, _has_unknown_origin):
        for entry in entries:
            free = (name for name in _spellings(entry) if name in stored and name not in taken)
            same = (name for name in free if is_same(entry, stored[name], folder))
            if entry not in names and (found := next(same, None)):
                names[entry] = found
                taken.add(found)
    taken |= stored.keys()
    for entry in entries:
        if entry not in names:
            numbered = (f"{as_text(entry.name)} ({number})" for number in count(2))
            names[entry] = next(n for n in chain(_spellings(entry), numbered) if n not in taken)
            taken.add(names[entry])
    return [replace(entry, name=names[entry]) for entry in entries]


def name_of(row: Row) -> str:
    """Without the seeds of a perturbed start and of other units."""
    label = row["problem"]
    return label if label in row["origin"] else re.sub(r"(@\d+)?(~\d+)?$", "", label)


def marks_of(row: Row) -> tuple[int | None, int | None]:
    """The seeds of a perturbed start and of other units."""
    found = re.fullmatch(r"(?:@(\d+))?(?:~(\d+))?", row["problem"].removeprefix(name_of(row)))
    start, units = (None if seed is None else int(seed) for seed in found.groups())  # type: ignore[union-attr]
    return start, units


def spec_of(row: Row, folder: Path, seen_from: Path | None = None) -> str:
    """What to load for a stored row; or its origin in the run folder `seen_from`."""
    if not (row["origin"] and row["source"] in FILE_SOURCES):
        return row["origin"] or ("" if seen_from else name_of(row))
    path = os.path.normpath(folder.resolve() / row["origin"])
    return os.path.relpath(path, seen_from.resolve()) if seen_from else path


def _spellings(entry: Entry) -> Iterator[str]:
    """The names that the problem can go by, the preferred first."""
    path = Path(entry.spec)
    if is_file(entry):
        tails = [Path(*path.parts[-depth:]).as_posix() for depth in range(1, len(path.parts) + 1)]
        others = [*tails[1:], tails[0], stub_of(path).name, path.stem]
    else:
        plain = entry.spec.removeprefix(f"{entry.source}:")
        others = [f"{entry.source}:{plain}", plain]
    return map(as_text, [entry.name, *others])


def _has_moved(entry: Entry, rows: list[Row], folder: Path) -> bool:
    """Whether the rows are of a file with this content that is no longer where it was."""
    if not is_file(entry) or any(r["origin"] and (folder / r["origin"]).exists() for r in rows):
        return False
    files = problem_files(entry).values()
    return any(Key.of(row).problem == problem_key(row["fingerprint"], files) for row in rows)


def _has_unknown_origin(entry: Entry, rows: list[Row], _folder: Path) -> bool:
    """Rows that record no origin are known by their name and source alone."""
    return all(not row["origin"] and row["source"] == entry.source for row in rows)
