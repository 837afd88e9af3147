"""What a solver's claim is worth, given the verdict on its point, its time and the other solves."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import StrEnum

from pfsqp.outcome import Outcome
from pfsqp_harness.rows import Ending, Row

_CONVEX = ("none", "bounds", "linear")  # where a local proof of infeasibility is a global one
_NO_OPINION = (Ending.REFUSED, Ending.HARNESS_ERROR)


class Infeasibility(StrEnum):
    """What a run shows of a claim that a problem is infeasible."""

    OWN_POINT = "own point is feasible"
    LINEAR = "linear and solved"
    DISPUTED = "feasible for another"
    AGREED = "all agree"
    UNCONFIRMED = "unconfirmed"


FALSE_INFEASIBILITY = (Infeasibility.OWN_POINT, Infeasibility.LINEAR)


def settled(row: Row) -> Row:
    """What a solver returns after its time limit is neither a result nor a claim."""
    seconds, limit = row.get("seconds"), row.get("time_limit")
    if seconds is not None and limit is not None and seconds > limit:
        if row["outcome"] != Outcome.TIME_LIMIT:
            status = f"{row['outcome']} only after its time limit: {row['status']}"
            row = row | {"outcome": str(Outcome.TIME_LIMIT), "status": status.rstrip(": ")}
        return row | {"verified": False, "false_claim": False}
    return row


def with_claims_checked(rows: Iterable[Row]) -> list[Row]:
    """A row may come before the one that refutes it, so this is done again at each reading."""
    checked, by_problem = list(map(settled, rows)), defaultdict(list)
    for row in checked:
        by_problem[row["problem"]].append(row)
    return [row | _on_infeasibility(row, by_problem[row["problem"]]) for row in checked]


def _on_infeasibility(row: Row, solves: Sequence[Row]) -> Row:
    if row["outcome"] != Outcome.INFEASIBLE:
        return {}
    finding = _finding(row, solves)
    return {"infeasibility": str(finding), "false_claim": finding in FALSE_INFEASIBILITY}


def _finding(row: Row, solves: Sequence[Row]) -> Infeasibility:
    if _is_feasible(row):
        return Infeasibility.OWN_POINT
    if any(each["verified"] and each["constraint_type"] in _CONVEX for each in solves):
        return Infeasibility.LINEAR
    if any(map(_is_feasible, solves)):
        return Infeasibility.DISPUTED
    outcomes = [each["outcome"] for each in solves if each["outcome"] not in _NO_OPINION]
    is_agreed = len(outcomes) > 1 and set(outcomes) == {Outcome.INFEASIBLE}
    return Infeasibility.AGREED if is_agreed else Infeasibility.UNCONFIRMED


def _is_feasible(row: Row) -> bool:
    # A row that does not record `feasible` can still be verified.
    return row["feasible"] or row["verified"]
