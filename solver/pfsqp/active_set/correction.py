"""The second-order correction, which keeps a step close to curved rows."""

import math
from collections.abc import Iterator

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.active_set.state import State
from pfsqp.bounds import Bounds
from pfsqp.core.point import Point
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Region, Status

_MOST_CORRECTIONS = 8


def corrections(state: State, step: Vector, trial: Point) -> Iterator[Point]:
    """Least-norm moves from the trial point back to the row values that the step aimed at.

    Each uses the current Jacobian, and so costs one evaluation of the rows and none of f.
    """
    point, rows = state.point, state.point.form.rows
    if not (state.departures.correction and rows.lower.size and trial.infeasibility < math.inf):
        return
    aim = point.constraints + point.jacobian @ step
    margin = 1e-6 * np.abs(trial.constraints - aim) + 1e-10 * np.abs(aim) + 1e-13
    # Rows that the step put on or beyond a bound go back to that value; the others stay feasible.
    held = (aim <= rows.lower + margin) | (aim >= rows.upper - margin)
    target = Bounds(np.where(held, aim, rows.lower), np.where(held, aim, rows.upper))
    miss = target.distance(trial.constraints)
    for _ in range(_MOST_CORRECTIONS):
        if miss <= 1e-14:
            return
        back = _way_back(state, trial, target)
        if back is None or max_norm(back) > max_norm(step):
            return
        trial = trial.moved(back)
        previous_miss, miss = miss, target.distance(trial.constraints)
        if miss < previous_miss:
            yield trial
        if miss > 0.5 * previous_miss:
            return


def _way_back(state: State, trial: Point, target: Bounds) -> Vector | None:
    """Stays on the step's active set if it can, since that is where the model was least."""
    jacobian, values, rows = state.point.jacobian, trial.constraints, trial.form.rows
    below, above = trial.form.variables.steps_from(trial.x, math.inf)
    held = (below == 0) | (above == 0)
    lower, upper = target.lower - values, target.upper - values
    back = state.project(
        Region(jacobian, lower, upper, np.where(held, 0.0, below), np.where(held, 0.0, above))
    )
    if back.status is not Status.SOLVED and (held.any() or (rows.lower < rows.upper).any()):
        lower = np.minimum(lower, rows.lower - values)
        upper = np.maximum(upper, rows.upper - values)
        back = state.project(Region(jacobian, lower, upper, below, above))
    return back.step if back.status is Status.SOLVED else None
