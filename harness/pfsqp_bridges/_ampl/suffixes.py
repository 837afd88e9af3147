"""Solving a model with the suffixes that IPOPT reads, and answering with those that it writes."""

import warnings

import numpy as np

from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp_bridges._journal import Layout
from pfsqp_bridges.options import Settings
from pfsqp_bridges.solving import Result, Scaling, solve, split_bound_multipliers
from pfsqp_problems.nl import NlProblem


def solve_nl(problem: NlProblem, settings: Settings, layout: Layout | None = None) -> Result:
    given = [problem.suffix(name, "variables") for name in ("ipopt_zL_in", "ipopt_zU_in")]
    parts = [part for part in given if part is not None]
    result = solve(
        problem,
        settings,
        scaling=_scaling(problem),
        bound_multipliers0=np.sum(parts, axis=0) if parts else None,
        layout=layout,
    )
    if result.outcome is Outcome.EVALUATION_ERROR:
        _warn_of_failed_call(problem, result.x)
    return result


def duals_and_suffixes(problem: NlProblem, result: Result) -> tuple[Vector, dict[str, Vector]]:
    duals, reduced = (
        np.where(np.isfinite(values), values, 0.0)  # AMPL cannot read NaN
        for values in (result.multipliers, result.bound_multipliers)
    )
    lower, upper = split_bound_multipliers(problem, reduced, result.maximize)
    return duals, {"ipopt_zL_out": lower, "ipopt_zU_out": upper}


def _scaling(problem: NlProblem) -> Scaling | None:
    """As in IPOPT, a factor that is not positive is no factor."""
    variables, rows, objectives = (
        None if factors is None else np.where(factors > 0, factors, 1.0)
        for factors in (
            problem.suffix("scaling_factor", on) for on in ("variables", "rows", "objectives")
        )
    )
    if variables is None and rows is None and objectives is None:
        return None
    if objectives is None or not problem.objno:
        return Scaling(1.0, variables, rows)
    return Scaling(objectives[problem.objno - 1], variables, rows)


def _warn_of_failed_call(problem: NlProblem, x: Vector) -> None:
    """To the solver, an imported function's error is a NaN. Its own words say more."""
    problem.jacobian(x)
    problem.gradient(x)
    if error := problem.functions.evaluator.call_error:
        warnings.warn(f"imported function {error.decode(errors='replace')}", stacklevel=2)
