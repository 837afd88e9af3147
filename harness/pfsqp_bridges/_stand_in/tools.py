"""The routes to IPOPT that stay within the process."""

import os
import sys
from functools import partial
from importlib import import_module
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any

from pfsqp_bridges._patches import Patches, cannot_take_over

_PARTS_OF_CYIPOPT = "exceptions", "ipopt_wrapper", "scipy_interface", "utils", "version"
_OTHER_BINDINGS = "ipyopt", "pyipopt", "ipopt"
_START_EARLIER = "call stand_in() before that import, or run python -m pfsqp_bridges script.py"
are_taken_over = False


def take_over(patches: Patches) -> None:
    for name in "cyipopt", *_OTHER_BINDINGS:
        if sys.modules.get(name) is not None:
            raise cannot_take_over(f"{name}, which is imported already", _START_EARLIER)
    patches.set(sys.modules[__name__], "are_taken_over", True)
    for name in "cyipopt", *(f"cyipopt.{part}" for part in _PARTS_OF_CYIPOPT):
        patches.in_place_of(name, partial(_cyipopt, name))
    for name in _OTHER_BINDINGS:
        patches.after_import(name, _refuse)
    patches.after_import("casadi", partial(_casadi, patches))
    patches.after_import("cvxpy", partial(_cvxpy, patches))
    patches.after_import("yapss._private.solver", partial(_yapss, patches))
    patches.after_import("ctypes", partial(_libraries, patches))


def _cyipopt(name: str) -> ModuleType:
    """Every part has all the names. As in cyipopt, importing the package imports its parts."""
    for part in _PARTS_OF_CYIPOPT * (name == "cyipopt"):
        import_module(f"cyipopt.{part}")
    return import_module("pfsqp_bridges.cyipopt")


def _refuse(module: ModuleType) -> None:
    raise cannot_take_over(module.__name__, "it takes cyipopt's interface only")


def _casadi(patches: Patches, _: ModuleType) -> None:
    from pfsqp_bridges._stand_in.in_casadi import take_over

    take_over(patches)


def _cvxpy(patches: Patches, _: ModuleType) -> None:
    """A version with no interface to IPOPT needs nothing."""
    registry = import_module("cvxpy.reductions.solvers.defines")
    if "IPOPT" not in getattr(registry, "SOLVER_MAP_NLP", ()):
        return
    from pfsqp_bridges._cvxpy_solver import Pfsqp

    patches.set_item(registry.SOLVER_MAP_NLP, "IPOPT", Pfsqp("IPOPT"))
    installed = registry.INSTALLED_SOLVERS
    if "IPOPT" not in installed:
        installed.append("IPOPT")
    patches.callback(_forget_missing_ipopt, installed)


def _forget_missing_ipopt(installed: list[str]) -> None:
    if PathFinder.find_spec("cyipopt") is None:
        installed.remove("IPOPT")


def _yapss(patches: Patches, module: ModuleType) -> None:
    """It would load CasADi's copy of the library by itself, but it can use cyipopt too."""
    if hasattr(module, "configure_ipopt_source"):
        patches.set(module, "configure_ipopt_source", lambda problem: "cyipopt")


def _libraries(patches: Patches, ctypes: Any) -> None:
    load = ctypes.CDLL.__init__

    def guarded(library: Any, name: Any, *arguments: Any, **keywords: Any) -> None:
        file = os.path.basename(os.fsdecode(name or "")).lower()
        if file.removeprefix("lib").startswith(("ipopt.", "ipopt-")):
            raise cannot_take_over(f"a program that loads {file} itself", "let it use cyipopt")
        load(library, name, *arguments, **keywords)

    patches.set(ctypes.CDLL, "__init__", guarded)
