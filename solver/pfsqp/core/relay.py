"""Decides when a path hands over, and from where. It counts work and never seconds."""

import math
from typing import NamedTuple

from pfsqp.core.departures import Departures
from pfsqp.core.path import Iterate, Jump, Path
from pfsqp.core.plan import Plan
from pfsqp.core.plugs import NewStarts
from pfsqp.core.point import Point
from pfsqp.outcome import Outcome
from pfsqp.trace import PathName

# The work, in factorisations or dense subproblems, that a path may do without progress.
_PATIENCE = {"active-set": 60, "interior": 150}
_LARGE_INTERIOR_PATIENCE = 500  # there the other path is dear, and seldom does better
_WARM_PATIENCE = 20  # about the cost of a cold interior solve
_FALL, _GAIN = 0.5, 0.02  # that count as progress in an error, and in f
_ABOUT_EQUAL = 0.95  # of two violations
_ROUNDING = 1e-13  # a KKT error that no path will lower
_MOST_LEGS = 8  # after these, the last path goes on until it fails
_OTHER: dict[PathName, PathName] = {"active-set": "interior", "interior": "active-set"}


class Leg(NamedTuple):
    """One path's turn."""

    path: PathName
    start: Jump
    patience: float


class Failure(NamedTuple):
    outcome: Outcome
    reason: str
    point: Point


class Relay:
    def __init__(
        self, plan: Plan, start: Jump, restarts: NewStarts, departures: Departures, tol: float
    ) -> None:
        self._departures = departures
        self._plan, self._start, self._tol = plan, start, tol
        self._restarts = restarts
        self._turns: list[PathName] = []
        self._failed: set[PathName] = set()
        self._has_tried_start, self._is_worth_a_restart = not plan.may_hand_over, True
        self.failure: Failure | None = None  # the one at the least violated point

    @property
    def ends_stalled(self) -> bool:
        return self.failure is None or self.failure.outcome is Outcome.STALLED

    def first(self) -> Leg:
        return self.leg(self._plan.first_path, self._start)

    def leg(self, path: PathName, start: Jump) -> Leg:
        """Each turn of a path is twice as patient as its last, so that neither is starved."""
        if path == "cuts":  # the last resort, which limits itself
            self._patience = math.inf
            return Leg(path, start, math.inf)
        plan, patience = self._plan, _PATIENCE[path]
        if not plan.is_small and path == "interior":
            patience = _LARGE_INTERIOR_PATIENCE
        elif not (plan.is_small or self._turns):
            patience = _WARM_PATIENCE
        may_hand_over = plan.may_hand_over and len(self._turns) < _MOST_LEGS
        self._patience = patience * 2 ** self._turns.count(path) if may_hand_over else math.inf
        self._turns.append(path)
        self._error = self._violation = self._objective = math.inf
        self._work_at_progress = 0.0
        return Leg(path, start, self._patience)

    def is_impatient(self, path: Path) -> bool:
        """Whether the KKT error, the violation and f have all stood still for too long."""
        w, work = path.iterate, path.work
        violation, objective = w.point.infeasibility, w.point.objective
        if (error := max(violation, w.residual.relative_misfit)) < _FALL * self._error:
            self._error, self._work_at_progress = error, work
        if violation < _FALL * self._violation and self._violation > self._tol:
            self._violation, self._objective, self._work_at_progress = violation, objective, work
        if violation < 1 and objective + _GAIN * abs(objective) < self._objective:
            self._objective, self._work_at_progress = objective, work
        is_slow = work - self._work_at_progress > self._patience and self._error >= _ROUNDING
        return is_slow and self._departures.hand_over

    def after_slow_progress(self, w: Iterate) -> Leg | None:
        """The other path goes on from here, unless it has failed at a point about as good."""
        other = _OTHER[self._turns[-1]]
        least = self.failure.point.infeasibility if self.failure else math.inf
        if other in self._failed and w.point.infeasibility > _FALL * least > self._tol:
            return self._afresh()
        return self.leg(other, Jump(w.point, multipliers=w.multipliers))

    def after_failure(self, w: Iterate, outcome: Outcome, reason: str) -> Leg | None:
        """The other path goes on from here, unless it would only fail there too."""
        self._remember(Failure(outcome, reason, w.point))
        path, plan = self._turns[-1], self._plan
        self._failed.add(path)
        is_exact = max(w.point.infeasibility, w.residual.relative_misfit) < _ROUNDING
        if is_exact or len(self._turns) > _MOST_LEGS:
            return None
        is_settled = outcome is Outcome.INFEASIBLE and not plan.is_small
        if is_settled or not plan.may_hand_over or _OTHER[path] in self._failed:
            return self._afresh()
        return self.leg(_OTHER[path], Jump(w.point, multipliers=w.multipliers))

    def _afresh(self) -> Leg | None:
        """The second path from the start, and then the interior one from elsewhere."""
        plan, failure = self._plan, self.failure
        assert failure is not None
        second, is_infeasible = _OTHER[plan.first_path], failure.outcome is Outcome.INFEASIBLE
        # On a large infeasible model the active-set path's QPs would cost many interior solves.
        is_dear = is_infeasible and second == "active-set" and not (plan.is_small or plan.is_square)
        if not (self._has_tried_start or is_dear):
            self._has_tried_start = True
            return self.leg(second, self._start)
        # The active-set path makes restarts of its own.
        if not (is_infeasible and self._is_worth_a_restart) or "active-set" in self._failed:
            return None
        self._is_worth_a_restart = plan.is_small
        elsewhere = self._restarts.after(failure.point)
        return (
            None
            if elsewhere is None or self._restarts.are_over
            else self.leg("interior", Jump(elsewhere))
        )

    def _remember(self, failure: Failure) -> None:
        """At about the same violation, `infeasible` says more than `stalled` does."""
        best = self.failure
        violation = failure.point.infeasibility
        if best is None or violation < _ABOUT_EQUAL * best.point.infeasibility:
            self.failure, self._is_worth_a_restart = failure, True
        elif _ABOUT_EQUAL * violation <= best.point.infeasibility:
            self.failure = min(failure, best, key=_rank)


def _rank(failure: Failure) -> tuple[bool, float]:
    return failure.outcome is not Outcome.INFEASIBLE, failure.point.infeasibility
