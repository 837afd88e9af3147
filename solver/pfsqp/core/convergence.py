"""The tests for `optimal` and `unbounded`."""

from pfsqp._kernel import max_norm
from pfsqp.core.path import Iterate, Path
from pfsqp.core.point import Point
from pfsqp.optimality import measure
from pfsqp.problem import Vector

_MARGIN = 0.9  # so that a judge with other rounding agrees that the errors are within tol
_FINE = 0.01  # times tol: a change in f or x that is too small to go on for
_MOST_DOUBTS, _MOST_POLISHES, _MOST_LOOKS = 100, 2, 3
_DEEP, _HUGE = 1e12, 1e20


class Convergence:
    """Finds a KKT point, and goes on from it only while that is clearly worth a step."""

    def __init__(self, start: Point, tol: float, checks_curvature: bool) -> None:
        self._tol = _MARGIN * tol
        self._checks_curvature = checks_curvature
        self._depth = max(1.0, abs(start.objective), max_norm(start.gradient))
        self._tested: object = None
        self._doubts = self._polishes = self._looks = 0
        self._looked_from: Point | None = None
        self.solution: tuple[Point, Vector] | None = None  # the best checked KKT point

    def is_reached(self, path: Path, last_step_length: float) -> bool:
        w = path.iterate
        point = w.point
        if w.residual.relative_misfit > self._tol:
            return False
        if self._tested == (situation := (point, w.residual, path.radius)):
            return False
        self._tested = situation
        if point.form.rows.violation(point.constraints) > self._tol or not self._holds_for_user(
            point, w.multipliers
        ):
            return False
        if not self._checks_curvature:
            self._keep(w)
            return True

        # A KKT point may be a saddle, or merely flat. Then the model promises a lower objective.
        gain, length, radius, gap = path.doubts()
        self._doubts += 1
        if self._matters(gain, point) and self._doubts <= _MOST_DOUBTS:
            return False
        self._keep(w)
        if self._matters(_FINE * gap, point) and self._doubts <= _MOST_DOUBTS:
            return False
        # While steps shrink fast, one more buys many digits of x.
        self._polishes += 1
        is_fast = _FINE * self._tol * point.size < length < 0.1 * min(last_step_length, radius)
        return not is_fast or self._polishes > _MOST_POLISHES

    def is_unbounded(self, w: Iterate) -> bool:
        point = w.point
        runs_away = point.size >= _HUGE and point.gradient @ point.x < 0
        # Far out, ∇f can be so large that a steady slope downhill passes for a KKT point.
        norm, relative_misfit = w.residual
        still_falls = relative_misfit <= self._tol and norm * point.size > -1e-3 * point.objective
        if not (runs_away or point.objective <= -self._depth * (_DEEP if still_falls else _HUGE)):
            return False
        return self._is_feasible(point) or point.is_feasible_up_to_rounding

    def allows_second_look(self, point: Point) -> bool:
        """True the first time, and again while looking leads to a lower objective."""
        earlier = self._looked_from
        if self._looks == _MOST_LOOKS or not (earlier is None or self._beats(point, earlier)):
            return False
        self._looks += 1
        self._looked_from, self._polishes = point, 0
        return True

    def settle(self, w: Iterate) -> None:
        """No step makes progress, so a KKT point in the user's units is all there is to have."""
        if self._holds_for_user(w.point, w.multipliers):
            self._keep(w)

    def finish(self, path: Path) -> bool:
        """Trades the solution for one on its bounds, if the path has one that passes the test."""
        if self.solution is None or self.solution[0] is not path.iterate.point:
            return False
        for point, multipliers in path.finishes():
            if self._holds_for_user(point, multipliers) and not self._beats(
                self.solution[0], point
            ):
                self.solution = point, multipliers
                return True
        return False

    def is_outdone(self, point: Point) -> bool:
        """Whether this feasible point shows that the solution was no minimiser."""
        solution = self.solution
        return solution is not None and self._beats(point, solution[0]) and self._is_feasible(point)

    def _is_feasible(self, point: Point) -> bool:
        return point.user.problem.rows.violation(point.user.constraints) <= self._tol

    def _keep(self, w: Iterate) -> None:
        if self._looked_from is None or self._beats(w.point, self._looked_from):
            self.solution = w.point, w.multipliers

    def _beats(self, point: Point, other: Point) -> bool:
        return self._matters(_FINE * (other.objective - point.objective), point)

    def _matters(self, gain: float, point: Point) -> bool:
        return gain > _FINE * self._tol * max(1.0, abs(point.objective))

    def _holds_for_user(self, point: Point, multipliers: Vector) -> bool:
        errors = measure(point.user, point.form.user_multipliers(multipliers))
        return errors.violation <= self._tol and errors.optimality <= self._tol
