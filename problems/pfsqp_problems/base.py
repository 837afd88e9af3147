"""What every loaded problem has, whatever evaluates it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfsqp.problem import LinearParts, Matrix, Vector
from pfsqp.sizes import LARGEST_DENSE
from pfsqp_problems.errors import ProblemError

if TYPE_CHECKING:
    import casadi

DENSE_LIMIT = LARGEST_DENSE  # derivatives come dense where the dense kernel will take them
SIF_INFINITY = 1e20
_Method = TypeVar("_Method")


def offers_sparse(method: _Method) -> _Method:
    """Tells the solver that it may ask this method for a `csr_array`, whatever `dense` says."""
    vars(method)["offers_sparse"] = True
    return method


class CasadiForm(NamedTuple):
    """For `casadi.nlpsol(name, plugin, form.nlp, form.options | others)`.

    It always minimises: the objective of a problem that maximises is negated.
    """

    nlp: "casadi.Function"
    options: dict[str, Any]


@dataclass(kw_only=True, eq=False, repr=False)
class LoadedProblem(ABC):
    """A `pfsqp.Problem` that knows where it came from."""

    name: str
    source: str
    x0: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    maximize: bool = False
    multipliers0: Vector | None = None
    complements: NDArray[np.integer] | None = None
    variable_names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None

    @property
    def n(self) -> int:
        return len(self.x0)

    @property
    def m(self) -> int:
        return len(self.row_lower)

    @property
    def dense(self) -> bool:
        """Whether derivatives are ndarrays. Otherwise they are `csr_array`s."""
        return max(self.n, self.m) <= DENSE_LIMIT

    @property
    @abstractmethod
    def evaluation(self) -> str:
        """What computes the values: `graph`, `s2mpj` or `cutest`."""

    @property
    @abstractmethod
    def linear_rows(self) -> bool:
        """Whether every row is known to be linear."""

    @property
    def linear_parts(self) -> LinearParts | None:
        """As `pfsqp.Problem` describes them, if the source knows."""
        return None

    @abstractmethod
    def objective(self, x: Vector) -> float: ...
    @abstractmethod
    def gradient(self, x: Vector) -> Vector: ...
    @abstractmethod
    def constraints(self, x: Vector) -> Vector: ...
    @abstractmethod
    def jacobian(self, x: Vector) -> Matrix: ...
    @abstractmethod
    def hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix: ...

    @property
    def suits_casadi(self) -> bool:
        """False if CasADi's graph would be much slower to build and to run than callbacks."""
        return True

    def casadi_form(self) -> CasadiForm | None:
        """The problem for CasADi's solvers to evaluate natively, if it is a graph."""
        return None

    def nl_file(self, as_text: bool = False) -> bytes:
        """The problem as a .nl file. Raises `ProblemError` if it is no graph."""
        from pfsqp_problems.nl.writing import text_of

        if (form := self.casadi_form()) is None:
            raise ProblemError("it has no graph, so it cannot be written as a .nl file")
        return text_of(form.nlp, self).encode()

    def in_own_format(self, matrix: Any) -> Matrix:
        """Any SciPy sparse matrix, in the form that this problem's derivatives have."""
        import scipy.sparse

        rows = scipy.sparse.csr_array(matrix, dtype=float)
        return rows.toarray() if self.dense else rows

    def __repr__(self) -> str:
        return f"<problem {self.name} from {self.source}: n={self.n}, m={self.m}>"


def sif_bounds(values: ArrayLike) -> Vector:
    """Bounds as a flat vector, with SIF's ±1e20 made infinite."""
    bounds = np.asarray(values, dtype=float).ravel()
    return np.where(np.abs(bounds) >= SIF_INFINITY, np.copysign(np.inf, bounds), bounds)
