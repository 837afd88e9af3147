"""What the interior steps share: w = (x, slacks, y, z), the radius and the KKT system."""

import math
from typing import NamedTuple

import numpy as np

from pfsqp._kernel import Barrier, Direction, Position, max_norm, times
from pfsqp.method.path import Path, Step
from pfsqp.method.radius import POOR_RATIO, adapted
from pfsqp.model.point import Point
from pfsqp.model.precision import (
    MODERATE,
    NO_BOUND,
    RELAXATION,
    ROUNDING,
    TO_BOUNDARY,
    WELL_WITHIN_TOL,
)
from pfsqp.problem import Vector
from pfsqp.steps.base import Context
from pfsqp.trace import Phase

KEEP = 1 - TO_BOUNDARY  # the share of each distance to a bound, and of each z, that a step leaves
# No xⱼ moves by more than the radius times max(1, |xⱼ|). The line search does the fine work, and
# the radius keeps x from running away.
FIRST_BOX, _NARROWEST_BOX, _WIDEST_BOX = 30.0, 0.1, 1e3
FURTHEST = 3e8  # times the radius, where the linearised rows hold so far out
# The distance from a lone bound at which the barrier stops pushing, times its natural size. Along
# directions that cost nothing x drifts that far, where curved rows are hard to follow.
_TETHER = 1e3
_CLOSEST_SLACK = 0.1  # the share of its distances that a slack keeps when it resets


class Move(NamedTuple):
    """A share of a direction, and where it leads."""

    point: Point
    position: Position
    direction: Direction
    share: float


class State(Path):
    name = "interior"

    def __init__(self, point: Point, push: float, radius: float | None, context: Context) -> None:
        """x moves this far inside its bounds, or less where the functions are undefined there."""
        form, n = point.form, point.x.size
        self.context, self.departures, self.box = context, context.departures, radius or FIRST_BOX
        self.system = context.workspace.system(n, point.constraints.size)
        self.lower = lower = np.concatenate([form.variables.lower, form.rows.lower])
        self.upper = upper = np.concatenate([form.variables.upper, form.rows.upper])
        tethers = np.clip(_TETHER * form.tethers(point.user.problem), 1.0, _TETHER * MODERATE)
        slop = form.row_relaxation(RELAXATION * context.tol)
        self.barrier = barrier = Barrier(n, lower, upper, slop, tethers)
        # Newton's system has no equation that would bring the multipliers of the others to 0.
        self._is_bounded = np.where(
            np.minimum(-form.rows.lower, form.rows.upper) < NO_BOUND, 1.0, 0.0
        )
        for depth in push, push * KEEP, push * KEEP * KEEP * KEEP:
            barrier.place_variables(point.x, depth)
            x = barrier.here.x()
            if (inside := point if np.array_equal(x, point.x) else point.at_x(x)).is_defined:
                point = inside
                break
        barrier.place_slacks(point.constraints, push)
        self.point, self.infeasibility = point, barrier.here.infeasibility
        self.unit = max(1.0, max_norm(point.gradient) / MODERATE)  # of f, for μ, z and λ

    @property
    def is_feasible(self) -> bool:
        """Whether the user would be content with the violation."""
        point, tol = self.point, self.context.tol
        is_small = point.violation < WELL_WITHIN_TOL * tol or point.is_feasible_up_to_rounding
        return is_small and self.infeasibility <= point.infeasibility + tol

    def allows(self, point: Point, position: Position, limit: float) -> bool:
        """Whether ‖g‖ is under the limit there, up to rounding."""
        has_true_slacks = position.infeasibility <= 2 * point.infeasibility
        return position.infeasibility < limit or (
            has_true_slacks and point.is_feasible_up_to_rounding
        )

    def trial(self, direction: Direction, share: float, keep: float = KEEP) -> Move:
        """Past the direction's own share, each variable stops short of its bound by itself."""
        position = self.barrier.moved(direction, share, keep)
        point = self.point.at_x(position.x())
        self.barrier.measure(position, point.constraints, _CLOSEST_SLACK)
        return Move(point, position, direction, share)

    def move(self, phase: Phase, move: Move, ratio: float, multipliers: Vector, mu: float) -> Step:
        """`ratio` is the step's gain over what its model predicted."""
        point, position, direction, share = move
        # As in the paper, restoration may have raised the radius to meet the linearised rows.
        reach, size = share * direction.reach, self.point.size
        granted = max(self.box, reach) * size * (1 + ROUNDING)
        box = min(max(self.box, reach), _WIDEST_BOX)
        box = 0.5 * box if ratio < POOR_RATIO else adapted(box, ratio, reach)
        self.box = min(max(box, _NARROWEST_BOX), _WIDEST_BOX)
        self.barrier.accept(position, direction, direction.dual_share, mu)
        self.point, self.infeasibility = point, position.infeasibility
        self.set_multipliers(multipliers)
        return Step(
            phase,
            granted,
            share * direction.length,
            True,
            mu * bool(self.barrier.sides) or math.nan,
        )

    def set_multipliers(self, multipliers: Vector) -> None:
        self.multipliers = multipliers = times(multipliers, self._is_bounded)
        self.barrier.set_forces(self.point.reduced_gradient(multipliers), multipliers)
        self.errors = errors = self.barrier.errors(0.0)
        self.residual = max(
            max(errors.stationarity, errors.complementarity) / self.unit, self.infeasibility
        )
        self.error = self.point.residual(multipliers)[1]

    def factor(self, diagonal: Vector) -> bool:
        self.work = self.subproblems = self.subproblems + 1
        return self.system.factor(diagonal, self.point.sizes)
