"""The active-set path, as the loops see it."""

from collections.abc import Iterator

from pfsqp._kernel import max_norm
from pfsqp.core.delta import TRUST_REGION_PACE
from pfsqp.core.path import Course, Doubts, Jump
from pfsqp.core.point import Point
from pfsqp.paths.active_set.minimisation import Minimisation
from pfsqp.paths.active_set.restoration import Restoration
from pfsqp.paths.active_set.state import AT_THE_RADIUS, State
from pfsqp.problem import Vector
from pfsqp.trace import PathName

_SAME_PLACE = 1e-5  # within so short a step, the kernel looks behind idle bounds too


class ActiveSetPath:
    name: PathName = "active-set"

    def __init__(self, state: State, course: Course) -> None:
        state.delta.begin(TRUST_REGION_PACE)
        self.iterate = self._state = state
        restoration, minimisation = Restoration(state, course), Minimisation(state, course)
        self._minimisation = minimisation
        self.is_within_delta = state.is_within_delta
        self.begin_restoration, self.restoration_step = restoration.begin, restoration.step
        self.begin_minimisation, self.minimisation_step = minimisation.begin, minimisation.step

    @property
    def radius(self) -> float:
        return self._state.trust.radius

    @property
    def work(self) -> float:
        return self._state.backend.work

    @property
    def wants_restoration(self) -> bool:
        return self._state.wants_restoration

    def doubts(self) -> Doubts:
        state, radius = self._state, self.radius
        is_cheap = state.plan.has_cheap_qps
        if state.newton_step is not None:
            length, fall = state.newton_step  # its QP has seen to saddles, and left next to nothing
            if length < min(AT_THE_RADIUS * radius, _SAME_PLACE if is_cheap else radius):
                return Doubts(0.0, fall * length if is_cheap else 0.0, radius)
        qp = state.full_qp(radius) if is_cheap else None
        if qp is None or not qp.is_usable:
            qp = state.tangential_qp(radius)
        if not qp.is_usable:
            return Doubts(0.0, 0.0, radius)
        return Doubts(-qp.value, max_norm(qp.step) if is_cheap else 0.0, radius)

    def second_start(self, is_at_start: bool) -> Jump | None:
        return self._state.plugs.at_kkt_point(self._state, is_at_start)

    def finishes(self) -> Iterator[tuple[Point, Vector]]:
        return iter(())

    def land(self, jump: Jump) -> None:
        state = self._state
        if jump.forgets and state.secant is not None:
            state.secant.forget()
        self._minimisation.forget_progress()
        state.restart(jump)
        state.trust.after_jump(jump.radius)
