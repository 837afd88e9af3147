"""A problem that evaluates CasADi graphs straight into NumPy arrays."""

import threading
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import casadi
import numpy as np
import scipy.sparse

from pfsqp._kernel import copy_into, gathered
from pfsqp.problem import Matrix, Vector
from pfsqp_problems.base import CasadiForm, LoadedProblem
from pfsqp_problems.graph import Graph


@dataclass(kw_only=True, eq=False, repr=False)
class GraphProblem(LoadedProblem):
    """Every answer is a new array, and threads take turns at the buffers."""

    graph: Graph

    def __post_init__(self) -> None:
        self._lock = threading.Lock()
        self._x = np.zeros(self.n)
        self._weight = np.zeros(1)
        self._row_weights = np.zeros(self.m)
        inputs = {"x": self._x, "lam_f": self._weight, "lam_g": self._row_weights}
        self._objective = _Call(self.graph.objective, inputs)
        self._gradient = _Call(self.graph.gradient, inputs)
        self._constraints = _Call(self.graph.constraints, inputs)
        self._jacobian = _Call(self.graph.jacobian, inputs)
        self._hessian = _Call(self.graph.hessian, inputs)
        layout = _DenseLayout if self.dense else _SparseLayout
        self._jacobian_layout = layout(_positions(self._jacobian.pattern, mirror=False))
        self._hessian_layout = layout(_positions(self._hessian.pattern, mirror=True))
        self._constant_jacobian: Matrix | None = None
        if self.linear_rows:
            self._constant_jacobian = self.jacobian(self.x0)

    def __reduce__(self) -> tuple[Any, ...]:
        # Buffers and locks do not pickle, so a copy makes its own.
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return partial(type(self), **given), ()

    @property
    def evaluation(self) -> str:
        return "graph"

    @property
    def linear_rows(self) -> bool:
        return self.graph.linear_rows

    def objective(self, x: Vector) -> float:
        with self._lock:
            copy_into(self._x, x)
            self._objective.run()
            return self._objective.values.item()

    def gradient(self, x: Vector) -> Vector:
        with self._lock:
            copy_into(self._x, x)
            self._gradient.run()
            return self._gradient.values.copy()

    def constraints(self, x: Vector) -> Vector:
        with self._lock:
            copy_into(self._x, x)
            self._constraints.run()
            return self._constraints.values.copy()

    def jacobian(self, x: Vector) -> Matrix:
        if self._constant_jacobian is not None:
            return self._constant_jacobian.copy()
        with self._lock:
            copy_into(self._x, x)
            self._jacobian.run()
            return self._jacobian_layout.fill(self._jacobian.values)

    def hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        with self._lock:
            copy_into(self._x, x)
            self._weight[0] = objective_weight
            copy_into(self._row_weights, row_weights)
            self._hessian.run()
            return self._hessian_layout.fill(self._hessian.values)

    def casadi_form(self) -> CasadiForm:
        return self.graph.casadi_form(self.maximize)


class _Call:
    """`run()` puts the nonzeros of a function's last output into `values`."""

    def __init__(self, function: casadi.Function, inputs: dict[str, Vector]) -> None:
        last = function.n_out() - 1
        self.pattern = function.sparsity_out(last)
        self.values = np.zeros(self.pattern.nnz())
        self._buffer, self.run = function.buffer()  # `run` holds no reference to its buffer
        self._buffer.set_res(last, self.values.data)
        for index, name in enumerate(function.name_in()):
            if name in inputs:
                self._buffer.set_arg(index, inputs[name].data)


def _positions(pattern: casadi.Sparsity, *, mirror: bool) -> scipy.sparse.coo_array:
    """For each entry of the whole matrix, the index of its value among the pattern's nonzeros."""
    rows, columns = (np.array(part, dtype=np.int32) for part in pattern.get_triplet())
    origins = np.arange(len(rows))
    if mirror:
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        origins = np.append(origins, origins[off])
    return scipy.sparse.coo_array((origins, (rows, columns)), shape=pattern.shape)


class _DenseLayout:
    def __init__(self, positions: scipy.sparse.coo_array) -> None:
        self._origins = np.full(positions.shape, -1, np.int32)
        self._origins[positions.row, positions.col] = positions.data

    def fill(self, values: Vector) -> Matrix:
        return gathered(values, self._origins)


class _SparseLayout:
    def __init__(self, positions: scipy.sparse.coo_array) -> None:
        self._origins = positions.tocsr()

    def fill(self, values: Vector) -> Matrix:
        origins = self._origins
        parts = values[origins.data], origins.indices.copy(), origins.indptr.copy()
        return scipy.sparse.csr_array(parts, shape=origins.shape)
