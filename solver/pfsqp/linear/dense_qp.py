"""The compiled active-set kernel: dense n × n factors, for any number of rows."""

import time
from typing import Any

import numpy as np

from pfsqp import _kernel
from pfsqp.linear.limited_memory import CompactMatrix
from pfsqp.linear.qp import Region, Solution, Status
from pfsqp.problem import Matrix, Vector

_STATUSES = tuple(Status)


class DenseBackend:
    """Solves the subproblems of one attempt, and gives up at a `time.perf_counter()` deadline.

    `near` is an earlier solution of a similar subproblem, to start from. Consecutive subproblems
    at one point share the very same matrix objects, which are never changed in place.
    """

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self.work = 0.0  # the factorisations, or the subproblems where each costs as much

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        """A local minimiser of gradientᵀs + ½sᵀ·hessian·s in the region.

        The Hessian may be indefinite, or None for an LP. Where s = 0 lies in the region, the
        value is at most 0. At a saddle point the step follows negative curvature.
        """
        self.work += 1
        hessian = hessian if type(hessian) is np.ndarray else _explicit(hessian, gradient.size)
        seconds = self._deadline - time.perf_counter()
        status, *answer = _kernel.minimize(
            hessian, gradient, region, near and near.warm_start, seconds
        )
        return Solution(_STATUSES[status], *answer)

    def project(self, region: Region, near: Solution | None = None) -> Solution:
        """The step of least Euclidean norm in the region."""
        self.work += 1
        seconds = self._deadline - time.perf_counter()
        status, *answer = _kernel.project(region, near and near.warm_start, seconds)
        return Solution(_STATUSES[status], *answer)

    def least_violation(self, region: Region, curvature: Matrix | None, damping: float) -> Solution:
        """A local minimiser of ½‖violation of the rows‖² + ½sᵀ·curvature·s + ½·damping·‖s‖².

        Only `lower` and `upper` are constraints here; they hold at s = 0.
        """
        step, multipliers, value, qps = _kernel.least_violation(
            region,
            _explicit(curvature, region.lower.size),
            damping,
            self._deadline - time.perf_counter(),
        )
        self.work += qps
        return Solution(Status.SOLVED, step, multipliers, value)


def _explicit(matrix: Any, n: int) -> Matrix:
    if matrix is None:
        return np.zeros((n, n))
    return matrix.toarray() if isinstance(matrix, CompactMatrix) else matrix
