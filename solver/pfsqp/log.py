"""The iteration log, in the layout that IPOPT's users know."""

import math
from types import SimpleNamespace

from pfsqp.problem import Vector
from pfsqp.trace import TraceRow

_HEADER = (
    "iter    objective    inf_pr   kkt_res    delta    radius    ||d||    rho  qps     mu    path"
)
_ROWS_PER_HEADER = 10
_MARKS = {"restoration": "r", "restart": "R", "finish": "F"}


def print_row(row: TraceRow, _x: Vector) -> None:
    """After the number, r marks restoration, R a restart and F the finish.

    A last x marks a rejected step.
    """
    if row.iteration % _ROWS_PER_HEADER == 0:
        print(_HEADER)
    radius = row.radius if math.isnan(row.tangential_radius) else row.tangential_radius
    sizes = (row.infeasibility, row.residual, row.delta, radius, row.step_length)
    print(
        f"{row.iteration:4d}{_MARKS.get(row.phase, ' ')}{row.objective:14.7e}",
        *(_cell(size, 9, ".2e") for size in sizes),
        _cell(row.rho, 5, ".2f"),
        f"{row.subproblems:3d}",
        _cell(row.mu, 9, ".2e"),
        f"{row.path}{'' if row.accepted else ' x'}",
        flush=True,
    )


def print_summary(result: SimpleNamespace, seconds: float) -> None:
    lines = {
        "Number of Iterations": result.nit,
        "Objective": f"{result.fun:.16e}",
        "Constraint violation": f"{result.violation:.2e}",
        "Optimality error": f"{result.optimality:.2e}",
        "Objective evaluations": result.nfev,
        "Gradient evaluations": result.njev,
        "Hessian evaluations": result.nhev,
        "Seconds": f"{seconds:.3f}",
    }
    print()
    for label, value in lines.items():
        print(f"{label:.<24}: {value}")
    print(f"\nEXIT: {result.message}", flush=True)


def _cell(value: float, width: int, style: str) -> str:
    return "-".center(width) if math.isnan(value) else f"{value:{width}{style}}"
