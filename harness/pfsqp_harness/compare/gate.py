"""One solver's run against one solver's reference, and the verdict in words."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from pfsqp_harness.compare.accepted import Difference
from pfsqp_harness.compare.changes import Change, Kind, Pairs
from pfsqp_harness.compare.matching import is_same_solver, match_problems
from pfsqp_harness.compare.thresholds import Thresholds

_MOST_NAMES = 40


@dataclass
class Comparison:
    solver: str
    reference_solver: str
    rows: pd.DataFrame
    reference: pd.DataFrame
    thresholds: Thresholds
    accepted: list[Difference]

    def __post_init__(self) -> None:
        self.matching = match_problems(
            self.rows[self.rows["solver"] == self.solver],
            self.reference[self.reference["solver"] == self.reference_solver],
        )
        is_same = is_same_solver(self.solver, self.reference_solver)
        self.pairs = Pairs(self.matching.ours, self.matching.theirs, is_same)
        self.changes = self.pairs.changes(self.thresholds)
        self.regressions = [
            change
            for change in self.changes
            if change.kind.is_regression
            and not any(known.covers(self.solver, change) for known in self.accepted)
        ]

    @property
    def unmatched_count(self) -> int:
        return len(self.matching.unmatched) + len(self.matching.not_run)

    def differences(self) -> list[Difference]:
        return [Difference(c.problem, self.solver, c.kind, c.detail) for c in self.changes]

    def describe(self) -> Iterator[str]:
        yield f"{self.solver} against the reference's {self.reference_solver}"
        yield from self._totals()
        for kind in Kind:
            others = [c for c in self.changes if c.kind is kind and c not in self.regressions]
            label = f"{kind}, accepted" if kind.is_regression else kind
            yield from _names(label, [change.problem for change in others])
        for cause in dict.fromkeys(self.matching.unmatched.values()):
            names = [name for name, why in self.matching.unmatched.items() if why == cause]
            yield from _names(f"not matched, {cause}", names)
        yield from _names("not matched, only in the reference", self.matching.not_run)
        yield from map(_regression_line, self.regressions)

    def _totals(self) -> Iterator[str]:
        ours, theirs, by_name = self.pairs.ours, self.pairs.theirs, self.matching.by_name
        yield f"  matched: {len(ours) - by_name} by fingerprint, {by_name} by name"
        yield f"  verified: {ours['verified'].sum()}, against {theirs['verified'].sum()}"
        for column in self.pairs.counts:
            ratio = self.pairs.mean_ratio(column)
            text = "nothing to compare" if math.isnan(ratio) else f"× {ratio:.2f} (geometric mean)"
            yield f"  {column.replace('_', ' ')}: {text}"
        if theirs[["objective", "minimised_objective"]].isna().all(axis=None):
            yield "  objective: nothing to compare"


def _names(label: str, names: list[str]) -> Iterator[str]:
    if names:
        rest = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        text = f"  {label} ({len(names)}): {', '.join(names[:_MOST_NAMES])}{rest}"
        yield from textwrap.wrap(text, 100, subsequent_indent="      ", break_on_hyphens=False)


def _regression_line(change: Change) -> str:
    return f"  REGRESSION {change.problem}: {change.kind} ({change.detail})"
