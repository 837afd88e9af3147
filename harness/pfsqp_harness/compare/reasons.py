"""Why pfsqp is behind IPOPT on a problem, as far as measurement shows."""

from collections.abc import Mapping
from typing import Any

import pfsqp_problems
from pfsqp_harness.compare.changes import ALL_PROBLEMS, Change, Kind
from pfsqp_harness.compare.thresholds import OBJECTIVE_TOLERANCE
from pfsqp_harness.rows import Row
from pfsqp_harness.solvers.base import Solver
from pfsqp_harness.solvers.ipopt import Ipopt
from pfsqp_harness.solvers.own import Pfsqp
from pfsqp_harness.solvers.pairs import prepare
from pfsqp_harness.store.reading import Run
from pfsqp_harness.verdict import judge

MEASURED = "measured: "  # a reason that starts so is written afresh at each renewal
_TIGHT = "1e-10"
_TIGHT_IPOPT = {"bound_relax_factor": "0"} | dict.fromkeys(
    ("tol", "constr_viol_tol", "compl_inf_tol"), _TIGHT
)


def measured_reason(run: Run, change: Change) -> str:
    if change.problem == ALL_PROBLEMS:
        return f"{MEASURED}the mean over the problems that both verified"
    rows = run.rows[run.rows["problem"] == change.problem].set_index("solver")
    ours, theirs = rows.loc["pfsqp"], rows.loc["ipopt"]
    if change.kind is Kind.WORSE_OBJECTIVE:
        return MEASURED + _objective_gap(ours, theirs)
    if change.kind in (Kind.LOST, Kind.FALSE_CLAIM):
        known = ours[["iterations", "violation", "optimality"]].dropna()
        facts = "".join(f"; {name} {value:.4g}" for name, value in known.items())
        return f"{MEASURED}pfsqp ends as {ours['outcome']}{facts}"
    return MEASURED + _where_the_steps_went(run, ours, theirs)


def _objective_gap(ours: Any, theirs: Any) -> str:
    """A gap that tighter solves close comes from the tolerances, and not from another minimum."""
    problem = pfsqp_problems.load(ours["problem"])
    solvers = Pfsqp({"tol": _TIGHT}), Ipopt(_TIGHT_IPOPT)
    mine, other = (_verdict(solver, problem, ours["time_limit"]) for solver in solvers)
    violations = f"violation {ours['violation']:.2g}, and {theirs['violation']:.2g} in IPOPT"
    again = f"solved again to {_TIGHT} with exact bounds"
    if not (mine["verified"] and other["verified"]):
        return f"both points are verified ({violations}); {again}, not both are"
    excess = (mine["objective"] - other["objective"]) * (-1 if problem.maximize else 1)
    if excess <= OBJECTIVE_TOLERANCE * max(1, abs(other["objective"])):
        return f"the tolerances ({violations}): {again}, pfsqp is no worse"
    values = f"{mine['objective']:.6g} against {other['objective']:.6g}"
    return f"another point that passes the verdict: {again}, f is still {values}"


def _verdict(solver: Solver, problem: Any, time_limit: float) -> Row:
    prepared = prepare(solver, problem, time_limit)
    return judge(problem, prepared.read(prepared.run()))


def _where_the_steps_went(run: Run, ours: Any, theirs: Mapping[str, Any]) -> str:
    text = f"{ours['iterations']:.0f} iterations against IPOPT's {theirs['iterations']:.0f}"
    trace = run.trace(ours["problem"], "pfsqp")
    if trace is None or "phase" not in trace:
        return text
    phases = ", ".join(f"{phase} {count}" for phase, count in trace["phase"].value_counts().items())
    return f"{text}; rows of the trace by phase: {phases}"
