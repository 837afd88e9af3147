"""How a solve ended. Apart from `Result`, so that a solve need not import SciPy."""

from enum import Enum, StrEnum
from typing import Any


class Outcome(StrEnum):
    """Only `optimal` is a success. A result's `status` is the outcome's position here."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    EVALUATION_ERROR = "evaluation_error"
    INTERRUPTED = "interrupted"


class Reason(Enum):
    """Why the steps stopped: the outcome that this claims, and the words for it."""

    SOLVED = Outcome.OPTIMAL, "the KKT conditions hold within tol"
    KINK = Outcome.OPTIMAL, "a mix of the slopes round x vanishes"
    LEAST_VIOLATION = Outcome.INFEASIBLE, "converged to a local minimiser of the violation"
    UNBOUNDED = Outcome.UNBOUNDED, "x is feasible, and the objective improves without limit"
    NO_STEP = Outcome.STALLED, "no step makes progress"
    UNPROVEN = Outcome.STALLED, "x seems to be a minimiser at a kink"
    FEASIBLE = Outcome.STALLED, "the steps found no better point"
    ACCEPTABLE = Outcome.STALLED, "solved to the acceptable level only"
    DIVERGED = (
        Outcome.STALLED,
        (
            "x has grown so far beyond its start and bounds that rounding could hide any error; "
            "if that is its true size, start there"
        ),
    )
    ITERATIONS = Outcome.ITERATION_LIMIT, "raise max_iter, or start again from this point"
    TIME = Outcome.TIME_LIMIT, "raise time_limit, or start again from this point"
    INTERRUPTED = Outcome.INTERRUPTED, "the callback asked to stop"
    UNDEFINED = Outcome.EVALUATION_ERROR, "a function is not finite at the start"
    # These two are pauses: unless another attempt is worth more, the steps go on.
    SLOW = Outcome.STALLED, "the steps make too little progress"
    REVIEW = Outcome.STALLED, "the steps have taken a while"

    def __init__(self, outcome: Outcome, words: str) -> None:
        self.outcome, self.words = outcome, words


_STATUS = {outcome: status for status, outcome in enumerate(Outcome)}


def outcome_fields(outcome: Outcome, message: str) -> dict[str, Any]:
    """A result's `success` and `status` follow from its outcome."""
    success, status = outcome is Outcome.OPTIMAL, _STATUS[outcome]
    return {"outcome": outcome, "success": success, "status": status, "message": message}
