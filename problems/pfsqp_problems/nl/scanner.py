"""The records of a .nl file, the same whether it is text or binary.

A layout is a `struct` format without a byte order: "id" is an integer and then a real number.
"""

import io
import math
import struct
from abc import ABC, abstractmethod
from typing import Any

from pfsqp_problems.errors import ProblemError


class Scanner(ABC):
    """A position in a file. Its errors say where they are."""

    operator_layout = "i"

    @abstractmethod
    def key(self) -> str:
        """Start the next record and return its first character, or "" at the end of the file."""

    @abstractmethod
    def fields(self, layout: str) -> tuple[Any, ...]:
        """The numbers that follow the key."""

    @abstractmethod
    def record(self, layout: str) -> tuple[Any, ...]:
        """The next record, which has no key."""

    @abstractmethod
    def named_fields(self, layout: str) -> tuple[Any, ...]:
        """The numbers that follow the key, and then a name."""

    @abstractmethod
    def error(self, cause: str) -> ProblemError: ...

    def truncated(self) -> ProblemError:
        return self.error("the file ends too early; it is truncated")

    def unexpected(self, key: str, expected: str) -> ProblemError:
        return self.error(f"expected {expected}, found {key!r}") if key else self.truncated()

    def index(self, value: int, limit: int, kind: str) -> int:
        if not 0 <= value < limit:
            raise self.error(f"{kind} {value} is out of range; the header allows {limit}")
        return value


class TextScanner(Scanner):
    """A record is a line. Comments and blank lines are skipped."""

    def __init__(self, data: bytes) -> None:
        self._stream = io.BytesIO(data)
        self._line_number = 0
        self._rest = b""

    @property
    def offset(self) -> int:
        return self._stream.tell()

    def line(self) -> bytes:
        """The next line that holds anything, or b"" at the end of the file."""
        for line in self._stream:
            self._line_number += 1
            if content := line.partition(b"#")[0].strip():
                # Without this, a file cut inside its last number would be read as another model.
                if not line.endswith(b"\n"):
                    raise self.error("the file is truncated, or lacks its final newline")
                return content
        return b""

    def key(self) -> str:
        line = self.line()
        self._rest = line[1:]
        return chr(line[0]) if line else ""

    def fields(self, layout: str) -> tuple[Any, ...]:
        return self.numbers(self._rest.split(), layout)

    def record(self, layout: str) -> tuple[Any, ...]:
        if not (line := self.line()):
            raise self.truncated()
        return self.numbers(line.split(), layout)

    def named_fields(self, layout: str) -> tuple[Any, ...]:
        words = self._rest.split(maxsplit=len(layout))
        if len(words) <= len(layout):
            raise self.error(f"expected {len(layout)} numbers and a name")
        return *self.numbers(words[:-1], layout), words[-1].decode(errors="replace")

    def numbers(self, words: list[bytes], layout: str) -> tuple[Any, ...]:
        if len(words) != len(layout):
            raise self.error(f"expected {len(layout)} number(s), found {len(words)}")
        return tuple(map(self._number, words, layout))

    def _number(self, word: bytes, kind: str) -> float:
        try:
            value = float(word) if kind == "d" else int(word)
            if value == value and b"_" not in word:  # Python alone reads "nan" and "1_0"
                return value
        except ValueError:
            pass
        expected = "a number" if kind == "d" else "a whole number"
        raise self.error(f"expected {expected}, found {word[:30].decode(errors='replace')!r}")

    def error(self, cause: str) -> ProblemError:
        return ProblemError(f"line {max(self._line_number, 1)}: {cause}")


class BinaryScanner(Scanner):
    """Records follow one another with no separator, after the text header."""

    def __init__(self, data: bytes, offset: int, byte_order: str, short_operators: bool) -> None:
        self._data = data
        self._offset = self._record_offset = offset
        self._byte_order = byte_order
        if short_operators:
            self.operator_layout = "h"

    def key(self) -> str:
        self._record_offset = self._offset
        if self._offset == len(self._data):
            return ""
        self._offset += 1
        return chr(self._data[self._record_offset])

    def fields(self, layout: str) -> tuple[Any, ...]:
        layout = self._byte_order + layout
        try:
            values = struct.unpack_from(layout, self._data, self._offset)
        except struct.error:
            raise self.truncated() from None
        self._offset += struct.calcsize(layout)
        if "d" in layout and any(map(math.isnan, values)):
            raise self.error("expected a number, found NaN")
        return values

    def record(self, layout: str) -> tuple[Any, ...]:
        self._record_offset = self._offset
        return self.fields(layout)

    def named_fields(self, layout: str) -> tuple[Any, ...]:
        *values, length = self.fields(layout + "i")
        if length <= 0:
            raise self.error(f"a name cannot have length {length}")
        (name,) = self.fields(f"{length}s")
        return *values, name.decode(errors="replace")

    def error(self, cause: str) -> ProblemError:
        return ProblemError(f"byte {self._record_offset}: {cause}")
