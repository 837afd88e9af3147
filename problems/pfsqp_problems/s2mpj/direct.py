"""A problem evaluated by S2MPJ itself: the check on every graph, and the slow way without one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from pfsqp.problem import Matrix, Vector
from pfsqp_problems.base import LoadedProblem, sif_bounds
from pfsqp_problems.s2mpj.library import listed


def problem_data(sif: Any) -> dict[str, Any]:
    """The start, bounds and names of an S2MPJ instance, as fields of a `LoadedProblem`."""
    data: dict[str, Any] = {
        "x0": np.asarray(sif.x0, dtype=float).ravel(),
        "lower": sif_bounds(sif.xlower),
        "upper": sif_bounds(sif.xupper),
        "row_lower": sif_bounds(getattr(sif, "clower", ())),
        "row_upper": sif_bounds(getattr(sif, "cupper", ())),
    }
    data["variable_names"] = [str(name) for name in sif.xnames]
    data["row_names"] = [str(name) for name in getattr(sif, "cnames", ())]
    return data


@dataclass(kw_only=True, eq=False, repr=False)
class DirectProblem(LoadedProblem):
    sif: Any

    def __post_init__(self) -> None:
        self._has_objective = len(getattr(self.sif, "objgrps", ())) > 0 or hasattr(self.sif, "H")

    @property
    def evaluation(self) -> str:
        return "s2mpj"

    @property
    def linear_rows(self) -> bool:
        return not any(
            len(listed(self.sif, "grelt", row, ())) or listed(self.sif, "grftype", row, None)
            for row in getattr(self.sif, "congrps", ())
        )

    def objective(self, x: Vector) -> float:
        if not self._has_objective:
            return 0.0
        return float(_evaluate(lambda: self.sif.fx(x), ()))

    def gradient(self, x: Vector) -> Vector:
        if not self._has_objective:
            return np.zeros(self.n)
        return _evaluate(lambda: self.sif.fgx(x)[1], (self.n,))

    def constraints(self, x: Vector) -> Vector:
        return _evaluate(lambda: self.sif.cx(x), (self.m,)) if self.m else np.zeros(0)

    def jacobian(self, x: Vector) -> Matrix:
        return self._matrix(lambda: self.sif.cJx(x)[1] if self.m else (0, self.n), self.m)

    def hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        def weighted_sum() -> scipy.sparse.csr_array:
            terms = list(zip(row_weights, self.sif.cJHx(x)[2], strict=True)) if self.m else []
            if self._has_objective:
                terms.append((objective_weight, self.sif.fgHx(x)[2]))
            zero = scipy.sparse.csr_array((self.n, self.n))
            return sum((weight * scipy.sparse.csr_array(term) for weight, term in terms), zero)

        return self._matrix(weighted_sum, self.n)

    def _matrix(self, compute: Callable[[], Any], rows: int) -> Matrix:
        try:
            with np.errstate(all="ignore"):
                return self.in_own_format(compute())
        except _UNDEFINED:
            undefined = scipy.sparse.csr_array(([np.nan], ([0], [0])), shape=(rows, self.n))
            return self.in_own_format(undefined)


# Python's own floats raise where NumPy's give NaN, and a NaN takes none of an element's branches.
_UNDEFINED = (ArithmeticError, UnboundLocalError)


def _evaluate(compute: Callable[[], Any], shape: tuple[int, ...]) -> Vector:
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(compute())
    except _UNDEFINED:
        return np.full(shape, np.nan)
    # A fractional power of a negative Python float is complex.
    return np.where(values.imag == 0, values.real, np.nan).astype(float).reshape(shape)
