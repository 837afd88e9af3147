"""The ten text lines that start every .nl file."""

from dataclasses import dataclass

from pfsqp_problems.nl.scanner import BinaryScanner, Scanner, TextScanner

_BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}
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


def read_header(data: bytes) -> tuple[Header, Scanner]:
    """The header, and a scanner at the start of the file's body."""
    text = TextScanner(data)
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
    if form == "g":
        return header, text
    return header, BinaryScanner(data, text.offset, _BYTE_ORDERS[arithmetic], form == "z")


def _first_line(text: TextScanner) -> tuple[str, tuple[int, ...], float | None]:
    line = text.line()
    if not line:
        raise text.error("the file is empty")
    form, words = chr(line[0]).lower(), line[1:].split() or [b"0"]
    if form not in "gbzh" or not words[0].isdigit():
        raise text.error("this is not a .nl file, which starts with 'g' or 'b' and a number")
    if form == "h":
        raise text.error("the 64-bit binary form is not supported; write the file as text")
    (count,) = text.numbers(words[:1], "i")
    if count > _MOST_OPTIONS:
        raise text.error(f"a header has at most {_MOST_OPTIONS} options, not {count}")
    given = words[1 : count + 1]
    options = text.numbers(given, "i" * len(given)) + (0,) * (count - len(given))
    if options[1:2] != (3,):
        return form, options, None
    return form, options, text.numbers(words[count + 1 : count + 2] or [b"0"], "d")[0]


def _counts(text: TextScanner, required: int, known: int) -> tuple[int, ...]:
    """One line's counts. Those that an older writer leaves out are 0."""
    words = text.line().split()[:known]
    if not words:
        raise text.truncated()
    counts = text.numbers(words, "i" * max(required, len(words)))
    if min(counts) < 0:
        raise text.error("a count in the header is negative")
    return counts + (0,) * (known - len(counts))


def _check_room(text: TextScanner, items: int, size: int) -> None:
    # Every item takes a byte at least, so no array is ever longer than the file.
    if items > size:
        raise text.error(
            f"the header promises more than a file of {size} bytes can hold; "
            "it is truncated or corrupt"
        )
