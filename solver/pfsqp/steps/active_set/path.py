"""The active-set path, as the loops and the driver see it."""

from typing import Any

from pfsqp._kernel import max_norm
from pfsqp.method.path import Forecast
from pfsqp.model.precision import SHORT_MOVE, TO_BOUNDARY
from pfsqp.steps.active_set.minimisation import Minimisation
from pfsqp.steps.active_set.restoration import Restoration


class ActiveSetPath(Restoration, Minimisation):
    @property
    def work(self) -> float:  # type: ignore[override]
        return self.backend.work

    def forecast(self) -> Forecast:
        """Only a model that is right brings ‖r‖ down a hundredfold in one step. Then the next step
        is as much shorter, which spares a QP."""
        last: Any = self.last_qp
        is_newtons = last and 0 < self.fall < SHORT_MOVE and self.multipliers is last.multipliers
        is_newtons = (
            is_newtons and last.is_regular and max_norm(last.step) < TO_BOUNDARY * self.radius
        )
        # With other multipliers the Hessian is another, and may not be convex.
        if is_newtons and max_norm(self.multipliers - self.last_multipliers) <= 0.5 * max_norm(
            self.multipliers
        ):
            return Forecast(self.fall * last.step, 0.0, self.last_hessian)
        if not (qp := self.full_qp(self.radius)).is_usable:
            qp = self.tangential_qp()
        return Forecast(qp.step * qp.is_usable, -qp.value * qp.is_usable, self.hessian)
