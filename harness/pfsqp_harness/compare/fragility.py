"""Finding the problems on which another machine may give another result.

Its rounding differs in the last bit, which some solves amplify, and it may be much slower.
"""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd

import pfsqp
import pfsqp_problems
from pfsqp.problem import Matrix, Vector
from pfsqp_harness.compare.accepted import ANY_CHANGE, Difference
from pfsqp_harness.compare.changes import GROWTH
from pfsqp_harness.compare.thresholds import Thresholds
from pfsqp_harness.solvers.own import Pfsqp
from pfsqp_harness.verdict import judge

FRAGILE_REASONS = _NEAR_LIMIT, _ROUNDING = "near the time limit", "depends on rounding"
_TRIALS = 12
_NOISE = 4 * np.finfo(float).eps
_SLOWDOWN = 10  # the gate holds on a machine this many times slower


class _Noisy:
    """A problem whose derivatives are rounded a little differently."""

    def __init__(self, problem: pfsqp.Problem, seed: int) -> None:
        self._problem = problem
        self._random = np.random.default_rng(seed)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)

    def gradient(self, x: Vector) -> Vector:
        return self._disturb(self._problem.gradient(x))

    def jacobian(self, x: Vector) -> Matrix:
        return self._disturb(self._problem.jacobian(x))

    def _disturb(self, values: Any) -> Any:
        return values * (1 + _NOISE * self._random.uniform(-1, 1, values.shape))


def fragile_results(rows: pd.DataFrame) -> Iterator[Difference]:
    """The differences to accept for these rows of pfsqp's, whose names `load` must know."""
    for row in rows[rows["verified"]].itertuples():
        if row.seconds > row.time_limit / _SLOWDOWN:
            yield Difference(row.problem, row.solver, ANY_CHANGE, reason=_NEAR_LIMIT)
        else:
            for change in _changes_under_noise(row):
                yield Difference(row.problem, row.solver, change, reason=_ROUNDING)


def _changes_under_noise(row: Any) -> list[str]:
    problem, limits = pfsqp_problems.load(row.problem), Thresholds()
    varying: set[str] = set()
    for seed in range(_TRIALS):
        prepared = Pfsqp({}).prepare(cast(pfsqp.Problem, _Noisy(problem, seed)), row.time_limit)
        solution = prepared.read(prepared.run())
        verdict = judge(problem, solution)
        allowed = limits.objective_tolerance * max(1, abs(row.objective))
        if not verdict["verified"] or abs(verdict["objective"] - row.objective) > allowed:
            return [ANY_CHANGE]
        for column in GROWTH:
            low, high = sorted((getattr(row, column), getattr(solution, column)))
            # A path that strays this far in a few trials can end anywhere in the next.
            if high > limits.mean_growth * low + limits.slack:
                return [ANY_CHANGE]
            if high > low:
                varying.add(column)
    return [kind for column, kind in GROWTH.items() if column in varying]
