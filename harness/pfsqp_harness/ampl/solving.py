"""One run of the `pfsqp` command: load, solve, and hand back the answer."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import TypeAlias

import numpy as np

from pfsqp.driver import solve_plainly
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.problem import Vector
from pfsqp.trace import TraceRow
from pfsqp_harness.ampl.keywords import Settings, Wanted, read_settings
from pfsqp_harness.ampl.sol import Sol, write_sol
from pfsqp_harness.errors import UsageError
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.nl import NlProblem, load_nl, stub_of

Result: TypeAlias = SimpleNamespace  # with the fields of `pfsqp.Result`, which needs SciPy

# Nothing uses 100 to 199, which Pyomo takes for optimal. It discards the point from 500 on.
SOLVE_CODES = {
    Outcome.OPTIMAL: 0,
    Outcome.INFEASIBLE: 200,
    Outcome.UNBOUNDED: 300,
    Outcome.ITERATION_LIMIT: 400,
    Outcome.TIME_LIMIT: 401,
    Outcome.INTERRUPTED: 402,
    Outcome.STALLED: 500,
    Outcome.EVALUATION_ERROR: 501,
}
_ENVIRONMENT = "pfsqp_options"
_VARIABLES_SHOWN = 20


def solve_model(model: str, arguments: Sequence[str], banner: str, *, wants_sol: bool) -> int:
    """Returns the exit status."""
    data_files = _leading_data_files(arguments)
    settings = read_settings(os.environ.get(_ENVIRONMENT, ""), arguments[len(data_files) :])
    _check_outputs(settings)
    wants_sol = wants_sol or Wanted.SOL_FILE in settings.wanted
    problem = _load(model, data_files, settings, wants_sol)
    if settings.options.verbose:
        print(f"{banner}: {problem.name} has {problem.n} variables and {problem.m} rows\n")
    result = _solve(problem, settings)
    message = f"{banner}: {result.message}\n{result.nit} iterations, objective {result.fun:.12g}"
    if wants_sol:
        assert isinstance(problem, NlProblem)
        _write_sol(problem, result, message)
    logged = settings.options.verbose and result.nfev > 0
    if not logged and Wanted.NO_MESSAGE not in settings.wanted:
        print(message)
    _print_point(problem, result, settings.wanted, preview=logged and not wants_sol)
    try:
        _save_trace(problem, result, settings)
    except OSError as error:  # the answer stands
        warnings.warn(f"the trace was not saved: {error}", stacklevel=2)
    return 0 if wants_sol or result.success else 1


def _leading_data_files(arguments: Sequence[str]) -> list[Path]:
    files = []
    for word in arguments:
        if not word.lower().endswith(".dat") or ("=" in word and not os.path.isfile(word)):
            break
        files.append(Path(word))
    return files


def _check_outputs(settings: Settings) -> None:
    """Before the solve, which may be long."""
    for path in filter(None, (settings.trace, settings.plot)):
        if path.is_dir() or not path.parent.is_dir():
            raise UsageError(f"cannot write {path}: it must be a file in a folder that exists")
    if settings.trace and settings.trace.suffix.lower() != ".csv":
        raise UsageError(f"cannot save {settings.trace}: the name must end in .csv")
    if settings.plot:
        from pfsqp_harness.report.style import FORMATS

        if settings.plot.suffix[1:].lower() not in FORMATS:
            raise UsageError(f"cannot draw {settings.plot}: the formats are {', '.join(FORMATS)}")


def _load(model: str, data: list[Path], settings: Settings, wants_sol: bool) -> LoadedProblem:
    objno, relax = settings.objno, settings.relax_integrality
    is_mod = model.lower().endswith(".mod")
    if data and not is_mod:
        raise UsageError(f"{data[0]} is a data file, which goes only with a .mod file")
    if path := _find_nl(model):
        if wants_sol and not os.access(path.parent, os.W_OK):
            raise UsageError(f"cannot write a .sol file in {path.parent}; copy the model first")
        return load_nl(path, objno=objno, relax_integrality=relax)
    if wants_sol:
        raise UsageError(f"there is no {stub_of(Path(model))}.nl to write a .sol file for")
    if is_mod:
        from pfsqp_problems.ampl_model import load_mod

        return load_mod(model, data or None, objno=objno, relax_integrality=relax)
    if objno not in (None, 1):
        raise UsageError(f"objno applies to AMPL's files, and {model} is not one")
    from pfsqp_problems.selection import load

    return load(model)


def _find_nl(model: str) -> Path | None:
    candidates = [f"{model}.nl", f"{model}.nl.gz"]
    if model.lower().endswith((".nl", ".nl.gz")):
        candidates.insert(0, model)
    return next(map(Path, filter(os.path.isfile, candidates)), None)


def _solve(problem: LoadedProblem, settings: Settings) -> Result:
    """To AMPL and Pyomo, crossed bounds are an infeasible model, and not a wrong call."""
    for kind, names, lower, upper in (
        ("variable", problem.variable_names, problem.lower, problem.upper),
        ("row", problem.row_names, problem.row_lower, problem.row_upper),
    ):
        for i in np.flatnonzero(lower > upper)[:1]:
            label = f"{kind} {names[i] if names else i}"
            cause = f"{label} has lower bound {lower[i]} above upper bound {upper[i]}"
            return SimpleNamespace(
                **outcome_fields(Outcome.INFEASIBLE, f"infeasible: {cause}"),
                x=problem.x0,
                fun=problem.objective(problem.x0),
                multipliers=np.zeros(problem.m),
                bound_multipliers=np.zeros(problem.n),
                nit=0,
                nfev=0,
                trace=[],
            )
    result = solve_plainly(problem, settings.options)
    if result.outcome is Outcome.EVALUATION_ERROR and isinstance(problem, NlProblem):
        _warn_of_failed_call(problem, result.x)
    return result


def _warn_of_failed_call(problem: NlProblem, x: Vector) -> None:
    """To the solver, an imported function's error is a NaN. Its own words say more."""
    problem.jacobian(x)
    problem.gradient(x)
    if error := problem.functions.evaluator.call_error:
        warnings.warn(f"imported function {error.decode(errors='replace')}", stacklevel=2)


def _write_sol(problem: NlProblem, result: Result, message: str) -> None:
    duals, reduced = (
        np.where(np.isfinite(values), values, 0.0)  # AMPL cannot read NaN
        for values in (result.multipliers, result.bound_multipliers)
    )
    points_down = (reduced > 0) != problem.maximize
    suffixes = {
        "ipopt_zL_out": np.where(points_down & np.isfinite(problem.lower), reduced, 0.0),
        "ipopt_zU_out": np.where(~points_down & np.isfinite(problem.upper), reduced, 0.0),
    }
    assert problem.path is not None
    sol = Sol(message, SOLVE_CODES[result.outcome], result.x, duals)
    write_sol(Path(f"{stub_of(problem.path)}.sol"), sol, problem.header, problem.objno, suffixes)


def _print_point(problem: LoadedProblem, result: Result, wanted: Wanted, *, preview: bool) -> None:
    if Wanted.VARIABLES in wanted:
        _print_values("variable", "value", problem.variable_names, result.x)
    elif preview:
        _print_values("variable", "value", problem.variable_names, result.x[:_VARIABLES_SHOWN])
        if problem.n > _VARIABLES_SHOWN:
            print(f"and {problem.n - _VARIABLES_SHOWN} more, which wantsol=2 prints")
    if Wanted.DUALS in wanted:
        _print_values("row", "dual", problem.row_names, result.multipliers)


def _print_values(kind: str, heading: str, names: Sequence[str] | None, values: Vector) -> None:
    labels = [kind, *(names[i] if names else str(i) for i in range(len(values)))]
    width = max(map(len, labels))
    print()
    for label, value in zip(labels, [heading, *values.tolist()], strict=True):
        print(f"{label:<{width}}  {value}")


def _save_trace(problem: LoadedProblem, result: Result, settings: Settings) -> None:
    if settings.trace:
        import csv

        with settings.trace.open("w", newline="") as file:
            csv.writer(file).writerows([TraceRow._fields, *result.trace])
    if settings.plot and not result.trace:
        warnings.warn("the solve did not start, so there is no trace to draw", stacklevel=2)
    elif settings.plot:
        from pfsqp_harness.report.trace_plots import save_trace_plot

        save_trace_plot(result.trace, settings.plot, problem.name)
