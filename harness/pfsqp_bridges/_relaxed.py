"""A problem with its inequalities moved out a little, as by IPOPT's `bound_relax_factor`."""

from typing import Any

import numpy as np

from pfsqp.problem import Matrix, Problem, Vector
from pfsqp_bridges._starts import Altered


class RelaxedProblem(Altered):
    """Models tuned for IPOPT rely on this: a trace flow's equation may be solved by −1e-14.

    IPOPT keeps off the moved bounds, but pfsqp lands on them, where 1/x has changed its sign. So
    the functions are never evaluated beyond the user's bounds, and go on linearly from there.
    """

    def __init__(self, problem: Problem, factor: float, most: float) -> None:
        super().__init__(problem)
        self.lower, self.upper = _moved(problem.lower, problem.upper, factor, most)
        self.row_lower, self.row_upper = _moved(problem.row_lower, problem.row_upper, factor, most)
        self.hessian = None if getattr(problem, "hessian", None) is None else self._hessian

    def objective(self, x: Vector) -> float:
        return self._extended(self._problem.objective, self._problem.gradient, x)

    def gradient(self, x: Vector) -> Vector:
        return self._problem.gradient(self._inside(x))

    def constraints(self, x: Vector) -> Vector:
        return self._extended(self._problem.constraints, self._problem.jacobian, x)

    def jacobian(self, x: Vector) -> Matrix:
        return self._problem.jacobian(self._inside(x))

    def _hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        return self._problem.hessian(self._inside(x), objective_weight, row_weights)

    def _inside(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self._problem.lower), self._problem.upper)

    def _extended(self, function: Any, derivative: Any, x: Vector) -> Any:
        inside = self._inside(x)
        beyond = x - inside
        return function(inside) + derivative(inside) @ beyond if beyond.any() else function(inside)


def _moved(lower: Vector, upper: Vector, factor: float, most: float) -> tuple[Vector, Vector]:
    sizes = np.abs([lower, upper]).clip(1, 1e300)  # an infinity times 0 would be NaN
    down, up = np.minimum(factor * sizes, most) * np.less(lower, upper)
    return lower - down, upper + up
