"""`pfsqp-bench doctor`."""

import argparse
import shutil
import sys
from collections.abc import Iterable, Iterator
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec

from pfsqp_harness.commands.console import print_table
from pfsqp_harness.running.local import run_locally
from pfsqp_harness.running.task import DEFAULT_MEMORY_MB, TRIAL_PROBLEM, Attempt, Settings, Task
from pfsqp_harness.solvers.registry import solver_version
from pfsqp_harness.solvers.spec import parse_solvers
from pfsqp_problems import select, source_status

_PACKAGES = {
    "pfsqp": "pfsqp",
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
    solvers = list(_try_solvers())
    sections: dict[str, Iterable[Finding]] = {
        "Source": source_status(),
        "Solver": solvers,
        "Extra": _extras(),
    }
    for heading, findings in sections.items():
        rows = [(name, "yes" if works else "no", detail) for name, works, detail in findings]
        print_table([heading, "Works", ""], rows, text_columns=3)
        print()
    return 0 if all(works for _, works, _ in solvers) else 1


def _try_solvers() -> Iterator[Finding]:
    """Each one solves a real problem, in the way that `run` would have it."""
    specs = parse_solvers(",".join(name for name in _PACKAGES if name != "uno" or _expects_uno()))
    attempts = tuple(Attempt(spec, solver_key="", stored_key="") for spec in specs)
    task = Task(select(TRIAL_PROBLEM)[0], None, attempts, Settings(30.0, DEFAULT_MEMORY_MB))
    for spec, answer in zip(specs, run_locally([task], jobs=1), strict=True):
        if answer.row["verified"]:
            yield spec.name, True, solver_version(spec)
        else:
            cause = f"{answer.row['outcome']} on {TRIAL_PROBLEM}: {answer.row['status']}"
            yield spec.name, False, f"reinstall {_PACKAGES[spec.name]} ({cause})"


def _expects_uno() -> bool:
    return sys.platform == "linux" or find_spec("unopy") is not None


def _extras() -> Iterator[Finding]:
    if not _expects_uno():
        yield "Uno", False, "install pfsqp with its [uno] extra"
    found = [f"ampl:{name}" for name in _EXECUTABLES if shutil.which(name)]
    yield "AMPL solvers", bool(found), ", ".join(found) or "none known on PATH; use ampl:PATH"
    for name, package, extra in _EXTRAS:
        try:
            yield name, True, f"{package} {version(package)}"
        except PackageNotFoundError:
            yield name, False, f"install pfsqp with its [{extra}] extra"
