"""A researcher's own solver: one Python function, in a file or an installed module."""

import re
import sys
from collections.abc import Mapping
from importlib import import_module
from inspect import signature
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import numpy as np

from pfsqp import Outcome
from pfsqp.names import unknown_name
from pfsqp.problem import Vector
from pfsqp_harness.hashing import digest, source_digest
from pfsqp_harness.rows import Ending
from pfsqp_harness.solvers.base import Prepared, Solution, Solver
from pfsqp_harness.solvers.spec import SolverSpec, typed_options

_OUTCOMES = [*map(str, Outcome), str(Ending.FAILED), str(Ending.REFUSED)]
_IMPORT = re.compile(r"^\s*(?:from|import)\s+(\w+)", re.MULTILINE)
_VECTORS = ("x0", "lower", "upper", "row_lower", "row_upper")


class Plugin(Solver):
    def __init__(self, options: dict[str, str], module: ModuleType, name: str, code: str) -> None:
        self._options, self._module, self._code = typed_options(options), module, code
        functions = [key for key, value in vars(module).items() if callable(value)]
        if name not in functions:
            raise ValueError(unknown_name("function", name, functions))
        self._function = getattr(module, name)
        try:
            signature(self._function).bind("problem", "time_limit", **options)
        except TypeError as error:
            raise ValueError(
                f"cannot call {name}(problem, time_limit, **options): {error}"
            ) from None

    @classmethod
    def from_spec(cls, spec: SolverSpec) -> Self:
        if len(spec.targets) not in (1, 2):
            raise ValueError("write plugin:FILE.py[:FUNCTION] or plugin:MODULE[:FUNCTION]")
        where, name = (*spec.targets, "solve")[:2]
        try:
            module = import_module(where) if spec.source is None else _run_file(where, spec.source)
        except (Exception, SystemExit) as error:
            raise ValueError(f"importing {where} raised {error!r}") from None
        code = _installed_digest(where) if spec.source is None else digest(spec.source)
        return cls(spec.options, module, name, code)

    def version(self) -> str:
        return f"{getattr(self._module, '__version__', 0)}+{self._code}"

    def build(self) -> str:
        """The modules and packages beside the plug-in that it imports, directly or not."""
        files = [Path(str(self._module.__file__))]
        for file in files:  # grows as it goes
            for name in _IMPORT.findall(file.read_text(errors="replace")):
                beside = files[0].parent / name
                found = [beside.with_suffix(".py"), *sorted(beside.glob("*.py"))]
                files += [path for path in found if path.is_file() and path not in files]
        return digest(*(file.read_bytes() for file in files))

    def prepare(self, problem: Any, time_limit: float) -> Prepared:
        def run() -> tuple[Any, int]:
            counted = _Counted(problem)
            return self._function(counted, time_limit, **self._options), counted.evaluations

        return Prepared(run, lambda returned: _read(*returned))


class _Counted:
    """The problem with its own copies of the vectors, counting calls of the objective."""

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        self.evaluations = 0
        vars(self).update({name: getattr(problem, name).copy() for name in _VECTORS})

    def objective(self, x: Vector) -> float:
        self.evaluations += 1
        return self._problem.objective(x)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)


def _run_file(where: str, source: bytes) -> ModuleType:
    path = Path(where).expanduser().absolute()
    module = ModuleType(f"pfsqp_plugin_{digest(source)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(str(path.parent))
    exec(compile(source, path, "exec"), vars(module))
    return module


def _installed_digest(name: str) -> str:
    package = sys.modules[name.partition(".")[0]]
    if hasattr(package, "__path__"):
        return source_digest(Path(next(iter(package.__path__))))
    return digest(Path(str(package.__file__)).read_bytes())


def _read(result: Any, evaluations: int) -> Solution:
    if not isinstance(result, Mapping) or not {"outcome", "success"} & set(result):
        raise TypeError("a plug-in returns a mapping with 'x', and 'success' or 'outcome'")
    outcome = str(
        result.get("outcome") or (Outcome.OPTIMAL if result["success"] else Ending.FAILED)
    )
    if outcome not in _OUTCOMES:
        raise ValueError(unknown_name("outcome", outcome, _OUTCOMES))
    return Solution(
        x=_vector(result.get("x")),
        outcome=outcome,
        multipliers=_vector(result.get("multipliers")),
        iterations=None if result.get("nit") is None else int(result["nit"]),
        objective_evaluations=evaluations,
        status=str(result.get("message", "")),
    )


def _vector(values: Any) -> Vector | None:
    return None if values is None else np.array(values, dtype=float).ravel()
