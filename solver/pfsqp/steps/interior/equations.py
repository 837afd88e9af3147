"""Newton's method for the rows, inside the bounds and backed by least squares.

That is all that a square system needs, since f and the barrier have no say in it.
"""

import math
from collections import deque
from typing import Any

import numpy as np

from pfsqp.method.delta import EQUATIONS_PACE
from pfsqp.method.path import Forecast, Step
from pfsqp.method.progress import Progress
from pfsqp.model.point import Point
from pfsqp.model.precision import SHORT_MOVE
from pfsqp.outcome import Reason
from pfsqp.steps.base import Context
from pfsqp.steps.interior.fit import BarrierFit
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.search import NewtonStep, Search
from pfsqp.steps.interior.state import FIRST_BOX, KEEP, Move, State
from pfsqp.trace import Phase

_PUSH = 1e-6  # no central path is needed, and an engineer's start holds tiny fractions for a reason
_STILL = 1e-13  # of x's size: such a step is rounding
_PATIENCE, _LEAST_FALL = 10, 0.1  # of ‖g‖ in so many steps
_DEEPEST_FIT = 0.125  # of ‖g‖: each stall asks the least-squares steps for half as much, to here
_MOST_STALLS = 20  # then the other path has a better chance


class EquationsPath(State):
    pace = EQUATIONS_PACE
    jam = 2  # so many steps in a row have jammed against the bounds if they are all slivers
    hessian: Any = None
    _fit: BarrierFit | None = None
    _stalls = 0
    is_unfinished = False

    def __init__(
        self, point: Point, depth: float | None, radius: float | None, context: Context
    ) -> None:
        super().__init__(point, depth or _PUSH, radius, context)
        self._newton = Newton(self, "exact")
        self._resume()

    def is_within_delta(self) -> bool:
        return self._fit is None and self.allows(
            self.point, self.barrier.here, self.context.delta.value
        )

    def minimisation_step(self) -> Step | None:
        return None

    def restoration_step(self) -> Step:
        if self._fit is None:
            return self._newton_restoration() or self._stall()
        step = self._fit.step()
        if self.infeasibility < self._fit.target:
            self.box = max(self.box, FIRST_BOX)
            self._resume()
        return step

    def forecast(self) -> Forecast:
        """The last factors tell what a step with no barrier would still bring."""
        point, gap = self.point, self.errors.gap
        if self._fit or not self.subproblems:
            return Forecast(np.zeros_like(point.x), gap, None)
        step = point.form.variables.clip(point.x + (probe := self._newton.probe()).x()) - point.x
        # Unless rows tie them together, one variable's bound need not hold back the rest.
        fall = -float(
            point.gradient @ (probe.primal_share * probe.x() if point.constraints.size else step)
        )
        # With a barrier, the finish takes Newton's step, unless it has been seen to fail.
        return Forecast(step * (self.is_unfinished or not gap), max(gap, fall), self.hessian)

    def _resume(self, product: float = 0.0, greatest: float = math.inf) -> None:
        """Newton's steps begin afresh, with z = min(product/d, greatest) and y = 0."""
        self._fit, self._newton.last_shift = None, 0.0
        self.barrier.set_multipliers(product, greatest)
        self.set_multipliers(np.zeros_like(self.point.constraints))
        self._shares: deque[float] = deque(maxlen=self.jam)
        self._progress, self._is_stuck = Progress(_PATIENCE, _LEAST_FALL), False

    def _newton_restoration(self) -> Step | None:
        keep = max(min(KEEP, self.infeasibility), _PUSH)
        if self._is_stuck or not (
            self._newton.factor(None) and (direction := self._newton.direction(0.0, keep))
        ):
            return None
        search = Search(self, self._newton, NewtonStep(direction, None, 0.0, math.nan, keep))
        found = search.lower_violation(True, keep)
        return found and self._take("restoration", *found, 0.0)

    def _take(self, phase: Phase, move: Move, ratio: float, mu: float) -> Step:
        before, old = self.infeasibility, self.point
        multipliers = self.multipliers + move.direction.dual_share * move.direction.y()
        self.context.learn(old, move.point, multipliers)
        step = self.move(phase, move, ratio, multipliers, mu)
        # A sliver of a very long step may still be real progress.
        gain = (old.objective - self.point.objective) / max(abs(old.objective), self.unit)
        self._shares.append(
            0
            if move.direction.reach < _STILL
            else max(move.share, gain * (phase == "minimisation"))
        )
        is_jammed = (
            len(self._shares) == self.jam and sum(self._shares) < 0.5 * SHORT_MOVE * self.jam
        )
        if phase == "minimisation" and abs(before - self.infeasibility) >= _LEAST_FALL * before:
            self._progress = Progress(_PATIENCE, _LEAST_FALL)
        creeps = (
            self._progress.stalls(
                self.infeasibility, work=1 if phase == "restoration" else move.share
            )
            and not self.is_feasible
        )
        self._is_stuck = (is_jammed or creeps) and self.departures.jamming_check
        return step

    def _stall(self) -> Step:
        """Least-squares steps take over, unless the rows are not what is in the way."""
        self._stalls, self.is_regular = self._stalls + 1, False
        if self.is_feasible or self._stalls > _MOST_STALLS:
            return Step(stop=Reason.NO_STEP)
        share = max(0.5**self._stalls, _DEEPEST_FIT)
        self._fit = BarrierFit(self, share * min(self.infeasibility, self.context.delta.value))
        return Step()
