"""Runs solvers, judges them, and stores, compares and draws the results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfsqp_harness.store.reading import Run, load_run

__all__ = ["Run", "load_run"]

# Imported on first use, because `pfsqp -v` must answer before NumPy is loaded.
_HOMES = {"Run": "store.reading", "load_run": "store.reading"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
