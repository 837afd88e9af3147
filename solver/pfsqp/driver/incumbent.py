"""The one incumbent, which only improves, and the point at which a solve ends."""

import math

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.driver.stop import Stop
from pfsqp.model.point import Point
from pfsqp.model.precision import VISIBLE
from pfsqp.model.run_away import TRUSTED, is_far, trusted_sizes
from pfsqp.model.standard_form import StandardForm
from pfsqp.outcome import Outcome, Reason
from pfsqp.problem import Vector

LIMITS = Reason.ITERATIONS, Reason.TIME, Reason.INTERRUPTED


class Incumbent:
    """The feasible iterate with the best f, or else the least violated. It is never far out."""

    point: Point
    multipliers: Vector
    witness: Point | None = None  # the feasible iterate with the least x, and so the surest
    solution: Stop | None = None  # the lowest that has been checked
    least_violation: Stop | None = None  # the least violated minimiser of ‖g‖
    _rank = math.inf, math.inf
    _witness_size = math.inf

    def __init__(self, tol: float) -> None:
        self._tol = tol

    def offer(self, point: Point, multipliers: Vector) -> None:
        user, rank = point.user, self._rank_of(point)
        if user.size > TRUSTED and is_far(user):
            return
        if rank < self._rank:
            self.point, self.multipliers, self._rank = point, multipliers, rank
        if not rank[0] and (size := max_norm(user.x)) < self._witness_size:
            self.witness, self._witness_size = point, size

    def close(self, stop: Stop) -> None:
        """Keeps what a stop has shown."""
        # Where x has drifted a long way, steps that creep pass for a minimiser of ‖g‖.
        if (
            stop.reason is Reason.LEAST_VIOLATION
            and (abs(stop.point.user.x) <= trusted_sizes(stop.point.user)).all()
        ):
            rest = self.least_violation or stop
            self.least_violation = stop if _is_closer(stop.point, rest.point, 1 - VISIBLE) else rest
        elif stop.reason in (Reason.SOLVED, Reason.KINK, Reason.ACCEPTABLE):
            kept, unit = self.solution or stop, abs(stop.point.form.objective_scale)
            gain = self._rank_of(kept.point)[1] - self._rank_of(stop.point)[1]
            lower, higher = (stop, kept) if gain * unit > self._tol * stop.scale else (kept, stop)
            is_surer = _doubt(higher) < _doubt(lower) and not self.beats(lower.point, higher)
            self.solution = higher if is_surer else lower
            stop.point.user.problem.domain.is_probing = True

    def restate(self, form: StandardForm) -> None:
        """Carries all that is known over to this form of the problem as it was posed."""

        def restated(stop: Stop) -> Stop:
            user, y = stop.as_posed()
            return stop._replace(point=Point(form, user), multipliers=form.multipliers_from_user(y))

        _, self.point, self.multipliers, *_ = restated(self.at(Reason.REVIEW))
        self._rank, self.witness = self._rank_of(self.point), self.witness and self.point
        self.least_violation = self.least_violation and restated(self.least_violation)

    def at(self, reason: Reason, detail: str = "") -> Stop:
        return Stop(reason, self.point, self.multipliers, detail)

    @property
    def is_solved(self) -> bool:
        """Whether there is a solution, and no feasible iterate has been better."""
        return self.solution is not None and not self.beats(self.point, self.solution)

    def beats(self, point: Point, solution: Stop) -> bool:
        """Whether f is lower there by more than its accuracy, and than what a breach could buy."""
        other, user, unit = solution.point, point.user, 1 / abs(solution.point.form.objective_scale)
        size = max(abs(other.user.objective), unit)
        gain = user.problem.sense * (other.user.objective - user.objective) - 2 * self._tol * size
        if not gain > 0 or point.violation > self._tol:
            return False
        posed = user.as_posed(np.zeros(user.problem.m))[0]
        owed = np.abs(solution.as_posed()[1]) @ np.abs(posed.problem.rows.excess(posed.constraints))
        # At a degenerate solution a breach buys as much as its square root.
        return bool(gain > 2 * owed + math.sqrt(point.violation) * size + other.noise * unit)

    def final(self, last: Stop) -> Stop:
        """Where the solve ends, given where the last attempt did."""
        if last.reason in (Reason.INTERRUPTED, Reason.UNBOUNDED) or self._rank[0] == math.inf:
            return last
        if self.solution and self.is_solved:
            return self.solution
        if last.reason in LIMITS:
            # A control loop goes on from the last point, so that stands if it is better in any way.
            is_better = np.less(self._rank_of(last.point), self._rank).any()
            return (
                last
                if is_better and not is_far(last.point.user)
                else self.at(last.reason, last.detail)
            )
        rest = self.least_violation
        if rest and not self.witness and not _is_closer(self.point, rest.point, 0.5):
            return rest
        is_stall = last.reason.outcome is Outcome.STALLED
        return self.at(last.reason, last.detail) if is_stall else self.at(Reason.NO_STEP)

    def _rank_of(self, point: Point) -> tuple[float, float]:
        user, violation = point.user, point.violation
        return 0.0 if violation <= self._tol else violation, user.problem.sense * user.objective


def _doubt(solution: Stop) -> tuple[bool, ...]:
    return solution.reason is Reason.ACCEPTABLE, solution.is_rough, not solution.is_finished


def _is_closer(point: Point, other: Point, share: float) -> bool:
    """Whether it has less than this share of the other's violation, in the other's units."""
    return Point(other.form, point.user).infeasibility < share * other.infeasibility
