"""The active-set path, as the loops see it."""

from collections.abc import Iterator

from pfsqp._kernel import max_norm
from pfsqp.active_set import second_look
from pfsqp.active_set.dead_flows import has_dead_flows
from pfsqp.active_set.minimisation import Minimisation
from pfsqp.active_set.restoration import Restoration
from pfsqp.active_set.state import State
from pfsqp.core.delta import TRUST_REGION_PACE
from pfsqp.core.path import Course, Doubts, Jump
from pfsqp.core.point import Point
from pfsqp.problem import Vector
from pfsqp.trace import PathName

_DEEP_INSIDE = 0.3  # of each range, from which the interior path looks again


class ActiveSetPath:
    name: PathName = "active-set"

    def __init__(self, state: State, course: Course, may_hand_over: bool) -> None:
        self._may_look_inside = may_hand_over and state.has_cheap_qps
        state.delta.begin(TRUST_REGION_PACE)
        self.iterate = self._state = state
        restoration, minimisation = Restoration(state, course), Minimisation(state, course)
        self._minimisation = minimisation
        self.begin_restoration, self.restoration_step = restoration.begin, restoration.step
        self.begin_minimisation, self.minimisation_step = minimisation.begin, minimisation.step

    @property
    def radius(self) -> float:
        return self._state.trust.radius

    @property
    def work(self) -> float:
        return self._state.backend.work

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
        point = self._state.point
        if self._may_look_inside and has_dead_flows(point):
            return Jump(point, _DEEP_INSIDE, path="interior")
        return second_look.second_start(self._state, is_at_start)

    def finishes(self) -> Iterator[tuple[Point, Vector]]:
        return iter(())

    def land(self, jump: Jump) -> None:
        if jump.forgets and self._state.secant is not None:
            self._state.secant.forget()
        self._minimisation.forget_progress()
        self._state.restart(jump.point, jump.radius, jump.multipliers)
