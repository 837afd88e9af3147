"""Builds the paths. They share the quasi-Newton model and the sparse system's analysis."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from pfsqp.active_set.path import ActiveSetPath
from pfsqp.active_set.state import State
from pfsqp.core.delta import Delta
from pfsqp.core.path import Course, Jump, Path
from pfsqp.core.secant import DampedBfgs, Secant
from pfsqp.core.settings import Departures
from pfsqp.lazy import lazy
from pfsqp.limited_memory import LimitedMemory
from pfsqp.plan import Plan
from pfsqp.subproblems.choice import choose_backend
from pfsqp.subproblems.dense import DenseBackend
from pfsqp.subproblems.interface import Backend
from pfsqp.trace import PathName

if TYPE_CHECKING:
    from pfsqp.linear.system import KktSystem


class Paths:
    """Sparse modules are imported late, since a small problem is solved faster than they load."""

    def __init__(
        self, n: int, m: int, plan: Plan, departures: Departures, delta: Delta, deadline: float
    ) -> None:
        self._shape, self._plan, self._departures = (n, m), plan, departures
        self._delta, self._deadline = delta, deadline
        models: dict[str, Callable[[int], Secant]] = {
            "quasi-newton": DampedBfgs,
            "limited-memory": LimitedMemory,
        }
        self._secant = models[plan.hessian](n) if plan.hessian in models else None

    def make(self, name: PathName, start: Jump, course: Course, most_work: float) -> Path:
        """`most_work` is what one subproblem may take."""
        plan, delta = self._plan, self._delta
        if name == "interior":
            from pfsqp.interior.path import InteriorPath
            from pfsqp.interior.state import State as InteriorState

            inside = InteriorState(start.point, self._secant, self._system, course.tol)
            return InteriorPath(inside, start, plan, delta, course, self._deadline)
        if name == "cuts":
            from pfsqp.kinks.path import CutsPath

            return CutsPath(start, DenseBackend(self._deadline), delta, course)
        backend = self._backend(most_work)
        state = State(start, self._departures, backend, self._secant, plan.has_cheap_qps, delta)
        return ActiveSetPath(state, course, plan.may_hand_over)

    def _backend(self, most_work: float) -> Backend:
        if self._plan.qp_solver != "sparse":
            return choose_backend(self._plan.qp_solver, self._shape[0], self._deadline)
        from pfsqp.subproblems.sparse import SparseBackend

        return SparseBackend(self._deadline, self._system, most_work)

    @lazy
    def _system(self) -> "KktSystem":
        from pfsqp.linear.system import KktSystem

        return KktSystem(*self._shape)
