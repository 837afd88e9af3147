"""Running tasks on a Dask cluster whose machines share no files with this one."""

import pickle
import tempfile
import threading
import traceback
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import pfsqp_harness
import pfsqp_problems
from pfsqp_harness.errors import UsageError
from pfsqp_harness.hashing import digest, source_digest
from pfsqp_harness.rows import Ending
from pfsqp_harness.running.files import problem_files
from pfsqp_harness.running.local import Crew
from pfsqp_harness.running.task import Answer, Task, failure

_CONNECT_SECONDS = 10

# On a Dask worker: the warm processes that no thread is using, each with its sweep.
_idle: list[tuple[str, Crew]] = []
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
        open_parcel = _parcel_opener()
        submitted = {}
        for parcel in _parcels(tasks):
            key = f"solve-{uuid.uuid4().hex}"
            submitted[client.submit(open_parcel, pickle.dumps(parcel), key=key)] = parcel.task
        for future in as_completed(list(submitted), loop=client.loop):
            yield _answer(future, submitted.pop(future))
            future.release()


def _parcel_opener() -> Callable[[bytes], bytes]:
    """Dask sends a nested function as code, so its scheduler has nothing of ours to import."""

    def open_parcel(packed: bytes) -> bytes:
        try:
            solve = pickle.loads(packed).solve
        except (ImportError, AttributeError) as error:
            raise RuntimeError(f"the worker lacks this version of pfsqp ({error})") from None
        return pickle.dumps(solve())

    return open_parcel


@dataclass(frozen=True)
class _Parcel:
    """One solve, with the files that it reads."""

    task: Task
    files: dict[str, bytes]
    sweep: str
    harness: str

    def solve(self) -> Answer:
        if _harness_digest(self.sweep) != self.harness:
            raise RuntimeError("the worker has another version of pfsqp's harness or problems")
        with tempfile.TemporaryDirectory(prefix="pfsqp-") as folder, _borrow(self.sweep) as crew:
            entry = self.task.entry
            for name, content in self.files.items():
                Path(folder, name).write_bytes(content)
            if self.files:
                entry = replace(entry, spec=str(Path(folder, Path(entry.spec).name)))
            (answer,) = crew.run(replace(self.task, entry=entry))
        return answer


@cache
def _harness_digest(_sweep: str) -> str:
    packages = (Path(str(package.__file__)).parent for package in (pfsqp_harness, pfsqp_problems))
    return digest(*map(source_digest, packages))


def _parcels(tasks: Sequence[Task]) -> Iterator[_Parcel]:
    sweep = uuid.uuid4().hex
    for task in tasks:
        files = problem_files(task.entry)
        for attempt in task.attempts:
            yield _Parcel(replace(task, attempts=(attempt,)), files, sweep, _harness_digest(sweep))


def _answer(future: Any, task: Task) -> Answer:
    try:
        return pickle.loads(future.result())
    except Exception as error:
        row, status = task.row(task.attempts[0]), f"on the cluster: {error}"
        return failure(row, Ending.HARNESS_ERROR, status, traceback.format_exc())


@contextmanager
def _borrow(sweep: str) -> Iterator[Crew]:
    """Warm processes. Those of another sweep may have imported older code, so they are stopped."""
    found = None
    with _idle_lock:
        while _idle and found is None:
            owner, idle = _idle.pop()
            if owner == sweep:
                found = idle
            else:
                idle.stop()
    crew = found or Crew()
    yield crew
    with _idle_lock:
        _idle.append((sweep, crew))
