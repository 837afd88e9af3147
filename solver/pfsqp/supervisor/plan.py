"""Chooses how to solve a problem, from its size, structure and start."""

from typing import NamedTuple

import numpy as np

from pfsqp._kernel import row_sizes
from pfsqp.departures import Departures
from pfsqp.model.point import Point
from pfsqp.model.standard_form import StandardForm
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.sizes import (
    LARGEST_DENSE_FALLBACK,
    LARGEST_DENSE_KKT,
    LARGEST_FORCED_DENSE,
    LARGEST_TINY_SYSTEM,
    WARM_SPARSE_SHARE,
    Sizing,
    sizing_for,
)
from pfsqp.trace import PathName

# The KKT errors below which a start, with multipliers and without, has nearly the right active set.
WARM, _WARM_WITHOUT_MULTIPLIERS = 0.2, 1e-4
_FAR = 100.0  # times x's size, to a row's linearisation
_FAIR_SLOPE = 0.5  # a flatter row may only be near a stationary point


class Plan(NamedTuple):
    first_path: PathName
    may_hand_over: bool
    qp_solver: str  # or mixed: sparse while the working set is nearly right, and else dense
    hessian: str  # exact, quasi-newton or limited-memory
    sizing: Sizing
    is_square: bool  # as many equations as variables, and no other rows

    @property
    def has_only_large_qps(self) -> bool:
        is_confined = self.first_path == "active-set" and not self.may_hand_over
        return is_confined and not self.sizing.tries_everything

    @property
    def has_cheap_qps(self) -> bool:
        """A sparse QP takes one factorisation if no bound surprises it, and dozens otherwise."""
        is_small = self.sizing.tries_everything
        return self.qp_solver != "mixed" and (is_small or self.qp_solver != "sparse")


class Planner:
    def __init__(self, start: UserPoint, options: Options, departures: Departures) -> None:
        self._options, self._departures = options, departures
        self._sizing = sizing_for(start.problem.n)
        self._hessian = _choose_hessian(options, start)

    def form(self, start: UserPoint) -> StandardForm:
        """A trust region and a quasi-Newton model need variables of like size. Newton's interior
        steps do not, and their linear algebra scales itself."""
        problem, sizing, is_exact = start.problem, self._sizing, self._hessian == "exact"
        if not self._departures.implicit_slacks:
            from pfsqp.model.nonnegative_form import NonnegativeForm

            published = NonnegativeForm(problem)
            self._sizing = sizing_for(published.variables.lower.size)
            return published
        is_forced = self._options.path == "interior"
        is_inside = is_exact and (is_forced or self._suits_interior(problem))
        rescale = self._departures.scaling
        resize = rescale and not (is_inside or sizing.is_beyond_dense)
        return StandardForm(start, rescale, resize, is_exact)

    def plan(self, start: Point, multipliers: Vector) -> Plan:
        options, sizing, problem = self._options, self._sizing, start.user.problem
        qp_solver, n = str(options.qp_solver), start.x.size
        if qp_solver in ("dense", "osqp") and n > LARGEST_FORCED_DENSE:
            raise ValueError(
                f"qp_solver={qp_solver!r} takes at most {LARGEST_FORCED_DENSE} variables, "
                f"not {n}; use 'auto'"
            )
        if qp_solver == "auto":
            is_sparse = sizing.is_beyond_dense or self._is_sparse(start, sizing.sparse_qp_share)
            qp_solver = "sparse" if is_sparse else "dense"
            # With no other path to turn to, QPs that are far from their working set will be many.
            if is_sparse and options.path == "active-set" and n <= LARGEST_DENSE_FALLBACK:
                qp_solver = "mixed"
            if qp_solver == "dense" and self._suits_mixed_qps(start, multipliers):
                qp_solver = "mixed"
        path, may_hand_over = options.path, False
        if path == "auto":
            has_choice = options.qp_solver in ("auto", "sparse") and self._departures.interior
            # With few variables and a model for a Hessian, the interior path has nothing to add.
            may_hand_over = has_choice and (sizing.is_beyond_dense or self._hessian == "exact")
            is_inside = may_hand_over and self._suits_interior(problem)
            path = "interior" if is_inside and not _is_warm(start, multipliers) else "active-set"
            if may_hand_over and _is_far_from_the_rows(start):
                path = "interior"
        is_square = problem.is_square and self._departures.implicit_slacks
        return Plan(path, may_hand_over, qp_solver, self._hessian, sizing, is_square)

    def _suits_interior(self, problem: UserProblem) -> bool:
        is_flowsheet = problem.posed_rows > LARGEST_TINY_SYSTEM and problem.is_square
        return is_flowsheet or self._sizing.starts_inside

    def _suits_mixed_qps(self, start: Point, multipliers: Vector) -> bool:
        is_big_enough = start.x.size + multipliers.size > LARGEST_DENSE_KKT
        is_likely = is_big_enough and self._departures.interior and multipliers.any()
        return bool(is_likely and self._is_sparse(start, WARM_SPARSE_SHARE))

    def _is_sparse(self, start: Point, share: float) -> bool:
        jacobian, most = start.jacobian, share * start.x.size**2
        if not (most and self._hessian == "exact"):
            return False
        count = np.count_nonzero(jacobian) if isinstance(jacobian, np.ndarray) else jacobian.nnz
        return 0 < int(count) <= most


def _choose_hessian(options: Options, start: UserPoint) -> str:
    """One by differences counts as exact."""
    name, problem, sizing = options.hessian, start.problem, sizing_for(start.problem.n)
    if name in ("exact", "auto") and problem.has_hessian:
        return "exact"
    is_free = name != "limited-memory" and options.variant != "paper"
    if is_free and sizing.starts_inside and problem.estimates is None:
        from pfsqp.model.differenced_hessian import differenced_hessian

        if hessian := differenced_hessian(start):
            problem.differenced_hessian, problem.has_hessian = hessian.at, True
            return "exact"
    return (
        "limited-memory" if name == "limited-memory" or sizing.is_beyond_dense else "quasi-newton"
    )


def _is_far_from_the_rows(start: Point) -> bool:
    """A cube wide enough to reach them would let the variables that are nearly right run wild."""
    reach = _FAR * start.size
    if start.infeasibility <= _FAIR_SLOPE * reach:
        return False
    slopes = row_sizes(start.jacobian)
    return bool(((np.abs(start.excess) > reach * slopes) & (slopes >= _FAIR_SLOPE)).any())


def _is_warm(start: Point, multipliers: Vector) -> bool:
    """Whether the start is a solution, or one of a problem much like this."""
    limit = WARM if multipliers.any() else _WARM_WITHOUT_MULTIPLIERS
    return start.kkt_error(multipliers) <= limit
