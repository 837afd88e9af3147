"""pfsqp's outcomes as IPOPT's return statuses, which is how its callers expect to be told."""

from types import SimpleNamespace
from typing import NamedTuple

from pfsqp.outcome import Outcome


class IpoptStatus(NamedTuple):
    code: int  # of the enum ApplicationReturnStatus
    name: str  # in that enum, and in CasADi's `return_status`
    exit_line: str  # what follows "EXIT: " in the log, which programs search for


ACCEPTABLE = IpoptStatus(1, "Solved_To_Acceptable_Level", "Solved To Acceptable Level.")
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


def ipopt_status(result: SimpleNamespace) -> IpoptStatus:
    return ACCEPTABLE if result.is_acceptable else IPOPT_STATUSES[result.outcome]


def is_solved(result: SimpleNamespace) -> bool:
    """CasADi and Pyomo count IPOPT's acceptable level as a success."""
    return result.success or result.is_acceptable
