"""The user's problem with its input checked and its evaluations counted."""

import math
from collections.abc import Callable
from functools import cache, partial
from inspect import ismethod
from typing import Any

import numpy as np

from pfsqp._kernel import is_canonical, is_float_array, is_triangle, lazy, max_norm
from pfsqp.linear.matrices import finite_part, undefined
from pfsqp.model.bounds import Bounds
from pfsqp.model.domain import Domain
from pfsqp.model.hints import Hints
from pfsqp.model.precision import NO_BOUND
from pfsqp.names import label
from pfsqp.problem import LinearParts, Matrix, Problem, Vector
from pfsqp.sizes import LARGEST_DENSE_KKT

_WORST_ROWS = 3  # that a message names


class UserProblem:
    defines_objective = False  # by rows that presolve has removed
    differenced_hessian: Callable[["UserPoint", float, Vector], Matrix] | None = None

    def __init__(self, problem: Problem, start: Any = None) -> None:
        """`start` is a result, whose x and multipliers replace the problem's own."""
        self.source = problem
        x0 = _vector("x0", problem.x0)
        if x0.size == 0:
            raise ValueError("x0 is empty: the problem has no variables")
        self.n, self.m = x0.size, np.asarray(problem.row_lower).size
        self.posed_rows = self.m  # before presolve
        self.variables = _bounds(problem, "", self.n, "variable")
        self.rows = _bounds(problem, "row_", self.m, "row")
        self.sense = -1.0 if getattr(problem, "maximize", False) else 1.0
        names, guess = ("x0", "multipliers0"), getattr(problem, "multipliers0", None)
        if start is not None:
            if not (hasattr(start, "x") and hasattr(start, "multipliers")):
                raise TypeError(f"start must be an earlier result, not {type(start).__name__}")
            names, guess = ("start.x", "start.multipliers"), start.multipliers
            x0 = _vector(names[0], start.x, self.n)
        self.x0 = self.variables.clip(finite(names[0], x0))
        guess = np.zeros(self.m) if guess is None else guess
        self.multipliers0 = finite(names[1], _vector(names[1], guess, self.m))
        self.is_warm = start is not None or max_norm(self.multipliers0) > 0
        self.has_hessian = getattr(problem, "hessian", None) is not None
        hints: Hints = getattr(problem, "_hints", None) or Hints(Domain())
        self.domain, self.estimates, self.may_succeed_at_a_kink = hints
        self.jacobian = _sparse_if_offered(problem, "jacobian", self.n)
        self.hessian = _sparse_if_offered(problem, "hessian", self.n)
        self.noise = 0.0  # the standard deviation of f, once it has been measured
        self.objective_calls = self.gradient_calls = self.hessian_calls = 0

    @lazy
    def natural_sizes(self) -> Vector:
        """For each variable, the largest of 1, its start and its finite bounds."""
        sizes = np.abs([self.x0, self.variables.lower, self.variables.upper])
        sizes[1:][sizes[1:] >= NO_BOUND] = 0
        return sizes.max(axis=0, initial=1.0)

    @property
    def is_square(self) -> bool:
        """As many equations as variables that are not fixed, and no other rows."""
        return 0 < self.m == self.rows.equalities() == self.n - self.variables.equalities()

    def at(self, x: Vector) -> "UserPoint":
        return UserPoint(self, x)

    @lazy
    def has_objective(self) -> bool | None:
        """Whether f depends on x; None if the problem does not say."""
        return None if self.linear_parts is None else max_norm(self.linear_parts[0]) > 0

    @lazy
    def linear_parts(self) -> LinearParts | None:
        if (parts := getattr(self.source, "linear_parts", None)) is None:
            return None
        if not (isinstance(parts, tuple | list) and len(parts) == 2):
            raise ValueError("linear_parts must be a pair: a gradient and a Jacobian")
        gradient = _vector("linear_parts[0]", parts[0], self.n)
        return gradient, _matrix("linear_parts[1]", parts[1], (self.m, self.n))

    def row_name(self, row: int) -> str:
        return label(self.source, "row", row)

    def variable_name(self, variable: int) -> str:
        return label(self.source, "variable", variable)

    def function_name(self, place: int) -> str:
        """Among f and the rows."""
        return self.row_name(place - 1) if place else "the objective"


class UserPoint:
    """The user's functions at one x within the bounds, each evaluated at most once."""

    def __init__(self, problem: UserProblem, x: Vector) -> None:
        self.problem = problem
        self.x = x

    @lazy
    def objective(self) -> float:
        problem = self.problem
        problem.objective_calls += 1
        try:
            value = problem.source.objective(self.x)
        except Exception as error:
            problem.domain.excuse(error)
            return math.nan
        if isinstance(value, float):
            return float(value)
        return float(_vector("the objective's value", value, 1)[0])

    @lazy
    def gradient(self) -> Vector:
        problem = self.problem
        problem.gradient_calls += 1
        return self._evaluate("the gradient", (problem.n,), problem.source.gradient)

    @lazy
    def slope(self) -> float:
        """What errors in optimality are measured against."""
        return max(1.0, max_norm(self.gradient))

    @lazy
    def constraints(self) -> Vector:
        problem = self.problem
        if not problem.m:
            return np.zeros(0)
        return self._evaluate("the constraints' value", (problem.m,), problem.source.constraints)

    @lazy
    def violation(self) -> float:
        """The largest breach of a row's bound b, over max(1, |b|)."""
        return self.problem.rows.violation(self.constraints)

    @lazy
    def jacobian(self) -> Matrix:
        problem = self.problem
        if not problem.m:
            return np.zeros((0, problem.n))
        return self._evaluate("the Jacobian", (problem.m, problem.n), problem.jacobian)

    def hessian(self, objective_weight: float, row_weights: Vector) -> Matrix:
        """Undefined entries count as zero: x^1.5 has one at 0, where it may well be least."""
        if self.problem.differenced_hessian is not None:
            return self.problem.differenced_hessian(self, objective_weight, row_weights)
        return self.given_hessian(objective_weight, row_weights)

    def given_hessian(self, objective_weight: float, row_weights: Vector) -> Matrix:
        problem: Any = self.problem
        problem.hessian_calls += 1
        shape, weights = (problem.n, problem.n), (objective_weight, row_weights)
        hessian = finite_part(self._evaluate("the Hessian", shape, problem.hessian, weights))
        if is_triangle(hessian):
            raise ValueError(
                "the Hessian has entries on one side of its diagonal only; "
                "give the whole symmetric matrix, not a triangle"
            )
        return hessian

    def _evaluate(
        self, name: str, shape: tuple[int, ...], function: Callable[..., Any], weights: Any = None
    ) -> Any:
        try:
            value = function(self.x) if weights is None else function(self.x, *weights)
        except Exception as error:
            self.problem.domain.excuse(error)
            return undefined(shape)
        if is_float_array(value, shape):
            return value
        return _vector(name, value, *shape) if len(shape) == 1 else _matrix(name, value, shape)

    @property
    def restored(self) -> "UserPoint":
        """The same point, before presolve."""
        return self

    def as_posed(self, multipliers: Vector) -> tuple["UserPoint", Vector]:
        return self, multipliers

    def users_x(self) -> Vector:
        """A copy for the user to keep."""
        return self.x.copy()

    def worst_rows(self, tol: float) -> str:
        """The rows that are furthest outside their bounds, with no scaling, for a message."""
        breaches = np.abs(self.problem.rows.excess(self.constraints))
        breaches /= getattr(self.problem.source, "_row_factors", 1.0)
        worst = np.argsort(-breaches, kind="stable")[:_WORST_ROWS]
        return ", ".join(
            f"{self.problem.row_name(int(row))} is off by {breaches[row]:.3g}"
            for row in worst
            if breaches[row] > tol or row == worst[0]
        )

    def undefined_part(self) -> str | None:
        """The first function that is not finite here, cheapest first."""
        if max_norm(self.constraints) == math.inf:
            row = int(np.flatnonzero(~np.isfinite(self.constraints))[0])
            return self.problem.row_name(row)
        if not math.isfinite(self.objective):
            return "the objective"
        if max_norm(self.gradient) == math.inf:
            return "the gradient"
        return "the Jacobian" if max_norm(self.jacobian) == math.inf else None


def _vector(name: str, value: Any, size: int | None = None) -> Vector:
    try:
        vector = np.ascontiguousarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None
    if vector.ndim != 1 or (size is not None and vector.size != size):
        expected = "one dimension" if size is None else f"shape ({size},)"
        raise ValueError(f"{name} has shape {vector.shape}, but must have {expected}")
    return vector


def finite(name: str, vector: Vector) -> Vector:
    if max_norm(vector) == math.inf:
        index = np.flatnonzero(~np.isfinite(vector))[0]
        raise ValueError(f"{name} must be finite, but {name}[{index}] is {vector[index]}")
    return vector


def _matrix(name: str, value: Any, shape: tuple[int, ...]) -> Matrix:
    if hasattr(value, "tocsr"):
        if type(value) is not _csr_array() or value.data.dtype != float:
            value = _csr_array()(value, dtype=float)
        if value.shape == shape and not is_canonical(value):
            value = value.copy()  # SciPy sorts in place, and the arrays are the caller's
            value.sum_duplicates()
    else:
        value = np.ascontiguousarray(value, dtype=float)
    if value.shape != shape:
        raise ValueError(f"{name} has shape {value.shape}, but must have shape {shape}")
    return value


@cache
def _csr_array() -> Any:
    from scipy.sparse import csr_array

    return csr_array


def _sparse_if_offered(problem: Problem, name: str, n: int) -> Any:
    """A loaded problem of middling size gives dense matrices, unless it is asked."""
    method: Any = getattr(problem, name, None)
    is_offered = n > LARGEST_DENSE_KKT and ismethod(method) and hasattr(method, "offers_sparse")
    return partial(method, _sparse=True) if is_offered else method


def _bounds(problem: Problem, prefix: str, size: int, kind: str) -> Bounds:
    lower = _vector(f"{prefix}lower", getattr(problem, f"{prefix}lower"), size)
    upper = _vector(f"{prefix}upper", getattr(problem, f"{prefix}upper"), size)
    bounds = Bounds(lower, upper)
    if (i := bounds.first_crossed()) >= 0:
        raise ValueError(
            f"the bounds of {label(problem, kind, i)} are crossed or undefined: "
            f"{prefix}lower is {lower[i]} and {prefix}upper is {upper[i]}"
        )
    return bounds
