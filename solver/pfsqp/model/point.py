"""A read-only iterate that evaluates lazily and remembers."""

import math

from pfsqp._kernel import Iterate
from pfsqp.model.precision import ROUNDING, SETTLED
from pfsqp.problem import Vector

_NOISE_SPREAD = 4.0  # standard deviations that two noisy values may lie apart


class Point(Iterate):
    """A user's point in a form's units. The kernel holds its values; see `_kernel.pyi`."""

    __slots__ = ()

    @property
    def noise(self) -> float:
        """How far two values of f may differ by noise alone, once that has been measured."""
        return _NOISE_SPREAD * abs(self.form.objective_scale) * self.user.problem.posed.noise

    @property
    def slacks(self) -> Vector:
        return self.form.rows.clip(self.constraints)

    @property
    def is_feasible_up_to_rounding(self) -> bool:
        """Whether rounding in the rows' terms could explain all of ‖g‖."""
        if not ROUNDING < (infeasibility := self.infeasibility) <= SETTLED * self.size:
            return infeasibility <= ROUNDING
        return infeasibility <= self.rounding < math.inf
