"""Runs one attempt's loops, keeps the trace, and says when the steps stop."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from pfsqp.criteria import Criteria
from pfsqp.departures import chosen
from pfsqp.driver.done import Done
from pfsqp.driver.incumbent import Incumbent
from pfsqp.driver.stop import Attempt, Stop
from pfsqp.linear.box_qp import BoxBackend
from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.system import Workspace
from pfsqp.method.delta import MEMORY, Delta
from pfsqp.method.loops import main_loop
from pfsqp.method.path import Path, Step
from pfsqp.method.progress import Progress
from pfsqp.model.point import Point
from pfsqp.model.precision import NO_BOUND, SETTLED
from pfsqp.model.run_away import is_far
from pfsqp.options import Options
from pfsqp.outcome import Reason
from pfsqp.steps.active_set.path import ActiveSetPath
from pfsqp.steps.base import Context
from pfsqp.trace import LimitReached, Observer, TraceRow

# The work without progress after which an attempt is slow: where QPs are cheap, and where not.
_PATIENCE = {"active-set": (60, 20), "interior": (150, 500)}
_STEPS_PER_VARIABLE = 25  # the same for cuts
_LEAST_WORK = 0.1  # of a step that solves nothing new
_GAIN = 0.02  # of f, that counts as progress
REVIEW = 16  # iterations between two looks at whether another attempt would do better
_DENSE = {"dense": DenseBackend, "box": BoxBackend}
_STUCK = Reason.NO_STEP, Reason.SLOW, Reason.LEAST_VIOLATION


class Runner:
    """One solve's."""

    solve_qp: Any  # by interior steps, for a sparse QP whose working set is far off
    path: Path
    _request: StopIteration | None = None  # an observer's

    def __init__(
        self,
        options: Options,
        criteria: Criteria,
        workspace: Workspace,
        observers: Sequence[Observer],
    ) -> None:
        self.options, self.criteria, self.workspace = options, criteria, workspace
        self.departures, self._observers = chosen(options.variant, options.without), observers
        self.deadline = time.perf_counter() + options.time_limit
        self.row_tol = min(options.tol, criteria.limits.constr_viol_tol)
        self.best = Incumbent(options.tol)
        self.trace: list[TraceRow] = []

    def stops(self, attempt: Attempt) -> Iterator[Stop]:
        """The steps go on after a stop only if the next one is asked for."""
        trace, tol, first = self.trace, self.options.tol, len(self.trace)
        delta = Delta(self.options, self.departures.bounded_delta, trace[-1].outer if trace else 0)
        path = self.path = self._path_for(attempt, delta)
        done = Done(attempt.plan, self.criteria, tol, self.departures.curvature_check)
        progress = Progress(_patience(attempt), 0.5, 0.5, _GAIN)
        length, work, review, self._subproblems = math.inf, 0.0, first + REVIEW, 0
        for step in chain([Step("restart" if trace else "start")], main_loop(path, delta)):
            point = path.point
            if step.phase:
                self._record(path, step, delta)
            if step.length >= 0:
                length = step.length
            if not attempt.is_optional:
                self.best.offer(point, path.multipliers)
            # A lower f is progress only near the rows, and a lower ‖g‖ only until they hold.
            violation = point.infeasibility if point.violation > tol else 0.0
            objective = point.objective if violation < 1 else math.inf
            before, work = work, path.work
            is_slow = progress.stalls(
                path.error, violation, objective, work=work - before or _LEAST_WORK
            )
            reach = min(path.radius, length)
            reason = self.limit() or step.stop or (_slowness(point, reach) if is_slow else None)
            has_settled = reach < SETTLED * point.size or reason in _STUCK
            if stop := self._stop(done, reason, reach, has_settled):
                yield stop
            elif has_settled and point.user.problem.differences:
                yield Stop(Reason.REVIEW, point, path.multipliers, is_regular=False)
            elif len(trace) >= review and not done.fallback(False):
                review += REVIEW
                # Early on, a model that is not convex is no sign of trouble.
                is_regular = path.is_regular or len(trace) < first + MEMORY * REVIEW
                yield Stop(Reason.REVIEW, point, path.multipliers, is_regular=is_regular)

    def limit(self) -> Reason | None:
        if self._request:
            return Reason.ITERATIONS if type(self._request) is LimitReached else Reason.INTERRUPTED
        if len(self.trace) > self.options.max_iter:
            return Reason.ITERATIONS
        return Reason.TIME if time.perf_counter() >= self.deadline else None

    def end_at(self, stop: Stop) -> None:
        """The trace ends where the solve does."""
        point = stop.point
        if 0 < len(self.trace) <= self.options.max_iter and point is not self.path.point:
            last = self.trace[-1]
            row: Any = dict.fromkeys(TraceRow._fields, math.nan)
            row.update(
                iteration=len(self.trace),
                outer=last.outer,
                phase="finish" if stop.is_finished else "restart",
                delta=last.delta,
                objective=point.user.objective,
                infeasibility=point.infeasibility,
                residual=point.residual(stop.multipliers)[0],
                accepted=True,
                subproblems=0,
                path="active-set" if stop.is_finished else last.path,
            )
            self._show(TraceRow(**row), point)

    def _stop(
        self, done: Done, reason: Reason | None, reach: float, has_settled: bool
    ) -> Stop | None:
        path: Any = self.path
        point = path.point
        if self._request and reason:
            return Stop(reason, point, path.multipliers, str(self._request))
        stop = done.test(path, reach, has_settled)
        if point.user.size > NO_BOUND and is_far(point.user):
            reason = reason or Reason.DIVERGED
        if reason and not (stop and stop.reason is not Reason.REVIEW):
            stop = done.fallback(reason in _STUCK) or Stop(reason, point, path.multipliers)
        if not (
            stop and path.name == "interior" and stop.reason in (Reason.SOLVED, Reason.NO_STEP)
        ):
            return stop
        if finished := self._finished(stop, done):
            return finished
        if reason:
            return stop._replace(is_rough=stop.reason is Reason.SOLVED)
        # The duality gap bounds f's error, but x may still be off by its root.
        is_known, path.is_unfinished = path.is_unfinished, True
        return stop if is_known else done.test(path, reach, has_settled)

    def _finished(self, stop: Stop, done: Done) -> Stop | None:
        """Trades an interior end for a solution on its bounds, if that is no worse."""
        path: Any = self.path
        from pfsqp.steps.interior.finish import vertices

        for point, multipliers in () if self.limit() else vertices(path):
            found = done.passable(point, multipliers, path.hessian)
            if found and not self.best.beats(stop.point, found):
                return found._replace(
                    is_regular=stop.is_regular, is_rough=stop.is_rough, is_finished=True
                )
        return None

    def _path_for(self, attempt: Attempt, delta: Delta) -> Path:
        """Most kinds of step are imported late, since a small solve is over before they load."""
        options, (_, name, point, multipliers, secant, radius, depth, *_) = self.options, attempt
        context = Context(
            self.departures,
            self.row_tol,
            options.beta,
            self.deadline,
            self.workspace,
            secant,
            delta,
            (lambda *_: secant.matrix()) if secant else Point.hessian,
        )
        if name == "active-set":
            radius = radius or options.initial_radius
            return ActiveSetPath(point, multipliers, radius, context, self._backend(attempt))
        if name == "cuts":
            from pfsqp.steps.cuts.path import CutsPath

            return CutsPath(point, multipliers, context)
        from pfsqp.steps.interior.path import EquationsPath, InteriorPath

        # Equations that hold and still give no solution are singular, so f has a say after all.
        is_square = point.user.problem.is_square and self.departures.implicit_slacks
        if is_square and not (self.best.witness and point.gradient.any()):
            return EquationsPath(point, depth, options.initial_radius, context)
        return InteriorPath(point, multipliers, depth, options.initial_radius, context)

    def _backend(self, attempt: Attempt) -> DenseBackend:
        name, point = attempt.plan.qp_solver, attempt.point
        if name in _DENSE:
            return _DENSE[name](self.deadline)
        if name == "osqp":
            from pfsqp.linear.osqp_qp import OsqpBackend

            return OsqpBackend(self.deadline)
        from pfsqp.steps.sparse_qp.backend import SparseBackend

        system = self.workspace.system(point.x.size, point.constraints.size)
        patience = _patience(attempt) if attempt.plan.may_hand_over else math.inf
        return SparseBackend(self.deadline, system, self.solve_qp, patience, name == "mixed")

    def _record(self, path: Path, step: Step, delta: Delta) -> None:
        tangential_radius, rho, tangential_change, change = step.blend
        values = (
            len(self.trace),
            delta.outer,
            step.phase,
            delta.value,
            step.radius,
            tangential_radius,
            rho,
            step.length,
            path.point.user.objective,
            path.infeasibility,
            path.residual,
            step.accepted,
            path.subproblems - self._subproblems,
            tangential_change,
            change,
            step.mu,
            path.name,
        )
        self._subproblems = path.subproblems
        self._show(tuple.__new__(TraceRow, values), path.point)  # twice as fast as the class

    def _show(self, row: TraceRow, point: Point) -> None:
        self.trace.append(row)
        for observer in self._observers:
            try:
                observer(row, point.user.users_x())
            except StopIteration as request:
                self._request = request
            except Exception as error:
                point.user.problem.domain.raised = error
                raise


def _slowness(point: Point, reach: float) -> Reason:
    """Inexact slopes can hold the radius at x's last digits for ever, and never let it collapse."""
    is_frozen = point.user.problem.differences and reach < SETTLED * point.size
    return Reason.NO_STEP if is_frozen else Reason.SLOW


def _patience(attempt: Attempt) -> float:
    if attempt.path == "cuts":
        return _STEPS_PER_VARIABLE * (attempt.point.x.size + 2)
    return attempt.patience * _PATIENCE[attempt.path][not attempt.plan.is_cheap]
