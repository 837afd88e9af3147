"""How messages name things: the user's rows and variables, and what is not known."""

import difflib
from collections.abc import Callable, Iterable
from typing import Any

MOST_NAMES = 3  # of one kind, in a message


def label(problem: object, kind: str, index: int) -> str:
    names = getattr(problem, f"{kind}_names", None)
    return f"{kind} {index if names is None else names[index]}"


def listed(name: Callable[[int], str], places: Any) -> str:
    rest = f" and {places.size - MOST_NAMES} more" if places.size > MOST_NAMES else ""
    return ", ".join(name(int(place)) for place in places[:MOST_NAMES]) + rest


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """A one-line message that offers the nearest valid name."""
    by_folded = {candidate.casefold(): candidate for candidate in valid}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.0)
    hint = f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return f"unknown {kind} {name!r}{hint}"
