"""The problems' sizes: at S2MPJ's defaults from optiprofiler, and at CUTEst's from our table."""

import csv
import functools
from collections.abc import Collection
from pathlib import Path

from pfsqp_problems.entry import ConstraintType, Entry
from pfsqp_problems.parameters import Parameters, with_parameters
from pfsqp_problems.s2mpj.construction import check_size
from pfsqp_problems.s2mpj.library import SOURCE, classification, folder

_TYPES = {
    "u": ConstraintType.NONE,
    "b": ConstraintType.BOUNDS,
    "l": ConstraintType.LINEAR,
    "n": ConstraintType.NONLINEAR,
}

# The table counts a row with two finite bounds twice. These problems have such rows.
_ROWS = {
    "BIGGSC4": 7, "CAMSHAPE": 23, "CSFI1": 4, "CSFI2": 4, "DEMBO7": 20, "FEEDLOC": 259,
    "HATFLDH": 7, "HS83": 3, "HS84": 3, "HS85": 21, "HS104": 5, "HS116": 14, "HS118": 17,
    "LAUNCH": 28, "READING4": 2, "SINROSNB": 9, "SYNTHES2": 14,
}  # fmt: skip
# It overlooks group functions in rows, and takes every element to be nonlinear.
_CONSTRAINTS = {
    **dict.fromkeys(["ALSOTAME", "VARDIMNE", "n10FOLDTR"], ConstraintType.NONLINEAR),
    **dict.fromkeys(
        ["RDW2D51F", "RDW2D51U", "RDW2D52B", "RDW2D52F", "RDW2D52U"], ConstraintType.LINEAR
    ),
}


@functools.cache
def _table() -> dict[str, tuple[int, int, ConstraintType]]:
    with (folder() / "probinfo_python.csv").open(encoding="utf-8", newline="") as file:
        rows = {row["problem_name"]: row for row in csv.DictReader(file)}
    return {
        name: (
            int(row["dim"]),
            _ROWS.get(name, int(row["mcon"])),
            _CONSTRAINTS.get(name, _TYPES[row["ptype"]]),
        )
        for name, row in rows.items()
    }


@functools.cache
def names() -> Collection[str]:
    return sorted(path.stem for path in (folder() / "src" / "python_problems").glob("[!_]*.py"))


def sif_name(name: str) -> str:
    """CUTEst's spelling. To make a class name, S2MPJ writes m for - and n before a first digit."""
    return name.removeprefix("n").replace("m", "-")


@functools.cache
def standard_sizes() -> dict[str, dict[str, str]]:
    """The rows of standard-sizes.csv, by problem. One that is absent has S2MPJ's size."""
    path = Path(__file__).with_name("standard-sizes.csv")
    with path.open(encoding="utf-8", newline="") as file:
        return {row["problem"].partition(":")[0]: row for row in csv.DictReader(file)}


def is_tabulated(name: str) -> bool:
    return name in _table()


def standard_entries() -> list[Entry]:
    rows = (standard_sizes().get(name, {"problem": name}) for name in names())
    return [_entry(row["problem"]) for row in rows if not row.get("left_out")]


def describe(name: str, parameters: Parameters) -> Entry:
    entry = _entry(with_parameters(name, parameters))
    if parameters and entry.n is None:
        check_size(name, parameters)
    return entry


def _entry(label: str) -> Entry:
    name = label.partition(":")[0]
    n, m, constraints = _table().get(label, (None, None, None))
    if (row := standard_sizes().get(name, {})).get("problem") == label and row["n"]:
        n, m, constraints = int(row["n"]), int(row["m"]), ConstraintType(row["constraints"])
    return Entry(
        spec=label,
        name=label,
        source=SOURCE,
        n=n,
        m=m,
        constraints=constraints,
        classification=classification(name),
    )
