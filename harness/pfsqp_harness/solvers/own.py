"""pfsqp itself."""

import dataclasses
import pkgutil
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pfsqp
from pfsqp_harness.hashing import digest, source_digest
from pfsqp_harness.solvers.base import Prepared, Solution, Solver

LIBRARIES = ("numpy", "scipy", "osqp", "feral-solver")
_IMPORTED_ON_DEMAND = ("numpy.random", "scipy.linalg", "feral")


class Pfsqp(Solver):
    takes_complements = True

    def __init__(self, options: dict[str, str]) -> None:
        self._options = pfsqp.Options.from_mapping(options)
        import_whole_solver()

    def version(self) -> str:
        return source_version()

    def build(self) -> str:
        kernel = Path(str(import_module("pfsqp._kernel").__file__))
        return digest(kernel.read_bytes(), [version(library) for library in LIBRARIES])

    def prepare(self, problem: pfsqp.Problem, time_limit: float) -> Prepared:
        time_limit = min(time_limit, self._options.time_limit)
        options = dataclasses.replace(self._options, time_limit=time_limit)
        return Prepared(lambda: pfsqp.Solver(problem, options).solve(), read_result)


@cache
def import_whole_solver() -> None:
    """pfsqp imports its parts on first use, which must not be timed in each forked solve."""
    parts = [part.name for part in pkgutil.walk_packages(pfsqp.__path__, "pfsqp.")]
    for name in (*_IMPORTED_ON_DEMAND, *parts):
        import_module(name)


@cache
def source_version() -> str:
    """The version number and a hash of the source, so that an edit counts as a new version."""
    return f"{pfsqp.__version__}+{source_digest(Path(pfsqp.__file__).parent)}"


def read_result(result: pfsqp.Result) -> Solution:
    return Solution(
        x=result.x,
        outcome=result.outcome,
        multipliers=result.multipliers,
        iterations=result.nit,
        objective_evaluations=result.nfev,
        status=result.message,
        trace=result.trace,
    )
