"""What is recorded about one solve."""

from enum import StrEnum
from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]


class Ending(StrEnum):
    """Outcomes that a row can have besides those of `pfsqp.Outcome`."""

    FAILED = "failed"  # the solver gave up, for a reason that `status` names
    REFUSED = "refused"  # the solver, or the reader, does not take this kind of problem
    CRASHED = "crashed"  # the solver raised an exception, or its process died
    MEMORY_LIMIT = "memory_limit"
    HARNESS_ERROR = "harness_error"  # not the solver's fault: an unreadable file, a lost worker


class Clock(StrEnum):
    """What the time limit and `seconds` count."""

    WALL = "wall"
    CPU = "cpu"


# Every runs.csv has these. Further columns hold numbers.
REQUIRED_COLUMNS: dict[str, type] = {
    "problem": str,
    "source": str,
    "solver": str,
    "n": int,
    "m": int,
    "outcome": str,
    "verified": bool,
    "objective": float,
    "violation": float,
    "optimality": float,
    "iterations": int,
    "objective_evaluations": int,
    "seconds": float,
    "false_claim": bool,
    "peak_memory_mb": float,
    "initial_objective": float,
    "kind": str,
    "maximize": bool,
    "evaluation": str,
    "time_limit": float,
    "status": str,
    "traceback": str,
    "trace": str,
    "fingerprint": str,
    "key": str,
}
# The column that counts the calls of each of a problem's functions.
EVALUATION_COLUMNS = {
    "objective": "objective_evaluations",
    "gradient": "gradient_evaluations",
    "constraints": "row_evaluations",
    "jacobian": "jacobian_evaluations",
    "hessian": "hessian_evaluations",
}
# The field of a problem's entry that each holds.
CLASS_COLUMNS = {
    "constraint_type": "constraints",
    "objective_type": "objective",
    "classification": "classification",
}
# A folder that an earlier release wrote lacks the others.
COLUMNS: dict[str, type] = {
    **REQUIRED_COLUMNS,
    **dict.fromkeys(EVALUATION_COLUMNS.values(), int),
    "load_seconds": float,
    "memory_limit_mb": float,
    "solver_version": str,
    "software": str,
    "machine": str,
    "origin": str,
    "cpu_seconds": float,
    "seed": int,
    "fitted_multipliers": bool,
    "point": str,
    "tolerance": float,
    "clock": str,
    "own_seconds": float,
    "feasible": bool,
    "infeasibility": str,
    **dict.fromkeys(CLASS_COLUMNS, str),
}
BLANK_ROW: Row = {name: {str: "", bool: False}.get(kind) for name, kind in COLUMNS.items()}
