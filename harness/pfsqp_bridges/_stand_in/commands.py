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
from collections.abc import Callable
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout
from functools import partial
from typing import IO, Any

from pfsqp_bridges._ampl import Host
from pfsqp_bridges._patches import Patches, unseen_by_pyomo
from pfsqp_bridges._stand_in.children import script, with_stand_in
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
    name = os.path.basename(_words(args)[0]).lower().removesuffix(".exe").removesuffix(".bat")
    return name if name in IPOPT_COMMANDS else None


def _run(original: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    args: Any = arguments[0] if arguments else keywords.get("args")
    if not (name := _command(args)) or keywords.get("shell"):
        return original(*arguments, **keywords)
    default = subprocess.PIPE if keywords.get("capture_output") else None
    targets = keywords.get("stdout", default), keywords.get("stderr", default)
    timeout = keywords.get("timeout")
    environment = os.environ if keywords.get("env") is None else keywords["env"]
    with _turn, unseen_by_pyomo(), Patches() as borrowed:
        out = errors = _stream(targets[0], sys.stdout, borrowed)
        if targets[1] != subprocess.STDOUT:
            errors = _stream(targets[1], sys.stderr, borrowed)
        for variable in _READ_BY_THE_COMMAND:
            borrowed.set_item(os.environ, variable, environment.get(variable))
        if keywords.get("cwd"):
            borrowed.enter_context(chdir(keywords["cwd"]))
        borrowed.enter_context(redirect_stdout(out))
        borrowed.enter_context(redirect_stderr(errors))
        host = Host(time.monotonic() + (math.inf if timeout is None else timeout), [])
        status = run(_words(args)[1:], name, host)
    for caveat in host.caveats:
        warnings.warn(f"pfsqp: {caveat}", stacklevel=2)
    is_text = any(map(keywords.get, ("text", "universal_newlines", "encoding", "errors")))
    outputs = [
        (each.getvalue() if is_text else each.getvalue().encode())
        if to == subprocess.PIPE
        else None
        for each, to in zip((out, errors), targets, strict=True)
    ]
    if status and timeout is not None and time.monotonic() >= host.deadline:
        raise subprocess.TimeoutExpired(args, timeout, *outputs)
    completed = subprocess.CompletedProcess(args, status, *outputs)
    if keywords.get("check"):
        completed.check_returncode()
    return completed


def _stream(target: Any, inherited: IO[str], borrowed: ExitStack) -> Any:
    """It goes where `subprocess.run` was told to send it, a line at a time."""
    if target is None or target in (subprocess.PIPE, subprocess.DEVNULL):
        return inherited if target is None else io.StringIO()
    file = target if isinstance(target, int) else target.fileno()
    return borrowed.enter_context(open(file, "w", 1, "utf-8", "backslashreplace", closefd=False))
