"""A problem that the compiled reader evaluates."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from pfsqp.linear.matrices import with_entries
from pfsqp.problem import LinearParts, Matrix, Vector
from pfsqp.sizes import LARGEST_DENSE_KKT
from pfsqp_problems.base import CasadiForm, LoadedProblem, offers_sparse
from pfsqp_problems.nl.functions import Functions
from pfsqp_problems.nl.header import Header

if TYPE_CHECKING:
    from pfsqp_problems.graph import Graph

_VECTORS = "x0", "lower", "upper", "row_lower", "row_upper", "complements"
_LARGEST_GRAPH = 1_000_000


@dataclass(kw_only=True, eq=False, repr=False)
class NlProblem(LoadedProblem):
    """Its `hessian` is None when the exact one is too dense to hold.

    Every answer has new values, but sparse ones share their read-only indices.
    """

    functions: Functions
    path: Path | None  # None unless the model is a file of the user's
    header: Header
    objno: int  # counted from 1; 0 for none
    has_hessian: bool

    def __post_init__(self) -> None:
        self._n, self._m, self._dense = self.n, self.m, self.dense
        if not self.has_hessian:
            self.hessian = None  # type: ignore[assignment]

    @property
    def evaluation(self) -> str:
        return "graph"

    @property
    def linear_rows(self) -> bool:
        return self.functions.evaluator.linear_rows

    @property
    def linear_parts(self) -> LinearParts:
        is_dense = self._dense and self._n <= LARGEST_DENSE_KKT
        return self.functions.linear_parts(self, is_dense)

    @property
    def graph(self) -> "Graph":
        """The same functions for CasADi, built on first use."""
        return self.functions.graph

    def nl_file(self, as_text: bool = False) -> bytes:
        """The file that it was read from, unpacked, unless that is not the same problem."""
        file, given = self.functions.file, self.functions.data
        is_changed = not all(np.array_equal(getattr(self, name), given[name]) for name in _VECTORS)
        is_changed |= self.maximize != given["maximize"]
        is_other = is_changed or self.objno != min(1, self.header.objectives)
        return super().nl_file() if is_other or (as_text and file[:1] != b"g") else file

    def sparsity(self) -> tuple[Matrix, Matrix]:
        """Sparse matrices of ones, wherever the Jacobian and the Hessian can be nonzero."""
        layouts = self.functions.jacobian_layout, self.functions.hessian_layout
        jacobian, hessian = (each.with_entries(np.ones(each.size)).copy() for each in layouts)
        return jacobian, hessian

    def suffix(self, name: str, on: Literal["variables", "rows", "objectives"]) -> Vector | None:
        """A suffix's values, with 0 where the file gives none. None if it has no such suffix."""
        target, values = ("variables", "rows", "objectives").index(on), None
        for found, found_target, indices, entries in self.functions.suffixes:
            if (found, found_target) == (name.encode(), target):
                values = np.zeros(getattr(self.header, on)) if values is None else values
                values[indices] = entries
        return values

    def objective(self, x: Vector) -> float:
        return self.functions.evaluator.objective(x)

    def gradient(self, x: Vector) -> Vector:
        return self.functions.evaluator.gradient(x, None)

    def constraints(self, x: Vector) -> Vector:
        return self.functions.evaluator.constraints(x, None)

    @offers_sparse
    def jacobian(self, x: Vector, *, _sparse: bool = False) -> Matrix:
        dense, functions = self._dense and not _sparse, self.functions
        out = functions.evaluator.jacobian(x, None, dense)
        return out if dense else with_entries(functions.jacobian_layout.template, out)

    @offers_sparse
    def hessian(
        self, x: Vector, objective_weight: float, row_weights: Vector, *, _sparse: bool = False
    ) -> Matrix:
        dense, functions = self._dense and not _sparse, self.functions
        out = functions.evaluator.hessian(x, objective_weight, row_weights, None, dense)
        return out if dense else with_entries(functions.hessian_layout.template, out)

    @property
    def suits_casadi(self) -> bool:
        """CasADi has a node for each number of the program, and a large one takes gigabytes."""
        listing = self.functions.evaluator.listing()
        return len(listing["products"]) + len(listing["memory"]) <= _LARGEST_GRAPH

    def casadi_form(self) -> CasadiForm | None:
        if not self.has_hessian or self.functions.evaluator.has_calls:
            return None
        return self.graph.casadi_form(self.maximize)
