"""Points on a seeded line through an iterate, within the bounds."""

import numpy as np

from pfsqp.model.point import Point
from pfsqp.problem import Vector

FAR = 0.1  # of each variable's size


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
        self.direction = ways * sizes * random.uniform(0.5, 1, x.size)
        self._room = np.minimum(below, above) / np.where(sizes > 0, sizes, 1.0)
        self.far = self.at(FAR)

    def at(self, place: float, reach: float = 0.0) -> Point:
        """Variables stay put if a bound is too near for the line to go `reach` both ways."""
        return self.origin.moved(place * self.direction * (self._room >= 2 * reach))
