"""The one place that chooses how to solve a problem, from its size, structure and start."""

from typing import NamedTuple

import numpy as np

from pfsqp.bounds import Bounds
from pfsqp.core.departures import Departures
from pfsqp.core.point import Point
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.subproblems.choice import LARGEST_DENSE
from pfsqp.trace import PathName
from pfsqp.user_problem import UserProblem

_LARGEST_SMALL = 100  # variables; up to here a dense QP costs about what an interior step does
_LARGEST_TINY = 12  # equations; up to here a square system takes fewer active-set steps
_MOST_SPARSE_ENTRIES = 0.05  # of n², in the Jacobian, for sparse factors to win below LARGEST_DENSE
# The KKT errors below which a start, with multipliers and without, has nearly the right active set.
_WARM, _WARM_WITHOUT_MULTIPLIERS = 0.2, 1e-4


class Plan(NamedTuple):
    first_path: PathName
    may_hand_over: bool
    qp_solver: str
    hessian: str  # exact, quasi-newton or limited-memory
    is_small: bool  # then everything that might rescue a solve is cheap enough to try
    is_square: bool  # as many equations as variables, and no other rows

    @property
    def has_cheap_qps(self) -> bool:
        """A sparse QP takes one factorisation if no bound surprises it, and dozens otherwise."""
        return self.is_small or self.qp_solver != "sparse"


def choose_plan(
    start: Point, multipliers: Vector, options: Options, departures: Departures
) -> Plan:
    n = start.x.size
    is_small, hessian = n <= _LARGEST_SMALL, choose_hessian(options.hessian, start.user.problem)
    qp_solver = options.qp_solver
    if qp_solver == "auto":
        qp_solver = (
            "dense"
            if is_small or (n <= LARGEST_DENSE and not _is_sparse(start, hessian))
            else "sparse"
        )
    is_square = _is_square(start.form.variables, start.form.rows)

    path, may_hand_over = options.path, False
    if path == "auto" and not (options.qp_solver in ("auto", "sparse") and departures.interior):
        path = "active-set"
    elif path == "auto":
        # With few variables and a model for a Hessian, the interior path has nothing to add.
        may_hand_over = n > LARGEST_DENSE or hessian == "exact"
        suits_interior = not is_small or _is_flowsheet(start.form.variables, start.form.rows)
        is_cold = may_hand_over and suits_interior and not _is_warm(start, multipliers)
        path = "interior" if is_cold else "active-set"
    return Plan(path, may_hand_over, qp_solver, hessian, is_small, is_square)


def resizes_variables(problem: UserProblem, hessian: str) -> bool:
    """A trust region and a quasi-Newton model need variables of like size. Newton's interior steps
    do not, and their linear algebra scales itself."""
    if hessian == "exact" and _is_flowsheet(problem.variables, problem.rows):
        return False
    return problem.n <= (_LARGEST_SMALL if hessian == "exact" else LARGEST_DENSE)


def choose_hessian(name: str, problem: UserProblem) -> str:
    has_hessian = problem.has_hessian
    if name == "exact" and not has_hessian:
        raise ValueError("hessian='exact' needs a problem with second derivatives")
    if name in ("exact", "auto") and has_hessian:
        return "exact"
    is_limited = name == "limited-memory" or problem.n > LARGEST_DENSE
    return "limited-memory" if is_limited else "quasi-newton"


def _is_sparse(start: Point, hessian: str) -> bool:
    jacobian = start.jacobian
    count = np.count_nonzero(jacobian) if isinstance(jacobian, np.ndarray) else jacobian.nnz
    return hessian == "exact" and 0 < int(count) <= _MOST_SPARSE_ENTRIES * start.x.size**2


def _is_square(variables: Bounds, rows: Bounds) -> bool:
    return 0 < rows.lower.size == rows.equalities() == variables.lower.size - variables.equalities()


def _is_flowsheet(variables: Bounds, rows: Bounds) -> bool:
    """A square system with more than a handful of equations."""
    return rows.lower.size > _LARGEST_TINY and _is_square(variables, rows)


def _is_warm(start: Point, multipliers: Vector) -> bool:
    """Whether the start is a solution, or one of a problem much like this."""
    violation = start.form.rows.violation(start.constraints)
    limit = _WARM if multipliers.any() else _WARM_WITHOUT_MULTIPLIERS
    return violation <= limit and start.residual(multipliers).relative_misfit <= limit
