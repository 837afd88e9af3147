"""Puts a solve's parts together: the paths, their back ends, and the safeguards in their plugs.

Sparse modules are imported late, since a small problem is solved faster than they load.
"""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from pfsqp.core.delta import Delta
from pfsqp.core.departures import Departures
from pfsqp.core.path import Course, Jump, Path
from pfsqp.core.plan import Plan
from pfsqp.core.secant import DampedBfgs
from pfsqp.linear.limited_memory import LimitedMemory
from pfsqp.paths.active_set.path import ActiveSetPath
from pfsqp.paths.active_set.plugs import Plugs
from pfsqp.paths.active_set.state import State
from pfsqp.safeguards import (
    correction,
    degenerate_rows,
    look_ahead,
    multiplier_guard,
    saddles,
    second_look,
    stuck,
)
from pfsqp.safeguards.restarts import Restarts
from pfsqp.subproblems.choice import choose_backend
from pfsqp.subproblems.interface import Backend
from pfsqp.trace import PathName

if TYPE_CHECKING:
    from pfsqp.linear.system import KktSystem
    from pfsqp.paths.interior.plugs import Plugs as InteriorPlugs
    from pfsqp.subproblems.sparse.backend import InteriorSolve

_SECANTS: dict[str, type[DampedBfgs | LimitedMemory]] = {
    "quasi-newton": DampedBfgs,
    "limited-memory": LimitedMemory,
}
_ACTIVE_SET_PLUGS = Plugs(
    after_bent_step=correction.corrections,
    after_poor_step=look_ahead.look_ahead,
    after_cut_step=multiplier_guard.guarded,
    after_accepted_step=degenerate_rows.loosened,
    at_least_violation=Restarts,
    at_kkt_point=second_look.second_start,
)


@cache
def _interior_plugs() -> "InteriorPlugs":
    from pfsqp.paths.interior.plugs import Plugs as InteriorPlugs

    return InteriorPlugs(
        over_all_steps=stuck.StuckSteps,
        after_shifted_step=multiplier_guard.have_blown_up,
        at_kkt_point=saddles.beside_a_saddle,
    )


@dataclass
class Memory:
    """What may outlive a solve, for the next of the same shape: the sparse system's analysis."""

    system: "KktSystem | None" = None


class Paths:
    """They share the quasi-Newton model and the sparse system."""

    def __init__(
        self,
        start: Jump,
        plan: Plan,
        departures: Departures,
        delta: Delta,
        deadline: float,
        memory: Memory,
        interior_solve: "InteriorSolve",
    ) -> None:
        self._shape = n, _ = start.point.x.size, start.point.constraints.size
        self._plan, self._departures, self._delta = plan, departures, delta
        self._deadline, self._memory, self._interior_solve = deadline, memory, interior_solve
        self._secant = _SECANTS[plan.hessian](n) if plan.hessian in _SECANTS else None
        if memory.system is not None:
            memory.system.forget_troubles()

    def make(self, name: PathName, start: Jump, course: Course, patience: float) -> Path:
        plan, departures, delta, secant = self._plan, self._departures, self._delta, self._secant
        if name == "interior":
            from pfsqp.paths.interior.path import InteriorPath
            from pfsqp.paths.interior.state import State as InteriorState

            inside = InteriorState(start.point, plan, departures, secant, self._system, course.tol)
            return InteriorPath(inside, start, _interior_plugs(), delta, course, self._deadline)
        if name == "cuts":
            from pfsqp.paths.cuts.path import CutsPath

            return CutsPath(start, choose_backend("dense", 0, self._deadline), delta, course)
        backend = self._backend(patience)
        state = State(start, plan, departures, _ACTIVE_SET_PLUGS, backend, secant, delta)
        return ActiveSetPath(state, course)

    def _backend(self, patience: float) -> Backend:
        if self._plan.qp_solver != "sparse":
            return choose_backend(self._plan.qp_solver, self._shape[0], self._deadline)
        from pfsqp.subproblems.sparse.backend import SparseBackend

        return SparseBackend(self._deadline, self._system, self._interior_solve, patience)

    @property
    def _system(self) -> "KktSystem":
        system = self._memory.system
        if system is None or (system.n, system.m) != self._shape:
            from pfsqp.linear.system import KktSystem

            system = self._memory.system = KktSystem(*self._shape)
        return system
