"""New starts for a restoration that has found a local minimiser of the violation."""

import numpy as np

from pfsqp._kernel import lazy
from pfsqp.core.departures import Departures
from pfsqp.core.point import Point
from pfsqp.start import displaced
from pfsqp.user_problem import UserPoint

_DISTANCES = (0.1, 1.0, 0.3, 3.0)  # relative to each variable's size


class Restarts:
    """Seeded moves from the least violated point so far, and at last the way back to it."""

    def __init__(self, departures: Departures) -> None:
        self._departures, self._distances = departures, list(_DISTANCES)
        self._best: Point | None = None
        self._has_gone_back = False

    @property
    def are_over(self) -> bool:
        return self._has_gone_back or not self._departures.restarts

    @lazy
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng(0)

    def after(self, stuck: Point) -> Point | None:
        if self.are_over:
            return None
        if self._best is None or stuck.infeasibility < self._best.infeasibility:
            self._best = stuck
        problem = stuck.user.problem
        while self._distances:
            move = self._distances.pop(0) * self._random.uniform(-1, 1, problem.n)
            user = UserPoint(problem, displaced(problem, self._best.user.x, move))
            if (point := Point.at(stuck.form, user)).is_defined:
                return point
        self._has_gone_back = True
        return self._best
