"""The main loop's own moves. Nothing else makes a jump, changes the path or ends the solve."""

import math
from collections.abc import Callable

from pfsqp._kernel import max_norm
from pfsqp.core.convergence import Solution
from pfsqp.core.delta import Delta
from pfsqp.core.loops import main_loop
from pfsqp.core.monitor import Monitor
from pfsqp.core.path import NO_DETAILS, Course, Details, Jump, Path
from pfsqp.core.plugs import Examiner, Finding, Stuck
from pfsqp.core.relay import Leg, Relay
from pfsqp.core.stopping import Ending, Stopping
from pfsqp.outcome import Outcome
from pfsqp.trace import PathName, Phase


class MainCourse:
    def __init__(
        self,
        make_path: Callable[[PathName, Jump, Course, float], Path],
        relay: Relay,
        delta: Delta,
        stopping: Stopping,
        monitor: Monitor,
        examiner: Examiner,
    ) -> None:
        self._make_path, self._relay, self._examiner = make_path, relay, examiner
        self._delta, self._stopping, self._monitor = delta, stopping, monitor
        self._ending: Ending | None = None
        self._next_leg: Leg | None = None
        self._judged: object = None
        self._judged_at = 0, 0.0
        self.tol = stopping.tol
        self._begin(relay.first())

    def run(self) -> Ending:
        try:
            self.record("start", math.nan, math.nan, accepted=True)
            main_loop(self._path, self._delta, self)
            while self._ending is None and self._next_leg is not None:
                self._hand_over(self._next_leg, "restart")
                main_loop(self._path, self._delta, self)
        except KeyboardInterrupt:
            self._end(Outcome.INTERRUPTED, "stopped by Ctrl-C")
        finally:
            del self._path  # it refers back here, which would keep its factors until a collection
        assert self._ending is not None
        return self._ending

    def record(
        self, phase: Phase, radius: float, length: float, accepted: bool, more: Details = NO_DETAILS
    ) -> None:
        self._monitor.record(self._path, phase, radius, length, accepted, more)
        if self._monitor.is_interrupted:
            self._end(Outcome.INTERRUPTED, "the callback asked to stop")

    def stops(self) -> bool:
        """Whether the solve, or this path's turn, is over."""
        if self._ending or self._next_leg:
            return True
        path, stopping, monitor = self._path, self._stopping, self._monitor
        w, iterations = path.iterate, monitor.iterations
        # All three loops ask, often of the same iterate.
        if (residual := w.residual) is self._judged and self._judged_at == (iterations, path.work):
            return False
        if stopping.has_looked_in_vain(w):
            self._end(Outcome.OPTIMAL)
        elif stopping.convergence.is_reached(path, monitor.last_step_length):
            self._conclude(path)
        elif finding := self._examiner.after_step(path, iterations, monitor.last_step_length):
            self._follow(finding)
        if self._ending is None and (outcome := stopping.limit_reached(w)):
            self._end(outcome)
        if not (self._ending or self._next_leg) and self._relay.is_impatient(path):
            self._go_on(self._relay.after_slow_progress(w), Outcome.STALLED, "")
        self._judged, self._judged_at = residual, (iterations, path.work)
        return bool(self._ending or self._next_leg)

    def _conclude(self, path: Path) -> None:
        """At a KKT point: is it one by better differences, and from a second start too?"""
        w, stopping = path.iterate, self._stopping
        if (finding := self._examiner.at_kkt_point(w)) is not None:
            stopping.convergence.withdraw(w.point)
            return self._follow(finding)
        w.point.user.problem.domain.is_probing = True
        if (second_start := stopping.second_start(path, self._delta.outer == 0)) is None:
            self._end(Outcome.OPTIMAL)
        else:
            self.jump(second_start)

    def _follow(self, finding: Finding, reason: str = "") -> None:
        if isinstance(finding, Solution):
            self._stopping.convergence.accept(finding)
            self._end(Outcome.OPTIMAL)
        elif isinstance(finding, Stuck):
            self._end(Outcome.STALLED, "; ".join(filter(None, [reason, finding.cause])))
        elif finding is not None and self._stopping.has_iterations_left:
            self.jump(finding)
        elif finding is not None:
            self._end(Outcome.ITERATION_LIMIT)

    def rest_at_kink(self, is_minimiser: bool) -> None:
        self._follow(self._examiner.at_kink(self._path.iterate, is_minimiser))

    def jump(self, jump: Jump) -> None:
        if jump.path not in (None, self._path.name):
            self._next_leg = self._relay.leg(jump.path, jump)
            return
        left = self._path.iterate.point
        if jump.least_delta is not None:
            self._delta.reopen(jump.point.infeasibility, jump.least_delta)
        self._path.land(jump)
        point = self._path.iterate.point
        if point is left or point.user is not left.user:  # else only the form changed
            self._stopping.remember(left)
            self.record("restart", jump.radius, max_norm(point.x - left.x), accepted=True)

    def give_up(self, outcome: Outcome, reason: str) -> None:
        self._go_on(self._relay.after_failure(self._path.iterate, outcome, reason), outcome, reason)

    def _go_on(self, leg: Leg | None, outcome: Outcome, reason: str) -> None:
        """Hands over, unless there is no path left or no need for one."""
        w = self._path.iterate
        if self._stopping.is_content(w, outcome):
            self._end(outcome, reason)
        elif leg is not None:
            self._next_leg = leg
        elif outcome is Outcome.STALLED and self._relay.ends_stalled:
            self._follow(self._examiner.at_dead_end(w), reason)
        else:
            self._end(outcome, reason)

    def _begin(self, leg: Leg) -> None:
        self._path = self._make_path(leg.path, leg.start, self, leg.patience)
        self._next_leg = None

    def _hand_over(self, leg: Leg, phase: Phase) -> None:
        left = self._path.iterate.point
        self._stopping.remember(left)
        self._begin(leg)
        self.record(phase, math.nan, max_norm(self._path.iterate.point.x - left.x), accepted=True)

    def _end(self, outcome: Outcome, reason: str = "") -> None:
        if self._ending is not None:
            return
        path, stopping = self._path, self._stopping
        is_finished = outcome is Outcome.OPTIMAL and stopping.finish(path)
        self._ending = stopping.best_ending(path.iterate, outcome, reason, self._relay.failure)
        point, multipliers = self._ending.point, self._ending.multipliers
        if point is not path.iterate.point and stopping.has_iterations_left:
            # The trace ends where the solve does. Only this path can rest on a bound.
            last = Leg("active-set", Jump(point, multipliers=multipliers), math.inf)
            self._hand_over(last, "finish" if is_finished else "restart")
