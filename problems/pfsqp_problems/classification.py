"""CUTEst's classification of a problem, such as `QLR2-AN-V-V`, and patterns on it."""

import re

from pfsqp_problems.errors import ProblemError

_CLASSIFICATION = re.compile(r"[NCLQSO][A-Z][RI]\d-[A-Z]{2}-(?:V|\d+)-(?:V|\d+)")
_LETTERS = (
    {
        "the objective": "NCLQSO",
        "the constraints": "UXBNLQO",
        "the smoothness": "RI",
        "the derivatives": "012",
    },
    {"the origin": "AMR", "internal variables": "YN"},
)
_WILDCARDS = ("*", "?", ".")


def classification_in(line: str) -> str:
    """Without the prefix that newer files give it, or "" if the line has none."""
    found = _CLASSIFICATION.search(line.upper().replace(" ", ""))
    return found[0] if found else ""


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """`*` is any letter or size, `[LQ]` is either letter, and what is left out is anything."""
    fields = pattern.strip().upper().split("-")
    try:
        if len(fields) > 4 or not fields[0]:
            raise ProblemError("it must look like QLR2-AN-V-V, or the start of that")
        fields += [""] * (4 - len(fields))
        return re.compile("-".join([*map(_letters, fields, _LETTERS), *map(_size, fields[2:])]))
    except ProblemError as error:
        raise ProblemError(f"{pattern!r} is no pattern of a classification: {error}") from None


def _letters(field: str, places: dict[str, str]) -> str:
    given = re.findall(r"\[[^]]+\]|.", field)
    if len(given) > len(places):
        raise ProblemError(f"{field} has over {len(places)} letters")
    for choice, (subject, valid) in zip(given, places.items(), strict=False):
        if choice not in _WILDCARDS and not set(choice.strip("[]") or choice) <= set(valid):
            raise ProblemError(f"the letter for {subject} is one of {valid}, not {choice}")
    known = ["." if choice in _WILDCARDS else choice for choice in given]
    return "".join(known) + "." * (len(places) - len(given))


def _size(field: str) -> str:
    if not field or field in _WILDCARDS:
        return r"\w+"
    if not re.fullmatch("V|[0-9]+", field):
        raise ProblemError(f"a size is a number, V or *, not {field}")
    return field
