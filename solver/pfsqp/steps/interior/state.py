"""What the interior steps share: w = (x, slacks, y, z), and the KKT system."""

import math
from typing import NamedTuple

import numpy as np

from pfsqp._kernel import Barrier, Direction, Position, max_norm
from pfsqp.method.radius import RelativeRadius
from pfsqp.model.point import Point, Residual
from pfsqp.model.precision import NO_BOUND, WELL_WITHIN_TOL
from pfsqp.problem import Vector
from pfsqp.steps.base import Context

KEEP = 0.01  # the share of each distance to a bound, and of each z, that a step leaves
_PUSHES = (1.0, 1e-3, 1e-6)  # shares of the push to try, while the functions are undefined
_STEEPEST = 100.0  # slope of f, in the unit that sets μ, z and λ at the start
_RELAXATION = 1e-3  # times tol: how far a row may be off for the sake of an interior
# The distance from a lone bound at which the barrier stops pushing: times its natural size, and at
# most. Along directions that cost nothing x drifts that far, where curved rows are hard to follow.
_TETHER, _LONGEST_TETHER = 1e3, 1e5
_STILL, _STILL_RESIDUAL = 1e-13, 0.99  # a step that moves x so little, and leaves so much of ‖r‖
_CLOSEST_SLACK = 0.1  # the share of its distances that a slack keeps when it resets


class Trial(NamedTuple):
    point: Point
    position: Position

    @property
    def is_feasible_up_to_rounding(self) -> bool:
        has_true_slacks = self.position.infeasibility <= 2 * self.point.infeasibility
        return has_true_slacks and self.point.is_feasible_up_to_rounding


class Move(NamedTuple):
    trial: Trial
    direction: Direction
    share: float


class State:
    multipliers: Vector
    residual: Residual

    def __init__(self, point: Point, context: Context) -> None:
        form = point.form
        self.context, self.departures, self.tol = context, context.departures, context.tol
        self.system = context.workspace.system(point.x.size, point.constraints.size)
        lower = np.concatenate([form.variables.lower, form.rows.lower])
        upper = np.concatenate([form.variables.upper, form.rows.upper])
        slop = form.row_relaxation(_RELAXATION * self.tol)
        self.barrier = Barrier(point.x.size, lower, upper, slop, _tethers(point))
        self.point, self.infeasibility, self.unit = point, point.infeasibility, 1.0
        self._free_rows = np.flatnonzero(np.minimum(-form.rows.lower, form.rows.upper) >= NO_BOUND)
        self.stood_still = 0  # for so many steps
        self.trust = RelativeRadius(context.first_radius)
        self.last_radius = math.nan  # the furthest that the last step could move any variable
        self._earlier_factorisations = self.system.factorisations

    @property
    def subproblems(self) -> int:
        return self.system.factorisations - self._earlier_factorisations

    @property
    def here(self) -> Trial:
        return Trial(self.point, self.barrier.here)

    @property
    def is_feasible(self) -> bool:
        """Whether the user would be content with the violation."""
        point = self.point
        if self.infeasibility > point.infeasibility + self.tol:
            return False
        return point.user.violation < WELL_WITHIN_TOL * self.tol or point.is_feasible_up_to_rounding

    def enter(self, point: Point, push: float) -> None:
        """Moves this far inside the bounds, or less where the functions are undefined there."""
        for share in _PUSHES:
            self.barrier.place_variables(point.x, share * push)
            x = self.barrier.here.x()
            inside = point if np.array_equal(x, point.x) else point.at_x(x)
            if inside.is_defined:
                break
        else:
            inside = point
        self.barrier.place_slacks(inside.constraints, push)
        self.point, self.infeasibility = inside, self.barrier.here.infeasibility
        self.unit = max(1.0, max_norm(inside.gradient) / _STEEPEST)

    def trial(self, direction: Direction, share: float, keep: float = KEEP) -> Trial:
        """Past the direction's own share, each variable stops short of its bound by itself."""
        position = self.barrier.moved(direction, share, keep)
        point = self.point.at_x(position.x())
        self.barrier.measure(position, point.constraints, _CLOSEST_SLACK)
        return Trial(point, position)

    def move(self, move: Move, ratio: float, multipliers: Vector, mu: float) -> None:
        """`ratio` is the step's gain over what its model predicted."""
        trial, direction, share = move
        before = self.residual.norm
        self.last_radius = self.trust.value * self.point.size
        self.trust.after_step(ratio, share * direction.reach)
        self.barrier.accept(trial.position, direction, direction.dual_share, mu)
        self.point, self.infeasibility = trial.point, trial.position.infeasibility
        self.set_multipliers(multipliers)
        is_still = direction.reach < _STILL and self.residual.norm > _STILL_RESIDUAL * before
        self.stood_still = self.stood_still + 1 if is_still else 0

    def set_multipliers(self, multipliers: Vector) -> None:
        if self._free_rows.size:  # Newton's system has no equation that would bring these to 0
            multipliers = multipliers.copy()
            multipliers[self._free_rows] = 0
        self.multipliers, point = multipliers, self.point
        reduced = point.reduced_gradient(multipliers)
        self.barrier.set_forces(reduced, multipliers)
        self.errors = errors = self.barrier.errors(0.0)
        norm = max(errors.stationarity, errors.complementarity) / self.unit
        relative = point.residual(multipliers).relative_misfit
        self.residual = Residual(max(norm, self.infeasibility), relative)


def _tethers(point: Point) -> Vector:
    sizes = point.form.natural_sizes(point.user.problem)
    return np.minimum(_TETHER * sizes, _LONGEST_TETHER) * point.form.least_units()
