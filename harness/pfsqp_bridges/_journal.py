"""Where a solve's log goes, and what it looks like."""

import io
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from types import SimpleNamespace
from typing import IO

from pfsqp import log
from pfsqp.problem import Vector
from pfsqp.trace import TraceRow
from pfsqp_bridges.options import LOG_LEVEL, Settings


class Layout:
    """pfsqp's own log. Each method prints its part."""

    def opening(self) -> None:
        pass

    def row(self, row: TraceRow, x: Vector) -> None:
        log.print_row(row, x)

    def summary(self, result: SimpleNamespace, seconds: float) -> None:
        log.print_summary(result, seconds)


class Journal:
    """Writes the log to standard output and to `output_file`, each at its own level."""

    def __init__(self, layout: Layout, shows_log: bool, file: IO[bytes] | None, level: int) -> None:
        self._layout, self._shows_log = layout, shows_log
        self._file = file if level else None
        self._files_log = self._file is not None and level >= LOG_LEVEL

    def opening(self) -> None:
        with self._printing(self._files_log):
            self._layout.opening()

    def row(self, row: TraceRow, x: Vector) -> None:
        with self._printing(self._files_log):
            self._layout.row(row, x)

    def summary(self, result: SimpleNamespace, seconds: float) -> None:
        with self._printing(self._file is not None):
            self._layout.summary(result, seconds)

    @contextmanager
    def _printing(self, is_for_file: bool) -> Iterator[None]:
        if self._shows_log and not is_for_file:
            yield
            return
        with redirect_stdout(io.StringIO()) as text:
            yield
        if self._shows_log:
            print(text.getvalue(), end="", flush=True)
        if is_for_file and self._file:
            try:
                self._file.write(text.getvalue().encode(errors="replace"))
            except OSError as error:  # the solve is worth more than its log
                self._file = None
                warnings.warn(f"output_file is incomplete: {error.strerror}", stacklevel=2)


@contextmanager
def open_journal(settings: Settings, layout: Layout) -> Iterator[Journal]:
    with ExitStack() as stack:
        file = None
        if path := settings.output_file:
            mode = "ab" if settings.file_append else "wb"
            try:
                file = stack.enter_context(path.open(mode, buffering=0))
            except OSError as error:
                raise ValueError(f"cannot write output_file {path}: {error.strerror}") from None
        yield Journal(layout, settings.options.verbose, file, settings.file_print_level)
