"""What the loops ask of a path, and what a path may ask of the main loop."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol, TypeAlias

from pfsqp.core.point import Point, Residual
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp.trace import PathName, Phase


class Jump(NamedTuple):
    """A move that is no step, so that no model learns from it."""

    point: Point
    radius: float = math.nan
    multipliers: Vector | None = None
    least_delta: float | None = None  # None leaves δ as it is
    path: PathName | None = None  # that goes on from there, if not the present one
    forgets: bool = False  # the quasi-Newton model was built from wrong gradients


class Iterate(Protocol):
    """w, as those who only read it see it."""

    point: Point
    multipliers: Vector
    residual: Residual

    @property
    def infeasibility(self) -> float:
        """‖g‖."""

    @property
    def subproblems(self) -> int:
        """Solved so far."""


class Doubts(NamedTuple):
    """What the second-order model says of a KKT point."""

    gain: float  # the fall in f that it promises
    step_length: float  # of the step that would bring it; 0 if no further step is worth its cost
    radius: float
    gap: float = 0.0  # how far f may still be from its minimum, at a point that is sound


# The rest of a trace's row: Δ_T, ρ, Δq(s_T), Δq(s_ρ) and μ.
Details: TypeAlias = tuple[float, float, float, float, float]
NO_DETAILS: Details = (math.nan, math.nan, math.nan, math.nan, math.nan)


class Path(Protocol):
    """One way to make the steps of restoration and minimisation."""

    name: PathName

    @property
    def iterate(self) -> Iterate: ...
    @property
    def radius(self) -> float: ...
    @property
    def work(self) -> float:
        """Factorisations and dense subproblems so far."""

    @property
    def wants_restoration(self) -> bool:
        """Whether minimisation broke off, and left its step to restoration although ‖g‖ < δ."""

    def is_within_delta(self) -> bool: ...
    def begin_restoration(self) -> None: ...
    def restoration_step(self) -> None: ...
    def begin_minimisation(self) -> bool:
        """False if there is nothing to do."""

    def minimisation_step(self) -> None: ...
    def doubts(self) -> Doubts: ...
    def second_start(self, is_at_start: bool) -> Jump | None:
        """Where to look again from, if the model cannot vouch for this KKT point."""

    def finishes(self) -> Iterator[tuple[Point, Vector]]:
        """Points and multipliers that may improve on this KKT point by resting on their bounds."""

    def land(self, jump: Jump) -> None:
        """For the main loop alone."""


class Course(Protocol):
    """The main loop, as a path sees it."""

    tol: float

    def record(
        self, phase: Phase, radius: float, length: float, accepted: bool, more: Details = NO_DETAILS
    ) -> None: ...
    def stops(self) -> bool: ...
    def jump(self, jump: Jump) -> None: ...
    def give_up(self, outcome: Outcome, reason: str) -> None: ...
    def rest_at_kink(self, is_minimiser: bool) -> None: ...
