"""The judge: from a stop to an outcome, by the problem as it was posed. Every result passes it."""

import math
from operator import truediv
from typing import NamedTuple, TypeAlias

import numpy as np

from pfsqp.criteria import Criteria, Limits
from pfsqp.model.optimality import Errors, measure
from pfsqp.model.precision import MODERATE, VISIBLE
from pfsqp.model.run_away import is_far
from pfsqp.model.user_problem import UserPoint
from pfsqp.names import MOST_NAMES
from pfsqp.outcome import Outcome, Reason
from pfsqp.problem import Vector

Level: TypeAlias = tuple[float, ...]  # a limit for each of the `Errors`


class Verdict(NamedTuple):
    outcome: Outcome
    message: str
    errors: Errors
    point: UserPoint
    multipliers: Vector
    reason: Reason


def excess(errors: Errors, level: Level) -> float:
    """The largest error over its limit."""
    return max(map(truediv, errors, level))


def levels(criteria: Criteria, tol: float) -> tuple[Level, Level | None]:
    """That of a solution, and the acceptable one. However large its bound, no row of a solution
    has a visible breach. IPOPT has the same rule."""
    level = tol, tol, max(VISIBLE, MODERATE * tol), *criteria.limits
    if (acceptable := criteria.acceptable) is None:
        return level, None
    breach, *others = acceptable.limits
    return level, (acceptable.tol, acceptable.tol, breach, math.inf, *others)


def judge(
    point: UserPoint,
    multipliers: Vector,
    reason: Reason,
    detail: str,
    allowance: Vector | None,
    level: Level,
) -> Verdict:
    """A claim that the point does not bear out is `stalled`."""
    errors, outcome, words = (
        measure(point, multipliers, allowance),
        reason.outcome,
        detail or reason.words,
    )
    if outcome is Outcome.OPTIMAL and excess(errors, level) <= 1 and not is_far(point):
        return Verdict(outcome, f"{outcome}: {words}", errors, point, multipliers, reason)
    tol, _, largest_breach, *limits = level
    is_feasible = errors.violation <= tol and errors.breach <= largest_breach
    objections = {
        (Outcome.OPTIMAL, is_feasible): f"the KKT conditions hold only within {errors.worst:.0e}",
        (Outcome.UNBOUNDED, False): "the objective has no limit, but no feasible point was found",
        (Outcome.INFEASIBLE, True): "no step lowers the violation, which is within tol",
    }
    if (outcome, is_feasible) in objections:
        outcome, words = Outcome.STALLED, objections[outcome, is_feasible]
    for name, error, limit in zip(
        Limits._fields,
        (errors.whole_breach, errors.dual_infeasibility, errors.complementarity),
        limits,
        strict=True,
    ):
        if errors.worst <= tol and error > limit:
            words += f"; tol is met, but not {name}={limit:g}: the error is {error:.3g}"
    words += _remarks(outcome, point, is_feasible, tol)
    return Verdict(outcome, f"{outcome}: {words}", errors, point, multipliers, reason)


def _remarks(outcome: Outcome, point: UserPoint, is_feasible: bool, tol: float) -> str:
    problem, words = point.problem, ""
    if outcome is Outcome.INFEASIBLE:
        words = f"; the worst rows there: {_worst_rows(point, tol)}"
    elif outcome in (Outcome.STALLED, Outcome.ITERATION_LIMIT, Outcome.TIME_LIMIT) and problem.m:
        words = "; x is " + (
            "feasible" if is_feasible else f"not feasible: {_worst_rows(point, tol)}"
        )
    if error := problem.domain.first_error:
        words += f"; a function was undefined on the way, first with {error}"
    if outcome in (Outcome.INFEASIBLE, Outcome.STALLED) and problem.is_square:
        from pfsqp.model.structure import Structure

        words += Structure(point).fault()
    return words


def _worst_rows(point: UserPoint, tol: float) -> str:
    breaches = np.abs(point.problem.rows.excess(point.constraints))
    count = np.clip(np.count_nonzero(breaches > tol), 1, MOST_NAMES)
    return ", ".join(
        f"{point.problem.row_name(int(row))} is off by {breaches[row]:.3g}"
        for row in np.argsort(-breaches, kind="stable")[:count]
    )
