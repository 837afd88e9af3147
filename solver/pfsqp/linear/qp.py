"""The one interface between the loops and the QP solvers."""

from dataclasses import dataclass
from enum import Enum
from typing import Any, Protocol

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

    @property
    def is_usable(self) -> bool:
        """Whether the step lies in the region."""
        return self.status in _USABLE


class Backend(Protocol):
    """Solves the subproblems of one solve, and may keep analyses between them.

    A back end is made as `Backend(deadline)`, a `time.perf_counter()` value at which it gives up.
    `near` is an earlier solution of a similar subproblem, to start from. Consecutive subproblems
    at one point share the very same matrix objects, which are never changed in place.
    """

    @property
    def work(self) -> float:
        """The factorisations so far, or the subproblems where each costs about as much."""

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        """A local minimiser of gradientᵀs + ½sᵀ·hessian·s in the region.

        The Hessian may be indefinite, or None for an LP. Where s = 0 lies in the region, the
        value is at most 0. At a saddle point the step follows negative curvature. A back end may
        answer for a convex model near it, but `value` is always the true model's.
        """

    def project(self, region: Region, near: Solution | None = None) -> Solution:
        """The step of least Euclidean norm in the region."""

    def least_violation(self, region: Region, curvature: Matrix | None, damping: float) -> Solution:
        """A local minimiser of ½‖violation of the rows‖² + ½sᵀ·curvature·s + ½·damping·‖s‖².

        Only `lower` and `upper` are constraints here; they hold at s = 0.
        """
