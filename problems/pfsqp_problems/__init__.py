"""Turns a name or a file into a `pfsqp.Problem`."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfsqp_problems.base import LoadedProblem
    from pfsqp_problems.entry import Entry
    from pfsqp_problems.errors import ProblemError
    from pfsqp_problems.identity import fingerprint
    from pfsqp_problems.selection import load, select
    from pfsqp_problems.sets import problem_sets
    from pfsqp_problems.sources import source_status
    from pfsqp_problems.starts import perturbed

__all__ = [
    "Entry",
    "LoadedProblem",
    "ProblemError",
    "fingerprint",
    "load",
    "perturbed",
    "problem_sets",
    "select",
    "source_status",
]

# Imported on first use, because reading a .nl file needs neither CasADi nor SciPy.
_HOMES = {
    "Entry": "entry",
    "LoadedProblem": "base",
    "ProblemError": "errors",
    "fingerprint": "identity",
    "load": "selection",
    "perturbed": "starts",
    "problem_sets": "sets",
    "select": "selection",
    "source_status": "sources",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value
    if name.isidentifier() and find_spec(f"{__name__}.{name}"):  # as in `pfsqp_problems.nl.load_nl`
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
