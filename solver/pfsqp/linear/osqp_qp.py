"""OSQP (Stellato, Banjac, Goulart, Bemporad and Boyd) for the QPs and LPs."""

import time
from typing import Any

import numpy as np
import osqp
import scipy.sparse

from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.matrices import dense
from pfsqp.linear.qp import Region, Solution, Status
from pfsqp.problem import Vector

# A fixed adaptive_rho_interval keeps the clock out of the iterates.
_SETTINGS = {
    "verbose": False,
    "eps_abs": 1e-10,
    "eps_rel": 1e-10,
    "max_iter": 10_000,
    "adaptive_rho_interval": 50,
    "polishing": False,
}
_LARGEST_BREACH = 1e-6  # of the step's length; a first-order method often does no better
_SECONDS = 1e-6, 1e10  # the range that OSQP takes as a time limit
_LEAST_CURVATURE = 1e-8  # of the largest, so that the convex model can still be factored


class OsqpBackend(DenseBackend):
    """OSQP takes convex QPs only, so an indefinite Hessian is made convex first."""

    def minimize(
        self, hessian: Any, gradient: Vector, region: Region, near: Solution | None = None
    ) -> Solution:
        matrix = np.zeros((gradient.size, gradient.size)) if hessian is None else dense(hessian)
        solution = self._run(_convex(matrix), gradient, region)
        solution.value = float(solution.step @ (gradient + 0.5 * (matrix @ solution.step)))
        if _breach(region, 0 * gradient) <= 0 and not (solution.is_usable and solution.value <= 0):
            return Solution(Status.SOLVED, 0 * gradient, solution.multipliers, 0.0)
        return solution

    def _run(self, hessian: Any, gradient: Vector, region: Region) -> Solution:
        n, m = gradient.size, region.row_lower.size
        failure = Solution(Status.FAILED, np.zeros(n), np.zeros(m), 0.0)
        lower = np.concatenate([region.row_lower, region.lower])
        upper = np.concatenate([region.row_upper, region.upper])
        if max(lower.max(), -upper.min()) >= osqp.constant("OSQP_INFTY"):
            return failure
        rows = scipy.sparse.vstack([scipy.sparse.coo_matrix(region.jacobian), scipy.sparse.eye(n)])
        solver = osqp.OSQP()
        try:
            solver.setup(
                scipy.sparse.csc_matrix(scipy.sparse.triu(hessian)),
                gradient,
                scipy.sparse.csc_matrix(rows),
                lower,
                upper,
                time_limit=np.clip(self._deadline - time.perf_counter(), *_SECONDS),
                **_SETTINGS,
            )
        except osqp.OSQPException:  # rounding left the Hessian indefinite
            return failure
        answer = solver.solve(raise_error=False)
        if answer.info.status == "interrupted":  # OSQP handles Ctrl-C itself while it runs
            raise KeyboardInterrupt
        if "primal infeasible" in answer.info.status:
            return Solution(Status.INFEASIBLE, failure.step, failure.multipliers, 0.0)
        # OSQP's own status can mislead either way, so the answer is judged by its residual.
        step = np.clip(answer.x, region.lower, region.upper)
        holds = _breach(region, step) <= _LARGEST_BREACH * max(1.0, np.abs(step).max())
        is_solved = holds and "infeasible" not in answer.info.status
        return (
            Solution(Status.SOLVED, step, -answer.y[:m], answer.info.obj_val)
            if is_solved
            else failure
        )


def _convex(hessian: Any) -> Any:
    """The matrix with each negative eigenvalue replaced by a small positive one."""
    eigenvalues, vectors = np.linalg.eigh(hessian)
    if eigenvalues[0] >= 0:
        return hessian
    floor = _LEAST_CURVATURE * max(-eigenvalues[0], eigenvalues[-1])
    return (vectors * np.maximum(eigenvalues, floor)) @ vectors.T


def _breach(region: Region, step: Vector) -> float:
    values = region.jacobian @ step
    return float(np.maximum(region.row_lower - values, values - region.row_upper).max(initial=0.0))
