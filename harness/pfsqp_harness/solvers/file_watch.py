"""Which files a solver reads, seen through Python's audit events, and what they held."""

import json
import os
import shutil
import site
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

import pfsqp
import pfsqp_harness
import pfsqp_problems
from pfsqp_harness.hashing import digest
from pfsqp_harness.store.inputs import Inputs

ABSENT = "absent"
CHANGED = "changed while in use"  # equal to no hash, so such a solve is never reused


def _folders(paths: Iterable[str]) -> tuple[str, ...]:
    return tuple(os.path.join(os.path.abspath(path), "") for path in paths)


INSTALLED = _folders(
    [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
)
_OWN = [os.path.dirname(str(part.__file__)) for part in (pfsqp, pfsqp_problems, pfsqp_harness)]
_UNWATCHED = _folders(["/proc", "/sys", "/dev", *_OWN])  # a plug-in's build covers our own code


def stamp(path: str) -> str:
    """Changes whenever the file does, and costs no reading."""
    if not os.path.isfile(path):
        return ABSENT
    found = os.stat(path)
    return f"{found.st_ino} {found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"


def file_hash(path: str) -> str:
    return ABSENT if (now := stamp(path)) == ABSENT else _hash(path, now)


def still_hold(inputs: Inputs) -> bool:
    return all(file_hash(path) == content for path, content in inputs.items())


@cache
def _hash(path: str, _stamp: str) -> str:
    try:
        return digest(Path(path).read_bytes())
    except OSError:
        return ABSENT


class FileWatch:
    """Notes each file as it is opened, in a journal that outlives a crash of the solve."""

    def __init__(self, beside: Path | None) -> None:
        """A module that is imported may come to be shadowed by a new file in `beside`."""
        self._beside = beside
        self._journal = -1
        self._is_on = False
        self._seen: set[str] = set()
        self._home = os.getcwd()
        self._unwatched = _UNWATCHED
        sys.addaudithook(self._audit)

    @contextmanager
    def recording(self) -> Iterator[Inputs]:
        """At its end, the result holds what this process and its forks read after `start`."""
        inputs: Inputs = {}
        with tempfile.TemporaryFile("a+b") as journal:
            self._journal, self._seen = journal.fileno(), set()
            try:
                yield inputs
            finally:
                self._is_on = False
            journal.seek(0)
            for path, then in map(json.loads, journal):
                inputs[path] = file_hash(path) if stamp(path) == then else CHANGED

    def start(self, scratch: Iterable[str] = ()) -> None:
        """Files in the folders `scratch` do not outlive the solve, and are not noted."""
        self._unwatched = _UNWATCHED + _folders(scratch)
        self._is_on = self._journal >= 0

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if not self._is_on:
            return
        if event == "open":
            self._opened(arguments[0], arguments[2])
        elif event == "import":
            self._imported(*arguments[:2])
        elif event == "ctypes.dlopen":
            self._note(arguments[0])
        elif event in ("subprocess.Popen", "os.posix_spawn", "os.exec"):
            words = arguments[1] if isinstance(arguments[1], list | tuple) else ()
            self._note(shutil.which(arguments[0]))
            for word in filter(os.path.isfile, words):
                self._note(word)

    def _opened(self, file: Any, flags: int) -> None:
        if isinstance(file, int):
            return
        path = os.fsdecode(file)
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            self._seen.add(self._spelling(path))  # the solver's own output is no input
        elif path.endswith(".pyc") and _is_cached(path):
            source = source_from_cache(path)
            self._note(source)
            if not os.path.abspath(source).startswith(INSTALLED + _UNWATCHED):
                # Python trusts bytecode after an edit that keeps the size within one second.
                raise FileNotFoundError(path)
        else:
            self._note(path)

    def _imported(self, name: str, compiled_file: str | None) -> None:
        self._note(compiled_file)
        if self._beside and "." not in name:
            self._note(self._beside / f"{name}.py")
            self._note(self._beside / name / "__init__.py")

    def _note(self, file: Any) -> None:
        if file is None or (path := self._spelling(os.fsdecode(file))) in self._seen:
            return
        self._seen.add(path)
        if not os.path.abspath(file := os.fsdecode(file)).startswith(self._unwatched):
            os.write(self._journal, json.dumps([path, stamp(file)]).encode() + b"\n")

    def _spelling(self, path: str) -> str:
        """A relative path stays one, since from another working folder it means another file."""
        return path if os.path.isabs(path) else os.path.relpath(path or ".", self._home)


def _is_cached(bytecode: str) -> bool:
    if sys.pycache_prefix and bytecode.startswith(sys.pycache_prefix.rstrip(os.sep) + os.sep):
        return True
    return os.path.basename(os.path.dirname(bytecode)) == "__pycache__"
