"""The steps that go on from a kink, judged by the same two rules as all others."""

import math

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.qp import Solution
from pfsqp.method.path import Path, Step
from pfsqp.model.point import Point
from pfsqp.model.precision import TINY, VISIBLE, WELL_WITHIN_TOL
from pfsqp.outcome import Reason
from pfsqp.problem import Vector
from pfsqp.steps.base import Context
from pfsqp.steps.cuts.bundle import Bundle
from pfsqp.trace import Phase

# Steps end on kinks, where a difference is a slope of neither side. So cuts are made this far off.
_LEAST_OFFSET = 2e-6
_SHORT = 0.1  # of x's size, for the first step and what counts as near; of a step, for its offset
_LEAST_GAIN = 0.1  # of what the model promises
_CUTS_PER_VARIABLE = 8  # a minimiser needs n + 1 at most, and the way there more
_STIFFENING = 1.3  # of the proximal weight, which stands for the radius, after steps that only cut


class CutsPath(Path):
    name = "cuts"
    residual = error = math.inf  # no one gradient tells

    def __init__(self, point: Point, multipliers: Vector, context: Context) -> None:
        self.point, self.infeasibility, self.multipliers = point, point.infeasibility, multipliers
        self._context, self._random = context, np.random.default_rng(0)
        self._bundle = Bundle(
            DenseBackend(context.deadline), _CUTS_PER_VARIABLE * (point.x.size + 2)
        )
        self._slope = TINY
        self._cut_near(point, np.zeros_like(point.x))
        self._weight = self._slope / _SHORT

    def is_within_delta(self) -> bool:
        return self._context.is_within_delta(self.point)

    def minimisation_step(self) -> Step:
        self.work = self.subproblems = self.subproblems + 1
        point, tol = self.point, WELL_WITHIN_TOL * self._context.tol
        if not (proposal := self._bundle.propose(point, self.multipliers, self._weight)).is_usable:
            return Step(stop=Reason.NO_STEP)
        self.multipliers, length = proposal.multipliers, max_norm(proposal.step / point.sizes)
        pull = self._weight * length  # the mix of slopes that the cuts leave
        self.residual = max(self.infeasibility, pull / self._slope)
        # The cuts' own errors promise a little even where they allow no step.
        gain = -proposal.value if length > _SHORT * _LEAST_OFFSET else 0.0
        if (
            max(
                point.violation,
                self.infeasibility,
                gain / max(abs(point.objective), _SHORT * self._slope),
            )
            > tol
        ):
            return self._try(proposal, length)
        self._weight *= _SHORT
        return Step(stop=Reason.KINK if pull <= VISIBLE * self._slope else None)

    restoration_step = minimisation_step

    def _try(self, proposal: Solution, length: float) -> Step:
        point, trial, violation = self.point, self.point.moved(proposal.step), self.infeasibility
        ratio = (trial.objective - point.objective) / min(proposal.value, -TINY)
        is_inside = trial.infeasibility < self._context.delta.value
        serves_f = self.is_within_delta() and proposal.value < -violation * violation
        lowers_f = serves_f and is_inside and ratio >= _LEAST_GAIN
        lowers_g = trial.infeasibility < (1 - _LEAST_GAIN) * violation
        is_accepted = (lowers_f or lowers_g) and math.isfinite(trial.objective)
        self._cut_near(trial, proposal.step)
        if is_accepted:
            self.point, self.infeasibility = trial, trial.infeasibility
            is_held_back = self._weight * length * length > -_LEAST_GAIN * proposal.value
            self._weight /= 1 + 2 * (lowers_f and ratio > 0.5 and is_held_back)
        else:
            self._weight *= _STIFFENING
        phase: Phase = "restoration" if is_accepted and not lowers_f else "minimisation"
        return Step(phase, math.nan, length, is_accepted)

    def _cut_near(self, point: Point, step: Vector) -> None:
        sizes = self.point.sizes
        length = max_norm(step / sizes) or math.inf  # with no step to go by, well clear of the kink
        offset = min(max(_SHORT * length, _LEAST_OFFSET), VISIBLE)
        beside = point.moved(offset * sizes * self._random.uniform(-1, 1, sizes.size))
        self._bundle.add(beside := beside if beside.is_defined else self.point)
        if max_norm((beside.x - self.point.x) / sizes) < _SHORT:
            self._slope = max(self._slope, max_norm(beside.gradient * sizes))
