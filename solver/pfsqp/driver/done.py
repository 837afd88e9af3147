"""The one measure of done: the KKT errors in the user's units, and then in the point's own.

The user's errors have floors of 1, so small variables, small rows and a flat f pass them far from
the answer. Newton's step does not depend on units (Deuflhard), so one more must change nothing that
matters.
"""

from typing import Any

import numpy as np

from pfsqp._kernel import max_norm, own_errors, terms_of_f
from pfsqp.criteria import Criteria
from pfsqp.driver.judge import Level, excess, levels
from pfsqp.driver.stop import Plan, Stop
from pfsqp.method.delta import MEMORY
from pfsqp.method.path import Forecast, Path
from pfsqp.method.progress import Progress
from pfsqp.model.optimality import measure, rounding
from pfsqp.model.point import Point
from pfsqp.model.precision import (
    EPSILON,
    MODERATE,
    RELAXATION,
    SHORT_MOVE,
    VISIBLE,
    WELL_WITHIN_TOL,
)
from pfsqp.model.standard_form import or_ones
from pfsqp.model.units import curvatures
from pfsqp.outcome import Reason
from pfsqp.problem import Vector

_MARGIN = 0.9  # of tol, so that a judge with other rounding agrees that the errors are within it
_TIGHTEST = 1e-8  # no tol asks for more in the point's own units
_PASSABLE = 1e-5  # there, where more steps cannot help
_FAST = 0.1  # while steps shrink by this factor, one more buys many digits for little
_POLISHED = 0.025  # times tol: the length of a step that is not worth even that
_ZERO = 1e-6  # of its unit at the start: the size of a variable that is going to zero
_NO_GAIN = 1e-10  # of f's size: a step that brings less is along a direction that does not matter


class Done:
    """One attempt's."""

    _passable: Stop | None = None  # the last point that will do if the steps find no better
    _acceptable: Stop | None = None
    _tested: Point | None = None
    _streak = 0  # of acceptable iterates

    def __init__(self, plan: Plan, criteria: Criteria, tol: float, in_own_units: bool) -> None:
        self._plan, self._criteria, self._tol = plan, criteria, tol
        self._level, self._loose = levels(criteria, tol)
        start = plan.start.user
        self._lacks_objective = (
            not max_norm(start.gradient) and start.problem.has_objective is False
        )
        self._loosest = max(tol, (self._loose or self._level)[0])
        self._near = MODERATE * max(self._loosest, VISIBLE)
        self._in_own_units, self._progress = in_own_units, Progress(MEMORY, 0.5, 0.5, 1.0)

    def test(self, path: Path, last_length: float, has_settled: bool) -> Stop | None:
        """`has_settled` says that steps no longer move x, so rounding may be all that is left."""
        point, multipliers = path.point, path.multipliers
        if not point.form.objective_scale:  # f has been set aside
            return (
                Stop(Reason.FEASIBLE, point, multipliers) if point.violation <= self._tol else None
            )
        if self._lacks_objective:  # then any feasible point is a solution
            multipliers = np.zeros(multipliers.size)
        streak, self._streak = self._streak, 0
        # Most iterates are plainly no solution, by the error that their path has already.
        may_pass = has_settled or path.error <= self._near or multipliers is not path.multipliers
        if not (
            may_pass and (stop := self._kkt_point(point, multipliers, has_settled, self._loose))
        ):
            return None
        if stop.reason is Reason.ACCEPTABLE:
            return self._accepted(stop, streak)
        if not self._in_own_units:
            return stop if has_settled or path.error <= self._tol else None
        forecast = path.forecast()
        length = max_norm(forecast.step)
        is_fast = length <= _FAST * last_length
        first, second, size = self._own_errors(stop, forecast)
        if has_settled and first > _PASSABLE and stop.allowance is None:
            # In its own units, an f that has gone to zero shows what x's last digits leave.
            stop = stop._replace(allowance=_MARGIN * rounding(*stop.as_posed()))
            first, second, size = self._own_errors(stop, forecast)
        onward = None if is_fast else forecast.step
        stop = Stop(
            stop.reason,
            point,
            multipliers,
            stop.detail,
            stop.allowance,
            path.is_regular,
            onward,
            size,
        )
        if first <= max(_PASSABLE, self._tol):
            self._passable = stop
        error = max(first, second) / max(self._tol, _TIGHTEST)
        is_cheap = self._plan.is_cheap and point.user.problem.differences is None
        # A quasi-Newton step is no sure forecast, so tol must hold in the path's units too.
        is_unsure = self._plan.hessian != "exact" and path.error > self._tol
        polishes = (
            is_cheap and (is_fast or is_unsure) and length > _POLISHED * self._tol * point.size
        )
        if error <= 1 and (has_settled or not polishes):
            return stop
        is_new, self._tested = point is not self._tested, point
        if not self._progress.stalls(error, first, -forecast.gain, work=is_new):
            return None
        # More steps cannot help, as at a singular solution or with noise, but other units might.
        reason = Reason.SOLVED if stop is self._passable else Reason.REVIEW
        return stop._replace(reason=reason, is_rough=True)

    def fallback(self, is_stuck: bool) -> Stop | None:
        """What will do if the steps end here."""
        return self._passable or (self._acceptable if is_stuck else None)

    def passable(self, point: Point, multipliers: Vector, hessian: Any) -> Stop | None:
        """For a point that no steps are to follow."""
        if (stop := self._kkt_point(point, multipliers, True, None)) is None:
            return None
        first, _, size = self._own_errors(stop, Forecast(np.zeros_like(point.x), 0.0, hessian))
        return stop._replace(scale=size) if first <= max(_PASSABLE, self._tol) else None

    def _kkt_point(
        self, point: Point, multipliers: Vector, has_settled: bool, loose: Level | None
    ) -> Stop | None:
        """The test of the problem as it was posed."""
        allowance, theirs = (
            point.user.problem.posed.allowance,
            point.form.user_multipliers(multipliers),
        )
        may_allow = has_settled or allowance is not None
        # This spares the way back from presolve.
        if not (
            may_allow
            or point.user.whole is point.user
            or measure(point.user, theirs).worst <= self._loosest
        ):
            return None
        user, theirs = point.user.as_posed(theirs)
        errors, detail = measure(user, theirs), ""
        if may_allow and excess(errors, self._level) > _MARGIN:
            detail = f"the KKT conditions hold within {errors.worst:.0e}, as x's last digits allow"
            # A tol beyond double precision cannot be meant as a call for such an allowance.
            share = _MARGIN if self._tol >= WELL_WITHIN_TOL * EPSILON else 0.0
            of_differences = 0 if allowance is None else allowance / _FAST**has_settled
            allowance = of_differences + share * rounding(user, theirs)
            errors = measure(user, theirs, allowance)
        if excess(errors, self._level) <= _MARGIN:
            return Stop(Reason.SOLVED, point, multipliers, detail, allowance)
        if not (loose and excess(errors, loose) <= 1):
            return None
        detail = f"{Reason.ACCEPTABLE.words}; the KKT conditions hold within {errors.worst:.0e}"
        return Stop(Reason.ACCEPTABLE, point, multipliers, detail, allowance)

    def _accepted(self, stop: Stop, streak: int) -> Stop | None:
        acceptable: Any = self._criteria.acceptable
        objective, last = stop.point.user.objective, (self._acceptable or stop).point.user.objective
        has_changed = abs(objective - last) > acceptable.objective_change * max(1.0, abs(objective))
        self._streak, self._acceptable = 0 if has_changed else streak + 1, stop
        return stop if self._streak >= acceptable.iterations else None

    def _own_errors(self, stop: Stop, forecast: Forecast) -> tuple[float, float, float]:
        """Those of first order and those that Newton's step shows, and f's own size."""
        bends = None if forecast.hessian is None else forecast.hessian.diagonal()
        errors = self._errors_by(bends, stop, forecast)
        # A quasi-Newton model may be far too stiff where no step has gone. By differences, the
        # gradient that tells is dear, and only a slope that is not quite zero is worth it.
        is_spared = stop.point.user.problem.differences and errors[0] < _TIGHTEST
        if self._plan.hessian == "exact" or is_spared or errors[0] > max(_PASSABLE, self._tol):
            return errors
        return self._errors_by(curvatures(stop.point, stop.multipliers), stop, forecast)

    def _errors_by(
        self, bends: Vector | None, stop: Stop, forecast: Forecast
    ) -> tuple[float, float, float]:
        _, point, multipliers, _, allowance, *_ = stop
        form, start, problem = point.form, self._plan.start.form, point.user.problem
        # f may be zero by chance, or as a sum of squares is, so its terms count too.
        unit, terms = (
            form.objective_scale / start.objective_scale,
            terms_of_f(point, bends)[0],
        )
        size = max(abs(point.objective), min(SHORT_MOVE * terms, unit), VISIBLE * unit)
        units = None if form.sizes is start.sizes else or_ones(start.sizes) / or_ones(form.sizes)
        if allowance is not None:
            allowance = form.errors_from_user(allowance[problem.places], point.x.size)
        # Interior steps relax inequalities by this much, so no step mends a smaller breach of one.
        slight = 2 * RELAXATION * self._tol
        violation, misfit, move, breach, cost = own_errors(
            point, multipliers, size, bends, units, _ZERO, forecast.step, allowance, slight
        )
        gain, noise = 0.0 if self._lacks_objective else forecast.gain, point.noise
        first = max(
            max(misfit, min(violation, breach)) / MODERATE, WELL_WITHIN_TOL * (gain - noise) / size
        )
        move = move if max((gain + cost) / size, violation) > _NO_GAIN else 0.0
        return (
            first,
            max(move / MODERATE, WELL_WITHIN_TOL * violation, (gain + cost - noise) / size),
            size,
        )
