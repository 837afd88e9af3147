"""Solves a problem with complementarity: a smooth form chooses a branch, and that is solved.

A product x·s within `tol` leaves x and s as large as its root. On a branch each pair holds exactly.
"""

from collections.abc import Callable
from types import SimpleNamespace as Found
from typing import Any

import numpy as np

from pfsqp.model.user_problem import UserProblem
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.outer.pairs import Pairs
from pfsqp.outer.products import Products
from pfsqp.outer.series import LIMITS, Series

# The bounds on the products, from solve to solve. The two ways often find different minima.
_SCHEDULES = [0.0], 0.1 ** np.arange(15)


def solve_with_pairs(
    series: Series, problem: Any, start: Any, run: Callable[..., Found], run_smooth: Any
) -> Found:
    pairs, results = Pairs(posed := UserProblem(problem, start), problem.complements), []
    if start is not None and (found := _on_branches(series, run, pairs, start)).success:
        return found
    for schedule in _SCHEDULES:
        smooth: Any = None
        for t in schedule:
            smooth = series.solve(run_smooth, Products(pairs, t, series.posed.sense < 0), smooth)
            near = Found(x=smooth.x[: posed.n], multipliers=smooth.multipliers[: posed.m])
            gap = np.abs(pairs.sides(near.x)[1:]).min(axis=0).max(initial=0.0)
            if gap <= series.options.tol or smooth.outcome in (Outcome.INFEASIBLE, *LIMITS):
                break
        results.append(found := _on_branches(series, run, pairs, near))
        # A branch with no feasible point says nothing of the others.
        if found.outcome is Outcome.INFEASIBLE and smooth.outcome is not Outcome.INFEASIBLE:
            vars(found).update(
                outcome_fields(
                    Outcome.STALLED, f"stalled: the branch chosen for the pairs is {found.message}"
                )
            )
        if found.success and posed.has_objective is False:
            break
    return min(results, key=series.rank)


def _on_branches(series: Series, run: Callable[..., Found], pairs: Pairs, start: Any) -> Found:
    """Solves the branch nearest to the start, and then a neighbour for as long as that lowers f."""
    signs, distances, rows = pairs.sides(pairs.posed.variables.clip(np.array(start.x, float)))
    is_held, tol = distances < signs * rows, series.options.tol
    best = series.solve(run, pairs.branch(signs, is_held), start)
    while best.success:
        # Where both sides of a pair are zero, the one that the branch fixes may want to grow.
        signs, distances, rows = pairs.sides(best.x)
        pulls = np.where(
            is_held, best.bound_multipliers[pairs.variables], best.multipliers[pairs.rows]
        )
        is_wrong = series.posed.sense * signs * pulls < -tol * np.abs(best.jac).max()
        if not (turns := is_wrong & (np.maximum(distances, np.abs(rows)) <= tol)).any():
            break
        found = series.solve(run, pairs.branch(signs, is_held := is_held ^ turns), best)
        if found.outcome is not Outcome.UNBOUNDED and series.rank(found) >= series.rank(best):
            break
        best = found
    return best
