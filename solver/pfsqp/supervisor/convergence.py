"""Finds a KKT point, and goes on from it only while that is clearly worth a step."""

import math

import numpy as np

from pfsqp._kernel import dot, max_norm
from pfsqp.departures import Departures
from pfsqp.method.path import Iterate, Path
from pfsqp.model.hints import Referee
from pfsqp.model.optimality import SETTLED, Allowance, described, measure, rounding_allowance
from pfsqp.model.point import Point
from pfsqp.model.precision import MARGIN, TIGHTEST_TOL
from pfsqp.model.run_away import falls_outward
from pfsqp.problem import Vector
from pfsqp.supervisor.best import FINE, Best, Ending
from pfsqp.supervisor.judge import Cause, Evidence

_MOST_DOUBTS = 100  # a model that keeps promising more may be wrong
_MOST_DEBTS = 8  # a breach that outlasts so many steps is one that no step mends
# One more step buys many digits of x while steps shrink by this factor. It is taken if it is longer
# than a share of tol: larger with differences, where a gradient costs n calls.
_FAST, _MOST_POLISHES = 0.1, 2
_MOST_OBJECTIONS = 5  # of a referee; by then Newton's steps are down to rounding
_REAL_SLOPE = 10.0  # times tol and f
_OF_THE_FALL = 1e-2  # stands for f's size where f tends to zero
_LEAST_POLISH = {"exact": 0.025, "modelled": 0.01, "differences": 0.5}


class Convergence:
    def __init__(
        self,
        start: Point,
        best: Best,
        tol: float,
        departures: Departures,
        is_exact: bool,
        referee: Referee | None,
    ) -> None:
        """`is_exact` says that the solve uses the problem's own Hessian."""
        self._best, self._tol = best, MARGIN * tol
        self._departures, self._is_exact = departures, is_exact
        estimates = start.user.problem.estimates
        kind = "exact" if is_exact else "modelled"
        if estimates is not None and estimates.covers_objective:
            kind = "differences"
        self._least_polish = self._tol * _LEAST_POLISH[kind]
        self._referee, self._objections = referee, 0
        is_constant = start.user.problem.has_objective is False
        self._has_objective = not (is_constant and departures.curvature_check)
        self._doubts = self.polishes = 0
        self._is_modelled, self._start = kind == "modelled" and estimates is None, start

    def is_reached(self, path: Path, iterations: int, last_step_length: float) -> bool:
        w, best, radius = path.iterate, self._best, path.radius
        point, reach = w.point, radius if radius < last_step_length else last_step_length
        has_settled, multipliers = reach < SETTLED * point.size, w.multipliers
        misfit, has_objective = w.residual.relative_misfit, self._has_objective
        if not has_objective:  # then any feasible point is a solution
            multipliers, misfit = np.zeros_like(multipliers), 0.0
        is_asked_on = self._referee is not None and self._objects(point, multipliers, iterations)
        if misfit > self._tol and not has_settled:
            return False
        if (solution := self._checked(point, multipliers, has_settled)) is None:
            return False
        if not (has_settled or point.form.rows.violation(point.constraints) <= self._tol):
            return False
        if is_asked_on and self._objections < _MOST_OBJECTIONS:
            self._objections += point is not (best.solution and best.solution.point)
            best.keep(solution)
            return False
        if not self._departures.curvature_check:
            best.keep(solution)
            return True

        # A KKT point may be a saddle, or merely flat. Then the model promises a lower objective.
        gain, length, gap = path.prediction()
        gain, gap = gain * has_objective, gap * has_objective
        self._doubts += 1
        if best.matters(gain, point) and self._doubts <= _MOST_DOUBTS:
            return False
        best.keep(solution)
        may_fall = best.matters(FINE * gap, point) or (self._is_modelled and self._still_slopes(w))
        if may_fall and self._doubts <= _MOST_DOUBTS:
            return False
        if self._doubts <= _MOST_DEBTS and self._owes_much_to_breaches(w):
            return False
        self.polishes += 1
        is_fast = self._least_polish * point.size < length < _FAST * reach
        return not is_fast or self.polishes > _MOST_POLISHES

    def _owes_much_to_breaches(self, w: Iterate) -> bool:
        """In a row's small unit, a breach within tol can still buy f a real share."""
        point = w.point
        owed = point.infeasibility and abs(dot(w.multipliers, point.excess))
        return owed > _REAL_SLOPE * self._tol * max(1.0, abs(point.objective))

    def _objects(self, point: Point, multipliers: Vector, iterations: int) -> bool:
        referee, user = self._referee, point.user
        assert referee is not None
        if user.violation > referee.tol:
            return False
        theirs = point.form.user_multipliers(multipliers)
        if not measure(user, theirs).worst <= referee.tol:
            return False
        user, theirs = user.as_posed(theirs)
        return referee.objects_to(described(user, theirs, measure(user, theirs)), iterations)

    def _still_slopes(self, w: Iterate) -> bool:
        """A quasi-Newton model may be far too stiff where no step has gone, and promise nothing.
        So no variable's slope, over its own size, may be a real share of f."""
        point = w.point
        slopes = point.reduced_gradient(w.multipliers)
        below, above = point.form.variables.steps_from(point.x, math.inf)
        room = np.minimum(np.where(slopes > 0, -below, above), point.sizes)
        size = max(
            abs(point.objective), _OF_THE_FALL * abs(self._start.objective - point.objective)
        )
        return max_norm(slopes * room) > _REAL_SLOPE * self._tol * size > 0

    def settle(self, w: Iterate) -> None:
        """No step makes progress, so a KKT point in the user's units is all there is to have."""
        if solution := self._checked(w.point, w.multipliers, has_settled=True):
            self._best.keep(solution)

    def finish(self, path: Path) -> bool:
        """Trades the solution for one on its bounds, if the path has one that passes the test."""
        inside = self._best.solution
        if inside is None or inside.point is not path.iterate.point:
            return False
        for point, multipliers in path.finishes():
            solution = self._checked(point, multipliers, inside.evidence.allowance is not None)
            if solution and not self._best.beats(inside.point, point):
                self._best.solution = solution
                return True
        return False

    def _checked(self, point: Point, multipliers: Vector, has_settled: bool) -> Ending | None:
        """The test in the user's units, with the allowance for rounding if x has settled."""
        user, theirs = point.user, point.form.user_multipliers(multipliers)
        errors = measure(user, theirs)
        if (error := errors.worst) <= self._tol and not falls_outward(user, errors.rest):
            return Ending(point, multipliers, Evidence(Cause.KKT_POINT))
        if not has_settled or self._tol < TIGHTEST_TOL:
            return None
        allowance = rounding_allowance(user, theirs, self._is_exact)
        allowance = Allowance(MARGIN * allowance.rows, MARGIN * allowance.slopes)
        errors = measure(user, theirs, allowance)
        if not errors.worst <= self._tol or falls_outward(user, errors.rest):
            return None
        detail = f"the KKT conditions hold within {error:.0e}, as the last digits of x allow"
        return Ending(point, multipliers, Evidence(Cause.KKT_POINT, detail, allowance))
