"""KKT points that the QP cannot vouch for, and a nearby point from which to look again."""

import math
from dataclasses import replace

import numpy as np

from pfsqp._kernel import combine_rows, least_magnitude, max_norm, row_sizes, times
from pfsqp.linear.matrices import dense
from pfsqp.linear.qp import Status
from pfsqp.method.path import Jump, Path
from pfsqp.model.point import Point
from pfsqp.model.precision import LAST_DIGITS_OF_F, TINY
from pfsqp.problem import Vector
from pfsqp.steps.active_set.negative_curvature import off_a_saddle
from pfsqp.steps.active_set.path import ActiveSetPath
from pfsqp.steps.active_set.state import State
from pfsqp.supervisor.best import Best
from pfsqp.supervisor.plan import Plan

_MOST_LOOKS = 3
# The iterations in which a look must find a lower f. The interior path's starts cold.
_LONGEST_VAIN_LOOK, _LONGEST_VAIN_INTERIOR_LOOK = 30, 100
_DISTANCE = 1e-2  # relative to each variable's size
_DEEP_INSIDE = 0.3  # of each range, from which the interior path looks again
_HUGE_MULTIPLIER = 1e3  # times the gradient, for rows of unit slope
_ON_BOUND, _NO_MULTIPLIER = 1e-12, 1e-10  # a weakly active bound's, to rounding
_IDLE_DISTANCE = 0.1  # of the room behind it
_IDLE_GAIN = 1e-2  # of f
_LEAVES = 0.1  # of that move: what the rows must let through
_FLAT = 1e-7  # a slope, and a relative change in f, that pass for none
_DIED_AWAY = 1e-10  # a slope below what quasi-Newton steps come down to
_FADED = 1e-4  # of a variable's slopes at the start
_PLATEAU_DISTANCES = (0.1, 0.3, 0.9)  # of each variable's size
_FURTHER, _CLEAR_FALL = (3.0, 10.0, 30.0, 100.0), 1e-3  # likewise, while f has fallen by less
_HALVING = 0.4, 0.6  # of a step's length, in the next; at a flat minimiser it is 2/3 or more
_VANISHED = 1e-9  # of a slope's value a little way inside the bounds
_WAY_INSIDE = 1e-2  # of a variable's range, or of 1
_OFF = 1e-9  # a flow that is zero, as far as a QP can tell
_LEAST_FALL = 1e-9  # of f, to be more than its noise


class SecondLooks:
    def __init__(self, first: Point, plan: Plan, best: Best) -> None:
        self._first, self._plan, self._best = first, plan, best
        self._looks = 0
        self.ends_at = math.inf  # the iteration

    def start(self, path: Path, iterations: int, is_at_start: bool) -> Jump | None:
        """The first time, and again while looking leads to a lower objective."""
        w, best = path.iterate, self._best
        has_gained = best.looked_from is None or best.beats(w.point, best.looked_from.point)
        is_constant = w.point.user.problem.has_objective is False
        if self._looks == _MOST_LOOKS or not has_gained or is_constant:
            return None
        self._looks, best.looked_from = self._looks + 1, best.solution
        if isinstance(path, ActiveSetPath):
            jump = _from_a_vertex(path.iterate, self._plan, self._first, is_at_start)
        else:
            beside = path.beside_a_saddle()
            jump = None if beside is None else Jump(beside, multipliers=w.multipliers)
        if jump is not None:
            longest = _LONGEST_VAIN_INTERIOR_LOOK if jump.path == "interior" else _LONGEST_VAIN_LOOK
            self.ends_at = iterations + longest
        return jump

    def is_in_vain(self, point: Point) -> bool:
        self.ends_at = math.inf
        is_in_vain = point.user.problem.domain.is_probing = self._best.holds_against(point)
        return is_in_vain


def _from_a_vertex(state: State, plan: Plan, first: Point, is_at_start: bool) -> Jump | None:
    point = state.point
    # With no slope and f = 0 there may be no objective at all, and then no better point.
    has_objective = point.user.problem.has_objective or point.objective or point.gradient.any()
    is_worth_it = plan.has_cheap_qps and has_objective
    is_on_a_bound = least_magnitude(point.form.variables.gaps(point.x)) < _ON_BOUND
    may_look_inside = is_worth_it and is_on_a_bound and plan.may_hand_over
    if may_look_inside and _is_bilinear_vertex(state) and state.departures.bilinear_vertices:
        return Jump(point, _DEEP_INSIDE, path="interior")
    is_modelled = state.context.secant is not None
    start = _back_from_a_plateau(state, first) if is_modelled and not is_at_start else None
    start = start or _along(point, _past_a_cusp(state) if is_worth_it else None)
    start = start or _along(point, off_a_saddle(state))
    if start is None and is_worth_it and is_on_a_bound:
        start = _off_weakly_active_bounds(state)
    if (is_at_start or is_modelled) and (start is None or _is_level(point, start)):
        start = _off_a_plateau(state) or start
    start = start or _past_an_inflection(state)
    if start is None or not start.is_defined:
        return None
    return Jump(start, max_norm(start.x - point.x), least_delta=_DISTANCE)


def _is_level(point: Point, other: Point) -> bool:
    return abs(other.objective - point.objective) < _LEAST_FALL * max(1.0, abs(point.objective))


def _along(point: Point, direction: Vector | None) -> Point | None:
    if direction is None:
        return None
    return point.moved(_DISTANCE / max_norm(direction / point.sizes) * direction)


def _off_a_plateau(state: State) -> Point | None:
    """Users start at 0, where x³ and −x⁴ have no slope and no curvature, and e^(−x²) has neither
    far out. Only values can tell such a place from a minimum."""
    point = state.point
    if max_norm(point.gradient) > _FLAT or not state.departures.plateaus:
        return None
    way = np.where(point.gradient > 0, -1.0, 1.0) * point.sizes
    size, lowest = max(1.0, abs(point.objective)), point
    for side in way, -way:
        for distance in _PLATEAU_DISTANCES:
            probe = point.moved(distance * side)
            if not probe.objective <= lowest.objective + _FLAT * size:
                break
            lowest = min(lowest, probe, key=lambda found: found.objective)
        for distance in _FURTHER:  # a high power needs room to show
            if not 0 < point.objective - lowest.objective < _CLEAR_FALL * size:
                break
            if not (probe := point.moved(distance * side)).objective < lowest.objective:
                break
            lowest = probe
        if lowest.objective < point.objective - _LEAST_FALL * size:
            return lowest
    return None


def _back_from_a_plateau(state: State, first: Point) -> Point | None:
    """Long steps may have led to where f has died away, or where one variable has in every
    function, as the logarithm of a trace species does."""
    point = state.point
    way_back = _PLATEAU_DISTANCES[-1] * (first.x - point.x)
    if max_norm(point.gradient) <= _DIED_AWAY and state.departures.plateaus:
        back = _on_the_rows(state, point.moved(way_back))
        least_fall = _LEAST_FALL * max(1.0, abs(point.objective))
        return back if back.objective < point.objective - least_fall else None
    has_gone_out = np.abs(point.x) > np.abs(first.x)  # toward zero, every square fades
    if not (point.constraints.size and has_gone_out.any()):
        return None
    (of_f, of_rows), (first_of_f, first_of_rows) = _slopes(point), _slopes(first)
    has_faded = (of_f <= _FADED * first_of_f) & (of_rows < _FADED * first_of_rows)
    has_faded &= has_gone_out & (point.form.variables.gaps(point.x) > _ON_BOUND)
    if not (has_faded.any() and state.departures.plateaus):
        return None
    return point.moved(way_back * has_faded)


def _slopes(point: Point) -> tuple[Vector, Vector]:
    """Each variable's, in f and in all rows together."""
    ones = np.ones(point.constraints.size)
    return np.abs(point.gradient), combine_rows(abs(point.jacobian), ones)


def _on_the_rows(state: State, point: Point) -> Point:
    """By the shortest step. Restoration's own takes no care of f, and may leap as it did before."""
    if not (point.infeasibility and point.is_defined):
        return point
    shortest = state.project(state.region(point, math.inf))
    return point.moved(shortest.step) if shortest.is_usable else point


def _past_an_inflection(state: State) -> Point | None:
    """Newton's steps only halve as they near the 0 of x³. Then the way down lies straight on."""
    point, (before, last) = state.point, state.last_moves
    if not (_HALVING[0] * max_norm(before) < max_norm(last) < _HALVING[1] * max_norm(before)):
        return None
    if not state.departures.plateaus:
        return None
    ahead = _along(point, last)
    assert ahead is not None
    rise = (
        ahead.objective
        - point.objective
        - state.multipliers @ (ahead.constraints - point.constraints)
    )
    return ahead if rise < -_LEAST_FALL * abs(point.objective) - LAST_DIGITS_OF_F else None


def _past_a_cusp(state: State) -> Vector | None:
    """Huge multipliers mean that active gradients are nearly dependent. There the linearisation
    can hide a feasible way down, so the direction ignores the rows."""
    point = state.point
    pull = max_norm(times(state.multipliers, row_sizes(point.jacobian)))
    if pull < _HUGE_MULTIPLIER * max(1.0, max_norm(point.gradient)) or not state.departures.cusps:
        return None
    below, above = point.form.variables.steps_from(point.x, 1.0)
    direction = np.clip(-point.gradient / max(max_norm(point.gradient), TINY), below, above)
    return direction if direction.any() else None


def _off_weakly_active_bounds(state: State) -> Point | None:
    """A bound with no multiplier and no curvature behind it can hide a saddle of higher order,
    as for −xyz at 0."""
    point, slope = state.point, max_norm(state.point.gradient)
    idle = np.abs(point.reduced_gradient(state.multipliers)) <= _NO_MULTIPLIER * max(1.0, slope)
    below, above = point.form.variables.steps_from(point.x, point.size)
    idle &= (below > -_ON_BOUND) != (above < _ON_BOUND)
    if np.count_nonzero(idle) and state.context.secant is None:
        idle &= state.hessian.diagonal() <= 0
    if not (np.count_nonzero(idle) and state.departures.weakly_active_bounds):
        return None
    step = _IDLE_DISTANCE * (below + above) * idle
    if state.context.secant is None:  # curvature tells the size of a variable that has no slope
        bends = -state.hessian.diagonal()
        lengths = np.sqrt(_IDLE_GAIN * abs(point.objective) / np.where(bends > 0, bends, np.inf))
        step = np.sign(step) * np.maximum(np.abs(step), lengths)
    region = state.region(point, np.inf, point.slacks)
    # Where the rows allow it, each of them moves at least this far, whatever its unit.
    lower, upper = np.where(step > 0, step, region.lower), np.where(step < 0, step, region.upper)
    if (lower <= upper).all():
        all_off = state.nearest(step, replace(region, lower=lower, upper=upper))
        if all_off.status is Status.SOLVED:
            return point.moved(all_off.step)
    along_rows = state.nearest(step, region)
    leaves_bounds = max_norm(along_rows.step * idle) > _LEAVES * max_norm(step)
    return point.moved(along_rows.step if along_rows.is_usable and leaves_bounds else step)


def _is_bilinear_vertex(state: State) -> bool:
    """Whether variables at a bound of zero have wiped out others' slopes in f or the equations.

    With a flow at zero its composition seems not to matter, and with that composition wrong, no
    flow pays. Such a KKT point is often far worse than one that an interior path would reach.
    """
    point = state.point
    variables, rows = point.form.variables, point.form.rows
    if least_magnitude(point.x) > _OFF:
        return False
    is_off = (np.abs(point.x) <= _OFF) & (variables.lower == 0) & (variables.upper > 0)
    if not np.count_nonzero(is_off):
        return False
    if point.user.problem.defines_objective:  # f was one of the equations
        is_idle = (point.gradient == 0) & (point.reduced_gradient(state.multipliers) == 0) & ~is_off
        if np.count_nonzero(is_idle) and (abs(state.hessian) @ is_off)[is_idle].any():
            return True
    if not rows.equalities():
        return False
    here = np.abs(dense(point.jacobian))
    inside = point.moved(_WAY_INSIDE * is_off * np.minimum(variables.upper, 1.0))
    there = np.abs(dense(inside.jacobian))
    return bool(np.count_nonzero((here < _VANISHED * there)[rows.lower == rows.upper]))
