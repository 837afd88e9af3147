"""From a .nl file to a problem."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pfsqp_problems.entry import ConstraintType, Entry
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl.files import read_bytes, read_names, stub_of
from pfsqp_problems.nl.functions import Functions
from pfsqp_problems.nl.header import Header, read_header
from pfsqp_problems.nl.problem import NlProblem


def load_nl(
    path: str | Path, *, objno: int | None = None, relax_integrality: bool = False
) -> NlProblem:
    """Read a .nl file. `objno` counts objectives from 1, and 0 drops the objective."""
    path = Path(path)
    with _errors_naming(path):
        file = read_bytes(path)
        header, _ = read_header(file)
        if objno is None:
            objno = min(1, header.objectives)
        if not 0 <= objno <= header.objectives:
            raise ProblemError(f"objno must be from 0 to {header.objectives}, not {objno}")
        names = read_names(path, ".col", header.variables)
        functions = Functions(file, objno, _refusals(header, names, relax_integrality))
    rows = read_names(path, ".row", header.rows)
    return _problem(
        functions, objno, stub_of(path).name, "nl", path, variable_names=names, row_names=rows
    )


def problem_in(file: bytes, name: str, source: str, **names: Any) -> NlProblem:
    """The model that another source has written."""
    return _problem(Functions(file, 1), 1, name, source, None, **names)


def _problem(
    functions: Functions, objno: int, name: str, source: str, path: Path | None, **names: Any
) -> NlProblem:
    has_hessian = functions.evaluator.has_hessian
    if not has_hessian:
        message = f"{path or name}: the exact Hessian is too dense, and is left out"
        warnings.warn(message, stacklevel=3)
    return NlProblem(
        name=name,
        source=source,
        functions=functions,
        **functions.data,
        **names,
        path=path,
        header=read_header(functions.file)[0],
        objno=objno,
        has_hessian=has_hessian,
    )


def describe_nl(path: str | Path) -> Entry:
    """What the header tells. It does not say whether variables have bounds."""
    path = Path(path)
    with _errors_naming(path):
        header, _ = read_header(read_bytes(path))
    is_nonlinear = header.nonlinear_rows or header.complementarities
    kind = ConstraintType.NONLINEAR if is_nonlinear else ConstraintType.LINEAR
    return Entry(
        spec=str(path),
        name=stub_of(path).name,
        source="nl",
        n=header.variables,
        m=header.rows,
        constraints=kind if header.rows else None,
    )


def _refusals(header: Header, names: list[str] | None, relax_integrality: bool) -> list[str]:
    causes = []
    if not header.variables:
        causes.append("a model with no variables")
    if header.integer_variables and not relax_integrality:
        first = names[header.first_integer] if names else f"variable {header.first_integer}"
        causes.append(
            f"integer variables, such as {first} (relax_integrality=yes makes them continuous)"
        )
    if header.logical_constraints:
        causes.append("logical constraints")
    return causes


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise type(error)(f"{path}: {error}") from None
