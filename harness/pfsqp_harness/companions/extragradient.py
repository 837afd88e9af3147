"""The baseline for `solve_vi`: Korpelevich's extragradient method, with Khobotov's step rule."""

import time
from typing import Any, NamedTuple

import numpy as np

import pfsqp
from pfsqp.problem import Vector
from pfsqp_harness.companions.method import CompanionMethod
from pfsqp_harness.solvers.base import Prepared, Solution
from pfsqp_problems.companions.region import Region
from pfsqp_problems.companions.vi import PlantedInequality

_CONTRACTION = 0.7  # the step times F's local Lipschitz constant stays under this
# Sparse QPs overlook a wrong sign of a multiplier under 1e-10, which a degenerate row can have.
_PRECISE = pfsqp.Options(tol=1e-11, max_iter=200, qp_solver="dense")


class TraceRow(NamedTuple):
    iteration: int
    optimality: float  # ‖x − P(x − step·F(x))‖∞ / step
    evaluations: int


class Projector:
    """The nearest point of a region, as a `Problem` that starts from its last answer."""

    def __init__(self, region: Region, x0: Vector) -> None:
        self._region, self._target, self.x0 = region, x0, x0
        self.multipliers0 = np.zeros(region.row_lower.size)
        self.lower, self.upper = region.lower, region.upper
        self.row_lower, self.row_upper = region.row_lower, region.row_upper
        self.constraints, self.jacobian = region.constraints, region.jacobian

    def __call__(self, target: Vector) -> Vector:
        self._target = target
        result = pfsqp.solve(self, _PRECISE)
        self.x0, self.multipliers0 = result.x, result.multipliers
        return result.x

    def objective(self, x: Vector) -> float:
        return 0.5 * float((x - self._target) @ (x - self._target))

    def gradient(self, x: Vector) -> Vector:
        return x - self._target

    def hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Vector:
        return np.diag(objective_weight + self._region.curvature(row_weights))


class Extragradient(CompanionMethod):
    def prepare(self, problem: Any, time_limit: float) -> Prepared:
        keywords = self.keywords(time_limit)
        return Prepared(lambda: extragradient(problem, **keywords), lambda solution: solution)


def extragradient(
    problem: PlantedInequality, time_limit: float, tol: float = 1e-8, max_iter: int = 10_000
) -> Solution:
    deadline = time.perf_counter() + time_limit
    project = Projector(problem.region, problem.x0)
    x, step, evaluations = project(problem.x0), 1.0, 0
    trace: list[TraceRow] = []
    while True:
        value = problem.F(x)
        evaluations += 1
        while True:
            ahead = project(x - step * value)
            value_ahead = problem.F(ahead)
            evaluations += 1
            change = np.linalg.norm(value_ahead - value)
            longest = _CONTRACTION * np.linalg.norm(ahead - x) / change if change else np.inf
            if not step > longest:
                break
            step = min(step / 2, float(longest))
        trace.append(TraceRow(len(trace), float(abs(ahead - x).max()) / step, evaluations))
        if outcome := _outcome(trace[-1], tol, max_iter, deadline):
            multipliers = project.multipliers0 / step
            return Solution(ahead, outcome, multipliers, len(trace) - 1, evaluations, trace=trace)
        x = project(x - step * value_ahead)
        step = min(1.1 * step, max(step, 0.9 * float(longest)))


def _outcome(row: TraceRow, tol: float, max_iter: int, deadline: float) -> pfsqp.Outcome | None:
    if row.optimality <= tol:
        return pfsqp.Outcome.OPTIMAL
    if row.iteration >= max_iter:
        return pfsqp.Outcome.ITERATION_LIMIT
    return pfsqp.Outcome.TIME_LIMIT if time.perf_counter() > deadline else None
