"""The subproblem interface over sparse matrices."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pfsqp.limited_memory import CompactMatrix
from pfsqp.problem import Matrix, Vector
from pfsqp.subproblems.interface import Region, Solution, Status
from pfsqp.subproblems.sparse.kkt import KktSystem
from pfsqp.subproblems.sparse.pattern import Pattern
from pfsqp.subproblems.sparse.program import Program
from pfsqp.subproblems.sparse.strategy import Strategy, WarmStart

_PATTERNS_KEPT = 3  # the QP's, the projection's and the least-squares step's


class SparseBackend:
    """A `Backend` whose work and storage follow the nonzeros of the KKT matrix's factors."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._patterns: list[Pattern] = []

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        """Where the Hessian is indefinite, the step may be the minimiser for hessian + λ·I."""
        hessian, low_rank = _split(hessian, len(gradient))
        if not (gradient.any() or hessian.data.any()):
            nearest = self.project(region, near)  # every step in the region is a minimiser
            return replace(nearest, multipliers=np.zeros(len(region.row_lower)), value=0.0)
        program = self._program(hessian, low_rank, gradient, region)
        multipliers = near.multipliers if near and near.status is Status.SOLVED else None
        return self._solve(program, region, _warm_start(near), multipliers)

    def project(self, region: Region, near: Solution | None = None) -> Solution:
        n = len(region.lower)
        program = self._program(_identity(n, 1.0), None, np.zeros(n), region)
        return self._solve(program, region, _warm_start(near))

    def least_violation(self, region: Region, curvature: Matrix | None, damping: float) -> Solution:
        n = len(region.lower)
        hessian = _identity(n, damping)
        if curvature is not None:
            hessian = _canonical(hessian + _canonical(curvature))
        return self._solve(self._program(hessian, None, np.zeros(n), region, soft=True), region)

    @np.errstate(all="ignore")
    def _program(
        self,
        hessian: csr_array,
        low_rank: CompactMatrix | None,
        gradient: Vector,
        region: Region,
        soft: bool = False,
    ) -> Program:
        jacobian = _canonical(region.jacobian)
        pattern = self._pattern(hessian, jacobian)
        # A nearly linear model is scaled by its slope over the length that a step may have.
        radius = max(region.upper.max(), -region.lower.min())
        least_curvature = abs(gradient).max() / np.clip(radius / 10, 1e2, 1e8)
        system = KktSystem(pattern, hessian, low_rank, jacobian, least_curvature, soft)
        return Program(system, gradient, region, self._deadline)

    def _pattern(self, hessian: csr_array, jacobian: csr_array) -> Pattern:
        known = (pattern for pattern in self._patterns if pattern.fits(hessian, jacobian))
        pattern = next(known, None) or Pattern(hessian, jacobian)
        others = [other for other in self._patterns if other is not pattern]
        self._patterns = [pattern, *others][:_PATTERNS_KEPT]
        return pattern

    @np.errstate(all="ignore")  # every answer is checked by its residuals
    def _solve(
        self,
        program: Program,
        region: Region,
        last: WarmStart | None = None,
        multipliers: Vector | None = None,
    ) -> Solution:
        n, kkt = program.n, program.kkt
        unit = kkt.row_scale / kkt.objective_scale
        start = program.start(None if multipliers is None else multipliers / unit)
        attempt, warm_start = Strategy(program, start, last).run()
        status, multipliers = attempt.status, unit * attempt.point.multipliers[n:]
        step = np.clip(attempt.point.values[:n], region.lower, region.upper)
        value = program.value(step)
        if program.soft or program.breach_at_zero == 0:
            resting_value = program.value(start.values[:n]) if program.soft else 0.0
            if status is Status.FAILED or not value <= resting_value:
                step, value = start.values[:n], resting_value
                if status is not Status.SOLVED:
                    status, multipliers = Status.UNFINISHED, unit * start.multipliers[n:]
        return Solution(status, step, multipliers, value / kkt.objective_scale, warm_start)


def _warm_start(near: Solution | None) -> WarmStart | None:
    return None if near is None else near.warm_start


def _split(hessian: Any, n: int) -> tuple[csr_array, CompactMatrix | None]:
    """A Hessian's sparse part and its part of low rank."""
    if hessian is None:
        return _identity(n, 0.0), None
    if not isinstance(hessian, CompactMatrix):
        return _canonical(hessian), None
    return _identity(n, hessian.scale), replace(hessian, scale=0.0) if len(hessian.signs) else None


def _identity(n: int, scale: float) -> csr_array:
    indices = np.arange(n + 1, dtype=np.int32)
    return csr_array((np.full(n, scale, dtype=float), indices[:n], indices), shape=(n, n))


def _canonical(matrix: Matrix) -> csr_array:
    """The matrix in CSR form without duplicate entries. The caller's is left as it is."""
    if isinstance(matrix, csr_array) and matrix.has_canonical_format:
        return matrix
    converted = csr_array(matrix, dtype=float, copy=True)
    converted.sum_duplicates()
    return converted
