"""Exceptions that only say that a function is undefined at a point."""

import dis
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")

_RAISE = dis.opmap["RAISE_VARARGS"]
# How `math` begins its complaints; Python 3.14 words them anew.
_MATH_ERRORS = ("math domain error", "expected a ")


class Domain:
    """After the start, `math`'s own errors and division by zero count as a NaN does."""

    def __init__(self) -> None:
        self.has_started = False
        # At points that the solve could do without, no exception may cost the user the answer.
        self.is_probing = False
        self.first_error: str | None = None

    @contextmanager
    def probing(self) -> Iterator[None]:
        before, self.is_probing = self.is_probing, True
        try:
            yield
        finally:
            self.is_probing = before

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """The function's answer, or `UNDEFINED`."""
        try:
            return function(*arguments)
        except Exception as error:
            self.excuse(error)
            return UNDEFINED

    def excuse(self, error: Exception) -> None:
        """Raises it again, unless it counts as a NaN."""
        if not (self.is_probing or (self.has_started and _means_undefined(error))):
            raise error
        self.first_error = self.first_error or f"{type(error).__name__}: {error}"


UNDEFINED: Any = object()


def _means_undefined(error: Exception) -> bool:
    is_math = type(error) is ValueError and str(error).startswith(_MATH_ERRORS)
    if not (is_math or type(error) in (ZeroDivisionError, OverflowError)):
        return False
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    # One that the user's code raises itself is the user's own.
    return last is not None and last.tb_frame.f_code.co_code[last.tb_lasti] != _RAISE
