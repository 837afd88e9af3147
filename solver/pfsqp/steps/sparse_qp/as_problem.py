"""A QP as a `Problem`, so that the interior path can solve one whose working set is far off."""

import numpy as np
from scipy import sparse

from pfsqp._kernel import Program, max_norm
from pfsqp.linear.limited_memory import CompactMatrix
from pfsqp.linear.working_set import Model
from pfsqp.problem import Matrix, Vector


class QuadraticProblem:
    """In the program's units, and those of the radius if that is under 1.

    A soft row's violation, and each product with a limited-memory vector, is one more variable.
    """

    def __init__(self, model: Model, program: Program) -> None:
        hessian, gradient, region, ridge, is_soft = model
        self._n, self._m = n, m = gradient.size, region.row_lower.size
        unit = self._unit = min(max(max_norm(region.lower), max_norm(region.upper)), 1.0) or 1.0
        self._row_scale, weight = program.row_scale(), program.objective_scale
        self._multiplier_unit = unit * self._row_scale / weight

        vectors, signs = np.zeros((0, n)), np.zeros(0)
        if isinstance(hessian, CompactMatrix):
            vectors, signs = np.sqrt(weight) * hessian.vectors, hessian.signs
            ridge, hessian = ridge + hessian.scale, None
        curvature = sparse.csr_array((n, n) if hessian is None else hessian)
        soft = m if is_soft else 0
        diagonal = np.concatenate([np.full(n, weight * ridge), np.ones(soft), signs])
        extra = soft + signs.size
        padded = sparse.block_diag([weight * curvature, sparse.csr_array((extra, extra))])
        self._hessian = sparse.csr_array(padded + sparse.diags_array(diagonal))
        self._gradient = np.append(weight / unit * gradient, np.zeros(extra))

        rows = sparse.diags_array(self._row_scale) @ sparse.csr_array(region.jacobian)
        links = np.append(self._row_scale[:soft] / np.sqrt(weight), -np.ones(signs.size))
        own = sparse.diags_array(links, offsets=soft - m, shape=(m + signs.size, extra))
        self._jacobian = sparse.csr_array(sparse.hstack([sparse.vstack([rows, vectors]), own]))

        free, held = np.full(extra, np.inf), np.zeros(signs.size)
        self.x0 = np.zeros(n + extra)
        self.lower = np.append(region.lower / unit, -free)
        self.upper = np.append(region.upper / unit, free)
        self.row_lower = np.append(self._row_scale / unit * region.row_lower, held)
        self.row_upper = np.append(self._row_scale / unit * region.row_upper, held)

    def objective(self, x: Vector) -> float:
        return float(x @ (self._gradient + 0.5 * (self._hessian @ x)))

    def gradient(self, x: Vector) -> Vector:
        return self._gradient + self._hessian @ x

    def constraints(self, x: Vector) -> Vector:
        return self._jacobian @ x

    def jacobian(self, x: Vector) -> Matrix:
        return self._jacobian

    def hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        return self._hessian if objective_weight == 1 else objective_weight * self._hessian

    def answer(self, x: Vector, multipliers: Vector) -> tuple[Vector, Vector]:
        """The model's step and multipliers."""
        return self._unit * x[: self._n], self._multiplier_unit * multipliers[: self._m]
