"""IPOPT with MUMPS, from CasADi's wheel."""

import contextlib
import io
import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import casadi

from pfsqp import Outcome
from pfsqp.names import unknown_name
from pfsqp_harness.hashing import digest
from pfsqp_harness.rows import Ending
from pfsqp_harness.solvers.base import Prepared, Solution, Solver
from pfsqp_harness.solvers.casadi_callbacks import callback_form
from pfsqp_harness.solvers.patterns import with_patterns
from pfsqp_harness.solvers.spec import option_file, typed_options
from pfsqp_problems.base import CasadiForm, LoadedProblem

# IPOPT's defaults, but for unscaled tolerances that match the verdict's.
TOLERANCES: dict[str, Any] = {"constr_viol_tol": 1e-6, "dual_inf_tol": 1e-6, "compl_inf_tol": 1e-6}
_DEFAULTS = TOLERANCES | {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # an ipopt.opt in the working folder must not change a run
}
# MUMPS's own scaling can cost a large problem a hundredfold in time, or rescue it.
_UNSCALED = {"mumps_permuting_scaling": "0", "mumps_scaling": "0"}
_CALLS = {
    "gradient_evaluations": "n_call_nlp_grad_f",
    "row_evaluations": "n_call_nlp_g",
    "jacobian_evaluations": "n_call_nlp_jac_g",
    "hessian_evaluations": "n_call_nlp_hess_l",
}
_QUIET = {"print_time": False, "show_eval_warnings": False}
OUTCOMES = {
    "Solve_Succeeded": Outcome.OPTIMAL,
    "Solved_To_Acceptable_Level": Outcome.OPTIMAL,
    "Feasible_Point_Found": Outcome.OPTIMAL,
    "Infeasible_Problem_Detected": Outcome.INFEASIBLE,
    "Diverging_Iterates": Outcome.UNBOUNDED,
    "Maximum_Iterations_Exceeded": Outcome.ITERATION_LIMIT,
    "Maximum_CpuTime_Exceeded": Outcome.TIME_LIMIT,
    "Maximum_WallTime_Exceeded": Outcome.TIME_LIMIT,
    "Search_Direction_Becomes_Too_Small": Outcome.STALLED,
    "Invalid_Number_Detected": Outcome.EVALUATION_ERROR,
    "Not_Enough_Degrees_Of_Freedom": Ending.REFUSED,
    "Insufficient_Memory": Ending.MEMORY_LIMIT,
}


class Ipopt(Solver):
    def __init__(self, options: dict[str, str], remark: str = "") -> None:
        self._remark, self._option_file = remark, option_file(options)
        self._options: dict[str, Any] = _DEFAULTS | typed_options(options)
        self.version()  # loads the library
        for name in options:
            _check_option(name, self._options[name])

    def version(self) -> str:
        found = re.search(r"Ipopt version ([\d.]+\d)", _trial_log(print_level=5))
        return f"{found[1] if found else 'unknown'} (CasADi {casadi.__version__})"

    def build(self) -> str:
        return digest(self._option_file.read_bytes()) if self._option_file else ""

    def prepare(self, problem: LoadedProblem, time_limit: float) -> Prepared:
        if problem.suits_casadi and (form := problem.casadi_form()) is not None:
            return self._prepare(problem, form, time_limit)
        return with_patterns(
            problem,
            lambda *patterns: self._prepare(problem, callback_form(problem, *patterns), time_limit),
        )

    def _prepare(self, problem: LoadedProblem, form: CasadiForm, time_limit: float) -> Prepared:
        options = dict(self._options)
        if problem.hessian is None:
            options["hessian_approximation"] = "limited-memory"
        if time_limit < options.get("max_wall_time", math.inf):
            options["max_wall_time"] = time_limit
        solver = casadi.nlpsol(
            "ipopt", "ipopt", form.nlp, form.options | _QUIET | {"ipopt": options}
        )
        vectors = problem.x0, problem.lower, problem.upper, problem.row_lower, problem.row_upper
        names = "x0", "lbx", "ubx", "lbg", "ubg"
        arguments = dict(zip(names, map(casadi.DM, vectors), strict=True))
        self._form = form  # CasADi does not keep Python callbacks alive
        return Prepared(
            lambda: solver.call(arguments),
            lambda result: _read(result, solver.stats(), problem.maximize, self._remark),
        )


class BestIpopt(Ipopt):
    """On each problem, the faster verified solve of IPOPT with and without MUMPS's scaling."""

    def __init__(self, options: dict[str, str]) -> None:
        super().__init__(options)
        self._unscaled = Ipopt(_UNSCALED | options, remark=" (without MUMPS's scaling)")

    def variants(self) -> Sequence[Solver]:
        return [self._unscaled, self]


def _read(result: dict[str, Any], stats: dict[str, Any], maximize: bool, remark: str) -> Solution:
    status = stats["return_status"]
    outcome = OUTCOMES.get(status, Ending.FAILED)
    if outcome is Ending.REFUSED:
        return Solution(None, outcome, status=status)
    return Solution(
        x=result["x"].full().ravel(),
        outcome=outcome,
        multipliers=result["lam_g"].full().ravel() * (1.0 if maximize else -1.0),
        iterations=stats["iter_count"],
        objective_evaluations=stats["n_call_nlp_f"],
        status=status + remark,
        columns={column: stats.get(name, 0) for column, name in _CALLS.items()},
    )


@cache
def _trial_log(**options: Any) -> str:
    """What IPOPT prints while it minimises x²."""
    x = casadi.SX.sym("x")
    settings = _QUIET | {"ipopt": _DEFAULTS | options}
    with contextlib.redirect_stdout(io.StringIO()) as log:
        solver = casadi.nlpsol("trial", "ipopt", {"x": x, "f": x**2}, settings)
        solver(x0=1.0)
    if solver.stats()["return_status"] == "Invalid_Option":
        raise RuntimeError(log.getvalue())
    return log.getvalue()


def _check_option(name: str, value: object) -> None:
    try:
        _trial_log(**{name: value})
    except RuntimeError as error:
        if "No such IPOPT option" not in str(error):
            raise ValueError(f"IPOPT does not accept {name}={value}") from None
        manual = _trial_log(print_options_documentation="yes", print_level=5)
        names = re.findall(r"^([a-z]\w+) +(?:\(|\S+ +<)", manual, flags=re.MULTILINE)
        raise ValueError(unknown_name("option", name, names)) from None
