"""A CasADi NLP in the .nl reader's evaluator, which runs a horizon's like stages together."""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi
import numpy as np

from pfsqp.compiled import Buffered
from pfsqp.problem import LinearParts, Matrix, Vector
from pfsqp_bridges._triplets import Triplets
from pfsqp_bridges.casadi._problem import NlpProblem
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl.functions import Functions
from pfsqp_problems.nl.writing import Data, NlWriter


def compiled(nlp: casadi.Function, exact: bool) -> "CompiledProblem | None":
    """None unless the reader's values and slopes are sure to be CasADi's."""
    try:
        writer = NlWriter(nlp)
        if not writer.tape.is_like_casadi:
            return None
        x, rows = np.zeros(nlp.nnz_in()), np.zeros(nlp.numel_out("g"))
        evaluator = Functions(writer.text(Data(x, x, x, rows, rows)).encode(), 1).evaluator
    except ProblemError:
        return None
    return CompiledProblem(nlp, evaluator, exact) if evaluator.has_hessian or not exact else None


class CompiledProblem(NlpProblem):
    """To the evaluator the parameters are more variables, whose slopes are dropped."""

    def __init__(self, nlp: casadi.Function, evaluator: Any, exact: bool) -> None:
        super().__init__(nlp, exact)
        n, m, whole, self._evaluator = self.n, self.m, self._point, evaluator
        self._x = whole[:n]
        self._slopes = np.zeros(whole.size)
        self._jacobian, self._jacobian_places = self._entries("jacobian", m, evaluator.jacobian)
        self.linear_parts = self._find_linear_parts()
        if exact:
            self._weight, self._row_weights = 1.0, np.zeros(m)
            self._hessian, self._hessian_places = self._entries("hessian", n, self._run_hessian)

    def objective(self, x: Vector) -> float:
        self.counts["nlp_f"] += 1
        self._x[:] = x
        return self._evaluator.objective(self._point)

    def gradient(self, x: Vector) -> Vector:
        self.counts["nlp_grad_f"] += 1
        self._x[:] = x
        self._evaluator.gradient(self._point, self._slopes)
        return self._slopes[: self.n].copy()

    def constraints(self, x: Vector) -> Vector:
        self.counts["nlp_g"] += 1
        self._x[:], values = x, np.empty(self.m)
        self._evaluator.constraints(self._point, values)
        return values

    def jacobian(self, x: Vector) -> Matrix:
        self.counts["nlp_jac_g"] += 1
        return self._jacobian_places.around(self._jacobian(x))

    def _exact_hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        self.counts["nlp_hess_l"] += 1
        self._weight, self._row_weights = objective_weight, row_weights
        return self._hessian_places.around(self._hessian(x))

    def parameter_multipliers(self, x: Vector, lam_g: Vector) -> Vector:
        self._x[:] = x
        (rows, columns), evaluator = self._places("jacobian"), self._evaluator
        evaluator.gradient(self._point, self._slopes)
        evaluator.jacobian(self._point, entries := np.empty(rows.size), False)
        pulls = np.bincount(columns, entries * lam_g[rows], self._point.size)
        return -(self._slopes + pulls)[self.n :]

    def _run_hessian(self, point: Vector, out: Vector, dense: bool) -> None:
        self._evaluator.hessian(point, self._weight, self._row_weights, out, dense)

    def _places(self, name: str) -> tuple[Any, Any]:
        _, columns, starts = self._evaluator.pattern(name)
        return np.repeat(np.arange(starts.size - 1), np.diff(starts)), columns

    def _entries(self, name: str, height: int, run: Callable[..., None]) -> tuple[Any, Triplets]:
        rows, columns = self._places(name)
        kept, out = np.flatnonzero((rows < height) & (columns < self.n)), np.zeros(rows.size)
        places = Triplets(rows[kept], columns[kept], (height, self.n))
        run = partial(run, self._point, out, False)
        return Buffered(run, [self._x], out, places.origins(kept)), places

    def _find_linear_parts(self) -> LinearParts:
        costs, slopes = self._evaluator.linear_entries(self._point)
        gradient = np.zeros(self._point.size)
        gradient[self._places("gradient")[1]] = costs
        slopes = slopes[self._places("jacobian")[1] < self.n]
        return gradient[: self.n], self._jacobian_places.matrix(slopes)
