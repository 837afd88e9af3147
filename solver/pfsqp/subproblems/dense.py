"""The compiled active-set kernel: dense n × n factors, for any number of rows."""

import time
from typing import Any

import numpy as np

from pfsqp import _kernel
from pfsqp.problem import Matrix, Vector
from pfsqp.subproblems.interface import Region, Solution, Status
from pfsqp.subproblems.least_squares import least_violation_by_newton

_STATUSES = tuple(Status)


class DenseBackend:
    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self.work = 0.0

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        if hessian is None:
            hessian = np.zeros((gradient.size, gradient.size))
        status, *answer = _kernel.minimize(_rows(hessian), gradient, *self._arguments(region, near))
        return Solution(_STATUSES[status], *answer)  # type: ignore[arg-type]

    def project(self, region: Region, near: Solution | None = None) -> Solution:
        status, *answer = _kernel.project(*self._arguments(region, near))
        return Solution(_STATUSES[status], *answer)  # type: ignore[arg-type]

    def least_violation(self, region: Region, curvature: Matrix | None, damping: float) -> Solution:
        return least_violation_by_newton(self, region, curvature, damping)

    def _arguments(
        self, region: Region, near: Solution | None
    ) -> tuple[_kernel.SparseRows, Vector, Vector, Vector, Vector, bytes, float]:
        self.work += 1
        return (
            _rows(region.jacobian),
            region.row_lower,
            region.row_upper,
            region.lower,
            region.upper,
            b"" if near is None else near.warm_start,
            self._deadline - time.perf_counter(),
        )


def _rows(matrix: Any) -> _kernel.SparseRows:
    if isinstance(matrix, np.ndarray):
        return _kernel.SparseRows(matrix)
    if getattr(matrix, "format", None) != "csr":
        return _kernel.SparseRows(matrix.toarray())
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return _kernel.SparseRows(matrix.shape[1], matrix.indptr, matrix.indices, matrix.data)
