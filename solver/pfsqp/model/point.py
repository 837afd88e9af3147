"""A read-only iterate that evaluates lazily and remembers."""

import math
from dataclasses import dataclass

import numpy as np

from pfsqp._kernel import lazy, max_norm, misfits, reduced_gradient, row_terms
from pfsqp.model.precision import EPSILON
from pfsqp.model.standard_form import StandardForm
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Matrix, Vector

# ‖g‖ is rounding if it is below the first, and cannot be if it is above the second times x's size.
_SURELY_ROUNDING, _BEYOND_ROUNDING = 1e-14, 1e-8
_NOISE_SPREAD = 4.0  # standard deviations that two noisy values may lie apart


@dataclass(slots=True)
class Residual:
    norm: float  # ‖r(w)‖
    relative_misfit: float  # the largest, over max(1, ‖∇f‖∞)


class Point:
    def __init__(self, form: StandardForm, x: Vector, user: UserPoint) -> None:
        self.form = form
        self.x = x
        self.size = size if (size := max_norm(x)) > 1 else 1.0
        self.user = user
        self.constraints = form.constraints(user, x)
        self.infeasibility = form.rows.distance(self.constraints)  # ‖g‖; infinite if undefined

    @classmethod
    def at(cls, form: StandardForm, user: UserPoint) -> "Point":
        return cls(form, form.from_user(user), user)

    def moved(self, step: Vector) -> "Point":
        x = self.form.variables.advance(self.x, step)
        return Point(self.form, x, self.user.problem.at(self.form.user_x(x)))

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
        return _NOISE_SPREAD * abs(self.form.objective_scale) * self.user.problem.noise

    @lazy
    def gradient(self) -> Vector:
        return self.form.gradient(self.user)

    @lazy
    def jacobian(self) -> Matrix:
        return self.form.jacobian(self.user)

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
        if not _SURELY_ROUNDING < self.infeasibility <= _BEYOND_ROUNDING * self.size:
            return self.infeasibility <= _SURELY_ROUNDING
        terms = row_terms(self.jacobian, self.x) + np.abs(self.constraints)
        rounding = 2 * EPSILON * math.sqrt(terms.dot(terms * (self.excess != 0)))
        return self.infeasibility <= rounding < math.inf

    @lazy
    def is_defined(self) -> bool:
        return self.infeasibility < math.inf and self.user.undefined_part() is None

    def reduced_gradient(self, multipliers: Vector) -> Vector:
        """∇f − Aᵀy."""
        return reduced_gradient(self.gradient, self.jacobian, multipliers)

    def kkt_error(self, multipliers: Vector) -> float:
        """The larger of the relative violation and misfit."""
        violation = self.form.rows.violation(self.constraints)
        return max(self.residual(multipliers).relative_misfit, violation)

    def residual(self, multipliers: Vector, z: Vector | None = None) -> Residual:
        """Without z, the bound multipliers are those that fit x and y best."""
        form, values = self.form, self.constraints
        norm, relative = misfits(
            form.variables, form.rows, self.x, values, self.gradient, self.jacobian, multipliers
        )
        if z is not None:  # the x ≥ 0 form, whose rows have no misfits
            stationarity = np.linalg.norm(self.reduced_gradient(multipliers) - z)
            norm = float(max(stationarity, np.linalg.norm(self.x * z)))
        return Residual(self.infeasibility if self.infeasibility > norm else norm, relative)
