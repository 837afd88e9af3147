"""A primal-dual interior method, with inertia correction where the Hessian is indefinite."""

import numpy as np

from pfsqp.subproblems.interface import Status
from pfsqp.subproblems.sparse.active_set import solve_from_guess
from pfsqp.subproblems.sparse.barrier import Barrier
from pfsqp.subproblems.sparse.interior_steps import Descent, predictor_corrector
from pfsqp.subproblems.sparse.program import (
    ACCURATE,
    NOISE_SHIFT,
    PASSABLE,
    Attempt,
    Point,
    Program,
)

_MOST_ITERATIONS = 200
_CROSSOVER_ROUNDS = 4
_CROSSOVER_ERROR = 1e8  # in tolerances, as is the next
_FAR_OUTSIDE = 1e5
_LEAST_SQUARES_GAP, _INDEFINITE_GAP = 1e-3, 0.2  # of the gain
_SPENT = 1e-12  # of the start's infeasibility


class InteriorMethod:
    """Runs until its working set is clear, and then asks the active-set method for a vertex."""

    def __init__(self, program: Program, start: Point, length: float) -> None:
        self._program = program
        self._barrier = Barrier(program, start, length)
        self._sides = np.zeros(len(program.lower), np.int8)
        self._start_value = program.value(start.values[: program.n])
        self._is_settled, self._is_outside = False, True
        self._descent: Descent | None = None
        self._looks_convex = False
        self._best, self._least_error, self._stalls = start, np.inf, 0
        self._crossover_mu = np.inf

    def run(self) -> Attempt:
        for _ in range(_MOST_ITERATIONS):
            before = self._barrier.point
            if self._program.is_late() or not self._step():
                break
            point = self._barrier.point
            breach, misfit = self._program.errors(point)
            if not np.isfinite(breach + misfit):
                break
            change = (point.multipliers - before.multipliers)[self._program.n :]
            if breach > ACCURATE and self._program.disproved_by(change):
                return Attempt(Status.INFEASIBLE, point, self._sides)
            self._is_outside = breach > _FAR_OUTSIDE
            if breach <= PASSABLE and self._is_good_enough():
                return Attempt(Status.UNFINISHED, point, self._sides, is_interior=True)
            error = max(breach, misfit, self._curvature_doubt())
            is_done = self._is_done(error)
            if (vertex := self._crossover(is_done, error)) is not None:
                return vertex
            if is_done:
                break
        return self._last_resort()

    def _step(self) -> bool:
        barrier = self._barrier
        slacks, duals = barrier.slacks, barrier.duals
        if not barrier.factor():
            return False
        if barrier.shift > 0:
            self._descent = self._descent or Descent(barrier)
        elif self._looks_convex:
            self._descent = None
        length = (
            self._descent.step()
            if self._descent
            else predictor_corrector(barrier, self._is_outside)
        )
        self._looks_convex = barrier.shift == 0 and (self._looks_convex or length > 0.1)
        self._program.kkt.improve()
        # Tapia's indicators: a side is active when its slack shrinks faster than its dual.
        active = barrier.slacks * duals < barrier.duals * slacks
        previous, self._sides = self._sides, barrier.signed_sum(active).astype(np.int8)
        changes = np.count_nonzero(self._sides != previous)
        self._is_settled = bool(changes <= 0.002 * np.count_nonzero(self._sides))
        return True

    def _is_good_enough(self) -> bool:
        """Whether the step has most of its gain, in the two cases where the rest is not worth it.

        A least-squares step's multipliers are of no use. On an indefinite model the last of the
        gain takes most of the iterations, and the next model will differ anyway.
        """
        program, barrier = self._program, self._barrier
        if barrier.remaining > 1e-3 or not (program.soft or self._descent):
            return False
        value = program.value(barrier.point.values[: program.n])
        gap, gain = barrier.mu * barrier.count, self._start_value - value
        if self._descent and not program.soft:
            return gap < _INDEFINITE_GAP * gain
        return gap < _LEAST_SQUARES_GAP * min(gain, 10 * abs(value))

    def _curvature_doubt(self) -> float:
        """An error for a point that may be a saddle, which a large μ would hide."""
        program, barrier = self._program, self._barrier
        if program.kkt.convexifying_shift == 0:
            return 0.0
        if barrier.shift > NOISE_SHIFT:
            return np.inf
        return barrier.mu / program.product_tolerance(barrier.point)

    def _is_done(self, error: float) -> bool:
        barrier = self._barrier
        # By now only inexact linear algebra, on nearly inconsistent rows, can keep the error up.
        is_spent = barrier.mu < 1e-4 * self._program.product_tolerance(barrier.point) or (
            self._is_outside and barrier.remaining < _SPENT and not self._descent
        )
        if error < 0.7 * self._least_error:
            self._stalls = 0
        elif self._least_error < PASSABLE or is_spent:
            self._stalls += 1
        if error < self._least_error:
            self._best, self._least_error = barrier.point, error
        return error <= ACCURATE or self._stalls > (1 if self._least_error < 10 * ACCURATE else 3)

    def _crossover(self, is_done: bool, error: float) -> Attempt | None:
        barrier = self._barrier
        is_promising = (
            self._is_settled
            and error < _CROSSOVER_ERROR
            and barrier.remaining < 1e-2
            and barrier.mu < 1e-3 * self._crossover_mu
        )
        if barrier.shift > 0 or not (is_done or is_promising):
            return None
        self._crossover_mu = barrier.mu
        attempt = solve_from_guess(self._program, barrier.point, self._sides, _CROSSOVER_ROUNDS)
        return None if attempt is None or attempt.status is Status.FAILED else attempt

    def _last_resort(self) -> Attempt:
        if self._least_error <= PASSABLE:
            return Attempt(Status.SOLVED, self._best, self._sides, is_interior=True)
        for point in (self._barrier.point, self._best):
            breach, misfit = self._program.errors(point)
            if breach <= _FAR_OUTSIDE and np.isfinite(misfit):
                return Attempt(Status.UNFINISHED, point, self._sides, is_interior=True)
        return Attempt(Status.FAILED, self._best, self._sides)
