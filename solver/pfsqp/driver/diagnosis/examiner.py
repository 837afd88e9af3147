"""Finds out whether inexact derivatives, noise or a kink are behind a stop, and what follows.

With differences this is the recovery procedure of Berahas, Byrd and Nocedal, before every verdict.
"""

import math
from typing import Any

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.departures import Departures
from pfsqp.driver.diagnosis.breaks import REACH, breaks_near
from pfsqp.driver.diagnosis.line import FAR, Line, values_at
from pfsqp.driver.diagnosis.noise import noise_along
from pfsqp.driver.second_order import lower_point
from pfsqp.driver.stop import Attempt, Stop
from pfsqp.model.optimality import measure
from pfsqp.model.point import Point
from pfsqp.model.precision import (
    EPSILON,
    LARGEST_NOISE,
    MODERATE,
    ROUNDING,
    SHORT_MOVE,
    VISIBLE,
    WELL_WITHIN_TOL,
)
from pfsqp.options import Options
from pfsqp.outcome import Reason
from pfsqp.problem import Mask, Vector
from pfsqp.sizes import LARGEST_DENSE

_SURE = 3.0  # times its error: a slope that may be zero
_LADDER = np.geomspace(LARGEST_NOISE, 1 / EPSILON, 18)  # of each variable's size
_MOST_LOOKS = 6  # that find a lower point
_ADVICE = (
    "{} has a kink there, as abs, max and table look-ups have. To make it smooth, put a new "
    "variable t for max(a, b), with rows t >= a and t >= b; abs(a) is max(a, -a)"
)
_CLIFF = "{} jumps there, as at the edge of a penalty. Give that edge as a row or a bound"
_WRONG = "the derivative of {} disagrees with its values there; check it"
_NOISY = (
    "{} has noise of about {:.0e}; compute it more exactly, as with a tighter integrator "
    "tolerance, or raise tol"
)
_ROUGH = "differences are too rough there; give derivatives, or try another start"
_DEGENERATE = (
    "the problem is degenerate or ill-conditioned there; try another start or a larger tol"
)


class Examiner:
    _reviews = _looks = 0
    _residual = math.inf  # at the last review

    def __init__(self, options: Options, departures: Departures) -> None:
        self._tol, self._may_cut = options.tol, departures.kinks
        self._may_go_inside = departures.hand_over and options.path == "auto"

    def after(self, stop: Stop, attempt: Attempt) -> Attempt | Stop | None:
        """Another attempt from the same x, the stop as it should be told, or None if it stands."""
        point, reason, problem = stop.point, stop.reason, stop.point.user.problem
        stop = stop._replace(scale=max(stop.scale, abs(point.objective)))  # only a solution has one
        if attempt.path == "cuts" and reason in (Reason.KINK, Reason.SLOW):
            return self._at_kink(stop, attempt)
        if reason is Reason.REVIEW and not (attempt.secant and self._is_due(stop)):
            return None
        with problem.domain.probing():
            if problem.differences:
                return self._with_differences(stop, attempt)
            may_be_kink = reason in (Reason.REVIEW, Reason.NO_STEP) and point.gradient.any()
            if may_be_kink and attempt.plan.is_cheap:
                return self._round_a_break(stop, attempt)
        return None

    def cause(self, point: Point) -> str:
        """Why the steps may have stalled here, and what to try."""
        problem = point.user.problem.posed
        if self._tol < EPSILON:
            return "tol asks for more digits than double precision has"
        with problem.domain.probing():
            self._measure(line := Line(point))
            is_wrong = False if problem.differences else _wrong_derivative(line, self._noise)
        causes = {
            _ADVICE: self._kinks,
            _CLIFF: self._cliffs,
            _WRONG: is_wrong,
            _NOISY: self._noise > 0,
        }
        for words, marks in causes.items():
            if np.any(marks):
                return words.format(problem.function_name(marks), self._noise[np.argmax(marks)])
        return _ROUGH if problem.differences else _DEGENERATE

    def _is_due(self, stop: Stop) -> bool:
        """Steps that cross a kink to and fro lower f a little, and the residual not at all. A
        review looks for the cause of that ever more rarely."""
        last, self._residual = self._residual, stop.point.residual(stop.multipliers)[0]
        is_suspect = not stop.is_regular or self._residual >= 0.5 * last
        self._reviews += is_suspect
        return is_suspect and self._reviews.bit_count() == 1

    def _with_differences(self, stop: Stop, attempt: Attempt) -> Attempt | Stop | None:
        (user, y), is_solved = stop.as_posed(), stop.reason is Reason.SOLVED
        problem: Any = user.problem
        # Steps may have been tuned in an earlier solve, whose measure of their errors is gone.
        if problem.allowance is not None and problem.differences.is_tuned(user.x):
            return (
                (self._look_round(stop, attempt) or self._within_errors(stop, problem))
                if is_solved
                else None
            )
        weights, scale = np.append(1.0, -y), max(1.0, max_norm(user.gradient))
        if stop.reason is Reason.LEAST_VIOLATION:
            weights = np.append(0.0, problem.rows.excess(user.constraints))
            scale = max_norm(weights)
        pulls = problem.sense * measure(user, y).bound_multipliers * is_solved / scale
        # A slope that is slight beside the others still matters if its variable is large.
        shares = (
            weights[0] * np.abs(user.x * stop.point.form.objective_scale) / stop.scale / MODERATE
        )
        doubt = max_norm(
            problem.differences.check(user.x, weights, pulls)
            * np.maximum(1 / scale, shares * is_solved)
        )
        error = measure(problem.at(user.x), y).optimality if weights[0] else SHORT_MOVE
        is_in_the_way = doubt > (self._tol - error if is_solved else WELL_WITHIN_TOL * error)
        if is_in_the_way and problem.differences.has_mended(doubt, self._tol):
            return _again(stop, attempt, REACH)
        if not is_in_the_way and stop.reason not in (Reason.NO_STEP, Reason.REVIEW):
            return None
        if (other := self._round_a_break(stop, attempt)) or not (
            is_in_the_way or self._noise.any()
        ):
            return other
        noise, target = self._noise, WELL_WITHIN_TOL * self._tol / np.maximum(1 / scale, shares)
        errors = problem.differences.tune(user.x, weights, noise, target)
        is_news, problem.noise = noise[0] > problem.noise / SHORT_MOVE, float(noise[0])
        problem.allowance = _SURE * np.append(np.nan_to_num(errors, posinf=0.0), noise[1:])
        # If the noise is news, the quasi-Newton model was built on sand.
        room, secant = (FAR, attempt.plan.new_secant()) if is_news else (REACH, attempt.secant)
        return _again(stop, attempt, room)._replace(secant=secant)

    def _within_errors(self, stop: Stop, problem: Any) -> Stop:
        """A solution stands if the slopes that differences may hide are little of f's range."""
        user, line = stop.point.user.whole, Line(stop.point)
        doubt = problem.allowance[: problem.n] * (problem.variables.gaps(user.x) > 0)
        error = max_norm(doubt) / max(1.0, max_norm(user.gradient))
        if error <= _SURE * self._tol and not stop.detail:
            return stop._replace(is_rough=True)  # better slopes may call for new units
        rise = abs(line.far.user.objective - user.objective) / FAR**2
        span = np.nan_to_num(rise, nan=abs(user.objective), posinf=abs(user.objective))
        if not max_norm(doubt * (line.far.user.whole.x - user.x) / FAR) <= SHORT_MOVE * span:
            return Stop(Reason.NO_STEP, stop.point, stop.multipliers)
        detail = f"a KKT point within {error:.0e}, which is as closely as differences can tell"
        if problem.noise:
            detail += f", as f's noise of about {problem.noise:.0e} allows"
        return stop._replace(detail=detail, is_rough=True)

    def _look_round(self, stop: Stop, attempt: Attempt) -> Attempt | Stop | None:
        """A compass search, for a success that rests on more than the slopes at x. A large
        problem gets one line only."""
        point, n = stop.point, stop.point.x.size
        with point.user.problem.domain.probing():
            axes = np.vstack([np.eye(n * attempt.plan.is_cheap, n), Line(point).direction])
            lower = lower_point(stop, attempt, [*axes, *-axes], _LADDER)
        if not (lower and lower.violation < VISIBLE):
            return None
        self._looks += 1
        if self._looks > _MOST_LOOKS:
            return Stop(Reason.NO_STEP, point, stop.multipliers)
        return _plainly(lower, stop, attempt)._replace(radius=max_norm(lower.x - point.x))

    def _measure(self, line: Line, reach: float = REACH) -> None:
        """Jumps, as where an integrator changes its steps, count as noise, but cliffs do not."""
        noise, (kinks, jumps) = noise_along(line), breaks_near(line, reach)
        self._cliffs = jumps > np.abs(values_at(line.origin)) + noise / REACH
        jumps[self._cliffs] = 0.0
        self._noise, self._kinks = (
            np.where(noise > SHORT_MOVE * jumps, noise, jumps),
            kinks & (noise == 0),
        )

    def _round_a_break(self, stop: Stop, attempt: Attempt) -> Attempt | None:
        """Cuts follow a kink. A cliff may be a row's edge, from which interior steps keep away."""
        point, plan = stop.point, attempt.plan
        # Steps that still move may be further from the kink.
        is_moving = stop.reason is Reason.REVIEW and stop.is_regular
        self._measure(Line(point), SHORT_MOVE if is_moving else REACH)
        if self._may_go_inside and self._cliffs.any():
            self._may_go_inside = False
            return Attempt(plan, "interior", plan.start, plan.multipliers, plan.new_secant())
        if not (self._may_cut and self._kinks.any() and point.x.size <= LARGEST_DENSE):
            return None
        self._may_cut = False
        return _plainly(point, stop, attempt._replace(path="cuts", secant=None))

    def _at_kink(self, stop: Stop, attempt: Attempt) -> Attempt | Stop:
        """Slopes from all sides are no evidence where an equation has the kink."""
        user, y = stop.as_posed()
        problem, name = user.problem, user.problem.function_name(self._kinks)
        if stop.reason is Reason.SLOW:
            return stop._replace(reason=Reason.NO_STEP)
        in_equation = (self._kinks[1:] & (problem.rows.lower == problem.rows.upper)).any()
        if in_equation or not getattr(problem.source, "accepts_kinks", False):
            detail = f"x seems to be a minimiser, but {_ADVICE.format(name)}"
            return stop._replace(reason=Reason.UNPROVEN, detail=detail)
        detail = f"a minimiser at or near a kink of {name}: a mix of the slopes round it vanishes"
        allowance = np.append(np.abs(measure(user, y).bound_multipliers), np.zeros(problem.m))
        return self._look_round(stop, attempt) or stop._replace(detail=detail, allowance=allowance)


def _plainly(point: Point, stop: Stop, attempt: Attempt) -> Attempt:
    """With plain differences, since improved ones suit only the place where they were made."""
    if differences := point.user.problem.differences:
        differences.forget()
    return Attempt(attempt.plan, attempt.path, point, stop.multipliers, attempt.secant)


def _again(stop: Stop, attempt: Attempt, room: float) -> Attempt:
    """The same x with better derivatives, and room to use them."""
    fresh = stop.point.at_x(stop.point.x)
    return attempt._replace(
        point=fresh, multipliers=stop.multipliers, radius=room * fresh.size, depth=None
    )


def _wrong_derivative(line: Line, noise: Vector) -> Mask:
    """For f and each row, whether its given slope disagrees with its values.

    They are taken off to one side, since the iterate may sit on a kink.
    """
    before, middle, after = (line.at(REACH * REACH * (1 + k)) for k in (0, 1, 2))
    user, step = middle.user.whole, after.user.whole.x - before.user.whole.x
    given = np.append(user.gradient @ step, user.jacobian @ step)
    terms = np.append(np.abs(user.gradient) @ np.abs(step), abs(user.jacobian) @ np.abs(step))
    first, second, third = map(values_at, (before, middle, after))
    rough = np.abs(first - 2 * second + third) + noise + ROUNDING * np.abs(second)
    return np.abs(third - first - given) > REACH * terms + rough / WELL_WITHIN_TOL
