"""The record of a solve. A trace is a list of rows, so `pandas.DataFrame(trace)` works."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from pfsqp.problem import Vector

Phase: TypeAlias = Literal["start", "restoration", "minimisation", "restart", "finish"]
PathName: TypeAlias = Literal["active-set", "interior", "cuts"]


class TraceRow(NamedTuple):
    """One inner iteration, and the point at which it left the solver.

    Row 0 is the start. A value that the iteration does not have is NaN. `objective` is the user's;
    δ, the radii, ‖g‖, the residual and the model changes belong to the standard form.
    """

    iteration: int
    outer: int  # k
    phase: Phase
    delta: float  # δₖ
    radius: float  # Δ; on the interior path, Δ·max(1, ‖x‖∞)
    tangential_radius: float  # Δ_T
    rho: float  # ρ, the share of the full QP's step
    step_length: float  # ‖step‖∞ of the step tried last
    objective: float  # f
    infeasibility: float  # ‖g‖
    residual: float  # ‖r‖, the KKT residual
    accepted: bool
    subproblems: int  # solved in this iteration; on the interior path, factorisations
    tangential_model_change: float  # Δq(s_T)
    model_change: float  # Δq(s_ρ)
    mu: float = math.nan  # μ, the barrier's weight
    path: PathName = "active-set"


# Called with each row and the user's x. Raising StopIteration ends the solve as `interrupted`.
Observer: TypeAlias = Callable[[TraceRow, Vector], object]


class LimitReached(StopIteration):
    """An observer's way to end the solve as `iteration_limit`, with this exception's message."""
