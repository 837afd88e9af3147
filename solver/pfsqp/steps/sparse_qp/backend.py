"""The subproblems over sparse matrices: a working set, or else an interior or a dense solve."""

import math
import time
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pfsqp._kernel import QpPoint, max_norm
from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.qp import Region, Solution, Status
from pfsqp.linear.system import KktSystem
from pfsqp.linear.working_set import Guess, Model, WorkingSetMethod, minimize_quickly
from pfsqp.problem import Matrix, Problem, Vector
from pfsqp.sizes import LARGEST_DENSE

_INTERIOR_WORK = 30  # factorisations: a path with less patience than that hands over instead
# In tolerances of 1e-10: an error and a breach that will do, where no better is to be had.
_PASSABLE, _NEARLY_INSIDE = 1e3, 1e5
# From a QP and a deadline: x, its multipliers, whether there is no feasible x, and the work done.
SolveInside: TypeAlias = Callable[[Problem, float], tuple[Vector, Vector, bool, float]]


class SparseBackend(DenseBackend):
    """Its work and storage follow the nonzeros of the KKT matrix's factors."""

    def __init__(
        self,
        deadline: float,
        system: KktSystem,
        solve_inside: SolveInside,
        patience: float = math.inf,
        may_be_dense: bool = False,
    ) -> None:
        """With `may_be_dense`, the dense kernel takes the QPs whose working set is far off."""
        super().__init__(deadline)
        self._system, self._solve_inside = system, solve_inside
        self._patience, self._may_be_dense = patience, may_be_dense

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        if hessian is None and not max_norm(gradient):  # every step in the region is a minimiser
            inside = self.project(region, near)
            return Solution(
                inside.status, inside.step, np.zeros_like(region.row_lower), 0.0, inside.warm_start
            )
        found = self._counted(Model(hessian, gradient, region), near, near and near.multipliers)
        return found or super().minimize(hessian, gradient, region, near)

    def project(self, region: Region, near: Solution | None = None) -> Solution:
        model = Model(None, np.zeros_like(region.lower), region, 1.0)
        return self._counted(model, near, None) or super().project(region, near)

    def least_violation(self, region: Region, curvature: Matrix | None, damping: float) -> Solution:
        model = Model(curvature, np.zeros_like(region.lower), region, damping, True)
        return self._counted(model, None, None) or super().least_violation(
            region, curvature, damping
        )

    def _counted(self, model: Model, near: Solution | None, multipliers: Any) -> Solution | None:
        before = self._system.factorisations
        found = self._sparsely(model, near, multipliers)
        self.work += self._system.factorisations - before
        return found

    def _sparsely(self, model: Model, near: Solution | None, multipliers: Any) -> Solution | None:
        """None leaves it to the dense kernel."""
        last = np.frombuffer(near.warm_start, np.int8) if near and near.warm_start else None
        if near and (quick := minimize_quickly(self._system, model, multipliers, last)):
            return Solution(Status.SOLVED, *quick[:-1], quick[-1].tobytes())
        method = WorkingSetMethod(self._system, model, self._deadline)
        program, start = method.program, method.program.at(None, multipliers)
        guess = method.solve(
            start, program.likely_sides(start) if last is None else program.kept(last)
        )
        if guess.status is Status.FAILED:
            errors = program.errors(start)
            if self._may_be_dense:
                return None
            if self._patience < _INTERIOR_WORK and errors[0] > _NEARLY_INSIDE:
                self.work += self._patience
            elif max(errors) < math.inf and time.perf_counter() < self._deadline:
                guess = self._from_inside(method, model, start) or guess
                # Interior steps leave about one degenerate QP in 500 short of its last digits, and
                # may end a nonconvex one above where it began.
                is_higher = program.answer(guess.point)[2] > 0 == program.breach_at_zero
                is_poor = is_higher or guess.status in (Status.FAILED, Status.UNFINISHED)
                if is_poor and self._system.n <= LARGEST_DENSE:
                    return None
        found = Solution(guess.status, *program.answer(guess.point), guess.sides.tobytes())
        if model.is_soft or program.breach_at_zero == 0:  # then the zero step is one answer
            step, multipliers, value = program.answer(start)
            if not (found.is_usable and found.value <= value):
                multipliers = found.multipliers if found.is_usable else multipliers
                return Solution(Status.UNFINISHED, step, multipliers, value, found.warm_start)
        return found

    @np.errstate(all="ignore")  # every answer is checked by its residuals
    def _from_inside(self, method: WorkingSetMethod, model: Model, start: QpPoint) -> Guess | None:
        from pfsqp.steps.sparse_qp.as_problem import QuadraticProblem

        program = method.program
        problem = QuadraticProblem(model, program)
        x, multipliers, is_infeasible, work = self._solve_inside(problem, self._deadline)
        self.work += work
        step, multipliers = problem.answer(x, multipliers)
        point = program.at(step, multipliers)
        sides = program.likely_sides(point)
        if is_infeasible:
            return Guess(Status.INFEASIBLE, start, sides)
        # At a degenerate vertex the interior multipliers lie deep in an unbounded set, and would
        # swamp the next Hessian. A working-set solve finds those nearest the start's.
        vertex = method.solve(program.at(step, program.answer(start)[1]), sides, 1)
        if vertex.status is Status.SOLVED:
            return vertex
        breach, misfit = program.errors(point)
        status = Status.SOLVED if max(breach, misfit) <= _PASSABLE else Status.UNFINISHED
        return Guess(status, point, sides) if breach <= _NEARLY_INSIDE else None
