"""Looks round a KKT point that may be no minimiser: along its least curvature, and by values."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pfsqp._kernel import dot, max_norm
from pfsqp.driver.stop import Attempt, Stop
from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.lanczos import least_curvature
from pfsqp.linear.qp import Region
from pfsqp.linear.system import Workspace
from pfsqp.model.point import Point
from pfsqp.model.precision import LARGEST_NOISE, NO_BOUND, SHORT_MOVE, TINY, VISIBLE
from pfsqp.problem import Mask, Vector

_SLIGHT = 1e-5  # of the gradient: a multiplier, a curvature or a fall in f that passes for none
_GROWTH = 10.0  # of the shift that makes the model convex
_MANY = 5  # variables; fewer have few corners to choose from
_DISTANCES = (SHORT_MOVE, 0.1, 0.9, 10.0)  # of each variable's size


def lower_point_nearby(stop: Stop, attempt: Attempt, workspace: Workspace) -> Point | None:
    """Users start at 0, where x³ and −xyz have no slope and no curvature, and e^(−x²) has neither
    far out. Only values can tell such a place from a minimum."""
    return lower_point(stop, attempt, _doubtful_ways(stop, attempt, workspace), _DISTANCES)


def lower_point(
    stop: Stop, attempt: Attempt, ways: Iterable[Vector], distances: Iterable[float]
) -> Point | None:
    """Goes further along each way until f has clearly risen or fallen."""
    point = stop.point
    for way in ways:
        if attempt.plan.is_cheap and point.constraints.size:
            way = _along_the_rows(stop, way)
        if way.any() and (
            lower := _lower_along(stop, way / max_norm(way / point.sizes), distances)
        ):
            return lower
    return None


def _doubtful_ways(stop: Stop, attempt: Attempt, workspace: Workspace) -> Iterator[Vector]:
    point = stop.point
    if (attempt.secant or not stop.is_regular) and (
        way := _least_curved(stop, attempt, workspace)
    ) is not None:
        yield from (way, -way)
    if stop.onward is not None and attempt.plan.is_cheap:
        yield stop.onward  # Newton's steps only halve as they near the 0 of x³
    if attempt.secant and max_norm(point.gradient) < LARGEST_NOISE:
        yield point.form.from_user(attempt.plan.start.user) - point.x


def _held(stop: Stop) -> tuple[Mask, Mask]:
    """The variables and the rows that equal bounds or a multiplier hold."""
    point, form = stop.point, stop.point.form
    least = _SLIGHT * max(min(stop.scale, 1.0), max_norm(point.gradient))
    pulls = np.abs(point.reduced_gradient(stop.multipliers))
    return (
        (form.variables.lower == form.variables.upper)
        | ((pulls > least) & (form.variables.gaps(point.x) < SHORT_MOVE)),
        (form.rows.lower == form.rows.upper) | (np.abs(stop.multipliers) > least),
    )


def _least_curved(stop: Stop, attempt: Attempt, workspace: Workspace) -> Vector | None:
    """The tangent of least curvature, unless that is clearly positive (Royer and Wright)."""
    point, multipliers, secant = stop.point, stop.multipliers, attempt.secant
    n, (held, held_rows) = point.x.size, _held(stop)
    slight = _SLIGHT * max(min(stop.scale, 1.0), max_norm(point.gradient)) / point.sizes**2
    hessian: Any = None if secant else point.hessian(multipliers)
    if held.all():
        return None
    system = workspace.system(n, multipliers.size)
    system.load(hessian, point.jacobian)
    system.factoriser.start_afresh()
    # The inverse of a matrix that is only just convex brings out the least curvature.
    shift = 1 / max_norm(slight) if secant else -1.0
    while not system.factor(
        np.append(np.where(held, math.inf, shift * slight), np.where(held_rows, 0, math.inf)),
        point.sizes,
    ):
        if (shift := max(_GROWTH * shift, 1 / _GROWTH)) > NO_BOUND:
            return None
    if shift < 0 or (shift < 1 and not secant and _is_quadratic(stop, hessian, attempt.plan.start)):
        return None

    def inverse(vector: Vector) -> Vector:
        return system.solve(np.append(vector, 0 * multipliers), VISIBLE * VISIBLE).vector[:n]

    below, above = point.form.variables.steps_from(point.x, _SLIGHT * point.size)
    inward, random = (below + above) * ~held, np.random.default_rng(0)
    first = inverse(
        np.where(inward, np.sign(inward), random.choice([-1, 1], n)) * random.uniform(0.5, 1, n)
    )
    if not secant:
        return least_curvature(first, hessian.__matmul__, inverse)[1]
    # Steps lead to a saddle only while some symmetry keeps them out of its downhill direction.
    if not max_norm(secant.unexplored(first)) > SHORT_MOVE:
        return None
    base, reach = point.moved(inward) if inward.any() else point, _SLIGHT * point.size
    slopes = base.reduced_gradient(multipliers)
    least, way = least_curvature(
        first,
        lambda v: (base.moved(reach * v).reduced_gradient(multipliers) - slopes) / reach,
        inverse,
    )
    return way if least < SHORT_MOVE * max(1.0, max_norm(point.gradient)) else None


def _is_quadratic(stop: Stop, hessian: Any, start: Point) -> bool:
    """Then there are no terms of higher order to fear."""
    point, start = stop.point, Point(stop.point.form, start.user)
    change = point.reduced_gradient(stop.multipliers) - start.reduced_gradient(stop.multipliers)
    way = point.x - start.x
    return max_norm(change - hessian @ way) < LARGEST_NOISE * max(max_norm(change), max_norm(way))


def _along_the_rows(stop: Stop, way: Vector) -> Vector:
    """The nearest direction that keeps the linearised rows and the bounds."""
    point, form, held_rows = stop.point, stop.point.form, _held(stop)[1]
    way = SHORT_MOVE * way / max(max_norm(way / point.sizes), TINY)
    below, above = (
        np.where(held_rows, 0.0, side) for side in form.rows.steps_from(point.slacks, math.inf)
    )
    region = Region(point.jacobian, below, above, *form.variables.steps_from(point.x, math.inf))
    found = DenseBackend(math.inf).minimize(np.eye(way.size), -way, region)
    return found.step * (found.is_usable and max_norm(found.step) > SHORT_MOVE * max_norm(way))


def _lower_along(stop: Stop, way: Vector, distances: Iterable[float]) -> Point | None:
    """By the Lagrangian, which along a tangent is f on the curved rows, to second order."""
    point, size = stop.point, stop.scale
    for distance in distances:
        if np.array_equal(point.form.variables.advance(point.x, distance * way), point.x):
            return None
        probe = point.moved(distance * way)
        rise = (
            probe.objective
            - point.objective
            - dot(stop.multipliers, probe.constraints - point.constraints)
        )
        if rise < -_SLIGHT * size - point.noise:
            return probe if probe.is_defined else None
        if not rise < LARGEST_NOISE * size * (distance < 0.5) + point.noise:
            return None
    return None


def is_nearest_corner(stop: Stop, attempt: Attempt) -> bool:
    """Whether active-set steps ran from a cold start down a concave slope, and on to many bounds.

    Each corner is then likely to be a minimiser, and one that is reached from the middle is lower.
    """
    point, start = stop.point, attempt.plan.start
    if point.x.size < _MANY or attempt.point is not start or point.user.problem.is_warm:
        return False
    is_free = attempt.plan.may_hand_over and attempt.path == "active-set"
    if not is_free or np.count_nonzero(point.form.variables.gaps(point.x)) > 0.5 * point.x.size:
        return False
    change = point.reduced_gradient(stop.multipliers) - start.reduced_gradient(stop.multipliers)
    return dot(change, point.x - start.x) < -_SLIGHT * stop.scale


def hides_coupling(stop: Stop) -> bool:
    """Whether variables on their bounds have wiped out the slopes of others.

    With a flow at zero its composition seems not to matter, and with that composition wrong, no
    flow pays.
    """
    point = stop.point
    is_off = (np.abs(point.x) < LARGEST_NOISE) & (point.form.variables.lower == 0)
    is_idle = ~_held(stop)[0]
    if not is_off.any():
        return False
    hessian = point.hessian(
        stop.multipliers + VISIBLE * (point.form.rows.lower == point.form.rows.upper)
    )
    return bool((is_idle & (hessian.diagonal() <= 0) & (abs(hessian) @ is_off > 0)).any())
