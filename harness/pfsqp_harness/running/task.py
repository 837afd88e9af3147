"""A unit of work: one problem, and the solvers to run on it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from pfsqp_harness.hashing import digest
from pfsqp_harness.kinds import kind_name
from pfsqp_harness.rows import CLASS_COLUMNS, Clock, Row
from pfsqp_harness.solvers.spec import SolverSpec
from pfsqp_harness.store.inputs import Inputs
from pfsqp_harness.store.writing import Record
from pfsqp_problems.entry import Entry

TRIAL_PROBLEM = "HS6"  # tiny, and easy for every solver
LOADED = "loaded"  # what a host says between loading a problem and solving it
DEFAULT_MEMORY_MB = 4096.0
# For whatever is not timed: loading a problem, a solver's set-up, the verdict.
SET_UP_SECONDS = 900.0
_TRACEBACK_CHARACTERS = 8000


@dataclass(frozen=True)
class Settings:
    time_limit: float
    memory_limit_mb: float
    clock: Clock = Clock.WALL

    @property
    def wall_limit(self) -> float:
        """What a solver is told. Most know only the wall clock, so the harness keeps the other."""
        return self.time_limit if self.clock is Clock.WALL else math.inf

    @property
    def hard_time_limit(self) -> float:
        """When a solver that ignores its time limit is killed."""
        return self.time_limit + max(2.0, 0.25 * self.time_limit)


@dataclass(frozen=True)
class Attempt:
    """A solver to run, unless the stored row has the key that the new one would have."""

    solver: SolverSpec
    solver_key: str
    stored_key: str
    expected_version: str | None = None  # for a machine that might have another
    stored_inputs: Inputs = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    entry: Entry
    seed: int | None  # of a perturbed start
    attempts: tuple[Attempt, ...]
    settings: Settings
    units: int | None = None  # the seed of other units

    def row(self, attempt: Attempt) -> Row:
        """What is known of a row before the problem is loaded."""
        return {
            "problem": problem_label(self.entry, self.seed, self.units),
            "source": self.entry.source,
            "solver": attempt.solver.label,
            "n": self.entry.n,
            "m": self.entry.m,
            **{name: str(getattr(self.entry, key) or "") for name, key in CLASS_COLUMNS.items()},
            "kind": kind_name(self.entry),
            "time_limit": self.settings.time_limit,
            "clock": str(self.settings.clock),
            "memory_limit_mb": self.settings.memory_limit_mb,
            "verified": False,
            "false_claim": False,
        }


@dataclass(frozen=True)
class Unchanged:
    """The answer to an attempt whose stored row still holds."""

    row: Row


Answer = Record | Unchanged


def as_text(name: str) -> str:
    """A file's name may not be UTF-8."""
    return name.encode(errors="backslashreplace").decode()


def problem_label(entry: Entry, seed: int | None, units: int | None) -> str:
    marks = ("@", seed), ("~", units)
    return as_text(entry.name) + "".join(f"{mark}{n}" for mark, n in marks if n is not None)


def failure(row: Mapping[str, object], outcome: str, status: str, output: str = "") -> Record:
    """The record of a solve that gave no solution."""
    tail = output[-_TRACEBACK_CHARACTERS:].replace("\0", "")
    return Record({**row, "outcome": outcome, "status": status, "traceback": tail})


class Key(NamedTuple):
    """What a row was made from. It can be reused while all three are the same."""

    solver: str = ""
    problem: str = ""
    inputs: str = ""  # the files that the solver read, if any

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        return cls(*row.get("key", "").split("-")[:3])

    def __str__(self) -> str:
        return "-".join(filter(None, self))


def problem_key(fingerprint: str, files: Iterable[bytes]) -> str:
    return digest(fingerprint, *files)
