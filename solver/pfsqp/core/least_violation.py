"""Restoration's step where the linearisation is inconsistent or misleading."""

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.monitor import Monitor
from pfsqp.core.point import Point
from pfsqp.core.settings import EPSILON, LARGEST_RADIUS, X
from pfsqp.core.state import State, is_usable
from pfsqp.matrices import largest_entry
from pfsqp.result import Outcome
from pfsqp.start import displaced
from pfsqp.user_problem import UserPoint


class LeastViolation:
    """A trust-region method on ½‖g‖²: Gauss–Newton, and Newton where that is slow."""

    def __init__(self, state: State, monitor: Monitor) -> None:
        self._state, self._monitor = state, monitor
        self._radius = 0.0
        self._last: Point | None = None
        self._is_slow = False
        self._restarts = 0
        self._best: Point | None = None
        self._history: list[float] = []
        self._random = None

    def step(self) -> bool:
        """True if the step went well enough for an SQP step to be worth trying next."""
        state, point = self._state, self._state.point
        if point is not self._last:
            self._radius = max(state.radius, self._radius if X.get("keepls", 0) else 0)
        radius = self._radius
        merit = 0.5 * point.infeasibility**2
        curvature = None
        if self._is_slow and point.user.problem.has_hessian:
            curvature = point.form.hessian(point.user, 0.0, point.excess)
        state.subproblems += 1
        damping = X.get("damp", 1e-4) * merit / radius**2
        solution = state.backend.least_violation(point.region(radius), curvature, damping)
        step = solution.step
        step_length = max_norm(step)
        change = point.jacobian @ step
        predicted = merit - 0.5 * point.form.rows.distance(point.constraints + change) ** 2
        if curvature is not None:
            predicted -= 0.5 * float(step @ (curvature @ step))
        self._history.append(point.infeasibility)
        window = X.get("window", 30)
        is_creeping = (
            len(self._history) > window
            and self._history[-window] < X.get("creep", 1.05) * point.infeasibility
            and self._can_restart()
        )
        is_flat = (
            not is_usable(solution)
            or predicted <= 1e-13 * merit
            or step_length <= EPSILON * point.size
        )
        if (is_flat and self._is_slow) or is_creeping:
            return self._leave_minimiser()

        trial = point.moved(step)
        ratio = (
            (merit - 0.5 * trial.infeasibility * trial.infeasibility) / predicted
            if predicted > 0
            else -1.0
        )
        if 0 < ratio < 0.5 or ratio <= 0 and trial.infeasibility < np.inf:
            if X.get("lssoc", 0) and predicted > 0:
                state.subproblems += 1
                again = state.backend.least_violation(
                    point.region(radius, trial.constraints - change), curvature, damping
                )
                other = point.moved(again.step)
                if other.infeasibility < trial.infeasibility:
                    trial = other
                    ratio = (merit - 0.5 * trial.infeasibility**2) / predicted
        accepted = ratio > 1e-4 and trial.is_defined()
        if not accepted or ratio < 0.25:
            self._radius = (0.5 if accepted else 0.25) * step_length if not is_flat else radius
        elif ratio > 0.75:
            self._radius = min(max(radius, X.get("lsgrow", 2) * step_length), LARGEST_RADIUS)
        if accepted or is_flat:
            self._is_slow = is_flat or (
                predicted < X.get("slow", 0.2) * merit
                and (step_length < 0.9 * radius or X.get("slowany", 1))
            )
        elif predicted < X.get("slowrej", 1e-3) * merit:
            self._is_slow = True
        if accepted:
            state.move(trial, X.get("lsy", 0.0) * state.multipliers)
        state.radius = self._radius
        self._last = state.point
        self._monitor.record("restoration", radius, step_length, accepted=accepted)
        return accepted and ratio > 0.75 and predicted > 0.99 * merit

    def _can_restart(self) -> bool:
        return self._state.departures.restarts and self._restarts < X.get("restarts", 4)

    def _leave_minimiser(self) -> bool:
        state, point = self._state, self._state.point
        problem = point.user.problem
        if (
            problem.rows.violation(point.user.constraints) <= self._monitor.tol
            and point.infeasibility < 1e-4
        ):
            state.delta = 4 * point.infeasibility
            state.smallest_delta = state.delta
            self._monitor.record("restoration", self._radius, 0.0, accepted=False)
            return True
        if self._best is None or point.infeasibility <= self._best.infeasibility:
            self._best = point
        self._history.clear()
        if self._random is None:
            self._random = np.random.default_rng(0)
        while self._can_restart():
            self._restarts += 1
            scale = X.get("kicks", (0.1, 1.0, 0.3, 3.0))
            move = scale[(self._restarts - 1) % len(scale)] * self._random.uniform(-1, 1, problem.n)
            base = (
                self._best.user.x
                if X.get("base", 0) == 0 or (X.get("base") == 2 and self._restarts % 2)
                else problem.x0
            )
            user = UserPoint(problem, displaced(problem, base, move))
            if user.undefined_part() is None:
                self._jump(Point(point.form, point.form.from_user(user), user))
                return True
        if point is not self._best:
            self._jump(self._best)
            return False
        slope = point.excess @ point.jacobian
        misfit = point.form.variables.misfit(point.x, slope)[0]
        if misfit <= 1e-4 * point.infeasibility * max(1.0, largest_entry(point.jacobian)):
            self._monitor.end(Outcome.INFEASIBLE, "converged to a local minimiser of the violation")
        else:
            self._monitor.end(Outcome.STALLED, "no step lowers the violation")
        return False

    def _jump(self, point: Point) -> None:
        state = self._state
        distance = max_norm(point.x - state.point.x)
        state.move(point, np.zeros_like(state.multipliers))
        state.radius = point.size
        self._is_slow = False
        self._monitor.record("restoration", state.radius, distance, accepted=True)
