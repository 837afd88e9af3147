"""The options, limits, trace and log of a companion method."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.result import Outcome

COMMON_OPTIONS = ("tol", "max_iter", "maxiter", "time_limit", "verbose", "callback", "args")


class Monitor:
    """Keeps the trace, and says when a limit or the user ends the run."""

    def __init__(self, given: Mapping[str, Any], *, tol: float, max_iter: int) -> None:
        chosen = {
            name: given[name]
            for name in ("tol", "max_iter", "time_limit", "verbose")
            if name in given
        }
        self.options = Options.from_mapping({"tol": tol, "max_iter": max_iter} | chosen)
        self.trace: list[Any] = []
        self._callback: Callable[[Vector], object] | None = given.get("callback")
        if not (self._callback is None or callable(self._callback)):
            raise TypeError(f"callback must be callable, not {type(self._callback).__name__}")
        self.deadline = time.perf_counter() + self.options.time_limit
        self._stop_requested = False

    @property
    def iterations(self) -> int:
        return max(len(self.trace) - 1, 0)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.perf_counter(), 0.0)

    def record(self, row: Any, x: Vector) -> None:
        """Add a named tuple of numbers; the first describes the start."""
        if self.options.verbose:
            if not self.trace:
                print(*(f"{name:>14}" for name in row._fields))
            print(*(f"{value:14.7g}" for value in row), flush=True)
        self.trace.append(row)
        if self._callback and self.iterations:
            try:
                self._callback(x.copy())
            except StopIteration:
                self._stop_requested = True

    def limit_reached(self) -> Outcome | None:
        if self._stop_requested:
            return Outcome.INTERRUPTED
        if self.iterations >= self.options.max_iter:
            return Outcome.ITERATION_LIMIT
        return None if self.seconds_left else Outcome.TIME_LIMIT
