"""Running a function in a forked process, under limits on time and memory."""

import contextlib
import faulthandler
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeAlias

import psutil

from pfsqp_harness.rows import Clock

Send: TypeAlias = Callable[[Any], None]

MEGABYTE = 2**20
_POLL_SECONDS = 0.1
_OUTPUT_BYTES = MEGABYTE
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Limits(NamedTuple):
    """A child that sends these replaces its limits, and restarts its clock."""

    seconds: float
    memory_mb: float
    clock: Clock = Clock.WALL


class Cause(Enum):
    FINISHED = auto()
    FAILED = auto()  # an exception, a signal or an exit
    TIME = auto()
    MEMORY = auto()


@dataclass(frozen=True)
class Exit:
    """How the child ended."""

    cause: Cause
    message: str
    output: str  # the end of what it printed, which includes the traceback of any failure
    peak_memory_mb: float
    seconds: float  # since its limits were last set


class _Ended(NamedTuple):
    cause: Cause
    message: str = ""


def run_isolated(
    work: Callable[[Send], None], receive: Send, limits: Limits, *, supervised: bool = True
) -> Exit:
    """Run `work(send)` in a child, and pass what it sends to `receive` as it arrives.

    Call this from a process with one thread. The child's temporary files are removed.
    A `supervised` caller exits when its own parent does; a command may outlive its shell.
    """
    with tempfile.TemporaryDirectory(prefix="pfsqp-", ignore_cleanup_errors=True) as folder:
        output = Path(folder, "output")
        output.touch()
        reader, writer = Pipe(duplex=False)
        if (pid := os.fork()) == 0:
            reader.close()
            _be_child(work, writer, output)
        writer.close()
        with reader:
            child, ended = _Child(pid, limits, supervised), None
            try:
                ended = child.watch(reader, receive)
            finally:
                child.stop(finished=ended is not None and ended.cause is Cause.FINISHED)
        return child.exit(ended, _tail(output))


def kill_tree(pid: int) -> None:
    """Kill a process that this one started, and all that it has started."""
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        process.suspend()  # so that it starts no more
        _kill([process, *process.children(recursive=True)])


def _be_child(work: Callable[[Send], None], pipe: Connection, output: Path) -> NoReturn:
    try:
        with output.open("ab") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
        tempfile.tempdir = str(output.parent)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        faulthandler.enable(2)
        faulthandler.register(signal.SIGTERM, 2, chain=True)  # shows where a hang was
        try:
            work(pipe.send)
            ended = _Ended(Cause.FINISHED)
        except BaseException as error:
            traceback.print_exc()
            cause = Cause.MEMORY if isinstance(error, MemoryError) else Cause.FAILED
            ended = _Ended(cause, " ".join(f"{type(error).__name__}: {error}".split()))
        sys.stdout.flush()
        sys.stderr.flush()
        pipe.send(ended)
    finally:
        os._exit(0)  # never return into the parent's code


class _Child:
    def __init__(self, pid: int, limits: Limits, supervised: bool) -> None:
        self._pid = pid
        self._process = psutil.Process(pid)
        self._descendants: list[psutil.Process] = []
        self._supervisor = os.getppid() if supervised else None
        self._peak_bytes = 0
        self._restart(limits)

    def _restart(self, limits: Limits) -> None:
        self._limits, self._started = limits, time.monotonic()
        self._last_busy, self._used = self._started, 0.0
        self._used_before = self._processor_seconds() if limits.clock is Clock.CPU else 0.0

    def _elapsed(self) -> float:
        now = time.monotonic()
        if self._limits.clock is Clock.WALL:
            return now - self._started
        if (used := self._processor_seconds() - self._used_before) > self._used:
            self._last_busy, self._used = now, used
        # A child that waits for ever uses no processor time, and must still be stopped.
        return max(self._used, now - self._last_busy)

    def _processor_seconds(self) -> float:
        total = 0.0
        for process in self._process, *self._descendants:
            with contextlib.suppress(psutil.Error):
                total += sum(process.cpu_times()[:4])  # its own, and its ended children's
        return total

    def watch(self, reader: Connection, receive: Send) -> _Ended | None:
        """Relay messages until the child ends or passes a limit. None means that it died."""
        while True:
            if reader.poll(_POLL_SECONDS):
                try:
                    message = reader.recv()
                except (EOFError, OSError):
                    return None
                if isinstance(message, _Ended):
                    return message
                if isinstance(message, Limits):
                    self._restart(message)
                else:
                    receive(message)
            elif self._supervisor not in (None, os.getppid()):
                raise SystemExit("nobody is waiting for the result")
            elif self._process.status() == psutil.STATUS_ZOMBIE and not reader.poll():
                return None  # a process that it started still holds the pipe open
            elif self._sample_memory() > self._limits.memory_mb:
                return _Ended(Cause.MEMORY)
            elif self._elapsed() > self._limits.seconds:
                self._process.terminate()
                reader.poll(5 * _POLL_SECONDS)  # time to print its traceback
                return _Ended(Cause.TIME, f"killed after {self._limits.seconds:g} s")

    def stop(self, *, finished: bool) -> None:
        self._seconds = self._elapsed()
        if not finished:  # searching for descendants is too slow to do after every solve
            kill_tree(self._pid)
        _kill([self._process, *self._descendants])
        _, self._status, usage = os.wait4(self._pid, 0)
        self._peak_bytes = max(self._peak_bytes, usage.ru_maxrss * _MAXRSS_BYTES)

    def exit(self, ended: _Ended | None, output: str) -> Exit:
        peak_mb = self._peak_bytes / MEGABYTE
        if peak_mb > self._limits.memory_mb:  # even if it happened between two samples
            ended = _Ended(Cause.MEMORY, f"used more than {self._limits.memory_mb:g} MB")
        elif ended is None:
            code = os.waitstatus_to_exitcode(self._status)
            how = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
            ended = _Ended(Cause.FAILED, f"the process died with {how}")
        return Exit(ended.cause, ended.message, output, peak_mb, self._seconds)

    def _sample_memory(self) -> float:
        total = 0
        with contextlib.suppress(psutil.Error):
            self._descendants = self._process.children(recursive=True)
            for process in (self._process, *self._descendants):
                total += process.memory_info().rss
        self._peak_bytes = max(self._peak_bytes, total)
        return total / MEGABYTE


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _OUTPUT_BYTES))
        return file.read().decode(errors="replace")
