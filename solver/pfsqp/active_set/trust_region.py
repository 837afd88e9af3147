"""The trust region: its radius, and how far each variable may move in units of that."""

import math

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import max_norm
from pfsqp.core.point import Point
from pfsqp.core.settings import FIRST_RADIUS, LARGEST_RADIUS, Departures
from pfsqp.problem import Vector

_PAPER_CEILING = 1e4  # times the size of the start
_OUT_OF_THE_WAY = 100.0  # a first radius that spares dear QPs from meeting it
_PATIENCE = 3  # steps that the radius cuts short before the cube changes
_WIDEST = 1e6
_TO_BOUNDARY = 0.99
_CLOSEST = 1e-11  # any closer, and an infinite slope would drown all the others


class TrustRegion:
    """A cube, until the functions show that some variables need other limits.

    Nothing else writes the radius.
    """

    def __init__(self, start: Point, departures: Departures, has_cheap_qps: bool) -> None:
        self._has_adaptive_radius = departures.adaptive_radius
        self._has_adaptive_shape = departures.adaptive_shape
        self._paper_ceiling = _PAPER_CEILING * start.size
        self.radius = FIRST_RADIUS
        if departures.adaptive_radius:
            self.radius = max(FIRST_RADIUS, start.size) * (1 if has_cheap_qps else _OUT_OF_THE_WAY)
        self._full_steps = 0
        self._widths: Vector | None = None
        self._shy: NDArray[np.bool_] | None = None  # the variables that keep off their bounds

    @property
    def widest(self) -> float:
        return 1.0 if self._widths is None else max_norm(self._widths)

    def length(self, step: Vector) -> float:
        return max_norm(step if self._widths is None else step / self._widths)

    def steps_from(self, point: Point, radius: float) -> tuple[Vector, Vector]:
        if self._widths is None and self._shy is None:
            return point.form.variables.steps_from(point.x, radius)
        below, above = point.form.variables.steps_from(point.x, math.inf)
        if self._shy is not None:
            gap = _CLOSEST * np.minimum(1.0, above - below)
            below = np.where(self._shy, _TO_BOUNDARY * np.minimum(below + gap, 0.0), below)
            above = np.where(self._shy, _TO_BOUNDARY * np.maximum(above - gap, 0.0), above)
        reach = radius if self._widths is None else radius * self._widths
        return np.maximum(below, -reach), np.minimum(above, reach)

    def after_minimisation(self, ratio: float, length: float, is_straight: bool) -> None:
        """Step 5. `ratio` is Δf/Δq, and `is_straight` says that the rows hardly bent."""
        if not self._has_adaptive_radius:
            factor = 0.5 if ratio < 0.25 else 2.0 if ratio >= 0.75 else 1.0
            self.radius = min(factor * self.radius, self._paper_ceiling)
        elif ratio < 0.25 and length > 0:
            self.radius = (0.5 if ratio >= 0 else 0.25) * min(length, self.radius)
        elif ratio >= 0.75:
            is_exact = is_straight and abs(ratio - 1) < 1e-3  # as on LPs and QPs
            self._grow_to((10 if is_exact else 2) * length)

    def after_restoration(self, share: float, length: float, has_halved: bool) -> None:
        """`share` of the step was taken, 0 if none; `has_halved` tells of ‖g‖."""
        if not self._has_adaptive_radius:
            return
        if share == 0:
            self.radius = min(self.radius, max(length, 0.1 * self.radius))
        elif share < 1:
            self.radius = length
        elif has_halved:
            self._grow_to(2 * length)

    def after_least_squares(self, tried: float, ratio: float, length: float) -> None:
        self.radius = tried
        if ratio < 0.25:
            self.radius = (0.5 if ratio > 0 else 0.25) * length
        elif ratio > 0.75:
            self._grow_to(2 * length)

    def exclude(self, length: float) -> None:
        """A step of this length failed, and a shorter one did not."""
        self.radius = min(self.radius, 0.5 * length)

    def reset(self, radius: float) -> None:
        self.radius = radius

    def _grow_to(self, radius: float) -> None:
        self.radius = min(max(self.radius, radius), LARGEST_RADIUS)

    def learn(self, old: Point, new: Point, multipliers: Vector, radius: float) -> None:
        """Widens for the variables that the radius held back but that bent the functions little.

        Otherwise the most sensitive variable would set the pace for all.
        """
        if not self._has_adaptive_shape or self.length(new.x - old.x) < 0.99 * radius:
            return
        self._full_steps += 1
        if self._full_steps < _PATIENCE:
            return
        step = np.abs(new.x - old.x)
        change = new.reduced_gradient(multipliers) - old.reduced_gradient(multipliers)
        blame = _relative(step * np.abs(change))
        if multipliers.size:
            bends = step * abs(new.jacobian - old.jacobian).sum(axis=0)
            blame = np.maximum(blame, _relative(bends))
        widths = np.ones_like(step) if self._widths is None else self._widths
        is_held_back = (step >= 0.99 * radius * widths) & (blame < 0.1)
        factors = np.where(is_held_back, 2.0, np.where(blame > 0.5, 0.5, 1.0))
        self._widths = np.clip(widths * factors, 1.0, _WIDEST)

    def avoid_bounds(self, old: Point, undefined: Point) -> bool:
        """Stops short of the bounds that this step ran into, as x·log x or √x needs at 0.

        False if that changes nothing.
        """
        variables, x = old.form.variables, undefined.x
        landed = (x != old.x) & ((x == variables.lower) | (x == variables.upper))
        shy = np.zeros_like(landed) if self._shy is None else self._shy
        if not (self._has_adaptive_shape and (landed & ~shy).any()):
            return False
        self._shy = shy | landed
        return True


def _relative(values: Vector) -> Vector:
    return values / (max_norm(values) or 1.0)
