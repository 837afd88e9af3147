"""From a solver's name to its adapters."""

from functools import cache

from pfsqp.names import unknown_name
from pfsqp_harness.errors import UsageError
from pfsqp_harness.kinds import all_kinds
from pfsqp_harness.solvers.base import Solver
from pfsqp_harness.solvers.spec import SolverSpec


def solver_names() -> list[str]:
    return list(dict.fromkeys(name for kind in all_kinds().values() for name in kind.solvers))


@cache
def adapters(spec: SolverSpec) -> dict[str, Solver]:
    """The solver, for each kind of problem that it takes with these options."""
    if spec.name not in solver_names():
        raise UsageError(unknown_name("solver", spec.name, solver_names()))
    found, errors = {}, []
    for name, kind in all_kinds().items():
        if spec.name in kind.solvers:
            try:
                found[name] = kind.solvers[spec.name].from_spec(spec)
            except (ValueError, ImportError) as error:
                errors.append(error)
    if not found:
        raise UsageError(f"solver {spec.label}: {errors[0]}")
    return found


def solver_version(spec: SolverSpec) -> str:
    return next(iter(adapters(spec).values())).version()
