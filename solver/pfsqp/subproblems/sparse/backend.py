"""The subproblem interface over sparse matrices."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.limited_memory import CompactMatrix
from pfsqp.linear.system import KktSystem
from pfsqp.matrices import largest_entry
from pfsqp.problem import Matrix, Vector
from pfsqp.subproblems.interface import Region, Solution, Status
from pfsqp.subproblems.sparse.active_set import solve_from_guess
from pfsqp.subproblems.sparse.kkt import ScaledSystem
from pfsqp.subproblems.sparse.program import Limit, Program, Sides
from pfsqp.subproblems.sparse.strategy import Strategy, WarmStart

_FEW_ROUNDS = 3


class SparseBackend:
    """A `Backend` whose work and storage follow the nonzeros of the KKT matrix's factors."""

    def __init__(
        self, deadline: float, system: KktSystem | None = None, most_work: float = math.inf
    ) -> None:
        """`most_work` is the factorisations after which one subproblem is given up."""
        self._deadline, self._most_work = deadline, most_work
        self._system = system
        self._earlier_work = system.factorisations if system else 0

    @property
    def work(self) -> float:
        return self._system.factorisations - self._earlier_work if self._system else 0

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        """Where the Hessian is indefinite, the step may be the minimiser for hessian + λ·I."""
        if not gradient.any() and _is_zero(hessian):
            nearest = self.project(region, near)  # every step in the region is a minimiser
            return replace(nearest, multipliers=np.zeros(len(region.row_lower)), value=0.0)
        program = self._program(hessian, 0.0, gradient, region)
        multipliers = near.multipliers if near and near.status is Status.SOLVED else None
        return self._solve(program, region, _warm_start(near), multipliers)

    @np.errstate(all="ignore")
    def minimize_near(
        self, hessian: Any, gradient: Vector, region: Region, multipliers: Vector, sides: Sides
    ) -> tuple[Vector, Vector, Sides] | None:
        """The step, multipliers and working set, if a few revisions of this set lead to them."""
        program = self._program(hessian, 0.0, gradient, region)
        unit = program.kkt.row_scale / program.kkt.objective_scale
        start = program.start(multipliers / unit)
        attempt = solve_from_guess(program, start, sides, _FEW_ROUNDS)
        if attempt is None or attempt.status is not Status.SOLVED:
            return None
        point, n = attempt.point, program.n
        return point.values[:n], unit * point.multipliers[n:], attempt.sides

    def project(self, region: Region, near: Solution | None = None) -> Solution:
        program = self._program(None, 1.0, np.zeros(len(region.lower)), region)
        return self._solve(program, region, _warm_start(near))

    def least_violation(self, region: Region, curvature: Matrix | None, damping: float) -> Solution:
        program = self._program(curvature, damping, np.zeros(len(region.lower)), region, soft=True)
        return self._solve(program, region)

    @np.errstate(all="ignore")
    def _program(
        self, hessian: Any, ridge: float, gradient: Vector, region: Region, soft: bool = False
    ) -> Program:
        self._system = self._system or KktSystem(len(region.lower), len(region.row_lower))
        # A nearly linear model is scaled by its slope over the length that a step may have.
        radius = max(region.upper.max(), -region.lower.min())
        least_curvature = max_norm(gradient) / min(max(radius / 10, 1e2), 1e8)
        jacobian = _by_rows(region.jacobian)
        kkt = ScaledSystem(self._system, _by_rows(hessian), ridge, jacobian, least_curvature, soft)
        limit = Limit(self._deadline, self._system.factorisations + self._most_work)
        return Program(kkt, gradient, region, limit, soft)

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
        step = np.minimum(np.maximum(attempt.point.values[:n], region.lower), region.upper)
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


def _is_zero(hessian: Any) -> bool:
    return hessian is None or not (isinstance(hessian, CompactMatrix) or largest_entry(hessian))


def _by_rows(matrix: Any) -> Any:
    return matrix.tocsr() if hasattr(matrix, "tocsr") else matrix
