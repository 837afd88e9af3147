"""New starts for a restoration that has found a local minimiser of the violation."""

import numpy as np

from pfsqp._kernel import lazy
from pfsqp.departures import Departures
from pfsqp.method.path import Jump
from pfsqp.model.point import Point
from pfsqp.model.start import displaced

_DISTANCES = (0.1, 1.0, 0.3, 3.0)  # relative to each variable's size


class Restarts:
    def __init__(self, departures: Departures) -> None:
        self._departures, self._distances = departures, list(_DISTANCES)
        self._has_gone_back = False

    @lazy
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng(0)

    def round(self, centre: Point) -> Point | None:
        """The next seeded move from this point."""
        problem = centre.user.problem
        while self._distances and self._departures.restarts:
            move = self._distances.pop(0) * self._random.uniform(-1, 1, problem.n)
            user = problem.at(displaced(problem, centre.user.x, move))
            if (point := Point.at(centre.form, user)).is_defined:
                return point
        return None

    def jump(self, centre: Point) -> Jump | None:
        """Those moves, and at last the way back."""
        if self._has_gone_back or not self._departures.restarts:
            return None
        point = self.round(centre) or centre
        self._has_gone_back = point is centre
        return Jump(point, point.size, restarts_left=not self._has_gone_back)
