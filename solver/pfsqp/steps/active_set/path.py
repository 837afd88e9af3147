"""The active-set path, as the loops and the supervisor see it."""

from pfsqp._kernel import max_norm
from pfsqp.linear.qp import Backend
from pfsqp.method.delta import TRUST_REGION_PACE
from pfsqp.method.path import Jump, Path, Prediction, Report
from pfsqp.steps.active_set.minimisation import Minimisation
from pfsqp.steps.active_set.restoration import Restoration
from pfsqp.steps.active_set.state import AT_THE_RADIUS, State
from pfsqp.steps.base import Context

_SAME_PLACE = 1e-5  # within so short a step, the kernel looks behind weakly active bounds too


class ActiveSetPath(Path):
    name, pace = "active-set", TRUST_REGION_PACE
    iterate: State

    def __init__(self, start: Jump, context: Context, backend: Backend, is_cheap: bool) -> None:
        """`is_cheap` tells of its QPs."""
        self.iterate = state = State(start, context, backend)
        self.is_cheap = is_cheap
        self.restoration, self.minimisation = Restoration(state, is_cheap), Minimisation(state)

    @property
    def radius(self) -> float:
        return self.iterate.trust.radius

    @property
    def work(self) -> float:
        return self.iterate.backend.work

    def is_within_delta(self) -> bool:
        state = self.iterate
        return state.infeasibility < state.delta.value or state.is_within_delta(state.point)

    def restoration_step(self) -> Report:
        return self.restoration.step()

    def begin_minimisation(self) -> bool:
        return self.minimisation.begin()

    def minimisation_step(self) -> Report:
        return self.minimisation.step()

    def prediction(self) -> Prediction:
        state, radius, is_cheap = self.iterate, self.radius, self.is_cheap
        if state.newton_step is not None:
            length, fall = state.newton_step  # its QP has seen to saddles, and left next to nothing
            if length < min(AT_THE_RADIUS * radius, _SAME_PLACE if is_cheap else radius):
                return Prediction(0.0, fall * length if is_cheap else 0.0)
        qp = state.full_qp(radius) if is_cheap else None
        if qp is None or not qp.is_usable:
            qp = state.tangential_qp(radius)
        if not qp.is_usable:
            return Prediction()
        return Prediction(-qp.value, max_norm(qp.step) if is_cheap else 0.0)

    def land(self, jump: Jump) -> None:
        if jump.restarts_left is not None:
            self.restoration.least_violation.restart(jump.restarts_left)
        self.minimisation.forget_progress()
        self.iterate.place(jump.point, jump.row_multipliers)
        self.iterate.trust.after_jump(jump.radius)
