"""How a solve ended. Apart from `Result`, so that a solve need not import SciPy."""

from enum import StrEnum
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


_STATUS = {outcome: status for status, outcome in enumerate(Outcome)}


def outcome_fields(outcome: Outcome, message: str) -> dict[str, Any]:
    """A result's `success` and `status` follow from its outcome."""
    success, status = outcome is Outcome.OPTIMAL, _STATUS[outcome]
    return {"outcome": outcome, "success": success, "status": status, "message": message}
