"""Applies the file `NAME.opt` that a recording has beside `NAME.nl`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pfsqp_bridges.options import read_settings
from pfsqp_bridges.replay import recorded_options
from pfsqp_harness.solvers.base import Solver
from pfsqp_harness.solvers.spec import SolverSpec
from pfsqp_problems import Entry, ProblemError
from pfsqp_problems.nl import stub_of

_TAKE_IPOPTS_OPTIONS = "ipopt", "ipopt-best", "pounce", "ampl:ipopt", "ampl:pfsqp"
_FOR_PFSQP = {"max_iter": "max_iter", "hessian_approximation": "hessian"}
_FOR_PFSQP |= dict.fromkeys(("max_cpu_time", "max_wall_time"), "time_limit")


def as_recorded(problem: Any, entry: Entry) -> tuple[Any, dict[str, str]]:
    """A negative `obj_scaling_factor` goes into the problem's sense, which every solver sees."""
    if entry.source != "nl":
        return problem, {}
    try:
        options = recorded_options(Path(f"{stub_of(Path(entry.spec))}.opt"))
        factor = read_settings(options).obj_scaling_factor
    except ValueError as error:
        raise ProblemError(f"its .opt file cannot be applied: {error}") from None
    if factor > 0:
        return problem, options
    problem.maximize = not problem.maximize
    return problem, options | {"obj_scaling_factor": str(-factor)}


def with_options(solver: Solver, spec: SolverSpec, options: dict[str, str]) -> Solver:
    """Those of the solver's label come first."""
    if spec.name == "pfsqp":
        read = read_settings(options).options
        options = {
            ours: str(getattr(read, ours)) for name, ours in _FOR_PFSQP.items() if name in options
        }
    elif (
        ":".join([spec.name, *(Path(each).stem for each in spec.targets)])
        not in _TAKE_IPOPTS_OPTIONS
    ):
        return solver
    return solver.from_spec(replace(spec, options=options | spec.options)) if options else solver
