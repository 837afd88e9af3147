"""SciPy's three kinds of constraint, stacked into rows in the order given."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pfsqp._kernel import max_norm
from pfsqp.model.bounds import Bounds
from pfsqp.names import unknown_name
from pfsqp.problem import Matrix, Vector
from pfsqp.scipy_interface.arguments import read_limits, read_pattern, read_steps
from pfsqp.scipy_interface.differences import Scheme
from pfsqp.scipy_interface.functions import Function, LinearMap, Names, as_matrix

_UPPER_LIMIT = {"eq": 0.0, "ineq": np.inf}


class Block(NamedTuple):
    """The rows of one of the user's constraints."""

    name: str
    function: Function | LinearMap
    limits: Bounds
    keep_feasible: bool = False


class Rows:
    """lower ≤ value(x) ≤ upper. The Jacobian is sparse if any constraint's is."""

    def __init__(self, constraints: Any, x0: Vector, box: Bounds, scheme: Scheme) -> None:
        self.blocks = [
            _read_block(f"constraints[{index}]", constraint, x0, box, scheme)
            for index, constraint in enumerate(_as_list(constraints))
        ]
        self.lower = _joined([block.limits.lower for block in self.blocks])
        self.upper = _joined([block.limits.upper for block in self.blocks])
        self.slices = list(_slices(self.blocks))
        self.nonlinear = [
            (block.function, rows)
            for block, rows in zip(self.blocks, self.slices, strict=True)
            if isinstance(block.function, Function)
        ]

    def value(self, x: Vector) -> Vector:
        return _joined([block.function.value(x) for block in self.blocks])

    def jacobian(self, x: Vector, known: Mapping[Any, Matrix] | None = None) -> Matrix:
        """`known` holds the Jacobians of those functions that need not be asked."""
        functions, known = (block.function for block in self.blocks), known or {}
        parts: list[Any] = [known[f] if f in known else f.jacobian(x) for f in functions]
        if len(parts) <= 1:
            return parts[0] if parts else np.empty((0, x.size))
        if all(isinstance(part, np.ndarray) for part in parts):
            return np.concatenate(parts)
        return scipy.sparse.vstack([scipy.sparse.csr_array(part) for part in parts], format="csr")

    def linear_slopes(self, x: Vector) -> Matrix | None:
        """The Jacobian with the nonlinear rows marked, if there is a `LinearConstraint`."""
        if len(self.nonlinear) == len(self.blocks):
            return None
        known = {
            function: _marked_rows(rows.stop - rows.start, x.size)
            for function, rows in self.nonlinear
        }
        return self.jacobian(x, known)

    def hessians(self, x: Vector, weights: Vector) -> list[Matrix]:
        """The terms of Σ weights[i]·∇²cᵢ."""
        return [
            function.hessian(x, weights[rows])
            for function, rows in self.nonlinear
            if weights[rows].any()
        ]

    def refine_differences(self, x: Vector, weights: Vector, target: float) -> Vector:
        """The error of weightsᵀ·jacobian(x) in each variable, after `Differences.refine`."""
        errors = (
            function.refine_differences(x, weights[rows], target / len(self.nonlinear))
            for function, rows in self.nonlinear
        )
        return sum(errors, start=np.zeros(x.size))

    def name(self, row: int | np.integer) -> str:
        """What the user calls a row."""
        block, rows = next(
            pair for pair in zip(self.blocks, self.slices, strict=True) if row < pair[1].stop
        )
        single = rows.stop - rows.start == 1
        return block.name if single else f"row {row - rows.start} of {block.name}"


def _marked_rows(count: int, n: int) -> Matrix:
    """An infinite entry tells presolve that the row may depend on any variable."""
    return scipy.sparse.csr_array(
        (np.full(count, np.inf), np.zeros(count, int), np.arange(count + 1)), shape=(count, n)
    )


def _joined(parts: list[Vector]) -> Vector:
    return np.concatenate(parts) if parts else np.empty(0)


def _slices(blocks: list[Block]) -> Iterator[slice]:
    stop = 0
    for block in blocks:
        start, stop = stop, stop + block.limits.lower.size
        yield slice(start, stop)


def _as_list(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    if isinstance(constraints, Iterable) and not isinstance(constraints, Mapping):
        return list(constraints)
    return [constraints]


def _read_block(name: str, constraint: Any, x0: Vector, box: Bounds, scheme: Scheme) -> Block:
    if isinstance(constraint, Mapping):
        return _dictionary(name, constraint, x0, box, scheme)
    function: Function | LinearMap
    if isinstance(constraint, LinearConstraint):
        function = _linear(f"{name}.A", constraint.A, x0.size)
    elif isinstance(constraint, NonlinearConstraint):
        function = _nonlinear(name, constraint, box, scheme)
    else:
        raise TypeError(
            f"{name} must be a dict, LinearConstraint or NonlinearConstraint, "
            f"not {type(constraint).__name__}"
        )
    size = function.value(x0).size
    limits = read_limits(name, constraint.lb, constraint.ub, size)
    return Block(name, function, limits, bool(np.any(constraint.keep_feasible)))


def _linear(name: str, given: Any, n: int) -> LinearMap:
    if given.shape[1] != n:
        raise ValueError(f"{name} has {given.shape[1]} columns, but x0 has {n} entries")
    matrix: Any = as_matrix(name, given, given.shape)
    if max_norm(matrix) == np.inf:
        raise ValueError(f"{name} must be finite")
    return LinearMap(matrix)


def _nonlinear(name: str, constraint: NonlinearConstraint, box: Bounds, scheme: Scheme) -> Function:
    n, size = box.lower.size, None
    if constraint.finite_diff_rel_step is not None:
        steps = read_steps(f"{name}.finite_diff_rel_step", constraint.finite_diff_rel_step, n)
        scheme = replace(scheme, relative_step=steps)
    if constraint.finite_diff_jac_sparsity is not None:
        pattern = read_pattern(
            f"{name}.finite_diff_jac_sparsity", constraint.finite_diff_jac_sparsity, n
        )
        scheme, size = replace(scheme, pattern=pattern), pattern.shape[0]
    names = Names(f"{name}.fun", f"{name}.jac", f"{name}.hess")
    derivatives = constraint.jac, constraint.hess
    return Function(names, constraint.fun, *derivatives, args=(), box=box, scheme=scheme, size=size)


def _dictionary(
    name: str, given: Mapping[str, Any], x0: Vector, box: Bounds, scheme: Scheme
) -> Block:
    for key in ("type", "fun"):
        if key not in given:
            raise ValueError(f"{name} has no {key!r}")
    kind = str(given["type"]).lower()
    if kind not in _UPPER_LIMIT:
        raise ValueError(f"{name}: {unknown_name('type', given['type'], _UPPER_LIMIT)}")
    args = given.get("args", ())
    args = tuple(args) if isinstance(args, Iterable) else (args,)
    names = Names(f"{name}['fun']", f"{name}['jac']")
    function = Function(
        names, given["fun"], given.get("jac"), None, args=args, box=box, scheme=scheme
    )
    size = function.value(x0).size
    return Block(name, function, Bounds(np.zeros(size), np.full(size, _UPPER_LIMIT[kind])))
