"""What differs between two solvers' results on the same problems."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from pfsqp_harness.compare.objectives import objective_excess
from pfsqp_harness.compare.thresholds import Thresholds
from pfsqp_harness.report.profiles import shifted_geometric_mean, without_zeros
from pfsqp_harness.rows import EVALUATION_COLUMNS

ALL_PROBLEMS = "(all problems)"
_LEAST_PROBLEMS_FOR_A_MEAN = 10


class Kind(StrEnum):
    LOST = "lost"
    FALSE_CLAIM = "false claim"
    WORSE_OBJECTIVE = "worse objective"
    MORE_ITERATIONS = "more iterations"
    MORE_EVALUATIONS = "more evaluations"
    WON = "won"
    BETTER_OBJECTIVE = "better objective"

    @property
    def is_regression(self) -> bool:
        return self not in (Kind.WON, Kind.BETTER_OBJECTIVE)


GROWTH = {"iterations": Kind.MORE_ITERATIONS, "objective_evaluations": Kind.MORE_EVALUATIONS}
# Methods differ in their mix of these, so they count only against the same solver.
OTHER_CALLS = [column for column in EVALUATION_COLUMNS.values() if column not in GROWTH]


class Change(NamedTuple):
    problem: str
    kind: Kind
    detail: str


@dataclass(frozen=True)
class Pairs:
    """Two tables whose rows are the same problems in the same order."""

    ours: pd.DataFrame
    theirs: pd.DataFrame
    is_same_solver: bool = False

    @property
    def counts(self) -> list[str]:
        known = (name for name in OTHER_CALLS if self.theirs[name].notna().any())
        return [*GROWTH, *(known if self.is_same_solver else ())]

    @property
    def both_verified(self) -> pd.Series:
        return self.ours["verified"] & self.theirs["verified"]

    def changes(self, thresholds: Thresholds) -> list[Change]:
        return [
            *self._verdict_changes(),
            *self._objective_changes(thresholds.objective_tolerance),
            *(change for column in self.counts for change in self._growth(column, thresholds)),
        ]

    def ratios(self, column: str) -> pd.Series:
        """Our cost over the reference's, on the problems that both verified."""
        costs = pd.DataFrame({"ours": self.ours[column], "theirs": self.theirs[column]})
        costs = without_zeros(costs[self.both_verified].dropna(), unit=1)
        return costs["ours"] / costs["theirs"]

    def mean_ratio(self, column: str) -> float:
        return shifted_geometric_mean(self.ratios(column), shift=0)

    def _verdict_changes(self) -> Iterator[Change]:
        for ours, theirs in zip(self.ours.itertuples(), self.theirs.itertuples(), strict=True):
            if ours.false_claim and (theirs.honest or theirs.verified):
                errors = f"violation {ours.violation:.2g}, optimality {ours.optimality:.2g}"
                refuted = ours.infeasibility and f"infeasible, but {ours.infeasibility}"
                yield Change(ours.problem, Kind.FALSE_CLAIM, refuted or errors)
            if theirs.verified and not ours.verified:
                ending = "not verified" if ours.false_claim else ours.outcome
                yield Change(ours.problem, Kind.LOST, ending)
            elif ours.verified and not theirs.verified:
                yield Change(ours.problem, Kind.WON, "")

    def _objective_changes(self, tolerance: float) -> Iterator[Change]:
        ours, maximize = self.ours["objective"], self.ours["maximize"]
        minimised = self.theirs["minimised_objective"]
        theirs = self.theirs["objective"].fillna(minimised.mask(maximize, -minimised))
        excess = objective_excess(ours, theirs, maximize)
        allowed = tolerance + self.theirs["objective_rounding"] / theirs.abs().clip(lower=1)
        for row in np.flatnonzero(self.both_verified & (excess.abs() > allowed)):
            kind = Kind.WORSE_OBJECTIVE if excess[row] > 0 else Kind.BETTER_OBJECTIVE
            yield Change(self.ours["problem"][row], kind, f"{theirs[row]:.8g} → {ours[row]:.8g}")

    def _growth(self, column: str, thresholds: Thresholds) -> Iterator[Change]:
        ours, theirs, kind = (
            self.ours[column],
            self.theirs[column],
            GROWTH.get(column, Kind.MORE_EVALUATIONS),
        )
        which = "" if column in GROWTH else f"{column.partition('_')[0]} "
        has_grown = (ours > thresholds.growth * theirs) & (ours > theirs + thresholds.slack)
        for row in np.flatnonzero(self.both_verified & has_grown):
            yield Change(
                self.ours["problem"][row], kind, f"{which}{theirs[row]:.0f} → {ours[row]:.0f}"
            )
        mean, count = self.mean_ratio(column), len(self.ratios(column))
        if count >= _LEAST_PROBLEMS_FOR_A_MEAN and mean > thresholds.mean_growth:
            yield Change(ALL_PROBLEMS, kind, f"{which}× {mean:.2f} in the geometric mean")
