"""CUTEst itself, compiled and evaluated through pycutest (Fowkes, Roberts and Bűrmen)."""

import contextlib
import hashlib
import importlib.util
import io
import os
import shutil
import tempfile
import threading
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from pfsqp.problem import Matrix, Vector
from pfsqp_problems import sif
from pfsqp_problems.base import LoadedProblem, sif_bounds
from pfsqp_problems.cache import cache_folder, is_private
from pfsqp_problems.entry import Entry
from pfsqp_problems.errors import ProblemError, one_line
from pfsqp_problems.parameters import Parameters, with_parameters

SOURCE, FILE_SOURCE = "pycutest", "sif"
_GUIDE = "https://jfowkes.github.io/pycutest/"
_STEM = "PROBLEM"  # pycutest writes the name into Python code, so it must not be the user's
_LARGEST_INTEGER = 2_000_000

# CUTEst keeps its state in Fortran modules, and compiling changes directory and environment.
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


def sif_file(name: str) -> Path:
    return _sif_folder() / f"{name}.SIF"


def default_parameters(name: str) -> Parameters:
    return sif.parameters_of(sif_file(name))


def describe(name: str, parameters: Parameters) -> Entry:
    _check_size(name, parameters)
    label, declared = with_parameters(name, parameters), sif.classification_of(sif_file(name))
    return Entry(spec=f"{SOURCE}:{label}", name=label, source=SOURCE, classification=declared)


def describe_file(path: Path) -> Entry:
    declared = sif.classification_of(path)
    return Entry(spec=str(path), name=path.stem, source=FILE_SOURCE, classification=declared)


def sizes(path: Path, parameters: Parameters) -> dict[str, Any]:
    """The fields of an entry that take decoding."""
    decoder = _pycutest().system_paths.get_sifdecoder_path()
    return sif.decoded_sizes(sif.with_values(path, parameters), decoder)


def load(name: str, parameters: Parameters) -> LoadedProblem:
    _check_size(name, parameters)
    content = sif.with_values(sif_file(name), parameters)
    return _problem(content, with_parameters(name, parameters), SOURCE)


def load_file(path: Path) -> LoadedProblem:
    return _problem(sif.with_values(path, {}), path.stem, FILE_SOURCE)


def _problem(content: bytes, label: str, source: str) -> LoadedProblem:
    compiled = _compile(content, label)
    # No names: with current CUTEst, pycutest 1.8.2 overruns a buffer in varnames().
    return CutestProblem(
        name=label,
        source=source,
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

    def sparsity(self) -> tuple[scipy.sparse.coo_array, scipy.sparse.coo_array]:
        """A Jacobian and a Hessian that store every entry that can be nonzero, as CUTEst's do."""
        x = _contiguous(self.x0)
        with _LOCK:
            jacobian = self.compiled.scons(x, gradient=True)[1] if self.m else (0, self.n)
            hessian = self.compiled.sphess(x, np.ones(self.m) if self.m else None)
        return scipy.sparse.coo_array(jacobian), scipy.sparse.coo_array(hessian)


def _check_size(name: str, parameters: Parameters) -> None:
    for key, value in parameters.items():
        if isinstance(value, int) and value > max(_LARGEST_INTEGER, default_parameters(name)[key]):
            raise ProblemError(f"{key} of {name} must be at most {_LARGEST_INTEGER:,}, not {value}")


def _contiguous(vector: Vector) -> Vector:
    """pycutest hands an array's memory to Fortran whatever its strides are."""
    return np.ascontiguousarray(vector, dtype=float)


def _pycutest() -> Any:
    advice = f"pycutest needs CUTEst, SIFDecode, the SIF files and gfortran; see {_GUIDE}"
    if importlib.util.find_spec("pycutest") is None:
        raise ProblemError(f"pycutest is not installed: add pfsqp's [cutest] extra. {advice}")
    try:
        if "PYCUTEST_CACHE" not in os.environ:  # it would compile into the current directory
            os.environ["PYCUTEST_CACHE"] = str(_own_cache())
        module = importlib.import_module("pycutest")
    except (ImportError, RuntimeError, OSError) as error:
        raise ProblemError(f"{advice} ({one_line(error)})") from error
    if shutil.which("gfortran") is None:
        raise ProblemError(f"{advice} (gfortran is not on the PATH)")
    return module


def _own_cache() -> Path:
    folder = (cache_folder() / SOURCE).resolve()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not is_private(folder.stat()):  # pycutest imports the code that it finds there
        raise ProblemError(f"another user can write to {folder}: delete it, or set PFSQP_CACHE")
    return folder


def _sif_folder() -> Path:
    with _LOCK:
        return Path(_pycutest().get_mastsif_path())


def _compile(text: bytes, label: str) -> Any:
    pycutest = _pycutest()
    destination = f"pfsqp_{hashlib.sha256(text).hexdigest()[:16]}"
    output = io.StringIO()
    try:
        with (
            _LOCK,
            _build_folder(pycutest, destination),
            _as_only_sif_file(text),
            contextlib.redirect_stdout(output),
        ):
            return pycutest.import_problem(_STEM, destination, drop_fixed_variables=False)
    except (ImportError, RuntimeError, OSError) as error:
        cause = " ".join(output.getvalue().split()[-40:]) or one_line(error)
        raise ProblemError(f"pycutest cannot build {label} ({cause})") from error


@contextlib.contextmanager
def _as_only_sif_file(text: bytes) -> Iterator[None]:
    users_folder = os.environ.get("MASTSIF")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, f"{_STEM}.SIF").write_bytes(text)
        os.environ["MASTSIF"] = folder
        try:
            yield
        finally:
            del os.environ["MASTSIF"]
            os.environ.update({} if users_folder is None else {"MASTSIF": users_folder})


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
