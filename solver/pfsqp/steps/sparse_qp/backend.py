"""The subproblem interface over sparse matrices: a working set, or else an interior solve."""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pfsqp._kernel import QpPoint, max_norm
from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.limited_memory import CompactMatrix
from pfsqp.linear.qp import Region, Solution, Status
from pfsqp.linear.system import KktSystem
from pfsqp.linear.working_set import Attempt, Model, Sides, WorkingSetMethod, minimize_quickly
from pfsqp.problem import Matrix, Vector
from pfsqp.sizes import LARGEST_DENSE

_INTERIOR_WORK = 30  # factorisations: a path with less patience than that hands over instead
# In tolerances of 1e-10: an error and a breach that will do, where no better is to be had.
_PASSABLE, _NEARLY_INSIDE = 1e3, 1e5
_OPEN = Status.FAILED, Status.UNFINISHED


class WarmStart(NamedTuple):
    sides: Sides
    is_idle: bool  # the zero step was returned as good enough


class SparseBackend:
    """A `Backend` whose work and storage follow the nonzeros of the KKT matrix's factors."""

    def __init__(
        self,
        deadline: float,
        system: KktSystem,
        patience: float = math.inf,
        may_be_dense: bool = False,
    ) -> None:
        """With `may_be_dense`, the dense kernel takes the QPs whose working set is far off."""
        self._deadline, self._system, self._patience = deadline, system, patience
        self._dense, self._prefers_dense = DenseBackend(deadline), may_be_dense
        self._other_work: float = -system.factorisations

    @property
    def work(self) -> float:
        return self._system.factorisations + self._other_work

    @property
    def _has_time(self) -> bool:
        return time.perf_counter() < self._deadline

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        if not max_norm(gradient) and _is_zero(hessian):
            nearest = self.project(region, near)  # every step in the region is a minimiser
            return replace(nearest, multipliers=np.zeros(len(region.row_lower)), value=0.0)
        multipliers = near.multipliers if near and near.status is Status.SOLVED else None
        return self._solve(Model(hessian, gradient, region), near, multipliers)

    def project(self, region: Region, near: Solution | None = None) -> Solution:
        return self._solve(Model(None, np.zeros(len(region.lower)), region, 1.0), near)

    def least_violation(self, region: Region, curvature: Matrix | None, damping: float) -> Solution:
        return self._solve(Model(curvature, np.zeros(len(region.lower)), region, damping, True))

    def _solve(
        self, model: Model, near: Solution | None = None, multipliers: Vector | None = None
    ) -> Solution:
        last = near.warm_start if near else None
        if near and (quick := minimize_quickly(self._system, model, multipliers, last and last[0])):
            return Solution(Status.SOLVED, *quick[:-1], WarmStart(quick[-1], False))
        method = WorkingSetMethod(self._system, model, self._deadline)
        program = method.program
        start = program.at(None, multipliers)
        sides = program.likely_sides(start) if last is None else program.kept(last.sides)
        if (attempt := method.solve(start, sides)) is None or attempt.status is Status.FAILED:
            # A degenerate minimiser, as of a warm start. Who asks again is not content with it.
            may_stay = attempt is not None and not (last and last.is_idle)
            if may_stay and max(program.errors(start)) <= _PASSABLE:
                return Solution(Status.SOLVED, *program.answer(start), WarmStart(sides, True))
            if self._prefers_dense:
                return self._densely(model, last)
            # Where the zero step is feasible, a failure would pass for a minimiser.
            if self._patience < _INTERIOR_WORK and program.errors(start)[0] > _NEARLY_INSIDE:
                self._other_work += self._patience
                attempt = Attempt(Status.FAILED, start, sides)
            else:
                attempt = self._afresh(method, model, start, sides)
                is_open = attempt.status in _OPEN and max(program.errors(start)) < math.inf
                if is_open and (found := self._if_small(model, last)):
                    return found
        status, answer = attempt.status, program.answer(attempt.point)
        if model.is_soft or program.breach_at_zero == 0:
            step, resting_multipliers, value = program.answer(start)
            if status in (Status.FAILED, Status.INFEASIBLE) or not answer[2] <= value:
                answer = step, answer[1] if status is Status.SOLVED else resting_multipliers, value
                status = status if status is Status.SOLVED else Status.UNFINISHED
        return Solution(status, *answer, WarmStart(attempt.sides, False))

    def _if_small(self, model: Model, last: WarmStart | None) -> Solution | None:
        """Interior steps leave about one degenerate QP in 500 short of its last digits."""
        if self._system.n > LARGEST_DENSE or not self._has_time:
            return None
        found = self._densely(model, last)
        return found if found.status is Status.SOLVED else None

    def _densely(self, model: Model, last: WarmStart | None) -> Solution:
        dense, (hessian, gradient, region, ridge, is_soft) = self._dense, model
        near = last and Solution(Status.FAILED, gradient, gradient, 0.0, last.sides.tobytes())
        if is_soft:
            found = dense.least_violation(region, hessian, ridge)
        elif ridge:
            found = dense.project(region, near)
        else:
            found = dense.minimize(hessian, gradient, region, near)
        self._other_work += 1
        sides = found.warm_start
        found.warm_start = WarmStart(np.frombuffer(sides, np.int8), False) if sides else None
        return found

    @np.errstate(all="ignore")  # every answer is checked by its residuals
    def _afresh(
        self, method: WorkingSetMethod, model: Model, start: QpPoint, sides: Sides
    ) -> Attempt:
        from pfsqp.steps.sparse_qp.as_problem import QuadraticProblem
        from pfsqp.steps.sparse_qp.interior_solve import solve_inside

        program = method.program
        program.shift = 0.0
        if not self._has_time or max(program.errors(start)) == math.inf:
            return Attempt(Status.FAILED, start, sides)
        problem = QuadraticProblem(model, program)
        result = solve_inside(problem, self._deadline)
        self._other_work += result.factorisations
        if result.is_infeasible:
            return Attempt(Status.INFEASIBLE, start, sides)
        step, multipliers = problem.answer(result.x, result.multipliers)
        point = program.at(step, multipliers)
        sides = program.likely_sides(point)
        # At a degenerate vertex the interior multipliers lie deep in an unbounded set, and would
        # swamp the next Hessian. A working-set solve finds those nearest the start's.
        calm = program.at(step, program.answer(start)[1])
        vertex = method.solve(calm, sides, 1) if self._has_time else None
        if vertex and vertex.status is Status.SOLVED:
            return vertex
        breach, misfit = program.errors(point)
        if not breach <= _NEARLY_INSIDE:
            return Attempt(Status.FAILED, start, sides)
        return Attempt(
            Status.SOLVED if max(breach, misfit) <= _PASSABLE else Status.UNFINISHED, point, sides
        )


def _is_zero(hessian: Any) -> bool:
    return hessian is None or not (isinstance(hessian, CompactMatrix) or max_norm(hessian))
