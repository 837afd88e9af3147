"""Minimisation's trust-region steps, which lower f and keep ‖g‖ < δ."""

import math

from pfsqp._kernel import dot, lazy, max_norm
from pfsqp.method.path import Step
from pfsqp.method.progress import Progress
from pfsqp.method.radius import POOR_RATIO, adapted, as_published
from pfsqp.model.point import Point
from pfsqp.model.precision import (
    EPSILON,
    LARGEST_NOISE,
    LAST_DIGITS_OF_F,
    SHORT_MOVE,
    VISIBLE,
)
from pfsqp.outcome import Reason
from pfsqp.problem import Vector
from pfsqp.steps.active_set.blend import Blend, blended_step, full_step_first
from pfsqp.steps.active_set.state import State

_PATIENCE = 60  # enough halvings to take the radius through all of x's digits
_CLEAR_FALL = 0.1  # of ‖r‖
_WATCHDOG_STEPS, _WATCHDOG_RADIUS = 3, 0.2  # the second is times the long step's length


class Minimisation(State):
    _declined_at: Point | None = None

    def minimisation_step(self) -> Step | None:
        old, radius, departures = self.point, self.radius, self.departures
        may_decline = old is not self._declined_at
        blend = full_step_first(self, may_decline) if departures.full_step else blended_step(self)
        if blend is None:  # steps 3 and 4
            self._declined_at = old
            return None
        length = max_norm(blend.step)
        trial, ratio = self._try(blend) if length else (old, -math.inf)
        if not departures.adaptive_radius:
            self.radius = as_published(radius, ratio, self.ceiling)  # step 5
        elif length:
            is_straight = trial.infeasibility <= SHORT_MOVE * self.context.delta.value
            self.radius = adapted(radius, ratio, length, is_straight)
        accepted = ratio >= 0  # step 6
        self._move(trial if accepted else old, blend.multipliers)  # and step 1 there
        details = radius, blend.rho, blend.tangential_change, blend.change
        stop = (
            None
            if self.point.objective < old.objective - LAST_DIGITS_OF_F * abs(old.objective)
            else self._stall()
        )
        return Step("minimisation", blend.radius, length, accepted, math.nan, details, stop)

    def _try(self, blend: Blend) -> tuple[Point, float]:
        """The trial point and Δf/Δq.

        That is −∞ where ‖g‖ ≥ δ or a function is undefined, and NaN if a bound is to blame.
        """
        is_within_delta, trial = self.context.is_within_delta, self.point.moved(blend.step)
        if not is_within_delta(trial):
            trial = next(filter(is_within_delta, self.corrections(blend.step, trial)), trial)
            if not is_within_delta(trial) and trial.infeasibility < math.inf:
                return trial, -math.inf
        if trial.infeasibility < math.inf and math.isfinite(trial.objective):
            if (ratio := self._ratio(trial, blend)) < POOR_RATIO:
                ratio = self._ratio(trial := self._watchdog(trial, blend), blend)
            if ratio < 0 or trial.is_defined:
                return trial, ratio
        return trial, math.nan if self.avoid_bounds(trial) else -math.inf

    def _ratio(self, trial: Point, blend: Blend) -> float:
        actual, predicted = self.point.objective - trial.objective, -blend.change
        if self.departures.rounding:
            size = max(abs(self.point.objective), 1.0)
            if (
                -LARGEST_NOISE * size < actual < POOR_RATIO * predicted < LARGEST_NOISE * size
                and not trial.user.problem.differences
            ):
                # Cancellation in f may hide so small a gain, but slopes show it (Hager and Zhang).
                actual = -0.5 * dot(self.point.gradient + trial.gradient, trial.x - self.point.x)
            # Near the solution both changes drown in f's last digits, and the ratio goes to 1.
            allowance = LAST_DIGITS_OF_F * size + trial.noise
            actual, predicted = actual + allowance, predicted + allowance
        return actual / predicted if predicted > 0 else math.copysign(0.5, actual)

    def _watchdog(self, trial: Point, blend: Blend) -> Point:
        """Short steps that bring a long one down from the side of a curved valley.

        This is the watchdog of Chamberlain, Powell, Lemaréchal and Pedersen. f is evaluated only
        where the model says that all will pass.
        """
        if self.context.secant is not None or not self.departures.look_ahead:
            return trial
        target = self.point.objective + POOR_RATIO * blend.change
        multipliers, radius = blend.multipliers, _WATCHDOG_RADIUS * max_norm(blend.step)
        for _ in range(_WATCHDOG_STEPS):
            if not (trial.objective > target and trial.is_defined):
                break
            qp = self.qp(trial.hessian(multipliers), trial, radius)
            if not (qp.is_usable and trial.objective + qp.value < target):
                break
            ahead = trial.moved(qp.step)
            if not (
                self.context.is_within_delta(ahead)
                and -math.inf < ahead.objective < trial.objective
            ):
                break
            trial, multipliers = ahead, qp.multipliers
        return trial

    def _move(self, point: Point, multipliers: Vector) -> None:
        """Takes w to the point, which after a rejection is the old one."""
        has_moved = point is not self.point
        if not self.departures.qp_multipliers:
            if has_moved:
                self.move(point, self.multipliers)
                self.estimate_multipliers()
        elif has_moved or point.residual(multipliers)[0] < (1 - _CLEAR_FALL) * self.residual:
            self.move(point, multipliers)

    @lazy
    def _progress(self) -> Progress:
        return Progress(_PATIENCE, _CLEAR_FALL, LAST_DIGITS_OF_F)

    def _stall(self) -> Reason | None:
        """After a step that left f as it was."""
        has_collapsed = self.radius < EPSILON * VISIBLE * min(
            max(max_norm(self.point.x), LARGEST_NOISE), 1.0
        )
        is_idle = self._progress.stalls(self.residual, self.point.objective)
        return Reason.NO_STEP if has_collapsed or is_idle else None
