"""The commands `ipopt` and `ipopt_sens`, which Pyomo's interfaces and IDAES run."""

import io
import math
import os
import re
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from typing import Any

from pfsqp_bridges._ampl import Host
from pfsqp_bridges._quick_scipy import unseen_by_pyomo
from pfsqp_bridges._stand_in.children import script, with_stand_in
from pfsqp_bridges._stand_in.patches import Patches
from pfsqp_bridges.command import IPOPT_COMMANDS, run

_READ_BY_THE_COMMAND = "AMPLFUNC", "ampl_funclibs", "ipopt_options", "pfsqp_options"
_LAUNCHERS = "command", "env", "exec", "nice", "nohup", "stdbuf", "taskset", "time", "timeout"
_SHELLS = "sh", "bash", "dash", "zsh"
_WORD = r"""(?:"[^"]*"|'[^']*'|\\.|[^\s;&|()<>"'`\\])+"""
# What may come before a command's name: a launcher, its flags and numbers, or a variable's value.
_BEFORE_A_COMMAND = rf"{'|'.join(_LAUNCHERS)}|then|else|do|[-\d].*|\w+=.*"
_turn = threading.RLock()  # the command borrows the process's output, folder and environment


def take_over(patches: Patches) -> None:
    """`subprocess.run` runs them in this process. In other ways they run as scripts of ours."""
    patches.set(subprocess, "run", partial(_run, subprocess.run))
    start, system = subprocess.Popen.__init__, os.system

    def popen(process: Any, args: Any, *arguments: Any, **keywords: Any) -> None:
        if keywords.get("env") is not None:
            keywords["env"] = with_stand_in(keywords["env"])
        if name := _command(keywords.get("executable")):
            keywords["executable"] = script(name)
        start(process, _redirected(args, keywords.get("shell")), *arguments, **keywords)

    patches.set(subprocess.Popen, "__init__", popen)
    patches.set(os, "system", lambda command: system(_in_a_line(os.fsdecode(command))))


def _redirected(args: Any, is_for_a_shell: Any) -> Any:
    if not (args and isinstance(args, list | tuple | str | bytes | os.PathLike)):
        return args
    words = _words(args)
    if is_for_a_shell and not isinstance(args, list | tuple):
        return _in_a_line(words[0])
    for place, word in enumerate(words):
        if name := _command(word):
            return [*words[:place], script(name), *words[place + 1 :]]
        if os.path.basename(word) in _SHELLS and words[place + 1 : place + 2] == ["-c"]:
            return [*words[: place + 2], *map(_in_a_line, words[place + 2 :])]
        if not re.fullmatch(_BEFORE_A_COMMAND, word):
            break
    return args


def _in_a_line(line: str) -> str:
    """Only a command's name changes, so that `ls bin/ipopt` still means that file."""
    is_first = True

    def replaced(match: re.Match[str]) -> str:
        nonlocal is_first
        word, was_first = match[0], is_first
        is_first = bool(match[1] or (is_first and re.fullmatch(_BEFORE_A_COMMAND, word)))
        name = was_first and not is_first and _command(re.sub("[\"']", "", word))
        return f'"{script(name)}"' if name else word

    return re.sub(rf"([;&|(`\n])|{_WORD}", replaced, line)


def _words(args: Any) -> list[str]:
    is_list = isinstance(args, list | tuple)
    return [os.fsdecode(word) for word in (args if is_list else [args])]


def _command(args: Any) -> str | None:
    if not (isinstance(args, list | tuple | str | os.PathLike) and args):
        return None
    first = os.fsdecode(args[0] if isinstance(args, list | tuple) else args)
    name = os.path.basename(first).lower().removesuffix(".exe").removesuffix(".bat")
    return name if name in IPOPT_COMMANDS else None


def _run(original: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    args: Any = arguments[0] if arguments else keywords.get("args")
    if not (name := _command(args)) or keywords.get("shell"):
        return original(*arguments, **keywords)
    default = subprocess.PIPE if keywords.get("capture_output") else None
    out = _Output(keywords.get("stdout", default), sys.stdout)
    is_merged = keywords.get("stderr") == subprocess.STDOUT
    errors = out if is_merged else _Output(keywords.get("stderr", default), sys.stderr)
    timeout = keywords.get("timeout")
    with _turn, unseen_by_pyomo(), ExitStack() as borrowed:
        borrowed.enter_context(_environment(keywords.get("env")))
        if keywords.get("cwd"):
            borrowed.enter_context(chdir(keywords["cwd"]))
        borrowed.enter_context(redirect_stdout(out))
        borrowed.enter_context(redirect_stderr(errors))
        host = Host(time.monotonic() + (math.inf if timeout is None else timeout), [])
        status = run(_words(args)[1:], name, host)
    for caveat in host.caveats:
        warnings.warn(f"pfsqp: {caveat}", stacklevel=2)
    is_text = any(map(keywords.get, ("text", "universal_newlines", "encoding", "errors")))
    outputs = out.captured(is_text), None if is_merged else errors.captured(is_text)
    if status and timeout is not None and time.monotonic() >= host.deadline:
        raise subprocess.TimeoutExpired(args, timeout, *outputs)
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
