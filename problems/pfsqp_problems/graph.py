"""A problem's functions and exact derivatives as CasADi graphs."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import casadi
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from pfsqp.problem import Vector
from pfsqp_problems.base import CasadiForm

Expression: TypeAlias = Any  # casadi.SX or casadi.MX, which share no base class

# The names that CasADi's `nlpsol` gives these functions, their inputs and their outputs.
FUNCTIONS = {
    "objective": ("nlp_f", ["x", "p"], ["f"]),
    "constraints": ("nlp_g", ["x", "p"], ["g"]),
    "gradient": ("nlp_grad_f", ["x", "p"], ["f", "grad_f_x"]),
    "jacobian": ("nlp_jac_g", ["x", "p"], ["g", "jac_g_x"]),
    "hessian": ("nlp_hess_l", ["x", "p", "lam_f", "lam_g"], ["triu_hess_gamma_x_x"]),
}


@dataclass(frozen=True)
class Graph:
    """Five functions in the form that `casadi.nlpsol` uses, so that all solvers share them."""

    objective: casadi.Function
    constraints: casadi.Function
    gradient: casadi.Function
    jacobian: casadi.Function
    hessian: casadi.Function
    linear_rows: bool

    @classmethod
    def differentiate(
        cls,
        x: Expression,
        objective: Expression,
        rows: Expression,
        *,
        linear_objective: Vector | None = None,
        linear_rows: scipy.sparse.sparray | None = None,
    ) -> "Graph":
        """The graph of objective + linear_objective·x and rows + linear_rows·x.

        The linear parts join after differentiation. One dense linear row or column would
        otherwise defeat the colouring that makes sparse derivatives cheap.
        """
        kind = type(x)
        objective, rows = kind(objective), casadi.vec(kind(rows))
        weight, row_weights = kind.sym("weight"), kind.sym("row_weights", rows.numel())
        gradient = casadi.gradient(objective, x)
        jacobian = casadi.jacobian(rows, x)
        lagrangian = weight * objective + casadi.dot(row_weights, rows)
        hessian = casadi.hessian(lagrangian, x)[0]
        if linear_objective is not None:
            coefficients = casadi.sparsify(casadi.DM(linear_objective))
            objective += casadi.mtimes(coefficients.T, x)
            gradient += coefficients
        if linear_rows is not None:
            matrix = to_casadi(linear_rows)
            rows += casadi.mtimes(matrix, x)
            jacobian += matrix
        return cls.assemble(x, weight, row_weights, objective, rows, gradient, jacobian, hessian)

    @classmethod
    def assemble(
        cls,
        x: Expression,
        weight: Expression,
        row_weights: Expression,
        objective: Expression,
        rows: Expression,
        gradient: Expression,
        jacobian: Expression,
        hessian: Expression,
    ) -> "Graph":
        """The graph of given derivatives. Only the upper triangle of the Hessian is read."""
        point = [x, type(x).sym("p", 0)]
        objective, rows, gradient = map(casadi.densify, (objective, rows, gradient))
        hessian = casadi.triu(hessian)
        return cls(
            objective=_function("objective", point, [objective]),
            constraints=_function("constraints", point, [rows]),
            gradient=_function("gradient", point, [objective, gradient]),
            jacobian=_function("jacobian", point, [rows, jacobian]),
            hessian=_function("hessian", [*point, weight, row_weights], [hessian]),
            linear_rows=not casadi.depends_on(jacobian, x),
        )

    def casadi_form(self, maximize: bool) -> CasadiForm:
        x, p, weight, row_weights = self.hessian.mx_in()
        objective, gradient, hessian = self.objective, self.gradient, self.hessian
        if maximize:
            value, slope = (casadi.densify(-output) for output in gradient(x, p))
            objective = _function("objective", [x, p], [casadi.densify(-objective(x, p))])
            gradient = _function("gradient", [x, p], [value, slope])
            negated = hessian(x, p, -weight, row_weights)
            hessian = _function("hessian", [x, p, weight, row_weights], [negated])
        # A call drops an output that is always zero, and `nlpsol` refuses that.
        values = [casadi.densify(function(x, p)) for function in (objective, self.constraints)]
        functions = (objective, self.constraints, gradient, self.jacobian, hessian)
        return CasadiForm(
            casadi.Function("nlp", [x, p], values, ["x", "p"], ["f", "g"]),
            {
                "cache": {function.name(): function for function in functions},
                "no_nlp_grad": True,
                "calc_lam_p": False,
            },
        )


def varying_entries(function: casadi.Function) -> NDArray[np.bool_]:
    """Which nonzeros of its last output depend on its first input."""
    inputs = function.mx_in()
    last = function.call(inputs)[-1]
    pattern = function.sparsity_out(function.n_out() - 1)
    if last.nnz() != pattern.nnz() or not last.nnz():  # a call drops an output that is always zero
        return np.full(pattern.nnz(), last.nnz() > 0)
    nonzeros = casadi.sparsity_cast(last, casadi.Sparsity.dense(pattern.nnz()))
    return np.array(casadi.which_depends(nonzeros, inputs[0], 1, True), bool)


def to_casadi(matrix: scipy.sparse.sparray) -> casadi.DM:
    columns = scipy.sparse.csc_array(matrix, dtype=float, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    pattern = casadi.Sparsity(*columns.shape, columns.indptr.tolist(), columns.indices.tolist())
    return casadi.DM(pattern, columns.data.tolist())


def _function(role: str, inputs: list[Expression], outputs: list[Expression]) -> casadi.Function:
    name, input_names, output_names = FUNCTIONS[role]
    return casadi.Function(name, inputs, outputs, input_names, output_names)
