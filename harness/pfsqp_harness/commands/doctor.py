"""`pfsqp-bench doctor`."""

import argparse
import shutil
import sys
from collections.abc import Iterable, Iterator
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec

from pfsqp_bridges.versions import is_in_range, range_of, ranges, version_fault
from pfsqp_harness.commands.console import print_table
from pfsqp_harness.errors import UsageError
from pfsqp_harness.rows import Row
from pfsqp_harness.running.local import run_locally
from pfsqp_harness.running.task import DEFAULT_MEMORY_MB, TRIAL_PROBLEM, Attempt, Settings, Task
from pfsqp_harness.solvers.registry import solver_version
from pfsqp_harness.solvers.spec import SolverSpec, parse_solvers
from pfsqp_problems import select, source_status

# The package on which each solver rests.
_PACKAGES = {
    "pfsqp": "numpy",
    "ipopt": "casadi",
    "uno": "unopy",
    "slsqp": "scipy",
    "trust-constr": "scipy",
}
_EXECUTABLES = ("pfsqp", "ipopt", "uno_ampl", "knitroampl", "snopt", "conopt", "minos")
_EXTRAS = ("POUNCE", "pounce-solver", "pounce"), ("Dask", "distributed", "cluster")

Finding = tuple[str, bool, str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> int:
    """Exits 1 only if a solver that every installation should have does not work."""
    solvers = _try_solvers()
    sections: dict[str, Iterable[Finding]] = {
        "Source": source_status(),
        "Solver": solvers,
        "Extra": _extras(),
    }
    for heading, findings in sections.items():
        rows = [(name, "yes" if works else "no", detail) for name, works, detail in findings]
        print_table([heading, "Works", ""], rows, text_columns=3)
        print()
    print_table(["Package", "Found", "Range that works", ""], list(_versions()), text_columns=4)
    return 0 if all(works for _, works, _ in solvers) else 1


def _try_solvers() -> list[Finding]:
    """Each one solves a real problem, in the way that `run` would have it."""
    specs = parse_solvers(",".join(name for name in _PACKAGES if name != "uno" or _expects_uno()))
    attempts = tuple(Attempt(spec, solver_key="", stored_key="") for spec in specs)
    task = Task(select(TRIAL_PROBLEM)[0], None, attempts, Settings(30.0, DEFAULT_MEMORY_MB))
    answers = run_locally([task], jobs=1)
    return [_finding(spec, answer.row) for spec, answer in zip(specs, answers, strict=True)]


def _finding(spec: SolverSpec, row: Row) -> Finding:
    try:
        found = solver_version(spec)
    except UsageError as error:  # Its package is missing, or one that the adapter refuses.
        return spec.name, False, str(error)
    if row["verified"]:
        return spec.name, True, found
    package = _PACKAGES[spec.name]
    advice = version_fault(package) or f"{package} {version(package)} is within {range_of(package)}"
    return spec.name, False, f"{row['outcome']} on {TRIAL_PROBLEM}: {row['status']}; {advice}"


def _expects_uno() -> bool:
    return sys.platform == "linux" or find_spec("unopy") is not None


def _extras() -> Iterator[Finding]:
    if not _expects_uno():
        yield "Uno", False, "install pfsqp with its [uno] extra"
    found = [f"ampl:{name}" for name in _EXECUTABLES if shutil.which(name)]
    yield "AMPL solvers", bool(found), ", ".join(found) or "none known on PATH; use ampl:PATH"
    for name, package, extra in _EXTRAS:
        try:
            fault = version_fault(package)
            yield name, not fault, fault or f"{package} {version(package)}"
        except PackageNotFoundError:
            yield name, False, f"install pfsqp with its [{extra}] extra"


def _versions() -> Iterator[tuple[str, str, str, str]]:
    for package in sorted(ranges()):
        try:
            found, note = version(package), "" if is_in_range(package) else "outside the range"
        except PackageNotFoundError:
            found, note = "none", ""
        yield package, found, range_of(package), note
