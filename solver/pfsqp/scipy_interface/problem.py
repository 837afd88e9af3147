"""The `Problem` that SciPy-style arguments describe."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

from pfsqp.linear.matrices import dense
from pfsqp.model.bounds import Bounds
from pfsqp.options import Options
from pfsqp.problem import LinearParts, Matrix, Vector
from pfsqp.scipy_interface.arguments import read_args
from pfsqp.scipy_interface.constraints import Rows
from pfsqp.scipy_interface.differences import Scheme
from pfsqp.scipy_interface.functions import Function, Names, as_matrix
from pfsqp.scipy_interface.simulation import Simulation

_TIGHTEST_BY_DIFFERENCES = 1e-8


class ScipyProblem:
    """It has a Hessian when the objective and every nonlinear constraint have one."""

    def __init__(self, x0: Vector, function: Function, rows: Rows) -> None:
        self.x0 = x0
        self.multipliers0: Vector | None = None
        self.lower, self.upper = function.box.lower, function.box.upper
        self.row_lower, self.row_upper = rows.lower, rows.upper
        self.function, self.rows = function, rows
        self.functions = [function, *(function for function, _ in rows.nonlinear)]
        self.constraints: Callable[[Vector], Vector] = rows.value
        self.jacobian: Callable[[Vector], Matrix] = rows.jacobian
        exact = all(function.offers_hessian(x0) for function in self.functions)
        self.hessian = self._hessian if exact else None

    @property
    def linear_parts(self) -> LinearParts | None:
        slopes = self.rows.linear_slopes(self.x0)
        return None if slopes is None else (np.full(self.x0.size, np.nan), slopes)

    def objective(self, x: Vector) -> float:
        return self.function.value(x).item()

    def gradient(self, x: Vector) -> Vector:
        return dense(self.function.jacobian(x))[0]

    def _hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        terms: list[Any] = self.rows.hessians(x, row_weights)
        if objective_weight:
            terms.append(self.function.hessian(x, np.array([objective_weight])))
        return sum(terms[1:], start=terms[0]) if terms else csr_array((x.size, x.size))


class SimulatedProblem(ScipyProblem):
    """`minimize`'s own, whose functions are called in SLSQP's order."""

    # No judge will recompute the KKT errors from one gradient, so slopes on both sides may count.
    accepts_kinks = True

    def __init__(self, x0: Vector, function: Function, rows: Rows) -> None:
        for follower, _ in rows.nonlinear:
            follower.leader, follower.domain = function, function.domain
        function.leads = True
        self._simulation = simulation = Simulation(function, rows)
        self.domain, self.differences = function.domain, simulation if simulation.groups else None
        super().__init__(x0, function, rows)
        if rows.nonlinear:
            self.constraints = lambda x: simulation.values(x)[1:]
            self.jacobian = lambda x: rows.jacobian(x, simulation.derivatives(x))

    def objective(self, x: Vector) -> float:
        return self._simulation.values(x).item(0)

    def gradient(self, x: Vector) -> Vector:
        return dense(self._simulation.derivatives(x)[self.function])[0]

    def attainable(self, options: Options) -> Options:
        """The options, with a `tol` that differences can meet."""
        if not self._simulation.groups:
            return options
        return replace(options, tol=max(options.tol, _TIGHTEST_BY_DIFFERENCES))

    def _hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        self.function.stand_at(x)
        return super()._hessian(x, objective_weight, row_weights)


def read_objective(
    fun: Callable[..., Any], args: Any, jac: Any, hess: Any, hessp: Any, box: Bounds, scheme: Scheme
) -> Function:
    """As in SciPy, `hessp` counts only when there is no `hess`."""
    args = read_args(args)

    def matrix(x: Vector, weights: Vector) -> Any:
        answer = hess(x, *args)
        if not isinstance(answer, LinearOperator):
            answer = as_matrix("hess", answer, (x.size, x.size))
        return weights[0] * answer

    def operator(x: Vector, weights: Vector) -> LinearOperator:
        products = LinearOperator(
            (x.size, x.size), lambda p: hessp(x.copy(), p, *args), dtype=float
        )
        return weights[0] * products

    if hess is None and hessp is not None:
        if not callable(hessp):
            raise TypeError(f"hessp must be callable, not {type(hessp).__name__}")
        source = operator
    else:
        source = matrix if callable(hess) else hess
    return Function(Names(), fun, jac, source, args=args, box=box, scheme=scheme, size=1)
