"""The environment by which child processes find the stand-in, and pfsqp under IPOPT's names."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping

from pfsqp_bridges._stand_in.patches import Patches
from pfsqp_bridges._tally import FOLDER
from pfsqp_bridges.command import IPOPT_COMMANDS

_STARTUP = os.path.join(os.path.dirname(__file__), "for_children")
_PROGRAM = "import sys, pfsqp_bridges.command as c; del sys.argv[0]; sys.exit(c.main())"


def prepare(patches: Patches) -> None:
    folder = tempfile.mkdtemp(prefix="pfsqp-")
    patches.on_undo(shutil.rmtree, folder, True)
    patches.set_item(os.environ, FOLDER, folder)
    patches.set_item(os.environ, f"{FOLDER}_PREFIX", sys.prefix)
    for name in IPOPT_COMMANDS:
        _write_script(name)
    patches.on_undo(_let_pyomo_look_again)
    for variable, entry in _search_paths().items():
        patches.on_undo(_take_off, variable, entry)
    os.environ.update(with_stand_in(os.environ))
    _let_pyomo_look_again()


def with_stand_in(environment: Mapping[str, str]) -> dict[str, str]:
    ours = {name: value for name, value in os.environ.items() if name.startswith(FOLDER)}
    for variable, entry in _search_paths().items():
        before = environment.get(variable, os.defpath if variable == "PATH" else "")
        ours[variable] = os.pathsep.join([entry, *_without(entry, before)])
    return {**environment, **ours}


def script(name: str) -> str:
    return os.path.join(os.environ[FOLDER], f"{name}.bat" if os.name == "nt" else name)


def _search_paths() -> dict[str, str]:
    return {"PATH": os.environ[FOLDER], "PYTHONPATH": _STARTUP}


def _write_script(name: str) -> None:
    call = [sys.executable, "-P", "-c", _PROGRAM, name]
    text = f'#!/bin/sh\nexec {shlex.join(call)} "$@"\n'
    with open(script(name), "w") as file:
        file.write(f"@{subprocess.list2cmdline(call)} %*\n" if os.name == "nt" else text)
    os.chmod(script(name), 0o755)


def _take_off(variable: str, entry: str) -> None:
    """The program may have added to it meanwhile."""
    if others := _without(entry, os.environ.pop(variable, "")):
        os.environ[variable] = os.pathsep.join(others)


def _without(entry: str, paths: str) -> list[str]:
    return [each for each in paths.split(os.pathsep) if paths and each != entry]


def _let_pyomo_look_again() -> None:
    if (common := sys.modules.get("pyomo.common")) is not None:
        for name in IPOPT_COMMANDS:
            common.Executable(name).rehash()
