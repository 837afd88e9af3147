"""The order in which the methods are tried, cheapest first."""

from dataclasses import dataclass

import numpy as np

from pfsqp.subproblems.interface import Status
from pfsqp.subproblems.sparse.active_set import is_convex_on, minimiser_on, solve_from_guess
from pfsqp.subproblems.sparse.interior import InteriorMethod
from pfsqp.subproblems.sparse.program import (
    ACCURATE,
    NOISE_SHIFT,
    PASSABLE,
    SHIFT_GROWTH,
    Attempt,
    Point,
    Program,
    Sides,
)

_TINY_STEP = 1e-4
_WILD_MULTIPLIER = 1e5  # times the gradient


@dataclass(frozen=True, slots=True)
class WarmStart:
    sides: Sides
    shift: float = 0.0  # in the caller's units
    is_interior: bool = False
    is_idle: bool = False  # the start was returned as good enough


class Strategy:
    """One subproblem's solve."""

    def __init__(self, program: Program, start: Point, last: WarmStart | None) -> None:
        self._program, self._start = program, start
        self._sides = _resting_sides(program, start) if last is None else _kept_sides(program, last)
        self._last = last or WarmStart(self._sides)

    def run(self) -> tuple[Attempt, WarmStart]:
        program = self._program
        attempt = self._attempt()
        shift, program.shift = program.shift / program.kkt.objective_scale, 0.0
        is_idle = attempt.point is self._start
        return attempt, WarmStart(attempt.sides, shift, attempt.is_interior, is_idle)

    def _attempt(self) -> Attempt:
        program, start, sides = self._program, self._start, self._sides
        if program.has_unreachable_row():
            return Attempt(Status.INFEASIBLE, start, sides)
        is_exact = program.breach_at_zero == 0 and self._may_stay(ACCURATE)
        if is_exact or (self._last.is_interior and self._may_stay(PASSABLE)):
            return Attempt(Status.SOLVED, start, sides)
        guessed = solve_from_guess(program, start, sides)
        attempt = guessed or self._shifted()
        if attempt and attempt.status is not Status.FAILED and not self._ends_higher(attempt):
            return attempt
        program.shift = 0.0
        if guessed and self._may_stay(PASSABLE):
            return Attempt(Status.SOLVED, start, sides)
        attempt = self._interior(guessed.point if guessed else None)
        if self._ends_higher(attempt):
            program.shift = program.kkt.convexifying_shift  # a convex model has only one valley
            return self._interior(None)
        return attempt

    def _may_stay(self, error: float) -> bool:
        """Whether the start is a minimiser to within this error.

        A caller who asks again is not content with it.
        """
        program = self._program
        return (
            not self._last.is_idle
            and program.breach_at_zero <= 1e-6
            and program.error(self._start) <= error
            and (program.kkt.convexifying_shift == 0 or is_convex_on(program, self._sides))
        )

    def _shifted(self) -> Attempt | None:
        """Levenberg and Marquardt's step: the minimiser for H + shift·I, inside the radius.

        The true minimiser of an indefinite model lies in a corner of the trust region. It is dear
        to find and moves every variable as far as it may, so this is usually the better step.
        """
        program, start = self._program, self._start
        attempt = None
        if self._find_shift():
            attempt = solve_from_guess(program, start, self._sides)
        if attempt is None or attempt.status is Status.FAILED:
            return None
        if attempt.status is Status.INFEASIBLE or program.shift <= NOISE_SHIFT:
            return attempt
        shift, program.shift = program.shift, 0.0
        if not np.array_equal(attempt.sides, self._sides):  # the new bounds may suffice
            exact = solve_from_guess(program, start, attempt.sides, rounds=2)
            if exact is not None and exact.status is Status.SOLVED:
                return exact
        if program.length(attempt.point) <= _TINY_STEP * min(program.radius, 1.0):
            return None  # near a saddle point
        program.shift = shift
        return attempt

    def _find_shift(self) -> bool:
        program, kkt = self._program, self._program.kkt
        last = self._last.shift * kkt.objective_scale
        least = last / 3 if last > NOISE_SHIFT else 1e-3 * kkt.convexifying_shift
        program.shift = least if last > NOISE_SHIFT else NOISE_SHIFT
        length = np.inf
        while not program.is_late():
            point = minimiser_on(program, self._start, self._sides)
            if point is not None:
                previous, length = length, program.length(point)
                is_tiny = program.shift <= NOISE_SHIFT
                if is_tiny or length <= program.radius or length > 0.8 * previous:
                    return True
            if not program.shift <= 100 * kkt.convexifying_shift < np.inf:
                break
            program.shift = max(SHIFT_GROWTH * program.shift, least)
        return False

    def _interior(self, trial: Point | None) -> Attempt:
        """`trial` is the answer for a wrong working set, which hints at the true one's size."""
        program, n = self._program, self._program.n
        if trial is None:
            length = min(float(np.median((program.upper - program.lower)[:n])), 1e3) / 2
        else:
            length = abs(np.clip(trial.values[:n], program.lower[:n], program.upper[:n])).max()
        length = max(length, program.breach_at_zero, 1e-8 * min(program.radius, 1.0), 1e-100)
        start = self._start
        if abs(start.multipliers).max() > _WILD_MULTIPLIER * program.force:
            start = program.start(None)  # the regularisation would hold y near them
        return self._calmed(InteriorMethod(program, start, length).run(), start)

    def _calmed(self, attempt: Attempt, start: Point) -> Attempt:
        """At a degenerate vertex, prefer the multipliers nearest the start's.

        The interior method's lie deep in a set that may be unbounded, and would swamp the Hessian.
        """
        program = self._program
        if attempt.status is not Status.SOLVED or attempt.is_interior:
            return attempt
        point = minimiser_on(program, Point(attempt.point.values, start.multipliers), attempt.sides)
        if point is None or not program.error(point) <= ACCURATE:
            return attempt
        return Attempt(Status.SOLVED, point, attempt.sides)

    def _ends_higher(self, attempt: Attempt) -> bool:
        """Whether the start is feasible, and the attempt ended in another valley, above it."""
        program, n = self._program, self._program.n
        if program.kkt.convexifying_shift == 0 or program.errors(self._start)[0] > PASSABLE:
            return False
        rise = program.value(attempt.point.values[:n]) - program.value(self._start.values[:n])
        noise = PASSABLE * program.product_tolerance(attempt.point)
        return rise > noise and not is_convex_on(program, np.zeros_like(self._sides))


def _resting_sides(program: Program, start: Point) -> Sides:
    """The bounds that the start is on and pushes against."""
    return program.compiled.resting_sides(start.values, start.multipliers)


def _kept_sides(program: Program, last: WarmStart) -> Sides:
    """The last working set, less the sides of the trust region, which has moved."""
    n = program.n
    bounds = np.where(last.sides > 0, program.lower, program.upper)
    is_kept = np.isfinite(bounds) & ~program.equal
    is_kept[:n] &= abs(bounds[:n]) < 0.499 * (program.upper - program.lower)[:n]
    return last.sides * is_kept
