"""Points on a seeded line through an iterate, within the bounds."""

import numpy as np

from pfsqp._kernel import lazy
from pfsqp.model.point import Point
from pfsqp.problem import Vector

FAR = 0.1  # of each variable's size
_LEAST_PART = 0.3  # of the direction, so that no variable is left out


def values_at(point: Point) -> Vector:
    """f and the rows, in the user's units."""
    return np.append(point.user.whole.objective, point.user.whole.constraints)


class Line:
    """Places on it are in units of each variable's size. It leads away from the nearer bounds."""

    def __init__(self, origin: Point) -> None:
        self.origin = origin
        x, variables = origin.x, origin.form.variables
        below, above = x - variables.lower, variables.upper - x
        sizes = np.minimum(origin.sizes, np.maximum(below, above))
        random = np.random.default_rng(0)
        ways = np.where(
            np.minimum(below, above) < FAR * sizes,
            np.sign(above - below),
            random.choice([-1, 1], x.size),
        )
        self.direction = ways * sizes * random.uniform(_LEAST_PART, 1, x.size)
        self._room = np.minimum(below, above) / np.where(sizes > 0, sizes, 1.0)

    def at(self, place: float) -> Point:
        return self.origin.moved(place * self.direction)

    def across(self, place: float, reach: float) -> Point:
        """On a line that goes this far both ways. Variables too near a bound for that stay put."""
        return self.origin.moved(place * self.direction * (self._room > 2 * reach))

    @property
    def user_direction(self) -> Vector:
        return (self.far.user.whole.x - self.origin.user.whole.x) / FAR

    @lazy
    def far(self) -> Point:
        return self.at(FAR)
