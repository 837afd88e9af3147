"""What is left to try when the paths get nowhere: fresh units, blocks, or feasibility alone.

Each attempt is a whole solve from a new start, in a form of its own.
"""

import math

import numpy as np

from pfsqp._kernel import least_magnitude, max_norm, row_sizes
from pfsqp.departures import Departures
from pfsqp.method.path import Jump
from pfsqp.model.optimality import is_least_violation
from pfsqp.model.point import Point
from pfsqp.model.run_away import extent
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector
from pfsqp.supervisor.best import FAILURES, Best, Ending
from pfsqp.supervisor.judge import Cause
from pfsqp.supervisor.square import Blocks

_MOST_REFITS = 2  # after failures
_FADED = 1e-4  # a steep row's scale, and its slope in that scale once it has lost its steepness
_INTERVAL = 8  # iterations between two reviews
_PATIENCE = 200  # iterations in which the violation must halve
_CLOSER = 0.1  # of a minimiser's violation: an earlier iterate that casts doubt on it
_DRIFTED = 1e4  # times the best iterate's extent
_CLEARLY_OFF = 1e-4  # a violation
# An x of this size and violation, after so many iterations, is compared with the origin.
_LARGE, _FAR_OFF, _LONG = 1e3, 1e2, 32


class Attempts:
    def __init__(self, start: Point, best: Best, departures: Departures, deadline: float) -> None:
        self._form, self._best, self._departures = start.form, best, departures
        self._blocks = Blocks(start, departures, deadline) if start.user.problem.is_square else None
        self._before_blocks: Point | None = None
        self._ray: Vector | None = None  # on which f's fall rests
        self.seeks_feasibility = self._has_diverged = False
        self._has_sought = self._has_resumed = False
        self._refits, self._violation, self._overdue_at = 0, math.inf, 0
        self.next_review, self._origin_due_at = _INTERVAL, math.inf if self._blocks else _LONG

    def after(self, ending: Ending, ray: Vector | None) -> Jump | None:
        """The start of the next attempt, if one is worth making. `ray` is one that this found."""
        best, cause, point = self._best, ending.cause, ending.point.user
        if cause is Cause.DIVERGENCE:
            self._has_diverged, self._ray = True, ray
        is_open = cause in (*FAILURES, Cause.DIVERGENCE, Cause.FEASIBLE_POINT)
        if not is_open or self.shows_no_limit():
            return None
        if self._before_blocks is not None and not best.is_feasible:  # they led astray
            point, self._form = self._before_blocks.user, self._before_blocks.form
            self._before_blocks = None
            return self._from(point)
        if start := self._by_blocks():
            return start
        has_drifted = extent(point) > _DRIFTED * max(1.0, extent(best.iterate))
        may_refit = cause in FAILURES and self._refits < _MOST_REFITS
        if may_refit and (start := self._refitted(best.iterate if has_drifted else point)):
            self._refits += 1
            return start
        if best.is_feasible:
            return (
                self._resumed()
                if self.seeks_feasibility or point.violation > _CLEARLY_OFF
                else None
            )
        is_settled = cause is Cause.LEAST_VIOLATION and not has_drifted
        is_settled = is_settled and best.iterate.violation > _CLOSER * point.violation
        if is_settled and is_least_violation(point, self._form.row_scales):
            return None
        return self._for_feasibility()

    def shows_no_limit(self) -> bool:
        """Whether f's fall and a feasible point, which other attempts may have found, agree."""
        if self._has_diverged and self._best.is_feasible:
            self._has_diverged, self._ray = not self._best.refutes(self._ray), None
        return self._has_diverged and self._best.is_feasible

    def midway(self, point: Point, iterations: int) -> Jump | None:
        """Likewise while the steps still go on, at `next_review`."""
        best, scales = self._best, self._form.row_scales
        self.next_review = iterations + _INTERVAL
        if best.solution is not None:
            return None
        if self._blocks and self._blocks.crawls(point) and (start := self._by_blocks()):
            return start
        if scales is not None and least_magnitude(scales) <= _FADED:
            has_faded = (scales <= _FADED) & (row_sizes(point.jacobian) < _FADED)
            if has_faded.any() and (start := self._refitted(point.user)):
                return start
        if best.iterate.violation < 0.5 * self._violation:
            self._violation, self._overdue_at = best.iterate.violation, iterations + _PATIENCE
        if best.is_feasible or not point.gradient.any():
            return None
        if iterations >= self._origin_due_at and self._may_seek:
            self._origin_due_at = math.inf
            if origin := _origin_if_closer(best.iterate):
                return self._seek_from(self._in_fresh_units(origin))
        return self._for_feasibility() if iterations >= self._overdue_at else None

    def _by_blocks(self) -> Jump | None:
        if self._blocks is None or self._best.is_feasible:
            return None
        point = self._blocks.better_than(self._best.iterate)
        if point is None:
            return None
        self._before_blocks = self._blocks.start
        return self._from(self._in_fresh_units(point))

    def _refitted(self, point: UserPoint) -> Jump | None:
        if (form := self._form.refitted(point)) is None:
            return None
        self._form = form
        return self._from(point)

    def _in_fresh_units(self, point: UserPoint) -> UserPoint:
        self._form = self._form.refitted(point) or self._form
        return point

    @property
    def _may_seek(self) -> bool:
        return not self._has_sought and self._departures.restarts

    def _for_feasibility(self) -> Jump | None:
        if not self._may_seek:
            return None
        origin = _origin_if_closer(self._best.iterate)
        return self._seek_from(self._in_fresh_units(origin) if origin else self._best.iterate)

    def _seek_from(self, point: UserPoint) -> Jump:
        self._has_sought = self.seeks_feasibility = True
        return self._from(point)

    def _resumed(self) -> Jump | None:
        """From a feasible point, with f."""
        if self._has_resumed or not self._departures.restarts:
            return None
        self._has_resumed, self.seeks_feasibility = True, False
        return self._from(self._best.iterate)

    def _from(self, point: UserPoint) -> Jump:
        form = self._form.without_objective() if self.seeks_feasibility else self._form
        return Jump(Point.at(form, point))


def _origin_if_closer(point: UserPoint) -> UserPoint | None:
    """Far out, curved rows leave only a narrow valley to creep along. An origin at which the rows
    hold is likely to be a degenerate point, as where nothing flows."""
    problem = point.problem
    if max_norm(point.x) < _LARGE or point.violation < _FAR_OFF:
        return None
    with problem.domain.probing():
        origin = problem.at(problem.variables.clip(np.zeros(problem.n)))
        is_closer = _CLEARLY_OFF < origin.violation < _CLOSER * point.violation
        return origin if is_closer and origin.undefined_part() is None else None
