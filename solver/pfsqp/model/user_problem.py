"""The user's problem with its input checked and its evaluations counted."""

import math
import sys
from collections.abc import Callable
from functools import partial
from inspect import ismethod
from typing import Any

import numpy as np

from pfsqp._kernel import is_canonical, is_float_array, is_triangle, lazy, max_norm
from pfsqp.criteria import Scaling
from pfsqp.linear.matrices import finite_part, undefined
from pfsqp.model.bounds import Bounds
from pfsqp.model.domain import Domain
from pfsqp.model.precision import NO_BOUND
from pfsqp.names import label
from pfsqp.problem import Differences, LinearParts, Matrix, Problem, Vector
from pfsqp.sizes import LARGEST_DENSE_KKT


class UserProblem:
    factors: Vector | None = None  # the user's, for the variables and then the rows
    places: Any = slice(None)  # of its variables and rows among those of the problem as posed
    noise = 0.0  # the standard deviation of f, once it has been measured
    allowance: Vector | None = None  # likewise for the errors of differences, as `measure` takes it
    objective_calls = gradient_calls = hessian_calls = 0
    differenced_hessian: Callable[["UserPoint", float, Vector], Matrix] | None = None

    def __init__(self, problem: Problem, start: Any = None, scaling: Scaling | None = None) -> None:
        """`start` is a result, whose x and multipliers replace the problem's own."""
        self.source = problem
        x0 = _vector("x0", problem.x0)
        if x0.size == 0:
            raise ValueError("x0 is empty: the problem has no variables")
        self.n, self.m = x0.size, np.asarray(problem.row_lower).size
        self.variables = _bounds(problem, "", self.n, "variable")
        self.rows = _bounds(problem, "row_", self.m, "row")
        self.sense = -1.0 if getattr(problem, "maximize", False) else 1.0
        self.weight = self.sense  # f's factor, with the sign that makes it one to minimise
        if scaling is not None:
            self._take(scaling)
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
        self.domain: Domain = getattr(problem, "domain", None) or Domain()
        self.differences: Differences | None = getattr(problem, "differences", None)
        self.constraints: Any = getattr(problem, "constraints", None)
        self.jacobian = _sparse_if_offered(problem, "jacobian", self.n)
        self.hessian = _sparse_if_offered(problem, "hessian", self.n)

    def _take(self, scaling: Scaling) -> None:
        if not 0 < abs(scaling.objective) < math.inf:
            raise ValueError(f"the objective's scaling factor cannot be {scaling.objective}")
        self.weight *= scaling.objective
        self.sense = math.copysign(1.0, self.weight)
        self.factors = np.append(
            _factors(self.source, "variable", scaling.variables, self.n),
            _factors(self.source, "row", scaling.rows, self.m),
        )

    @property
    def posed(self) -> "UserProblem":
        """The same problem, before presolve."""
        return self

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

    def function_name(self, marks: Any) -> str:
        """The first that is marked, among f and the rows."""
        return self.row_name(place - 1) if (place := int(np.argmax(marks))) else "the objective"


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
        return float(
            value if isinstance(value, float) else _vector("the objective's value", value, 1)[0]
        )

    @lazy
    def gradient(self) -> Vector:
        self.problem.gradient_calls += 1
        return self._evaluate("the gradient", (self.problem.n,), self.problem.source.gradient)

    @lazy
    def constraints(self) -> Vector:
        return self._evaluate("the constraints' value", (self.problem.m,), self.problem.constraints)

    @lazy
    def jacobian(self) -> Matrix:
        return self._evaluate(
            "the Jacobian", (self.problem.m, self.problem.n), self.problem.jacobian
        )

    def hessian(self, objective_weight: float, row_weights: Vector) -> Matrix:
        make = self.problem.differenced_hessian or type(self).given_hessian
        return make(self, objective_weight, row_weights)

    def given_hessian(self, objective_weight: float, row_weights: Vector) -> Matrix:
        """Undefined entries count as zero: x^1.5 has one at 0, where it may well be least."""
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
        self, name: str, shape: tuple[int, ...], function: Callable[..., Any], weights: Any = ()
    ) -> Any:
        if not shape[0]:
            return np.zeros(shape)
        try:
            value = function(self.x, *weights)
        except Exception as error:
            self.problem.domain.excuse(error)
            return undefined(shape)
        if is_float_array(value, shape):
            return value
        return _vector(name, value, *shape) if len(shape) == 1 else _matrix(name, value, shape)

    @property
    def whole(self) -> "UserPoint":
        """What the user's functions were given."""
        return self

    def users_x(self) -> Vector:
        """A copy for the user to keep."""
        return self.x.copy()

    def as_posed(self, multipliers: Vector) -> tuple["UserPoint", Vector]:
        """The same point and multipliers, before presolve."""
        return self, multipliers

    def undefined_part(self) -> str | None:
        """The first function that is not finite here, cheapest first."""
        if max_norm(self.constraints) == math.inf:
            return self.problem.row_name(int(np.isfinite(self.constraints).argmin()))
        if not math.isfinite(self.objective):
            return "the objective"
        if max_norm(self.gradient) == math.inf:
            return "the gradient"
        return "the Jacobian" if max_norm(self.jacobian) == math.inf else None


def reals(name: str, value: Any) -> Vector:
    try:
        return np.ascontiguousarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def _vector(name: str, value: Any, size: int | None = None) -> Vector:
    vector = reals(name, value)
    if vector.ndim != 1 or (size is not None and vector.size != size):
        expected = "one dimension" if size is None else f"shape ({size},)"
        raise ValueError(f"{name} has shape {vector.shape}, but must have {expected}")
    return vector


def finite(name: str, vector: Vector) -> Vector:
    if max_norm(vector) == math.inf:
        index = np.isfinite(vector).argmin()
        raise ValueError(f"{name} must be finite, but {name}[{index}] is {vector[index]}")
    return vector


def _matrix(name: str, value: Any, shape: tuple[int, ...]) -> Matrix:
    if hasattr(value, "tocsr"):
        csr_array = sys.modules["scipy.sparse"].csr_array
        if type(value) is not csr_array or value.data.dtype != float:
            value = csr_array(value, dtype=float)
        if value.shape == shape and not is_canonical(value):
            value = value.copy()  # SciPy sorts in place, and the arrays are the caller's
            value.sum_duplicates()
    else:
        value = np.ascontiguousarray(value, dtype=float)
    if value.shape != shape:
        raise ValueError(f"{name} has shape {value.shape}, but must have shape {shape}")
    return value


def _factors(problem: Problem, kind: str, given: Any, size: int) -> Vector:
    factors = np.ones(size) if given is None else np.asarray(given, dtype=float)
    if factors.shape != (size,):
        raise ValueError(f"there are {factors.size} scaling factors for {size} {kind}s")
    for i in np.flatnonzero(~(np.isfinite(factors) & (factors > 0)))[:1]:
        name = label(problem, kind, i)
        raise ValueError(f"the scaling factor of {name} must be positive, not {factors[i]}")
    return factors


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
