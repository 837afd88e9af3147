"""The trust region: its radius and its shape. Nothing else writes either."""

import math

import numpy as np
from numpy.typing import NDArray

from pfsqp.core.constants import GOOD_RATIO, POOR_RATIO
from pfsqp.core.departures import Departures
from pfsqp.core.point import Point
from pfsqp.problem import Vector

_FIRST_RADIUS, _LARGEST_RADIUS = 10.0, 1e20
_PAPER_FLOOR, _PAPER_CEILING = 1.0, 1e4  # of restoration's radius; and times the size of the start
_AFTER_POOR_STEP, _AFTER_REJECTION = 0.5, 0.25  # of the step's length
_EXACT, _GROWTH_IF_EXACT = 1e-3, 10.0  # a model this good is an LP's or a QP's, and holds far out
_AFTER_FAILED_SEARCH = 0.1  # of the radius at least, since least-squares steps go on with it
_LEAST_FIT_RADIUS = 1e-6  # of x's size, for those steps to start from
_TO_BOUNDARY = 0.99  # of the way to a bound where a function is undefined
_CLOSEST = 1e-11  # any closer, and an infinite slope would drown all the others


class TrustRegion:
    """A cube, less the bounds at which the functions have turned out to be undefined."""

    def __init__(self, start: Point, departures: Departures) -> None:
        self._departures, self._is_adaptive = departures, departures.adaptive_radius
        self._paper_ceiling = _PAPER_CEILING * start.size
        self.radius = max(_FIRST_RADIUS, start.size) if self._is_adaptive else _FIRST_RADIUS
        self.fit_radius = self.radius  # of the least-squares steps, which failed SQP steps leave be
        self._shy: NDArray[np.bool_] | None = None  # the variables that keep off their bounds

    @property
    def restoration_radius(self) -> float:
        return self.radius if self._is_adaptive else max(self.radius, _PAPER_FLOOR)

    def steps_from(self, point: Point, radius: float) -> tuple[Vector, Vector]:
        if self._shy is None:
            return point.form.variables.steps_from(point.x, radius)
        below, above = point.form.variables.steps_from(point.x, math.inf)
        gap = _CLOSEST * np.minimum(1.0, above - below)
        below = np.where(self._shy, _TO_BOUNDARY * np.minimum(below + gap, 0.0), below)
        above = np.where(self._shy, _TO_BOUNDARY * np.maximum(above - gap, 0.0), above)
        return np.maximum(below, -radius), np.minimum(above, radius)

    def after_minimisation(self, ratio: float, length: float, is_straight: bool) -> None:
        """Step 5. `ratio` is Δf/Δq, and `is_straight` says that the rows hardly bent."""
        if not self._is_adaptive:
            factor = 0.5 if ratio < POOR_RATIO else 2.0 if ratio >= GOOD_RATIO else 1.0
            self.radius = min(factor * self.radius, self._paper_ceiling)
        elif ratio < POOR_RATIO and length > 0:
            share = _AFTER_POOR_STEP if ratio >= 0 else _AFTER_REJECTION
            self.radius = share * min(length, self.radius)
        elif ratio >= GOOD_RATIO:
            is_exact = is_straight and abs(ratio - 1) < _EXACT
            self._grow_to((_GROWTH_IF_EXACT if is_exact else 2) * length)

    def after_restoration(self, share: float, length: float, has_halved: bool) -> None:
        """`share` of the step was taken, 0 if none; `has_halved` tells of ‖g‖."""
        if not self._is_adaptive:
            return
        if share == 0:
            self.radius = min(self.radius, max(length, _AFTER_FAILED_SEARCH * self.radius))
        elif share < 1:
            self.radius = length
        elif has_halved:
            self._grow_to(2 * length)

    def begin_least_squares(self, size: float) -> None:
        self.fit_radius = max(self.radius, _LEAST_FIT_RADIUS * size)

    def after_least_squares(self, ratio: float, length: float) -> None:
        self.radius = self.fit_radius
        if ratio < POOR_RATIO:
            self.radius = (_AFTER_POOR_STEP if ratio > 0 else _AFTER_REJECTION) * length
        elif ratio > GOOD_RATIO:
            self._grow_to(2 * length)
        self.fit_radius = self.radius

    def exclude(self, length: float) -> None:
        """A step of this length failed, and a shorter one did not."""
        self.radius = min(self.radius, _AFTER_POOR_STEP * length)

    def after_jump(self, radius: float) -> None:
        self.radius = self.fit_radius = radius

    def _grow_to(self, radius: float) -> None:
        if radius > self.radius:
            self.radius = min(radius, _LARGEST_RADIUS)

    def avoid_bounds(self, old: Point, undefined: Point) -> bool:
        """Stops short of the bounds that this step ran into, as x·log x or √x needs at 0.

        False if that changes nothing.
        """
        variables, x = old.form.variables, undefined.x
        landed = (x != old.x) & (variables.gaps(x) == 0)
        shy = np.zeros_like(landed) if self._shy is None else self._shy
        if not ((landed & ~shy).any() and self._departures.shy_bounds):
            return False
        self._shy = shy | landed
        return True
