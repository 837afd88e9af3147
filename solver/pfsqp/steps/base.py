"""What all kinds of step are given, and what they offer the supervisor."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pfsqp.linear.system import Workspace
from pfsqp.method.delta import Delta
from pfsqp.method.departures import Departures
from pfsqp.method.path import Path
from pfsqp.model.point import Point
from pfsqp.problem import Vector
from pfsqp.steps.secant import Secant
from pfsqp.trace import PathName


class Context(NamedTuple):
    """What the paths of one solve share."""

    departures: Departures
    tol: float
    deadline: float
    delta: Delta  # to read
    secant: Secant | None  # None for the problem's own Hessian
    workspace: Workspace
    polishes: bool  # whether a further step at a KKT point is cheap

    def hessian(self, point: Point, multipliers: Vector) -> Any:
        """Of the Lagrangian, or its model."""
        if self.secant is not None:
            return self.secant.matrix()
        return point.form.hessian(point.user, 1.0, -multipliers)

    def learn(self, old: Point, new: Point, multipliers: Vector) -> None:
        if self.secant is not None and new is not old:
            change = new.reduced_gradient(multipliers) - old.reduced_gradient(multipliers)
            self.secant.update(new.x - old.x, change)


class Prediction(NamedTuple):
    """What the second-order model says of a KKT point."""

    gain: float = 0.0  # the fall in f that it promises
    step_length: float = 0.0  # of the step that would bring it; 0 if that is not worth its cost
    gap: float = 0.0  # how far f may still be from its minimum, at a point that is sound


class BasePath(Path):
    name: PathName

    @property
    def radius(self) -> float:
        return math.inf

    @property
    def work(self) -> float:
        """Factorisations and dense subproblems so far."""
        return self.iterate.subproblems

    def begin_minimisation(self) -> bool:
        """False if there is nothing to do."""
        return True

    def prediction(self) -> Prediction:
        return Prediction()

    def beside_a_saddle(self) -> Point | None:
        """If these steps cannot follow negative curvature from this KKT point, a point along it."""
        return None

    def finishes(self) -> Iterator[tuple[Point, Vector]]:
        """Points and multipliers that may improve on this KKT point by resting on their bounds."""
        return iter(())
