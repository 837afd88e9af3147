"""The three loops. A path makes their steps; the main loop alone makes jumps and ends the solve."""

import math
from collections.abc import Callable

from pfsqp._kernel import max_norm
from pfsqp.core.delta import Delta
from pfsqp.core.monitor import Monitor
from pfsqp.core.path import Course, Jump, Path
from pfsqp.core.stopping import Ending, Stopping
from pfsqp.outcome import Outcome
from pfsqp.trace import Phase


class MainLoop:
    def __init__(
        self,
        make_path: Callable[[Course], Path],
        delta: Delta,
        stopping: Stopping,
        monitor: Monitor,
    ) -> None:
        self._delta, self._stopping, self._monitor = delta, stopping, monitor
        self._ending: Ending | None = None
        self.tol = stopping.tol
        self._path = make_path(self)

    def run(self) -> Ending:
        try:
            self.record("start", math.nan, math.nan, accepted=True)
            self._outer_iterations()
        except KeyboardInterrupt:
            self._end(Outcome.INTERRUPTED, "stopped by Ctrl-C")
        assert self._ending is not None
        return self._ending

    def _outer_iterations(self) -> None:
        path, delta, monitor = self._path, self._delta, self._monitor
        while not self.stops():  # step 4
            w = path.iterate
            delta.shrink(w.residual.norm, w.point.infeasibility, not path.wants_restoration)  # 1
            iterations_before = monitor.iterations
            self._restore(path)  # step 2
            # A patient δ can lag behind ‖r‖, and must not fall again without a step in between.
            is_idle = delta.is_patient and monitor.iterations == iterations_before
            if path.iterate.residual.norm >= delta.value or is_idle:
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
        self._monitor.record(self._path.iterate, phase, radius, step_length, accepted, **more)
        if self._monitor.is_interrupted:
            self._end(Outcome.INTERRUPTED, "the callback asked to stop")

    def stops(self) -> bool:
        if self._ending is not None:
            return True
        path, stopping = self._path, self._stopping
        if stopping.has_looked_in_vain(path.iterate):
            self._end(Outcome.OPTIMAL)
        elif stopping.is_converged(path):
            if (second_start := stopping.second_start(path, self._delta.outer == 0)) is None:
                self._end(Outcome.OPTIMAL)
            else:
                self.jump(second_start)
        if self._ending is None and (outcome := stopping.limit_reached(path.iterate)):
            self._end(outcome)
        return self._ending is not None

    def jump(self, jump: Jump) -> None:
        left = self._path.iterate.point
        if jump.delta is not None:
            self._delta.reset(jump.delta)
        self._path.land(jump)
        if jump.point is left or jump.point.user is not left.user:  # else only the form changed
            self._stopping.remember(left)
            self.record("restart", jump.radius, max_norm(jump.point.x - left.x), accepted=True)

    def give_up(self, outcome: Outcome, reason: str) -> None:
        self._end(outcome, reason)

    def _end(self, outcome: Outcome, reason: str = "") -> None:
        if self._ending is not None:
            return
        w = self._path.iterate
        self._ending = ending = self._stopping.best_ending(w, outcome, reason)
        if ending.point is not w.point and self._stopping.has_iterations_left:
            self.jump(Jump(ending.point, self._path.radius, ending.multipliers))
