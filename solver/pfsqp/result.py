"""How a solve ended, and what it found."""

from enum import StrEnum
from typing import Any

from scipy.optimize import OptimizeResult

from pfsqp.problem import Vector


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


class Result(OptimizeResult):
    """SciPy's result with the outcome, multipliers, residuals and trace.

    Multipliers are signed so that ∇f = Jᵀ·multipliers + bound_multipliers.
    """

    x: Vector
    fun: float
    jac: Vector  # ∇f
    outcome: Outcome
    success: bool
    status: int
    message: str
    nit: int
    nfev: int  # of the objective
    njev: int  # of its gradient
    nhev: int
    multipliers: Vector
    bound_multipliers: Vector
    violation: float
    optimality: float
    trace: list[Any]

    def __repr__(self) -> str:
        shown = OptimizeResult(self)
        if "trace" in shown:
            shown["trace"] = f"{len(self.trace)} rows"
        return repr(shown)


def make_result(outcome: Outcome, message: str, **fields: Any) -> Result:
    """A result whose `success` and `status` follow from its outcome."""
    success = outcome is Outcome.OPTIMAL
    return Result(
        outcome=outcome, success=success, status=_STATUS[outcome], message=message, **fields
    )
