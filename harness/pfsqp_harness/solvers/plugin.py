"""A researcher's own solver: one Python function, in a file or an installed module."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.metadata import version
from inspect import signature
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

from pfsqp.names import unknown_name
from pfsqp_harness.hashing import digest, source_digest
from pfsqp_harness.solvers.base import Prepared, Solver
from pfsqp_harness.solvers.file_watch import ABSENT, CHANGED, INSTALLED, FileWatch
from pfsqp_harness.solvers.own import Pfsqp
from pfsqp_harness.solvers.patterns import sampled_sparsity
from pfsqp_harness.solvers.plugin_results import read_result
from pfsqp_harness.solvers.spec import SolverSpec, typed_options
from pfsqp_harness.store.inputs import Inputs

_VECTORS = ("x0", "lower", "upper", "row_lower", "row_upper")


class _Imported(NamedTuple):
    module: ModuleType
    code: str  # a hash of it and of what it has read from beside itself
    inputs: Inputs  # all that it read while it was imported
    watch: FileWatch


class Plugin(Solver):
    """Making one imports the plug-in, so a process must make those of one file only."""

    def __init__(self, options: dict[str, str], imported: _Imported, name: str) -> None:
        self._options, self._imported = typed_options(options), imported
        functions = [key for key, value in vars(imported.module).items() if callable(value)]
        if name not in functions:
            raise ValueError(unknown_name("function", name, functions))
        self._function = getattr(imported.module, name)
        self.takes_complements = bool(getattr(self._function, "takes_complements", False))
        seed = signature(self._function).parameters.get("seed")
        self._wants_seed = (
            bool(seed and seed.default in (None, seed.empty)) and "seed" not in options
        )
        try:
            seeded = options | ({"seed": ""} if self._wants_seed else {})
            signature(self._function).bind("problem", "time_limit", **seeded)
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
            imported = _import(where, spec.source)
        except (Exception, SystemExit) as error:
            raise ValueError(f"importing {where} raised {error!r}") from None
        return cls(spec.options, imported, name)

    def version(self) -> str:
        given = getattr(self._function, "version", getattr(self._imported.module, "__version__", 0))
        return f"{given}+{self._imported.code}"

    def seed(self, offered: int) -> int:
        if self._wants_seed:
            self._options["seed"] = offered
        own = self._options.get("seed")
        return own if isinstance(own, int) and 0 <= own < 2**32 else offered

    def build(self) -> str:
        """Its place, and the libraries that were loaded before it and so are never seen read."""
        own = Pfsqp({})
        loaded = own.version(), own.build(), sys.version, version("casadi")
        return digest(self._imported.module.__file__, loaded)

    @contextmanager
    def recording(self) -> Iterator[Inputs]:
        with self._imported.watch.recording() as inputs:
            yield inputs
        inputs |= self._imported.inputs

    def prepare(self, problem: Any, time_limit: float) -> Prepared:
        if not hasattr(problem, "sparsity"):
            problem.sparsity = sampled_sparsity(problem)
        original = dict(vars(problem))
        self._imported.watch.start(scratch=[tempfile.gettempdir()])

        def run() -> Any:
            # A repeat must not start from what the solve before it did to the problem.
            vars(problem).clear()
            vars(problem).update(original, **{name: original[name].copy() for name in _VECTORS})
            return self._function(problem, time_limit, **self._options)

        return Prepared(run, read_result)


@cache
def _import(where: str, source: bytes | None) -> _Imported:
    path = Path(where).expanduser().absolute()
    watch = FileWatch(beside=None if source is None else path.parent)
    with watch.recording() as inputs:
        watch.start()
        module = import_module(where) if source is None else _run_file(path, source)
    if source is None:
        return _Imported(module, _installed_digest(where), inputs, watch)
    inputs.pop(str(path), None)  # its source travels with the solve
    beside = sorted(
        content
        for name, content in inputs.items()
        if Path(name).is_relative_to(path.parent)
        and not name.startswith(INSTALLED)
        and content not in (ABSENT, CHANGED)
    )
    return _Imported(module, digest(source, *beside), inputs, watch)


def _run_file(path: Path, source: bytes) -> ModuleType:
    module = ModuleType(f"pfsqp_plugin_{digest(source)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))  # as for a script
    exec(compile(source, path, "exec"), vars(module))
    return module


def _installed_digest(name: str) -> str:
    package = sys.modules[name.partition(".")[0]]
    if hasattr(package, "__path__"):
        return source_digest(Path(next(iter(package.__path__))))
    return digest(Path(str(package.__file__)).read_bytes())
