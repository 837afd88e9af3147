"""Minimisation: trust-region steps that lower f and keep ‖g‖ < δ, until ‖r‖ ≤ δ."""

import math

from pfsqp._kernel import max_norm
from pfsqp.core.correction import corrections
from pfsqp.core.monitor import Monitor
from pfsqp.core.point import Point
from pfsqp.core.settings import EPSILON, LARGEST_RADIUS, X
from pfsqp.core.state import State, is_usable, residual_at
from pfsqp.core.steps import Step, blended_step, lp_multipliers
from pfsqp.result import Outcome


class Minimisation:
    def __init__(self, state: State, monitor: Monitor) -> None:
        self._state, self._monitor = state, monitor
        self._standstills = 0
        self._widenings = 0
        self._cramped = 0
        self._revivals = 0

    def run(self) -> None:
        state, monitor = self._state, self._monitor
        if not state.departures.qp_multipliers:
            self._use_lp_multipliers()  # step 1
            if state.residual.norm <= state.delta and not state.departures.patient_delta:
                return
        while not monitor.stops():
            step = self._choose_step()  # steps 3 and 4
            if state.wants_restoration:
                return
            self._try(step)  # steps 5 and 6
            if state.residual.norm <= state.delta:  # step 2
                return

    def _use_lp_multipliers(self) -> None:
        state = self._state
        if (found := lp_multipliers(state)) is not None:
            state.move(state.point, *found)

    def _choose_step(self) -> Step | None:
        state, point = self._state, self._state.point
        if state.departures.full_step:
            full = state.full_qp(state.radius)
            can_restore = point.infeasibility > 1e-14 and state.restoration_failed_at is not point
            if is_usable(full):
                # y is the QP's sensitivity to g, so this bounds Δq(s_T) where the QP is convex.
                tangential = full.value + (
                    float(full.multipliers @ point.excess) if point.infeasibility else 0.0
                )
                if full.value <= min(X.get("share", 0.5) * tangential, 0.0) and not (
                    can_restore and full.value > -X.get("sigma", 1e-4) * point.infeasibility**2
                ):
                    return Step(
                        full.step, full.multipliers, state.radius, 1.0, full.value, math.nan
                    )
                state.wants_restoration = can_restore and (
                    tangential > -X.get("hshare", 1.0) * full.value
                    or full.value <= min(X.get("share", 0.5) * tangential, 0.0)
                )
                if X.get("nob", 0):
                    state.wants_restoration = can_restore
            else:
                state.wants_restoration = can_restore and X.get("infrest", 1)
            if state.wants_restoration and point.infeasibility > point.rounding:
                return None
            state.wants_restoration = False
        return blended_step(state)

    def _try(self, step: Step | None) -> None:
        state, point = self._state, self._state.point
        radius = state.radius
        if step is None:
            state.radius *= 0.25
            self._monitor.record(
                "minimisation", radius, 0.0, accepted=False, tangential_radius=radius
            )
            self._note_progress(False)
            return
        length = max_norm(step.vector)
        trial, ratio = self._trial(step) if length > 0 else (point, -math.inf)
        accepted = ratio >= 0 and trial.is_defined()
        if accepted and state.departures.adaptive_radius and ratio < X.get("eta", 0):
            accepted = False
        state.radius = self._next_radius(ratio if accepted else -math.inf, length)
        if not state.departures.qp_multipliers:
            if accepted:
                state.move(trial, state.multipliers)
                self._use_lp_multipliers()
        elif accepted:
            state.move(trial, step.multipliers)
        elif residual_at(point, step.multipliers).norm < X.get("adopt", 0.9) * state.residual.norm:
            state.move(point, step.multipliers)
        self._monitor.record(
            "minimisation",
            step.radius,
            length,
            accepted=accepted,
            tangential_radius=radius,
            rho=step.rho,
            tangential_model_change=step.tangential_model_change,
            model_change=step.model_change,
        )
        self._widen_if_cramped(accepted)
        noise = 10 * EPSILON * abs(point.objective)
        self._note_progress(
            accepted
            and (
                point.objective - trial.objective > noise
                or state.residual.norm < 0.9 * self._best_residual
            )
        )

    _best_residual = math.inf

    def _trial(self, step: Step) -> tuple[Point, float]:
        """The trial point and Δf/Δq, which is −∞ outside ‖g‖ < δ."""
        state = self._state
        trial = first = state.point.moved(step.vector)
        self._hit_delta = False
        better = corrections(state, step.vector, first)
        if not self._is_within_delta(trial):
            self._hit_delta = trial.infeasibility < math.inf
            trial = next((p for p in better if self._is_within_delta(p)), None)
            if trial is None:
                return first, -math.inf
            self._hit_delta = False
            return trial, self._ratio(trial, step)
        if X.get("presoc", 1) and state.departures.correction and step.multipliers.size:
            # The rows' curvature is in Δq but not in f, so foresee its effect before paying for f.
            drift = float(
                step.multipliers
                @ (trial.constraints - state.point.constraints - state.point.jacobian @ step.vector)
            )
            if drift > X.get("drift", 0.25) * -step.model_change:
                corrected = next(better, None)
                if corrected is not None and self._is_within_delta(corrected):
                    trial = corrected
            return trial, self._ratio(trial, step)
        ratio = self._ratio(trial, step)
        if ratio < 0.25:
            corrected = next(better, None)
            if corrected is not None and self._is_within_delta(corrected):
                corrected_ratio = self._ratio(corrected, step)
                if corrected_ratio > ratio:
                    return corrected, corrected_ratio
        return trial, ratio

    def _is_within_delta(self, trial: Point) -> bool:
        state = self._state
        if trial.infeasibility < state.delta:
            return True
        return (
            state.departures.patient_delta
            and trial.infeasibility < 1e-14 * trial.size * 1e6
            and trial.infeasibility <= trial.rounding
        )

    def _ratio(self, trial: Point, step: Step) -> float:
        state = self._state
        objective = state.point.objective
        # Near the solution both changes drown in f's rounding; the allowance takes the ratio to 1.
        allowance = (
            10 * EPSILON * max(X.get("fnoise", 1.0), abs(objective))
            if state.departures.adaptive_radius
            else 0.0
        )
        actual = objective - trial.objective + allowance
        predicted = allowance - step.model_change
        if not math.isfinite(actual):
            return -math.inf
        if (
            actual < 0
            and state.departures.adaptive_radius
            and predicted < X.get("noisy", 1e-9) * max(1.0, abs(objective))
            and -actual < X.get("noisy", 1e-9) * max(1.0, abs(objective))
        ):
            if trial.is_defined() and residual_at(trial, step.multipliers).norm < 0.5 * min(
                self._best_residual, state.residual.norm
            ):
                return 0.5
        return actual / predicted if predicted > 0 else math.copysign(0.5, actual)

    def _next_radius(self, ratio: float, length: float) -> float:
        radius = self._state.radius
        if not self._state.departures.adaptive_radius:
            factor = 0.5 if ratio < 0.25 else 2.0 if ratio >= 0.75 else 1.0
            return min(factor * radius, LARGEST_RADIUS)
        if length == 0:
            return radius
        if ratio < 0.25:
            return (X.get("shrink", 0.5) if ratio >= 0 else X.get("shrink2", 0.25)) * min(
                length, radius
            )
        if ratio >= 0.75:
            factor = (
                X.get("grow2", 10.0)
                if abs(ratio - 1) < X.get("exact", 1e-3)
                else X.get("grow", 2.0)
            )
            return min(max(radius, factor * length), LARGEST_RADIUS)
        return radius

    _hit_delta = False

    def _widen_if_cramped(self, accepted: bool) -> None:
        state = self._state
        self._cramped += self._hit_delta
        if (
            state.departures.patient_delta
            and self._cramped >= X.get("cramp", 3)
            and self._widenings < X.get("widen", 10)
            and state.residual.norm > state.delta
        ):
            self._cramped = 0
            if state.delta < X.get("wcap", 1.0):
                self._widenings += 1
                state.delta *= X.get("wfac", 10)

    def _note_progress(self, progressed: bool) -> None:
        state = self._state
        self._best_residual = min(self._best_residual, state.residual.norm)
        self._standstills = 0 if progressed else self._standstills + 1
        if self._standstills > (
            60 if state.departures.adaptive_radius else 100
        ) or state.radius < 1e-3 * EPSILON * min(1.0, max_norm(state.point.x) + 1e-10):
            if state.departures.adaptive_radius and self._revivals < X.get("revive", 2):
                self._revivals += 1
                self._standstills = 0
                self._best_residual = math.inf
                state.radius = state.point.size
                self._use_lp_multipliers()
                return
            self._monitor.end(Outcome.STALLED, "no step lowers the objective")
