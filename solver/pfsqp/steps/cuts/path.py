"""The steps that go on from a kink, judged by the same two rules as all others."""

import math

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.method.delta import TRUST_REGION_PACE
from pfsqp.method.path import Event, Jump, Path, Report
from pfsqp.method.radius import ProximalWeight
from pfsqp.model.point import Point, Residual
from pfsqp.model.precision import TINY, WELL_WITHIN_TOL
from pfsqp.problem import Vector
from pfsqp.steps.base import Context
from pfsqp.steps.cuts.bundle import Bundle, Proposal
from pfsqp.trace import Phase

# Steps end on kinks, where a difference is a slope of neither side. So cuts are made this far off.
_LEAST_OFFSET, _GREATEST_OFFSET = 2e-6, 1e-4
_SHORT = 0.1  # of x's size, for the first step and what counts as near; of a step, for its offset
_LEAST_GAIN = 0.1  # of what the model promises
_FLAT = 1e-4  # the mix of slopes that counts as none, beside the steepest
_STEPS_PER_VARIABLE, _NOTABLE = 25, 0.01  # without a fall in f of that share
_CUTS_PER_VARIABLE, _SPARE_CUTS = 5, 20  # a minimiser needs n + 1 at most, and the way there more


class CutsPath(Path):
    """It is its own iterate."""

    name, pace = "cuts", TRUST_REGION_PACE

    def __init__(self, start: Jump, context: Context) -> None:
        self.iterate, self._context = self, context
        n = start.point.x.size
        self._bundle = Bundle(DenseBackend(context.deadline), _CUTS_PER_VARIABLE * n + _SPARE_CUTS)
        self._random = np.random.default_rng(0)
        self._steps_left = self._patience = _STEPS_PER_VARIABLE * (n + 2)
        self._mark = start.point.objective
        self._slope, self._null_steps, self.subproblems = 0.0, 0, 0
        self.land(start)
        self._cut_near(self.point, np.zeros(n))
        self._weight = ProximalWeight((self._slope or 1.0) / _SHORT)

    def is_within_delta(self) -> bool:
        return self._context.is_within_delta(self.point)

    def land(self, jump: Jump) -> None:
        self.point, self.infeasibility = jump.point, jump.point.infeasibility
        self.multipliers = jump.row_multipliers
        self.residual = Residual(math.inf, math.inf)  # no one gradient tells

    def minimisation_step(self) -> Report:
        self.subproblems += 1
        self._steps_left -= 1
        proposal = self._bundle.propose(self.point, self.multipliers, self._weight.value)
        if proposal is None or self._steps_left < 0:
            return Report(event=Event.KINK_STALL)
        self.multipliers = proposal.multipliers
        length = max_norm(proposal.step / self.point.sizes)
        pull = self._weight.value * length  # the mix of slopes that the cuts leave
        self.residual = Residual(max(self.infeasibility, pull / (self._slope or 1.0)), math.inf)
        if not self._is_settled(proposal):
            return self._try(proposal, length)
        if pull <= _FLAT * self._slope:
            return Report(event=Event.KINK_MINIMISER)
        self._weight.after_rest()
        return Report()

    restoration_step = minimisation_step

    def _is_settled(self, proposal: Proposal) -> bool:
        point, tol = self.point, WELL_WITHIN_TOL * self._context.tol
        violation = max(point.user.violation, self.infeasibility)
        size = max(abs(point.objective), _SHORT * self._slope)
        return violation <= tol and -proposal.change <= tol * size

    def _try(self, proposal: Proposal, length: float) -> Report:
        point, trial = self.point, self.point.moved(proposal.step)
        ratio = (trial.objective - point.objective) / min(proposal.change, -TINY)
        is_inside = trial.infeasibility < self._context.delta.value
        lowers_f = (
            self.is_within_delta() and proposal.change < -self.infeasibility * self.infeasibility
        )
        lowers_f = lowers_f and is_inside and ratio >= _LEAST_GAIN
        is_accepted = lowers_f or trial.infeasibility < (1 - _LEAST_GAIN) * self.infeasibility
        is_accepted = is_accepted and math.isfinite(trial.objective)
        has_cut = self._cut_near(trial, proposal.step)
        self._null_steps = 0 if is_accepted else self._null_steps + 1
        if is_accepted:
            self.point, self.infeasibility = trial, trial.infeasibility
            is_held_back = self._weight.value * length * length > -_LEAST_GAIN * proposal.change
            if lowers_f and ratio > 0.5 and is_held_back:
                self._weight.after_gain()
            if trial.objective < self._mark - _NOTABLE * abs(self._mark):
                self._mark, self._steps_left = trial.objective, self._patience
        elif not (has_cut and is_inside) or self._null_steps > 2:
            self._weight.after_null_step(has_cut and is_inside)
        phase: Phase = "restoration" if is_accepted and not lowers_f else "minimisation"
        return Report(phase, math.nan, length, is_accepted)

    def _cut_near(self, point: Point, step: Vector) -> bool:
        """A short step is first stretched, so that the cut comes from the side that it went to."""
        sizes = self.point.sizes
        length = max_norm(step / sizes)
        offset = min(max(_SHORT * length, _LEAST_OFFSET), _GREATEST_OFFSET)
        stretch = max(offset / _SHORT / length - 1, 0.0) if length else 0.0
        beside = point.moved(
            stretch * step + offset * sizes * self._random.uniform(-1, 1, sizes.size)
        )
        if not beside.is_defined:
            return False
        self._bundle.add(beside)
        if max_norm((beside.x - self.point.x) / sizes) < _SHORT:
            self._slope = max(self._slope, max_norm(beside.gradient * sizes))
        return True
