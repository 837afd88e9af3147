"""AMPL's .mod and .dat files: the user's own AMPL writes a .nl file, and we read that."""

import os
import re
import subprocess
import sys
import warnings
from collections.abc import Sequence
from contextlib import closing, suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from pfsqp_problems.ampl_text import files_read, until_solve
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl import NlProblem, load_nl
from pfsqp_problems.nl.files import read_bytes

_NO_AMPLPY = "amplpy is not installed: install pfsqp with the extra [ampl], and AMPL itself"
_NO_AMPL = "amplpy cannot start AMPL: put its folder on PATH, or use `python -m amplpy.modules`"
_PROBE_SECONDS = 20
# amplpy raises SystemError when AMPL has no valid licence.
_AMPLPY_ERRORS = (RuntimeError, SystemError, OSError)
_CAUTION = re.compile(r"^\s*(caution|warning)\b", re.IGNORECASE | re.MULTILINE)


class _Messages:
    """An error handler for amplpy, to which some errors, such as an unknown name, are warnings."""

    def __init__(self) -> None:
        self.cautions: list[str] = []
        self._errors: list[Exception] = []

    def error(self, exception: Exception) -> None:
        self._errors.append(exception)

    def warning(self, exception: Exception) -> None:
        if _CAUTION.search(str(exception)):
            self.cautions.append(_words(exception))
        else:
            self.error(exception)

    def check(self) -> None:
        if self._errors:
            raise self._errors[0]


def missing() -> str | None:
    """What to install before .mod files can be read, or None."""
    if find_spec("amplpy") is None:
        return _NO_AMPLPY
    # In its own process, because amplpy prints a page of advice when it fails.
    probe = [sys.executable, "-c", "import amplpy; amplpy.AMPL().close()"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(probe, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            return _NO_AMPL if process.wait(_PROBE_SECONDS) else None
        except subprocess.TimeoutExpired:
            _kill_with_children(process.pid)
            return f"AMPL did not start in {_PROBE_SECONDS} s: is its licence server in reach?"


def _kill_with_children(pid: int) -> None:
    import psutil  # not at the top, for the sake of the `pfsqp` command's start

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for each in (process, *process.children(recursive=True)):
            each.kill()


def load_mod(
    path: str | Path,
    data: Sequence[Path] | None = None,
    *,
    objno: int | None = None,
    relax_integrality: bool = False,
) -> NlProblem:
    """A model with its data: by default, the .dat file of the same name if there is one."""
    path = Path(path)
    if data is None:
        data = [file for file in [path.with_suffix(".dat")] if file.is_file()]
    texts = {path: _until_solve(path)}
    read = {(path.parent / os.fsdecode(name)).resolve() for name in files_read(texts[path])}
    texts |= {file: _until_solve(file) for file in data if file.resolve() not in read}
    with TemporaryDirectory() as folder:
        written = Path(folder, "model.nl")
        model, *data = (
            _copy(text, Path(folder, str(index), file.name))
            for index, (file, text) in enumerate(texts.items())
        )
        try:
            for caution in _translate(model, data, path.resolve().parent, written):
                warnings.warn(f"{path}: AMPL says: {caution}", stacklevel=2)
            problem = load_nl(written, objno=objno, relax_integrality=relax_integrality)
        except ProblemError as error:
            raise type(error)(f"{path}: {str(error).removeprefix(f'{written}: ')}") from None
    problem.name, problem.source, problem.path = path.stem, "ampl", None
    return problem


def _until_solve(path: Path) -> bytes:
    """Many model files end in `solve; display …`, which would move the start to a solution."""
    try:
        text = read_bytes(path)
    except ProblemError as error:
        raise ProblemError(f"{path}: {error}") from None
    model = until_solve(text)
    if model.solves_in_block:
        message = f"{path} solves inside a for, repeat or if, and is read only up to that statement"
        warnings.warn(message, stacklevel=3)
    return model.text


def _copy(text: bytes, copy: Path) -> Path:
    copy.parent.mkdir()
    copy.write_bytes(text)
    return copy


def _translate(model: Path, data: Sequence[Path], home: Path, written: Path) -> list[str]:
    """Returns AMPL's cautions."""
    try:
        import amplpy
    except ImportError:
        raise ProblemError(_NO_AMPLPY) from None
    try:
        ampl = amplpy.AMPL()
    except _AMPLPY_ERRORS as error:
        raise ProblemError(f"{_NO_AMPL}, and check its licence ({_words(error)})") from None
    messages = _Messages()
    try:
        with closing(ampl):
            ampl.set_error_handler(messages)
            ampl.cd(str(home))  # for the files that the model includes
            ampl.read(str(model))
            for file in data:
                ampl.read_data(str(file))
            messages.check()
            ampl.set_option("presolve", 0)  # keep every variable and row that the user wrote
            ampl.set_option("auxfiles", "rc")
            ampl.cd(str(written.parent))
            ampl.eval(f"write g{written.stem};")
            messages.check()
    except (amplpy.AMPLException, *_AMPLPY_ERRORS) as error:
        raise ProblemError(f"AMPL says: {_words(error)}") from None
    if not written.is_file():
        raise ProblemError("AMPL wrote no .nl file; does the model have variables?")
    return messages.cautions


def _words(error: BaseException) -> str:
    """On one line. A SystemError may keep AMPL's own words in its cause."""
    return " ".join(str(error.__cause__ or error).split())
