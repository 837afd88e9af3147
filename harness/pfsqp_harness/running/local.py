"""Running tasks on this machine."""

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Iterator, Sequence
from multiprocessing.connection import Pipe

from pfsqp_harness.rows import Ending
from pfsqp_harness.running.isolation import kill_tree
from pfsqp_harness.running.task import Answer, Task, failure

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
)


class Worker:
    """A handle on a `worker` process.

    It is a fresh interpreter, since libraries fix their number of threads when they load, and
    since a process that has threads of its own, as the caller may, cannot fork safely.
    """

    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
        environment["PYTHONPATH"] = os.pathsep.join(sys.path)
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

    def run(self, task: Task) -> Iterator[Answer]:
        """An answer for every attempt, even if the process dies."""
        answered = 0
        try:
            self._connection.send(task)
            for _ in task.attempts:
                yield self._connection.recv()
                answered += 1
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


def run_locally(tasks: Sequence[Task], jobs: int) -> Generator[Answer, None, None]:
    """Answers as they come. Closing the generator kills every solve in progress."""
    waiting = iter(tasks)
    answers: queue.SimpleQueue[Answer | Exception] = queue.SimpleQueue()
    workers = [Worker() for _ in range(min(jobs, len(tasks)))]
    lock = threading.Lock()

    def feed(slot: int) -> None:
        try:
            while True:
                with lock:
                    if (task := next(waiting, None)) is None:
                        return
                    if not workers[slot].alive:
                        workers[slot] = Worker()
                for answer in workers[slot].run(task):
                    answers.put(answer)
        except Exception as error:
            answers.put(error)

    try:
        for slot in range(len(workers)):
            threading.Thread(target=feed, args=(slot,), daemon=True).start()
        for _ in range(sum(len(task.attempts) for task in tasks)):
            if isinstance(answer := answers.get(), Exception):
                raise answer
            yield answer
    finally:
        with lock:
            waiting = iter(())
            for worker in workers:
                worker.stop()
