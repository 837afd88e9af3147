"""Which solver is set against which, and which problem is which."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from pfsqp.names import unknown_name
from pfsqp_harness.errors import UsageError
from pfsqp_harness.solvers.spec import canonical_label

_START_TOLERANCE = 1e-2  # on f(x₀): wide, since a spreadsheet may keep three digits


class Matching(NamedTuple):
    ours: pd.DataFrame  # row i of these two tables is the same problem
    theirs: pd.DataFrame
    by_name: int  # how many pairs had no two fingerprints to compare
    unmatched: dict[str, str]  # the run's other problems, each with the cause
    not_run: list[str]  # the reference's other problems


def pair_solvers(
    ours: list[str], theirs: list[str], solver: str | None, reference_solver: str | None
) -> list[tuple[str, str]]:
    """Each solver meets its own earlier results. pfsqp, if it has none, meets IPOPT's."""
    chosen = [_find(solver, ours, "solver")] if solver else ours
    main = min(chosen, key=lambda name: (not name.startswith("pfsqp"), name != "pfsqp"))
    if reference_solver:
        return [(main, _find(reference_solver, theirs, "reference solver"))]
    pairs = {name: twin for name in chosen if (twin := _twin(name, theirs))}
    ipopts = [name for name in theirs if name.casefold().startswith("ipopt")]
    if main not in pairs:
        if ipopts and (not pairs or main.startswith("pfsqp")):
            pairs = {main: min(ipopts, key=len)} | pairs
        elif not pairs and len(theirs) == 1:
            pairs = {main: theirs[0]}
    if not pairs:
        raise UsageError(f"choose one of {', '.join(theirs)} with --reference-solver")
    return list(pairs.items())


def _twin(name: str, names: list[str]) -> str | None:
    """The same name however it is spelt, or failing that with a version, as in IPOPT 3.14.11."""
    pattern = re.compile(re.escape(canonical_label(name)) + r"([ _-]?v?\d+(\.\d+)+)?")
    alike = [other for other in names if pattern.fullmatch(canonical_label(other))]
    return min(alike, key=lambda other: (plain(other) != plain(name), len(other)), default=None)


def plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def is_same_solver(name: str, other: str) -> bool:
    return _twin(name, [other]) is not None


def _find(name: str, names: list[str], kind: str) -> str:
    if (twin := _twin(name, names)) is None:
        raise UsageError(unknown_name(kind, name, names))
    return twin


def match_problems(ours: pd.DataFrame, theirs: pd.DataFrame) -> Matching:
    """By fingerprint; by name and whatever else is known where either side has none."""
    rows, references = list(ours.itertuples()), list(theirs.itertuples())
    pairs: dict[Any, Any] = {}
    # Names come into the first keys too, since a set may hold one problem under two names.
    for key in (_fingerprint_and_name, _fingerprint, _name, _plain_name):
        taken = set(pairs.values())
        waiting = [row for row in rows if row.Index not in pairs]
        pairs |= _matches(waiting, [r for r in references if r.Index not in taken], key)
    labels = [row.Index for row in rows if row.Index in pairs]
    left = ours.loc[labels].reset_index(drop=True)
    right = theirs.loc[[pairs[label] for label in labels]].reset_index(drop=True)
    taken = set(pairs.values())
    spare = _grouped([r for r in references if r.Index not in taken], _plain_name)
    unmatched = [row for row in rows if row.Index not in pairs]
    named = set(map(_plain_name, unmatched))
    return Matching(
        left,
        right,
        by_name=int(((left["fingerprint"] == "") | (right["fingerprint"] == "")).sum()),
        unmatched={row.problem: _cause(row, spare.get(_plain_name(row), [])) for row in unmatched},
        not_run=[r.problem for name, same in spare.items() if name not in named for r in same],
    )


def _matches(
    rows: list[Any], references: list[Any], key: Callable[[Any], str]
) -> Iterator[tuple[Any, Any]]:
    groups = _grouped(references, key)
    for row in filter(key, rows):
        fitting = [r for r in groups[key(row)] if not _conflict(row, r)]
        if len(fitting) == 1 or (fitting and key is _fingerprint):
            groups[key(row)].remove(fitting[0])
            yield row.Index, fitting[0].Index


def _grouped(rows: list[Any], key: Callable[[Any], str]) -> defaultdict[str, list[Any]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _fingerprint(row: Any) -> str:
    return str(row.fingerprint)


def _fingerprint_and_name(row: Any) -> str:
    return str(row.fingerprint and row.fingerprint + row.problem)


def _name(row: Any) -> str:
    return str(row.problem)


def _plain_name(row: Any) -> str:
    return re.sub(r"\.(nl|nl\.gz|mod|sif)$", "", plain(row.problem))


def _conflict(row: Any, reference: Any) -> str | None:
    """What shows that these are two problems. An unknown number, NaN, shows nothing."""
    if row.fingerprint and reference.fingerprint:
        if row.fingerprint == reference.fingerprint:
            return None
        return "another fingerprint: its source, size, start or functions differ"
    if reference.source and reference.source.casefold() != row.source.casefold():
        return f"the source is {row.source}, and {reference.source} in the reference"
    for size, ours, theirs in (("n", row.n, reference.n), ("m", row.m, reference.m)):
        if abs(ours - theirs) > 0:
            return f"{size} is {ours:.0f}, and {theirs:.0f} in the reference"
    if row.n < reference.unfixed_n:
        return f"n is {row.n:.0f}, and at least {reference.unfixed_n:.0f} in the reference"
    ours, theirs = row.initial_objective, reference.initial_objective
    if abs(ours - theirs) > _START_TOLERANCE * max(1, abs(theirs)):
        return f"f(x₀) is {ours:.7g}, and {theirs:.7g} in the reference"
    return None


def _cause(row: Any, namesakes: list[Any]) -> str:
    if not namesakes:
        return "not in the reference"
    conflicts = [_conflict(row, reference) for reference in namesakes]
    return (all(conflicts) and conflicts[0]) or "the reference has it more than once"
