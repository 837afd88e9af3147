"""Trust-region SQP with no penalty function and no filter."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfsqp.driver import solve
    from pfsqp.efficient.cones import CircularCone, Cone, PolyhedralCone
    from pfsqp.efficient.solve import minimize_efficient
    from pfsqp.options import Options
    from pfsqp.outcome import Outcome
    from pfsqp.problem import Problem
    from pfsqp.result import Result
    from pfsqp.scipy_interface.minimize import minimize
    from pfsqp.vi.solve import solve_vi

__version__ = "0.1.0"

__all__ = [
    "CircularCone",
    "Cone",
    "Options",
    "Outcome",
    "PolyhedralCone",
    "Problem",
    "Result",
    "minimize",
    "minimize_efficient",
    "solve",
    "solve_vi",
]

# Each name is imported on first use, since SciPy takes longer to load than a small solve takes.
_HOMES = {
    "CircularCone": "efficient.cones",
    "Cone": "efficient.cones",
    "Options": "options",
    "Outcome": "outcome",
    "PolyhedralCone": "efficient.cones",
    "Problem": "problem",
    "Result": "result",
    "minimize": "scipy_interface.minimize",
    "minimize_efficient": "efficient.solve",
    "solve": "driver",
    "solve_vi": "vi.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pfsqp' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"pfsqp.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
