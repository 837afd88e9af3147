"""The user's problem with its input checked and its evaluations counted."""

import math
import sys
from functools import partial
from inspect import ismethod
from typing import Any

import numpy as np

from pfsqp._kernel import (
    Bounds,
    Evaluations,
    Functions,
    is_canonical,
    is_triangle,
    is_vector,
    lazy,
    max_norm,
)
from pfsqp.criteria import Scaling
from pfsqp.linear.matrices import finite_part, undefined
from pfsqp.model.domain import Domain
from pfsqp.model.precision import NO_BOUND
from pfsqp.names import label
from pfsqp.problem import Differences, LinearParts, Matrix, Problem, Vector
from pfsqp.sizes import LARGEST_DENSE_KKT

# The kernel calls the user's functions, and names them by their places here.
PARTS = (
    "the objective's value",
    "the gradient",
    "the constraints' value",
    "the Jacobian",
    "the Hessian",
)


class UserProblem(Functions):
    factors: Vector | None = None  # the user's, for the variables and then the rows
    places: Any = slice(None)  # of its variables and rows among those of the problem as posed
    noise = 0.0  # the standard deviation of f, once it has been measured
    allowance: Vector | None = None  # likewise for the errors of differences, as `measure` takes it

    def __init__(self, problem: Problem, start: Any = None, scaling: Scaling | None = None) -> None:
        """`start` is a result, whose x and multipliers replace the problem's own."""
        self.source = problem
        x0: Any = given if is_vector(given := problem.x0, None) else _vector("x0", given)
        if x0.size == 0:
            raise ValueError("x0 is empty: the problem has no variables")
        self.n, self.m = n, m = x0.size, np.asarray(problem.row_lower).size
        variables = _bounds(problem, problem.lower, problem.upper, n, "variable", "lower", "upper")
        rows = _bounds(
            problem, problem.row_lower, problem.row_upper, m, "row", "row_lower", "row_upper"
        )
        matrices = getattr(problem, "jacobian", None), getattr(problem, "hessian", None)
        jacobian, hessian = map(_sparse_if_offered, matrices) if n > LARGEST_DENSE_KKT else matrices
        functions = problem.objective, problem.gradient, getattr(problem, "constraints", None)
        Functions.__init__(self, UserPoint, variables, rows, *functions, jacobian, hessian)
        self.sense = -1.0 if getattr(problem, "maximize", False) else 1.0
        self.weight = self.sense  # f's factor, with the sign that makes it one to minimise
        if scaling is not None:
            self._take(scaling)
        names, guess = ("x0", "multipliers0"), getattr(problem, "multipliers0", None)
        if start is not None:
            names, x0 = ("start.x", "start.multipliers"), getattr(start, "x", None)
            if (guess := getattr(start, "multipliers", None)) is None or x0 is None:
                raise TypeError(f"start must be an earlier result, not {type(start).__name__}")
        self.x0 = variables.clip(finite(names[0], x0, n))
        self.multipliers0 = np.zeros(m) if guess is None else finite(names[1], guess, m)
        self.is_warm = start is not None or max_norm(self.multipliers0) > 0
        self.has_hessian = hessian is not None
        self.domain: Domain = getattr(problem, "domain", None) or Domain()
        self.differences: Differences | None = getattr(problem, "differences", None)

    def checked(self, part: int, value: Any) -> Any:
        """A function's answer that the kernel could not take as it was.

        A Hessian's undefined entries count as zero: x^1.5 has one at 0, where it may be least.
        """
        name, shape = PARTS[part], self._shape(part)
        if len(shape) < 2:
            return _vector(name, value, *shape) if part else float(_vector(name, value, 1)[0])
        matrix = _matrix(name, value, shape)
        if name == PARTS[-1] and is_triangle(matrix := finite_part(matrix)):
            raise ValueError(
                "the Hessian has entries on one side of its diagonal only; "
                "give the whole symmetric matrix, not a triangle"
            )
        return matrix

    def failed(self, part: int, error: Exception) -> Any:
        """The answer of a function that has raised this, unless that must reach the user."""
        self.domain.excuse(error)
        return self.checked(part, undefined(self._shape(part)))

    def _shape(self, part: int) -> tuple[int, ...]:
        n, m = self.n, self.m
        return ((), (n,), (m,), (m, n), (n, n))[part]

    def _take(self, scaling: Scaling) -> None:
        if not 0 < abs(scaling.objective) < math.inf:
            raise ValueError(f"the objective's scaling factor cannot be {scaling.objective}")
        self.weight *= scaling.objective
        self.sense = math.copysign(1.0, self.weight)
        self.factors = np.append(
            _factors(self.source, "variable", scaling.variables, self.n),
            _factors(self.source, "row", scaling.rows, self.m),
        )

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


class UserPoint(Evaluations):
    """The user's functions at one x within the bounds, each evaluated at most once."""

    def users_x(self) -> Vector:
        """A copy for the user to keep."""
        return self.x.copy()

    def as_posed(self, multipliers: Vector) -> tuple["UserPoint", Vector]:
        """The same point and multipliers, before presolve."""
        return self, multipliers

    def undefined_part(self) -> str | None:
        """The first function that is not finite here, cheapest first."""
        if max_norm(values := self.whole.constraints) == math.inf:
            return self.problem.posed.row_name(int(np.isfinite(values).argmin()))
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


def finite(name: str, value: Any, size: int | None = None) -> Vector:
    if (
        max_norm(vector := value if is_vector(value, size) else _vector(name, value, size))
        == math.inf
    ):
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


def _sparse_if_offered(method: Any) -> Any:
    """A loaded problem of middling size gives dense matrices, unless it is asked."""
    is_offered = ismethod(method) and hasattr(method, "offers_sparse")
    return partial(method, _sparse=True) if is_offered else method


def _bounds(problem: Problem, lower: Any, upper: Any, size: int, kind: str, *names: str) -> Bounds:
    if not (is_vector(lower, size) and is_vector(upper, size)):
        lower, upper = _vector(names[0], lower, size), _vector(names[1], upper, size)
    bounds = Bounds(lower, upper)
    if (i := bounds.first_crossed()) >= 0:
        raise ValueError(
            f"the bounds of {label(problem, kind, i)} are crossed or undefined: "
            f"{names[0]} is {bounds.lower[i]} and {names[1]} is {bounds.upper[i]}"
        )
    return bounds
