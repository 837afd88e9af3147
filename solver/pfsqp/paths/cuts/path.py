"""The steps that go on from a kink, judged by the same two rules as all others."""

import math
from collections.abc import Iterator

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.constants import TINY, WELL_WITHIN_TOL
from pfsqp.core.delta import TRUST_REGION_PACE, Delta
from pfsqp.core.path import Course, Doubts, Jump
from pfsqp.core.point import Point, Residual
from pfsqp.paths.cuts.bundle import Bundle, Proposal
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Backend
from pfsqp.trace import PathName, Phase

# Steps end on kinks, where a difference is a slope of neither side. So cuts are made this far off.
_LEAST_OFFSET, _GREATEST_OFFSET = 2e-6, 1e-4
_SHORT = 0.1  # of x's size, for the first step and what counts as near; of a step, for its offset
_LEAST_GAIN = 0.1  # of what the model promises
_FLAT = 1e-4  # the mix of slopes that counts as none, beside the steepest
_STEPS_PER_VARIABLE, _NOTABLE = 25, 0.01  # without a fall in f of that share
_CUTS_PER_VARIABLE, _SPARE_CUTS = 5, 20  # a minimiser needs n + 1 at most, and the way there more
# The factors on the stiffness: at rest short of a minimiser, after a good step that it held back,
# after null steps that brought cuts, and after one that brought none.
_AT_REST, _AFTER_GAIN, _AFTER_NULL_STEPS, _AFTER_FAILURE = 10, 3, 1.5, 4


class CutsPath:
    """It is its own iterate."""

    name: PathName = "cuts"
    radius = math.inf
    wants_restoration = False

    def __init__(self, start: Jump, backend: Backend, delta: Delta, course: Course) -> None:
        self.iterate = self
        self._delta, self._course = delta, course
        n = start.point.x.size
        self._bundle = Bundle(backend, _CUTS_PER_VARIABLE * n + _SPARE_CUTS)
        self._random = np.random.default_rng(0)
        self._steps_left = self._patience = _STEPS_PER_VARIABLE * (n + 2)
        self._mark = start.point.objective
        self._slope, self._null_steps, self.subproblems = 0.0, 0, 0
        self.land(start)
        self._cut_near(self.point, np.zeros(n))
        self._stiffness = (self._slope or 1.0) / _SHORT
        delta.begin(TRUST_REGION_PACE)

    @property
    def work(self) -> float:
        return self.subproblems

    @property
    def infeasibility(self) -> float:
        return self.point.infeasibility

    def is_within_delta(self) -> bool:
        return self.infeasibility < self._delta.value or self.point.is_feasible_up_to_rounding

    def land(self, jump: Jump) -> None:
        self.point = jump.point
        self.multipliers = (
            0 * jump.point.constraints if jump.multipliers is None else jump.multipliers
        )
        self.residual = Residual(math.inf, math.inf)  # no one gradient tells

    def begin_restoration(self) -> None:
        pass

    def begin_minimisation(self) -> bool:
        return True

    def minimisation_step(self) -> None:
        self.subproblems += 1
        self._steps_left -= 1
        proposal = self._bundle.propose(self.point, self.multipliers, self._stiffness)
        if proposal is None or self._steps_left < 0:
            return self._course.rest_at_kink(is_minimiser=False)
        self.multipliers = proposal.multipliers
        length = max_norm(proposal.step / self._sizes)
        pull = self._stiffness * length  # the mix of slopes that the cuts leave
        self.residual = Residual(max(self.infeasibility, pull / (self._slope or 1.0)), math.inf)
        if not self._is_settled(proposal):
            return self._try(proposal, length)
        if pull <= _FLAT * self._slope:
            return self._course.rest_at_kink(is_minimiser=True)
        self._stiffness /= _AT_REST

    restoration_step = minimisation_step

    def _is_settled(self, proposal: Proposal) -> bool:
        point, tol = self.point, WELL_WITHIN_TOL * self._course.tol
        violation = point.user.problem.rows.violation(point.user.constraints)
        size = max(abs(point.objective), _SHORT * self._slope)
        return max(violation, self.infeasibility) <= tol and -proposal.change <= tol * size

    def _try(self, proposal: Proposal, length: float) -> None:
        point, trial = self.point, self.point.moved(proposal.step)
        ratio = (trial.objective - point.objective) / min(proposal.change, -TINY)
        is_inside = trial.infeasibility < self._delta.value
        lowers_f = self.is_within_delta() and proposal.change < -(self.infeasibility**2)
        lowers_f = lowers_f and is_inside and ratio >= _LEAST_GAIN
        is_accepted = lowers_f or trial.infeasibility < (1 - _LEAST_GAIN) * self.infeasibility
        is_accepted = is_accepted and math.isfinite(trial.objective)
        has_cut = self._cut_near(trial, proposal.step)
        self._null_steps = 0 if is_accepted else self._null_steps + 1
        if is_accepted:
            self.point = trial
            is_held_back = self._stiffness * length**2 > -_LEAST_GAIN * proposal.change
            self._stiffness /= _AFTER_GAIN if lowers_f and ratio > 0.5 and is_held_back else 1
            if trial.objective < self._mark - _NOTABLE * abs(self._mark):
                self._mark, self._steps_left = trial.objective, self._patience
        elif not (has_cut and is_inside) or self._null_steps > 2:
            self._stiffness *= _AFTER_NULL_STEPS if has_cut and is_inside else _AFTER_FAILURE
        phase: Phase = "restoration" if is_accepted and not lowers_f else "minimisation"
        self._course.record(phase, math.nan, length, is_accepted)

    def _cut_near(self, point: Point, step: Vector) -> bool:
        """A short step is first stretched, so that the cut comes from the side that it went to."""
        sizes = self._sizes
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

    @property
    def _sizes(self) -> Vector:
        return np.maximum(1.0, np.abs(self.point.x))

    def doubts(self) -> Doubts:
        return Doubts(0.0, 0.0, math.inf)

    def second_start(self, is_at_start: bool) -> Jump | None:
        return None

    def finishes(self) -> Iterator[tuple[Point, Vector]]:
        return iter(())
