"""Counting a solver's calls of a problem."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import wraps
from typing import Any

from pfsqp_harness.rows import EVALUATION_COLUMNS

# Calls of these hand out the graph, whose evaluations cannot be seen.
UNSEEN = "unseen"
_WAYS_ROUND = dict.fromkeys(("casadi_form", "nl_file"), UNSEEN)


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
        for name, column in (EVALUATION_COLUMNS | _WAYS_ROUND).items():
            owner = problem if name in vars(problem) else type(problem)
            if callable(method := getattr(owner, name, None)):
                setattr(owner, name, counting(method, column))
                restore.callback(setattr, owner, name, method)
        yield counts


def true_counts(seen: Mapping[str, int], own: Mapping[str, int]) -> dict[str, int]:
    """A count that may be too low is left out, unless the solver gives its own."""
    is_whole = bool(seen) and UNSEEN not in seen
    return {
        column: max(seen.get(column, 0), own.get(column, 0))
        for column in EVALUATION_COLUMNS.values()
        if is_whole or column in own
    }
