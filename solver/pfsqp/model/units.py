"""The one scaling: the units in which a point's variables, rows and f are of moderate size.

The user's factors come first. Each further one is 1 unless the present unit is far off, and all are
powers of two, so that the way back is exact.
"""

import numpy as np

from pfsqp._kernel import (
    max_norm,
    powers_of_two,
    reaches,
    row_sizes,
    sizes_within,
    spread,
    terms_of_f,
)
from pfsqp.linear.matrices import scaled
from pfsqp.model.point import Point
from pfsqp.model.precision import LARGEST_NOISE, MODERATE, TINY
from pfsqp.model.run_away import TRUSTED
from pfsqp.model.standard_form import StandardForm, or_ones
from pfsqp.model.user_problem import UserProblem
from pfsqp.problem import Vector

_LARGEST_FACTOR = 1e60  # products of a few such units stay finite
_FELT = TRUSTED * TRUSTED  # a slope that needs a longer move is what rounding has left of a zero
_NEAR, _AWAY = 1e-3, 0.3  # of each variable's size: two probes, for curvature and for chance
_ALIKE = 8  # times the median size, either way
_STALE = 256  # times a unit


def users_form(problem: UserProblem) -> StandardForm:
    if problem.factors is None:
        return StandardForm(problem, problem.sense)
    factors = _powers_of_two(problem.factors)
    weight = problem.sense * float(_powers_of_two(np.abs([problem.weight]))[0])
    return StandardForm(problem, weight, 1 / factors[: problem.n], factors[problem.n :])


def fitted_form(point: Point, multipliers: Vector) -> StandardForm:
    """The point's own form, if its units serve.

    `reaches` reads the KKT matrix as units. A variable's size is its value's, unless that is a mere
    stand-in for zero. Then it is the move that matters which is nearest to the present unit.
    """
    form, problem = point.form, point.user.problem
    is_flat = max_norm(point.gradient) * MODERATE < 1 and problem.has_objective is not False
    sizes, weight = None, 1.0
    if (
        is_flat
        or spread(sizes_within(point.x, *reaches(point, point, _terms(point), None), _FELT))
        > MODERATE
    ):
        # A slight slope may mean a large unit or a stationary point, and curvature tells which.
        bends = curvatures(point, multipliers)
        sizes = _variable_sizes(point, bends)
        weight = _objective_scale(point, sizes, bends)
    scales = _row_scales(point, sizes)
    if sizes is None and scales is None and weight == 1:
        return form
    return StandardForm(
        problem,
        weight * form.objective_scale,
        _both(form.sizes, sizes),
        _both(form.row_scales, scales),
    )


def is_stale(old: StandardForm, new: StandardForm) -> bool:
    """Whether some unit differs so much that it is worth a new attempt."""
    pairs = (old.sizes, new.sizes), (old.row_scales, new.row_scales)
    ratios = np.hstack([or_ones(first) / or_ones(second) for first, second in pairs])
    return max_norm(np.log(ratios)) > np.log(_STALE)


def curvatures(point: Point, multipliers: Vector) -> Vector:
    """The Hessian's diagonal, or what one more gradient shows of it."""
    if point.user.problem.has_hessian:
        return point.hessian(multipliers).diagonal()
    shortest = reaches(point, point, abs(point.objective), None)[0]
    other = beside(point, _NEAR * np.maximum(np.abs(point.x), np.minimum(shortest, 1.0)))
    with point.user.problem.domain.probing():
        change = other.reduced_gradient(multipliers) - point.reduced_gradient(multipliers)
    return np.nan_to_num(change / (other.x - point.x))


def _variable_sizes(point: Point, bends: Vector) -> Vector | None:
    shortest, longest = reaches(point, point, size := _terms(point), bends)
    # Slopes and terms may also be small by chance, as at zero, so a second point has its say.
    other = beside(
        point,
        _AWAY
        * np.maximum(
            np.abs(point.x), np.minimum(sizes_within(point.x, shortest, longest, _FELT), 1.0)
        ),
    )
    with point.user.problem.domain.probing():
        there = reaches(point, other, size, bends if size else None)[0]
        # A slope that has grown from nothing is a square's, and goes on growing.
        grown = np.sqrt(there * np.maximum(np.abs(other.x - point.x), TINY))
        shortest = np.where(shortest < np.inf, np.minimum(shortest, there), grown)
        terms = abs(point.objective) + terms_of_f(other, None)[1]
        longest = np.maximum(longest, reaches(other, other, terms, bends)[1])
    sizes = sizes_within(point.x, shortest, longest, _FELT)
    # Variables of like size are most likely of one kind, and differ by chance.
    common = np.sort(sizes)[sizes.size // 2]
    sizes = np.where(
        np.abs(np.log(sizes / common)) < np.log(min(sizes.size, _ALIKE**2)) / 2, common, sizes
    )
    return None if spread(sizes) <= MODERATE else _powers_of_two(sizes)


def _terms(point: Point) -> float:
    """Of f."""
    return abs(point.objective) + terms_of_f(point, None)[1]


def beside(point: Point, lengths: Vector) -> Point:
    """Each variable moves about so far, to the side that has more room."""
    below, above = point.form.variables.steps_from(point.x, np.inf)
    lengths = lengths * (1 + _AWAY * np.cos(np.arange(lengths.size)))
    with point.user.problem.domain.probing():
        return point.moved(
            np.where(
                above >= -below, np.minimum(lengths, above / 2), np.maximum(-lengths, below / 2)
            )
        )


def _objective_scale(point: Point, sizes: Vector | None, bends: Vector) -> float:
    """f is only ever scaled up: the loops never weigh it against ‖g‖, but a flat one stops them."""
    slope = max(max_norm(point.gradient * or_ones(sizes)), max_norm(bends * or_ones(sizes) ** 2))
    return float(_powers_of_two(np.array([1 / slope]))[0]) if 0 < slope * MODERATE < 1 else 1.0


def free_slopes(point: Point, sizes: Vector | None = None) -> Vector:
    """The steepest of each row, along the variables that are not fixed."""
    if (variables := point.form.variables).equalities():
        sizes = or_ones(sizes) * (variables.lower < variables.upper).astype(float)
    return row_sizes(scaled(point.jacobian, None, sizes))


def _row_scales(point: Point, sizes: Vector | None) -> Vector | None:
    slopes = free_slopes(point, sizes)
    if spread(slopes) <= MODERATE:
        return None
    # A flat row that is far from its bounds is at a stationary point, not in small units.
    gaps = point.form.rows.gaps(point.constraints)
    spans = np.maximum(
        slopes,
        np.minimum(gaps / (MODERATE**0.5 * max(1.0, max_norm(point.x / or_ones(sizes)))), 1.0),
    )
    is_flat = (spans * MODERATE < 1) & (slopes > LARGEST_NOISE * gaps) & (slopes > 0)
    return _powers_of_two(
        np.where(is_flat, 1 / spans, np.where(spans > MODERATE, MODERATE / spans, 1.0))
    )


def _both(first: Vector | None, second: Vector | None) -> Vector | None:
    return first if second is None else or_ones(first) * second


def _powers_of_two(factors: Vector) -> Vector:
    return powers_of_two(factors, _LARGEST_FACTOR)
