"""The active-set path, as the loops see it."""

from pfsqp._kernel import max_norm
from pfsqp.active_set import second_look
from pfsqp.active_set.minimisation import Minimisation
from pfsqp.active_set.restoration import Restoration
from pfsqp.active_set.state import State
from pfsqp.core.path import Course, Doubts, Jump


class ActiveSetPath:
    def __init__(self, state: State, course: Course) -> None:
        self.iterate = self._state = state
        restoration, minimisation = Restoration(state, course), Minimisation(state, course)
        self.begin_restoration, self.restoration_step = restoration.begin, restoration.step
        self.begin_minimisation, self.minimisation_step = minimisation.begin, minimisation.step

    @property
    def radius(self) -> float:
        return self._state.trust.radius

    @property
    def is_within_delta(self) -> bool:
        return self._state.is_within_delta(self._state.point)

    @property
    def wants_restoration(self) -> bool:
        return self._state.wants_restoration

    def doubts(self) -> Doubts:
        state, radius = self._state, self.radius
        qp = state.full_qp(radius) if state.has_cheap_qps else None
        if qp is None or not qp.is_usable:
            qp = state.tangential_qp(radius)
        if not qp.is_usable:
            return Doubts(0.0, 0.0, radius)
        return Doubts(-qp.value, max_norm(qp.step) if state.has_cheap_qps else 0.0, radius)

    def second_start(self, is_at_start: bool) -> Jump | None:
        return second_look.second_start(self._state, is_at_start)

    def land(self, jump: Jump) -> None:
        self._state.restart(jump.point, jump.radius, jump.multipliers)
