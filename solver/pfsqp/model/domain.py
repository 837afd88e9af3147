"""Exceptions that only say that a function is undefined at a point."""

import dis
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

_RAISE = dis.opmap["RAISE_VARARGS"]
# How `math` begins its complaints; Python 3.14 words them anew.
_MATH_ERRORS = ("math domain error", "expected a ")


class Domain:
    """After the start, `math`'s own errors and division by zero count as a NaN does."""

    has_started = False
    is_probing = (
        False  # at points that the solve could do without, no exception may cost the answer
    )
    first_error: str | None = None
    raised: BaseException | None = None  # the user's own, which must reach the user

    @contextmanager
    def probing(self) -> Iterator[None]:
        before, self.is_probing = self.is_probing, True
        try:
            yield
        finally:
            self.is_probing = before

    def excuse(self, error: Exception) -> None:
        """Raises it again, unless it counts as a NaN."""
        if not (self.is_probing or (self.has_started and _means_undefined(error))):
            self.raised = error
            raise error
        self.first_error = self.first_error or f"{type(error).__name__}: {error}"


def _means_undefined(error: Exception) -> bool:
    is_math = type(error) is ValueError and str(error).startswith(_MATH_ERRORS)
    if not (is_math or type(error) in (ZeroDivisionError, OverflowError)):
        return False
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    # One that the user's code raises itself is the user's own.
    return frame.f_code.co_code[frame.f_lasti] != _RAISE
