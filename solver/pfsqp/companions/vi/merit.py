"""The merit function θ: the gap function plus a penalty on the violation."""

from typing import NamedTuple

import numpy as np

from pfsqp.companions.vi.inequality import Point
from pfsqp.companions.vi.subproblems import Linearisation, balancing_metric, diagonal_like
from pfsqp.linear.matrices import finite_part
from pfsqp.problem import Matrix, Vector

_PENALTY_MARGIN = 2.0
_SOFTENING = 0.1
_SOFTEST = 1e-8


class Gap(NamedTuple):
    """The gap function at a point, for one G."""

    point: Point
    linearisation: Linearisation
    value: float  # f(x)
    projection: Vector  # p(x)
    multipliers: Vector  # a member of Λ(x): bounds first, then rows
    residual: float

    @property
    def row_multipliers(self) -> Vector:
        return self.multipliers[self.point.x.size :]


class Merit:
    """G is `softness` times a diagonal that follows F's scale, and each row has its own r."""

    def __init__(self, point: Point, deadline: float) -> None:
        self._deadline = deadline
        self.softness = 1.0
        self.renew(point)

    def renew(self, point: Point) -> None:
        """Fit G to F's Jacobian here, and forget the multipliers seen so far."""
        slope = abs(point.gradient).max() / max(1.0, abs(point.x).max())
        self._like = finite_part(point.map_jacobian)
        self.metric = balancing_metric(self._like, fallback=slope or 1.0)
        self._penalties = np.zeros(point.constraints.size)

    def soften(self) -> None:
        self.softness = max(_SOFTENING * self.softness, _SOFTEST)

    def gap(self, point: Point, guess: Vector) -> Gap | None:
        """None where F is undefined or T(x) is empty."""
        if point.undefined_part():
            return None
        linearisation = Linearisation(point.x, point.gradient, point.region, self.metric)
        g = self.softness * self.metric
        answer = linearisation.solve(diagonal_like(self._like, g), guess, self._deadline)
        if answer is None:
            return None
        p, multipliers = answer
        value = -float(point.gradient @ p + 0.5 * p @ (g * p))
        return Gap(point, linearisation, value, p, multipliers, linearisation.residual(multipliers))

    def cover(self, gap: Gap) -> None:
        """Keep r above the multipliers of every iterate."""
        self._penalties = self._covering(gap)

    def fall(self, here: Gap, trial: Gap) -> float:
        """The fall in θ. A trial point raises r for good only if it is accepted."""
        restored = here.point.violations - trial.point.violations
        return here.value - trial.value + float(self._covering(trial) @ restored)

    def _covering(self, gap: Gap) -> Vector:
        return np.maximum(self._penalties, _PENALTY_MARGIN * abs(gap.row_multipliers))

    def slope(self, gap: Gap, matrix: Matrix, step: Vector) -> float:
        """At least θ′(x; step), for a step into T(x) and matrix = B(x, λ)."""
        p = gap.projection
        gradient = gap.point.gradient - p @ matrix + self.softness * self.metric * p
        return float(gradient @ step - self._penalties @ gap.point.violations)
