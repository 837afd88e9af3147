"""The second-order correction, which keeps a step close to curved rows."""

import math
from collections.abc import Iterator

from pfsqp._kernel import max_norm, moved_rows
from pfsqp.linear.qp import Region, Status
from pfsqp.model.bounds import Bounds
from pfsqp.model.point import Point
from pfsqp.problem import Vector
from pfsqp.steps.active_set.state import State

_MOST_CORRECTIONS = 8  # while each halves the miss
_ROUNDING = 1e-14  # a miss that is none


def corrections(state: State, step: Vector, trial: Point) -> Iterator[Point]:
    """Least-norm moves from the trial point back to the row values that the step aimed at.

    Each uses the current Jacobian, and so costs one evaluation of the rows and none of f.
    """
    point, rows = state.point, state.point.form.rows
    is_measured = rows.lower.size and trial.infeasibility < math.inf
    if not (is_measured and state.departures.second_order_correction):
        return
    aim = moved_rows(point.constraints, point.jacobian, step)
    # Rows that the step put on or beyond a bound go back to that value; the others stay feasible.
    target = Bounds(*rows.held(aim, trial.constraints))
    miss = target.distance(trial.constraints)
    for _ in range(_MOST_CORRECTIONS):
        if miss <= _ROUNDING:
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
    """Stays on the step's active set, since that is where the model was least."""
    below, above = trial.form.variables.steps_along_bounds(trial.x)
    rows = target.steps_from(trial.constraints, math.inf)
    back = state.project(Region(state.point.jacobian, *rows, below, above))
    return back.step if back.status is Status.SOLVED else None
