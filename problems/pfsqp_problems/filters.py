"""Keep the entries of a size or a class, and load a problem only where its entry cannot tell."""

from collections.abc import Callable, Container, Iterable, Sequence
from enum import StrEnum
from typing import TypeAlias

from pfsqp.names import unknown_name
from pfsqp_problems import sources
from pfsqp_problems.classification import compile_pattern
from pfsqp_problems.entry import ConstraintType, Entry, ObjectiveType
from pfsqp_problems.errors import ProblemError

Words: TypeAlias = str | Iterable[str] | None
Progress: TypeAlias = Callable[[Sequence[Entry]], Iterable[Entry]]


class Filters:
    """Making one checks its arguments, which are those of `select`."""

    def __init__(
        self,
        *,
        min_n: int | None = None,
        max_n: int | None = None,
        min_m: int | None = None,
        max_m: int | None = None,
        constraints: Words = None,
        objective: Words = None,
        classification: Words = None,
    ) -> None:
        self._patterns = list(map(compile_pattern, _listed(classification)))
        self._allowed: dict[str, Container] = {}
        if objectives := _members(ObjectiveType, "objective type", objective):
            self._allowed["objective"] = objectives
        if kinds := _members(ConstraintType, "constraint type", constraints):
            self._allowed["constraints"] = kinds
        for field, low, high in ("n", min_n, max_n), ("m", min_m, max_m):
            if low is not None or high is not None:
                self._allowed[field] = range(low or 0, 2**62 if high is None else high + 1)

    def apply(self, entries: Iterable[Entry], progress: Progress = iter) -> list[Entry]:
        possible = list(filter(self._may_pass, entries))
        unknown = [e for e in possible if any(getattr(e, field) is None for field in self._allowed)]
        known = {entry: sources.completed(entry) for entry in progress(unknown)} if unknown else {}
        return list(filter(self._may_pass, (known.get(entry, entry) for entry in possible)))

    def _may_pass(self, entry: Entry) -> bool:
        """What cannot be read stays in the selection, so that its error is reported."""
        if self._patterns and not any(p.fullmatch(entry.classification) for p in self._patterns):
            return False
        values = {field: getattr(entry, field) for field in self._allowed}
        return all(v is None or v in self._allowed[field] for field, v in values.items())


def _listed(words: Words) -> list[str]:
    return [words] if isinstance(words, str) else list(words or ())


def _members(kind: type[StrEnum], subject: str, words: Words) -> set[str]:
    valid, names = list(map(str, kind)), [word.strip().casefold() for word in _listed(words)]
    for name in names:
        if name not in valid:
            raise ProblemError(unknown_name(subject, name, valid))
    return set(names)
