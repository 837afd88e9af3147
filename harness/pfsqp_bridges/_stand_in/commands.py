"""The commands `ipopt` and `ipopt_sens`, which Pyomo's interfaces and IDAES run."""

import io
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from typing import Any

from pfsqp_bridges._stand_in.patches import Patches
from pfsqp_bridges.command import IPOPT_COMMANDS, run

_READ_BY_THE_COMMAND = "AMPLFUNC", "ampl_funclibs", "ipopt_options", "pfsqp_options"
_turn = threading.RLock()  # the command borrows the process's output, folder and environment


def take_over(patches: Patches) -> None:
    """`subprocess.run` runs them in this process. Scripts first on PATH serve other processes."""
    folder = tempfile.mkdtemp(prefix="pfsqp-")
    patches.on_undo(shutil.rmtree, folder, True)
    scripts = {name: _script(folder, name) for name in IPOPT_COMMANDS}
    os.environ["PATH"] = folder + os.pathsep + os.environ.get("PATH", "")
    patches.on_undo(_take_off_path, folder)
    patches.set(subprocess, "run", partial(_run, subprocess.run))
    start = subprocess.Popen.__init__

    def popen(process: Any, args: Any, *arguments: Any, **keywords: Any) -> None:
        if name := _command(args):
            args = [scripts[name], *_words(args)[1:]]
        start(process, args, *arguments, **keywords)

    patches.set(subprocess.Popen, "__init__", popen)
    _let_pyomo_look_again()


def _script(folder: str, name: str) -> str:
    call = [sys.executable, "-m", "pfsqp_bridges.command", name]
    is_windows = os.name == "nt"
    text = f'#!/bin/sh\nexec {shlex.join(call)} "$@"\n'
    path = os.path.join(folder, f"{name}.bat" if is_windows else name)
    with open(path, "w") as file:
        file.write(f"@{subprocess.list2cmdline(call)} %*\n" if is_windows else text)
    os.chmod(path, 0o755)
    return path


def _take_off_path(folder: str) -> None:
    """The program may have added to it meanwhile."""
    others = (entry for entry in os.environ.get("PATH", "").split(os.pathsep) if entry != folder)
    os.environ["PATH"] = os.pathsep.join(others)
    _let_pyomo_look_again()


def _let_pyomo_look_again() -> None:
    if (common := sys.modules.get("pyomo.common")) is not None:
        for name in IPOPT_COMMANDS:
            common.Executable(name).rehash()


def _words(args: Any) -> list[str]:
    is_list = isinstance(args, list | tuple)
    return [os.fsdecode(word) for word in (args if is_list else [args])]


def _command(args: Any) -> str | None:
    if not (isinstance(args, list | tuple | str | os.PathLike) and args):
        return None
    first = args[0] if isinstance(args, list | tuple) else args
    name = os.path.basename(os.fsdecode(first)).lower().removesuffix(".exe").removesuffix(".bat")
    is_whole = not (isinstance(args, str) and " " in args)  # else it may be a line for a shell
    return name if name in IPOPT_COMMANDS and is_whole else None


def _run(original: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    args: Any = arguments[0] if arguments else keywords.get("args")
    if not (name := _command(args)) or keywords.get("shell"):
        return original(*arguments, **keywords)
    default = subprocess.PIPE if keywords.get("capture_output") else None
    out = _Output(keywords.get("stdout", default), sys.stdout)
    is_merged = keywords.get("stderr") == subprocess.STDOUT
    errors = out if is_merged else _Output(keywords.get("stderr", default), sys.stderr)
    with _turn, ExitStack() as borrowed:
        borrowed.enter_context(_environment(keywords.get("env")))
        if keywords.get("cwd"):
            borrowed.enter_context(chdir(keywords["cwd"]))
        borrowed.enter_context(redirect_stdout(out))
        borrowed.enter_context(redirect_stderr(errors))
        status = run(_words(args)[1:], name, is_guest=True)
    is_text = any(map(keywords.get, ("text", "universal_newlines", "encoding", "errors")))
    outputs = out.captured(is_text), None if is_merged else errors.captured(is_text)
    completed = subprocess.CompletedProcess(args, status, *outputs)
    if keywords.get("check"):
        completed.check_returncode()
    return completed


@contextmanager
def _environment(given: Mapping[str, str] | None) -> Iterator[None]:
    before = dict(os.environ) if given is not None else {}

    def take(source: Mapping[str, str]) -> None:
        for name in _READ_BY_THE_COMMAND if given is not None else ():
            os.environ.pop(name, None)
            os.environ.update({name: source[name]} if name in source else {})

    take(given or {})
    try:
        yield
    finally:
        take(before)


class _Output(io.TextIOBase):
    """Goes where `subprocess.run` was told to send it, a line at a time."""

    def __init__(self, target: Any, inherited: Any) -> None:
        self._target, self._inherited = target, inherited
        self._parts: list[str] = []

    def write(self, text: str) -> int:
        self._parts.append(text)
        if text.endswith("\n") and self._target != subprocess.PIPE:
            self._send("".join(self._parts))
            self._parts.clear()
        return len(text)

    def _send(self, text: str) -> None:
        if self._target is None:
            self._inherited.write(text)
        elif self._target != subprocess.DEVNULL:
            file = self._target if isinstance(self._target, int) else self._target.fileno()
            with open(file, "wb", closefd=False) as raw:
                raw.write(text.encode(errors="backslashreplace"))

    def captured(self, is_text: bool) -> str | bytes | None:
        if self._target != subprocess.PIPE:
            return None
        return "".join(self._parts) if is_text else "".join(self._parts).encode()
