"""A model's compiled functions, and the forms in which their derivatives are handed out."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from _pfsqp_reader import Evaluator, ImportedFunction, read_model
from pfsqp.linear.matrices import with_entries
from pfsqp.problem import LinearParts, Matrix, Problem, Vector
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl.header import read_header

if TYPE_CHECKING:
    from pfsqp_problems.graph import Graph


class Functions:
    """Copies of a problem share these. They pickle as the file that they came from."""

    def __init__(self, file: bytes, objno: int, refusals: Sequence[str] = ()) -> None:
        self.file, self._source = file, (file, objno)
        self._linear_parts: LinearParts | None = None
        header, body = read_header(file)
        self._n, self._m = header.variables, header.rows
        try:
            self.evaluator, self.data, self.suffixes = read_model(
                file, header, body, objno, list(refusals), _find_function
            )
        except MemoryError:
            raise ProblemError("there is not enough memory for the model's derivatives") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._source

    @cached_property
    def jacobian_layout(self) -> "SparseLayout":
        return SparseLayout(self.evaluator, "jacobian", (self._m, self._n))

    @cached_property
    def hessian_layout(self) -> "SparseLayout":
        return SparseLayout(self.evaluator, "hessian", (self._n, self._n))

    def linear_parts(self, problem: Problem, is_dense: bool) -> LinearParts:
        if self._linear_parts is None:
            costs, slopes = self.evaluator.linear_entries(
                problem.x0.clip(problem.lower, problem.upper)
            )
            gradient = np.zeros(self._n)
            gradient[self.evaluator.pattern("gradient")[1]] = costs
            self._linear_parts = gradient, self._as_jacobian(slopes, is_dense)
        return self._linear_parts

    def _as_jacobian(self, entries: Vector, is_dense: bool) -> Matrix:
        if not is_dense:
            return self.jacobian_layout.with_entries(entries)
        _, columns, starts = self.evaluator.pattern("jacobian")
        matrix = np.zeros((self._m, self._n))
        matrix[np.repeat(np.arange(self._m), np.diff(starts)), columns] = entries
        return matrix

    @cached_property
    def graph(self) -> "Graph":
        from pfsqp_problems.nl.to_casadi import build_graph

        if self.evaluator.has_calls:
            raise ProblemError("a model with imported functions has no CasADi graph")
        return build_graph(self.evaluator, self._n, self._m)


class SparseLayout:
    """Makes `csr_array`s that share read-only indices."""

    def __init__(
        self, evaluator: Evaluator, name: Literal["jacobian", "hessian"], shape: tuple[int, int]
    ) -> None:
        from scipy.sparse import csr_array

        _, columns, starts = evaluator.pattern(name)
        self.size = len(columns)
        starts = np.pad(starts, (0, shape[0] + 1 - len(starts)))  # a Hessian may be left out
        checked = csr_array((np.empty(self.size), columns, starts), shape=shape)
        checked.has_canonical_format = True
        checked.indices.flags.writeable = checked.indptr.flags.writeable = False
        self.template = checked

    def with_entries(self, entries: Vector) -> Matrix:
        return with_entries(self.template, entries)


def _find_function(name: bytes) -> ImportedFunction | str:
    from pfsqp_problems.nl.imported import find_function

    return find_function(name)
