"""The `pfsqp-bench` command."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module
from typing import Any, NoReturn

import pfsqp
from pfsqp.names import unknown_name
from pfsqp_harness.errors import UsageError
from pfsqp_problems import ProblemError

# Each module has `add_arguments(parser)` and `run(arguments) -> exit status`.
_COMMANDS = {
    "run": ("commands.run", "run solvers on problems, and judge every result"),
    "sweep": ("commands.sweep", "run a solver at every combination of some options' values"),
    "report": ("report.command", "write a run's report, figures and tables"),
    "compare": ("compare.command", "set a run against a reference; exit 1 on a regression"),
    "traces": ("commands.traces", "lay the traces of several solves over one another"),
    "judge": ("commands.judge", "judge a run's stored points again, at another tolerance"),
    "export": ("commands.export", "write problems as .nl files"),
    "list": ("commands.listing", "show the problem sets, or the problems in a selection"),
    "check": ("commands.check", "compare embedded problems with real CUTEst, through pycutest"),
    "doctor": ("commands.doctor", "say which problem sources and solvers work here"),
}
_POSIX_MODULES = ("fcntl", "resource")
_BAD_INPUT = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not fail in an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), redirect_stdout(_Unbreakable(sys.stdout)):
            warnings.showwarning = _show_warning
            return _dispatch(words)
    except (UsageError, ProblemError, OSError) as error:
        print(f"pfsqp-bench: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("pfsqp-bench: interrupted", file=sys.stderr)
        return _INTERRUPTED


class _Unbreakable:
    """Output whose reader may leave, as `head` does. The command goes on to its true status."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _dispatch(words: list[str]) -> int:
    name = words[0] if words else "--help"
    if name.startswith("-"):
        _overview().parse_args(words or [name])  # exits, or raises
    if name not in _COMMANDS:
        raise UsageError(unknown_name("command", name, _COMMANDS))
    try:
        return _run(name, words)
    except ModuleNotFoundError as error:
        if error.name not in _POSIX_MODULES:
            raise
        raise UsageError(
            f"`{name}` needs fork and file locks, so Linux or macOS; on Windows, use WSL"
        ) from None


def _run(name: str, words: list[str]) -> int:
    module, description = _COMMANDS[name]
    command = import_module(f"pfsqp_harness.{module}")
    parser = _Parser(prog=f"pfsqp-bench {name}", description=description, allow_abbrev=False)
    command.add_arguments(parser)
    _check_flags(words[1:], parser)
    arguments = parser.parse_intermixed_args(words[1:])
    arguments.command_line = ["pfsqp-bench", *words]
    return command.run(arguments)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"pfsqp-bench: warning: {message}", file=sys.stderr)


def _overview() -> argparse.ArgumentParser:
    parser = _Parser(prog="pfsqp-bench", description="Benchmark nonlinear optimisation solvers.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {pfsqp.__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (_, description) in _COMMANDS.items():
        commands.add_parser(name, help=description)
    return parser


def _check_flags(words: list[str], parser: argparse.ArgumentParser) -> None:
    """argparse would report a missing flag ahead of the misspelling that caused it."""
    flags = ["--help", *re.findall(r"--\w[\w-]*", parser.format_usage())]
    for word in words[: words.index("--") if "--" in words else None]:
        if word.startswith("--") and (flag := word.partition("=")[0]) not in flags:
            raise UsageError(unknown_name("option", flag, flags))
