"""Decides when a path hands over, and from where. It counts work and never seconds."""

import math
from typing import NamedTuple

from pfsqp.departures import Departures
from pfsqp.method.path import Iterate, Jump
from pfsqp.supervisor.best import Best, Ending
from pfsqp.supervisor.judge import Cause
from pfsqp.supervisor.plan import Plan
from pfsqp.supervisor.restarts import Restarts
from pfsqp.trace import PathName

_ACTIVE_SET_PATIENCE = 60  # the work that it may do without progress, unless it is the first path
_FALL, _GAIN = 0.5, 0.02  # that count as progress in an error, and in f
_ROUNDING = 1e-13  # a KKT error that no path will lower
_MOST_TURNS = 8  # after these, the last path goes on until it fails
_OTHER: dict[PathName, PathName] = {"active-set": "interior", "interior": "active-set"}


class Turn(NamedTuple):
    path: PathName
    start: Jump
    patience: float = math.inf


class HandOver:
    def __init__(
        self, plan: Plan, start: Jump, best: Best, departures: Departures, tol: float
    ) -> None:
        self._plan, self._start, self._best = plan, start, best
        self._departures, self._tol = departures, tol
        self._restarts = Restarts(departures)
        self._turns: list[PathName] = []
        self._failed: set[PathName] = set()
        self._has_tried_start, self._is_worth_a_restart = not plan.may_hand_over, True

    def turn(self, path: PathName, start: Jump) -> Turn:
        """Each turn of a path is twice as patient as its last, so that neither is starved."""
        self._patience = math.inf
        if path == "cuts":  # the last resort, which limits itself
            return Turn(path, start)
        sizing = self._plan.sizing
        patience = _ACTIVE_SET_PATIENCE if self._turns else sizing.first_patience
        if path == "interior":
            patience = sizing.interior_patience
        if self._plan.may_hand_over and len(self._turns) < _MOST_TURNS:
            self._patience = patience * 2 ** self._turns.count(path)
        self._turns.append(path)
        self.begin_again(0.0)
        return Turn(path, start, self._patience)

    def begin_again(self, work: float) -> None:
        """Progress is measured from the next point."""
        self._error = self._violation = self._objective = math.inf
        self._work_at_progress = work

    def is_impatient(self, w: Iterate, work: float) -> bool:
        """Whether the KKT error, the violation and f have all stood still for too long."""
        point, misfit = w.point, w.residual.relative_misfit
        violation, objective = point.infeasibility, point.objective
        if (error := misfit if misfit > violation else violation) < _FALL * self._error:
            self._error, self._work_at_progress = error, work
        if violation < _FALL * self._violation and self._violation > self._tol:
            self._violation, self._objective, self._work_at_progress = violation, objective, work
        if violation < 1 and objective + _GAIN * abs(objective) < self._objective:
            self._objective, self._work_at_progress = objective, work
        is_slow = work - self._work_at_progress > self._patience and self._error >= _ROUNDING
        return is_slow and self._departures.hand_over

    def after_slow_progress(self, w: Iterate) -> Turn | None:
        """The other path goes on from here, unless it has failed at a point about as good."""
        other, failure = _OTHER[self._turns[-1]], self._best.failure
        least = failure.point.infeasibility if failure else math.inf
        if other in self._failed and w.point.infeasibility > _FALL * least > self._tol:
            return self._afresh()
        return self.turn(other, Jump(w.point, multipliers=w.multipliers))

    def after_failure(self, failure: Ending) -> Turn | None:
        """The other path goes on from here, unless it would only fail there too."""
        self._is_worth_a_restart |= self._best.note_failure(failure)
        path, plan = self._turns[-1], self._plan
        self._failed.add(path)
        point, multipliers, _ = failure
        is_exact = max(point.infeasibility, point.residual(multipliers).relative_misfit) < _ROUNDING
        if is_exact or len(self._turns) > _MOST_TURNS:
            return None
        is_settled = failure.cause is Cause.LEAST_VIOLATION and not plan.sizing.tries_everything
        if is_settled or not plan.may_hand_over or _OTHER[path] in self._failed:
            return self._afresh()
        return self.turn(_OTHER[path], Jump(point, multipliers=multipliers))

    def _afresh(self) -> Turn | None:
        """The second path from the start, and then the interior one from elsewhere."""
        plan, failure, is_small = self._plan, self._best.failure, self._plan.sizing.tries_everything
        assert failure is not None
        second, is_infeasible = _OTHER[plan.first_path], failure.cause is Cause.LEAST_VIOLATION
        # On a large infeasible model the active-set path's QPs would cost many interior solves.
        is_dear = is_infeasible and second == "active-set" and not (is_small or plan.is_square)
        if not (self._has_tried_start or is_dear):
            self._has_tried_start = True
            return self.turn(second, self._start)
        # The active-set path has had its restarts within its turn.
        if not (is_infeasible and self._is_worth_a_restart) or "active-set" in self._failed:
            return None
        self._is_worth_a_restart = is_small
        elsewhere = self._restarts.round(failure.point)
        return None if elsewhere is None else self.turn("interior", Jump(elsewhere))
