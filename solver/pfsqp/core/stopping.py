"""When a solve ends, and at which point. It only watches."""

import time
from typing import NamedTuple, TypeGuard

from pfsqp.core.convergence import Convergence
from pfsqp.core.monitor import Monitor
from pfsqp.core.path import Iterate, Jump, Path
from pfsqp.core.point import Point
from pfsqp.core.relay import Failure
from pfsqp.optimality import Allowance
from pfsqp.options import Options
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector

# The iterations in which a second look must find a lower f. The interior path's starts cold.
_LONGEST_VAIN_LOOK, _LONGEST_VAIN_INTERIOR_LOOK = 30, 100
_FEASIBLE = 1e-6  # below this ‖g‖, one failure is as good as another
_REASONS = {
    Outcome.OPTIMAL: "the KKT conditions hold within tol",
    Outcome.INFEASIBLE: "converged to a local minimiser of the violation",
    Outcome.STALLED: "neither path makes progress",
    Outcome.UNBOUNDED: "the objective improves without limit at feasible points",
    Outcome.ITERATION_LIMIT: "raise max_iter, or start again from this point",
    Outcome.TIME_LIMIT: "raise time_limit, or start again from this point",
}


class Ending(NamedTuple):
    outcome: Outcome
    reason: str
    point: Point
    multipliers: Vector
    allowance: Allowance | None = None


class Stopping:
    def __init__(
        self,
        convergence: Convergence,
        options: Options,
        deadline: float,
        monitor: Monitor,
    ) -> None:
        self._max_iter = options.max_iter
        self._deadline = deadline
        self._monitor = monitor
        self.convergence = convergence
        self._look_ends: int | None = None
        self._least_violated: Point | None = None  # of the points that jumps left
        self.tol = options.tol

    @property
    def has_iterations_left(self) -> bool:
        return self._monitor.iterations < self._max_iter

    def second_start(self, path: Path, is_at_start: bool) -> Jump | None:
        if not (self.has_iterations_left and self.convergence.allows_look(path.iterate.point)):
            return None
        if (jump := path.second_start(is_at_start)) is not None:
            longest = _LONGEST_VAIN_INTERIOR_LOOK if jump.path == "interior" else _LONGEST_VAIN_LOOK
            self._look_ends = self._monitor.iterations + longest
        return jump

    def has_looked_in_vain(self, w: Iterate) -> bool:
        if self._look_ends is None or self._monitor.iterations < self._look_ends:
            return False
        self._look_ends = None
        is_outdone = self.convergence.is_outdone(w.point)
        w.point.user.problem.domain.is_probing = not is_outdone
        return not is_outdone

    def limit_reached(self, w: Iterate) -> Outcome | None:
        if self.convergence.is_unbounded(w):
            return Outcome.UNBOUNDED
        if self._monitor.iterations >= self._max_iter:
            return Outcome.ITERATION_LIMIT
        return Outcome.TIME_LIMIT if time.perf_counter() >= self._deadline else None

    def is_content(self, w: Iterate, outcome: Outcome) -> bool:
        """Whether a path's failure should end the solve, for want of time or of need."""
        if outcome is Outcome.STALLED:
            self.convergence.settle(w)
        has_solution = self.convergence.solution and not self.convergence.is_outdone(w.point)
        return bool(has_solution or self.limit_reached(w))

    def finish(self, path: Path) -> bool:
        return self.has_iterations_left and self.convergence.finish(path)

    def remember(self, left: Point) -> None:
        if self._least_violated is None or left.infeasibility < self._least_violated.infeasibility:
            self._least_violated = left

    def best_ending(
        self, w: Iterate, outcome: Outcome, reason: str, failure: Failure | None
    ) -> Ending:
        """Ends at the best point known. A checked KKT point beats a later failure."""
        if outcome is Outcome.STALLED:
            self.convergence.settle(w)
        has_failed = outcome in (Outcome.STALLED, Outcome.INFEASIBLE)
        if has_failed and time.perf_counter() >= self._deadline:  # a subproblem was cut short
            outcome, reason = Outcome.TIME_LIMIT, ""
        reason = reason or _REASONS[outcome]
        solution, earlier = self.convergence.solution, self._least_violated
        if outcome in (Outcome.INTERRUPTED, Outcome.UNBOUNDED):
            return Ending(outcome, reason, w.point, w.multipliers)
        if solution is not None and (has_failed or not self.convergence.is_outdone(w.point)):
            point, multipliers, allowance, reason = solution
            reason = reason or _REASONS[Outcome.OPTIMAL]
            return Ending(Outcome.OPTIMAL, reason, point, multipliers, allowance)
        if has_failed and failure and _is_better(failure, outcome, w.point):
            return Ending(
                failure.outcome,
                failure.reason or _REASONS[failure.outcome],
                failure.point,
                0 * w.multipliers,
            )
        if solution is None and not has_failed and _is_closer(earlier, w.point):
            return Ending(outcome, reason, earlier, 0 * w.multipliers)
        return Ending(outcome, reason, w.point, w.multipliers)


def _is_better(failure: Failure, outcome: Outcome, point: Point) -> bool:
    if failure.point is point:
        return False
    return (
        failure.outcome is Outcome.INFEASIBLE
        or outcome is Outcome.INFEASIBLE
        or failure.point.infeasibility < 0.5 * point.infeasibility > _FEASIBLE
    )


def _is_closer(earlier: Point | None, point: Point) -> TypeGuard[Point]:
    return earlier is not None and earlier.infeasibility < point.infeasibility
