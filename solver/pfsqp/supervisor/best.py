"""The best point so far, by each measure, and which of them a solve ends at."""

import math
from typing import NamedTuple

import numpy as np

from pfsqp.method.path import Iterate
from pfsqp.model.point import Point
from pfsqp.model.precision import MARGIN
from pfsqp.model.run_away import has_run_away, is_blurred, is_far_out
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector
from pfsqp.supervisor.judge import Cause, Evidence

FINE = 0.01  # times tol: a change in f or x that is too small to go on for
_ABOUT_EQUAL = 0.95  # of two violations
_FEASIBLE = 1e-6  # below this ‖g‖, one failure is as good as another
_FAR = 1e6  # times the violation, in the rank of a point that is far out
_DEEP = 1e9  # times f's size at the start
_NEARLY = 100.0  # times tol: a violation that a better f makes up for, in a failure
_OWED = 10.0  # times the first-order estimate of what a breach is worth
FAILURES = Cause.NO_PROGRESS, Cause.LEAST_VIOLATION


class Ending(NamedTuple):
    """A point at which the solve could end, and what the judge would be told of it."""

    point: Point
    multipliers: Vector
    evidence: Evidence

    @classmethod
    def at(cls, w: Iterate, cause: Cause, detail: str = "") -> "Ending":
        return cls(w.point, w.multipliers, Evidence(cause, detail))

    def moved_to(self, user: UserPoint) -> "Ending":
        point = Point.at(self.point.form, user)
        return Ending(point, np.zeros_like(point.constraints), self.evidence)

    @property
    def cause(self) -> Cause:
        return self.evidence.cause


class Best:
    def __init__(self, start: UserPoint, tol: float) -> None:
        self._full_tol, self._tol = tol, MARGIN * tol
        # Of all attempts: the feasible iterate with the best f, or else the least violated. It has
        # not run away, and a near one beats a far one.
        self.iterate, self._rank = start, (math.inf, True, math.inf)
        self.is_feasible, self._depth = False, -_DEEP * max(1.0, abs(start.objective))
        self.begin_attempt()

    def begin_attempt(self) -> None:
        self.solution: Ending | None = None  # the lowest KKT point
        self.looked_from: Ending | None = None  # the one that the last second look left
        self.failure: Ending | None = None  # the least violated point at which a path gave up
        self.rest: Point | None = None  # the least violated minimiser of ‖g‖ in this path's turn
        self._left: Point | None = None  # the least violated point that a jump left

    def note(self, point: UserPoint) -> None:
        violation = point.violation
        if violation <= self._full_tol:
            violation = 0.0
        elif not violation < _ABOUT_EQUAL * self._rank[0]:
            return
        is_far = is_far_out(point) or self._is_deep(point)
        rank = violation * (_FAR if is_far else 1), is_far, point.problem.sense * point.objective
        if rank < self._rank and not (is_far and has_run_away(point)):
            self.iterate, self._rank, self.is_feasible = point, rank, not violation

    def _is_deep(self, point: UserPoint) -> bool:
        """Whether f has fallen so far that the user's variable for it would blur its row."""
        problem = point.problem
        return problem.defines_objective and problem.sense * point.objective < self._depth

    def refutes(self, ray: Vector | None) -> bool:
        """Whether a ray that was found from another point fails from the best iterate."""
        if ray is None:
            return False
        from pfsqp.supervisor.ray import holds_along

        return not holds_along(self.iterate, ray, self._full_tol)

    def keep(self, solution: Ending) -> None:
        if self.solution is not None and self._is_clearly_lower(self.solution, solution.point):
            return
        if self.looked_from is None or self.beats(solution.point, self.looked_from.point):
            self.solution = solution

    def _is_clearly_lower(self, kept: Ending, other: Point) -> bool:
        """Even with what f owes to its breaches of the rows."""
        point = kept.point
        if not (point.form is other.form and self.beats(point, other)):
            return False
        owed = float(np.abs(kept.multipliers) @ np.abs(point.form.rows.excess(point.constraints)))
        return self.matters(FINE * (other.objective - point.objective - _OWED * owed), point)

    def withdraw(self, point: Point) -> None:
        """This point passed only by errors in its derivatives."""
        if self.solution is not None and self.solution.point is point:
            self.solution = self.looked_from

    def note_failure(self, failure: Ending) -> bool:
        """True if it is clearly the least violated. Among equals, a minimiser of ‖g‖ says most."""
        best, violation = self.failure, failure.point.infeasibility
        if best is None or violation < _ABOUT_EQUAL * best.point.infeasibility:
            self.failure = failure
            return True
        if _ABOUT_EQUAL * violation <= best.point.infeasibility:
            self.failure = min(failure, best, key=_rank)
        return False

    def note_rest(self, point: Point) -> Point:
        self.rest = _less_violated(self.rest, point)
        return self.rest

    def note_left(self, point: Point) -> None:
        self._left = _less_violated(self._left, point)

    def holds_against(self, point: Point) -> bool:
        """Whether there is a solution, and this point does not show it to be no minimiser."""
        if self.solution is None:
            return False
        return not (self.beats(point, self.solution.point) and point.user.violation <= self._tol)

    def beats(self, point: Point, other: Point) -> bool:
        return self.matters(FINE * (other.objective - point.objective), point)

    def matters(self, gain: float, point: Point) -> bool:
        return gain > FINE * self._tol * max(1.0, abs(point.objective))

    def ending(self, last: Ending) -> Ending:
        """`last` is where the steps ended. A checked KKT point beats a later failure."""
        if last.cause in (Cause.INTERRUPTION, Cause.DIVERGENCE, Cause.FEASIBLE_POINT):
            return last
        has_failed = last.cause in FAILURES
        if self.solution and (has_failed or self.holds_against(last.point)):
            return self.solution
        if has_failed and self.failure and _is_better(self.failure, last):
            return self.failure._replace(multipliers=0 * last.multipliers)
        closest = _less_violated(last.point, self._left or last.point)
        if self.solution or has_failed or closest is last.point:
            return last
        return Ending(closest, 0 * last.multipliers, last.evidence)

    def last_word(self, ending: Ending) -> Ending:
        """After all attempts. The best iterate stands in for a point that will not do."""
        if ending.cause is Cause.LEAST_VIOLATION and self.is_feasible:
            detail = "the steps left the feasible points, and found no way back"
            ending = ending._replace(evidence=Evidence(Cause.NO_PROGRESS, detail))
        point = ending.point.user
        if point is self.iterate or self._will_do(point, ending.cause):
            return ending
        return ending.moved_to(self.iterate)

    def _will_do(self, point: UserPoint, cause: Cause) -> bool:
        if cause is Cause.DIVERGENCE:
            return point.restored.violation <= self._tol and not is_blurred(point.restored)
        if cause not in (Cause.NO_PROGRESS, Cause.FEASIBLE_POINT):
            return cause is Cause.KKT_POINT or not has_run_away(point)
        if not self.is_feasible:
            return point.violation <= 2 * self.iterate.violation
        rise = point.problem.sense * (point.objective - self.iterate.objective)
        is_as_low = rise <= self._tol * max(1.0, abs(point.objective))
        return is_as_low and point.violation <= _NEARLY * self._tol


def _less_violated(first: Point | None, second: Point) -> Point:
    return second if first is None or second.infeasibility < first.infeasibility else first


def _rank(failure: Ending) -> tuple[bool, float]:
    return failure.cause is not Cause.LEAST_VIOLATION, failure.point.infeasibility


def _is_better(failure: Ending, last: Ending) -> bool:
    if failure.point is last.point:
        return False
    is_closer = failure.point.infeasibility < 0.5 * last.point.infeasibility > _FEASIBLE
    return is_closer or Cause.LEAST_VIOLATION in (failure.cause, last.cause)
