"""The tests for `optimal` and `unbounded`."""

from typing import NamedTuple

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.constants import TIGHTEST_TOL
from pfsqp.core.departures import Departures
from pfsqp.core.path import Iterate, Path
from pfsqp.core.point import Point
from pfsqp.optimality import Allowance, measure, rounding_allowance
from pfsqp.problem import Vector

_MARGIN = 0.9  # so that a judge with other rounding agrees that the errors are within tol
_FINE = 0.01  # times tol: a change in f or x that is too small to go on for
_REAL_SHARE = 1e-3  # of f: a gain that is worth going on for, however small f's units are
_SETTLED = 1e-7  # of x's size: after such a step, rounding may be all that is left of the errors
_MOST_DOUBTS, _MOST_LOOKS = 100, 3  # a model that keeps promising more may be wrong
# One more step buys many digits of x while steps shrink by this factor. It is taken if it is longer
# than a share of tol: larger with differences, where a gradient costs n calls.
_FAST, _MOST_POLISHES = 0.1, 2
_LEAST_POLISH = {"exact": 0.025, "modelled": 0.01, "differences": 0.5}
# Unbounded: x beyond the second, or f below either times its size at the start. The first serves
# where a steady slope is about to pass for a KKT point.
_DEEP, _HUGE = 1e12, 1e20


class Solution(NamedTuple):
    """A checked KKT point."""

    point: Point
    multipliers: Vector
    allowance: Allowance | None = None  # if the errors are within tol only beyond this
    reason: str = ""


class Convergence:
    """Finds a KKT point, and goes on from it only while that is clearly worth a step."""

    def __init__(self, start: Point, tol: float, departures: Departures, is_exact: bool) -> None:
        """`is_exact` says that the solve uses the problem's own Hessian."""
        self._tol = _MARGIN * tol
        self._departures, self._is_exact = departures, is_exact
        self._start = start
        self._depth = max(
            1.0, abs(start.form.objective_scale), abs(start.objective), max_norm(start.gradient)
        )
        self._doubts = self._looks = 0
        estimates = start.user.problem.estimates
        kind = "exact" if is_exact else "modelled"
        if estimates is not None and estimates.covers_objective:
            kind = "differences"
        self._least_polish = self._tol * _LEAST_POLISH[kind]
        self._polishes = 0
        self._looked_from: Point | None = None
        self.solution: Solution | None = None  # the best one
        self._earlier: Solution | None = None

    def is_reached(self, path: Path, last_step_length: float) -> bool:
        w = path.iterate
        point = w.point
        has_settled = min(last_step_length, path.radius) < _SETTLED * point.size
        if w.residual.relative_misfit > self._tol and not has_settled:
            return False
        if (solution := self._checked(point, w.multipliers, has_settled)) is None:
            return False
        if not (self._holds_in_form(point) or has_settled):
            return False
        if not self._departures.curvature_check:
            self._keep(solution)
            return True

        # A KKT point may be a saddle, or merely flat. Then the model promises a lower objective.
        gain, length, radius, gap = path.doubts()
        self._doubts += 1
        if self._matters(gain, point) and self._doubts <= _MOST_DOUBTS:
            return False
        self._keep(solution)
        if self._matters(_FINE * gap, point) and self._doubts <= _MOST_DOUBTS:
            return False
        self._polishes += 1
        is_fast = self._least_polish * point.size < length < _FAST * min(last_step_length, radius)
        return not is_fast or self._polishes > _MOST_POLISHES

    def is_unbounded(self, w: Iterate) -> bool:
        point = w.point
        if point.size < _HUGE and point.objective > -self._depth * _DEEP:
            return False
        runs_away = point.size >= _HUGE and point.gradient @ point.x < 0
        norm, relative_misfit = w.residual.norm, w.residual.relative_misfit
        still_falls = (
            relative_misfit <= self._tol and norm * point.size > -_REAL_SHARE * point.objective
        )
        if not (runs_away or point.objective <= -self._depth * (_DEEP if still_falls else _HUGE)):
            return False
        is_feasible = self._is_feasible(point) or point.is_feasible_up_to_rounding
        return is_feasible and self._falls_where_no_bound_is(point)

    def _falls_where_no_bound_is(self, point: Point) -> bool:
        """However low f gets, it is not unbounded while it owes that to bounded variables."""
        variables, way = point.form.variables, point.x - self._start.x
        is_open = np.isinf(np.where(way > 0, variables.upper, variables.lower))
        fall = -float(point.gradient @ (way * is_open))
        return fall > _REAL_SHARE * (self._start.objective - point.objective)

    def allows_look(self, point: Point) -> bool:
        """True the first time, and again while looking leads to a lower objective."""
        earlier = self._looked_from
        if self._looks == _MOST_LOOKS or not (earlier is None or self._beats(point, earlier)):
            return False
        self._looks += 1
        self._looked_from, self._polishes = point, 0
        return True

    def accept(self, solution: Solution) -> None:
        self.solution = solution

    def withdraw(self, point: Point) -> None:
        """This point passed only by errors in its derivatives."""
        if self.solution is not None and self.solution.point is point:
            self.solution = self._earlier

    def settle(self, w: Iterate) -> None:
        """No step makes progress, so a KKT point in the user's units is all there is to have."""
        if solution := self._checked(w.point, w.multipliers, has_settled=True):
            self._keep(solution)

    def finish(self, path: Path) -> bool:
        """Trades the solution for one on its bounds, if the path has one that passes the test."""
        inside = self.solution
        if inside is None or inside.point is not path.iterate.point:
            return False
        for point, multipliers in path.finishes():
            solution = self._checked(point, multipliers, inside.allowance is not None)
            if solution and not self._beats(inside.point, point):
                self.solution = solution
                return True
        return False

    def is_outdone(self, point: Point) -> bool:
        """Whether this feasible point shows that the solution was no minimiser."""
        solution = self.solution
        return bool(solution and self._beats(point, solution.point) and self._is_feasible(point))

    def _checked(self, point: Point, multipliers: Vector, has_settled: bool) -> Solution | None:
        """The verdict in the user's units, with the allowance for rounding if x has settled."""
        user, theirs = point.user, point.form.user_multipliers(multipliers)
        if (error := max(measure(user, theirs)[:2])) <= self._tol:
            return Solution(point, multipliers)
        if not has_settled or self._tol < TIGHTEST_TOL:
            return None
        allowance = rounding_allowance(user, theirs, self._is_exact)
        allowance = Allowance(_MARGIN * allowance.rows, _MARGIN * allowance.slopes)
        is_within = max(measure(user, theirs, allowance)[:2]) <= self._tol
        reason = f"the KKT conditions hold within {error:.0e}, as the last digits of x allow"
        return Solution(point, multipliers, allowance, reason) if is_within else None

    def _holds_in_form(self, point: Point) -> bool:
        return point.form.rows.violation(point.constraints) <= self._tol

    def _is_feasible(self, point: Point) -> bool:
        return point.user.problem.rows.violation(point.user.constraints) <= self._tol

    def _keep(self, solution: Solution) -> None:
        if self._looked_from is None or self._beats(solution.point, self._looked_from):
            if self.solution is None or self.solution.point is not solution.point:
                self._earlier = self.solution if self._looked_from else None
            self.solution = solution

    def _beats(self, point: Point, other: Point) -> bool:
        return self._matters(_FINE * (other.objective - point.objective), point)

    def _matters(self, gain: float, point: Point) -> bool:
        return gain > _FINE * self._tol * max(1.0, abs(point.objective))
