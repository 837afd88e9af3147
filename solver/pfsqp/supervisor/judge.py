"""The judge: from a point and the evidence about it to an outcome, in the user's units."""

from enum import Enum, auto
from typing import NamedTuple

from pfsqp.model.optimality import Allowance, Errors, measure
from pfsqp.model.user_problem import UserPoint
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector


class Cause(Enum):
    """Why the steps ended at a point."""

    KKT_POINT = auto()
    KINK_MINIMISER = auto()  # a mix of the slopes round it vanishes
    DIVERGENCE = auto()  # of f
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


class Verdict(NamedTuple):
    outcome: Outcome
    message: str
    errors: Errors


_CLAIMS = {
    Cause.KKT_POINT: (Outcome.OPTIMAL, "the KKT conditions hold within tol"),
    Cause.KINK_MINIMISER: (Outcome.OPTIMAL, ""),
    Cause.DIVERGENCE: (
        Outcome.UNBOUNDED,
        "the objective improves without limit at feasible points",
    ),
    Cause.LEAST_VIOLATION: (Outcome.INFEASIBLE, "converged to a local minimiser of the violation"),
    Cause.NO_PROGRESS: (Outcome.STALLED, "neither path makes progress"),
    Cause.ITERATIONS: (Outcome.ITERATION_LIMIT, "raise max_iter, or start again from this point"),
    Cause.TIME: (Outcome.TIME_LIMIT, "raise time_limit, or start again from this point"),
    Cause.INTERRUPTION: (Outcome.INTERRUPTED, ""),
    Cause.UNDEFINED_START: (Outcome.EVALUATION_ERROR, ""),
}


def judge(point: UserPoint, multipliers: Vector, evidence: Evidence, tol: float) -> Verdict:
    """A claim that the point does not bear out is `stalled`."""
    errors = measure(point, multipliers, evidence.allowance)
    outcome, reason = _CLAIMS[evidence.cause]
    reason = evidence.detail or reason
    if objection := _objection(evidence.cause, errors, tol):
        outcome, reason = Outcome.STALLED, objection
    if outcome is Outcome.INFEASIBLE:
        reason += f"; the worst rows there: {point.worst_rows(tol)}"
    if outcome is not Outcome.OPTIMAL and (error := point.problem.domain.first_error):
        reason += f"; a function was undefined on the way, first with {error}"
    return Verdict(outcome, f"{outcome}: {reason}", errors)


def _objection(cause: Cause, errors: Errors, tol: float) -> str | None:
    is_feasible = errors.violation <= tol
    if cause is Cause.KKT_POINT and not (is_feasible and errors.optimality <= tol):
        return f"the KKT conditions hold only within {errors.worst:.0e}"
    if cause is Cause.KINK_MINIMISER and not is_feasible:
        return "the steps came to rest at a kink that is not feasible"
    if cause is Cause.DIVERGENCE and not is_feasible:
        return "the objective improves without limit, but at points that are not feasible"
    if cause is Cause.LEAST_VIOLATION and is_feasible:
        return "no step lowers the violation, which is within tol"
    return None
