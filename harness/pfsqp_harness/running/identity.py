"""Which code a solver's label stands for."""

import math
from dataclasses import asdict
from typing import NamedTuple

import pfsqp
from pfsqp_harness.errors import UsageError
from pfsqp_harness.hashing import digest
from pfsqp_harness.rows import Clock
from pfsqp_harness.running.isolation import Cause, Limits, Send, run_isolated
from pfsqp_harness.running.task import SET_UP_SECONDS, Settings
from pfsqp_harness.solvers.registry import adapters, solver_names, solver_version
from pfsqp_harness.solvers.spec import SolverSpec


class Identity(NamedTuple):
    version: str
    code: list[tuple[str, str]]  # the version and the build, for each kind of problem

    def key(self, spec: SolverSpec, settings: Settings) -> str:
        """Changes with anything but the problem that could change a row."""
        # The default clock is no part of a key, as in rows that were stored without one.
        limits = {name: value for name, value in asdict(settings).items() if value != Clock.WALL}
        return digest(spec.label, self.code, limits, pfsqp.__version__)


def identify(spec: SolverSpec) -> Identity:
    """Raises `UsageError` for a bad solver. No plug-in is imported into this process."""
    if spec.plugin is None:
        return _identity(spec)

    def work(send: Send) -> None:
        try:
            send(_identity(spec))
        except UsageError as error:
            send(error)

    solver_names()  # imports the adapters, as a worker has done before it imports a plug-in
    found: list[Identity | UsageError] = []
    ended = run_isolated(work, found.append, Limits(SET_UP_SECONDS, math.inf), supervised=False)
    if ended.cause is not Cause.FINISHED:
        raise UsageError(f"solver {spec.label}: while importing it, {ended.message}")
    if isinstance(found[0], UsageError):
        raise found[0]
    return found[0]


def _identity(spec: SolverSpec) -> Identity:
    code = [(solver.version(), solver.build()) for solver in adapters(spec).values()]
    return Identity(solver_version(spec), code)
