"""Makes each kind of step. Most are imported late, since a small solve is over before they load."""

from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.limited_memory import LimitedMemory
from pfsqp.linear.qp import Backend
from pfsqp.method.path import Path
from pfsqp.steps.active_set.path import ActiveSetPath
from pfsqp.steps.base import Context
from pfsqp.steps.secant import DampedBfgs, Secant
from pfsqp.supervisor.hand_over import Turn
from pfsqp.supervisor.plan import Plan


def make_secant(plan: Plan, n: int) -> Secant | None:
    if plan.hessian == "exact":
        return None
    return DampedBfgs(n) if plan.hessian == "quasi-newton" else LimitedMemory(n)


def make_path(turn: Turn, plan: Plan, context: Context) -> Path:
    if turn.path == "active-set":
        return ActiveSetPath(turn.start, context, _backend(turn, plan, context), plan.has_cheap_qps)
    if turn.path == "cuts":
        from pfsqp.steps.cuts.path import CutsPath

        return CutsPath(turn.start, context)
    from pfsqp.steps.equations.path import EquationsPath
    from pfsqp.steps.interior.path import InteriorPath

    return (EquationsPath if plan.is_square else InteriorPath)(turn.start, context)


def _backend(turn: Turn, plan: Plan, context: Context) -> Backend:
    if plan.qp_solver == "dense":
        return DenseBackend(context.deadline)
    if plan.qp_solver == "osqp":
        from pfsqp.linear.osqp_qp import OsqpBackend

        return OsqpBackend(context.deadline)
    from pfsqp.steps.sparse_qp.backend import SparseBackend

    point = turn.start.point
    system = context.workspace.system(point.x.size, point.constraints.size)
    return SparseBackend(context.deadline, system, turn.patience, plan.qp_solver == "mixed")
