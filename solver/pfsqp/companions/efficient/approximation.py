"""The main loop: grow S − Cₖ inside X − C until the two bounds meet."""

from typing import NamedTuple

import numpy as np

from pfsqp.companions.efficient.inner_cone import InnerCone
from pfsqp.companions.efficient.lower_bounds import PRECISE, Bound, bound_beyond, bound_over_set
from pfsqp.companions.efficient.polar import Facet, facets
from pfsqp.companions.efficient.scaled import Scaled
from pfsqp.companions.efficient.upper_bounds import UpperBounds
from pfsqp.companions.monitor import Monitor
from pfsqp.problem import Vector
from pfsqp.result import Outcome

_ACCURATE = 1e-7  # the KKT error of a support point that may be taken as the true one
_SHALLOW = 1e-9  # a cut no deeper than this is rounding


class TraceRow(NamedTuple):
    """The bounds after an iteration, and the size of the approximation. Row 0 is the start."""

    iteration: int
    lower_bound: float
    upper_bound: float
    points: int  # of S
    rays: int  # of Cₖ
    vertices: int  # of P


class InnerApproximation:
    """`points` span S. Bounds are in the scaled problem's units."""

    def __init__(self, scaled: Scaled, cone: InnerCone, inside: Vector, monitor: Monitor) -> None:
        self._scaled, self.cone, self._monitor = scaled, cone, monitor
        self.upper = UpperBounds(scaled, cone)
        self.lower = -np.inf
        self.points = inside[None, :]
        # Any origin inside S − Cₖ gives the same facets, so f's minimiser may lie anywhere.
        self._origin = inside - cone.centre
        self._bounds: dict[bytes, Bound] = {}

    def run(self) -> Outcome:
        start = self._begin()
        while not self._gap_is_closed():
            if limit := self._monitor.limit_reached():
                return limit
            found = facets(self.points, self.cone.rays, self._origin)  # step 1
            if not self._bound_new_facets(found, start):  # step 2
                return Outcome.TIME_LIMIT
            key = min(found, key=lambda key: self._bounds[key].value)
            facet, bound = found[key], self._bounds[key]
            start = bound.point  # x(k)
            self.upper.search_near(start, self.cone.into_dual(facet.normal))
            progressed = self._cut(key, facet)  # steps 3 to 5
            self._report(min(bound.value for bound in self._bounds.values()))
            if not progressed and not self._gap_is_closed():
                return Outcome.STALLED
        return Outcome.OPTIMAL

    def _gap_is_closed(self) -> bool:
        unit = self._scaled.unit
        return self.upper.value * unit - self.lower * unit <= self._monitor.options.tol

    def _begin(self) -> Vector:
        """The first bounds, which meet at once if f's minimiser over X is efficient."""
        inside, axis = self.points[0], self.cone.axis
        top = self._scaled.support(axis, inside, PRECISE).x
        self._add_point(top)
        self.upper.search_from_support(top, axis)
        least = bound_over_set(self._scaled, inside)
        self.upper.search_near(least.point, axis)
        self._report(least.value)
        return least.point

    def _bound_new_facets(self, found: dict[bytes, Facet], start: Vector) -> bool:
        """Each facet is solved once. False if time runs out."""
        self._bounds = {key: self._bounds[key] for key in found if key in self._bounds}
        for key, facet in found.items():
            if key not in self._bounds:
                if not self._monitor.seconds_left:
                    return False
                self._bounds[key] = bound_beyond(self._scaled, facet, start)
        return True

    def _cut(self, key: bytes, facet: Facet) -> bool:
        """Grow S or Cₖ past the facet. If neither can grow, the facet supports X − C."""
        support = self._scaled.support(facet.normal, facet.point, PRECISE)
        self.upper.search_from_support(support.x, self.cone.into_dual(facet.normal))
        grown = facet.normal @ support.x > facet.level + _SHALLOW and self._add_point(support.x)
        if self.cone.margin(facet.normal) < -_SHALLOW:
            self.cone.add(self.cone.lowest_ray(facet.normal))
            return True
        if grown:
            return True
        # All of X beyond this facet is efficient, so only its lowering kept the bound down.
        bound = self._bounds[key]
        reaches = bound.value + bound.allowance >= self.upper.value
        if reaches and support.optimality <= _ACCURATE and support.violation <= _SHALLOW:
            self._bounds[key] = bound._replace(value=self.upper.value)
            return True
        return False

    def _add_point(self, point: Vector) -> bool:
        inside = self._scaled.violation(point) <= _SHALLOW
        if inside:
            self.points = np.vstack((self.points, point))
        return inside

    def _report(self, lower: float) -> None:
        self.lower = min(max(self.lower, lower), self.upper.value)
        unit, best = self._scaled.unit, self.upper.best
        row = TraceRow(
            iteration=len(self._monitor.trace),
            lower_bound=self.lower * unit,
            upper_bound=self.upper.value * unit,
            points=len(self.points),
            rays=len(self.cone.rays),
            vertices=len(self._bounds),
        )
        self._monitor.record(row, self._scaled.x(best.point if best else self.points[0]))
