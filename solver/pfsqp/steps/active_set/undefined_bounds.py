"""Keeps steps off the bounds at which a function is undefined, as x·log x and √x are at 0."""

import math

import numpy as np
from numpy.typing import NDArray

from pfsqp.departures import Departures
from pfsqp.model.point import Point
from pfsqp.problem import Vector

_TO_BOUNDARY = 0.99  # of the way to such a bound
_CLOSEST = 1e-11  # any closer, and an infinite slope would drown all the others


class UndefinedBounds:
    def __init__(self, departures: Departures) -> None:
        self._departures = departures
        self._which: NDArray[np.bool_] | None = None

    def steps_from(self, point: Point, radius: float) -> tuple[Vector, Vector]:
        if self._which is None:
            return point.form.variables.steps_from(point.x, radius)
        below, above = point.form.variables.steps_from(point.x, math.inf)
        gap = _CLOSEST * np.minimum(1.0, above - below)
        below = np.where(self._which, _TO_BOUNDARY * np.minimum(below + gap, 0.0), below)
        above = np.where(self._which, _TO_BOUNDARY * np.maximum(above - gap, 0.0), above)
        return np.maximum(below, -radius), np.minimum(above, radius)

    def add(self, old: Point, undefined: Point) -> bool:
        """The bounds that this step ran into. False if none is new."""
        landed = (undefined.x != old.x) & (old.form.variables.gaps(undefined.x) == 0)
        known = np.zeros_like(landed) if self._which is None else self._which
        if not ((landed & ~known).any() and self._departures.fraction_to_boundary):
            return False
        self._which = known | landed
        return True
