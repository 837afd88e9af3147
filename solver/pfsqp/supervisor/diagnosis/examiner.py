"""Finds out why steps fail, or whether a solution by differences is one, and says what follows."""

from typing import TypeAlias

import numpy as np

from pfsqp.departures import Departures
from pfsqp.method.path import Iterate, Jump, Path
from pfsqp.model.optimality import Allowance, measure
from pfsqp.model.point import Point
from pfsqp.model.precision import TIGHTEST_TOL
from pfsqp.problem import Vector
from pfsqp.supervisor.best import Ending
from pfsqp.supervisor.diagnosis.accuracy import Accuracy, Check, too_rough
from pfsqp.supervisor.diagnosis.breaks import REACH, breaks_near
from pfsqp.supervisor.diagnosis.derivatives import wrong_derivative
from pfsqp.supervisor.diagnosis.line import Line
from pfsqp.supervisor.diagnosis.noise import noise_along
from pfsqp.supervisor.diagnosis.symptoms import Symptoms
from pfsqp.supervisor.judge import Cause, Evidence
from pfsqp.supervisor.plan import Plan

_SMALL_RADIUS, _SMALL_STEP = 1e-5, 1e-6  # of x's size, short of a KKT point
_MOST_EXAMINATIONS, _FIRST_INTERVAL = 6, 2  # the iterations between two double each time
_WIDEST_REACH = 0.05  # of x's size; further off, curvature passes for a kink
_SUSPICIOUS = 1e-3  # an error in differences that may be more than curvature and rounding
_ZIGZAG_REACH = 10.0  # times the last step: how far off a kink may lie that it went across
_IN_THE_WAY = 0.1  # of the KKT error: an error in differences that holds up the steps
_NEWS = 100.0  # times the noise known so far: then the quasi-Newton model was built on sand
_FRESH_RADIUS, _FRESH_DELTA = 0.1, 1e-3  # room for steps with better derivatives
_JUMPS_AS_NOISE = 1e-2  # of a jump's height: a smaller measured noise has missed it

Finding: TypeAlias = Jump | Ending | None


class Examiner:
    def __init__(self, start: Point, tol: float, plan: Plan, departures: Departures) -> None:
        self._tol = tol
        self._problem, self._departures = start.user.problem, departures
        self._accuracy = None if self._problem.estimates is None else Accuracy(start, tol)
        self._examinations, self._next_due = 0, 0
        self._noise = np.zeros(1 + self._problem.m)
        self._has_cuts_left, self._is_exact = plan.sizing.tries_everything, plan.hessian == "exact"
        self._symptoms = Symptoms(self._problem.n, tol)
        self._kinks = np.zeros(1 + self._problem.m, bool)  # of f and each row, where last examined

    def at_kkt_point(self, w: Iterate) -> Finding:
        if (accuracy := self._accuracy) is None:
            return None
        with self._problem.domain.probing():
            if accuracy.may_check:
                check = accuracy.check(w)
                is_confirmed = check.optimality + check.doubt <= self._tol
                return None if is_confirmed else self._sharpen(w, check)
            if accuracy.is_tuned_near(w.point):
                if (solution := accuracy.solution(w)) or accuracy.is_sharp(w):
                    return solution
                return self._too_rough(w)
            return self._diagnose(w) or self._tune(w)

    def after_step(self, path: Path, iterations: int, step_length: float) -> Finding:
        """It costs nothing unless the trust region is collapsing."""
        w, accuracy, symptoms = path.iterate, self._accuracy, self._symptoms
        if path.name == "cuts":
            return None
        if accuracy and accuracy.is_tuned_near(w.point) and (solution := accuracy.solution(w)):
            return solution
        if accuracy and not accuracy.may_check and symptoms.is_wandering(w.point, iterations):
            return self._examine(w, is_collapsing=True) or self._too_rough(w)
        is_zigzagging = not self._is_exact and symptoms.is_zigzagging(w.residual.norm, iterations)
        if is_zigzagging and self._may_cut:
            reach = min(
                max(min(path.radius, _ZIGZAG_REACH * step_length) / w.point.size, REACH),
                _WIDEST_REACH,
            )
            with self._problem.domain.probing():
                line = Line(w.point)
                if breaks_near(line, reach).kinks.any() and (jump := self._diagnose(w, reach)):
                    return jump
        is_collapsing = path.radius < _SMALL_RADIUS * w.point.size
        if not (is_collapsing or (accuracy and step_length < _SMALL_STEP * w.point.size)):
            return None
        is_due = iterations >= self._next_due and self._examinations < _MOST_EXAMINATIONS
        if not (is_due and (accuracy or self._departures.kinks)):
            return None
        self._next_due = iterations + 1 + _FIRST_INTERVAL * 2**self._examinations
        self._examinations += 1
        return self._examine(w, is_collapsing)

    def at_dead_end(self, w: Iterate, symptom: str) -> Jump | Ending:
        finding = self._examine(w, is_collapsing=True)
        if isinstance(finding, Jump) or (finding and finding.cause is not Cause.NO_PROGRESS):
            return finding
        with self._problem.domain.probing():
            cause = finding.evidence.detail if finding else self._cause(w.point)
        return Ending.at(w, Cause.NO_PROGRESS, "; ".join(filter(None, [symptom, cause])))

    def at_kink(self, w: Iterate, is_minimiser: bool) -> Ending:
        """Slopes from all sides are no evidence where an equation has the kink."""
        point, problem, rows = w.point, self._problem, self._problem.rows
        in_equation = (self._kinks[1:] & (rows.lower == rows.upper)).any()
        if not (is_minimiser and problem.may_succeed_at_a_kink) or in_equation:
            found = "x seems to be a minimiser, but " if is_minimiser else ""
            return Ending.at(w, Cause.NO_PROGRESS, found + _kink_advice(point, self._kinks))
        name = problem.function_name(int(np.argmax(self._kinks)))
        reason = f"a minimiser at or near a kink of {name}: a mix of the slopes round it vanishes"
        reduced = measure(point.user, point.form.user_multipliers(w.multipliers)).bound_multipliers
        allowance = Allowance(np.zeros(problem.m), np.abs(reduced))
        return Ending(point, w.multipliers, Evidence(Cause.KINK_MINIMISER, reason, allowance))

    def _examine(self, w: Iterate, is_collapsing: bool) -> Finding:
        accuracy = self._accuracy
        with self._problem.domain.probing():
            if accuracy is None:
                self._kinks = breaks_near(Line(w.point)).kinks
                return self._cut(w)
            if accuracy.may_check:
                check = accuracy.check(w)
                if check.doubt > _IN_THE_WAY * check.optimality:
                    return self._sharpen(w, check)
                if not is_collapsing:
                    return None
                return self._diagnose(w) or (self._tune(w) if self._noise.any() else None)
            if (solution := accuracy.solution(w, is_stuck=True)) or not accuracy.may_tune:
                return solution
            return self._diagnose(w) or self._tune(w)

    def _sharpen(self, w: Iterate, check: Check) -> Finding:
        """The first check takes the bias out. What is left after it needs other steps."""
        if not check.doubt <= _SUSPICIOUS:
            return self._diagnose(w) or self._tune(w)
        if check.is_first or check.doubt < 0.5 * self._tol:
            return self._again(check.fresh, w, _SUSPICIOUS)
        return self._tune(w)

    def _diagnose(self, w: Iterate, reach: float = REACH) -> Jump | None:
        self._measure(Line(w.point), reach)
        return self._cut(w)

    def _measure(self, line: Line, reach: float = REACH) -> None:
        """Jumps, as where an integrator changes its steps, count as noise."""
        noise = noise_along(line)
        kinks, jumps = breaks_near(line, reach)
        self._noise, self._kinks = (
            np.where(noise > _JUMPS_AS_NOISE * jumps, noise, jumps),
            kinks & (noise == 0),
        )

    @property
    def _may_cut(self) -> bool:
        return self._has_cuts_left and self._departures.kinks

    def _cut(self, w: Iterate) -> Jump | None:
        if not (self._kinks.any() and self._may_cut):
            return None
        self._has_cuts_left = False
        if self._problem.estimates is not None:
            self._problem.estimates.forget()
        return Jump(w.point, multipliers=w.multipliers, path="cuts")

    def _tune(self, w: Iterate) -> Finding:
        assert self._accuracy is not None
        if not self._accuracy.may_tune:
            return self._too_rough(w)
        is_news = self._noise[0] > _NEWS * self._problem.noise
        self._problem.noise = float(self._noise[0])
        return self._again(
            self._accuracy.tune(w, self._noise),
            w,
            _FRESH_RADIUS if is_news else _SUSPICIOUS,
            is_news,
        )

    def _too_rough(self, w: Iterate) -> Ending:
        return Ending.at(w, Cause.NO_PROGRESS, too_rough(self._noise))

    def _again(self, fresh: Point, w: Iterate, room: float, forgets: bool = False) -> Jump:
        """The same x with better derivatives, and room to use them."""
        return Jump(fresh, room * fresh.size, w.multipliers, _FRESH_DELTA, forgets=forgets)

    def _cause(self, point: Point) -> str:
        line, problem = Line(point), self._problem
        if self._tol < TIGHTEST_TOL:
            return "tol asks for more digits than double precision has"
        self._measure(line)
        if self._kinks.any():
            return _kink_advice(point, self._kinks)
        if problem.estimates is None and (wrong := wrong_derivative(line, self._noise)) is not None:
            name = problem.function_name(wrong)
            return f"the derivative of {name} disagrees with its values there; check it"
        if self._accuracy is not None:
            return too_rough(self._noise)
        if self._noise.any():
            worst = int(np.argmax(self._noise > 0))
            name, noise = problem.function_name(worst), self._noise[worst]
            return f"{name} has noise of about {noise:.0e}; compute it more exactly, or raise tol"
        return (
            "the problem is degenerate or ill-conditioned there; try another start or a larger tol"
        )


def _kink_advice(point: Point, kinks: Vector) -> str:
    name = point.user.problem.function_name(int(np.argmax(kinks)))
    return (
        f"{name} has a kink there, as abs, max and table look-ups have. To make it smooth, put a "
        "new variable t for max(a, b), with rows t >= a and t >= b; abs(a) is max(a, -a)"
    )
