"""The named points at which safeguards plug into the main loop. Each path has more of its own."""

from typing import NamedTuple, Protocol, TypeAlias

from pfsqp.core.convergence import Solution
from pfsqp.core.path import Iterate, Jump, Path
from pfsqp.core.point import Point


class Stuck(NamedTuple):
    cause: str


Finding: TypeAlias = Jump | Solution | Stuck | None


class Examiner(Protocol):
    """Tells what rough functions and inexact derivatives do to a solve."""

    def after_step(self, path: Path, iterations: int, step_length: float) -> Finding: ...
    def at_kkt_point(self, w: Iterate) -> Finding:
        """None if the derivatives are good enough to tell that it is one."""

    def at_kink(self, w: Iterate, is_minimiser: bool) -> Finding: ...
    def at_dead_end(self, w: Iterate) -> Finding: ...


class NewStarts(Protocol):
    """For a restoration that has found a local minimiser of the violation."""

    @property
    def are_over(self) -> bool: ...
    def after(self, stuck: Point) -> Point | None: ...
