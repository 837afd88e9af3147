"""The compiled active-set kernel: dense n × n factors, for any number of rows."""

import time
from typing import Any

import numpy as np

from pfsqp import _kernel
from pfsqp.linear.qp import Region, Solution, Status
from pfsqp.problem import Matrix, Vector

_STATUSES = tuple(Status)


class DenseBackend:
    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self.work = 0.0

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        hessian = _explicit(hessian, gradient.size)
        return self._solve(_kernel.minimize, region, near, hessian, gradient)

    def project(self, region: Region, near: Solution | None = None) -> Solution:
        return self._solve(_kernel.project, region, near)

    def least_violation(self, region: Region, curvature: Matrix | None, damping: float) -> Solution:
        rows = _kernel.Box(region.row_lower, region.row_upper)
        steps, n = _kernel.Box(region.lower, region.upper), region.lower.size
        bends = _explicit(curvature, n)
        step, multipliers, value, qps = _kernel.least_violation(
            region.jacobian, rows, steps, bends, damping, self._deadline - time.perf_counter()
        )
        self.work += qps
        return Solution(Status.SOLVED, step, multipliers, value)

    def _solve(self, method: Any, region: Region, near: Solution | None, *model: Any) -> Solution:
        self.work += 1
        status, step, multipliers, value, sides = method(
            *model,
            region.jacobian,
            region.row_lower,
            region.row_upper,
            region.lower,
            region.upper,
            (near and near.warm_start) or b"",
            self._deadline - time.perf_counter(),
        )
        return Solution(_STATUSES[status], step, multipliers, value, sides)


def _explicit(matrix: Any, n: int) -> Matrix:
    if matrix is None:
        return np.zeros((n, n))
    is_ready = isinstance(matrix, np.ndarray) or getattr(matrix, "format", None) == "csr"
    return matrix if is_ready else matrix.toarray()
