"""Runs the loops, and alone makes a jump, changes the path or ends the solve."""

import math
import time
from collections.abc import Sequence

from pfsqp._kernel import max_norm
from pfsqp.method.loops import Loops
from pfsqp.method.path import Event, Jump, Report
from pfsqp.model.hints import Referee
from pfsqp.model.point import Point
from pfsqp.steps.active_set.path import ActiveSetPath
from pfsqp.steps.base import Context
from pfsqp.supervisor.attempts import Attempts
from pfsqp.supervisor.best import FAILURES, Best, Ending
from pfsqp.supervisor.convergence import Convergence
from pfsqp.supervisor.diagnosis.examiner import Examiner, Finding
from pfsqp.supervisor.divergence import Course, Divergence
from pfsqp.supervisor.hand_over import HandOver, Turn
from pfsqp.supervisor.judge import Cause, Evidence
from pfsqp.supervisor.monitor import Monitor
from pfsqp.supervisor.paths import make_path
from pfsqp.supervisor.plan import Plan
from pfsqp.supervisor.restarts import Restarts
from pfsqp.supervisor.second_look import SecondLooks
from pfsqp.trace import Observer, Phase, TraceRow

CTRL_C = "stopped by Ctrl-C"
_LOOSENESS = 0.25  # of tol, for degenerate rows
_FRESH_RADIUS, _FRESH_DELTA = 1e-2, 1e-3  # both will have collapsed at those
_FAILURES = {
    Event.NO_DESCENT: (Cause.NO_PROGRESS, "no step lowers f"),
    Event.NO_RESTORATION: (Cause.NO_PROGRESS, "no step lowers the violation"),
    Event.LEAST_VIOLATION: (Cause.LEAST_VIOLATION, ""),
}
_FAR_ENDINGS = {Course.UNBOUNDED: Cause.DIVERGENCE, Course.FAR_SOLUTION: Cause.KKT_POINT}


class Supervisor:
    """One solve's. Each decision is a `Jump`, a `Turn`, an `Ending`, or None to go on."""

    def __init__(
        self,
        start: Jump,
        plan: Plan,
        context: Context,
        max_iter: int,
        observers: Sequence[Observer],
        trace: list[TraceRow],
        referee: Referee | None,
    ) -> None:
        self._plan, self._context, self._max_iter, self._referee = plan, context, max_iter, referee
        self._delta = delta = context.delta
        self._best = Best(start.point.user, context.tol)
        self._attempts = Attempts(start.point, self._best, context.departures, context.deadline)
        self.monitor = Monitor(delta, observers, trace)
        delta.outer = trace[-1].outer if trace else 0
        self._is_finished = False
        self._reviewed: object = None
        self._reviewed_at = 0, 0.0
        self._begin(self._attempt(start))

    def run(self) -> Ending:
        try:
            phase: Phase = "restart" if self.monitor.trace else "start"
            self.monitor.record(self._path, Report(phase, accepted=True))
            while True:
                if isinstance(decision := self._take_turn(), Ending):
                    ending, ray = self._end_attempt(decision), self._divergence.ray
                    if self._limit() or (start := self._attempts.after(ending, ray)) is None:
                        return self._end(ending)
                    decision = self._attempt(start)
                self._change_path(decision, "restart")
        except KeyboardInterrupt:
            return self._here(Cause.INTERRUPTION, CTRL_C)

    def _attempt(self, start: Jump) -> Turn:
        """Makes all that belongs to one form of the problem."""
        point, plan, best, context = start.point, self._plan, self._best, self._context
        tol, departures, secant = context.tol, context.departures, context.secant
        if self.monitor.trace:
            best.begin_attempt()
            if secant is not None:
                secant.forget()
        self._convergence = Convergence(point, best, tol, departures, secant is None, self._referee)
        for_a_ray = context.deadline if point.form.objective_scale else None
        self._divergence = Divergence(point.user, best, tol, for_a_ray, plan.has_only_large_qps)
        self._looks = SecondLooks(point, plan, best)
        self._examiner = Examiner(point, tol, plan, departures)
        self._hand_over = HandOver(plan, start, best, departures, tol)
        return self._hand_over.turn(plan.first_path, start)

    def _take_turn(self) -> Turn | Ending:
        monitor = self.monitor
        for report in () if monitor.is_interrupted else self._loops:
            if report is None:
                decision = self._review()
            else:
                monitor.record(self._path, report)
                is_news = report.event and not monitor.is_interrupted
                decision = self._follow(self._heed(report.event)) if is_news else None
            if monitor.is_interrupted:
                break
            if decision:
                return decision
        return self._here(Cause.INTERRUPTION, "the callback asked to stop")

    def _review(self) -> Turn | Ending | None:
        """Between steps. All three loops ask, often of the same iterate."""
        path, monitor = self._path, self.monitor
        w, iterations, work = path.iterate, monitor.iterations, path.work
        if (residual := w.residual) is self._reviewed and self._reviewed_at == (iterations, work):
            return None
        if iterations >= self._looks.ends_at and self._looks.is_in_vain(w.point):
            return self._here(Cause.KKT_POINT)
        self._best.note(w.point.user)
        finding = self._inspect()
        decision = finding and self._follow(self._affordable(finding))
        if not (decision and isinstance(decision, Ending)):
            decision = self._limit() or decision
        if decision is None and self._hand_over.is_impatient(w, work := path.work):
            decision = self._follow(self._if_far_out() or self._after_slow_progress())
        self._reviewed, self._reviewed_at = residual, (iterations, work)
        return decision

    def _inspect(self) -> Turn | Finding:
        path, attempts = self._path, self._attempts
        iterations, length = self.monitor.iterations, self.monitor.last_step_length
        if attempts.seeks_feasibility and self._best.is_feasible:
            return self._here(Cause.FEASIBLE_POINT)
        if (course := self._divergence.after_step(path.iterate, iterations)) is not Course.NEAR:
            return self._far_out(course)
        if not attempts.seeks_feasibility and self._convergence.is_reached(
            path, iterations, length
        ):
            return self._conclude()
        is_due = iterations >= attempts.next_review and not self._limit()
        if is_due and (start := attempts.midway(path.iterate.point, iterations)):
            return self._attempt(start)
        if attempts.seeks_feasibility:
            return None
        return self._examiner.after_step(path, iterations, length)

    def _if_far_out(self) -> Turn | Finding:
        """When a path can do no more."""
        return self._far_out(self._divergence.at_dead_end(self._path.iterate.point.user))

    def _far_out(self, course: Course) -> Turn | Finding:
        if course is not Course.LOST:
            return self._here(_FAR_ENDINGS[course]) if course in _FAR_ENDINGS else None
        failure = self._here(
            Cause.NO_PROGRESS, "the steps ran away, to where rounding hides errors"
        )
        failure = failure.moved_to(self._best.iterate)
        return self._hand_over.after_failure(failure) or failure

    def _after_slow_progress(self) -> Turn | Finding:
        turn = self._hand_over.after_slow_progress(self._path.iterate)
        return self._go_on(turn, self._here(Cause.NO_PROGRESS))

    def _conclude(self) -> Finding:
        """At a KKT point: is it one by better differences, and from a second start too?"""
        w = self._path.iterate
        if (finding := self._examiner.at_kkt_point(w)) is not None:
            self._best.withdraw(w.point)
            return finding
        w.point.user.problem.domain.is_probing = True
        if self._has_iterations_left and (
            jump := self._looks.start(self._path, self.monitor.iterations, self._delta.outer == 0)
        ):
            self._convergence.polishes = 0
            return jump
        return self._here(Cause.KKT_POINT)

    def _heed(self, event: Event | None) -> Turn | Finding:
        """What a step found out."""
        path, w = self._path, self._path.iterate
        if event in (Event.KINK_MINIMISER, Event.KINK_STALL):
            return self._examiner.at_kink(w, event is Event.KINK_MINIMISER)
        if event is Event.SINGULAR_EQUATIONS:
            self._plan = self._plan._replace(is_square=False)
            return self._hand_over.turn("interior", Jump(w.point))
        if isinstance(path, ActiveSetPath) and event is Event.DEGENERATE_ROWS:
            form, which = w.point.form, path.minimisation.degenerate_rows.which
            form.loosen(which, _LOOSENESS * self._context.tol)
            radius, delta = max(path.radius, _FRESH_RADIUS), max(self._delta.value, _FRESH_DELTA)
            return Jump(Point(form, w.point.x, w.point.user), radius, None, delta, forgets=True)
        if event not in _FAILURES:
            return None
        if decision := self._if_far_out():
            return decision
        is_at_rest = isinstance(path, ActiveSetPath) and event is not Event.NO_DESCENT
        is_at_rest = is_at_rest and self._context.departures.least_squares
        if is_at_rest and (jump := self._restarts.jump(self._best.note_rest(w.point))):
            self._hand_over.begin_again(path.work)  # or no round of restarts would ever end
            return jump
        failure = self._here(*_FAILURES[event])
        return self._go_on(self._hand_over.after_failure(failure), failure)

    def _go_on(self, turn: Turn | None, failure: Ending) -> Turn | Finding:
        """Hands over, unless there is no path left or no need for one."""
        w, best, is_stalled = self._path.iterate, self._best, failure.cause is Cause.NO_PROGRESS
        if self._attempts.seeks_feasibility:
            return failure if self._limit() else turn or failure
        if is_stalled:
            self._convergence.settle(w)
        if best.holds_against(w.point) or self._limit():
            return failure
        if turn or not is_stalled or (best.failure and best.failure.cause is not failure.cause):
            return turn or failure
        return self._affordable(self._examiner.at_dead_end(w, failure.evidence.detail))

    def _limit(self) -> Ending | None:
        if self._referee is not None and self._referee.has_had_enough:
            return self._here(Cause.INTERRUPTION, "the point is good enough")
        if self.monitor.iterations >= self._max_iter:
            return self._here(Cause.ITERATIONS)
        return self._here(Cause.TIME) if time.perf_counter() >= self._context.deadline else None

    def _end_attempt(self, last: Ending) -> Ending:
        path, convergence = self._path, self._convergence
        if self._attempts.seeks_feasibility:
            return self._best.ending(last)
        if is_solved := last.evidence.allowance is not None:
            self._best.solution = last  # the examiner's, which the usual test would not pass
        is_solved = is_solved or last.cause is Cause.KKT_POINT
        self._is_finished = is_solved and self._has_iterations_left and convergence.finish(path)
        if last.cause is Cause.NO_PROGRESS and last.point is path.iterate.point:
            convergence.settle(path.iterate)
        return self._best.ending(last)

    def _end(self, ending: Ending) -> Ending:
        if self._attempts.shows_no_limit():
            ending = ending._replace(evidence=Evidence(Cause.DIVERGENCE))
        ending = self._best.last_word(ending)
        if ending.cause in (*FAILURES, Cause.FEASIBLE_POINT) and (limit := self._limit()):
            ending = ending._replace(evidence=limit.evidence)  # which cut an attempt or a QP short
        if ending.point is not self._path.iterate.point and self._has_iterations_left:
            # The trace ends where the solve does. Only this path can rest on a bound.
            turn = Turn("active-set", Jump(ending.point, multipliers=ending.multipliers))
            self._change_path(turn, "finish" if self._is_finished else "restart")
        return ending

    def _follow(self, decision: Turn | Finding) -> Turn | Ending | None:
        """Makes a jump, unless it is to another path."""
        if not isinstance(jump := decision, Jump):
            return jump
        if jump.path not in (None, self._path.name):
            return self._hand_over.turn(jump.path, jump)
        left, secant = self._path.iterate.point, self._context.secant
        if jump.forgets and secant is not None:
            secant.forget()
        self._loops.land(jump)
        point = self._path.iterate.point
        if point is left or point.user is not left.user:  # else only the form changed
            self._record_move(left, "restart", jump.radius)
        return None

    def _affordable(self, finding: Turn | Finding) -> Turn | Finding:
        is_too_late = isinstance(finding, Jump) and not self._has_iterations_left
        return self._here(Cause.ITERATIONS) if is_too_late else finding

    def _begin(self, turn: Turn) -> None:
        self._path = make_path(turn, self._plan, self._context)
        self._loops = Loops(self._path, self._delta)
        self._restarts, self._best.rest = Restarts(self._context.departures), None

    def _change_path(self, turn: Turn, phase: Phase) -> None:
        left = self._path.iterate.point
        self._begin(turn)
        self._record_move(left, phase, math.nan)

    def _record_move(self, left: Point, phase: Phase, radius: float) -> None:
        point = self._path.iterate.point
        if left.form is point.form:
            self._best.note_left(left)
        else:
            left = Point.at(point.form, left.user)
        length = max_norm(point.x - left.x)
        self.monitor.record(self._path, Report(phase, radius, length, True))

    def _here(self, cause: Cause, detail: str = "") -> Ending:
        return Ending.at(self._path.iterate, cause, detail)

    @property
    def _has_iterations_left(self) -> bool:
        return self.monitor.iterations < self._max_iter
