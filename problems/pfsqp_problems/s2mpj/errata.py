"""Where S2MPJ's Python is not the problem in the SIF file, and the edit that makes it so.

`pfsqp-bench check` finds such problems, and confirms each edit.
"""

import re
from typing import NamedTuple

from pfsqp_problems.errors import ProblemError


class Erratum(NamedTuple):
    pattern: str
    replacement: str


def _before(anchor: str, statement: str) -> Erratum:
    """Run a statement before each line that starts with `anchor`."""
    return Erratum(rf"(?m)^( +)(?={re.escape(anchor)})", rf"\1{statement}\n\1")


def _ranges(by_row: dict[str, float]) -> Erratum:
    """The rows' ranges are dropped. S2MPJ stores that of a ≤ row as negative."""
    statement = f"for row, width in {by_row}.items(): grange[ig_[row]] = width"
    return _before("self.clower = np.full", statement)


def _voltage_ranges(buses: int, usual: float, others: dict[int, float]) -> Erratum:
    return _ranges({f"VM{bus}": others.get(bus, usual) for bus in range(1, buses + 1)})


ERRATA = {
    **dict.fromkeys(["HS101", "HS102", "HS103"], _ranges({"CONSTR5": -2900.0})),
    "ACOPR14": _voltage_ranges(14, 0.24, {}),
    "ACOPR30": _voltage_ranges(30, 0.2, dict.fromkeys([2, 13, 22, 23, 27], 0.3075)),
    # A row takes the type of its last card, where SIF gives it that of its first.
    **dict.fromkeys(["PDE1", "PDE2"], Erratum(r"(s2mpj_ii\('[DF]'.*\n.*)'>='", r"\1'<='")),
    # In SIF, a bound of −∞ or an upper bound of 0 turns the default [0, ∞) into (−∞, 0].
    "MATRIX2": _before("self.clower = np.full", "self.xupper[[ix_['Y11'], ix_['Y22']]] = 0.0"),
    "TARGUS": _before("self.clower = np.full", "self.xlower[self.xupper == 0] = -np.inf"),
    # Elements go into the last row that was looked up, though the row's index has since changed.
    "HAIFAS": _before("posel = len(self.grelt[ig])", "ig = ig_[f\"G{int(v_['J'])}\"]"),
    "TAX13322": _before(
        "posel = len(self.grelt[ig])", "ig = ig if ig == ig_['OBJ'] else ig_[f\"I{int(v_['L'])}\"]"
    ),
    # The groups are not squared.
    "n3PK": _before("self.grelw ", "self.grftype = np.full(ngrp, 'gSQUARE')"),
    # The diagonal of the quadratic form is entered twice.
    "FERRISDC": _before("self.H = csr_matrix", "valH = np.divide(valH, 1 + np.equal(irH, icH))"),
    # The derivatives of a fixed-point iteration start from 0, not from those of its first guess.
    "HS67": _before("Y[1] = 1.6 * X1", "G[1, 0] = 1.6"),
}


def _parameter(place: int, key: str, default: int) -> Erratum:
    """Makes a constant the constructor's argument at this place, as S2MPJ writes one."""
    entry = f"v_['{key}']"
    choice = (
        rf"\1if nargin<{place + 1}:\n\1    {entry} = int({default})\n"
        rf"\1else:\n\1    {entry} = int(args[{place}])"
    )
    return Erratum(rf"(?m)^( +){re.escape(entry)} = {default}$", choice)


# S2MPJ fixes these sizes at values that are not CUTEst's. They become parameters with those values
# as defaults, so each name still means what it means in S2MPJ.
PARAMETERS = {
    **{name: [_parameter(0, "N", 6)] for name in ("HS88", "HS89", "HS91")},
    "HS90": [
        _parameter(0, "N", 6),
        # Its element has a fifth variable, which the problem's own size lacks.
        Erratum(
            r"(?m)^( +)(vname = 'X5'\n)(.*\n)(.*\n)(.*\n)", r"\1if v_['N'] > 4:\n \1\2 \3 \4 \5"
        ),
    ],
    "MINSURFO": [_parameter(0, "NX", 5), _parameter(1, "NY", 10)],
    "PORTSNQP": [_parameter(0, "N", 10)],
}


def edits_of(name: str) -> list[Erratum]:
    return [ERRATA[name]] if name in ERRATA else PARAMETERS.get(name, [])


def corrected(name: str, source: str) -> str:
    for edit in edits_of(name):
        source, count = re.subn(*edit, source)
        if not count:
            raise ProblemError(f"{name} is not the file of optiprofiler 2.0.0: reinstall pfsqp")
    return source
