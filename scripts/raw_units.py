"""Measures pfsqp on the HS problems in random units, and without derivatives beside SLSQP.

An answer is right if it is feasible, and a solve from it in the problem's own units, with exact
derivatives, gains under 1e-4 of f.
"""

import dataclasses
import statistics
import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

import pfsqp
import pfsqp_problems
from pfsqp.problem import Vector
from pfsqp_problems import LoadedProblem
from pfsqp_problems.units import rescaled

LEFT_OUT = {f"HS{number}" for number in (13, 67, 69, 87, 88, 89, 90, 91, 92, 105)}
SEEDS = range(1, 11)


def is_right(problem: LoadedProblem, x: Vector) -> bool:
    x = x.clip(problem.lower, problem.upper)
    rows = problem.constraints(x)
    breach = np.abs(rows - rows.clip(problem.row_lower, problem.row_upper))
    best = pfsqp.solve(dataclasses.replace(problem, x0=x), pfsqp.Options(path="active-set")).fun
    is_feasible = (breach < 1e-4 * np.maximum(1, np.abs(rows))).all()
    return bool(is_feasible and problem.objective(x) - best <= 1e-4 * max(1, abs(best)))


def report(title: str, verdicts: dict[str, tuple[bool, bool]]) -> None:
    """A verdict says whether success was claimed, and whether the answer is right."""
    missed = [name for name, (claimed, right) in verdicts.items() if not (claimed and right)]
    false = [name for name, (claimed, right) in verdicts.items() if claimed and not right]
    print(f"{title}: {len(verdicts)} solves, missed {missed}, success at no minimum {false}")


def in_random_units(problems: list[LoadedProblem], hessian: str) -> None:
    verdicts = {}
    for problem in problems:
        for seed in SEEDS:
            other = rescaled(problem, seed)
            result = pfsqp.solve(other, pfsqp.Options(hessian=hessian))  # type: ignore[arg-type]
            right = is_right(problem, other.original_x(result.x))
            verdicts[f"{problem.name}~{seed}"] = result.success, right
    report(f"Random units, {hessian} Hessian", verdicts)


def count_calls(minimize: Any, problem: LoadedProblem) -> tuple[Any, int]:
    calls = []

    def objective(x: Vector) -> float:
        calls.append(x)
        return problem.objective(x)

    rows = optimize.NonlinearConstraint(problem.constraints, problem.row_lower, problem.row_upper)
    bounds = optimize.Bounds(problem.lower, problem.upper)
    result = minimize(objective, problem.x0, bounds=bounds, constraints=[rows] if problem.m else ())
    return result, len(calls)


def without_derivatives(problems: list[LoadedProblem]) -> None:
    verdicts, slsqp_verdicts, ratios = {}, {}, []
    for problem in problems:
        ours, our_calls = count_calls(pfsqp.minimize, problem)
        theirs, their_calls = count_calls(partial(optimize.minimize, method="SLSQP"), problem)
        verdicts[problem.name] = ours.success, is_right(problem, ours.x)
        slsqp_verdicts[problem.name] = theirs.success, is_right(problem, theirs.x)
        ratios.append(our_calls / their_calls)
    report("No derivatives", verdicts)
    report("No derivatives, SLSQP", slsqp_verdicts)
    print(f"Objective calls over SLSQP's: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    chosen = [entry.name for entry in pfsqp_problems.select(["hs"])]
    loaded = [pfsqp_problems.load(name) for name in chosen if name not in LEFT_OUT]
    in_random_units(loaded, "exact")
    in_random_units(loaded, "quasi-newton")
    without_derivatives(loaded)
