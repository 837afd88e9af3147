"""Refusing parameters that S2MPJ would never finish building.

A problem's size is any function of its parameters, so it is found by a dry run of the constructor,
in which the arrays that make a real run quadratic in time stay empty.
"""

import contextlib
import functools
from types import ModuleType
from typing import Any

import numpy as np

from pfsqp_problems.errors import ProblemError
from pfsqp_problems.parameters import Parameters, with_parameters
from pfsqp_problems.s2mpj import library

MOST_NAMES = 200_000  # of variables, of groups, and of elements
MOST_PASSES = 3_000_000  # through all the loops of the SIF file


class _TooLargeError(BaseException):
    """Not an Exception, which is how the dry run ends when it needs one of its arrays."""


def check_size(name: str, parameters: Parameters) -> None:
    if parameters and (excess := _excess(name, tuple(library.arguments(name, parameters)))):
        raise ProblemError(
            f"{with_parameters(name, parameters)} is too large for the embedded source: "
            f"it has over {excess}"
        )


@functools.cache
def _excess(name: str, arguments: tuple[float, ...]) -> str | None:
    passes = 0

    def counted_range(*limits: int) -> range:
        nonlocal passes
        steps = range(*limits)
        passes += max(0, (steps.stop - steps.start) // steps.step)  # len() can overflow
        if passes > MOST_PASSES:
            raise _TooLargeError(f"{MOST_PASSES:,} passes through its SIF file's loops")
        return steps

    def counted_index(key: str, known: dict[str, int]) -> Any:
        if len(known) > MOST_NAMES:
            raise _TooLargeError(f"{MOST_NAMES:,} variables, groups or elements")
        return library.support_module().s2mpj_ii(key, known)

    def unchanged(array: Any, *_: Any) -> Any:
        return array

    numpy, support = ModuleType("numpy"), ModuleType("s2mpjlib")
    vars(numpy).update(vars(np), append=unchanged, union1d=unchanged)
    vars(support).update(
        vars(library.support_module()),
        np=numpy,
        range=counted_range,
        s2mpj_ii=counted_index,
        arrset=unchanged,
        loaset=unchanged,
    )
    try:
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            library.problem_class(name, {"numpy": numpy, "s2mpjlib": support})(*arguments)
    except _TooLargeError as error:
        return str(error)
    return None
