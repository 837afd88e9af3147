"""The three errors that IPOPT reports and bounds: absolute, and in the user's units."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from pfsqp.problem import Problem, Vector

_FAR = 1e3  # what points at a bound further off than this is no multiplier, but a residual


class AbsoluteErrors(NamedTuple):
    violation: float
    dual_infeasibility: float
    complementarity: float


def absolute_errors(problem: Problem, result: SimpleNamespace, maximize: bool) -> AbsoluteErrors:
    with np.errstate(all="ignore"):
        rows = np.asarray(problem.constraints(result.x) if len(problem.row_lower) else [], float)
        values = np.concatenate([result.x, rows])
        above = values - np.concatenate([problem.lower, problem.row_lower])
        below = np.concatenate([problem.upper, problem.row_upper]) - values
        multipliers = np.concatenate([result.bound_multipliers, result.multipliers])
        is_equality = above + below == 0
        gaps = np.where((multipliers > 0) != maximize, above, below).clip(min=0.0)
        is_far = gaps > _FAR
        room = np.minimum(above, below)
        return AbsoluteErrors(
            _largest(room.clip(max=0.0)),
            _largest(multipliers[is_far]),
            _largest((multipliers * gaps)[~is_far & ~is_equality]),
        )


def _largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0.0))
