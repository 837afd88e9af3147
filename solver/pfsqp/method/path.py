"""What the loops and the supervisor ask of a kind of step, and what it answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from pfsqp.method.delta import Pace
from pfsqp.model.point import Point, Residual
from pfsqp.problem import Vector
from pfsqp.trace import PathName, Phase


class Jump(NamedTuple):
    """A move that is no step, so that no model learns from it. The supervisor makes them all."""

    point: Point
    radius: float = math.nan
    multipliers: Vector | None = None
    least_delta: float | None = None  # None leaves δ as it is
    path: PathName | None = None  # that goes on from there, if not the present one
    forgets: bool = False  # the quasi-Newton model was built from wrong gradients
    restarts_left: bool | None = None  # None unless it leaves a minimiser of the violation

    @property
    def row_multipliers(self) -> Vector:
        given = self.multipliers
        return np.zeros(self.point.constraints.size) if given is None else given


class Event(Enum):
    """What a step found out, beyond passing or failing its test."""

    SERVES_FEASIBILITY = auto()  # so restoration should judge it, although ‖g‖ < δ
    FEASIBLE_ENOUGH = auto()  # no step lowers ‖g‖, but the user is content with it
    HELD_BACK = auto()  # by a δ that followed a dip in ‖r‖
    NO_DESCENT = auto()
    NO_RESTORATION = auto()
    LEAST_VIOLATION = auto()  # x is stationary for ‖g‖
    DEGENERATE_ROWS = auto()  # the multipliers grow without limit
    SINGULAR_EQUATIONS = auto()  # so f has a say after all
    KINK_MINIMISER = auto()
    KINK_STALL = auto()


# The rest of a trace's row: Δ_T, ρ, Δq(s_T), Δq(s_ρ) and μ.
Details: TypeAlias = tuple[float, float, float, float, float]
NO_DETAILS: Details = (math.nan, math.nan, math.nan, math.nan, math.nan)


@dataclass(slots=True)
class Report:
    """What happened in one step."""

    phase: Phase | None = None  # None if there is nothing for the trace
    radius: float = math.nan
    length: float = math.nan
    accepted: bool = False
    details: Details = NO_DETAILS
    event: Event | None = None


class Iterate(Protocol):
    """w, as those who only read it see it."""

    point: Point
    multipliers: Vector
    residual: Residual
    infeasibility: float  # ‖g‖

    @property
    def subproblems(self) -> int: ...


class Prediction(NamedTuple):
    """What the second-order model says of a KKT point."""

    gain: float = 0.0  # the fall in f that it promises
    step_length: float = 0.0  # of the step that would bring it; 0 if that is not worth its cost
    gap: float = 0.0  # how far f may still be from its minimum, at a point that is sound


class Path(Protocol):
    """One way to make the steps of restoration and minimisation."""

    name: PathName
    iterate: Iterate
    pace: Pace

    def is_within_delta(self) -> bool: ...
    def restoration_step(self) -> Report: ...
    def minimisation_step(self) -> Report: ...
    def land(self, jump: Jump) -> None: ...

    def begin_minimisation(self) -> bool:
        """False if there is nothing to do."""
        return True

    @property
    def radius(self) -> float:
        return math.inf

    @property
    def work(self) -> float:
        """Factorisations and dense subproblems so far."""
        return self.iterate.subproblems

    def prediction(self) -> Prediction:
        return Prediction()

    def beside_a_saddle(self) -> Point | None:
        """If these steps cannot follow negative curvature from this KKT point, a point along it."""
        return None

    def finishes(self) -> Iterator[tuple[Point, Vector]]:
        """Points and multipliers that may improve on this KKT point by resting on their bounds."""
        return iter(())
