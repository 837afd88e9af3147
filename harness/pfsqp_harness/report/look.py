"""What a user may set of the figures, and each solver's own line."""

import argparse
import math
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pfsqp_bridges.drawing.style import COLOURS
from pfsqp_harness.errors import UsageError
from pfsqp_harness.report.measures import solvers_of
from pfsqp_harness.report.selection import find_solver

MM_PER_INCH = 25.4
_WIDTHS = 40.0, 500.0  # mm
# No two have one pattern of dashes, so that they can be told apart in grey. Those for other
# solvers than the built-in ones keep away from IPOPT's orange, which nearly every report has.
_LINES = (
    (COLOURS[0], ()),
    (COLOURS[1], (4, 1.5)),
    (COLOURS[2], (6, 1.5, 1, 1.5)),
    (COLOURS[3], (1, 1.3)),
    (COLOURS[6], (9, 3)),
    (COLOURS[4], (3, 1.2, 1, 1.2, 1, 1.2)),
    (COLOURS[5], (2, 3.5)),
    ("#7a3e9d", (10, 1.5, 3, 1.5)),
    ("#a3129a", (1, 1, 1, 4)),
    ("#14532d", (8, 1.2, 1, 1.2, 1, 1.2, 1, 1.2)),
    ("#7c8594", (3, 1, 3, 4)),
    ("#6b8e23", (14, 1.5)),
)
_MARKERS = "osD^vP*X<>ph"
_BUILT_IN = {"pfsqp": 0, "ipopt": 1, "uno": 2, "pounce": 3, "ipopt-best": 4, "slsqp": 5}


@dataclass(frozen=True)
class Look:
    names: Mapping[str, str] = field(default_factory=dict)  # to show, by solver
    places: Mapping[str, int] = field(default_factory=dict)  # in `_LINES`, by the name shown
    title: str = "{}"
    largest_tau: float | None = None
    width: float | None = None  # inches

    def line(self, name: str) -> dict[str, Any]:
        colour, dashes = _LINES[self._place(name) % len(_LINES)]
        return {"color": colour, "linestyle": (0, dashes) if dashes else "-"}

    def marker(self, name: str) -> str:
        turn, place = divmod(self._place(name), len(_LINES))
        return _MARKERS[(place + turn) % len(_MARKERS)]

    def titled(self, usual: str) -> str:
        return self.title.replace("{}", usual)

    def size(self, width: float, height: float) -> tuple[float, float]:
        """A narrower figure loses less of its height, since its text keeps its size."""
        return (
            (self.width, height * math.sqrt(self.width / width)) if self.width else (width, height)
        )

    def _place(self, name: str) -> int:
        return self.places[name] if name in self.places else places_of([name])[name]


def places_of(solvers: Iterable[str]) -> dict[str, int]:
    """A solver's line follows from its name, unless another solver of the run has that line."""
    places = {name: _BUILT_IN[name] for name in solvers if name in _BUILT_IN}
    others = sorted(set(solvers) - set(places))
    spare = len(_LINES) - len(_BUILT_IN)
    wishes = {name: len(_BUILT_IN) + zlib.crc32(ascii(name).encode()) % spare for name in others}
    for name, wish in wishes.items():
        if wish not in places.values():
            places[name] = wish
    for name in others:
        free = [*reversed(range(len(_LINES))), *range(len(_LINES), len(_LINES) + len(others))]
        places.setdefault(name, next(place for place in free if place not in places.values()))
    return places


def add_look_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for a paper").add_argument
    text = "show this solver under that name; give each solver its own flag"
    add("--name", nargs=2, action="append", default=[], metavar=("SOLVER", "NAME"), help=text)
    add("--title", default="{}", help="of the figures, with {} for the usual one; '' for none")
    add("--tau-max", type=float, metavar="X", help="where the performance profiles end")
    add("--width", type=float, metavar="MM", help="of each figure")


def look_of(arguments: argparse.Namespace, rows: pd.DataFrame) -> Look:
    """`rows` are those of all solvers, so that a report on a few keeps their lines."""
    width, tau = arguments.width, arguments.tau_max
    if width is not None and not _WIDTHS[0] <= width <= _WIDTHS[1]:
        raise UsageError("--width must be from {:g} to {:g} mm, not {:g}".format(*_WIDTHS, width))
    if tau is not None and not 1 < tau < math.inf:
        raise UsageError(f"--tau-max must be a number above 1, not {tau:g}")
    names = {find_solver(solver, rows): name.strip() for solver, name in arguments.name}
    shown = [names.get(solver, solver) for solver in solvers_of(rows)]
    for name in shown:
        if not name or shown.count(name) > 1:
            raise UsageError(f"each solver needs a name of its own, and {name!r} is none")
    places = {names.get(s, s): place for s, place in places_of(solvers_of(rows)).items()}
    return Look(names, places, arguments.title, tau, width and width / MM_PER_INCH)
