"""What the command says about a solve, under its own name and under the name `ipopt`."""

import math

import numpy as np

from pfsqp.model.optimality import measure
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp.trace import TraceRow
from pfsqp_bridges._journal import Layout
from pfsqp_bridges.options import Settings
from pfsqp_bridges.solving import Result, point_at
from pfsqp_bridges.statuses import ipopt_iteration, ipopt_status
from pfsqp_problems.base import LoadedProblem

_HEADER = "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls"
_ROWS_PER_HEADER = 10
LINEAR_SOLVERS = {"mumps", "pardiso", "pardisomkl", "spral", "wsmp"}
LINEAR_SOLVERS |= {f"ma{number}" for number in (27, 57, 77, 86, 97)}
# Where IPOPT's .sol is worded otherwise than its log, and Pyomo reads the words.
_IN_THE_SOL = {
    Outcome.OPTIMAL: "Optimal Solution Found",
    Outcome.TIME_LIMIT: "Maximum CPU Time Exceeded.",
}


class Voice(Layout):
    suffix_order = ("ipopt_zL_out", "ipopt_zU_out")

    def __init__(self, banner: str, problem: LoadedProblem) -> None:
        self._banner, self._problem = banner, problem

    def opening(self) -> None:
        problem = self._problem
        print(f"{self._banner}: {problem.name} has {problem.n} variables and {problem.m} rows\n")

    def summary(self, result: Result, seconds: float) -> None:
        if result.nfev:
            super().summary(result, seconds)
        else:
            print(self.message(result))

    def message(self, result: Result) -> str:
        counts = f"{result.nit} iterations, objective {result.fun:.12g}"
        return f"{self._banner}: {result.message}\n{counts}"


class IpoptVoice(Voice):
    """For programs that parse IPOPT's output.

    Pyomo's `ipopt_v2` takes each line that begins with a digit for an iteration of ten columns.
    Its `appsi_ipopt` reads the .sol by position: the status on the second of two lines of message,
    and the upper bounds' suffix first.
    """

    suffix_order = ("ipopt_zU_out", "ipopt_zL_out")

    def __init__(self, banner: str, problem: LoadedProblem, settings: Settings) -> None:
        super().__init__(banner, problem)
        self._settings = settings

    def opening(self) -> None:
        """Pyomo's `has_linear_solver` looks for these words. Any of IPOPT's will do here."""
        if (name := (self._settings.linear_solver or "").lower()) in LINEAR_SOLVERS:
            print(f"pfsqp is running with linear solver LDL, its own, in place of {name}.")
        super().opening()
        print(_HEADER)

    def row(self, row: TraceRow, x: Vector) -> None:
        if row.iteration and row.iteration % _ROWS_PER_HEADER == 0:
            print(_HEADER)
        it = ipopt_iteration(row)
        barrier = f"{math.log10(it.mu):5.1f}" if it.mu > 0 else "   - "
        print(
            f"{it.iteration:4d} {it.obj:14.7e} {it.inf_pr:.2e} {it.inf_du:.2e} {barrier}",
            f"{it.d_norm:.2e}    -  {it.alpha_du:.2e} {it.alpha_pr:.2e} {it.ls_trials:3d}",
            flush=True,
        )

    def summary(self, result: Result, seconds: float) -> None:
        """The scaled errors are pfsqp's own, which `tol` bounds."""
        problem, unscaled = self._problem, [math.inf] * 3
        outside = np.abs(result.x - result.x.clip(problem.lower, problem.upper)).max()
        if result.nfev:
            errors = measure(point_at(problem, result.x, result.maximize), result.multipliers)
            unscaled = [errors.dual_infeasibility, errors.whole_breach, errors.complementarity]
        table = {
            "Objective": (result.fun, result.fun),
            "Dual infeasibility": (result.optimality, unscaled[0]),
            "Constraint violation": (result.violation, unscaled[1]),
            "Variable bound violation": (outside, outside),
            "Complementarity": (result.optimality, unscaled[2]),
            "Overall NLP error": (max(result.optimality, result.violation), max(unscaled)),
        }
        counts = {
            "objective function": result.nfev,
            "objective gradient": result.njev,
            "Lagrangian Hessian": result.nhev,
        }
        print(f"\nNumber of Iterations....: {result.nit}\n\n{'(scaled)':>43}{'(unscaled)':>27}")
        for label, (scaled, absolute) in table.items():
            print(f"{label:.<24}: {scaled:24.16e}  {absolute:24.16e}")
        print()
        for label, count in counts.items():
            print(f"{f'Number of {label} evaluations':<53}= {count}")
        print(f"{'Total seconds in IPOPT':<53}= {seconds:.3f}\n")
        status = ipopt_status(result, self._settings)
        print(f"{self._verdict(result)}\nEXIT: {status.exit_line}", flush=True)

    def message(self, result: Result) -> str:
        status = _IN_THE_SOL.get(result.outcome, ipopt_status(result, self._settings).exit_line)
        return f"{self._verdict(result)}\n{status}"

    def _verdict(self, result: Result) -> str:
        return f"{self._banner}: {' '.join(result.message.split())}"
