"""What a solve found."""

from typing import Any

from scipy.optimize import OptimizeResult

from pfsqp.outcome import Outcome
from pfsqp.problem import Vector


class Result(OptimizeResult):
    """SciPy's result with the outcome, multipliers, residuals and trace.

    With several `starts` it also has `minima`, the number of distinct solutions that they found.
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
    is_acceptable: bool  # `stalled`, but within `Criteria.acceptable`
    trace: list[Any]

    def __repr__(self) -> str:
        shown = {"trace": f"{len(self.trace)} rows"} if "trace" in self else {}
        return repr(OptimizeResult(self, **shown))
