"""AMPL's .mod and .dat files: the user's own AMPL writes a .nl file, and we read that."""

import re
import subprocess
import sys
from collections.abc import Sequence
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl import NlProblem, load_nl
from pfsqp_problems.nl.files import read_bytes

_NO_AMPLPY = "amplpy is not installed: install pfsqp with the extra [ampl], and AMPL itself"
_NO_AMPL = "amplpy cannot start AMPL: put its folder on PATH, or use `python -m amplpy.modules`"
_COMMENT_OR_STRING = re.compile(rb"""#[^\n]*|/\*.*?(?:\*/|\Z)|"[^"\n]*"|'[^'\n]*'""", re.DOTALL)
_SOLVE = re.compile(rb"(?:\A|[;}])\s*(solve)\b")


def missing() -> str | None:
    """What to install before .mod files can be read, or None."""
    if find_spec("amplpy") is None:
        return _NO_AMPLPY
    # In its own process, because amplpy prints a page of advice when it fails.
    probe = [sys.executable, "-c", "import amplpy; amplpy.AMPL().close()"]
    return _NO_AMPL if subprocess.run(probe, capture_output=True).returncode else None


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
    with TemporaryDirectory() as folder:
        written = Path(folder, "model.nl")
        model, *data = (
            _copy_until_solve(file, Path(folder, str(index)))
            for index, file in enumerate([path, *data])
        )
        try:
            _translate(model, data, path.resolve().parent, written)
            problem = load_nl(written, objno=objno, relax_integrality=relax_integrality)
        except ProblemError as error:
            raise type(error)(f"{path}: {str(error).removeprefix(f'{written}: ')}") from None
    problem.name, problem.source, problem.path = path.stem, "ampl", None
    return problem


def _copy_until_solve(path: Path, folder: Path) -> Path:
    """Many model files end in `solve; display …`, which would move the start to a solution."""
    try:
        text = read_bytes(path)
    except ProblemError as error:
        raise ProblemError(f"{path}: {error}") from None
    code = _COMMENT_OR_STRING.sub(lambda match: b" " * len(match[0]), text)
    solve = _SOLVE.search(code)
    folder.mkdir()
    copy = folder / path.name
    copy.write_bytes(text[: solve.start(1)] if solve else text)
    return copy


def _translate(model: Path, data: Sequence[Path], home: Path, written: Path) -> None:
    try:
        import amplpy
    except ImportError:
        raise ProblemError(_NO_AMPLPY) from None
    try:
        ampl = amplpy.AMPL()
    except RuntimeError:
        raise ProblemError(_NO_AMPL) from None
    try:
        with closing(ampl):
            ampl.cd(str(home))  # for the files that the model includes
            ampl.read(str(model))
            for file in data:
                ampl.read_data(str(file))
            ampl.set_option("presolve", 0)  # keep every variable and row that the user wrote
            ampl.set_option("auxfiles", "rc")
            ampl.cd(str(written.parent))
            ampl.eval(f"write g{written.stem};")
    except (amplpy.AMPLException, RuntimeError, OSError) as error:
        raise ProblemError(f"AMPL says: {' '.join(str(error).split())}") from None
    if not written.is_file():
        raise ProblemError("AMPL wrote no .nl file; does the model have variables?")
