"""The ten text lines that start every .nl file."""

import io
import sys
from dataclasses import dataclass
from typing import Any, NamedTuple

from pfsqp_problems.errors import ProblemError

_BYTE_ORDERS = {0: sys.byteorder, 1: "little", 2: "big"}
_MOST_OPTIONS = 9


@dataclass(frozen=True)
class Header:
    options: tuple[int, ...]  # AMPL's own, which a .sol file hands back
    bound_tolerance: float | None  # likewise
    variables: int
    rows: int
    nonlinear_rows: int
    objectives: int
    defined_variables: int
    jacobian_entries: int
    gradient_entries: int
    integer_variables: int
    first_integer: int  # meaningless without integer variables
    logical_constraints: int
    complementarities: int


class Body(NamedTuple):
    """Where the rest of the file starts, and how it is written."""

    offset: int
    lines_before: int
    binary: bool
    swap_bytes: bool
    short_operators: bool


class _Lines:
    """Comments and blank lines are skipped, and errors say where they are."""

    def __init__(self, data: bytes) -> None:
        self.stream = io.BytesIO(data)
        self.number = 0

    def line(self) -> bytes:
        """The next line that holds anything, or b"" at the end of the file."""
        for line in self.stream:
            self.number += 1
            if content := line.partition(b"#")[0].strip():
                if not line.endswith(b"\n"):
                    raise self.error("the file is truncated, or lacks its final newline")
                return content
        return b""

    def parse(self, word: bytes, kind: type[int] | type[float] = int) -> Any:
        try:
            value = kind(word)
            if value == value and b"_" not in word:  # Python alone reads "nan" and "1_0"
                return value
        except ValueError:
            pass
        expected = "a number" if kind is float else "a whole number"
        raise self.error(f"expected {expected}, found {word[:30].decode(errors='replace')!r}")

    def error(self, cause: str) -> ProblemError:
        return ProblemError(f"line {max(self.number, 1)}: {cause}")


def read_header(data: bytes) -> tuple[Header, Body]:
    text = _Lines(data)
    form, options, bound_tolerance = _first_line(text)
    n, m, objectives, _, _, logical = _counts(text, 3, 6)
    _check_room(text, n + m + objectives, len(data))
    nonlinear_rows, _, *complementarities = _counts(text, 2, 4)
    _counts(text, 2, 2)  # network constraints, which are ordinary rows here
    in_rows, in_objectives, in_both = _counts(text, 2, 3)
    _, _, arithmetic, _ = _counts(text, 2, 4)
    if form != "g" and arithmetic not in _BYTE_ORDERS:
        raise text.error(f"arithmetic kind {arithmetic} is not IEEE; write the file as text")
    binary, integer, *nonlinear_integers = _counts(text, 2, 5)
    # Each class of variables has its integers at its end.
    ends, counts = (in_both, in_rows, in_objectives, n), (*nonlinear_integers, binary + integer)
    starts = [end - count for end, count in zip(ends, counts, strict=True) if count]
    if sum(counts) > n or not all(0 <= start < n for start in starts):
        raise text.error(f"these counts of integer variables do not fit {n} variables")
    jacobian_entries, gradient_entries = _counts(text, 2, 2)
    _check_room(text, jacobian_entries + gradient_entries, len(data))
    _counts(text, 2, 2)  # the longest names
    defined = sum(_counts(text, 5, 5))
    _check_room(text, defined, len(data))
    header = Header(
        options=options,
        bound_tolerance=bound_tolerance,
        variables=n,
        rows=m,
        nonlinear_rows=nonlinear_rows,
        objectives=objectives,
        defined_variables=defined,
        jacobian_entries=jacobian_entries,
        gradient_entries=gradient_entries,
        integer_variables=sum(counts),
        first_integer=min(starts, default=0),
        logical_constraints=logical,
        complementarities=sum(complementarities),
    )
    swap_bytes = form != "g" and _BYTE_ORDERS[arithmetic] != sys.byteorder
    return header, Body(text.stream.tell(), text.number, form != "g", swap_bytes, form == "z")


def _first_line(text: _Lines) -> tuple[str, tuple[int, ...], float | None]:
    line = text.line()
    if not line:
        raise text.error("the file is empty")
    form, words = chr(line[0]).lower(), line[1:].split() or [b"0"]
    if form not in "gbzh" or not words[0].isdigit():
        raise text.error("this is not a .nl file, which starts with 'g' or 'b' and a number")
    if form == "h":
        raise text.error("the 64-bit binary form is not supported; write the file as text")
    count = text.parse(words[0])
    if count > _MOST_OPTIONS:
        raise text.error(f"a header has at most {_MOST_OPTIONS} options, not {count}")
    given = words[1 : count + 1]
    options = tuple(map(text.parse, given)) + (0,) * (count - len(given))
    if options[1:2] != (3,):
        return form, options, None
    return form, options, text.parse(words[count + 1], float) if words[count + 1 :] else 0.0


def _counts(text: _Lines, required: int, known: int) -> tuple[int, ...]:
    """One line's counts. Those that an older writer leaves out are 0."""
    words = text.line().split()[:known]
    if not words:
        raise text.error("the file ends too early; it is truncated")
    if len(words) < required:
        raise text.error(f"expected {required} number(s), found {len(words)}")
    counts = tuple(map(text.parse, words))
    if min(counts) < 0:
        raise text.error("a count in the header is negative")
    return counts + (0,) * (known - len(counts))


def _check_room(text: _Lines, items: int, size: int) -> None:
    # Every item takes a byte at least, so no array is ever longer than the file.
    if items > size:
        raise text.error(
            f"the header promises more than a file of {size} bytes can hold; "
            "it is truncated or corrupt"
        )
