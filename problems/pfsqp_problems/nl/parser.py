"""The segments of a .nl file, as in David M. Gay's "Writing .nl Files" (2005)."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from pfsqp.problem import Vector
from pfsqp_problems.errors import UnsupportedProblemError
from pfsqp_problems.nl.expressions import (
    CONSTANT,
    VARIABLE,
    Expression,
    Token,
    read_expression,
)
from pfsqp_problems.nl.header import Header
from pfsqp_problems.nl.model import Model
from pfsqp_problems.nl.operators import SUM, TIMES
from pfsqp_problems.nl.scanner import Scanner

_LOGICAL = "logical constraints"
_COMPLEMENTARITY = "complementarity constraints"
_SOS_SUFFIXES = {"sos", "sosno"}
_REAL_SUFFIX = 4  # a flag in a suffix's kind, whose two low bits say what it is attached to


def parse(header: Header, scanner: Scanner, refusals: Sequence[str] = ()) -> Model:
    """Read the file's body. `refusals` are unsupported features that the caller already knows of.

    They are reported last, so that one message names every feature that stands in the way.
    """
    parser = _Parser(header, scanner)
    try:
        parser.read_segments()
    except UnsupportedProblemError as error:
        parser.refusals.append(str(error))
    declared = {
        _LOGICAL: header.logical_constraints,
        _COMPLEMENTARITY: header.complementarities,
    }
    causes = [*refusals, *(cause for cause, count in declared.items() if count), *parser.refusals]
    if causes:
        raise UnsupportedProblemError(f"not supported: {'; '.join(dict.fromkeys(causes))}")
    return parser.model()


class _Parser:
    def __init__(self, header: Header, scanner: Scanner) -> None:
        self.header = header
        self.scanner = scanner
        self.refusals: list[str] = []
        self.seen: set[str] = set()
        self.defined: dict[int, Expression] = {}
        self.expressions: dict[str, dict[int, Expression]] = {"C": {}, "O": {}}
        self.coefficients: dict[str, dict[int, dict[int, float]]] = {"J": {}, "G": {}}
        self.guesses: dict[str, dict[int, float]] = {"x": {}, "d": {}}
        self.bounds: dict[str, list[tuple[float, float]]] = {"b": [], "r": []}
        self.maximize = [False] * header.objectives
        self.sizes = {
            **dict.fromkeys("xb", (header.variables, "variable")),
            **dict.fromkeys("CJdr", (header.rows, "row")),
            **dict.fromkeys("OG", (header.objectives, "objective")),
        }

    def read_segments(self) -> None:
        readers: dict[str, Callable[[str], None]] = {
            **dict.fromkeys("JG", self._linear_part),
            **dict.fromkeys("xd", self._guess),
            **dict.fromkeys("br", self._bounds),
            "C": self._row,
            "O": self._objective,
            "V": self._defined_variable,
            "S": self._suffix,
            "k": self._column_counts,
            "F": self._function,
        }
        while key := self.scanner.key():
            if key == "L":
                raise UnsupportedProblemError(_LOGICAL)
            if key not in readers:
                raise self.scanner.unexpected(key, "the start of a segment")
            readers[key](key)

    def _once(self, key: str, index: int | None = None) -> None:
        if index is not None and key in self.sizes:
            self.scanner.index(index, *self.sizes[key])
        label = key if index is None else f"{key}{index}"
        if label in self.seen:
            raise self.scanner.error(f"segment {label} appears twice")
        self.seen.add(label)

    def _expression(self) -> list[Token]:
        return read_expression(self.scanner, self.header.variables, self.defined)

    def _entries(self, count: int, limit: int, kind: str) -> dict[int, float]:
        """A list of distinct indices, each with a finite value."""
        self.scanner.index(count, limit + 1, "the count")
        entries: dict[int, float] = {}
        for _ in range(count):
            index, value = self.scanner.record("id")
            if self.scanner.index(index, limit, kind) in entries:
                raise self.scanner.error(f"{kind} {index} is listed twice")
            if math.isinf(value):
                raise self.scanner.error(f"the value for {kind} {index} is infinite")
            entries[index] = value
        return entries

    def _row(self, key: str) -> None:
        (index,) = self.scanner.fields("i")
        self._once(key, index)
        self.expressions[key][index] = self._expression()

    def _objective(self, key: str) -> None:
        index, sense = self.scanner.fields("ii")
        self._once(key, index)
        if sense not in (0, 1):
            raise self.scanner.error(f"an objective's sense is 0 or 1, not {sense}")
        self.maximize[index] = sense == 1
        self.expressions[key][index] = self._expression()

    def _defined_variable(self, key: str) -> None:
        index, count, _ = self.scanner.fields("iii")
        n, limit = self.header.variables, self.header.variables + self.header.defined_variables
        if not n <= index < limit:
            raise self.scanner.error(f"the header has no defined variable {index}")
        self._once(key, index)
        tokens: list[Token] = [(SUM, count + 1)]
        for variable, value in self._entries(count, limit, "variable").items():
            if variable >= n and variable not in self.defined:
                raise self.scanner.error(f"variable {variable} is not defined yet")
            tokens += (TIMES, 2), (CONSTANT, value), (VARIABLE, variable)
        self.defined[index] = tokens + self._expression()

    def _linear_part(self, key: str) -> None:
        index, count = self.scanner.fields("ii")
        self._once(key, index)
        self.coefficients[key][index] = self._entries(count, self.header.variables, "variable")

    def _guess(self, key: str) -> None:
        self._once(key)
        (count,) = self.scanner.fields("i")
        self.guesses[key] = self._entries(count, *self.sizes[key])

    def _bounds(self, key: str) -> None:
        self._once(key)
        self.scanner.fields("")
        self.bounds[key] = [self._bound(key) for _ in range(self.sizes[key][0])]

    def _bound(self, segment: str) -> tuple[float, float]:
        fields = self.scanner.fields
        match kind := self.scanner.key():
            case "0":
                return fields("dd")
            case "1":
                return -math.inf, fields("d")[0]
            case "2":
                return fields("d")[0], math.inf
            case "3":
                fields("")
            case "4":
                return fields("d") * 2
            case "5" if segment == "r":
                self.scanner.index(fields("ii")[1] - 1, self.header.variables, "variable")
                self.refusals.append(_COMPLEMENTARITY)
            case _:
                raise self.scanner.unexpected(kind, "a kind of bound, from 0 to 4")
        return -math.inf, math.inf

    def _suffix(self, key: str) -> None:
        kind, count, name = self.scanner.named_fields("ii")
        header = self.header
        sizes = header.variables, header.rows + header.logical_constraints, header.objectives, 1
        self.scanner.index(kind, 2 * _REAL_SUFFIX, "suffix kind")
        size = sizes[kind % _REAL_SUFFIX]
        for _ in range(self.scanner.index(count, size + 1, "the count")):
            index, value = self.scanner.record("id" if kind & _REAL_SUFFIX else "ii")
            self.scanner.index(index, size, "suffix entry")
            if value and name in _SOS_SUFFIXES:
                self.refusals.append("SOS constraints")

    def _column_counts(self, key: str) -> None:
        self._once(key)
        (count,) = self.scanner.fields("i")
        if self.header.variables and count != self.header.variables - 1:
            raise self.scanner.error(f"{count} column counts do not fit the number of variables")
        for _ in range(count):  # the J segments say the same, and some writers miscount
            self.scanner.record("i")

    def _function(self, key: str) -> None:
        name = self.scanner.named_fields("iii")[-1]
        raise UnsupportedProblemError(f"imported functions, such as {name[:60]!r}")

    def model(self) -> Model:
        header = self.header
        self._check_complete()
        lower, upper = np.array(self.bounds["b"]).reshape(-1, 2).T.copy()
        row_lower, row_upper = np.array(self.bounds["r"]).reshape(-1, 2).T.copy()
        return Model(
            x0=self._vector("x"),
            lower=lower,
            upper=upper,
            row_lower=row_lower,
            row_upper=row_upper,
            multipliers0=self._vector("d") if self.guesses["d"] else None,
            defined=self.defined,
            rows=[self.expressions["C"][i] for i in range(header.rows)],
            row_coefficients=self._matrix("J", header.jacobian_entries),
            objectives=[self.expressions["O"][i] for i in range(header.objectives)],
            objective_coefficients=self._matrix("G", header.gradient_entries),
            maximize=self.maximize,
        )

    def _check_complete(self) -> None:
        required = [f"{key}{index}" for key in "CO" for index in range(self.sizes[key][0])]
        required += [key for key in "rb" if self.sizes[key][0]]
        for label in required:
            if label not in self.seen:
                raise self.scanner.error(f"the file ends without segment {label}; is it truncated?")

    def _vector(self, key: str) -> Vector:
        vector = np.zeros(self.sizes[key][0])
        vector[list(self.guesses[key])] = list(self.guesses[key].values())
        return vector

    def _matrix(self, key: str, promised: int) -> csr_array:
        rows = [self.coefficients[key].get(index, {}) for index in range(self.sizes[key][0])]
        starts = np.cumsum([0, *map(len, rows)])
        if starts[-1] != promised:
            raise self.scanner.error(
                f"the file ends with {starts[-1]} entries in its {key} segments, "
                f"where the header promises {promised}; is it truncated?"
            )
        columns = np.array([column for row in rows for column in row], dtype=np.int64)
        values = np.array([value for row in rows for value in row.values()], dtype=float)
        return csr_array((values, columns, starts), shape=(len(rows), self.header.variables))
