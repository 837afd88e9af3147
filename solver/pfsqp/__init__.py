"""Trust-region SQP with no penalty function and no filter."""

# ruff: noqa: F401

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfsqp.companions.efficient.cones import CircularCone, Cone, PolyhedralCone
    from pfsqp.companions.efficient.solve import minimize_efficient
    from pfsqp.companions.vi.solve import solve_vi
    from pfsqp.options import Options
    from pfsqp.outcome import Outcome
    from pfsqp.problem import Problem
    from pfsqp.result import Result
    from pfsqp.scipy_interface.minimize import minimize
    from pfsqp.solver import Solver, solve

__version__ = "0.2.0"

# Each name is imported on first use, since SciPy takes longer to load than a small solve takes.
_HOMES = {
    "CircularCone": "companions.efficient.cones",
    "Cone": "companions.efficient.cones",
    "Options": "options",
    "Outcome": "outcome",
    "PolyhedralCone": "companions.efficient.cones",
    "Problem": "problem",
    "Result": "result",
    "Solver": "solver",
    "minimize": "scipy_interface.minimize",
    "minimize_efficient": "companions.efficient.solve",
    "solve": "solver",
    "solve_vi": "companions.vi.solve",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pfsqp' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"pfsqp.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
