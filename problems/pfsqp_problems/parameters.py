"""Size parameters, as written after a problem's name: `50`, `50,2` or `N=50,NX=2`."""

import math
from collections.abc import Mapping
from typing import TypeAlias

from pfsqp.names import unknown_name
from pfsqp_problems.errors import ProblemError

Parameters: TypeAlias = Mapping[str, int | float]


def parse_parameters(problem: str, text: str, defaults: Parameters) -> Parameters:
    """The values that `text` gives, in the order and with the types of `defaults`."""
    if not text.strip():
        return {}
    if not defaults:
        raise ProblemError(f"{problem} has no parameters, but was given {text!r}")
    names, items = list(defaults), text.split(",")
    if len(items) > len(names):
        raise ProblemError(f"too many parameters in {text!r}: {problem} takes {', '.join(names)}")
    by_folded = {name.casefold(): name for name in names}
    given: dict[str, int | float] = {}
    for positional, item in zip(names, items, strict=False):
        key, named, value = item.rpartition("=")
        name = by_folded.get(key.strip().casefold()) if named else positional
        if name is None:
            raise ProblemError(unknown_name(f"{problem} parameter", key.strip(), names))
        if name in given:
            raise ProblemError(f"parameter {name} of {problem} is given twice")
        given[name] = _number(f"parameter {name} of {problem}", value, type(defaults[name]))
    return {name: given[name] for name in names if name in given}


def with_parameters(problem: str, parameters: Parameters) -> str:
    """The one spelling of a name with parameters."""
    text = ",".join(f"{name}={value}" for name, value in parameters.items())
    return f"{problem}:{text}" if text else problem


def _number(what: str, text: str, kind: type) -> int | float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if kind is int and not value.is_integer():
        raise ProblemError(f"{what} must be a whole number, not {text.strip()!r}")
    if not math.isfinite(value):
        raise ProblemError(f"{what} must be a finite number, not {text.strip()!r}")
    return kind(value)
