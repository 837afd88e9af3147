"""The warm process that does the slow imports once, and forks for each problem and each solve.

    command ── worker ── host: loads one problem, and judges ── one solve

Run as a module, it takes tasks from the connection whose descriptor is its argument.
"""

import contextlib
import dataclasses
import gc
import math
import platform
import sys
import warnings
from functools import cache
from multiprocessing.connection import Connection
from typing import Any

from pfsqp_harness.errors import UsageError
from pfsqp_harness.hashing import digest
from pfsqp_harness.kinds import all_kinds, kind_name
from pfsqp_harness.rows import Ending, Row
from pfsqp_harness.running.files import problem_files
from pfsqp_harness.running.isolation import Cause, Limits, Send, run_isolated
from pfsqp_harness.running.solving import solve_and_judge
from pfsqp_harness.running.task import (
    DEFAULT_MEMORY_MB,
    SET_UP_SECONDS,
    TRIAL_PROBLEM,
    Answer,
    Attempt,
    Task,
    Unchanged,
    failure,
    row_key,
)
from pfsqp_harness.solvers.registry import adapters, solver_version
from pfsqp_problems import ProblemError, load, perturbed
from pfsqp_problems.errors import UnsupportedProblemError

_LOADED = "loaded"


def serve(connection: Connection) -> None:
    """Send one answer for each attempt of each task, in order, until the connection closes."""
    warnings.simplefilter("ignore")  # overflow is routine in test problems
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            task = connection.recv()
            _warm_up(task)
            while task.attempts:
                answered = _supervise_host(task, connection.send)
                task = dataclasses.replace(task, attempts=task.attempts[answered:])


def _warm_up(task: Task) -> None:
    """Do here, once, what every child would otherwise repeat. The host reports any failure."""
    for attempt in task.attempts:
        with contextlib.suppress(UsageError):
            adapters(attempt.solver)
    _warm_up_catalogue()
    gc.freeze()  # a collection in a child would copy every page that it looks at


@cache
def _warm_up_catalogue() -> None:
    with contextlib.suppress(ProblemError):
        load(TRIAL_PROBLEM)


def _supervise_host(task: Task, send: Send) -> int:
    """Returns how many attempts were answered. A host that dies costs only the one in hand."""
    answered, loaded = 0, False

    def relay(message: object) -> None:
        nonlocal answered, loaded
        if message == _LOADED:
            loaded = True
        else:
            answered += 1
            send(message)

    limits = Limits(SET_UP_SECONDS, max(task.settings.memory_limit_mb, DEFAULT_MEMORY_MB))
    ended = run_isolated(lambda report: _host(task, report), relay, limits)
    if ended.cause is not Cause.FINISHED:
        stage = "preparing or judging the solve" if loaded else "loading the problem"
        for attempt in task.attempts[answered:][: 1 if loaded else None]:
            status = f"while {stage}: {ended.message}"
            relay(failure(task.row(attempt), Ending.HARNESS_ERROR, status, ended.output))
    return answered


def _host(task: Task, send: Send) -> None:
    kind = all_kinds()[kind_name(task.entry)]
    files = list(problem_files(task.entry).values())
    try:
        problem = kind.load(task.entry)
    except ProblemError as error:
        refused = isinstance(error, UnsupportedProblemError)
        for attempt in task.attempts:
            outcome = Ending.REFUSED if refused else Ending.HARNESS_ERROR
            send(failure(task.row(attempt), outcome, str(error)))
        return
    if task.seed is not None:
        problem = perturbed(problem, task.seed)
    facts = kind.describe(problem)
    problem_key = digest(facts["fingerprint"], *files)
    send(_LOADED)
    for attempt in task.attempts:
        send(Limits(2 * SET_UP_SECONDS + task.settings.hard_time_limit, math.inf))
        row = task.row(attempt) | facts | {"key": row_key(attempt.solver_key, problem_key)}
        send(_answer(task, attempt, problem, row))


def _answer(task: Task, attempt: Attempt, problem: Any, row: Row) -> Answer:
    version = solver_version(attempt.solver)
    if attempt.expected_version not in (None, version):
        status = f"{platform.node()} has version {version}, not {attempt.expected_version}"
        return failure(task.row(attempt), Ending.HARNESS_ERROR, status)
    if row["key"] == attempt.stored_key:
        return Unchanged(row)
    solver = adapters(attempt.solver).get(row["kind"])
    if solver is None:
        return failure(row, Ending.REFUSED, f"it does not take problems of the kind {row['kind']}")
    if task.seed is not None and not solver.takes_another_start:
        return failure(row, Ending.REFUSED, "it reads its start from the file")
    return solve_and_judge(all_kinds()[row["kind"]], problem, solver, task.settings, row)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
