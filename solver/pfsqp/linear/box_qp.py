"""QPs with bounds alone and a limited-memory Hessian, in time and storage that follow n."""

from typing import Any

import numpy as np

from pfsqp._kernel import dot, max_norm
from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.qp import Region, Solution, Status
from pfsqp.problem import Vector

_MOST_HALVINGS = 30


class BoxBackend(DenseBackend):
    """The subspace step of Byrd, Lu, Nocedal and Zhu, projected as Morales and Nocedal propose."""

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        self.work += 1
        lower, upper = region.lower, region.upper
        # A short step down the gradient shows which bounds hold.
        radius = max(max_norm(lower), max_norm(upper))
        guess = -gradient / max(hessian.scale, 2 * max_norm(gradient) / radius)
        is_free = (lower < guess) & (guess < upper)
        held = guess.clip(lower, upper) * ~is_free
        way = hessian.solve(-gradient - hessian @ held if held.any() else -gradient, is_free)
        # Cutting single entries at the radius would spoil the direction.
        way *= radius / max(max_norm(way), radius)
        for _ in range(_MOST_HALVINGS):
            step = (held + way).clip(lower, upper)
            if (value := dot(step, gradient) + 0.5 * hessian.curvature(step)) <= 0:
                return Solution(Status.UNFINISHED, step, region.row_lower, value)
            held, way = 0.5 * held, 0.5 * way
        return Solution(Status.UNFINISHED, np.zeros(gradient.size), region.row_lower, 0.0)
