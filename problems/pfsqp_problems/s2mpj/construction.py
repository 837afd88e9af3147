"""Run an S2MPJ problem's constructor in linear time, and within limits on its size.

S2MPJ copies an array each time that it adds an entry, so its helpers are replaced here. A problem's
size is any function of its parameters, so it is counted as the constructor runs.
"""

from typing import Any

import numpy as np

from pfsqp_problems.errors import ProblemError, one_line
from pfsqp_problems.parameters import Parameters, with_parameters
from pfsqp_problems.s2mpj import library

MOST_NAMES = 200_000  # of variables, of groups, and of elements
MOST_PASSES = 3_000_000  # through all the loops of the SIF file


class TooLargeError(ProblemError):
    """The parameters pass a limit."""


def construct(name: str, parameters: Parameters) -> Any:
    """An instance of the problem's class. Its default size has no limit."""
    support = {"arrset": _set_entry, "loaset": _set_listed}
    try:
        return _run(name, parameters, {"append": _append}, support)
    except (MemoryError, TooLargeError):
        raise
    except Exception as error:  # S2MPJ checks no parameter, so a bad one can fail in any way
        label = with_parameters(name, parameters)
        raise ProblemError(f"S2MPJ cannot build {label} ({one_line(error)})") from error


def check_size(name: str, parameters: Parameters) -> None:
    """Quickly, by a run that stores nothing. It ends where the elements need what it left out."""
    support = dict.fromkeys(["arrset", "loaset"], _unchanged)
    try:
        _run(name, parameters, {"append": _unchanged}, support)
    except TooLargeError:
        raise
    except Exception:
        return


def _run(name: str, parameters: Parameters, numpy: dict[str, Any], support: dict[str, Any]) -> Any:
    counted = _counting(with_parameters(name, parameters)) if parameters else {}
    # The union only tells which rows are linear, and nothing here asks S2MPJ that.
    modules = library.altered_modules(
        numpy | {"union1d": _unchanged, "fix": np.trunc}, support | counted
    )
    with np.errstate(all="ignore"):
        return library.problem_class(name, modules)(*library.arguments(name, parameters))


def _counting(label: str) -> dict[str, Any]:
    passes, index = 0, library.support_module().s2mpj_ii
    refusal = f"{label} is too large for the embedded source: it has over"

    def counted_range(*limits: int) -> range:
        nonlocal passes
        steps = range(*limits)
        passes += max(0, (steps.stop - steps.start) // steps.step)  # len() can overflow
        if passes > MOST_PASSES:
            raise TooLargeError(f"{refusal} {MOST_PASSES:,} passes through its SIF file's loops")
        return steps

    def counted_index(key: str, known: dict[str, int]) -> Any:
        if len(known) > MOST_NAMES:
            raise TooLargeError(f"{refusal} {MOST_NAMES:,} variables, groups or elements")
        return index(key, known)

    return {"range": counted_range, "s2mpj_ii": counted_index}


def _unchanged(array: Any, *_: Any) -> Any:
    return array


def _append(array: Any, values: Any) -> list[Any]:
    """The constructors append only to the triplets of a sparse matrix, for which lists will do."""
    entries = array if isinstance(array, list) else array.tolist()
    entries += values if isinstance(values, list) else [values]
    return entries


def _set_entry(array: np.ndarray, index: Any, value: Any) -> np.ndarray:
    """An array that grows is a view of the start of one with room to spare."""
    if isinstance(index, int) and index >= len(array):
        room = array.base
        if room is None or room.dtype != object or len(room) <= index:
            room = np.full(2 * max(index, array.size) + 1, None)
            room[: array.size] = array.ravel()
        array = room[: index + 1]
    return library.support_module().arrset(array, index, value)


def _set_listed(lists: list[Any], i: int, j: int, value: Any) -> list[Any]:
    if isinstance(value, str):  # names are searched with NumPy
        return library.support_module().loaset(lists, i, j, value)
    lists += [None] * (i + 1 - len(lists))
    if not isinstance(row := lists[i], list):
        row = lists[i] = [] if row is None else row.tolist()
    row += [None] * (j + 1 - len(row))
    row[j] = value
    return lists
