"""Gives a problem with complementarity to each solver in a form that it takes."""

from dataclasses import replace
from typing import Any

from pfsqp_harness.solvers.base import Prepared, Refusal, Solution, Solver
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.product_form import product_form


def prepare(solver: Solver, problem: Any, time_limit: float) -> Prepared:
    """As `solver.prepare`. Whatever the form, the solution is one of the problem as posed."""
    if solver.takes_complements or getattr(problem, "complements", None) is None:
        return solver.prepare(problem, time_limit)
    try:
        smooth = product_form(problem)
    except ProblemError as error:
        raise Refusal(f"it takes no complementarity, and {error}") from None
    run, read = solver.prepare(smooth, time_limit)

    def as_posed(solution: Solution) -> Solution:
        x, y = solution.x, solution.multipliers
        return replace(
            solution,
            x=x if x is None else x[: problem.n],
            multipliers=y if y is None else y[: problem.m],
        )

    return Prepared(run, lambda result: as_posed(read(result)))
