"""What the solver needs to know about a problem."""

from typing import TYPE_CHECKING, Protocol, TypeAlias, Union

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import scipy.sparse

Vector: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = Union[NDArray[np.float64], "scipy.sparse.sparray"]
LinearParts: TypeAlias = tuple[Vector, Matrix]


class Differences(Protocol):
    """Derivatives by differences. `weights` are those of f and then of each row.

    `check` and `tune` improve the derivatives from here on, and return the weighted sum's error.
    `pulls` are the bounds' multipliers over ∇f's size. Where one firmly holds its variable, no
    error counts.
    """

    def check(self, x: Vector, weights: Vector, pulls: Vector) -> Vector:
        """At about the cost of one more gradient."""

    def has_mended(self, error: float, tol: float) -> bool:
        """Whether the last check, which found this relative error, has done enough about it."""

    def tune(self, x: Vector, weights: Vector, noise: Vector, target: float) -> Vector:
        """Searches for each variable's best step, given each function's noise."""

    def is_tuned(self, x: Vector) -> bool:
        """Whether `tune` has done all that it can for this x."""

    def forget(self) -> None:
        """Goes back to plain forward differences. Across a kink, the improved ones are worse."""


class Problem(Protocol):
    """Minimise f(x) subject to row_lower ≤ c(x) ≤ row_upper and lower ≤ x ≤ upper.

    A missing bound is ±inf, and an equality has equal bounds. Derivatives are dense arrays or
    SciPy sparse matrices. A function that is undefined at x returns NaN or an infinity. The solver
    keeps the arrays that it is given, so a method must not overwrite an earlier answer.

    These members are optional:

    - `hessian(x, objective_weight, row_weights)`: the whole symmetric matrix
      objective_weight·∇²f + Σ row_weights[i]·∇²cᵢ. Absent or None: a quasi-Newton model is used.
    - `linear_parts`: the gradient and the Jacobian as a pair, with NaN for each entry that depends
      on x, or an infinity anywhere in a row of which nothing is known. Presolve works from these.
    - `maximize`: true to maximise f. Every method still describes f as written.
    - `multipliers0`: a first guess at the rows' multipliers, or None.
    - `complements`: for each row, the index of the variable that it complements, or −1. Such a row
      is ≥ 0 where its variable is on its lower bound, ≤ 0 on its upper one, and 0 between.
    - `variable_names`, `row_names`: sequences of names for messages, or None.
    - `differences`: a `Differences`, if derivatives are estimates that the solver can have checked.
    - `domain`: a `pfsqp.model.domain.Domain`, if the problem calls a user's functions through one.
    - `accepts_kinks`: true if a minimiser at a kink is a success, though no one gradient shows it.
    """

    @property
    def x0(self) -> Vector: ...
    @property
    def lower(self) -> Vector: ...
    @property
    def upper(self) -> Vector: ...
    @property
    def row_lower(self) -> Vector: ...
    @property
    def row_upper(self) -> Vector: ...

    def objective(self, x: Vector) -> float: ...
    def gradient(self, x: Vector) -> Vector: ...
    def constraints(self, x: Vector) -> Vector: ...
    def jacobian(self, x: Vector) -> Matrix: ...
