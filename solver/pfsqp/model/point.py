"""A read-only iterate that evaluates lazily and remembers."""

import math

import numpy as np

from pfsqp._kernel import lazy, max_norm, misfits, reduced_gradient, row_terms
from pfsqp.model.precision import EPSILON, MODERATE, ROUNDING, SETTLED
from pfsqp.model.standard_form import StandardForm
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Matrix, Vector

_NOISE_SPREAD = 4.0  # standard deviations that two noisy values may lie apart


class Point:
    def __init__(self, form: StandardForm, x: Vector, user: UserPoint) -> None:
        self.form, self.x, self.user = form, x, user
        self.size = max(max_norm(x), 1.0)
        self.constraints = form.constraints(user, x)
        self.infeasibility = form.rows.distance(self.constraints)  # ‖g‖; infinite if undefined

    @classmethod
    def at(cls, form: StandardForm, user: UserPoint) -> "Point":
        return cls(form, form.from_user(user), user)

    def moved(self, step: Vector) -> "Point":
        return self.at_x(self.form.variables.advance(self.x, step))

    def at_x(self, x: Vector) -> "Point":
        return Point(self.form, x, self.user.problem.at(self.form.user_x(x)))

    @lazy
    def sizes(self) -> Vector:
        return np.maximum(1.0, np.abs(self.x))

    @lazy
    def objective(self) -> float:
        return self.form.objective_scale * self.user.objective

    @property
    def noise(self) -> float:
        """How far two values of f may differ by noise alone, once that has been measured."""
        return _NOISE_SPREAD * abs(self.form.objective_scale) * self.user.problem.posed.noise

    @lazy
    def gradient(self) -> Vector:
        return self.form.gradient(self.user)

    @lazy
    def jacobian(self) -> Matrix:
        return self.form.jacobian(self.user)

    @lazy
    def violation(self) -> float:
        """The largest breach in the user's units or the form's. No bound excuses a visible one."""
        if not self.infeasibility and self.form.rows is self.user.problem.rows:
            return 0.0
        users = self.user.problem.rows.violation(self.user.constraints, MODERATE)
        return (
            users
            if self.form.row_scales is None
            else max(users, self.form.rows.violation(self.constraints))
        )

    @lazy
    def slacks(self) -> Vector:
        return self.form.rows.clip(self.constraints)

    @lazy
    def excess(self) -> Vector:
        """g."""
        return self.form.rows.excess(self.constraints)

    @lazy
    def is_feasible_up_to_rounding(self) -> bool:
        """Whether rounding in the rows' terms could explain all of ‖g‖."""
        if not ROUNDING < self.infeasibility <= SETTLED * self.size:
            return self.infeasibility <= ROUNDING
        terms = row_terms(self.jacobian, self.x) + np.abs(self.constraints)
        rounding = 2 * EPSILON * math.sqrt(terms.dot(terms * (self.excess != 0)))
        return self.infeasibility <= rounding < math.inf

    @lazy
    def is_defined(self) -> bool:
        return self.infeasibility < math.inf and self.user.undefined_part() is None

    def hessian(self, multipliers: Vector) -> Matrix:
        """Of the Lagrangian."""
        return self.form.hessian(self.user, 1.0, -multipliers)

    def reduced_gradient(self, multipliers: Vector) -> Vector:
        """∇f − Aᵀy."""
        return reduced_gradient(self.gradient, self.jacobian, multipliers)

    def residual(self, multipliers: Vector) -> tuple[float, float]:
        """‖r‖ with the bound multipliers that fit x and y best, and the relative KKT error."""
        form, values = self.form, self.constraints
        return misfits(
            form.variables, form.rows, self.x, values, self.gradient, self.jacobian, multipliers
        )
