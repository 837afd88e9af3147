"""A problem that evaluates CasADi graphs straight into NumPy arrays."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import casadi
import numpy as np
import scipy.sparse

from pfsqp._kernel import Buffered
from pfsqp.linear.matrices import with_entries
from pfsqp.problem import LinearParts, Matrix, Vector
from pfsqp.sizes import LARGEST_DENSE_KKT
from pfsqp_problems.base import CasadiForm, LoadedProblem, offers_sparse
from pfsqp_problems.graph import Graph, varying_entries

_Evaluate = Callable[..., Matrix]


@dataclass(kw_only=True, eq=False, repr=False)
class GraphProblem(LoadedProblem):
    """Every answer is a new array, and threads take turns at the buffers."""

    graph: Graph

    def __post_init__(self) -> None:
        graph, n, m = self.graph, self.n, self.m
        self._objective = _buffered(graph.objective, {"x": n})
        self._gradient = _buffered(graph.gradient, {"x": n})
        self._constraints = _buffered(graph.constraints, {"x": n})
        self._linear_parts = self._find_linear_parts() if m else None
        # Each in the problem's own form, and as the solver may ask for it.
        self._jacobian = self._in_both_forms(graph.jacobian, {"x": n}, mirror=False)
        weighted = {"x": n, "lam_f": 1, "lam_g": m}
        self._hessian = self._in_both_forms(graph.hessian, weighted, mirror=True)
        self._constant_jacobian: Matrix | None = None
        if self.linear_rows and self.dense:
            self._constant_jacobian = self.jacobian(self.x0)

    def _in_both_forms(
        self, function: casadi.Function, sizes: dict[str, int], mirror: bool
    ) -> tuple[_Evaluate, _Evaluate]:
        own = (_dense if self.dense else _sparse)(function, sizes, mirror)
        is_thin = 2 * function.nnz_out(function.n_out() - 1) < self.n * (
            self.n if mirror else self.m
        )
        is_worth_it = self.dense and is_thin and self.n > LARGEST_DENSE_KKT
        return own, _sparse(function, sizes, mirror) if is_worth_it else own

    def _find_linear_parts(self) -> LinearParts:
        graph, x = self.graph, self.x0.clip(self.lower, self.upper)
        gradient = np.where(varying_entries(graph.gradient), np.nan, self._gradient(x))
        slopes = _positions(graph.jacobian, mirror=False)
        entries = _buffered(graph.jacobian, {"x": self.n})(x)
        slopes.data = np.where(varying_entries(graph.jacobian), np.nan, entries)[slopes.data]
        return gradient, self.in_own_format(slopes)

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

    @property
    def linear_parts(self) -> LinearParts | None:
        return self._linear_parts

    def objective(self, x: Vector) -> float:
        return self._objective(x).item()

    def gradient(self, x: Vector) -> Vector:
        return self._gradient(x)

    def constraints(self, x: Vector) -> Vector:
        return self._constraints(x)

    @offers_sparse
    def jacobian(self, x: Vector, *, _sparse: bool = False) -> Matrix:
        if self._constant_jacobian is not None and not _sparse:
            return self._constant_jacobian.copy()
        return self._jacobian[_sparse](x)

    @offers_sparse
    def hessian(
        self, x: Vector, objective_weight: float, row_weights: Vector, *, _sparse: bool = False
    ) -> Matrix:
        return self._hessian[_sparse](x, objective_weight, row_weights)

    def sparsity(self) -> tuple[Matrix, Matrix]:
        """Sparse matrices of ones, wherever the Jacobian and the Hessian can be nonzero."""
        places = _positions(self.graph.jacobian, False), _positions(self.graph.hessian, True)
        return tuple(with_entries(each, np.ones(each.nnz)).tocsr() for each in places)

    def casadi_form(self) -> CasadiForm:
        return self.graph.casadi_form(self.maximize)


def _buffered(function: casadi.Function, sizes: dict[str, int], origins: Any = None) -> Buffered:
    """Gives the nonzeros of the function's last output, in the places that `origins` says."""
    last = function.n_out() - 1
    inputs = {name: np.zeros(size) for name, size in sizes.items()}
    values = np.zeros(function.nnz_out(last))
    buffer, run = function.buffer()
    run.buffer = buffer  # it would hold no reference otherwise
    buffer.set_res(last, values.data)
    for index, name in enumerate(function.name_in()):
        if name in inputs:
            buffer.set_arg(index, inputs[name].data)
    if origins is None:
        origins = np.arange(values.size)
    return Buffered(run, list(inputs.values()), values, origins)


def _positions(function: casadi.Function, mirror: bool) -> scipy.sparse.coo_array:
    """For each entry of the whole matrix, the index of its value among the pattern's nonzeros."""
    pattern = function.sparsity_out(function.n_out() - 1)
    rows, columns = (np.array(part, dtype=np.int32) for part in pattern.get_triplet())
    origins = np.arange(len(rows))
    if mirror:
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        origins = np.append(origins, origins[off])
    return scipy.sparse.coo_array((origins, (rows, columns)), shape=pattern.shape)


def _dense(function: casadi.Function, sizes: dict[str, int], mirror: bool) -> _Evaluate:
    positions = _positions(function, mirror)
    origins = np.full(positions.shape, -1, np.int32)
    origins[positions.row, positions.col] = positions.data
    return _buffered(function, sizes, origins)


def _sparse(function: casadi.Function, sizes: dict[str, int], mirror: bool) -> _Evaluate:
    positions = _positions(function, mirror).tocsr()
    entries = _buffered(function, sizes, positions.data)

    def evaluate(*arguments: Any) -> Matrix:
        matrix = with_entries(positions, entries(*arguments))
        matrix.indices, matrix.indptr = positions.indices.copy(), positions.indptr.copy()
        return matrix

    return evaluate
