"""What the harness needs from a solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from pfsqp.problem import Vector
from pfsqp_harness.solvers.spec import SolverSpec
from pfsqp_harness.store.inputs import Inputs


@dataclass(frozen=True)
class Solution:
    """What a solver says. An outcome of `optimal` is a claim, which the verdict then tests."""

    x: Vector | None
    outcome: str
    multipliers: Vector | None = None  # of the rows, signed so that ∇f = Jᵀ·multipliers + bounds'
    iterations: int | None = None
    objective_evaluations: int | None = None
    status: str = ""  # the solver's own words
    trace: Sequence[Any] = ()  # NamedTuples or dicts of scalars
    attachments: Mapping[str, Any] = field(default_factory=dict)  # saved beside the trace
    columns: Mapping[str, float] = field(default_factory=dict)  # added to the row
    own_counts: Mapping[str, int] = field(default_factory=dict)  # of calls that may be unseen


class Prepared(NamedTuple):
    """`run` is the timed solve, and may be called again. `read` interprets what it returned."""

    run: Callable[[], Any]
    read: Callable[[Any], Solution]


class Refusal(Exception):
    """Raised by `prepare` for a problem that the solver does not take."""


def require_hessian(problem: Any) -> None:
    if problem.hessian is None:
        raise Refusal("the problem has no exact Hessian")


class Solver(ABC):
    """A solver with its options. Making one checks the options and does the slow imports."""

    takes_complements = False  # if not, it gets such a problem in the product form

    @abstractmethod
    def __init__(self, options: dict[str, str]) -> None:
        """Raises ValueError for a bad option, or ImportError for a missing library."""

    @classmethod
    def from_spec(cls, spec: SolverSpec) -> Self:
        if spec.targets:
            raise ValueError(f"an option is written name=value, not {spec.targets[0]!r}")
        return cls(spec.options)

    @abstractmethod
    def version(self) -> str:
        """The same on every machine that has the same code."""

    def build(self) -> str:
        """Anything else on this machine whose change makes stored rows stale."""
        return ""

    def recording(self) -> AbstractContextManager[Inputs]:
        """Surrounds a solve's process. At its end, the result holds the files that it read."""
        return nullcontext({})

    def variants(self) -> Sequence["Solver"]:
        """Each is run, and the fastest verified solve counts."""
        return [self]

    def seed(self, offered: int) -> int:
        """Takes the seed for the next solve, and gives the one that it will use."""
        return offered

    @abstractmethod
    def prepare(self, problem: Any, time_limit: float) -> Prepared:
        """Do the set-up that is not timed."""
