"""The one place that looks at a problem's size and structure, and chooses how to solve it."""

from typing import NamedTuple

from pfsqp.core.point import Point
from pfsqp.core.secant import DampedBfgs, Secant
from pfsqp.limited_memory import LimitedMemory
from pfsqp.options import Options
from pfsqp.subproblems.choice import LARGEST_DENSE, choose_backend
from pfsqp.subproblems.interface import Backend


class Plan(NamedTuple):
    backend: Backend
    secant: Secant | None  # None stands for the exact Hessian
    # A sparse QP takes one factorisation if no bound surprises it, and dozens otherwise.
    has_cheap_qps: bool


def choose_plan(start: Point, options: Options, deadline: float) -> Plan:
    n = start.x.size
    return Plan(
        choose_backend(options.qp_solver, n, deadline),
        _choose_secant(options.hessian, start.user.problem.has_hessian, n),
        has_cheap_qps=n <= LARGEST_DENSE,
    )


def _choose_secant(name: str, has_hessian: bool, n: int) -> Secant | None:
    if name == "exact" and not has_hessian:
        raise ValueError("hessian='exact' needs a problem with second derivatives")
    if name in ("exact", "auto") and has_hessian:
        return None
    if name == "limited-memory" or n > LARGEST_DENSE:
        return LimitedMemory(n)
    return DampedBfgs(n)
