"""The second-order correction, which keeps a step close to curved rows."""

import math
from collections.abc import Iterator

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.point import Point
from pfsqp.core.settings import X
from pfsqp.core.state import State
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Region, Status

_MOST_CORRECTIONS = 3


def corrections(state: State, step: Vector, trial: Point) -> Iterator[Point]:
    """Least-norm moves from the trial point back to the row values that the step aimed at.

    Each uses the current Jacobian, and so costs one evaluation of the rows and none of f.
    """
    point, rows = state.point, state.point.form.rows
    if not (state.departures.correction and rows.lower.size and trial.infeasibility < math.inf):
        return
    aim = point.constraints + point.jacobian @ step
    error = trial.constraints - aim
    margin = 1e-6 * np.abs(error) + 1e-10 * np.abs(aim) + 1e-13
    # Rows that the step put on or beyond a bound go back to that value; the others stay feasible.
    held = (aim <= rows.lower + margin) | (aim >= rows.upper - margin)
    lower, upper = np.where(held, aim, rows.lower), np.where(held, aim, rows.upper)
    miss = _miss(trial, lower, upper)
    longest = X.get("soclen", 1.0) * max_norm(step)
    for _ in range(X.get("nsoc", _MOST_CORRECTIONS)):
        if miss <= 1e-14:
            return
        below, above = point.form.variables.steps_from(trial.x, longest)
        if X.get("sochold", 1):
            on_bound = (below == 0) | (above == 0)
            below, above = np.where(on_bound, 0.0, below), np.where(on_bound, 0.0, above)
        values = trial.constraints
        back = state.project(Region(point.jacobian, lower - values, upper - values, below, above))
        if back.status is not Status.SOLVED and X.get("socfree", 1):
            below, above = point.form.variables.steps_from(trial.x, longest)
            back = state.project(
                Region(
                    point.jacobian,
                    np.minimum(aim, rows.lower) - values,
                    np.maximum(aim, rows.upper) - values,
                    below,
                    above,
                )
            )
        if back.status is not Status.SOLVED:
            return
        trial = trial.moved(back.step)
        previous_miss, miss = miss, _miss(trial, lower, upper)
        if not miss < previous_miss:
            return
        yield trial
        if miss > X.get("socrate", 0.5) * previous_miss:
            return


def _miss(point: Point, lower: Vector, upper: Vector) -> float:
    values = point.constraints
    return max_norm(values - np.minimum(np.maximum(values, lower), upper))
