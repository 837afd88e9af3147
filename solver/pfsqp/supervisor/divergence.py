"""Watches for x to run away, and gathers the evidence that f falls without limit."""

import math
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.method.path import Iterate
from pfsqp.model.optimality import measure
from pfsqp.model.precision import NO_BOUND
from pfsqp.model.run_away import extent, falls_outward, has_run_away, is_blurred, is_within_rounding
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector
from pfsqp.supervisor.best import Best

_WATCHED, _DISTANT = 1e3, 1e8  # values of x: from which it is watched, and may account for f's fall
_HUGE = 1e20  # times x's natural size, or f's size at the start: no step goes on from there
_MOST_STEPS_OUT = 20  # in which the steps may still come to a minimiser, or come back
_STRIDE, _MILESTONES = 10.0, 4  # the growth of x from one to the next, and how many are kept
_STEADY = 0.99  # of f's last fall per decade: a logarithm's stays, and a bounded f's fades
_REAL_SHARE, _BEYOND_ROUNDING = 1e-3, 1e-9  # of f's fall, and of the terms of its slope
_FAR_BOUND = 1e6
# Iterations, beside which the search for a ray costs little: dear ones, those with an x that is
# watched, and any.
_FEW, _LONG, _VERY_LONG = 12, 100, 200


class Course(Enum):
    """Where the iterates are heading."""

    NEAR = auto()
    OUT = auto()  # x has run away, and the steps may go on for a while
    UNBOUNDED = auto()  # provided that any point is feasible
    FAR_SOLUTION = auto()
    LOST = auto()  # x has run away for no gain


class Divergence:
    def __init__(
        self, start: UserPoint, best: Best, tol: float, deadline: float | None, is_dear: bool
    ) -> None:
        """`deadline` is for the search for a ray; None if there is to be none. `is_dear` says that
        an iteration costs about as much as that search."""
        self._best, self._deadline = best, deadline
        self._ray_due_at = _FEW if is_dear else _VERY_LONG
        self._start, self._tol, self._sense = start, tol, start.problem.sense
        self._abyss = -_HUGE * max(1.0, abs(start.objective), max_norm(start.gradient))
        self._milestones: list[tuple[float, UserPoint]] = []  # with their extents
        self._steps_out = 0
        self.ray: Vector | None = None  # that has yet to be tried from a feasible point
        self._is_shown = False  # that f falls without limit

    def after_step(self, w: Iterate, iterations: int) -> Course:
        point = w.point.user
        if self._sense * point.objective < self._abyss and self._owes_nothing_to_bounds(point):
            return Course.UNBOUNDED
        if iterations >= self._ray_due_at and self._finds_a_ray():
            return Course.UNBOUNDED
        if max_norm(point.x) < _WATCHED:
            self._steps_out, self._is_shown = 0, False
            return Course.NEAR
        is_new = self._note(size := extent(point), point)
        may_be_straight = iterations >= _LONG or (is_new and self._falls_steadily(point))
        if may_be_straight and self._finds_a_ray():
            return Course.UNBOUNDED
        if not has_run_away(point):
            self._steps_out, self._is_shown = 0, False
            return Course.NEAR
        self._steps_out += 1
        errors = measure(point, w.point.form.user_multipliers(w.multipliers))
        goes_on = falls_outward(point, errors.rest)
        if (is_new or not self._is_shown) and self._is_nearly_feasible(point):
            is_steady = self._falls_steadily(point)
            self._is_shown = is_steady and (goes_on or self._owes_it_to_distance(point))
        if not errors.worst <= self._tol:
            if size < _HUGE and self._steps_out <= _MOST_STEPS_OUT:
                return Course.OUT
        elif self._is_shown and not (goes_on or is_blurred(point)):
            return Course.FAR_SOLUTION
        return self.at_dead_end(point)

    def at_dead_end(self, point: UserPoint) -> Course:
        if self._is_shown and self._has_stayed_low(point):
            return Course.UNBOUNDED
        if max_norm(point.x) >= _WATCHED and self._finds_a_ray():
            return Course.UNBOUNDED
        if not has_run_away(point):
            return Course.NEAR
        self._milestones.clear()
        return Course.LOST

    def _finds_a_ray(self) -> bool:
        """It looks once, from the start."""
        deadline, self._deadline = self._deadline, None
        if deadline is None or self._best.solution is not None:
            return False
        from pfsqp.supervisor.ray import find_ray

        if (ray := find_ray(self._start, self._tol, deadline)) is None:
            return False
        if self._best.is_feasible:
            return not self._best.refutes(ray)
        self.ray = ray
        return True

    def _note(self, size: float, point: UserPoint) -> bool:
        """True at a new milestone."""
        milestones = self._milestones
        while milestones and milestones[-1][0] > 2 * size:
            milestones.pop()
        if is_new := size > _STRIDE * (milestones[-1][0] if milestones else 1.0):
            milestones.append((size, point))
            del milestones[:-_MILESTONES]
        return is_new

    def _has_stayed_low(self, point: UserPoint) -> bool:
        """A fall that was lost again on the way back to the rows was owed to their breach."""
        if len(self._milestones) <= 1:
            return True
        (_, before), (_, last) = self._milestones[-2:]
        return self._fall(before, point) > 0.5 * self._fall(before, last)

    def _falls_steadily(self, point: UserPoint) -> bool:
        """Whether f has gained no less in x's last decades than in those before."""
        marks = [*[(1.0, self._start), *self._milestones[:-1]][-2:], (extent(point), point)]
        if len(self._milestones) <= 1 or not self._fall(self._start, point) > 0:
            return False
        terms = float(np.abs(point.restored.gradient) @ np.abs(point.restored.x))
        if self._fall(marks[1][1], point) <= _BEYOND_ROUNDING * terms:  # x drifts on a level
            return False
        before, last = (
            self._fall(near, far) / math.log(further / nearer)
            for (nearer, near), (further, far) in pairwise(marks)
        )
        return last > _STEADY * before >= 0 and not _nears_a_bound(marks[1][1], point)

    def _owes_it_to_distance(self, point: UserPoint) -> bool:
        """f may also fall for reasons of its own, while other variables drift out."""
        before = self._milestones[-2][1]
        fall, way = self._fall(before, point), (point.x - before.x) * (np.abs(point.x) > _DISTANT)
        return -self._sense * float(point.gradient @ way) > _REAL_SHARE * fall

    def _owes_nothing_to_bounds(self, point: UserPoint) -> bool:
        """However low f gets, it is not unbounded while it owes that to bounded variables."""
        start, variables = self._start, point.problem.variables
        way = point.x - start.x
        way *= np.abs(np.where(way > 0, variables.upper, variables.lower)) >= NO_BOUND
        if not -self._sense * float(point.gradient @ way) > _REAL_SHARE * self._fall(start, point):
            return False
        return self._is_nearly_feasible(point) and not _nears_a_bound(start, point)

    def _is_nearly_feasible(self, point: UserPoint) -> bool:
        return point.violation <= self._tol or is_within_rounding(point, self._tol)

    def _fall(self, before: UserPoint, after: UserPoint) -> float:
        return self._sense * (before.objective - after.objective)


def _nears_a_bound(before: UserPoint, point: UserPoint) -> bool:
    """Whether a variable or a row is on its way to a bound that lies far out."""
    for bounds, old, new in (
        (point.problem.variables, before.x, point.x),
        (point.problem.rows, before.constraints, point.constraints),
    ):
        ahead = np.abs(np.where(new > 0, bounds.upper, bounds.lower))
        is_growing = np.abs(new) > np.maximum(2 * np.abs(old), _FAR_BOUND)
        if (is_growing & (ahead > _FAR_BOUND) & (ahead < NO_BOUND)).any():
            return True
    return False
