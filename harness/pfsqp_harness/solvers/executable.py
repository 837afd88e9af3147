"""Any solver that speaks AMPL's protocol, on the problem as a .nl file."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from pfsqp import Outcome
from pfsqp_bridges.sol import read_sol
from pfsqp_harness.hashing import digest
from pfsqp_harness.rows import Ending
from pfsqp_harness.solvers.base import Prepared, Refusal, Solution, Solver
from pfsqp_harness.solvers.file_watch import file_hash, stamp
from pfsqp_harness.solvers.logs import counts_in, seconds_in
from pfsqp_harness.solvers.spec import SolverSpec, option_file
from pfsqp_harness.store.inputs import Inputs
from pfsqp_problems import ProblemError

# By the hundreds of AMPL's solve_result_num. Pyomo takes "solved?" for optimal, so it is a claim.
_OUTCOMES = {
    0: Outcome.OPTIMAL,
    1: Outcome.OPTIMAL,
    2: Outcome.INFEASIBLE,
    3: Outcome.UNBOUNDED,
    4: Outcome.ITERATION_LIMIT,
}
_VERSION_SECONDS = 10


class Executable(Solver):
    takes_complements = True

    def __init__(self, options: dict[str, str], program: Path) -> None:
        self._program = program
        self._keywords = [f"{name}={value}" for name, value in options.items()]
        option_file(options)
        self._values = list(options.values())
        self._version = _ask_version(program)

    @classmethod
    def from_spec(cls, spec: SolverSpec) -> Self:
        if len(spec.targets) != 1:
            raise ValueError("write ampl:EXECUTABLE[:option=value...]")
        if (program := shutil.which(os.path.expanduser(spec.targets[0]))) is None:
            raise ValueError(f"{spec.targets[0]!r} is not an executable file, here or on PATH")
        return cls(spec.options, Path(program).absolute())

    def version(self) -> str:
        return self._version

    def build(self) -> str:
        return digest(self._program.read_bytes(), self._environment_options())

    @contextmanager
    def recording(self) -> Iterator[Inputs]:
        """A program's reading cannot be seen. These are the files that it is pointed to."""
        words = re.split(r"""[\s="']+""", self._environment_options() or "")
        named = filter(os.path.isfile, [*self._values, *words])
        stamps = {path: stamp(path) for path in (f"{self._program.stem}.opt", "ipopt.opt", *named)}
        inputs: Inputs = {}
        yield inputs
        # One that has changed is the solver's output.
        inputs |= {path: file_hash(path) for path, then in stamps.items() if stamp(path) == then}

    def _environment_options(self) -> str | None:
        return os.environ.get(f"{self._program.stem}_options")

    def prepare(self, problem: Any, time_limit: float) -> Prepared:
        """The protocol has no time limit, so only the harness's hard one applies."""
        model = Path(tempfile.mkdtemp(), "model.nl")  # removed when the solve's process ends
        try:
            model.write_bytes(problem.nl_file())
        except ProblemError as error:
            raise Refusal(f"an AMPL executable takes .nl files only, and {error}") from None
        command, log = (
            [str(self._program), str(model), "-AMPL", *self._keywords],
            model.with_name("log"),
        )

        def run() -> int:
            with log.open("wb") as file:
                return subprocess.run(command, stdout=file, check=False).returncode

        return Prepared(run, lambda status: _read(model.with_suffix(".sol"), status, log))


def _ask_version(program: Path) -> str:
    try:
        done = subprocess.run(
            [program, "-v"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_VERSION_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return "unknown"
    except OSError as error:
        raise ValueError(f"cannot run {program}: {error.strerror}") from None
    return done.stdout.decode(errors="replace").strip().partition("\n")[0] or "unknown"


def _read(path: Path, exit_status: int, log: Path) -> Solution:
    print(printed := log.read_text(errors="replace"), end="", flush=True)
    if not path.exists():
        raise RuntimeError(f"the solver ended with status {exit_status} and wrote no .sol file")
    sol = read_sol(path)
    outcome = Ending.FAILED if sol.code is None else _OUTCOMES.get(sol.code // 100, Ending.FAILED)
    if outcome is Outcome.ITERATION_LIMIT and re.search(r"\btime", sol.message, re.IGNORECASE):
        outcome = Outcome.TIME_LIMIT
    iterations = re.search(r"(\d+) iterations", sol.message)
    seconds = seconds_in(printed)
    return Solution(
        x=sol.x if sol.x.size else None,
        outcome=outcome,
        multipliers=sol.duals if sol.duals.size else None,
        iterations=int(iterations[1]) if iterations else None,
        status=" ".join(sol.message.split()),
        columns=counts_in(printed) | ({} if seconds is None else {"own_seconds": seconds}),
    )
