"""What `minimize` and the bridges tell the solver beyond a `Problem`'s members."""

from types import SimpleNamespace
from typing import NamedTuple, Protocol

from pfsqp.model.domain import Domain
from pfsqp.problem import Vector


class Estimates(Protocol):
    """Derivatives by differences. `weights` are those of f and then of each row.

    `check` and `tune` improve the derivatives from here on, and return the weighted sum's error.
    """

    covers_objective: bool

    def check(self, x: Vector, weights: Vector, skipped: Vector) -> Vector:
        """At about the cost of one more gradient. Variables with a true `skipped` cost nothing."""

    def tune(self, x: Vector, weights: Vector, noise: Vector, target: float) -> Vector:
        """Searches for each variable's best step, given each function's noise."""

    def forget(self) -> None:
        """Goes back to plain forward differences. Across a kink, the improved ones are worse."""


class Referee(Protocol):
    """A second opinion on each iterate whose KKT errors are within its own `tol`."""

    tol: float
    has_had_enough: bool  # then the solve ends as `interrupted`

    def objects_to(self, candidate: SimpleNamespace, iteration: int) -> bool:
        """Whether it asks for more steps. The candidate has a result's fields that tell of x."""


class Hints(NamedTuple):
    domain: Domain
    estimates: Estimates | None = None
    # No judge will recompute the KKT errors from one gradient, so slopes on both sides may count.
    may_succeed_at_a_kink: bool = False
