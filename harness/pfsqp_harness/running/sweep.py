"""A sweep: every solver on every problem, skipping what the run folder already holds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product

from pfsqp_harness.rows import CLASS_COLUMNS, Ending, Row
from pfsqp_harness.running.identity import Identity
from pfsqp_harness.running.naming import origin_of, with_stored_names
from pfsqp_harness.running.task import (
    Answer,
    Attempt,
    Key,
    Settings,
    Task,
    Unchanged,
    problem_label,
)
from pfsqp_harness.solvers.spec import SolverSpec
from pfsqp_harness.store.inputs import read_inputs
from pfsqp_harness.store.writing import RunWriter
from pfsqp_problems.entry import Entry

_VOUCHED = ("solver_version", "memory_limit_mb", *CLASS_COLUMNS)


class Sweep:
    """A stored result stays until a new result takes its place."""

    def __init__(
        self,
        store: RunWriter,
        entries: Sequence[Entry],
        seeds: Sequence[int | None],
        solvers: Mapping[SolverSpec, Identity],
        settings: Settings,
        units: Sequence[int | None] = (None,),
    ) -> None:
        self._store, self._solvers, self._settings = store, solvers, settings
        entries = with_stored_names(entries, store.rows.values(), store.folder)
        self._problems = {problem_label(*each): each for each in product(entries, seeds, units)}
        self._inputs = cache(partial(read_inputs, store.folder))
        self.pairs = [(problem, solver.label) for problem in self._problems for solver in solvers]
        self.unchanged = 0
        self.errors: list[Row] = []
        self.spared = 0  # results that stay, unchecked, because of a harness error

    def tasks(self) -> list[Task]:
        """A task for every problem: only loading one shows whether it has changed."""
        return [
            Task(entry, seed, self._attempts(label), self._settings, units)
            for label, (entry, seed, units) in self._problems.items()
        ]

    def accept(self, answer: Answer) -> None:
        name, solver = answer.row["problem"], answer.row["solver"]
        origin = {"origin": origin_of(self._problems[name][0], self._store.folder)}
        if isinstance(answer, Unchanged):
            self.unchanged += 1
            # The key vouches for these, which a row of an earlier release does not record.
            certain = {column: answer.row[column] for column in _VOUCHED}
            self._store.annotate((name, solver), origin | certain)
            return
        if answer.row["outcome"] == Ending.HARNESS_ERROR:
            self.errors.append(answer.row)
            if self._store.has_result((name, solver)):
                self.spared += 1
                return
        new = Key.of(answer.row).problem

        def is_of_another_form(old: Row) -> bool:
            return old["problem"] == name and Key.of(old).problem not in ("", new)

        record = replace(answer, row=answer.row | origin)
        self._store.add(record, also_replaces=is_of_another_form if new else None)

    def finish(self) -> None:
        """Put the sweep's rows last and in order, whatever the order in which they finished."""
        self._store.finish(self.pairs)

    def _attempts(self, problem: str) -> tuple[Attempt, ...]:
        def attempt(solver: SolverSpec, identity: Identity) -> Attempt:
            stored = Key.of(self._store.rows.get((problem, solver.label), {}))
            key = identity.key(solver, self._settings)
            if (inputs := self._inputs(stored.inputs)) is None:
                return Attempt(solver, key, "", identity.version)
            return Attempt(solver, key, str(stored), identity.version, inputs)

        return tuple(attempt(*pair) for pair in self._solvers.items())
