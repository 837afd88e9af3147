"""Chooses how to begin, from a problem's structure, its start and the work that a step takes."""

from operator import attrgetter

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.departures import chosen
from pfsqp.driver.stop import Attempt, Plan
from pfsqp.linear.matrices import entries
from pfsqp.model.point import Point
from pfsqp.model.precision import MODERATE, VISIBLE
from pfsqp.model.standard_form import StandardForm
from pfsqp.model.start import defined_start
from pfsqp.model.units import fitted_form, free_slopes, users_form
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.sizes import (
    CHEAP_QP_WORK,
    LARGEST_DENSE,
    LARGEST_DENSE_FALLBACK,
    LARGEST_DENSE_KKT,
    LARGEST_FORCED_DENSE,
)
from pfsqp.trace import PathName

_TRAITS = attrgetter("n", "m", "sense", "has_hessian")
_WARM = 2  # a KKT error below which a start with multipliers has nearly the right active set
_SPARSE = 0.1  # of n²: the most entries in the Jacobian at which sparse QPs win
_TINY_SYSTEM = 12  # equations; up to here a square system takes fewer active-set steps
_FEW_VARIABLES = 60  # up to here a quasi-Newton model learns faster than differences would
# A QP's steps go from row to row, and each reads them all. Beyond so many rows for each variable,
# so many pairs of them cost as much as one pair of variables.
_ROWS_EACH, _ROW_PAIRS = 10, 4


def first_attempt(
    start: UserPoint, guess: Vector, options: Options, earlier: Attempt | None = None
) -> Attempt | None:
    """None if the functions are undefined there and nearby. `earlier` ended the last solve."""
    if (user := defined_start(start)) is None:
        return None
    problem, departures = user.problem, chosen(options.variant, options.without)
    hessian, kept = _choose_hessian(options, user), None
    if not departures.implicit_slacks:
        from pfsqp.model.nonnegative_form import NonnegativeForm

        form: StandardForm = NonnegativeForm(problem)
    elif earlier and _is_alike(problem, earlier):
        old = earlier.point.form
        form = kept = StandardForm(problem, old.objective_scale, old.sizes, old.row_scales)
    else:
        form = users_form(problem)
    point, multipliers = Point(form, user), form.multipliers_from_user(guess)
    # Units reach the variables of a broken row, but not all that those will drag along.
    is_far = _is_far_from_the_rows(point)
    # The earlier units serve a start that is near their solution.
    is_open = departures.scaling and not (kept and point.residual(multipliers)[1] <= 1)
    if is_open and (form := fitted_form(point, multipliers)) is not point.form:
        point, multipliers = Point(form, user), form.multipliers_from_user(guess)
    plan = _plan(point, multipliers, options, departures.interior, hessian, is_far)
    secant = earlier.secant if earlier and form is kept else plan.new_secant()
    return Attempt(plan, plan.first_path, point, multipliers, secant)


def _is_alike(problem: UserProblem, earlier: Attempt) -> bool:
    return problem.is_warm and _TRAITS(problem) == _TRAITS(earlier.point.user.problem)


def _plan(
    start: Point, guess: Vector, options: Options, has_interior: bool, hessian: str, is_far: bool
) -> Plan:
    problem, n, m, qp_solver = start.user.problem, start.x.size, guess.size, str(options.qp_solver)
    surplus = max(m - _ROWS_EACH * n, 0)
    is_cheap = n * (n * n + surplus * surplus / _ROW_PAIRS) <= CHEAP_QP_WORK
    is_dense = qp_solver in ("dense", "osqp")
    if is_dense and n > LARGEST_FORCED_DENSE:
        raise ValueError(
            f"qp_solver={qp_solver!r} takes at most {LARGEST_FORCED_DENSE} variables, "
            f"not {n}; use 'auto'"
        )
    if qp_solver == "auto":
        qp_solver = _choose_qp_solver(start, guess, options, is_cheap, hessian)
    # With few variables and rows, and a model for a Hessian, the interior path has nothing to add.
    is_free = options.path == "auto" and has_interior and not is_dense and qp_solver != "box"
    may_hand_over = is_free and (
        n > LARGEST_DENSE or hessian == "exact" or (surplus > 0 and not is_cheap)
    )
    path: PathName = "interior" if options.path == "interior" else "active-set"
    if may_hand_over:
        suits_interior = not is_cheap or (problem.posed.m > _TINY_SYSTEM and problem.is_square)
        if (suits_interior and not _is_warm(start, guess)) or is_far:
            path = "interior"
    return Plan(start, guess, path, may_hand_over, qp_solver, hessian, is_cheap)


def _choose_hessian(options: Options, start: UserPoint) -> str:
    """One by differences counts as exact."""
    problem = start.problem
    if problem.has_hessian:
        return "exact"
    if options.hessian == "limited-memory":
        return "limited-memory"
    if options.variant != "paper" and problem.differences is None and problem.n > _FEW_VARIABLES:
        from pfsqp.model.differenced_hessian import differenced_hessian

        if hessian := differenced_hessian(start):
            problem.differenced_hessian, problem.has_hessian = hessian.at, True
            return "exact"
    return "limited-memory" if problem.n > LARGEST_DENSE else "quasi-newton"


def _choose_qp_solver(
    start: Point, guess: Vector, options: Options, is_cheap: bool, hessian: str
) -> str:
    n = start.x.size
    if hessian == "limited-memory" and not guess.size:
        return "box"
    if n > LARGEST_DENSE:
        # With no other path to turn to, QPs that are far from their working set will be many.
        return "mixed" if options.path == "active-set" and n <= LARGEST_DENSE_FALLBACK else "sparse"
    is_warm = n + guess.size > LARGEST_DENSE_KKT and guess.any()
    may_gain = hessian == "exact" and (is_warm or not is_cheap)
    return (
        "mixed"
        if may_gain and 0 < np.count_nonzero(entries(start.jacobian)) <= _SPARSE * n * n
        else "dense"
    )


def _is_far_from_the_rows(start: Point) -> bool:
    """A cube wide enough to reach them would let the variables that are nearly right run wild.

    A flat row may only be near a stationary point.
    """
    reach = MODERATE * start.size
    if start.infeasibility <= 0.5 * reach:
        return False
    slopes = free_slopes(start)
    return bool(((np.abs(start.excess) > reach * slopes) & (slopes >= 0.5)).any())


def _is_warm(start: Point, multipliers: Vector) -> bool:
    """Whether the start is a solution, or one of a problem much like this.

    The origin is where users start who have no guess, and it is often a saddle.
    """
    is_guess = start.user.problem.is_warm or max_norm(start.user.x) > 0
    return is_guess and start.residual(multipliers)[1] <= (_WARM if multipliers.any() else VISIBLE)
