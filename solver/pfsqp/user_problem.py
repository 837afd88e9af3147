"""The user's problem with its input checked and its evaluations counted."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.bounds import Bounds
from pfsqp.domain import UNDEFINED, Domain
from pfsqp.hints import Hints
from pfsqp.lazy import lazy
from pfsqp.matrices import finite_part, largest_entry, undefined
from pfsqp.problem import Matrix, Problem, Vector

_WORST_ROWS = 3


class UserProblem:
    def __init__(self, problem: Problem) -> None:
        self.source = problem
        x0 = _vector("x0", problem.x0)
        if x0.size == 0:
            raise ValueError("x0 is empty: the problem has no variables")
        self.n, self.m = x0.size, np.size(problem.row_lower)
        self.variables = _bounds(problem, "", self.n, "variable")
        self.rows = _bounds(problem, "row_", self.m, "row")
        self.x0 = self.variables.clip(_finite("x0", x0))
        self.sense = -1.0 if getattr(problem, "maximize", False) else 1.0
        guess = getattr(problem, "multipliers0", None)
        self.multipliers0 = (
            np.zeros(self.m)
            if guess is None
            else _finite("multipliers0", _vector("multipliers0", guess, self.m))
        )
        self.has_hessian = getattr(problem, "hessian", None) is not None
        hints: Hints = getattr(problem, "_hints", None) or Hints(Domain())
        self.domain, self.estimates, self.may_succeed_at_a_kink = hints
        self.noise = 0.0  # the standard deviation of f, once it has been measured
        self.objective_calls = self.gradient_calls = self.hessian_calls = 0

    def function_name(self, place: int) -> str:
        """Among f and the rows."""
        return _label(self.source, "row", place - 1) if place else "the objective"


class UserPoint:
    """The user's functions at one x within the bounds, each evaluated at most once."""

    def __init__(self, problem: UserProblem, x: Vector) -> None:
        self.problem = problem
        self.x = x

    @lazy
    def objective(self) -> float:
        self.problem.objective_calls += 1
        value = self._call(self.problem.source.objective, ())
        if isinstance(value, float):
            return float(value)
        return float(_vector("the objective's value", value, 1)[0])

    @lazy
    def gradient(self) -> Vector:
        self.problem.gradient_calls += 1
        n = self.problem.n
        return _vector("the gradient", self._call(self.problem.source.gradient, (n,)), n)

    @lazy
    def constraints(self) -> Vector:
        m = self.problem.m
        values = self._call(self.problem.source.constraints, (m,)) if m else ()
        return _vector("the constraints' value", values, m)

    @lazy
    def jacobian(self) -> Matrix:
        shape = self.problem.m, self.problem.n
        if not self.problem.m:
            return np.zeros(shape)
        return _matrix("the Jacobian", self._call(self.problem.source.jacobian, shape), shape)

    def hessian(self, objective_weight: float, row_weights: Vector) -> Matrix:
        """Undefined entries count as zero: x^1.5 has one at 0, where it may well be least."""
        self.problem.hessian_calls += 1
        source: Any = self.problem.source
        shape = self.problem.n, self.problem.n
        value = self._call(source.hessian, shape, objective_weight, row_weights)
        return finite_part(_matrix("the Hessian", value, shape))

    def _call(self, function: Callable[..., Any], shape: tuple[int, ...], *weights: Any) -> Any:
        value = self.problem.domain.call(function, self.x, *weights)
        return undefined(shape) if value is UNDEFINED else value

    def worst_rows(self, tol: float) -> str:
        """The rows that are furthest outside their bounds, for a message."""
        breaches = np.abs(self.constraints - self.problem.rows.clip(self.constraints))
        worst = np.argsort(-breaches, kind="stable")[:_WORST_ROWS]
        return ", ".join(
            f"{_label(self.problem.source, 'row', int(row))} is off by {breaches[row]:.3g}"
            for row in worst
            if breaches[row] > tol or row == worst[0]
        )

    def undefined_part(self) -> str | None:
        """The first function that is not finite here, cheapest first."""
        if max_norm(self.constraints) == math.inf:
            row = int(np.flatnonzero(~np.isfinite(self.constraints))[0])
            return _label(self.problem.source, "row", row)
        if not math.isfinite(self.objective):
            return "the objective"
        if max_norm(self.gradient) == math.inf:
            return "the gradient"
        return "the Jacobian" if largest_entry(self.jacobian) == math.inf else None


def _vector(name: str, value: Any, size: int | None = None) -> Vector:
    try:
        vector = np.ascontiguousarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None
    if vector.ndim != 1 or (size is not None and vector.size != size):
        expected = "one dimension" if size is None else f"shape ({size},)"
        raise ValueError(f"{name} has shape {vector.shape}, but must have {expected}")
    return vector


def _finite(name: str, vector: Vector) -> Vector:
    if max_norm(vector) == math.inf:
        index = np.flatnonzero(~np.isfinite(vector))[0]
        raise ValueError(f"{name}[{index}] is {vector[index]}, but must be finite")
    return vector


def _matrix(name: str, value: Any, shape: tuple[int, int]) -> Matrix:
    value = np.ascontiguousarray(value, dtype=float) if _is_dense(value) else _as_csr(value)
    if value.shape != shape:
        raise ValueError(f"{name} has shape {value.shape}, but must have shape {shape}")
    return value


def _is_dense(value: Any) -> bool:
    return isinstance(value, np.ndarray) or not hasattr(value, "tocsr")


def _as_csr(value: Any) -> Matrix:
    from scipy.sparse import csr_array

    is_ready = isinstance(value, csr_array) and value.dtype == float
    return value if is_ready else csr_array(value, dtype=float)


def _bounds(problem: Problem, prefix: str, size: int, kind: str) -> Bounds:
    lower = _vector(f"{prefix}lower", getattr(problem, f"{prefix}lower"), size)
    upper = _vector(f"{prefix}upper", getattr(problem, f"{prefix}upper"), size)
    sound = (lower <= upper) & (lower < math.inf) & (upper > -math.inf)
    if not sound.all():
        i = int(np.flatnonzero(~sound)[0])
        raise ValueError(
            f"the bounds of {_label(problem, kind, i)} are crossed or undefined: "
            f"{prefix}lower is {lower[i]} and {prefix}upper is {upper[i]}"
        )
    return Bounds(lower, upper)


def _label(problem: Problem, kind: str, index: int) -> str:
    names = getattr(problem, f"{kind}_names", None)
    return f"{kind} {index if names is None else names[index]}"
