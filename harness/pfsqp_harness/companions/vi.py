"""Variational inequalities: the solvers that take them, and their verdict."""

from typing import Any, cast

import numpy as np

import pfsqp
from pfsqp_harness.companions.extragradient import Extragradient
from pfsqp_harness.companions.method import CompanionMethod, load_entry
from pfsqp_harness.kinds import Kind
from pfsqp_harness.rows import Row
from pfsqp_harness.solvers.base import Prepared, Solution
from pfsqp_harness.solvers.own import read_result
from pfsqp_harness.verdict import TOLERANCE, kkt_errors
from pfsqp_problems.companions.vi import PlantedInequality
from pfsqp_problems.identity import digest


class Newton(CompanionMethod):
    def prepare(self, problem: Any, time_limit: float) -> Prepared:
        keywords = problem.region.scipy_arguments() | self.keywords(time_limit)
        return Prepared(
            lambda: pfsqp.solve_vi(problem.F, problem.x0, problem.jacobian, **keywords), read_result
        )


def judge(problem: PlantedInequality, solution: Solution) -> Row:
    """The KKT errors with F in place of ∇f, and the distance to the planted solution."""
    x, multipliers = solution.x, solution.multipliers
    assert x is not None
    assert multipliers is not None
    rows = cast(pfsqp.Problem, problem.region)  # the verdict reads only the constraints
    violation, optimality = kkt_errors(rows, x, problem.F(x), multipliers)
    error = float(np.abs(x - problem.solution).max())
    return {
        "verified": all(measure <= TOLERANCE for measure in (violation, optimality, error)),
        "violation": violation,
        "optimality": optimality,
        "error": error,
    }


def _describe(problem: PlantedInequality) -> Row:
    data = [*problem.region.arrays(), problem.x0, problem.F(problem.x0)]
    return {
        "n": problem.x0.size,
        "m": problem.region.row_lower.size,
        "fingerprint": digest(["vi"], data),
    }


KIND = Kind(
    solvers={"pfsqp": Newton, "extragradient": Extragradient},
    load=load_entry,
    describe=_describe,
    judge=judge,
)
