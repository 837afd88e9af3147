"""The judge: from a point and the evidence about it to an outcome, in the user's units."""

from enum import Enum, auto
from typing import NamedTuple

from pfsqp.model.optimality import Allowance, Errors, is_least_violation, measure
from pfsqp.model.run_away import falls_outward, has_run_away, is_blurred
from pfsqp.model.user_problem import UserPoint
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector


class Cause(Enum):
    """Why the steps ended at a point."""

    KKT_POINT = auto()
    KINK_MINIMISER = auto()  # a mix of the slopes round it vanishes
    DIVERGENCE = auto()  # of f, along points that are feasible as far as rounding can tell
    FEASIBLE_POINT = auto()  # which was all that the steps looked for
    LEAST_VIOLATION = auto()
    NO_PROGRESS = auto()
    ITERATIONS = auto()
    TIME = auto()
    INTERRUPTION = auto()
    UNDEFINED_START = auto()


class Evidence(NamedTuple):
    cause: Cause
    detail: str = ""  # for the message, in place of the usual words
    allowance: Allowance | None = None
    row_scales: Vector | None = None  # in which the violation was minimised


class Verdict(NamedTuple):
    outcome: Outcome
    message: str
    errors: Errors


_CLAIMS = {
    Cause.KKT_POINT: (Outcome.OPTIMAL, "the KKT conditions hold within tol"),
    Cause.KINK_MINIMISER: (Outcome.OPTIMAL, ""),
    Cause.DIVERGENCE: (
        Outcome.UNBOUNDED,
        "x is feasible, and the objective improves without limit",
    ),
    Cause.FEASIBLE_POINT: (Outcome.STALLED, "the steps found no better point"),
    Cause.LEAST_VIOLATION: (Outcome.INFEASIBLE, "converged to a local minimiser of the violation"),
    Cause.NO_PROGRESS: (Outcome.STALLED, "neither path makes progress"),
    Cause.ITERATIONS: (Outcome.ITERATION_LIMIT, "raise max_iter, or start again from this point"),
    Cause.TIME: (Outcome.TIME_LIMIT, "raise time_limit, or start again from this point"),
    Cause.INTERRUPTION: (Outcome.INTERRUPTED, ""),
    Cause.UNDEFINED_START: (Outcome.EVALUATION_ERROR, ""),
}
_UNFINISHED = Outcome.STALLED, Outcome.ITERATION_LIMIT, Outcome.TIME_LIMIT
_STATIONARY_POINTS = Cause.KKT_POINT, Cause.KINK_MINIMISER, Cause.LEAST_VIOLATION


def judge(point: UserPoint, multipliers: Vector, evidence: Evidence, tol: float) -> Verdict:
    """A claim that the point does not bear out is `stalled`."""
    errors = measure(point, multipliers, evidence.allowance)
    outcome, reason = _CLAIMS[evidence.cause]
    reason = evidence.detail or reason
    if objection := _objection(point, evidence, errors, tol):
        outcome, reason = Outcome.STALLED, objection
    if outcome is Outcome.INFEASIBLE:
        reason += f"; the worst rows there: {point.worst_rows(tol)}"
    elif outcome in _UNFINISHED and point.problem.m:
        is_feasible = errors.violation <= tol
        reason += "; x is " + (
            "feasible" if is_feasible else f"not feasible: {point.worst_rows(tol)}"
        )
    if outcome is not Outcome.OPTIMAL and (error := point.problem.domain.first_error):
        reason += f"; a function was undefined on the way, first with {error}"
    return Verdict(outcome, f"{outcome}: {reason}", errors)


def _objection(point: UserPoint, evidence: Evidence, errors: Errors, tol: float) -> str | None:
    cause, is_feasible = evidence.cause, errors.violation <= tol
    if cause is Cause.DIVERGENCE and (not is_feasible or is_blurred(point)):
        return "the objective improves without limit, but no feasible point was found"
    if cause in _STATIONARY_POINTS and has_run_away(point):
        return (
            "x has grown so far beyond its start and bounds that rounding could hide any error; "
            "if that is its true size, start there"
        )
    if cause is Cause.KINK_MINIMISER and not is_feasible:
        return "the steps came to rest at a kink"
    if cause is Cause.KKT_POINT:
        return _against_a_solution(point, errors, tol)
    if cause is Cause.LEAST_VIOLATION:
        return _against_infeasibility(point, evidence, is_feasible)
    return None


def _against_a_solution(point: UserPoint, errors: Errors, tol: float) -> str | None:
    if not (errors.violation <= tol and errors.optimality <= tol):
        return f"the KKT conditions hold only within {errors.worst:.0e}"
    if falls_outward(point, errors.rest):
        return "the objective still improves as x grows, and may have no limit"
    return None


def _against_infeasibility(point: UserPoint, evidence: Evidence, is_feasible: bool) -> str | None:
    if is_feasible:
        return "no step lowers the violation, which is within tol"
    if not is_least_violation(point, evidence.row_scales):
        return "the violation falls too slowly to tell whether a feasible point is near"
    return None
