"""pfsqp's outcomes and iterations in IPOPT's terms, which is how its callers expect to be told."""

import math
from types import SimpleNamespace
from typing import NamedTuple

from pfsqp.outcome import Outcome
from pfsqp.trace import TraceRow
from pfsqp_bridges.options import Settings


class IpoptStatus(NamedTuple):
    code: int  # of the enum ApplicationReturnStatus
    name: str  # in that enum, and in CasADi's `return_status`
    exit_line: str  # what follows "EXIT: " in the log, which programs search for


ACCEPTABLE = IpoptStatus(1, "Solved_To_Acceptable_Level", "Solved To Acceptable Level.")
OUT_OF_CPU_TIME = IpoptStatus(-4, "Maximum_CpuTime_Exceeded", "Maximum CPU time exceeded.")
IPOPT_STATUSES = {
    Outcome.OPTIMAL: IpoptStatus(0, "Solve_Succeeded", "Optimal Solution Found."),
    Outcome.INFEASIBLE: IpoptStatus(
        2,
        "Infeasible_Problem_Detected",
        "Converged to a point of local infeasibility. Problem may be infeasible.",
    ),
    Outcome.UNBOUNDED: IpoptStatus(
        4, "Diverging_Iterates", "Iterates diverging; problem might be unbounded."
    ),
    Outcome.ITERATION_LIMIT: IpoptStatus(
        -1, "Maximum_Iterations_Exceeded", "Maximum Number of Iterations Exceeded."
    ),
    Outcome.TIME_LIMIT: IpoptStatus(
        -5, "Maximum_WallTime_Exceeded", "Maximum wallclock time exceeded."
    ),
    Outcome.STALLED: IpoptStatus(
        3, "Search_Direction_Becomes_Too_Small", "Search Direction is becoming Too Small."
    ),
    Outcome.EVALUATION_ERROR: IpoptStatus(
        -13, "Invalid_Number_Detected", "Invalid number in NLP function or derivative detected."
    ),
    Outcome.INTERRUPTED: IpoptStatus(
        5, "User_Requested_Stop", "Stopping optimization at current point as requested by user."
    ),
}


class IpoptIteration(NamedTuple):
    """The arguments of IPOPT's intermediate callback, under CasADi's names."""

    mode: int
    iteration: int
    obj: float
    inf_pr: float
    inf_du: float
    mu: float
    d_norm: float
    regularization_size: float
    alpha_du: float
    alpha_pr: float
    ls_trials: int


def ipopt_iteration(row: TraceRow) -> IpoptIteration:
    """There is no regularisation or line search to show. Nor is restoration a mode of its own:
    here it is routine, and IPOPT's users take it for trouble."""
    mu = 0.0 if math.isnan(row.mu) else row.mu
    length = 0.0 if math.isnan(row.step_length) else row.step_length
    share = float(row.accepted and row.iteration > 0)
    values = row.objective, row.infeasibility, row.residual, mu, length
    return IpoptIteration(0, row.iteration, *values, 0.0, share, share, row.subproblems)


def ipopt_status(result: SimpleNamespace, settings: Settings) -> IpoptStatus:
    if result.outcome is Outcome.TIME_LIMIT and settings.limits_cpu_time:
        return OUT_OF_CPU_TIME
    return ACCEPTABLE if result.is_acceptable else IPOPT_STATUSES[result.outcome]


def is_solved(result: SimpleNamespace) -> bool:
    """CasADi and Pyomo count IPOPT's acceptable level as a success."""
    return result.success or result.is_acceptable
