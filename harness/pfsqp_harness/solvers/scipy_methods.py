"""SciPy's SLSQP, trust-constr and L-BFGS-B."""

import contextlib
import inspect
import time
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import scipy
import scipy.sparse
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult, minimize
from scipy.optimize._minimize import _minimize_lbfgsb, _minimize_slsqp, _minimize_trustregion_constr

from pfsqp import Outcome
from pfsqp.linear.matrices import dense
from pfsqp.names import unknown_name
from pfsqp.problem import Vector
from pfsqp_harness.rows import Ending
from pfsqp_harness.solvers.base import Prepared, Refusal, Solution, Solver, require_hessian
from pfsqp_harness.solvers.spec import typed_options
from pfsqp_problems.base import LoadedProblem


class _ScipyMethod(Solver):
    method: ClassVar[str]
    defaults: ClassVar[dict[str, Any]]
    outcomes: ClassVar[dict[int, str]]
    # Read for its option names only: SciPy merely warns of an unknown option.
    signature: ClassVar[inspect.Signature]

    def __init__(self, options: dict[str, str]) -> None:
        numeric = [
            name
            for name, parameter in self.signature.parameters.items()
            if isinstance(parameter.default, int | float)
        ]
        self._options = self.defaults | typed_options(options)
        for name in options:
            if name not in numeric:
                raise ValueError(unknown_name("option", name, numeric))
            if isinstance(self._options[name], str):
                raise ValueError(f"{name} must be a number, not {options[name]!r}")

    def version(self) -> str:
        return f"SciPy {scipy.__version__}"

    def prepare(self, problem: LoadedProblem, time_limit: float) -> Prepared:
        sense = -1.0 if problem.maximize else 1.0
        arguments, row_multipliers = self._formulate(problem, sense)
        arguments = {"bounds": Bounds(problem.lower, problem.upper)} | arguments

        def run() -> OptimizeResult | None:
            with contextlib.suppress(StopIteration):  # SciPy 1.16's SLSQP lets it through
                return minimize(
                    lambda x: sense * problem.objective(x),
                    problem.x0,
                    method=self.method,
                    jac=lambda x: sense * problem.gradient(x),
                    callback=_stop_at(time.perf_counter() + time_limit),
                    options=self._options,
                    **arguments,
                )
            return None

        def read(result: OptimizeResult | None) -> Solution:
            if result is None:
                return Solution(None, Outcome.TIME_LIMIT)
            if "status" not in result:  # SciPy calls no method when every variable is fixed
                outcome = Outcome.OPTIMAL if result.success else Outcome.INFEASIBLE
                return Solution(result.x, outcome, None, 0, result.nfev, result.message)
            if (ending := self.outcomes.get(result.status, Ending.FAILED)) is Ending.REFUSED:
                return Solution(None, ending, status=result.message)
            multipliers = sense * row_multipliers(result) if problem.m else None
            return Solution(result.x, ending, multipliers, result.nit, result.nfev, result.message)

        return Prepared(run, read)

    @abstractmethod
    def _formulate(
        self, problem: LoadedProblem, sense: float
    ) -> tuple[dict[str, Any], Callable[[OptimizeResult], Vector]]:
        """The method's own arguments, and how to read the rows' multipliers from its result."""


class Slsqp(_ScipyMethod):
    method = "SLSQP"
    # Its default tolerance stops it well short of the verdict's.
    defaults: ClassVar = {"ftol": 1e-12, "maxiter": 1000}
    outcomes: ClassVar = {
        0: Outcome.OPTIMAL,
        2: Ending.REFUSED,
        8: Outcome.STALLED,
        9: Outcome.ITERATION_LIMIT,
        99: Outcome.TIME_LIMIT,
    }
    signature = inspect.signature(_minimize_slsqp)

    def _formulate(
        self, problem: LoadedProblem, sense: float
    ) -> tuple[dict[str, Any], Callable[[OptimizeResult], Vector]]:
        lower, upper = problem.row_lower, problem.row_upper
        equal = np.flatnonzero(lower == upper)
        above, below = (np.flatnonzero(np.isfinite(b) & (lower != upper)) for b in (lower, upper))
        # Each of SLSQP's rows is sign·(c[row] - bound), with the equalities first.
        rows = np.concatenate([equal, above, below])
        bounds = np.concatenate([lower[equal], lower[above], upper[below]])
        signs = np.repeat([1.0, -1.0], [len(equal) + len(above), len(below)])

        def constraint(kind: str, part: slice) -> dict[str, Any]:
            row, bound, sign = rows[part], bounds[part], signs[part]
            return {
                "type": kind,
                "fun": lambda x: sign * (problem.constraints(x)[row] - bound),
                "jac": lambda x: sign[:, None] * dense(problem.jacobian(x)[row]),
            }

        parts = {"eq": slice(len(equal)), "ineq": slice(len(equal), None)}
        constraints = [constraint(kind, part) for kind, part in parts.items() if len(rows[part])]

        def row_multipliers(result: OptimizeResult) -> Vector:
            total = np.zeros(problem.m)
            np.add.at(total, rows, signs * result.multipliers)
            return total

        return {"constraints": constraints}, row_multipliers


class TrustConstr(_ScipyMethod):
    method = "trust-constr"
    # The gtol test ignores complementarity, and would end it while the barrier is still large.
    defaults: ClassVar = {"gtol": 0.0, "maxiter": 3000}
    outcomes: ClassVar = {
        0: Outcome.ITERATION_LIMIT,
        1: Outcome.OPTIMAL,
        2: Outcome.OPTIMAL,  # a small radius, which SciPy reports as a success
        3: Outcome.TIME_LIMIT,
        4: Outcome.STALLED,
    }
    signature = inspect.signature(_minimize_trustregion_constr)

    def prepare(self, problem: LoadedProblem, time_limit: float) -> Prepared:
        require_hessian(problem)
        equalities = np.sum(problem.row_lower == problem.row_upper)
        if equalities + np.sum(problem.lower == problem.upper) > problem.n:
            raise Refusal("trust-constr takes no more equalities than variables")
        return super().prepare(problem, time_limit)

    def _formulate(
        self, problem: LoadedProblem, sense: float
    ) -> tuple[dict[str, Any], Callable[[OptimizeResult], Vector]]:
        rows = NonlinearConstraint(
            problem.constraints,
            problem.row_lower,
            problem.row_upper,
            jac=problem.jacobian,
            hess=lambda x, weights: problem.hessian(x, 0.0, weights),
        )
        arguments = {
            "hess": lambda x: problem.hessian(x, sense, np.zeros(problem.m)),
            "constraints": [rows] if problem.m else [],
        }
        return arguments, lambda result: -result.v[0]


class Lbfgsb(_ScipyMethod):
    method = "L-BFGS-B"
    # Its test on the decrease of f stops it well short of the verdict, and its iterations are so
    # cheap that the time limit must be what ends it.
    defaults: ClassVar = {"ftol": 0.0, "gtol": 1e-6, "maxiter": 10**6, "maxfun": 10**7}
    outcomes: ClassVar = {
        0: Outcome.OPTIMAL,
        1: Outcome.ITERATION_LIMIT,
        2: Outcome.STALLED,
        99: Outcome.TIME_LIMIT,
    }
    signature = inspect.signature(_minimize_lbfgsb)

    def _formulate(
        self, problem: LoadedProblem, sense: float
    ) -> tuple[dict[str, Any], Callable[[OptimizeResult], Vector]]:
        if problem.m:
            raise Refusal("L-BFGS-B takes bounds, and no other constraints")
        # SciPy reads bounds one by one in Python, which an unconstrained solve should not pay for.
        is_free = not np.isfinite([problem.lower, problem.upper]).any()
        return {"bounds": None} if is_free else {}, lambda _: np.zeros(0)


def _stop_at(deadline: float) -> Callable[[OptimizeResult], None]:
    def callback(intermediate_result: OptimizeResult) -> None:  # SciPy goes by this name
        if time.perf_counter() > deadline:
            raise StopIteration

    return callback
