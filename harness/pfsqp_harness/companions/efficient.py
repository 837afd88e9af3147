"""Minimisation over weakly efficient sets: the solver that takes it, and its verdict."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

import pfsqp
from pfsqp.problem import Vector
from pfsqp_harness.companions.method import CompanionMethod, load_entry
from pfsqp_harness.kinds import Kind
from pfsqp_harness.rows import Row
from pfsqp_harness.solvers.base import Prepared, Solution
from pfsqp_harness.solvers.own import read_result
from pfsqp_harness.verdict import TOLERANCE, kkt_errors
from pfsqp_problems.companions.efficient import EfficientSetProblem
from pfsqp_problems.identity import digest

_ROUNDING = 1e-9  # by which a lower bound may exceed the true minimum


class InnerApproximation(CompanionMethod):
    def prepare(self, problem: Any, time_limit: float) -> Prepared:
        keywords = problem.region.scipy_arguments() | {"tol": problem.tol}
        keywords |= self.keywords(time_limit)
        arguments = problem.objective, problem.x0, problem.cone, problem.gradient

        def read(result: pfsqp.Result) -> Solution:
            return replace(
                read_result(result),
                columns={"lower_bound": result.lower_bound},
                attachments=_picture(problem, result) if problem.x0.size == 2 else {},
            )

        return Prepared(lambda: pfsqp.minimize_efficient(*arguments, **keywords), read)


def judge(problem: EfficientSetProblem, solution: Solution) -> Row:
    """x must be efficient and reach the true minimum, and the bound must be valid and close."""
    x = solution.x
    assert x is not None
    rows = cast(pfsqp.Problem, problem.region)  # the verdict reads only the constraints
    violation, _ = kkt_errors(rows, x, np.zeros(x.size), np.zeros(rows.row_lower.size))
    objective, minimum = problem.objective(x), problem.minimum()
    lower_bound = solution.columns["lower_bound"]
    inefficiency, error = problem.inefficiency(x), abs(objective - minimum)
    return {
        "verified": all(measure <= TOLERANCE for measure in (violation, inefficiency, error))
        and objective - problem.tol <= lower_bound <= minimum + _ROUNDING,
        "objective": objective,
        "violation": violation,
        "optimality": objective - lower_bound,
        "error": error,
        "inefficiency": inefficiency,
    }


def _describe(problem: EfficientSetProblem) -> Row:
    rays = [problem.cone.extreme_ray(direction) for direction in np.eye(problem.x0.size)]
    unit_rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    return {
        "n": problem.x0.size,
        "m": problem.region.row_lower.size,
        "fingerprint": digest(["efficient"], [*problem.region.arrays(), problem.form, unit_rays]),
    }


def _picture(problem: EfficientSetProblem, result: pfsqp.Result) -> dict[str, Vector]:
    """What the report needs to draw a problem in the plane."""
    outline = problem.outline()
    return {
        "outline": outline.round(5),
        "efficient": np.array([problem.inefficiency(x) <= TOLERANCE for x in outline]),
        "points": result.inner_points,
        "rays": result.inner_rays,
        "x": result.x,
    }


KIND = Kind(
    solvers={"pfsqp": InnerApproximation},
    load=load_entry,
    describe=_describe,
    judge=judge,
)
