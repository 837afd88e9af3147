"""The environment by which child processes find the stand-in, and pfsqp under IPOPT's names."""

import os
import sys
from collections.abc import Mapping

from pfsqp_bridges._patches import Patches
from pfsqp_bridges.command import IPOPT_COMMANDS

_FOLDER = os.path.join(os.path.dirname(__file__), "for_children")
_SEARCH_PATHS = {"PATH": os.defpath, "PYTHONPATH": ""}  # with what holds where one is not set


def prepare(patches: Patches) -> None:
    patches.set_item(os.environ, "PFSQP_STAND_IN_PREFIX", sys.prefix)
    patches.set_item(os.environ, "PFSQP_STAND_IN_PYTHON", sys.executable)
    patches.callback(_let_pyomo_look_again)
    for variable in _SEARCH_PATHS:
        patches.callback(_take_off, variable)
    os.environ.update(with_stand_in(os.environ))
    _let_pyomo_look_again()


def with_stand_in(environment: Mapping[str, str]) -> dict[str, str]:
    ours = {name: value for name, value in os.environ.items() if name.startswith("PFSQP_STAND_IN")}
    for variable, default in _SEARCH_PATHS.items():
        ours[variable] = os.pathsep.join([_FOLDER, *_others(environment.get(variable, default))])
    return {**environment, **ours}


def script(name: str) -> str:
    return os.path.join(_FOLDER, f"{name}.bat" if os.name == "nt" else name)


def _take_off(variable: str) -> None:
    """The program may have added to it meanwhile."""
    if others := _others(os.environ.pop(variable, "")):
        os.environ[variable] = os.pathsep.join(others)


def _others(paths: str) -> list[str]:
    return [each for each in paths.split(os.pathsep) if paths and each != _FOLDER]


def _let_pyomo_look_again() -> None:
    if (common := sys.modules.get("pyomo.common")) is not None:
        for name in IPOPT_COMMANDS:
            common.Executable(name).rehash()
