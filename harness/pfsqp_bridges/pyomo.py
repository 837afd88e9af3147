"""After `import pfsqp_bridges.pyomo`, Pyomo's `SolverFactory("pfsqp")` solves in this process."""

import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfsqp import __version__
from pfsqp.outcome import Outcome
from pfsqp_bridges import statuses
from pfsqp_bridges._ampl.keywords import Keywords, keywords_of
from pfsqp_bridges._ampl.suffixes import duals_and_suffixes, solve_nl
from pfsqp_bridges._ampl.traces import check_trace_files, save_trace
from pfsqp_bridges._ampl.voices import LINEAR_SOLVERS, Voice
from pfsqp_bridges._patches import Patches, unseen_by_pyomo
from pfsqp_bridges.extras import require
from pfsqp_bridges.sol import solve_code
from pfsqp_bridges.solving import Result
from pfsqp_problems.nl import NlProblem, load_nl

require("pyomo", "pyomo")

import pyomo.environ as pyo  # noqa: E402
from pyomo import opt  # noqa: E402
from pyomo.common.collections import Bunch  # noqa: E402
from pyomo.common.tempfiles import TempfileManager  # noqa: E402
from pyomo.solvers.amplfunc_merge import amplfunc_merge  # noqa: E402

from pfsqp_bridges._pyomo_pairs import pairs_as_rows  # noqa: E402

__all__: list[str] = []

# Pyomo's termination condition, and its status of the solution.
_ENDINGS = {
    Outcome.OPTIMAL: ("optimal", "optimal"),
    Outcome.INFEASIBLE: ("infeasible", "infeasible"),
    Outcome.UNBOUNDED: ("unbounded", "unbounded"),
    Outcome.ITERATION_LIMIT: ("maxIterations", "stoppedByLimit"),
    Outcome.TIME_LIMIT: ("maxTimeLimit", "stoppedByLimit"),
    Outcome.INTERRUPTED: ("userInterrupt", "stoppedByLimit"),
    Outcome.STALLED: ("internalSolverError", "other"),
    Outcome.EVALUATION_ERROR: ("error", "error"),
}


class _Names(Sequence[str]):
    """Pyomo takes long to spell a name, so only those that a message needs are made."""

    def __init__(self, by_symbol: Mapping[str, Any], prefix: str, size: int) -> None:
        self._by_symbol, self._prefix, self._size = by_symbol, prefix, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: Any) -> Any:
        place = range(self._size)[index]
        component = self._by_symbol.get(f"{self._prefix}{place}")
        return str(place) if component is None else component.name


@opt.SolverFactory.register("pfsqp", doc="The pfsqp NLP solver, in this process")
class _InProcess(opt.OptSolver):
    """Pyomo writes its .nl file as it does for IPOPT, and gets the answer without a .sol."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords | {"type": "pfsqp"})
        self._valid_problem_formats = [opt.ProblemFormat.nl]
        self._valid_result_formats = {opt.ProblemFormat.nl: [opt.ResultsFormat.soln]}
        self.set_problem_format(opt.ProblemFormat.nl)
        self._capabilities = Bunch(linear=True, quadratic_objective=True, quadratic_constraint=True)

    def warm_start_capable(self) -> bool:
        return True

    def has_linear_solver(self, linear_solver: str) -> bool:
        """pfsqp has its own, and accepts the name of any of IPOPT's."""
        return linear_solver.lower() in LINEAR_SOLVERS

    def solve(self, *models: Any, **keywords: Any) -> Any:
        keeps_files = keywords.pop("keepfiles", False)
        self._is_warm = keywords.pop("warmstart", False)
        self._model: Any = models[0] if models else None
        TempfileManager.push()
        try:
            with pairs_as_rows(self._model):
                results = super().solve(*models, **keywords)
        finally:
            self._model = self.results = None
            TempfileManager.pop(remove=not keeps_files)
        if keeps_files:
            print(f"Solver problem files: {self._problem_files}")
        if results.solver.termination_condition == opt.TerminationCondition.userInterrupt:
            raise KeyboardInterrupt  # with the last point loaded; a loop of solves must end too
        return results

    def _get_version(self) -> tuple[int, ...]:
        return (*map(int, re.findall(r"\d+", __version__)[:3]), 0)

    def _default_results_format(self, _problem_format: Any) -> Any:
        return opt.ResultsFormat.soln

    @unseen_by_pyomo()
    def _apply_solver(self) -> Any:
        started, keywords = time.perf_counter(), self._keywords()
        with Patches() as patches:  # Pyomo names its functions' libraries in a variable of its own.
            patches.set_item(os.environ, "AMPLFUNC", amplfunc_merge(os.environ))
            problem = load_nl(
                self._problem_files[0],
                objno=keywords.objno,
                relax_integrality=keywords.relax_integrality,
            )
        problem.name = getattr(self._model, "name", None) or problem.name
        if self._smap_id is not None:
            problem.variable_names = _Names(self._by_symbol, "v", problem.n)
            problem.row_names = _Names(self._by_symbol, "c", problem.m)
        if self._is_warm and problem.multipliers0 is None:
            problem.multipliers0 = self._last_duals(problem.m)
        settings = keywords.settings
        if not self._tee:
            settings = replace(settings, options=replace(settings.options, verbose=False))
        voice = Voice(f"pfsqp {__version__}", problem)
        result = solve_nl(problem, settings, voice)
        if self._tee and settings.print_level and not settings.options.verbose:
            print(voice.message(result))
        save_trace(result.trace, problem.name, keywords)
        self.results = _results(problem, result, voice.message(result), self._suffixes)
        self.results.solver.time = time.perf_counter() - started
        return Bunch(rc=0, log="")

    def _keywords(self) -> Keywords:
        """The arguments of `solve` come first, so that an option overrides them."""
        given = [
            ("output_file", self._log_file),
            ("max_wall_time", self._timelimit),
            ("warm_start_init_point", self._is_warm or None),
            *((name, value) for name, value in self.options.items() if name != "solver"),
        ]
        keywords = keywords_of((name, value) for name, value in given if value is not None)
        check_trace_files(keywords)
        return keywords

    @property
    def _by_symbol(self) -> Mapping[str, Any]:
        """The components by their names in the file. A kernel model keeps them elsewhere."""
        maps = getattr(self._model, "._symbol_maps", None) or self._model.solutions.symbol_map
        return maps[self._smap_id].bySymbol

    def _last_duals(self, rows: int) -> Any:
        """A suffix that only imports is not in the .nl file."""
        duals = getattr(self._model, "dual", None)
        if not isinstance(duals, pyo.Suffix):
            return None
        return np.array([duals.get(self._by_symbol[f"c{i}"]) or 0.0 for i in range(rows)])


def _results(problem: NlProblem, result: Result, message: str, wanted: list[str]) -> Any:
    """Any failure is a warning, since with an error Pyomo would refuse to load the last point."""
    is_solved = statuses.is_solved(result)
    condition, status = _ENDINGS[Outcome.OPTIMAL if is_solved else result.outcome]
    results = opt.SolverResults()
    results.problem.name = problem.name
    results.problem.sense = pyo.maximize if problem.maximize else pyo.minimize
    results.problem.number_of_variables = problem.n
    results.problem.number_of_constraints = problem.m
    results.problem.number_of_objectives = problem.header.objectives
    results.solver.name = "pfsqp"
    results.solver.status = opt.SolverStatus.ok if is_solved else opt.SolverStatus.warning
    results.solver.termination_condition = opt.TerminationCondition[condition]
    results.solver.message = message.replace("\n", "; ")
    results.solver.id = solve_code(result)
    results.solver.iterations = result.nit
    solution = results.solution.add()
    solution.status = opt.SolutionStatus[status]

    def is_wanted(name: str) -> bool:
        return any(re.match(pattern, name) for pattern in wanted)

    duals, suffixes = duals_and_suffixes(problem, result)
    columns = {"Value": result.x} | {name: suffixes[name] for name in filter(is_wanted, suffixes)}
    for i, values in enumerate(np.transpose([*columns.values()]).tolist()):
        solution.variable[f"v{i}"] = dict(zip(columns, values, strict=True))
    for i, dual in enumerate(duals.tolist() if is_wanted("dual") else []):
        solution.constraint[f"c{i}"] = {"Dual": dual}
    return results
