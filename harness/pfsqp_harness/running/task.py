"""A unit of work: one problem, and the solvers to run on it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import pfsqp
from pfsqp_harness.hashing import digest
from pfsqp_harness.kinds import kind_name
from pfsqp_harness.rows import Row
from pfsqp_harness.solvers.registry import adapters
from pfsqp_harness.solvers.spec import SolverSpec
from pfsqp_harness.store.writing import Record
from pfsqp_problems.entry import Entry

TRIAL_PROBLEM = "HS6"  # tiny, and easy for every solver
DEFAULT_MEMORY_MB = 4096.0
# For whatever is not timed: loading a problem, a solver's set-up, the verdict.
SET_UP_SECONDS = 900.0
_TRACEBACK_CHARACTERS = 8000


@dataclass(frozen=True)
class Settings:
    time_limit: float
    memory_limit_mb: float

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


@dataclass(frozen=True)
class Task:
    entry: Entry
    seed: int | None  # of a perturbed start
    attempts: tuple[Attempt, ...]
    settings: Settings

    def row(self, attempt: Attempt) -> Row:
        """What is known of a row before the problem is loaded."""
        return {
            "problem": problem_label(self.entry, self.seed),
            "source": self.entry.source,
            "solver": attempt.solver.label,
            "n": self.entry.n,
            "m": self.entry.m,
            "kind": kind_name(self.entry),
            "time_limit": self.settings.time_limit,
            "verified": False,
            "false_claim": False,
        }


@dataclass(frozen=True)
class Unchanged:
    """The answer to an attempt whose stored row still holds."""

    row: Row


Answer = Record | Unchanged


def problem_label(entry: Entry, seed: int | None) -> str:
    name = entry.name.encode(errors="backslashreplace").decode()  # a file name may not be UTF-8
    return name if seed is None else f"{name}@{seed}"


def failure(row: Mapping[str, object], outcome: str, status: str, output: str = "") -> Record:
    """The record of a solve that gave no solution."""
    tail = output[-_TRACEBACK_CHARACTERS:].replace("\0", "")
    return Record({**row, "outcome": outcome, "status": status, "traceback": tail})


def solver_key(spec: SolverSpec, settings: Settings) -> str:
    """Changes with anything but the problem that could change a row."""
    code = [(solver.version(), solver.build()) for solver in adapters(spec).values()]
    return digest(spec.label, code, asdict(settings), pfsqp.__version__)


def row_key(solver_key: str, problem_key: str) -> str:
    return f"{solver_key}-{problem_key}"


def split_key(key: str) -> tuple[str, str]:
    """The solver's key and the problem's."""
    solver, _, problem = key.partition("-")
    return solver, problem
