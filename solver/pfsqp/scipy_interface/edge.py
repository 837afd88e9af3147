"""Goes on along the edge beyond which the objective is undefined or has a flat penalty.

Bisection from a point inside measures how far the edge is in any direction. That is Minkowski's
gauge, which is as smooth as the edge, so it can stand for the row that the user has not given.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import NonlinearConstraint

from pfsqp.model.precision import SHORT_MOVE
from pfsqp.options import Options
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.problem import Vector
from pfsqp.result import Result
from pfsqp.scipy_interface.constraints import Rows
from pfsqp.scipy_interface.problem import SimulatedProblem, read_objective
from pfsqp.solver import solve
from pfsqp.trace import Observer, TraceRow

_HALVINGS = 53  # to the last digit, since the gauge is differenced
_MOST_STEPS = 50  # each costs a bisection for every variable
_FOUND = (
    "optimal: a minimiser on an edge, beyond which the objective jumps or is undefined. "
    "It is much faster to give that edge as a row or a bound"
)


def follow_edge(
    problem: SimulatedProblem, stalled: Result, options: Options, observer: Observer | None
) -> None:
    """Mends the result if it lies at such an edge, and a minimiser is found from there."""
    box, scheme, centre = (
        problem.function.box,
        problem.function.scheme,
        (problem.x0 + stalled.x) / 2,
    )

    def value(x: Vector, share: float) -> float:
        return problem.function.value(box.clip(centre + share * (x - centre))).item()

    inside, beyond = value(stalled.x, 0.0), value(stalled.x, 1 + SHORT_MOVE)
    highest = max(inside, stalled.fun) + abs(inside - stalled.fun)
    if beyond <= highest or not np.isfinite(highest):
        return
    level = np.fmin((highest + beyond) / 2, np.inf)

    @lru_cache(maxsize=1)
    def reach(*x: float) -> float:
        """The share of the way from the centre to x at which the edge is, if that is under 2."""
        share = 0.0
        for step in 0.5 ** np.arange(_HALVINGS):
            share += step * (-np.inf < value(np.array(x), share + step) < level)
        return share

    def extended(x: Vector) -> float:
        """Reflection through the edge keeps f's slope there."""
        share = reach(*x)
        return value(x, 1) if share >= 1 else 2 * value(x, share) - value(x, max(2 * share - 1, 0))

    def observe(row: TraceRow, x: Vector) -> None:
        stalled.trace.append(row := row._replace(iteration=len(stalled.trace)))
        if observer:
            observer(row, x)

    rows = NonlinearConstraint(
        lambda x: np.append(1 / np.float64(reach(*x)), problem.constraints(x)),
        np.append(-np.inf, problem.row_lower),
        np.append(1 - 2 * options.tol, problem.row_upper),  # so a breach within tol is inside
    )
    objective = read_objective(extended, (), None, None, None, box, scheme)
    bounded = SimulatedProblem(stalled.x, objective, Rows(rows, stalled.x, box, scheme))
    steps = min(_MOST_STEPS, max(options.max_iter - stalled.nit - 1, 0))
    found = solve(bounded, replace(options, max_iter=steps, starts=1), observer=observe)
    if found.success and reach(*found.x) >= 1:
        found.update(
            trace=stalled.trace, multipliers=found.multipliers[1:], njev=stalled.njev + found.njev
        )
        stalled.update(found, **outcome_fields(Outcome.OPTIMAL, _FOUND))
    elif found.outcome is Outcome.INTERRUPTED:
        stalled.update(outcome_fields(found.outcome, found.message))
    stalled.nit = len(stalled.trace) - 1
