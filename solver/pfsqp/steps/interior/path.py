"""The interior path, as the loops and the supervisor see it."""

import math
from collections.abc import Iterator

from pfsqp.method.delta import BARRIER_PACE
from pfsqp.method.path import Event, Jump, Prediction, Report
from pfsqp.model.point import Point
from pfsqp.problem import Vector
from pfsqp.steps.base import Context
from pfsqp.steps.interior.barrier_parameter import BarrierParameter
from pfsqp.steps.interior.finish import vertices
from pfsqp.steps.interior.jamming import Jamming
from pfsqp.steps.interior.multipliers import have_blown_up
from pfsqp.steps.interior.negative_curvature import beside_a_saddle
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.newton_path import MOST_STALLS, NewtonPath
from pfsqp.steps.interior.state import KEEP, Move, State
from pfsqp.steps.interior.steps import Steps
from pfsqp.trace import Phase

_PUSH = 1e-2  # how far inside its bounds x starts, relatively
_FIRST_MU, _FIRST_PRODUCT = 0.3, 3.0  # in the unit of f
# The share of those that a warm start gets: so many times its KKT error, and at least the second.
_MARGIN, _WARMEST = 10.0, 1e-5
_SLIGHTEST = 1e-3  # the least share of those that a small f gets
_JAM = 4, 0.02
_CUT = 0.3  # a step's share, below which something is in its way
_HELD_BACK = 2  # steps that δ cuts short, before it is asked to widen
_MOST_DAMPINGS, _MOST_RESTORATION_DAMPINGS = 4, 1  # restoration has least squares to turn to
_NEARLY_FEASIBLE = 1e-5  # a stall at such a ‖g‖ is minimisation's
_MOST_INCREASES = 3  # of μ after those
_INCREASE, _INCREASED_MU = 100.0, (1e-9, 0.1)  # its factor, and its range in the unit of f


class InteriorPath(NewtonPath):
    pace = BARRIER_PACE

    def __init__(self, start: Jump, context: Context) -> None:
        state = State(start.point, context)
        super().__init__(state, Newton(state), Jamming(state, *_JAM))
        self._mu = BarrierParameter(state, self._newton)
        self._steps = Steps(state, self._newton, self._mu)
        self._increases = 0
        self.land(start)

    def land(self, jump: Jump) -> None:
        """Without multipliers, a jump's radius is how far inside the bounds to seek the centre."""
        state, coldness = self.iterate, _coldness(jump)
        is_deep = jump.radius > 0 and jump.multipliers is None
        state.enter(jump.point, jump.radius if is_deep else _PUSH * coldness)
        unit = min(state.unit * coldness**2, _affordable_product(state))
        greatest = _FIRST_PRODUCT * unit if coldness == 1 else math.inf
        self._begin(_FIRST_MU * unit, _FIRST_PRODUCT * unit, greatest, is_free=not is_deep)
        if coldness < 1:
            state.set_multipliers(jump.row_multipliers)
            self._steps.needs_multipliers = False
        if not jump.point.form.objective_scale:
            # With f set aside, Newton's steps would seek the centre, and blow up if there is none.
            self._begin_least_squares(0.0)

    def _begin(self, mu: float, product: float, greatest: float, is_free: bool) -> None:
        self._forget(product, greatest)
        self._mu.begin(mu, is_free)
        self._steps.forget()
        self._steps.needs_multipliers = True

    def _resume(self, mu: float | None = None) -> None:
        mu = self._mu.value if mu is None else mu
        self._begin(mu, mu, math.inf, is_free=False)

    def _newton_restoration(self) -> Report:
        while not self._jamming.is_stuck() and (step := self._steps.current()):
            if move := self._search.lower_violation(step, KEEP):
                return self._take("restoration", move, self._search.violation_ratio(move))
            if not self._steps.retreat(step, _MOST_RESTORATION_DAMPINGS):
                break
        return self._stall()

    def minimisation_step(self) -> Report:
        state, search = self.iterate, self._search
        if search.times_held_back >= _HELD_BACK:
            search.times_held_back = 0
            if state.context.delta.may_widen:
                return Report("restart", length=0.0, accepted=True, event=Event.HELD_BACK)
        if self._jamming.is_stuck() or (step := self._steps.current()) is None:
            return self._stall()
        serves_feasibility = -step.slope <= state.unit * state.infeasibility * state.infeasibility
        if serves_feasibility and (state.infeasibility or step.probe is None):
            return Report(event=Event.SERVES_FEASIBILITY)
        if step.slope < 0 and (move := search.lower_barrier(step)):
            is_cut = move.share < _CUT or self._steps.dampings
            gain = state.point.objective - move.trial.point.objective
            report = self._take("minimisation", move, search.barrier_ratio(step, move))
            if is_cut:
                self._mu.after_cut_step(gain)
            return report
        may_restore = not (step.probe or state.is_feasible)
        if may_restore and (move := search.lower_violation(step, KEEP, must_fall=True)):
            return self._take("restoration", move, search.violation_ratio(move))
        return Report() if self._steps.retreat(step, _MOST_DAMPINGS) else self._stall()

    def _take(self, phase: Phase, move: Move, ratio: float) -> Report:
        state, (trial, direction, share) = self.iterate, move
        stationarity = state.errors.stationarity
        multipliers = state.multipliers + direction.dual_share * direction.y()
        if phase == "minimisation":  # a sliver of a very long step may still be real progress
            objective = state.point.objective
            share = max(
                share, (objective - trial.point.objective) / max(abs(objective), state.unit)
            )
        state.context.learn(state.point, trial.point, multipliers)
        state.move(move, ratio, multipliers, self._mu.value)
        if self._newton.pull:
            state.trust.after_pull(ratio)
        self._steps.forget()
        self._jamming.note(share, phase == "restoration")
        if self._newton.shift and have_blown_up(state, stationarity):
            self._steps.needs_multipliers = True
            self._newton.forget()
        return self._report(phase, move, self._mu.value)

    def _stall(self) -> Report:
        """Least-squares steps take over, or near feasibility a stronger barrier."""
        state = self.iterate
        self._stalls += 1
        is_spent = self._increases == _MOST_INCREASES
        if not (state.infeasibility < _NEARLY_FEASIBLE or state.is_feasible):
            return Report(event=Event.NO_RESTORATION) if is_spent else self._turn_to_least_squares()
        if is_spent or self._stalls > MOST_STALLS or not state.departures.barrier_increase:
            return Report(event=Event.NO_DESCENT)
        self._increases += 1
        least, most = (state.unit * limit for limit in _INCREASED_MU)
        self._resume(min(max(_INCREASE * self._mu.value, least), most))
        return Report()

    def prediction(self) -> Prediction:
        """Factors that were shifted for the last step would hide what is left to gain."""
        if (self._newton.shift or self._newton.pull) and self._fit_target is None:
            self._steps.current()
        return super().prediction()

    def beside_a_saddle(self) -> Point | None:
        return beside_a_saddle(self.iterate, self._newton)

    def finishes(self) -> Iterator[tuple[Point, Vector]]:
        return vertices(self.iterate)


def _affordable_product(state: State) -> float:
    """A barrier that outweighs all of f would drag a good start off to the centre of the bounds."""
    point = state.point
    size = max(abs(point.objective), float(abs(point.gradient) @ point.sizes))
    return max(size / max(state.barrier.sides, 1), _SLIGHTEST * state.unit) if size else math.inf


def _coldness(jump: Jump) -> float:
    """1 for a cold start. Multipliers that nearly fit get a barrier as slight as their error."""
    if jump.multipliers is None or not jump.multipliers.any():
        return 1.0
    return min(max(_MARGIN * jump.point.kkt_error(jump.multipliers), _WARMEST), 1.0)
