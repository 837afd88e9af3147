"""What every standard form offers."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pfsqp.bounds import Bounds
from pfsqp.problem import Matrix, Vector
from pfsqp.user_problem import UserPoint


class StandardForm(Protocol):
    """Minimise f(x) subject to g(x) = c(x) − t = 0, with x in `variables` and t in `rows`.

    The slack t is always c(x) clipped to its bounds, so it is never stored, and ‖g‖ is the true
    violation. The Lagrangian is f − yᵀg. A form computes its values from the user's at the
    matching point.
    """

    variables: Bounds
    rows: Bounds
    objective_scale: float  # negative when the user maximises

    def row_slop(self, amount: float) -> Vector:
        """For each row, a breach of at most this amount in the user's units and in the form's."""

    def loosen(self, which: NDArray[np.bool_], amount: float) -> None:
        """Moves these rows' bounds out, to at most this amount beyond the user's."""

    def from_user(self, point: UserPoint) -> Vector: ...
    def user_x(self, x: Vector) -> Vector: ...
    def multipliers_from_user(self, multipliers: Vector) -> Vector: ...
    def user_multipliers(self, multipliers: Vector) -> Vector: ...

    def gradient(self, point: UserPoint) -> Vector: ...
    def constraints(self, point: UserPoint, x: Vector) -> Vector: ...
    def jacobian(self, point: UserPoint) -> Matrix: ...
    def hessian(self, point: UserPoint, objective_weight: float, row_weights: Vector) -> Matrix: ...
