"""The warm process that does the slow imports once, and forks the hosts.

    command ── worker ── host: loads a problem, and judges ── one solve

Run as a module, it takes tasks from the connection whose descriptor is its argument.
"""

import contextlib
import dataclasses
import gc
import sys
import warnings
from functools import cache
from multiprocessing.connection import Connection

from pfsqp_harness.errors import UsageError
from pfsqp_harness.rows import Ending
from pfsqp_harness.running.host import host_problems, loading_limits
from pfsqp_harness.running.isolation import Cause, run_isolated
from pfsqp_harness.running.provenance import conditions_here
from pfsqp_harness.running.task import LOADED, TRIAL_PROBLEM, Task, failure
from pfsqp_harness.solvers.registry import adapters
from pfsqp_problems import ProblemError, load


def serve(connection: Connection) -> None:
    """Send one answer for each attempt of each task, in order, until the connection closes.

    `LOADED` comes before those of a problem that has loaded.
    """
    warnings.simplefilter("ignore")  # overflow is routine in test problems
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            task = connection.recv()
            _warm_up(task)
            while task.attempts:
                task = _supervise_host(task, connection)


def _warm_up(task: Task) -> None:
    """Do here, once, what every child would otherwise repeat. The host reports any failure."""
    _warm_up_catalogue()
    conditions_here()
    for attempt in task.attempts:
        with contextlib.suppress(UsageError):
            adapters(attempt.solver)
    gc.freeze()  # a collection in a child would copy every page that it looks at


@cache
def _warm_up_catalogue() -> None:
    with contextlib.suppress(ProblemError):
        load(TRIAL_PROBLEM)


def _supervise_host(first: Task, connection: Connection) -> Task:
    """Returns what is left of the host's last task: if it dies, only the solve in hand is lost."""
    task, loaded = first, False

    def relay(message: object) -> None:
        nonlocal task, loaded
        if isinstance(message, Task):
            task, loaded = message, False
        elif message == LOADED:
            loaded = True
            connection.send(message)
        else:
            task = dataclasses.replace(task, attempts=task.attempts[1:])
            connection.send(message)

    ended = run_isolated(
        lambda send: host_problems(first, connection.recv, send), relay, loading_limits(first)
    )
    if ended.cause is not Cause.FINISHED:
        stage = "preparing or judging the solve" if loaded else "loading the problem"
        for attempt in task.attempts[: 1 if loaded else None]:
            status = f"while {stage}: {ended.message}"
            relay(failure(task.row(attempt), Ending.HARNESS_ERROR, status, ended.output))
    return task


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
