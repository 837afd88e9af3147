"""Mehrotra's start: as deep inside the bounds as the step to the rows would go beyond them.

From a start that is nearer to them than that, the bounds cut each step to a sliver.
"""

import math

import numpy as np

from pfsqp._kernel import max_norm, moved_rows
from pfsqp.model.precision import SHORT_MOVE
from pfsqp.model.run_away import TRUSTED
from pfsqp.problem import Vector
from pfsqp.steps.interior.state import State

_CUT_OFF = 0.9  # of some variable's move: unless a bound cuts off so much, the start will do
_DEEPEST = 0.45  # of a range


def widen(state: State, solution: Vector) -> float:
    """Moves the state there if the rows are nearly linear so far out. Returns the depth, or 0.

    `solution` is the shortest step to the linearised rows, for x and then for each slack.
    """
    point, barrier, n = state.point, state.barrier, state.point.x.size
    lower, upper = state.lower, state.upper
    step = solution * (lower < upper)
    aim = np.concatenate([point.x, point.constraints - barrier.here.g()]) + step
    beyond = np.abs(aim - aim.clip(lower, upper)) * (lower < upper)
    depth = math.sqrt(beyond @ beyond / max(np.count_nonzero(beyond), 1))
    if not (SHORT_MOVE < depth < TRUSTED * TRUSTED and (beyond > _CUT_OFF * np.abs(step)).any()):
        return 0.0
    margins = np.minimum(
        np.maximum(depth, SHORT_MOVE * np.abs(aim.clip(lower, upper))), _DEEPEST * (upper - lower)
    )
    aim = aim.clip(lower + margins, upper - margins)
    with point.user.problem.domain.probing():
        far = point.at_x(aim[:n])
        linear = moved_rows(point.constraints, point.jacobian, far.x - point.x)
        # A start that the user has chosen is not worth trading for one that bending alone spoils.
        most = 0.5 * min(max_norm(linear - point.constraints), max_norm(barrier.here.g()))
        if not (max_norm(far.constraints - linear) <= most and far.is_defined):
            return 0.0
    barrier.place_variables(far.x, 0.0)
    barrier.place_slacks(aim[n:], 0.0)
    barrier.measure(barrier.here, far.constraints, 1.0)
    state.point, state.infeasibility = far, barrier.here.infeasibility
    return depth
