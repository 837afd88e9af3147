"""The named sets of problems."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pfsqp.names import unknown_name
from pfsqp_problems import companions, cutest, s2mpj, scalable, sources
from pfsqp_problems.entry import ConstraintType, Entry
from pfsqp_problems.errors import ProblemError

SMALL = 300
# These fits have few variables, but over 100,000 elements, so they are not small.
_NOT_SMALL = ("DIAMON", "DMN")


class ProblemSet(NamedTuple):
    description: str
    entries: Callable[[], list[Entry]]


def _hock_schittkowski() -> list[Entry]:
    numbered = {int(name[2:]): name for name in s2mpj.names() if re.fullmatch(r"HS\d+", name)}
    return [s2mpj.describe(numbered[number], {}) for number in range(120) if number in numbered]


def _cutest() -> list[Entry]:
    return [s2mpj.describe(name, {}) for name in s2mpj.names() if s2mpj.is_tabulated(name)]


def _installed_cutest() -> list[Entry]:
    return [cutest.describe(name, {}) for name in cutest.names()]


def _small_cutest(*kinds: ConstraintType) -> list[Entry]:
    return [
        entry
        for entry in _cutest()
        if entry.constraints in kinds
        and max(entry.n or 0, entry.m or 0) <= SMALL
        and not entry.name.startswith(_NOT_SMALL)
    ]


def _examples() -> list[Entry]:
    folder = Path(__file__).with_name("examples")
    return [sources.describe(path) for path in sorted(folder.glob("*.nl"))]


def _scalable() -> list[Entry]:
    return [
        scalable.describe(name, {"size": size})
        for size in scalable.LADDER
        for name in scalable.names()
    ]


SETS = {
    "hs": ProblemSet("the Hock–Schittkowski problems in CUTEst", _hock_schittkowski),
    "cutest-small": ProblemSet(
        f"CUTEst with general constraints, n and m ≤ {SMALL}",
        partial(_small_cutest, ConstraintType.LINEAR, ConstraintType.NONLINEAR),
    ),
    "cutest-bounds": ProblemSet(
        f"CUTEst with bounds alone, n ≤ {SMALL}", partial(_small_cutest, ConstraintType.BOUNDS)
    ),
    "cutest-unconstrained": ProblemSet(
        f"CUTEst without constraints, n ≤ {SMALL}", partial(_small_cutest, ConstraintType.NONE)
    ),
    "cutest": ProblemSet("the embedded CUTEst problems at S2MPJ's default sizes", _cutest),
    "cutest-standard": ProblemSet(
        "the embedded CUTEst problems at the sizes that their SIF files choose",
        s2mpj.standard_entries,
    ),
    cutest.SOURCE: ProblemSet("every SIF file of your own CUTEst", _installed_cutest),
    "examples": ProblemSet("a few .nl files that come with pfsqp", _examples),
    "scalable": ProblemSet("six sparse models, from 1,000 to 100,000 variables", _scalable),
    **{
        name: ProblemSet(description, partial(companions.entries, name))
        for name, description in companions.SETS.items()
    },
}


def member(set_name: str, name: str) -> Entry:
    entries = {entry.name.casefold(): entry for entry in SETS[set_name].entries()}
    if name.casefold() not in entries:
        valid = (entry.name for entry in entries.values())
        raise ProblemError(unknown_name(f"{set_name} problem", name, valid))
    return entries[name.casefold()]


def problem_sets() -> dict[str, str]:
    """The description of each named set that this machine has."""
    present = (name for name in SETS if name != cutest.SOURCE or not cutest.missing())
    return {name: SETS[name].description for name in present}
