"""A problem that is not a graph, as callbacks that CasADi's IPOPT can call."""

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from pfsqp_harness.solvers.patterns import Pattern
from pfsqp_problems.base import CasadiForm, LoadedProblem

dense = casadi.Sparsity.dense


def callback_form(problem: LoadedProblem, jacobian: Pattern, hessian: Pattern) -> CasadiForm:
    """The form's options keep the callbacks alive, so keep it as long as the solver."""
    sense = -1.0 if problem.maximize else 1.0
    point = {"x": dense(problem.n), "p": dense(0)}
    f, g = dense(1), dense(problem.m)
    callbacks = {
        "nlp_f": _Callback(point, {"f": (f, lambda x, _: sense * problem.objective(x))}),
        "nlp_g": _Callback(point, {"g": (g, lambda x, _: problem.constraints(x))}),
    }
    callbacks["nlp_grad_f"] = _Callback(
        point,
        callbacks["nlp_f"].outputs
        | {"grad_f_x": (point["x"], lambda x, _: sense * problem.gradient(x))},
    )
    callbacks["nlp_jac_g"] = _Callback(
        point,
        callbacks["nlp_g"].outputs
        | {"jac_g_x": (_sparsity(jacobian), lambda x, _: jacobian.values(problem.jacobian(x)))},
    )

    def hessian_values(x: Any, _: Any, weight: Any, row_weights: Any) -> Any:
        return hessian.values(problem.hessian(x, sense * weight.item(), row_weights))

    callbacks["nlp_hess_l"] = _Callback(
        point | {"lam_f": f, "lam_g": g},
        {"triu_hess_gamma_x_x": (_sparsity(hessian), hessian_values)},
    )
    for name, callback in callbacks.items():
        callback.construct(name, {})
    x, p = casadi.MX.sym("x", problem.n), casadi.MX.sym("p", 0)
    values = [callbacks["nlp_f"](x, p), callbacks["nlp_g"](x, p)]
    nlp = casadi.Function("nlp", [x, p], values, ["x", "p"], ["f", "g"])
    return CasadiForm(nlp, {"cache": callbacks, "no_nlp_grad": True, "calc_lam_p": False})


class _Callback(casadi.Callback):
    """Each output has its pattern and its own function, which runs only if it is asked for."""

    def __init__(
        self, inputs: dict[str, Any], outputs: dict[str, tuple[Any, Callable[..., Any]]]
    ) -> None:
        super().__init__()
        self.inputs, self.outputs = inputs, outputs

    def get_n_in(self) -> int:
        return len(self.inputs)

    def get_n_out(self) -> int:
        return len(self.outputs)

    def get_name_in(self, index: int) -> str:
        return list(self.inputs)[index]

    def get_name_out(self, index: int) -> str:
        return list(self.outputs)[index]

    def get_sparsity_in(self, index: int) -> Any:
        return self.inputs[self.get_name_in(index)]

    def get_sparsity_out(self, index: int) -> Any:
        return self.outputs[self.get_name_out(index)][0]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        values = [np.frombuffer(given).copy() if given else np.zeros(0) for given in arguments]
        for (_, function), result in zip(self.outputs.values(), results, strict=True):
            if result:
                np.frombuffer(result)[:] = function(*values)
        return 0


def _sparsity(pattern: Pattern) -> Any:
    return casadi.Sparsity.triplet(*pattern.shape, pattern.rows.tolist(), pattern.columns.tolist())
