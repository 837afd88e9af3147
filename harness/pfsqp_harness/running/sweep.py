"""A sweep: every solver on every problem, skipping what the run folder already holds."""

from collections.abc import Sequence

from pfsqp_harness.rows import Row
from pfsqp_harness.running.task import (
    Answer,
    Attempt,
    Settings,
    Task,
    Unchanged,
    problem_label,
    solver_key,
    split_key,
)
from pfsqp_harness.solvers.spec import SolverSpec
from pfsqp_harness.store.writing import RunWriter
from pfsqp_problems.entry import Entry


class Sweep:
    def __init__(
        self,
        store: RunWriter,
        entries: Sequence[Entry],
        seeds: Sequence[int | None],
        solvers: Sequence[SolverSpec],
        settings: Settings,
    ) -> None:
        self._store, self._solvers, self._settings = store, solvers, settings
        self._problems = {problem_label(e, seed): (e, seed) for e in entries for seed in seeds}
        self._keys = {solver.label: solver_key(solver, settings) for solver in solvers}
        self.pairs = [(problem, solver) for problem in self._problems for solver in self._keys]
        self._checked: set[str] = set()  # problems whose older versions' rows have gone
        self.unchanged = 0
        # At once, so that an interrupted sweep leaves no mixture of old and new versions.
        self.superseded = store.retire(self._has_old_solver)

    def tasks(self) -> list[Task]:
        """A task for every problem: only loading one shows whether it has changed."""
        return [
            Task(entry, seed, self._attempts(label), self._settings)
            for label, (entry, seed) in self._problems.items()
        ]

    def accept(self, answer: Answer) -> None:
        name, (_, problem_key) = answer.row["problem"], split_key(answer.row.get("key", ""))
        if problem_key and name not in self._checked:
            self._checked.add(name)
            self.superseded += self._store.retire(
                lambda old: (
                    old["problem"] == name and split_key(old["key"])[1] not in ("", problem_key)
                )
            )
        if isinstance(answer, Unchanged):
            self.unchanged += 1
        else:
            self._store.add(answer)

    def finish(self) -> None:
        """Put the sweep's rows last and in order, whatever the order in which they finished."""
        self._store.move_to_end(self.pairs)

    def _attempts(self, problem: str) -> tuple[Attempt, ...]:
        def attempt(solver: SolverSpec) -> Attempt:
            stored = self._store.rows.get((problem, solver.label), {})
            return Attempt(solver, self._keys[solver.label], stored.get("key", ""))

        return tuple(map(attempt, self._solvers))

    def _has_old_solver(self, row: Row) -> bool:
        in_sweep = row["problem"] in self._problems and row["solver"] in self._keys
        return in_sweep and split_key(row["key"])[0] not in ("", self._keys[row["solver"]])
