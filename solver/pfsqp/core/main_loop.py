"""The three loops. A path makes their steps; the main loop alone makes jumps and ends the solve."""

import math
from collections.abc import Callable

from pfsqp._kernel import max_norm
from pfsqp.core.convergence import Solution
from pfsqp.core.delta import Delta
from pfsqp.core.monitor import Monitor
from pfsqp.core.path import Course, Jump, Path
from pfsqp.core.relay import Leg, Relay
from pfsqp.core.stopping import Ending, Stopping
from pfsqp.outcome import Outcome
from pfsqp.trace import PathName, Phase
from pfsqp.trouble.examiner import Examiner, Finding, Stuck


class MainLoop:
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
        self.tol = stopping.tol
        self._begin(relay.first())

    def run(self) -> Ending:
        try:
            self.record("start", math.nan, math.nan, accepted=True)
            self._outer_iterations()
            while self._ending is None and self._next_leg is not None:
                self._hand_over(self._next_leg, "restart")
                self._outer_iterations()
        except KeyboardInterrupt:
            self._end(Outcome.INTERRUPTED, "stopped by Ctrl-C")
        assert self._ending is not None
        return self._ending

    def _outer_iterations(self) -> None:
        path, delta, monitor = self._path, self._delta, self._monitor
        while not self.stops():  # step 4
            w = path.iterate
            delta.shrink(w.residual.norm, w.infeasibility, not path.wants_restoration)  # step 1
            iterations_before = monitor.iterations
            self._restore(path)  # step 2
            # A patient δ can lag behind ‖r‖, and must not fall again without a step in between.
            is_idle = delta.is_patient and monitor.iterations == iterations_before
            if w.residual.norm >= delta.value or is_idle:
                self._minimise(path)  # step 3

    def _restore(self, path: Path) -> None:
        """Steps that lower ‖g‖, until ‖g‖ < δ."""
        path.begin_restoration()
        while not (path.is_within_delta or self.stops()):  # step 3
            path.restoration_step()  # steps 1 and 2

    def _minimise(self, path: Path) -> None:
        """Steps that lower f and keep ‖g‖ < δ, until ‖r‖ ≤ δ."""
        if not path.begin_minimisation():  # steps 1 and 2
            return
        while not self.stops() and path.is_within_delta:
            path.minimisation_step()  # steps 3 to 6, and step 1 at the new point
            if path.wants_restoration or path.iterate.residual.norm <= self._delta.value:  # step 2
                return

    def record(
        self, phase: Phase, radius: float, step_length: float, *, accepted: bool, **more: float
    ) -> None:
        self._monitor.record(self._path, phase, radius, step_length, accepted, **more)
        if self._monitor.is_interrupted:
            self._end(Outcome.INTERRUPTED, "the callback asked to stop")

    def stops(self) -> bool:
        """Whether the solve, or this path's turn, is over."""
        path, stopping, monitor = self._path, self._stopping, self._monitor
        if self._ending or self._next_leg:
            return True
        if stopping.has_looked_in_vain(path.iterate):
            self._end(Outcome.OPTIMAL)
        elif stopping.is_converged(path):
            self._conclude(path)
        else:
            self._follow(self._examiner.watch(path, monitor.iterations, monitor.last_step_length))
        if self._ending is None and (outcome := stopping.limit_reached(path.iterate)):
            self._end(outcome)
        if not (self._ending or self._next_leg) and self._relay.is_impatient(path):
            self._go_on(self._relay.after_slow_progress(path.iterate), Outcome.STALLED, "")
        return bool(self._ending or self._next_leg)

    def _conclude(self, path: Path) -> None:
        """At a KKT point: is it one by better differences, and from a second start too?"""
        w, stopping = path.iterate, self._stopping
        if (finding := self._examiner.confirm(w)) is not None:
            stopping.withdraw(w)
            return self._follow(finding)
        w.point.user.problem.domain.is_probing = True
        if (second_start := stopping.second_start(path, self._delta.outer == 0)) is None:
            self._end(Outcome.OPTIMAL)
        else:
            self.jump(second_start)

    def _follow(self, finding: Finding, reason: str = "") -> None:
        if isinstance(finding, Solution):
            self._stopping.accept(finding)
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
        if jump.delta is not None:
            self._delta.reset(jump.delta)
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
            self._follow(self._examiner.explain(w), reason)
        else:
            self._end(outcome, reason)

    def _begin(self, leg: Leg) -> None:
        self._path, self._next_leg = self._make_path(leg.path, leg.start, self, leg.patience), None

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
