"""A CasADi NLP that CasADi itself evaluates, straight into NumPy arrays."""

from collections.abc import Mapping
from typing import Any

import casadi
import numpy as np

from pfsqp.problem import LinearParts, Matrix, Vector
from pfsqp_bridges._triplets import Triplets
from pfsqp_bridges.casadi._options import FOR_FUNCTIONS
from pfsqp_bridges.casadi._problem import POINT, NlpProblem
from pfsqp_problems.graph import varying_entries

_WEIGHTS = ["lam:f", "lam:g"]


class CalledProblem(NlpProblem):
    def __init__(self, nlp: casadi.Function, options: Mapping[str, Any], exact: bool) -> None:
        super().__init__(nlp, exact)
        self._cache = options.get("cache", {})
        self._options = dict(options.get("common_options", {}))
        self._options |= {name: options[name] for name in FOR_FUNCTIONS if name in options}
        self._x, self._weight = self._point[: self.n], np.zeros(1)
        self._row_weights = np.zeros(self.m)
        self._objective = self._call("nlp_f", POINT, "densify:f")
        self._constraints = self._call("nlp_g", POINT, "g")
        self._gradient = self._call("nlp_grad_f", POINT, "densify:grad:f:x", options.get("grad_f"))
        self._jacobian = self._call("nlp_jac_g", POINT, "jac:g:x", options.get("jac_g"))
        self._jacobian_places = self._jacobian.triplets((self.m, self.n))
        self._varying = [
            varying_entries(call.function) for call in (self._gradient, self._jacobian)
        ]
        if exact:
            self._hessian = self._call(
                "nlp_hess_l", POINT + _WEIGHTS, "triu:hess:gamma:x:x", options.get("hess_lag")
            )
            self._hessian_places = self._hessian.triplets((self.n, self.n), mirror=True)
        self._slopes: _Call | None = None

    @property
    def linear_parts(self) -> LinearParts:
        """They may depend on the parameters."""
        x = self.x0.clip(self.lower, self.upper)
        costs, slopes = (
            np.where(varies, np.nan, np.nan if varies.all() else self._values(call, x))
            for call, varies in zip((self._gradient, self._jacobian), self._varying, strict=True)
        )
        return costs, self._jacobian_places.matrix(slopes)

    def objective(self, x: Vector) -> float:
        return self._values(self._objective, x).item()

    def gradient(self, x: Vector) -> Vector:
        return self._values(self._gradient, x).copy()

    def constraints(self, x: Vector) -> Vector:
        return self._values(self._constraints, x).copy()

    def jacobian(self, x: Vector) -> Matrix:
        return self._jacobian_places.matrix(self._values(self._jacobian, x))

    def _exact_hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        self._weight[0], self._row_weights[:] = objective_weight, row_weights
        return self._hessian_places.matrix(self._values(self._hessian, x))

    def parameter_multipliers(self, x: Vector, lam_g: Vector) -> Vector:
        if self._slopes is None:
            self._slopes = self._call("nlp_grad", POINT + _WEIGHTS, "densify:grad:gamma:p")
        self._weight[0], self._row_weights[:] = 1.0, lam_g
        return -self._values(self._slopes, x)

    def _values(self, call: "_Call", x: Vector) -> Vector:
        """As for IPOPT, a function is undefined where it fails, as an integrator may."""
        self._x[:] = x
        self.counts[call.name] = self.counts.get(call.name, 0) + 1
        try:
            call.run()
            has_failed = call.may_fail and call.buffer.ret()
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):  # CasADi's way of passing on Ctrl-C
                raise KeyboardInterrupt from None
            has_failed = True
            self.first_error = self.first_error or str(error).strip().splitlines()[-1]
        if has_failed:
            call.values[:] = np.nan
        return call.values

    def _call(self, name: str, inputs: list[str], output: str, given: Any = None) -> "_Call":
        if (given := self._cache.get(name) if given is None else given) is None:
            given = self.nlp.factory(name, inputs, [output], {"gamma": ["f", "g"]})
        else:
            given = _last_output(name, given, len(inputs), output)
        if self._options:  # `factory` refuses most of them
            symbols = given.sx_in() if given.is_a("SXFunction") else given.mx_in()
            given = casadi.Function(name, symbols, given.call(symbols), self._options)
        return _Call(given, (self._x, self.parameters, self._weight, self._row_weights))


def _last_output(name: str, given: Any, input_count: int, output: str) -> casadi.Function:
    """A derivative of the user's own, in the form of the one that it replaces."""
    if not (isinstance(given, casadi.Function) and given.n_in() == input_count):
        raise ValueError(f"what replaces {name} must be a Function with {input_count} inputs")
    inputs = given.mx_in()
    value = given.call(inputs)[-1]
    forms = {"densify": casadi.densify, "triu": casadi.triu}
    form = forms.get(output.partition(":")[0], casadi.MX)
    return casadi.Function(name, inputs, [form(value)])


class _Call:
    """`run()` puts the nonzeros of a function's output into `values`."""

    def __init__(self, function: casadi.Function, inputs: tuple[Vector, ...]) -> None:
        self.function = function
        self.may_fail = not function.is_a("SXFunction") or bool(function.find_functions())
        self.values, self.name = np.zeros(function.nnz_out(0)), function.name()
        self.buffer, self.run = function.buffer()
        self.buffer.set_res(0, self.values.data)
        for index, values in enumerate(inputs[: function.n_in()]):
            self.buffer.set_arg(index, values.data)

    def triplets(self, shape: tuple[int, int], mirror: bool = False) -> Triplets:
        pattern = self.function.sparsity_out(0)
        if pattern.nnz() and pattern.shape != shape:
            raise ValueError(f"{self.function.name()} has shape {pattern.shape}, not {shape}")
        rows, columns = pattern.get_triplet()
        return Triplets(rows, columns, shape, mirror=mirror)
