"""Running tasks on this machine."""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from multiprocessing.connection import Pipe
from typing import TypeAlias

from pfsqp_harness.rows import Ending
from pfsqp_harness.running.isolation import kill_tree
from pfsqp_harness.running.task import LOADED, Answer, Task, failure

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
)

Announce: TypeAlias = Callable[[str], None]  # is told what has just begun


def _silently(_: str) -> None:
    pass


class Worker:
    """A handle on a `worker` process.

    It is a fresh interpreter, since libraries fix their number of threads when they load, and
    since a process that has threads of its own, as the caller may, cannot fork safely.
    """

    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
        environment["PYTHONPATH"] = os.pathsep.join(sys.path)
        # A worker that is killed cannot remove its own temporary files.
        self._folder = tempfile.TemporaryDirectory(prefix="pfsqp-", ignore_cleanup_errors=True)
        environment["TMPDIR"] = self._folder.name
        # Ctrl-C is for the command alone: a solve that it cut short must never become a row.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker", str(theirs.fileno())],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()
        self.alive = True

    def run(self, task: Task, announce: Announce) -> Iterator[Answer]:
        """An answer for every attempt, even if the process dies."""
        answered = 0
        try:
            announce(f"{task.entry.name}: loading")
            self._connection.send(task)
            while answered < len(task.attempts):
                if (message := self._connection.recv()) != LOADED:
                    yield message
                    answered += 1
                for attempt in task.attempts[answered:][:1]:
                    announce(f"{task.entry.name}: {attempt.solver.label}")
        except (EOFError, OSError):
            self.stop()
            status = f"the worker process died with code {self._process.returncode}"
            for attempt in task.attempts[answered:]:
                yield failure(task.row(attempt), Ending.HARNESS_ERROR, status)

    def stop(self) -> None:
        self.alive = False
        if self._process.poll() is None:
            kill_tree(self._process.pid)
            self._process.wait()
        self._folder.cleanup()


class Crew:
    """Workers that take turns: one for the built-in solvers, and one for each plug-in.

    A plug-in so shares its modules, and whatever it does to them, with no other solver.
    """

    def __init__(self) -> None:
        self._workers: dict[str | None, Worker] = {}
        self._lock = threading.Lock()
        self._is_stopped = False

    def run(self, task: Task, announce: Announce = _silently) -> Iterator[Answer]:
        for plugin, attempts in groupby(task.attempts, lambda attempt: attempt.solver.plugin):
            with self._lock:
                if self._is_stopped:
                    return
                if plugin not in self._workers or not self._workers[plugin].alive:
                    self._workers[plugin] = Worker()
            yield from self._workers[plugin].run(replace(task, attempts=tuple(attempts)), announce)

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            for worker in self._workers.values():
                worker.stop()


def run_locally(
    tasks: Sequence[Task], jobs: int, announce: Announce = _silently
) -> Generator[Answer, None, None]:
    """Answers as they come. Closing the generator kills every solve in progress."""
    waiting = deque(tasks)
    answers: queue.SimpleQueue[Answer | Exception] = queue.SimpleQueue()
    crews = [Crew() for _ in range(min(jobs, len(tasks)))]

    def feed(crew: Crew) -> None:
        try:
            for task in _taken_from(waiting):
                for answer in crew.run(task, announce):
                    answers.put(answer)
        except Exception as error:
            answers.put(error)

    try:
        for crew in crews:
            threading.Thread(target=feed, args=(crew,), daemon=True).start()
        for _ in range(sum(len(task.attempts) for task in tasks)):
            if isinstance(answer := answers.get(), Exception):
                raise answer
            yield answer
    finally:
        waiting.clear()
        for crew in crews:
            crew.stop()


def _taken_from(waiting: deque[Task]) -> Iterator[Task]:
    with contextlib.suppress(IndexError):
        while True:
            yield waiting.popleft()
