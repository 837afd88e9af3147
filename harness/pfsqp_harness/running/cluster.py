"""Running tasks on a Dask cluster whose machines share no files with this one."""

import tempfile
import threading
import traceback
import uuid
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pfsqp_harness.errors import UsageError
from pfsqp_harness.rows import Ending
from pfsqp_harness.running.files import problem_files
from pfsqp_harness.running.local import Worker
from pfsqp_harness.running.task import Answer, Task, failure
from pfsqp_harness.solvers.registry import solver_version

_CONNECT_SECONDS = 10

# On a Dask worker: the warm processes that no thread is using, each with its sweep.
_idle: list[tuple[str, Worker]] = []
_idle_lock = threading.Lock()


def run_on_cluster(tasks: Sequence[Task], address: str) -> Generator[Answer, None, None]:
    """Each solve is a Dask task, so that a lost machine loses no finished solve."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise UsageError("--scheduler needs Dask: install pfsqp with its [cluster] extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        submitted = {
            client.submit(parcel.run, key=f"solve-{uuid.uuid4().hex}"): parcel.task
            for parcel in _parcels(tasks)
        }
        for future in as_completed(list(submitted), loop=client.loop):
            yield _answer(future, submitted.pop(future))
            future.release()


@dataclass(frozen=True)
class _Parcel:
    """One solve, with the files that it reads."""

    task: Task
    files: dict[str, bytes]
    sweep: str

    def run(self) -> Answer:
        with tempfile.TemporaryDirectory(prefix="pfsqp-") as folder, _borrow(self.sweep) as worker:
            entry = self.task.entry
            for name, content in self.files.items():
                Path(folder, name).write_bytes(content)
            if self.files:
                entry = replace(entry, spec=str(Path(folder, Path(entry.spec).name)))
            (answer,) = worker.run(replace(self.task, entry=entry))
        return answer


def _parcels(tasks: Sequence[Task]) -> Iterator[_Parcel]:
    sweep = uuid.uuid4().hex
    for task in tasks:
        files = problem_files(task.entry)
        for attempt in task.attempts:
            checked = replace(attempt, expected_version=solver_version(attempt.solver))
            yield _Parcel(replace(task, attempts=(checked,)), files, sweep)


def _answer(future: Any, task: Task) -> Answer:
    try:
        return future.result()
    except Exception as error:
        row, status = task.row(task.attempts[0]), f"on the cluster: {error}"
        return failure(row, Ending.HARNESS_ERROR, status, traceback.format_exc())


@contextmanager
def _borrow(sweep: str) -> Iterator[Worker]:
    """A warm process. One from another sweep may have imported older code, so it is stopped."""
    found = None
    with _idle_lock:
        while _idle and found is None:
            owner, idle = _idle.pop()
            if owner == sweep and idle.alive:
                found = idle
            else:
                idle.stop()
    worker = found or Worker()
    yield worker
    with _idle_lock:
        _idle.append((sweep, worker))
