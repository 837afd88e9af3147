"""The iteration: an affine inequality gives the direction, and the merit function its length."""

import math
from typing import Any, NamedTuple

import numpy as np

from pfsqp.companions.monitor import Monitor
from pfsqp.companions.vi.inequality import Point
from pfsqp.companions.vi.merit import Gap, Merit
from pfsqp.companions.vi.subproblems import Answer, diagonal_like
from pfsqp.linear.matrices import finite_part
from pfsqp.model.optimality import measure
from pfsqp.problem import Matrix, Vector
from pfsqp.result import Outcome

BETA = 0.5  # β: the backtracking factor
SIGMA = 1e-4  # σ: the least share of the predicted fall in θ
_LONGEST_STEP = 1e3  # relative to x, for where F's Jacobian nearly vanishes
_MOST_BACKTRACKS = 40
_ATTEMPTS = 8  # at a descent direction, each with a smaller G
_UNSHIFTED_ATTEMPTS = 4
_SHIFTS = 10.0 ** np.arange(-6, 4, 1.5)  # multiples of the metric that may be added to B
_PROGRESS = 0.5  # a residual that falls by this factor sets a record
_MOST_RENEWALS = 50  # after these the merit function stays fixed, as the proof requires
_MOST_ESCAPES = 10
_ROUNDING = 100 * np.finfo(float).eps
_DIVERGED = 1e20


class TraceRow(NamedTuple):
    """One iteration, and the point at which it ended. Row 0 is the start."""

    iteration: int
    optimality: float
    violation: float
    gap_function: float
    step_length: float  # ‖step‖∞
    step_share: float  # βᵐ
    evaluations: int  # of F, so far


class Newton:
    """`gap` always describes the current point."""

    def __init__(self, gap: Gap, merit: Merit, monitor: Monitor) -> None:
        self.gap, self._merit, self._monitor = gap, merit, monitor
        self._record, self._renewals, self._escapes = gap.residual, 0, 0
        self._jacobian = finite_part(gap.point.map_jacobian)  # the last one evaluated
        merit.cover(gap)
        self._report(math.nan, math.nan)

    def run(self) -> Outcome:
        tol = self._monitor.options.tol
        while True:
            # A small residual alone proves little: F may be small everywhere.
            if self._is_kkt_point() and self._distance_estimate() <= tol:
                return Outcome.OPTIMAL
            if abs(self.gap.point.x).max() > _DIVERGED:
                return Outcome.UNBOUNDED
            if limit := self._monitor.limit_reached():
                return limit
            self._jacobian = finite_part(self.gap.point.map_jacobian)
            if self.gap.residual < _PROGRESS * self._record:
                self._set_record()
            if self._advance() or not self._monitor.seconds_left:
                continue
            if self._is_kkt_point() and self._distance_estimate() <= math.sqrt(tol):
                return Outcome.OPTIMAL  # as near as rounding allows
            if not self._escape():
                return Outcome.STALLED

    def refresh(self) -> None:
        """Evaluate the current point again, after the differences have changed."""
        self._regauge(self.gap.point.at(self.gap.point.x))

    def _advance(self) -> bool:
        """Take one step. Where d is no descent direction, shrink G and try again."""
        tried = np.zeros(self.gap.point.x.size)
        for attempt in range(_ATTEMPTS):
            matrix = self._matrix()
            answer = self._direction(matrix, shifted=attempt >= _UNSHIFTED_ATTEMPTS)
            if answer is None or not self._monitor.seconds_left:
                return False
            slope = self._merit.slope(self.gap, matrix, answer.step)
            is_new = not np.allclose(answer.step, tried, rtol=1e-3, atol=0)
            if (slope < 0 or is_new) and self._search(answer.step, slope):
                return True
            if self._is_kkt_point() and self._relative_length(answer.step) <= _ROUNDING**0.5:
                return False
            tried = answer.step
            self._merit.soften()
            self._regauge(self.gap.point)
        return False

    def _escape(self) -> bool:
        """Without strong monotonicity θ can be flat or have a false minimum. Step to x + p(x)."""
        self._escapes += 1
        self._merit.softness = 1.0
        self._set_record()
        point, step = self.gap.point, self.gap.projection
        trial = self._merit.gap(point.at(point.x + step), self.gap.multipliers)
        if trial is None or self._escapes > _MOST_ESCAPES:
            return False
        self._accept(trial, 1.0)
        self._record = trial.residual
        return True

    def _accept(self, trial: Gap, share: float) -> None:
        step_length = float(abs(trial.point.x - self.gap.point.x).max())
        self.gap = trial
        self._merit.cover(trial)
        self._report(step_length, share)

    def _matrix(self) -> Matrix:
        """B(x, λ)."""
        terms: list[Any] = self.gap.point.curvature(self.gap.row_multipliers)
        return sum(map(finite_part, terms), start=self._jacobian)

    def _direction(self, matrix: Any, shifted: bool = False) -> Answer | None:
        """Step 1. If B is singular or not monotone, a diagonal is added until this works."""
        for shift in _SHIFTS[3:] if shifted else (0.0, *_SHIFTS):
            total = matrix + diagonal_like(matrix, shift * self._merit.metric)
            answer = self.gap.linearisation.solve(
                total, self.gap.multipliers, self._monitor.deadline
            )
            if answer is not None or not self._monitor.seconds_left:
                return answer
        return None

    def _search(self, direction: Vector, slope: float) -> bool:
        """Step 2, Armijo's rule on θ. A whole step that sets a record needs no fall in θ.

        That keeps the fast rate where θ is all rounding, or r is larger than it need be.
        """
        here, merit = self.gap, self._merit
        length = self._relative_length(direction)
        share = _LONGEST_STEP / max(length, _LONGEST_STEP)
        for _ in range(_MOST_BACKTRACKS if slope < 0 else 1):
            point = here.point.at(here.point.x + share * direction)
            if np.array_equal(point.x, here.point.x) or not self._monitor.seconds_left:
                break
            trial = merit.gap(point, here.multipliers)
            if trial is not None:
                sets_record = share == 1 and trial.residual < _PROGRESS * self._record
                falls = merit.fall(here, trial) >= -SIGMA * share * slope > 0
                if sets_record or (falls and share * length > _ROUNDING):
                    self._accept(trial, share)
                    return True
            share *= BETA
        return False

    def _set_record(self) -> None:
        """After real progress, G and r need not reflect the distant past."""
        if self._renewals < _MOST_RENEWALS:
            self._renewals += 1
            self._merit.renew(self.gap.point)
            self._regauge(self.gap.point)
        self._record = self.gap.residual

    def _regauge(self, point: Point) -> None:
        self.gap = self._merit.gap(point, self.gap.multipliers) or self.gap
        self._merit.cover(self.gap)

    def _is_kkt_point(self) -> bool:
        """To the tolerance, or to the rounding in F and the rows where that is larger."""
        point, tol = self.gap.point, self._monitor.options.tol
        violation, optimality, *_ = measure(point, self.gap.row_multipliers)
        noise = _ROUNDING * abs(point.x)
        in_map = (abs(self._jacobian) @ noise).max() / abs(point.gradient).max(initial=1.0)
        in_rows = (abs(point.jacobian) @ noise).max(initial=0.0)
        return optimality <= max(tol, in_map) and violation <= max(tol, in_rows)

    def _distance_estimate(self) -> float:
        """The length of a Newton step, which needs no new Jacobian this close to the end."""
        answer = self._direction(self._matrix())
        if answer is None:
            return math.inf
        return float((abs(answer.step) - _ROUNDING * abs(self.gap.point.x)).max())

    def _relative_length(self, step: Vector) -> float:
        return float(abs(step).max() / abs(self.gap.point.x).max(initial=1.0))

    def _report(self, step_length: float, share: float) -> None:
        point = self.gap.point
        violation, optimality, *_ = measure(point, self.gap.row_multipliers)
        iteration, calls = len(self._monitor.trace), point.inequality.function.calls
        row = TraceRow(iteration, optimality, violation, self.gap.value, step_length, share, calls)
        self._monitor.record(row, point.x)
