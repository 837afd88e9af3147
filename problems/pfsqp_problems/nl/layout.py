"""What a text .nl file holds around its expressions: the header, the data and the slopes."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from pfsqp.model.precision import NO_BOUND
from pfsqp.problem import Vector
from pfsqp_problems.errors import ProblemError

_LOWER, _UPPER = 1, 2  # the format's flags for a complemented variable's bounds


class Data(NamedTuple):
    """What a file holds beside the functions."""

    x0: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    maximize: bool = False
    multipliers0: Vector | None = None
    complements: Any = None

    @classmethod
    def of(cls, problem: Any) -> "Data":
        given = (name for name in cls._fields if hasattr(problem, name))
        return cls(**{name: getattr(problem, name) for name in given})

    def pairs(self) -> dict[int, int]:
        """The variable of each row that complements one."""
        partners = [] if self.complements is None else map(int, self.complements)
        return {i: j for i, j in enumerate(partners) if j >= 0}


class Outline(NamedTuple):
    """The first two have an item for the objective, and then one for each row."""

    slopes: Sequence[Mapping[int, float]]  # the linear coefficient of each variable that it has
    is_curved: Sequence[bool]
    curved_variables: int  # no later variable is in a nonlinear expression
    defined_variables: int


def file_text(data: Data, outline: Outline, expressions: Iterable[str]) -> str:
    """`expressions` are the lines of the V, C and O segments."""
    slopes = _slopes(outline.slopes, len(data.x0))
    return "\n".join([*_header(data, outline), *expressions, *_data(data), *slopes, ""])


def number_text(value: float) -> str:
    if math.isnan(value):
        raise ProblemError("it holds a value that is not a number")
    return repr(float(value)).replace("inf", "Infinity")


def _header(data: Data, outline: Outline) -> list[str]:
    (gradient, *rows), (is_curved, *curved) = outline.slopes, outline.is_curved
    is_equality = data.row_lower == data.row_upper
    ranges = (data.row_lower > -NO_BOUND) & (data.row_upper < NO_BOUND) & ~is_equality
    is_equality[list(data.pairs())] = ranges[list(data.pairs())] = False
    # The format wants what is nonlinear first, so all up to the last such one is called that.
    curved_rows = max((i + 1 for i, row in enumerate(curved) if row), default=0)
    in_rows = outline.curved_variables * bool(curved_rows)
    in_objective = outline.curved_variables * is_curved
    in_both = outline.defined_variables * bool(curved_rows and is_curved)
    others = outline.defined_variables - in_both
    counts = [
        (len(data.x0), len(rows), 1, np.count_nonzero(ranges), np.count_nonzero(is_equality)),
        (curved_rows, int(is_curved), *_pair_counts(data, curved_rows)),
        (0, 0),
        (in_rows, in_objective, min(in_rows, in_objective)),
        (0, 0, 0, 1),
        (0, 0, 0, 0, 0),
        (sum(map(len, rows)), len(gradient)),
        (0, 0),
        (in_both, others * bool(curved_rows), others * (not curved_rows), 0, 0),
    ]
    return ["g3 1 1 0", *(" " + " ".join(map(str, line)) for line in counts)]


def _pair_counts(data: Data, curved_rows: int) -> tuple[int, ...]:
    """Those that are linear, nonlinear, with two bounds, and with one that is not x ≥ 0."""
    if not (pairs := data.pairs()):
        return ()
    curved = sum(i < curved_rows for i in pairs)
    kinds = [(_pair_kind(data, i, j), data.lower[j]) for i, j in pairs.items()]
    ranges = sum(kind == _LOWER + _UPPER for kind, _ in kinds)
    return len(pairs) - curved, curved, ranges, len(pairs) - ranges - kinds.count((_LOWER, 0.0))


def _pair_kind(data: Data, row: int, variable: int) -> int:
    """Which of the variable's bounds let the row differ from zero."""
    kind = 0
    for side, bound, reach in (
        (_LOWER, -data.lower[variable], data.row_upper[row]),
        (_UPPER, data.upper[variable], -data.row_lower[row]),
    ):
        if reach < 0 or (bound < NO_BOUND and 0 < reach < NO_BOUND):
            raise ProblemError(
                f"row {row} has both a complement and a bound other than 0, "
                "which a .nl file cannot hold; give the bound a row of its own"
            )
        kind += side * bool(bound < NO_BOUND and reach)
    return kind


def _data(data: Data) -> Iterator[str]:
    for letter, values in ("d", data.multipliers0), ("x", data.x0):
        if values is not None and (given := np.flatnonzero(values)).size:
            yield f"{letter}{given.size}"
            yield from (f"{i} {number_text(values[i])}" for i in given)
    rows = list(map(_bounds, data.row_lower, data.row_upper))
    for i, j in data.pairs().items():
        rows[i] = f"5 {_pair_kind(data, i, j)} {j + 1}"
    for letter, lines in ("r", rows), ("b", list(map(_bounds, data.lower, data.upper))):
        if lines:
            yield letter
            yield from lines


def _bounds(lower: float, upper: float) -> str:
    low, high = number_text(lower), number_text(upper)
    if lower == upper:
        return f"4 {low}"
    if lower <= -NO_BOUND:
        return "3" if upper >= NO_BOUND else f"1 {high}"
    return f"2 {low}" if upper >= NO_BOUND else f"0 {low} {high}"


def _slopes(slopes: Sequence[Mapping[int, float]], n: int) -> Iterator[str]:
    if len(slopes) > 1:
        counts = np.bincount([j for row in slopes[1:] for j in row], minlength=n)
        yield f"k{n - 1}"
        yield from map(str, accumulate(counts[:-1].tolist()))
    for i in *range(1, len(slopes)), 0:
        if row := slopes[i]:
            yield f"J{i - 1} {len(row)}" if i else f"G0 {len(row)}"
            yield from (f"{j} {number_text(row[j])}" for j in sorted(row))
