"""A problem's functions and exact derivatives as CasADi graphs."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import casadi
import numpy as np
from numpy.typing import NDArray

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
    """Five functions in the form that `casadi.nlpsol` uses."""

    objective: casadi.Function
    constraints: casadi.Function
    gradient: casadi.Function
    jacobian: casadi.Function
    hessian: casadi.Function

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


def _function(role: str, inputs: list[Expression], outputs: list[Expression]) -> casadi.Function:
    name, input_names, output_names = FUNCTIONS[role]
    return casadi.Function(name, inputs, outputs, input_names, output_names)
