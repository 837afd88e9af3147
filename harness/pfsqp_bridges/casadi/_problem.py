"""A CasADi NLP with parameters as a `pfsqp.Problem`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import casadi
import numpy as np

from pfsqp.problem import Matrix, Vector

POINT = ["x", "p"]
_CALLS = "nlp_f", "nlp_g", "nlp_grad_f", "nlp_jac_g", "nlp_hess_l"


def as_function(nlp: Any) -> casadi.Function:
    """(x, p) → (f, g), from any of the forms that `casadi.nlpsol` takes in Python."""
    if isinstance(nlp, casadi.NlpBuilder):
        nlp = {"x": casadi.vertcat(*nlp.x), "f": nlp.f, "g": casadi.vertcat(*nlp.g)}
    if isinstance(nlp, Mapping):
        for name in nlp:
            if name not in ("x", "p", "f", "g"):
                raise ValueError(f"the problem has the key {name!r}; its keys are x, p, f and g")
        if "x" not in nlp:
            raise ValueError("the problem has no 'x'")
        nlp = casadi.Function("nlp", dict(nlp), POINT, ["f", "g"])
    if not isinstance(nlp, casadi.Function):
        raise TypeError(f"the problem must be a dict or a Function, not {type(nlp).__name__}")
    if (nlp.name_in(), nlp.name_out()) != (POINT, ["f", "g"]):
        raise ValueError(f"the problem must map inputs x and p to outputs f and g, not {nlp}")
    if not nlp.numel_out("f"):
        inputs = nlp.sx_in() if nlp.is_a("SXFunction") else nlp.mx_in()
        nlp = casadi.Function("nlp", inputs, [0, nlp.call(inputs)[1]], POINT, ["f", "g"])
    if nlp.numel_out("f") != 1:
        raise ValueError(f"f must be a scalar, but has shape {nlp.size_out('f')}")
    if not (nlp.sparsity_in("x").is_dense() and nlp.sparsity_out("g").is_dense()):
        raise ValueError("x and g must have no structural zeros; casadi.densify removes them")
    return nlp


class NlpProblem(ABC):
    """Built once. Each solve sets the start, the bounds and `parameters` anew."""

    x0: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    multipliers0: Vector
    maximize = False

    def __init__(self, nlp: casadi.Function, exact: bool) -> None:
        self.nlp, self.name = nlp, "nlp"
        self.n, self.m = nlp.numel_in("x"), nlp.numel_out("g")
        self._point = np.zeros(nlp.nnz_in())
        self.parameters = self._point[self.n :]
        self.hessian = self._exact_hessian if exact else None
        self._calls = _CALLS if exact else _CALLS[:-1]
        self.begin()

    def begin(self) -> None:
        self.counts = dict.fromkeys(self._calls, 0)
        self.first_error: str | None = None

    def nl_file(self) -> bytes:
        """With the present parameters, bounds and start."""
        from pfsqp_problems.nl.writing import text_of

        return text_of(self.nlp, self, self.parameters).encode()

    @abstractmethod
    def objective(self, x: Vector) -> float: ...
    @abstractmethod
    def gradient(self, x: Vector) -> Vector: ...
    @abstractmethod
    def constraints(self, x: Vector) -> Vector: ...
    @abstractmethod
    def jacobian(self, x: Vector) -> Matrix: ...
    @abstractmethod
    def _exact_hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix: ...
    @abstractmethod
    def parameter_multipliers(self, x: Vector, lam_g: Vector) -> Vector:
        """CasADi's `lam_p`, which is −d(optimal f)/dp."""
