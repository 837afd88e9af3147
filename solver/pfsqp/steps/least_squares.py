"""Restoration's steps where the linearised rows are inconsistent or misleading.

They minimise ½‖g‖² by Gauss and Newton's model, and add the rows' curvature where that is slow, as
Fletcher and Xu propose. Each path solves the model in its own way.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pfsqp._kernel import combine_rows, max_norm
from pfsqp.linear.matrices import scaled
from pfsqp.method.path import Path, Step
from pfsqp.method.progress import Progress
from pfsqp.model.point import Point
from pfsqp.model.precision import LARGEST_NOISE, half_square
from pfsqp.outcome import Reason
from pfsqp.problem import Vector

_PATIENCE, _NO_GAIN = 10, 1e-3  # so small a fall of ‖g‖ in so many steps is as good as none


class LeastSquares(ABC):
    """They go on until ‖g‖ is under `target`."""

    slow_gain: float  # of ½‖g‖²: below it, the rows' curvature joins the model

    def __init__(self, path: Path, target: float) -> None:
        self._path, self.target = path, target
        self._progress = Progress(_PATIENCE, _NO_GAIN)
        self._is_slow = False

    @abstractmethod
    def propose(self, curvature: Any) -> float:
        """Solves the model, and returns the fall in ½‖g‖² that it promises."""

    @abstractmethod
    def try_out(self) -> Step | None:
        """Tries that step. None if there is no way down."""

    def g(self) -> Vector:
        return self._path.point.excess

    def step(self) -> Step:
        path = self._path
        gain = self.propose(self._curvature() if self._is_slow else None) / half_square(
            path.infeasibility
        )
        if not (gain > LARGEST_NOISE or self._is_slow):
            self._is_slow = True  # only curvature can tell a minimiser from a saddle
            return self.step()
        step = self.try_out() if gain > LARGEST_NOISE else None
        if step is None:
            return Step(stop=self._reason())
        self._is_slow = gain < self.slow_gain if step.accepted else self._is_slow or gain < _NO_GAIN
        if step.accepted and self._progress.stalls(path.infeasibility):
            step.stop = self._reason()
        return step

    def _reason(self) -> Reason:
        return Reason.LEAST_VIOLATION if is_least_violation(self._path.point) else Reason.NO_STEP

    def _curvature(self) -> Any:
        """Σ gᵢ∇²cᵢ, if the problem has it."""
        point = self._path.point
        return point.hessian(-self.g(), 0.0) if point.user.problem.has_hessian else None


def is_least_violation(point: Point) -> bool:
    """Whether no variable alone, moved by its own size, could much lower ‖g‖².

    The test is one of angles, so that no small scale can fool it.
    """
    rows, unit = point.form.rows, point.infeasibility or math.inf
    counts = (point.excess != 0) | (rows.lower == rows.upper)
    jacobian = scaled(point.jacobian, counts / unit, None)
    slopes = combine_rows(jacobian, point.excess / unit)
    bends = combine_rows(jacobian * jacobian, np.ones(counts.size))
    below, above = point.form.variables.steps_from(point.x, math.inf)
    reach = np.minimum(np.where(slopes > 0, -below, above), point.sizes)
    gain = max_norm(np.fmin(2 * np.abs(slopes) * reach, slopes * slopes / bends))
    return gain <= _NO_GAIN and unit < math.inf
