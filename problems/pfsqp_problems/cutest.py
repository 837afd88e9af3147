"""CUTEst itself, compiled and evaluated through pycutest (Fowkes, Roberts and Bűrmen)."""

import contextlib
import hashlib
import importlib.util
import io
import os
import re
import shutil
import threading
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from pfsqp.problem import Matrix, Vector
from pfsqp_problems.base import LoadedProblem, sif_bounds
from pfsqp_problems.cache import cache_folder
from pfsqp_problems.entry import Entry
from pfsqp_problems.errors import ProblemError, one_line
from pfsqp_problems.parameters import Parameters, with_parameters

SOURCE = "pycutest"
_GUIDE = "https://jfowkes.github.io/pycutest/"
_PARAMETER = re.compile(r"^ ([IR])E +(\S+) +(\S+) +\$-PARAMETER", re.MULTILINE)

# CUTEst keeps its state in Fortran modules, and pycutest changes directory to compile.
_LOCK = threading.RLock()


def missing() -> str | None:
    """What to install before this source works, or None."""
    try:
        _pycutest()
    except ProblemError as error:
        return str(error)
    return None


def names() -> Collection[str]:
    return sorted(path.stem for path in _sif_folder().glob("*.SIF"))


def default_parameters(name: str) -> Parameters:
    text = (_sif_folder() / f"{name}.SIF").read_text(encoding="latin-1")
    return {
        key: int(value) if kind == "I" else float(value.upper().replace("D", "E"))
        for kind, key, value in _PARAMETER.findall(text)
    }


def describe(name: str, parameters: Parameters) -> Entry:
    label = with_parameters(name, parameters)
    return Entry(spec=f"{SOURCE}:{label}", name=label, source=SOURCE)


def load(name: str, parameters: Parameters) -> LoadedProblem:
    compiled = _compile(name, parameters)
    return CutestProblem(
        name=with_parameters(name, parameters),
        source=SOURCE,
        compiled=compiled,
        x0=compiled.x0.copy(),
        lower=sif_bounds(compiled.bl),
        upper=sif_bounds(compiled.bu),
        row_lower=sif_bounds(compiled.cl if compiled.m else ()),
        row_upper=sif_bounds(compiled.cu if compiled.m else ()),
    )


@dataclass(kw_only=True, eq=False, repr=False)
class CutestProblem(LoadedProblem):
    compiled: Any  # a pycutest.CUTEstProblem

    @property
    def evaluation(self) -> str:
        return "cutest"

    @property
    def linear_rows(self) -> bool:
        return self.m == 0 or bool(self.compiled.is_linear_cons.all())

    def objective(self, x: Vector) -> float:
        with _LOCK:
            return float(self.compiled.obj(_contiguous(x)))

    def gradient(self, x: Vector) -> Vector:
        with _LOCK:
            return self.compiled.obj(_contiguous(x), gradient=True)[1]

    def constraints(self, x: Vector) -> Vector:
        with _LOCK:
            return self.compiled.cons(_contiguous(x)) if self.m else np.zeros(0)

    def jacobian(self, x: Vector) -> Matrix:
        if not self.m:
            return self.in_own_format(scipy.sparse.csr_array((0, self.n)))
        with _LOCK:
            return self.in_own_format(self.compiled.scons(_contiguous(x), gradient=True)[1])

    def hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        x, row_weights = _contiguous(x), _contiguous(row_weights)
        with _LOCK:
            if not self.m:
                matrix = objective_weight * self.compiled.sphess(x)
            elif objective_weight:  # pycutest's Lagrangian has no weight on f
                matrix = objective_weight * self.compiled.sphess(x, row_weights / objective_weight)
            else:
                matrix = self.compiled.sphess(x, row_weights) - self.compiled.isphess(x)
        return self.in_own_format(matrix)


def _contiguous(vector: Vector) -> Vector:
    """pycutest hands an array's memory to Fortran whatever its strides are."""
    return np.ascontiguousarray(vector, dtype=float)


def _pycutest() -> Any:
    advice = f"pycutest needs CUTEst, SIFDecode, the SIF files and gfortran; see {_GUIDE}"
    if importlib.util.find_spec("pycutest") is None:
        raise ProblemError(f"pycutest is not installed: add pfsqp's [cutest] extra. {advice}")
    try:
        if "PYCUTEST_CACHE" not in os.environ:  # it would compile into the current directory
            (cache_folder() / SOURCE).mkdir(parents=True, exist_ok=True)
            os.environ["PYCUTEST_CACHE"] = str((cache_folder() / SOURCE).resolve())
        module = importlib.import_module("pycutest")
    except (ImportError, RuntimeError, OSError) as error:
        raise ProblemError(f"{advice} ({one_line(error)})") from error
    if shutil.which("gfortran") is None:
        raise ProblemError(f"{advice} (gfortran is not on the PATH)")
    return module


def _sif_folder() -> Path:
    return Path(_pycutest().get_mastsif_path())


def _compile(name: str, parameters: Parameters) -> Any:
    pycutest, label = _pycutest(), with_parameters(name, parameters)
    # With `sifParams`, pycutest would put the values in a module's name, which a real one breaks.
    # Without -force, SIFDecode takes only the values that the file lists.
    options = ["-force", "-param", label.partition(":")[2]] if parameters else None
    identity = label.encode() + (_sif_folder() / f"{name}.SIF").read_bytes()
    destination = f"pfsqp_{hashlib.sha256(identity).hexdigest()[:16]}"
    output = io.StringIO()
    try:
        with _LOCK, _build_folder(pycutest, destination), contextlib.redirect_stdout(output):
            return pycutest.import_problem(
                name, destination, sifOptions=options, drop_fixed_variables=False
            )
    except (ImportError, RuntimeError, OSError) as error:
        last_words = " ".join(output.getvalue().split()[-30:])
        cause = f"{one_line(error)} {last_words}".strip()
        raise ProblemError(f"pycutest cannot build {label} ({cause})") from error


@contextlib.contextmanager
def _build_folder(pycutest: Any, destination: str) -> Iterator[None]:
    """Keep other processes out, and clear what an interrupted build left: pycutest trusts it."""
    import fcntl  # pycutest runs on no system without it

    folder = Path(pycutest.build_interface.get_problem_directory(destination))
    folder.parent.mkdir(exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock, contextlib.chdir(os.curdir):
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "__init__.py").is_file():
            pycutest.clear_cache(destination)
            importlib.invalidate_caches()
        yield
