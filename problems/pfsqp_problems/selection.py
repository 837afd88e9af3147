"""Choose problems by set, name, file, folder or list, and filter them."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pfsqp_problems import companions, sources
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.entry import Entry
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.filters import Filters, Progress, Words
from pfsqp_problems.lists import read_list
from pfsqp_problems.sets import SETS, member

Item = str | os.PathLike[str]


def load(spec: Item) -> LoadedProblem:
    """The problem that a name such as `HS71`, `DTOC1L:N=50` or `pycutest:HS71`, or a file, means.

    Raises `ProblemError` if there is no such problem, or it cannot be read.
    """
    text = os.fspath(spec).strip().casefold()
    if text in SETS:
        raise ProblemError(f"{text} is a set of problems: `select` lists them")
    if text.partition(":")[0] in companions.SETS:
        raise ProblemError(f"{spec} is not a nonlinear program: run it with pfsqp-bench")
    return sources.load(spec)


def select(
    items: Item | Iterable[Item],
    *,
    min_n: int | None = None,
    max_n: int | None = None,
    min_m: int | None = None,
    max_m: int | None = None,
    constraints: Words = None,
    objective: Words = None,
    classification: Words = None,
    progress: Progress | None = None,
) -> list[Entry]:
    """The entries that the items mean, in order, each once and each under a name of its own.

    `constraints` holds any of `none`, `bounds`, `linear` and `nonlinear`, and `objective` any of
    `none`, `constant`, `linear`, `quadratic`, `squares` and `other`. `classification` holds
    patterns on CUTEst's, such as `Q[LB]` or `*U**-**-V`.

    A problem is loaded only if a filter needs something that its entry does not know. Those entries
    pass through `progress`, which can be `tqdm`.
    """
    sizes: dict[str, Any] = {"min_n": min_n, "max_n": max_n, "min_m": min_m, "max_m": max_m}
    filters = Filters(
        constraints=constraints, objective=objective, classification=classification, **sizes
    )
    items = [items] if isinstance(items, str | os.PathLike) else items
    unique: dict[str, Entry] = {}
    for entry in (entry for item in items for entry in _expand(item, lists=())):
        unique.setdefault(sources.canonical(entry.spec), entry)
    return filters.apply(_with_distinct_names(list(unique.values())), progress or iter)


def _expand(item: Item, lists: tuple[Path, ...]) -> list[Entry]:
    """`lists` are the text files being read, of which the last holds the item."""
    if isinstance(item, str):
        # A name wins over a file of that name, which is then written ./name.
        head, _, name = (part.strip() for part in item.partition(":"))
        if not name and head.casefold() in SETS:
            return SETS[head.casefold()].entries()
        if head.casefold() in companions.SETS:
            return [member(head.casefold(), name)]
        if not item.strip() or (sources.is_name(item) and not sources.is_model_file(item)):
            return [sources.describe(item, SETS)]
    path = Path(os.path.expanduser(item))
    path = lists[-1].parent / path if lists else path
    if os.path.isdir(path):
        return [sources.describe(file) for file in _model_files(path)]
    if sources.is_model_file(path):
        return [sources.describe(path)]
    if os.path.exists(path):
        return list(_listed(path, lists))
    if path.suffix and ":" not in path.name:
        raise sources.no_such_file(path)
    return [sources.describe(item, SETS)]


def _model_files(folder: Path) -> list[Path]:
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if sources.is_model_file(path)
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    if not files:
        raise ProblemError(f"the folder {folder} holds no .nl, .nl.gz, .mod or .SIF file")
    return files


def _listed(path: Path, lists: tuple[Path, ...]) -> Iterator[Entry]:
    if any(path.samefile(outer) for outer in lists):
        raise ProblemError(f"{path} lists itself")
    for number, item in read_list(path):
        try:
            yield from _expand(item, (*lists, path))
        except ProblemError as error:
            raise ProblemError(f"{path}, line {number}: {error}") from error


def _with_distinct_names(entries: list[Entry]) -> list[Entry]:
    """Where names clash, a file goes by as much of its path as sets it apart."""
    depth = 0
    while True:
        counts = Counter(entry.name for entry in entries)
        if len(counts) == len(entries):
            return entries
        depth += 1
        entries = [
            replace(entry, name=_tail(entry.spec, depth)) if counts[entry.name] > 1 else entry
            for entry in entries
        ]


def _tail(spec: str, depth: int) -> str:
    return Path(*Path(spec).parts[-depth:]).as_posix()
