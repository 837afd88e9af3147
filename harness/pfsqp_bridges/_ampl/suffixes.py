"""Solving a model with the suffixes that IPOPT reads, and answering with those that it writes."""

import warnings

import numpy as np

from pfsqp.problem import Vector
from pfsqp_bridges._journal import Layout
from pfsqp_bridges.options import Settings
from pfsqp_bridges.solving import Bridge, Result, Scaling, split_bound_multipliers
from pfsqp_problems.nl import NlProblem


def solve_nl(problem: NlProblem, settings: Settings, layout: Layout | None = None) -> Result:
    given = [problem.suffix(name, "variables") for name in ("ipopt_zL_in", "ipopt_zU_in")]
    parts = [part for part in given if part is not None]
    problem.functions.evaluator.take_first_call_error()
    result = Bridge(problem, settings, _scaling(problem)).solve(
        bound_multipliers0=np.sum(parts, axis=0) if parts else None, layout=layout
    )
    # To the solver, an imported function's error is a NaN. Its own words say more.
    if (error := problem.functions.evaluator.take_first_call_error()) and not result.success:
        cause = f"imported function {error.decode(errors='replace')}"
        warnings.warn(cause, stacklevel=2)
        result.message += f"; the first error was in {cause}"
    return result


def duals_and_suffixes(problem: NlProblem, result: Result) -> tuple[Vector, dict[str, Vector]]:
    duals, reduced = (
        np.where(np.isfinite(values), values, 0.0)  # AMPL cannot read NaN
        for values in (result.multipliers, result.bound_multipliers)
    )
    lower, upper = split_bound_multipliers(problem, reduced, result.maximize)
    return duals, {"ipopt_zL_out": lower, "ipopt_zU_out": upper}


def _scaling(problem: NlProblem) -> Scaling | None:
    """As in IPOPT, a negative factor reverses the objective's sense, and is none elsewhere."""
    variables, rows = (
        None if factors is None else np.where(factors > 0, factors, 1.0)
        for factors in (problem.suffix("scaling_factor", on) for on in ("variables", "rows"))
    )
    objectives = problem.suffix("scaling_factor", "objectives")
    if variables is None and rows is None and objectives is None:
        return None
    factor = objectives[problem.objno - 1] if objectives is not None and problem.objno else 0.0
    return Scaling(factor or 1.0, variables, rows)
