"""The same problem in other units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pfsqp.linear.matrices import scaled
from pfsqp.problem import LinearParts, Matrix, Vector
from pfsqp_problems.base import CasadiForm, LoadedProblem
from pfsqp_problems.errors import ProblemError

DECADES = (-4.0, 6.0)


@dataclass(kw_only=True, eq=False, repr=False)
class RescaledProblem(LoadedProblem):
    """x is `variable_units` times the original's, and likewise f and the rows."""

    original: LoadedProblem
    objective_unit: float
    variable_units: Vector
    row_units: Vector

    def __post_init__(self) -> None:
        if hasattr(self.original, "sparsity"):
            self.sparsity = self.original.sparsity
        if self.original.hessian is None:
            self.hessian = None

    @property
    def suits_casadi(self) -> bool:
        return self.original.suits_casadi

    @property
    def evaluation(self) -> str:
        return self.original.evaluation

    @property
    def linear_rows(self) -> bool:
        return self.original.linear_rows

    @property
    def linear_parts(self) -> LinearParts | None:
        if (parts := self.original.linear_parts) is None:
            return None
        per_unit = 1 / self.variable_units
        return self.objective_unit * per_unit * parts[0], scaled(parts[1], self.row_units, per_unit)

    def original_x(self, x: Vector) -> Vector:
        """Rounding must not carry a point on a bound beyond it."""
        inside = (self.lower <= x) & (x <= self.upper)
        unscaled = x / self.variable_units
        return np.where(inside, unscaled.clip(self.original.lower, self.original.upper), unscaled)

    def objective(self, x: Vector) -> float:
        return self.objective_unit * self.original.objective(self.original_x(x))

    def gradient(self, x: Vector) -> Vector:
        return (
            self.objective_unit / self.variable_units * self.original.gradient(self.original_x(x))
        )

    def constraints(self, x: Vector) -> Vector:
        return self.row_units * self.original.constraints(self.original_x(x))

    def jacobian(self, x: Vector) -> Matrix:
        jacobian = self.original.jacobian(self.original_x(x))
        return scaled(scaled(jacobian, None, 1 / self.variable_units), self.row_units, None)

    def hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        weights = self.objective_unit * objective_weight, self.row_units * row_weights
        hessian = self.original.hessian(self.original_x(x), *weights)
        return scaled(scaled(hessian, None, 1 / self.variable_units), 1 / self.variable_units, None)

    def casadi_form(self) -> CasadiForm | None:
        import casadi

        if (form := self.original.casadi_form()) is None:
            return None
        x, p = casadi.MX.sym("x", self.n), casadi.MX.sym("p", 0)
        f, g = form.nlp(x / casadi.DM(self.variable_units), p)
        values = [
            casadi.densify(self.objective_unit * f),
            casadi.densify(casadi.DM(self.row_units) * g),
        ]
        options: dict[str, Any] = {
            key: value for key, value in form.options.items() if key != "cache"
        }
        return CasadiForm(casadi.Function("nlp", [x, p], values, ["x", "p"], ["f", "g"]), options)


def rescaled(problem: LoadedProblem, seed: int) -> RescaledProblem:
    """Multiplies f, each variable and each row by its own 10^U(−4, 6)."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ProblemError(f"the seed must be a whole number from 0 up, not {seed!r}")
    # The name joins the seed, or all problems of a set would draw the same units.
    random = np.random.default_rng([seed, *problem.name.encode(errors="replace")])
    units = 10.0 ** random.uniform(*DECADES, 1 + problem.n + problem.m)
    objective, variables, rows = units[0], units[1 : 1 + problem.n], units[1 + problem.n :]
    guess = problem.multipliers0
    return RescaledProblem(
        name=problem.name,
        source=problem.source,
        x0=variables * problem.x0,
        lower=variables * problem.lower,
        upper=variables * problem.upper,
        row_lower=rows * problem.row_lower,
        row_upper=rows * problem.row_upper,
        maximize=problem.maximize,
        multipliers0=None if guess is None else objective * guess / rows,
        complements=problem.complements,
        variable_names=problem.variable_names,
        row_names=problem.row_names,
        original=problem,
        objective_unit=float(objective),
        variable_units=variables,
        row_units=rows,
    )
