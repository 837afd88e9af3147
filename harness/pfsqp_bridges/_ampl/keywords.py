"""The options of a .nl model's solve: those of every bridge, and a few of its own."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntFlag
from pathlib import Path
from typing import Any

from pfsqp_bridges.options import (
    TABLE,
    Settings,
    is_option,
    settings_as_ipopt,
    unknown_option,
    whole_number,
    yes_or_no,
)

_COMMAND_KEYWORDS = {
    "objno": "which objective to use, from 1 (the default); 0 for none",
    "relax_integrality": "yes to treat integer variables as continuous",
    "wantsol": "the sum of 1 (write the .sol), 2 (print x), 4 (print the duals), 8 (no outcome)",
    "trace": "a CSV file to save the trace in",
    "plot": "a .png, .svg or .pdf file to draw the trace in",
}
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\S)+""")


class Wanted(IntFlag):
    """The parts of `wantsol`, as in every AMPL solver."""

    SOL_FILE = 1
    VARIABLES = 2
    DUALS = 4
    NO_MESSAGE = 8


@dataclass(frozen=True)
class Keywords:
    settings: Settings
    objno: int | None
    relax_integrality: bool
    wanted: Wanted
    trace: Path | None
    plot: Path | None


def read_keywords(environment: str, arguments: Sequence[str], as_ipopt: bool = False) -> Keywords:
    """The last value given for an option counts, and arguments come after the environment."""
    words = [word for argument in arguments for word in _words_of(argument)]
    return keywords_of([*_pairs(_WORD.findall(environment)), *_pairs(words)], as_ipopt)


def keywords_of(pairs: Iterable[tuple[str, Any]], as_ipopt: bool = False) -> Keywords:
    own, shared = {}, []
    for given, value in pairs:
        name = given.lower().removeprefix("of_")  # Pyomo's mark for IPOPT's options file
        if name in _COMMAND_KEYWORDS:
            own[name] = value
        elif is_option(name):
            shared.append((name, value))
        else:
            raise ValueError(unknown_option(name, _COMMAND_KEYWORDS))
    settings = settings_as_ipopt(shared)
    wanted = Wanted(whole_number("wantsol", own.get("wantsol", 0)))
    return Keywords(
        settings=settings,
        objno=whole_number("objno", own["objno"]) if "objno" in own else None,
        relax_integrality=yes_or_no("relax_integrality", own.get("relax_integrality", as_ipopt)),
        wanted=wanted if settings.print_level else wanted | Wanted.NO_MESSAGE,
        trace=Path(os.path.expanduser(own["trace"])) if "trace" in own else None,
        plot=Path(os.path.expanduser(own["plot"])) if "plot" in own else None,
    )


def describe_keywords() -> str:
    described = {name: option.description for name, option in TABLE.items()} | _COMMAND_KEYWORDS
    return "\n".join(f"{name:<23}{described[name]}" for name in sorted(described))


def _words_of(argument: str) -> list[str]:
    """An argument may hold several options. But Pyomo puts no quotes round a value with spaces."""
    words = _WORD.findall(argument)
    names = [word.partition("=")[0].lower() for word in words]
    are_known = [is_option(name) or name in _COMMAND_KEYWORDS for name in names]
    is_several = any(are_known[1:]) or (are_known[:1] == [True] and "=" not in words[0])
    return words if is_several else [argument]


def _pairs(words: Iterable[str]) -> Iterator[tuple[str, str]]:
    """AMPL allows `key=value`, `key = value` and `key value`."""
    remaining = iter(words)
    for word in remaining:
        name, equals, value = word.partition("=")
        if not equals:
            value = next(remaining, "").removeprefix("=")
        if not (value := value or next(remaining, "")):
            raise ValueError(f"{name!r} has no value; write an option as key=value")
        if value[0] == value[-1] and value[0] in "'\"":
            value = value[1:-1]
        yield name.strip().lower(), value
