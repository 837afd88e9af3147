"""Where a solve's log goes, and what it looks like."""

import io
import time
import warnings
from collections.abc import Callable
from contextlib import nullcontext, redirect_stdout
from types import SimpleNamespace
from typing import Any

from pfsqp import log
from pfsqp.problem import Vector
from pfsqp.trace import Observer, TraceRow
from pfsqp_bridges.options import LOG_LEVEL, Settings


class Layout:
    """pfsqp's own log. Each method prints its part."""

    def opening(self) -> None:
        pass

    def row(self, row: TraceRow, x: Vector) -> None:
        log.print_row(row, x)

    def summary(self, result: SimpleNamespace, seconds: float) -> None:
        log.print_summary(result, seconds)


def logged(
    solve: Callable[[Observer], SimpleNamespace],
    observer: Observer | None,
    settings: Settings,
    layout: Layout,
) -> SimpleNamespace:
    """Writes the solve's log to standard output and to `output_file`, each at its own level."""
    path, mode = settings.output_file, "ab" if settings.file_append else "wb"
    try:
        file = path.open(mode, buffering=0) if path else None
    except OSError as error:
        raise ValueError(f"cannot write output_file {path}: {error.strerror}") from None

    def write(level: int, part: Callable[..., None], *arguments: Any) -> None:
        nonlocal file
        if not file and settings.options.verbose:  # Redirecting would catch other threads' output.
            return part(*arguments)
        with redirect_stdout(io.StringIO()) as text:
            part(*arguments)
        if settings.options.verbose:
            print(text.getvalue(), end="", flush=True)
        try:
            if file and settings.file_print_level >= level:
                file.write(text.getvalue().encode(errors="replace"))
        except OSError as error:  # the solve is worth more than its log
            file = None
            warnings.warn(f"output_file is incomplete: {error.strerror}", stacklevel=2)

    def show(row: TraceRow, x: Vector) -> None:
        write(LOG_LEVEL, layout.row, row, x)
        if observer is not None:
            observer(row, x)

    with file or nullcontext():
        write(LOG_LEVEL, layout.opening)
        started = time.perf_counter()
        result = solve(show)
        write(1, layout.summary, result, time.perf_counter() - started)
    return result
