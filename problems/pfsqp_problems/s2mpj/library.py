"""The S2MPJ problem files (Gratton and Toint) inside the `optiprofiler` package."""

import builtins
import functools
import importlib.util
import re
from collections.abc import Mapping
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from pfsqp_problems.classification import classification_in
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.parameters import Parameters
from pfsqp_problems.s2mpj.errata import corrected, edits_of

SOURCE = "s2mpj"
_DEFAULT = re.compile(r"if nargin<\d+:\s+v_\['(.+?)'\] = (int|float)\((.+?)\)")


@functools.cache
def folder() -> Path:
    # Found without importing optiprofiler, which would import matplotlib.
    package = importlib.util.find_spec("optiprofiler")
    found = package and package.origin and Path(package.origin).parent / "problem_libs" / "s2mpj"
    if not found or not found.is_dir():
        raise ProblemError("the CUTEst problems need optiprofiler 2.0.0: reinstall pfsqp")
    return found


def problem_file(name: str) -> Path:
    return folder() / "src" / "python_problems" / f"{name}.py"


def definition(name: str) -> bytes:
    """The problem's code, with any erratum applied."""
    if edits_of(name):
        return corrected(name, problem_file(name).read_text(encoding="utf-8")).encode()
    return problem_file(name).read_bytes()


def default_parameters(name: str) -> Parameters:
    """The SIF parameters, in the order in which the problem's constructor takes them."""
    found = _DEFAULT.findall(definition(name).decode())
    return {key: int(value) if kind == "int" else float(value) for key, kind, value in found}


@functools.cache
def classification(name: str) -> str:
    line = problem_file(name).read_bytes().rpartition(b"pbclass")[2].partition(b"\n")[0]
    return classification_in(line.decode())


def arguments(name: str, parameters: Parameters) -> list[float]:
    """For the problem's constructor."""
    return list({**default_parameters(name), **parameters}.values()) if parameters else []


@functools.cache
def support_module() -> ModuleType:
    """`s2mpjlib`, kept out of `sys.modules`, where a user's own copy may be."""
    return _execute(folder() / "src" / "s2mpjlib.py", {})


def problem_class(name: str, substitutes: Mapping[str, ModuleType] | None = None) -> Any:
    """The problem's class. Its code gets `substitutes` in place of the modules so named."""
    modules = {"s2mpjlib": support_module(), **(substitutes or {})}
    return getattr(_execute(problem_file(name), modules), name)


def altered_modules(numpy: dict[str, Any], support: dict[str, Any]) -> dict[str, ModuleType]:
    """For `problem_class`: copies of NumPy and `s2mpjlib`, with these members replaced."""
    modules = {name: ModuleType(name) for name in ("numpy", "s2mpjlib")}
    vars(modules["numpy"]).update(vars(np) | numpy)
    vars(modules["s2mpjlib"]).update(vars(support_module()) | support, np=modules["numpy"])
    return modules


def groups_of(sif: Any) -> tuple[list[int], list[int]]:
    """Those of the objective, and those that are rows."""
    terms, rows = (list(map(int, getattr(sif, key, ()))) for key in ("objgrps", "congrps"))
    return terms, rows


def listed(sif: Any, attribute: str, index: int, default: Any) -> Any:
    """An entry of a problem's list. S2MPJ writes a default as no list, a short one or None."""
    values = getattr(sif, attribute, ())
    return default if index >= len(values) or values[index] is None else values[index]


def _execute(path: Path, modules: Mapping[str, ModuleType]) -> ModuleType:
    def import_module(name: str, *arguments: Any) -> ModuleType:
        return modules[name] if name in modules else builtins.__import__(name, *arguments)

    module = ModuleType(path.stem)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_module}
    if edits_of(path.stem):
        exec(compile(definition(path.stem), path, "exec"), vars(module))
    else:  # the loader uses the bytecode that was installed
        SourceFileLoader(path.stem, str(path)).exec_module(module)
    return module
