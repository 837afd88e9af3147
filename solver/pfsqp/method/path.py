"""What the loops and the driver ask of a kind of step, and what it answers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from pfsqp.method.delta import TRUST_REGION_PACE
from pfsqp.model.point import Point
from pfsqp.outcome import Reason
from pfsqp.problem import Vector
from pfsqp.trace import PathName, Phase

EPSILON_0 = 1e-4  # ε₀: the least relative fall in ‖g‖ per unit step


@dataclass(slots=True)
class Step:
    """What happened in one step, in the trace's terms."""

    phase: Phase | None = None  # None if there is nothing for the trace
    radius: float = math.nan
    length: float = math.nan
    accepted: bool = True
    mu: float = math.nan
    blend: tuple[float, ...] = (math.nan, math.nan, math.nan, math.nan)  # Δ_T, ρ, Δq(s_T), Δq(s_ρ)
    stop: Reason | None = None  # why this path can do no more


class Forecast(NamedTuple):
    """What one more Newton step would do."""

    step: Vector
    gain: float  # the fall in f that it promises, or the duality gap if that is larger
    hessian: Any  # of its model, or None


class Path(ABC):
    """One way to make the steps of restoration and minimisation, and the iterate that they move."""

    name: PathName
    pace = TRUST_REGION_PACE
    point: Point
    multipliers: Vector
    infeasibility: float  # ‖g‖
    residual: float  # ‖r‖
    error: float  # the relative KKT error
    radius = math.inf
    subproblems = 0  # for the trace
    work = 0.0  # factorisations and dense subproblems
    is_regular = True  # the last model had a strict minimiser

    @abstractmethod
    def is_within_delta(self) -> bool:
        """‖g‖ < δ."""

    @abstractmethod
    def restoration_step(self) -> Step:
        """One that lowers ‖g‖."""

    @abstractmethod
    def minimisation_step(self) -> Step | None:
        """None leaves the step to restoration, which judges it by ‖g‖ alone."""

    def forecast(self) -> Forecast:
        """With no Newton step to go by, the KKT errors decide."""
        return Forecast(0 * self.point.x, 0.0, None)

    def estimate_multipliers(self) -> bool:
        """False if the steps bring their own."""
        return False
