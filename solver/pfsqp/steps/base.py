"""What all kinds of step are given, and the correction that all of them make."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from pfsqp.departures import Departures
from pfsqp.linear.system import Workspace
from pfsqp.method.delta import Delta
from pfsqp.model.point import Point
from pfsqp.problem import Vector
from pfsqp.steps.secant import Secant, slope_change

Trial = TypeVar("Trial")

_MOST_CORRECTIONS = 8


@dataclass(slots=True)
class Context:
    departures: Departures
    tol: float  # for the rows
    beta: float
    deadline: float
    workspace: Workspace
    secant: Secant | None  # None for the problem's own Hessian
    delta: Delta  # to read
    hessian: Callable[[Point, Vector], Any]  # of the Lagrangian, or its model

    def is_within_delta(self, point: Point) -> bool:
        """‖g‖ < δ, up to rounding."""
        is_within = point.infeasibility < self.delta.value
        return is_within or (point.is_feasible_up_to_rounding and self.departures.rounding)

    def learn(self, old: Point, new: Point, multipliers: Vector) -> None:
        if self.secant is not None and new is not old:
            change = slope_change(old, new, multipliers, rank_one := self.departures.rank_one)
            self.secant.update(new.x - old.x, change, rank_one)

    def corrections(
        self,
        trial: Trial,
        solve_again: Callable[[Trial], Trial | None],
        miss: Callable[[Trial], float],
    ) -> Iterator[Trial]:
        """Fletcher's second-order correction, repeated while each halves the miss.

        `solve_again` allows for what the linearised rows missed at a trial point. It keeps the
        Jacobian, so each correction costs one evaluation of the rows and none of f.
        """
        for _ in range(_MOST_CORRECTIONS):
            if not (
                0 < (before := miss(trial)) < float("inf")
                and self.departures.second_order_correction
            ):
                return
            if (corrected := solve_again(trial)) is None or not (after := miss(corrected)) < before:
                return
            yield (trial := corrected)
            if after > 0.5 * before:
                return
