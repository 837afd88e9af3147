"""sIPOPT's options and suffixes (Pirnay, López-Negrete and Biegler), for the name `ipopt_sens`."""

import warnings
from typing import Any

import numpy as np

from pfsqp.problem import Vector
from pfsqp_bridges.options import Settings
from pfsqp_bridges.solving import Result, sensitivity_at, split_bound_multipliers
from pfsqp_problems.nl import NlProblem


def answer_suffixes(
    problem: NlProblem, result: Result, settings: Settings
) -> tuple[dict[str, Vector], dict[str, Vector]]:
    """Those of the variables, and those of the rows. A solve that failed has none."""
    if settings.sens_boundcheck:
        raise ValueError("sens_boundcheck is not supported; solve the changed problem instead")
    if not (settings.run_sens or settings.compute_red_hessian):
        return {}, {}
    if not (result.success or result.is_acceptable):
        warnings.warn("the solve failed, so there are no sensitivities", stacklevel=2)
        return {}, {}
    found = sensitivity_at(problem, result.x, result.multipliers, settings, result.maximize)
    found.warn(1)
    of_variables, of_rows, sense = {}, {}, -1 if result.maximize else 1
    if settings.compute_red_hessian:  # sIPOPT's is that of the function that it minimises
        _print_inverse(sense * found.inverse_reduced_hessian(_in_order(problem, "red_hessian")))
    for step in range(1, settings.n_sens_steps * settings.run_sens + 1):
        shift = _shift_of_the_rows(problem, result.x, step)
        change, name = found.along(row_lower=shift, row_upper=shift), f"sens_sol_state_{step}"
        z = result.bound_multipliers + change.bound_multipliers
        lower, upper = split_bound_multipliers(problem, z, result.maximize)
        of_variables[name] = result.x + change.x
        of_variables |= {f"{name}_z_L": sense * lower, f"{name}_z_U": 0.0 - sense * upper}
        of_rows[name] = 0.0 - sense * (result.multipliers + change.multipliers)
    return of_variables, of_rows


def _shift_of_the_rows(problem: NlProblem, x: Vector, step: int) -> Vector:
    """A parameter is a variable that a marked row holds at its value."""
    parameters = _in_order(problem, f"sens_state_{step}")
    values = problem.suffix(f"sens_state_value_{step}", "variables")
    holds = problem.suffix("sens_init_constr", "rows")
    if holds is None or np.count_nonzero(holds) != parameters.size:
        raise ValueError(f"sens_init_constr must mark one row for each of sens_state_{step}")
    move = np.zeros(problem.n)
    move[parameters] = (0.0 if values is None else values[parameters]) - x[parameters]
    return (problem.jacobian(x) @ move) * (holds != 0)


def _in_order(problem: NlProblem, suffix: str) -> Any:
    if (ranks := problem.suffix(suffix, "variables")) is None or not ranks.any():
        raise ValueError(f"the model marks no variable with the suffix {suffix}")
    marked = np.flatnonzero(ranks)
    return marked[np.argsort(ranks[marked], kind="stable")]


def _print_inverse(matrix: Vector) -> None:
    size = len(matrix)
    print(f'\nDenseSymMatrix "RedHessian unscaled" of dimension {size} (lower triangle):')
    for j in range(size):
        for i in range(j, size):
            print(f"RedHessian unscaled[{i:5d},{j:5d}]={matrix[i, j]:23.16e}")
