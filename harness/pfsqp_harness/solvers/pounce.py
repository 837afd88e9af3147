"""POUNCE, a port of IPOPT to Rust, on its own evaluator where the problem has formulas."""

import math
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from pfsqp_bridges.extras import require
from pfsqp_harness.rows import Ending
from pfsqp_harness.solvers.base import Prepared, Refusal, Solution, Solver
from pfsqp_harness.solvers.ipopt import OUTCOMES, TOLERANCES
from pfsqp_harness.solvers.logs import counts_in, output_to
from pfsqp_harness.solvers.patterns import Pattern, with_patterns
from pfsqp_harness.solvers.spec import typed_options
from pfsqp_problems import ProblemError
from pfsqp_problems.base import LoadedProblem

_SUMMARY_ONLY = 3  # the print level at which it gives its counts, and no line for each iteration
_TRIAL = "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n"
_TRIAL += "O0 0\no5\nv0\nn2\nb\n3\nG0 1\n0 0\n"


class Pounce(Solver):
    def __init__(self, options: dict[str, str]) -> None:
        self._pounce = pounce = require("pounce", "pounce")
        self.takes_complements = hasattr(pounce.NlProblem, "complementarity")
        self._options = TOLERANCES | {"print_level": _SUMMARY_ONLY} | typed_options(options)
        for name in options:
            trial = {name: self._options[name]} | {"print_level": 0}
            try:
                pounce.solve_nlp_batch(
                    [pounce.parse_nl_text(_TRIAL)], options=trial, parallel=False
                )
            except RuntimeError:
                raise ValueError(f"POUNCE does not accept {name}={options[name]}") from None

    def version(self) -> str:
        return version("pounce-solver")

    def prepare(self, problem: LoadedProblem, time_limit: float) -> Prepared:
        options: dict[str, Any] = dict(self._options)
        if problem.hessian is None:
            options["hessian_approximation"] = "limited-memory"
        if time_limit < options.get("max_wall_time", math.inf):
            options["max_wall_time"] = time_limit
        try:
            model = self._pounce.parse_nl_text(
                problem.nl_file(as_text=True).decode(errors="replace")
            )
        except (ProblemError, ValueError, RuntimeError) as error:
            if problem.complements is not None:
                raise Refusal(f"it takes complementarity from a .nl file only: {error}") from None
            return with_patterns(problem, lambda *both: self._on_callbacks(problem, options, *both))
        return self._prepared(model, problem, options)

    def _on_callbacks(self, problem: LoadedProblem, options: Any, *patterns: Pattern) -> Prepared:
        bounds = problem.lower, problem.upper, problem.row_lower, problem.row_upper
        model = self._pounce.Problem(problem.n, problem.m, _Callbacks(problem, *patterns), *bounds)
        return self._prepared(model, problem, options)

    def _prepared(self, model: Any, problem: LoadedProblem, options: dict[str, Any]) -> Prepared:
        log = Path(tempfile.mkdtemp(), "log")  # removed when the solve's process ends

        if problem.complements is not None:  # a batch takes no pairs
            model = self._pounce.Problem(model)
            for name, value in options.items():
                model.add_option(name, value)

        def run() -> Any:
            with output_to(log):
                if problem.complements is not None:
                    return model.solve(problem.x0)
                return self._pounce.solve_nlp_batch(
                    [model], [problem.x0], options=options, parallel=False
                )[0]

        return Prepared(run, lambda result: _read(result[0], result[1], log, problem))


class _Callbacks:
    def __init__(self, problem: LoadedProblem, jacobian: Pattern, hessian: Pattern) -> None:
        sense = -1.0 if problem.maximize else 1.0
        self.objective = lambda x: sense * problem.objective(x)
        self.gradient = lambda x: sense * problem.gradient(x)
        self.constraints = problem.constraints
        self.jacobian = lambda x: jacobian.values(problem.jacobian(x))
        self.jacobianstructure = lambda: (jacobian.rows, jacobian.columns)
        if problem.hessian is not None:
            self.hessian = lambda x, y, weight: hessian.values(
                problem.hessian(x, sense * weight, y)
            )
            self.hessianstructure = lambda: (hessian.columns, hessian.rows)


def _read(x: Any, info: dict[str, Any], log: Path, problem: LoadedProblem) -> Solution:
    status = str(info["status_msg"])
    if (outcome := OUTCOMES.get(status, Ending.FAILED)) is Ending.REFUSED:
        return Solution(None, outcome, status=status)
    counts = counts_in(log.read_text(errors="replace")) | {"iterations": info["iter_count"]}
    return Solution(
        x=np.asarray(x, dtype=float),
        outcome=outcome,
        multipliers=np.asarray(info["mult_g"], dtype=float) * (1.0 if problem.maximize else -1.0),
        status=status,
        # With pairs it makes several solves, and the counts are those of only one.
        columns=counts if problem.complements is None else {},
    )
