"""The one interface between the loops and the QP solvers."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

from pfsqp.problem import Matrix, Vector


@dataclass(slots=True)
class Region:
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


@dataclass(slots=True)
class Solution:
    """A step, with multipliers such that gradient + H·s = jacobianᵀ·multipliers + bound terms.

    A multiplier is positive at a lower bound, negative at an upper one, and zero elsewhere.
    """

    status: Status
    step: Vector
    multipliers: Vector
    value: float  # of the subproblem's objective at the step
    warm_start: Any = None  # the back end's own, such as a working set
    is_regular: bool = True  # unless the back end knows that the minimiser is not strict

    @property
    def is_usable(self) -> bool:
        """Whether the step lies in the region."""
        return self.status in _USABLE
