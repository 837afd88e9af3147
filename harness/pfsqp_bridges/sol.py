"""AMPL's .sol file, in which a solver hands back its answer."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp_bridges.disk import replace_file
from pfsqp_problems.nl import Header

# Pyomo takes anything below 200 for optimal. It discards the point from 500 on.
SOLVE_CODES = {
    Outcome.OPTIMAL: 0,
    Outcome.INFEASIBLE: 200,
    Outcome.UNBOUNDED: 300,
    Outcome.ITERATION_LIMIT: 400,
    Outcome.TIME_LIMIT: 401,
    Outcome.INTERRUPTED: 402,
    Outcome.STALLED: 500,
    Outcome.EVALUATION_ERROR: 501,
}
_ACCEPTABLE_CODE = 1  # IPOPT's
_USUAL_OPTIONS = (1, 1, 0)
_REAL_VARIABLE_SUFFIX, _REAL_ROW_SUFFIX = 4, 5
_WITH_TOLERANCE = 3  # as the second option: two more options are counted, and a real one follows


@dataclass(frozen=True)
class Sol:
    message: str
    code: int | None  # from 0 solved, 200 infeasible, 300 unbounded, 400 a limit, 500 failure
    x: Vector  # either vector is empty if the solver left it out
    duals: Vector  # each is d(optimal f)/d(bound)


def solve_code(result: SimpleNamespace) -> int:
    return _ACCEPTABLE_CODE if result.is_acceptable else SOLVE_CODES[result.outcome]


def write_sol(
    path: Path,
    sol: Sol,
    header: Header,
    objno: int,
    suffixes: Mapping[str, Vector],
    row_suffixes: Mapping[str, Vector] | None = None,
) -> None:
    """Write the text form, which AMPL accepts for a binary .nl too. `objno` counts from 1."""
    options, tolerance = header.options, []
    if len(options) < len(_USUAL_OPTIONS):  # no reader takes fewer
        options = _USUAL_OPTIONS
    elif header.bound_tolerance is not None:
        tolerance = [header.bound_tolerance]
    lines: list[object] = [line for line in sol.message.splitlines() if line.strip()]
    lines += ["", "Options", len(options) + 2 * len(tolerance), *options]
    lines += [header.rows, len(sol.duals), header.variables, len(sol.x), *tolerance]
    lines += [*sol.duals.tolist(), *sol.x.tolist(), f"objno {max(objno - 1, 0)} {sol.code}"]
    for kind, group in (_REAL_VARIABLE_SUFFIX, suffixes), (_REAL_ROW_SUFFIX, row_suffixes or {}):
        for name, values in group.items():
            lines += [f"suffix {kind} {len(values)} {len(name) + 1} 0 0", name]
            lines += [f"{index} {value}" for index, value in enumerate(values.tolist())]
    # ASCII, since Pyomo reads the file in the locale's encoding.
    replace_file(path, "".join(f"{line}\n" for line in lines).encode("ascii", "backslashreplace"))


def read_sol(path: Path) -> Sol:
    """Read a text or binary .sol file, without its suffixes."""
    data = path.read_bytes()
    try:
        return _read_binary(data) if data[4:10] == b"binary" else _read_text(data)
    except (ValueError, IndexError, StopIteration, struct.error):
        raise ValueError(f"{path} is not a complete .sol file") from None


def _read_text(data: bytes) -> Sol:
    lines = [line.strip(" \t\b") for line in data.decode(errors="replace").splitlines()]
    start = lines.index("Options")
    words = " ".join(lines[start + 1 :]).split()
    count, has_tolerance = int(words[0]), int(words[2]) == _WITH_TOLERANCE
    sizes = 1 + count - 2 * has_tolerance
    _, m, _, n = map(int, words[sizes : sizes + 4])
    rest = words[sizes + 4 + has_tolerance :]
    values, ending = np.array(rest[: m + n], dtype=float).reshape(m + n), rest[m + n :]
    code = int(ending[2]) if ending[:1] == ["objno"] and len(ending) > 2 else None
    return Sol("\n".join(filter(None, lines[:start])), code, values[m:], values[:m])


def _read_binary(data: bytes) -> Sol:
    order = "<" if data[0] else ">"
    records = _records(data, order)
    next(records)
    message = b"\n".join(iter(records.__next__, b"")).decode(errors="replace")
    duals = next(records)
    if duals.startswith(b"Options"):
        duals = next(records)
    x, ending = next(records), next(records, b"")
    code = struct.unpack(f"{order}ii", ending)[1] if len(ending) == 8 else None
    vectors = (np.frombuffer(values, f"{order}f8").astype(float) for values in (x, duals))
    return Sol(message.strip(" \n\b"), code, *vectors)


def _records(data: bytes, order: str) -> Iterator[bytes]:
    """Fortran's unformatted records: each has its length before and after it."""
    offset = 0
    while offset < len(data):
        (length,) = struct.unpack_from(f"{order}I", data, offset)
        _, record, _ = struct.unpack_from(f"{order}I{length}sI", data, offset)
        yield record
        offset += length + 8
