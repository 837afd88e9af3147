"""The interior path, as the loops see it."""

import math
from collections.abc import Iterator

from pfsqp.core.delta import BARRIER_PACE, EQUATIONS_PACE, Delta
from pfsqp.core.path import NO_DETAILS, Course, Doubts, Jump
from pfsqp.core.point import Point
from pfsqp.outcome import Outcome
from pfsqp.paths.interior.entry import enter
from pfsqp.paths.interior.finish import vertices
from pfsqp.paths.interior.least_violation import LeastViolation
from pfsqp.paths.interior.newton import Newton
from pfsqp.paths.interior.plugs import Plugs
from pfsqp.paths.interior.search import Move, Search
from pfsqp.paths.interior.state import State
from pfsqp.paths.interior.steps import Steps
from pfsqp.problem import Vector
from pfsqp.trace import PathName, Phase

_MOST_DAMPINGS, _MOST_RESTORATION_DAMPINGS = 4, 1  # restoration has least squares to turn to
_MOST_STALLS, _MOST_REVIVALS = 20, 3  # then the other path has a better chance
_NEARLY_FEASIBLE = 1e-5  # a stall at such a ‖g‖ is minimisation's
_REVIVAL_GROWTH, _REVIVAL_MU = 100.0, (1e-9, 0.1)  # of μ after it; its range is in the unit of f
_DEEPEST_FIT = 1 / 8  # of ‖g‖: each stall asks the least-squares steps for half as much, to here
_MOST_FEASIBLE_STEPS = 2  # on equations, before f turns out to have a say


class InteriorPath:
    name: PathName = "interior"
    radius = math.inf  # the bounds and λ limit a step

    def __init__(
        self, state: State, start: Jump, plugs: Plugs, delta: Delta, course: Course, deadline: float
    ) -> None:
        self.iterate = self._state = state
        self._plugs, self._delta, self._course = plugs, delta, course
        self._newton = Newton(state, deadline)
        self._steps = Steps(state, self._newton)
        self._search = Search(state, self._newton, delta)
        self._least_violation = LeastViolation(state, deadline)
        self._progress = plugs.over_all_steps(state)
        self._stalls = self._revivals = self._feasible_steps = 0
        self.wants_restoration = False
        self.land(start)

    @property
    def work(self) -> float:
        return self._state.subproblems

    def is_within_delta(self) -> bool:
        return self._fit_target is None and self._search.is_within_delta(self._state.here)

    def land(self, jump: Jump) -> None:
        state = self._state
        self._fit_target: float | None = None  # ‖g‖ at which least-squares steps have done
        self._progress.forget()
        if jump.forgets and state.secant is not None:
            state.secant.forget()
        self._delta.begin(EQUATIONS_PACE if state.solves_equations else BARRIER_PACE)
        enter(state, self._steps, jump)

    def begin_restoration(self) -> None:
        if self.wants_restoration and self.is_within_delta():
            self.restoration_step()
        self.wants_restoration = False

    def restoration_step(self) -> None:
        if self._fit_target is not None:
            return self._least_squares_step(self._fit_target)
        while not self._progress.is_stuck() and (step := self._steps.current()):
            if move := self._search.lower_violation(step):
                return self._take("restoration", move)
            if not self._steps.retreat(step, _MOST_RESTORATION_DAMPINGS):
                break
        self._stall()

    def begin_minimisation(self) -> bool:
        return True

    def minimisation_step(self) -> None:
        state, search = self._state, self._search
        if state.solves_equations:
            return self._leave_to_restoration()
        if self._progress.is_stuck() or (step := self._steps.current()) is None:
            return self._stall()
        serves_feasibility = -step.slope <= state.unit * state.infeasibility * state.infeasibility
        if serves_feasibility and (state.infeasibility or step.probe is None):
            self.wants_restoration = True
        elif step.slope < 0 and (move := search.lower_barrier(step)):
            self._take("minimisation", move)
        elif not (step.probe or state.is_feasible) and (move := search.lower_violation(step, True)):
            self._take("restoration", move)
        elif not self._steps.retreat(step, _MOST_DAMPINGS):
            self._stall()

    def _leave_to_restoration(self) -> None:
        """Equations leave nothing to minimise, unless their Jacobian is singular."""
        state = self._state
        self._feasible_steps += state.is_feasible
        self.wants_restoration = self._feasible_steps <= _MOST_FEASIBLE_STEPS
        if not self.wants_restoration:
            state.solves_equations = False
            self._course.jump(Jump(state.point))

    def _take(self, phase: Phase, move: Move) -> None:
        state, (trial, direction, share) = self._state, move
        multipliers, stationarity = state.multipliers, state.errors.stationarity
        if not state.solves_equations or trial.point.gradient.any():
            multipliers = multipliers + direction.dual_share * direction.y()
        state.move(trial, direction, multipliers, state.mu, learns=not state.solves_equations)
        self._steps.forget()
        self._progress.note(share, phase == "restoration")
        if self._newton.shift and self._plugs.after_shifted_step(state, stationarity):
            self._steps.needs_multipliers = True
            self._newton.forget()
        self._record(phase, move, state.mu)

    def _record(self, phase: Phase, move: Move, mu: float) -> None:
        direction = move.direction
        limit = max(direction.primal_share, move.share) * direction.length
        more = (*NO_DETAILS[:-1], mu) if mu and self._state.barrier.sides else NO_DETAILS
        self._course.record(phase, limit, move.share * direction.length, True, more)

    def _stall(self) -> None:
        """Least-squares steps take over, or near feasibility a stronger barrier."""
        state = self._state
        self._stalls += 1
        is_near = not state.solves_equations and state.infeasibility < _NEARLY_FEASIBLE
        is_near = is_near or state.is_feasible
        is_spent = self._stalls > _MOST_STALLS or self._revivals == _MOST_REVIVALS
        if is_spent or (is_near and not state.departures.stronger_barrier):
            what = "f" if is_near else "the violation"
            self._course.give_up(Outcome.STALLED, f"no step lowers {what}")
        elif is_near:
            self._revivals += 1
            state.solves_equations = False
            least, most = (state.unit * limit for limit in _REVIVAL_MU)
            self._resume(min(max(_REVIVAL_GROWTH * state.mu, least), most))
        else:
            share = max(0.5**self._stalls, _DEEPEST_FIT)
            self._fit_target = share * min(state.infeasibility, self._delta.value)
            self._least_violation.begin()

    def _least_squares_step(self, target: float) -> None:
        state, fit = self._state, self._least_violation
        if move := fit.step():
            self._record("restoration", move, fit.mu)
            if state.infeasibility < target:
                self._resume(state.mu)
        elif state.point.user.problem.rows.violation(state.point.user.constraints) <= state.tol:
            self._delta.settle_for(state.infeasibility)
            self._resume(state.mu)
        elif fit.is_stationary:
            self._course.give_up(Outcome.INFEASIBLE, "")
        else:
            self._course.give_up(Outcome.STALLED, "no step lowers the violation")

    def _resume(self, mu: float) -> None:
        self._fit_target = None
        self._progress.forget()
        self._steps.begin(mu, mu, math.inf, is_free=False)

    def doubts(self) -> Doubts:
        """The last factors tell what a step with no barrier would still bring."""
        state = self._state
        if not state.subproblems or self._fit_target is not None:
            return Doubts(0.0, 0.0, math.inf, state.errors.gap)
        probe = self._newton.probe()
        fall = -probe.primal_share * float(state.point.gradient @ probe.x())
        length = probe.length if state.plan.is_small and not state.mu else 0.0
        return Doubts(0.0, length, math.inf, max(state.errors.gap, fall))

    def second_start(self, is_at_start: bool) -> Jump | None:
        return self._plugs.at_kkt_point(self._state, self._newton)

    def finishes(self) -> Iterator[tuple[Point, Vector]]:
        return vertices(self._state)
