"""What the interior steps share: w = (x, slacks, y, z), μ, and the KKT system."""

from typing import Any, NamedTuple

import numpy as np

from pfsqp._kernel import Barrier, Direction, Position, max_norm
from pfsqp.core.constants import WELL_WITHIN_TOL
from pfsqp.core.departures import Departures
from pfsqp.core.plan import Plan
from pfsqp.core.point import Point, Residual
from pfsqp.core.secant import Secant
from pfsqp.linear.system import KktSystem
from pfsqp.problem import Vector

KEEP = 0.01  # the share of each distance to a bound, and of each z, that a step leaves
_PUSHES = (1.0, 1e-3, 1e-6)  # shares of the push to try, while the functions are undefined
_STEEPEST = 100.0  # slope of f, in the unit that sets μ, z and λ at the start
_SLOP = 1e-3  # times tol: how far a row may be off for the sake of an interior
_CLOSEST_SLACK = 0.1  # the share of its distances that a slack keeps when it resets


class Trial(NamedTuple):
    point: Point
    position: Position

    @property
    def is_feasible_up_to_rounding(self) -> bool:
        has_true_slacks = self.position.infeasibility <= 2 * self.point.infeasibility
        return has_true_slacks and self.point.is_feasible_up_to_rounding


class State:
    multipliers: Vector
    residual: Residual

    def __init__(
        self,
        point: Point,
        plan: Plan,
        departures: Departures,
        secant: Secant | None,
        system: KktSystem,
        tol: float,
    ) -> None:
        form = point.form
        self.plan, self.departures = plan, departures
        self.secant, self.system, self.tol = secant, system, tol
        lower = np.concatenate([form.variables.lower, form.rows.lower])
        upper = np.concatenate([form.variables.upper, form.rows.upper])
        self.barrier = Barrier(point.x.size, lower, upper, form.row_slop(_SLOP * tol))
        self._go_to(point)
        self.unit = 1.0
        self.mu = 0.0
        # As many equations as variables leave f and the barrier no say in Newton's step.
        self.solves_equations = plan.is_square
        self._earlier_factorisations = system.factorisations

    @property
    def subproblems(self) -> int:
        return self.system.factorisations - self._earlier_factorisations

    @property
    def here(self) -> Trial:
        return Trial(self.point, self.barrier.here)

    @property
    def infeasibility(self) -> float:
        return self.barrier.here.infeasibility

    @property
    def is_feasible(self) -> bool:
        """Whether the user would be content with the violation."""
        point = self.point
        if self.infeasibility > point.infeasibility + self.tol:
            return False
        violation = point.user.problem.rows.violation(point.user.constraints)
        return violation < WELL_WITHIN_TOL * self.tol or point.is_feasible_up_to_rounding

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
        self._go_to(inside)
        self.unit = max(1.0, max_norm(inside.gradient) / _STEEPEST)

    def trial(self, direction: Direction, share: float, keep: float = KEEP) -> Trial:
        """Past the direction's own share, each variable stops short of its bound by itself."""
        position = self.barrier.moved(direction, share, keep)
        point = self.point.at_x(position.x())
        self.barrier.measure(position, point.constraints, _CLOSEST_SLACK)
        return Trial(point, position)

    def move(
        self, trial: Trial, direction: Direction, multipliers: Vector, mu: float, learns: bool
    ) -> None:
        old, point = self.point, trial.point
        if self.secant is not None and learns:
            change = point.reduced_gradient(multipliers) - old.reduced_gradient(multipliers)
            self.secant.update(point.x - old.x, change)
        self.barrier.accept(trial.position, direction, direction.dual_share, mu)
        self._go_to(point)
        self.set_multipliers(multipliers)

    def set_multipliers(self, multipliers: Vector) -> None:
        self.multipliers, point = multipliers, self.point
        reduced = point.reduced_gradient(multipliers)
        self.barrier.set_forces(reduced, multipliers)
        self.errors = errors = self.barrier.errors(0.0)
        norm = max(errors.stationarity, errors.complementarity) / self.unit
        relative = point.residual(multipliers).relative_misfit
        self.residual = Residual(max(norm, self.infeasibility), relative)

    def hessian(self) -> Any:
        return self.hessian_at(self.point, self.multipliers)

    def hessian_at(self, point: Point, multipliers: Vector) -> Any:
        if self.secant is not None:
            return self.secant.matrix()
        return point.form.hessian(point.user, 1.0, -multipliers)

    def _go_to(self, point: Point) -> None:
        self.point, self.sizes = point, np.maximum(np.abs(point.x), 1.0)
