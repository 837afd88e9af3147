"""What all kinds of step are given."""

from dataclasses import dataclass
from typing import Any

from pfsqp.departures import Departures
from pfsqp.linear.system import Workspace
from pfsqp.method.delta import Delta
from pfsqp.model.point import Point
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.steps.secant import Secant


@dataclass(slots=True)
class Context:
    """What the paths of one solve share."""

    departures: Departures
    tol: float
    deadline: float
    delta: Delta  # to read
    secant: Secant | None  # None for the problem's own Hessian
    workspace: Workspace
    polishes: bool  # whether a further step at a KKT point is cheap
    beta: float = Options.beta
    first_radius: float | None = None

    def hessian(self, point: Point, multipliers: Vector) -> Any:
        """Of the Lagrangian, or its model."""
        if self.secant is not None:
            return self.secant.matrix()
        return point.form.hessian(point.user, 1.0, -multipliers)

    def is_within_delta(self, point: Point) -> bool:
        """‖g‖ < δ, up to rounding."""
        is_within = point.infeasibility < self.delta.value
        return is_within or (point.is_feasible_up_to_rounding and self.departures.rounding)

    def learn(self, old: Point, new: Point, multipliers: Vector) -> None:
        if self.secant is not None and new is not old:
            change = new.reduced_gradient(multipliers) - old.reduced_gradient(multipliers)
            self.secant.update(new.x - old.x, change)
