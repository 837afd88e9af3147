"""The one interface between the loops and the QP solvers."""

from enum import Enum
from typing import Any, NamedTuple

from pfsqp.problem import Matrix, Vector


class Region(NamedTuple):
    """The steps s with row_lower ≤ jacobian·s ≤ row_upper and lower ≤ s ≤ upper.

    Rows may be dependent, and any bound may be infinite. The loops put the trust region into
    `lower` and `upper`. Vectors are contiguous float64; a sparse Jacobian is a `csr_array`.
    """

    jacobian: Matrix
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector


class Status(Enum):
    SOLVED = 0
    INFEASIBLE = 1
    UNFINISHED = 2  # stopped early, or with most of the gain; the step lies in the region
    FAILED = 3


_USABLE = Status.SOLVED, Status.UNFINISHED


class Solution:
    """A step, with multipliers such that gradient + H·s = jacobianᵀ·multipliers + bound terms.

    A multiplier is positive at a lower bound, negative at an upper one, and zero elsewhere.
    `value` is the subproblem's objective at the step, and `warm_start` the back end's own, such as
    a working set. It `is_regular` unless the back end knows that the minimiser is not strict.
    """

    def __init__(
        self,
        status: Status,
        step: Vector,
        multipliers: Vector,
        value: float,
        warm_start: Any = None,
        is_regular: bool = True,
    ) -> None:
        self.status, self.step, self.multipliers = status, step, multipliers
        self.value, self.warm_start, self.is_regular = value, warm_start, is_regular
        self.is_usable = status in _USABLE  # the step lies in the region
