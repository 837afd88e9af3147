"""How large a difference must be to count."""

from dataclasses import dataclass

OBJECTIVE_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Thresholds:
    objective_tolerance: float = OBJECTIVE_TOLERANCE  # relative to max(1, |reference|)
    growth: float = 1.5  # of a count on one problem, as a factor
    slack: float = 2  # what a count may always gain, so that 2 → 4 is no alarm
    mean_growth: float = 1.1  # of the geometric mean over all problems
