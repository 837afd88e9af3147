"""Counting a solver's calls of a problem."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from typing import Any

from pfsqp_harness.rows import EVALUATION_COLUMNS


@contextmanager
def counted_calls(problem: Any) -> Iterator[Counter[str]]:
    """The calls, by column.

    The problem's class is changed for the while, so the solver has the real problem and not a
    stand-in, and its copies of the problem are counted too.
    """
    counts: Counter[str] = Counter()

    def counting(method: Callable[..., Any], column: str) -> Callable[..., Any]:
        @wraps(method)
        def counted(*arguments: Any, **keywords: Any) -> Any:
            counts[column] += 1
            return method(*arguments, **keywords)

        return counted

    with ExitStack() as restore:
        for name, column in EVALUATION_COLUMNS.items():
            owner = problem if name in vars(problem) else type(problem)
            if callable(method := getattr(owner, name, None)):
                setattr(owner, name, counting(method, column))
                restore.callback(setattr, owner, name, method)
        yield counts
