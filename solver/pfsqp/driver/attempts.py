"""The one list of what is tried after a stop.

Each entry gives the next attempt, or the last stop, or None if it has nothing to offer.
"""

import math
from typing import Any

import numpy as np

from pfsqp._kernel import lazy, max_norm, row_sizes, row_terms
from pfsqp.driver.incumbent import LIMITS, Incumbent
from pfsqp.driver.plan import first_attempt
from pfsqp.driver.run import REVIEW, Runner
from pfsqp.driver.second_order import hides_coupling, is_nearest_corner, lower_point_nearby
from pfsqp.driver.stop import Attempt, Stop
from pfsqp.linear.matrices import scaled
from pfsqp.model.bounds import Bounds
from pfsqp.model.linearity import are_linear
from pfsqp.model.point import Point
from pfsqp.model.precision import RELAXATION, SHORT_MOVE, VISIBLE, WELL_WITHIN_TOL
from pfsqp.model.run_away import GROWN, extent, is_far
from pfsqp.model.standard_form import StandardForm
from pfsqp.model.start import defined_start, displaced
from pfsqp.model.units import fitted_form, is_stale, users_form
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.outcome import Reason
from pfsqp.problem import Vector
from pfsqp.trace import PathName

_OTHER: dict[PathName, PathName] = {
    "active-set": "interior",
    "interior": "active-set",
    "cuts": "active-set",
}
_MOVES = (0.1, 1.0, 0.3, 3.0)  # of each variable's size
_NARROW = 0.1  # of ‖r‖
_DEEP_INSIDE = 0.3  # of each range
_BRIEF, _LAST_RESORT = 0.2, 3  # times the usual patience
_CERTAIN = "the rows are linear, and a combination of them shows that no point meets them all"


def is_beyond_doubt(stop: Stop, attempt: Attempt, best: Incumbent) -> bool:
    """Whether it is a strict minimiser by exact derivatives, to which no entry can add."""
    point = stop.point
    doubts = (
        stop.is_rough,
        not stop.is_regular,
        stop.onward is not None,
        attempt.secant,
        point.user.problem.differences,
    )
    if stop.reason is not Reason.SOLVED or any(doubts):
        return False
    is_tame = max_norm(stop.multipliers) <= _tame_multiplier(point)
    return is_tame and not (
        is_far(point.user) or best.beats(best.point, stop) or is_nearest_corner(stop, attempt)
    )


def _tame_multiplier(point: Point) -> float:
    return max(1.0, max_norm(point.gradient)) / VISIBLE


class Attempts:
    """One solve's."""

    _turn = 0  # how often the entry that is being asked has answered before
    _has_tried_blocks = False

    def __init__(self, first: Attempt, runner: Runner) -> None:
        self.attempt, self._runner, self._best = first, runner, runner.best
        self._form = first.point.form  # the latest units that have one for f
        self._rays: dict[UserProblem, Vector] = {}
        self._turns = [0] * len(REMEDIES)

    def after(self, stop: Stop) -> Attempt | Stop | None:
        """The next attempt, or the last stop. None lets the steps go on."""
        if stop.reason in LIMITS:
            return stop
        found = None
        if stop.reason is not Reason.REVIEW and is_far(stop.point.user):
            stop = Stop(
                Reason.DIVERGED,
                stop.point,
                stop.multipliers,
                is_rough=stop.reason is not Reason.SOLVED,
            )
        elif stop.reason is not Reason.SOLVED or stop.point.user.problem.differences:
            found = self._examiner.after(stop, self.attempt)
        if not isinstance(found, Attempt):
            self._best.close(stop := found or stop)
            found = self._remedy(stop)
        if not isinstance(found, Attempt):
            return found
        if limit := self._runner.limit():
            return Stop(limit, stop.point, stop.multipliers)
        self.attempt = found
        self._form = found.point.form if found.point.form.objective_scale else self._form
        return found

    def explained(self, stop: Stop) -> Stop:
        """With the likely cause of a stall."""
        if stop.reason not in (Reason.NO_STEP, Reason.SLOW) or stop.detail:
            return stop
        return stop._replace(detail=f"{stop.reason.words}; {self._examiner.cause(stop.point)}")

    def _remedy(self, stop: Stop) -> Attempt | Stop | None:
        reason, is_solved = stop.reason, self._best.is_solved
        if is_solved and stop is not self._best.solution:  # a second look has found nothing yet
            return None if reason is Reason.REVIEW else stop
        if reason is Reason.SOLVED and not is_solved:  # a feasible iterate was lower
            reason = Reason.FEASIBLE
        has = {
            _NOTHING: True,
            _UNMET: not self._best.witness,
            _TWO_PATHS: self.attempt.plan.may_hand_over,
        }
        for k, (make, after, need, times, departure) in enumerate(REMEDIES):
            self._turn = self._turns[k]
            is_due = reason in after and has[need] and self._turn < times
            if (
                is_due
                and getattr(self._runner.departures, departure)
                and (found := make(self, stop))
            ):
                self._turns[k] += 1
                return found
        return None if reason in (Reason.REVIEW, Reason.SLOW) else stop

    def second_look(self, stop: Stop) -> Attempt | None:
        """From a lower point that curvature or values show, or else from deep inside the bounds."""
        attempt, plan, point = self.attempt, self.attempt.plan, stop.point
        if point.user.problem.has_objective is False:
            return None
        if lower := lower_point_nearby(stop, attempt, self._runner.workspace):
            radius = max_norm(lower.x - point.x)
            return Attempt(plan, attempt.path, lower, stop.multipliers, attempt.secant, radius)
        if not stop.is_regular and plan.is_cheap and plan.may_hand_over and hides_coupling(stop):
            return self._from(point.user, "interior")._replace(depth=_DEEP_INSIDE, patience=0.5)
        return None

    def through_the_middle(self, stop: Stop) -> Attempt | None:
        if not is_nearest_corner(stop, self.attempt):
            return None
        return self._other_start()._replace(is_optional=True, patience=_BRIEF)

    def unbounded(self, stop: Stop) -> Attempt | Stop | None:
        """A ray from the start needs a feasible point, and one near enough to show it clearly."""
        witness, start, far = self._best.witness, self.attempt.plan.start, stop.point.user
        has_lasted = stop.reason is Reason.SLOW and len(self._runner.trace) > REVIEW
        if extent(far) < GROWN and not has_lasted and stop.reason is not Reason.FEASIBLE:
            return None
        from pfsqp.driver.certificates import is_unbounded, ray

        if far.problem not in self._rays:
            self._rays[far.problem] = ray(start.user, self._runner.row_tol, self._runner.deadline)
        if witness and is_unbounded(
            witness.user, far, self._rays[far.problem], self._runner.row_tol, stop.is_rough
        ):
            return Stop(Reason.UNBOUNDED, witness, np.zeros_like(witness.constraints))
        return self._without_f(start) if self._rays[far.problem].any() and not self._turn else None

    def linear_rows(self, stop: Stop) -> Attempt | Stop | None:
        """An LP settles whether they can be met."""
        best, rest = self._best, self._best.least_violation or self._best.at(Reason.LEAST_VIOLATION)
        point = Point(users_form(rest.point.user.problem), rest.point.user)
        point = Point(fitted_form(point, 0 * point.excess), point.user)
        if not are_linear(point):
            return None
        from pfsqp.driver.certificates import nearest_feasible

        if (found := nearest_feasible(point, self._runner.deadline)) is None:
            best.least_violation = rest._replace(detail=_CERTAIN)
            # Presolve has hidden some of the rows that clash.
            return self.without_presolve(stop) or best.least_violation
        best.least_violation = None
        return (
            None if found is point.user or self._turn else self._started_at(found, 0 * point.excess)
        )

    def blocks(self, stop: Stop) -> Attempt | None:
        """A square system, one block after another, from the start and then from the best point."""
        best, start = self._best, self.attempt.plan.start
        if self._has_tried_blocks or not start.user.problem.is_square:
            return None
        from pfsqp.driver.blocks import better_by_blocks

        self._has_tried_blocks = True
        found = better_by_blocks(start, best.point.user, self._runner.deadline)
        return self._from(found, self.attempt.path) if found else None

    def misleading_units(self, stop: Stop) -> Attempt | None:
        """Newton's steps do not mind the units, unless those hide a breach or curvature."""
        is_hidden = stop.point.infeasibility < VISIBLE * stop.point.violation
        may_matter = (
            not stop.is_regular
            or (self.attempt.secant and self.attempt.plan.qp_solver != "box")
            or (is_hidden and self.attempt.path != "interior")
        )
        is_due = stop.is_rough or (may_matter and stop.reason is not Reason.SOLVED)
        return self.new_units(stop) if is_due else None

    def new_units(self, stop: Stop) -> Attempt | None:
        point, old = stop.point, stop.point.form
        if is_far(point.user) or not is_stale(old, form := fitted_form(point, stop.multipliers)):
            return None
        guess = form.multipliers_from_user(old.user_multipliers(stop.multipliers))
        return self._from(point.user, self.attempt.path, form)._replace(multipliers=guess)

    def cusp(self, stop: Stop) -> Attempt | None:
        """Multipliers explode where the active gradients become dependent, until their rows get a
        part of tol."""
        point, limit = stop.point, _tame_multiplier(stop.point)
        if max_norm(stop.multipliers) <= limit or self.attempt.path == "interior":
            return None
        slopes = row_sizes(
            scaled(point.jacobian, None, np.sign(point.form.variables.gaps(point.x)))
        )
        rows = (np.abs(stop.multipliers) > limit) & (slopes < SHORT_MOVE)
        return (
            self._relaxed(point, rows * self._slop(point))
            if point.violation <= SHORT_MOVE
            else None
        )

    def tight_rows(self, stop: Stop) -> Attempt | None:
        """Rows that disagree by less than tol get the same, unless their own units show it."""
        if (point := stop.point).violation > self._runner.row_tol:
            return None
        most, breaches = VISIBLE * row_terms(point.jacobian, point.x), np.abs(point.excess)
        room = np.maximum(
            np.sign(breaches) * self._slop(point), np.minimum(breaches, RELAXATION * most)
        )
        return self._relaxed(point, np.minimum(room, most) * breaches.any())

    def traces(self, stop: Stop) -> Attempt | None:
        """The least violation is within tol, and a mere trace in the units of the start too."""
        point, user = stop.point, stop.point.user
        is_within_tol = user.problem.rows.violation(user.constraints) < 0.5 * self._runner.row_tol
        is_trace = is_within_tol and point.violation < WELL_WITHIN_TOL * VISIBLE
        return self._relaxed(point, np.abs(point.excess) * is_trace)

    def incumbent(self, stop: Stop) -> Attempt | None:
        """From a feasible point that is better than where the steps went."""
        best, plan = self._best, self.attempt.plan
        is_at_it = stop.point.violation < VISIBLE and not best.solution
        if not best.witness or (is_at_it and stop.reason is not Reason.FEASIBLE):
            return None
        # Active-set steps never raise f, so they cannot return to the worse solution.
        path = "active-set" if best.solution and plan.may_hand_over else plan.first_path
        form = best.point.form if best.point.form.objective_scale else self._form
        return self._from(best.point.user, path, form)._replace(patience=_LAST_RESORT)

    def other_path(self, stop: Stop) -> Attempt | None:
        """From here, with twice the patience of its last turn."""
        plan, path, _, _, secant, *_ = self.attempt
        if self._is_settled(stop) or self._is_in_vain(stop):
            return None
        patience = 2 ** (self._turn // 2) * (1 if plan.is_cheap else _LAST_RESORT)
        return Attempt(plan, _OTHER[path], stop.point, stop.multipliers, secant, patience=patience)

    def afresh(self, stop: Stop) -> Attempt | None:
        """The same path from here, with a new radius, barrier and quasi-Newton model."""
        again = self._from(stop.point.user, self.attempt.path, stop.point.form)
        return None if self._is_in_vain(stop) else again._replace(multipliers=stop.multipliers)

    def narrow_delta(self, stop: Stop) -> Attempt | None:
        """δ has followed a dip of ‖r‖, and now holds a long minimisation to tiny steps."""
        rows = self._runner.trace[-REVIEW:]
        is_narrow = all(
            row.delta < _NARROW * row.residual < math.inf and row.phase == "minimisation"
            for row in rows
        )
        return self.afresh(stop) if is_narrow else None

    def equations_from_the_start(self, stop: Stop) -> Attempt | None:
        """Newton's method has strayed from an engineer's start, which is likely the better one."""
        return self._other_start() if stop.point.user.problem.is_square else None

    def other_path_from_the_start(self, stop: Stop) -> Attempt | None:
        is_spent = self._is_settled(stop) or stop.point.user.problem.is_square
        return None if is_spent else self._other_start()

    def feasibility(self, stop: Stop) -> Attempt | None:
        """With f set aside, which may be what leads the steps astray."""
        best = self._best
        if best.final(stop).reason is Reason.LEAST_VIOLATION:
            return None
        return self._without_f(
            self.attempt.plan.start if stop.reason is Reason.DIVERGED else best.point
        )

    def seeded_move(self, stop: Stop) -> Attempt | None:
        """From the least violated point, and then from the start. A warm one has no time for it."""
        plan = self.attempt.plan
        centre = (self._best.point if 2 * self._turn < len(_MOVES) else plan.start).user
        if centre.problem.is_warm or (self._turn and not plan.is_cheap):
            return None
        problem = centre.problem
        move = _MOVES[self._turn] * np.random.default_rng(self._turn).uniform(-1, 1, problem.n)
        with problem.domain.probing():
            user = defined_start(problem.at(displaced(problem, centre.x, move)))
        return self._from(user, plan.first_path) if user else None

    def without_presolve(self, stop: Stop) -> Attempt | None:
        best, posed = self._best, stop.point.user.problem.posed
        if posed is stop.point.user.problem:
            return None
        start, guess = posed.at(posed.x0), posed.multipliers0
        if best.point.violation < VISIBLE:
            start, guess = best.at(stop.reason).as_posed()
        if attempt := self._started_at(start, guess):
            best.restate(attempt.point.form)
        return attempt

    def _other_start(self) -> Attempt:
        plan = self.attempt.plan
        path, patience = _OTHER[plan.first_path], 1 if plan.is_cheap else _LAST_RESORT
        return Attempt(
            plan, path, plan.start, plan.multipliers, plan.new_secant(), patience=patience
        )

    def _is_in_vain(self, stop: Stop) -> bool:
        """Whether the steps have failed again, and no nearer the rows than at a least violation."""
        rest = self._best.final(stop)
        return stop.reason in _FAILED and rest.reason is Reason.LEAST_VIOLATION and rest is not stop

    def _is_settled(self, stop: Stop) -> bool:
        """On a large infeasible model the active-set path's QPs would cost many interior solves."""
        is_dear = self.attempt.path == "interior" and not self.attempt.plan.is_cheap
        return is_dear and stop.reason is Reason.LEAST_VIOLATION

    def _from(self, user: UserPoint, path: PathName, form: StandardForm | None = None) -> Attempt:
        plan, point = self.attempt.plan, Point(form or self._form, user)
        return Attempt(plan, path, point, np.zeros_like(point.constraints), plan.new_secant())

    def _slop(self, point: Point) -> Vector:
        return point.form.row_relaxation(RELAXATION * self._runner.row_tol)

    def _relaxed(self, point: Point, room: Vector) -> Attempt | None:
        if not room.any():
            return None
        old = point.form
        form = StandardForm(point.user.problem, old.objective_scale, old.sizes, old.row_scales)
        form.bound(form.variables, Bounds(form.rows.lower - room, form.rows.upper + room))
        return self._from(point.user, self.attempt.path, form)

    def _without_f(self, point: Point) -> Attempt:
        form = StandardForm(point.user.problem, 0.0, point.form.sizes, point.form.row_scales)
        return self._from(point.user, self.attempt.plan.first_path, form)._replace(
            patience=_LAST_RESORT
        )

    def _started_at(self, user: UserPoint, guess: Vector) -> Attempt | None:
        """As if the user had started there."""
        with user.problem.domain.probing():
            return first_attempt(user, guess, self._runner.options)

    @lazy
    def _examiner(self) -> Any:
        from pfsqp.driver.diagnosis.examiner import Examiner

        return Examiner(self._runner.options, self._runner.departures)


_FAILED = Reason.NO_STEP, Reason.LEAST_VIOLATION
_DELAYED = Reason.REVIEW, Reason.SLOW, *_FAILED
_LOST = *_FAILED, Reason.DIVERGED
_PAUSED = *_DELAYED, Reason.SOLVED
_ASTRAY = *_DELAYED, Reason.DIVERGED, Reason.FEASIBLE
_NOTHING, _UNMET, _TWO_PATHS = "nothing", "no feasible point so far", "a choice of path"
_TURNS = 6  # of the two paths, and of any entry that can answer again and again

# After a stop, the first entry that answers its reason and has turns left is taken. Each has its
# reasons, what it needs, its turns, and the departure that switches it.
REMEDIES: tuple[tuple[Any, tuple[Reason, ...], str, float, str], ...] = (
    (Attempts.second_look, (Reason.SOLVED,), _NOTHING, 3, "second_look"),
    (Attempts.through_the_middle, (Reason.SOLVED,), _TWO_PATHS, 1, "second_look"),
    (Attempts.unbounded, _ASTRAY, _NOTHING, 2, "restarts"),
    (Attempts.linear_rows, (Reason.LEAST_VIOLATION,), _UNMET, math.inf, "restarts"),
    (Attempts.blocks, _DELAYED, _UNMET, 1, "restarts"),
    (Attempts.misleading_units, _PAUSED, _NOTHING, _TURNS * _TURNS, "scaling"),
    (Attempts.cusp, _PAUSED, _NOTHING, 1, "constraint_relaxation"),
    (Attempts.narrow_delta, (Reason.REVIEW,), _NOTHING, 2, "bounded_delta"),
    (Attempts.incumbent, (Reason.FEASIBLE,), _NOTHING, 3, "restarts"),
    (Attempts.other_path, (Reason.SLOW,), _TWO_PATHS, _TURNS, "hand_over"),
    (Attempts.tight_rows, (Reason.SLOW, *_FAILED), _NOTHING, 1, "constraint_relaxation"),
    (Attempts.equations_from_the_start, _LOST, _TWO_PATHS, 1, "hand_over"),
    (Attempts.afresh, (Reason.NO_STEP,), _NOTHING, 4, "restarts"),
    (Attempts.other_path, (*_FAILED, Reason.UNPROVEN), _TWO_PATHS, 3, "hand_over"),
    (Attempts.new_units, (Reason.SLOW, Reason.NO_STEP), _NOTHING, 2, "scaling"),
    (Attempts.other_path_from_the_start, _LOST, _TWO_PATHS, 1, "hand_over"),
    (Attempts.feasibility, (Reason.SLOW, *_LOST), _UNMET, 1, "restarts"),
    (Attempts.linear_rows, (Reason.NO_STEP, Reason.DIVERGED), _UNMET, 1, "restarts"),
    (Attempts.incumbent, _FAILED, _NOTHING, 2, "restarts"),
    (Attempts.seeded_move, _LOST, _UNMET, len(_MOVES), "restarts"),
    (Attempts.without_presolve, (*_FAILED, Reason.FEASIBLE), _NOTHING, 1, "restarts"),
    (Attempts.traces, (Reason.LEAST_VIOLATION,), _NOTHING, 1, "constraint_relaxation"),
)
