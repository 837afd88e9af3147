"""In a curved valley a long step ends up the side, and a short one from there comes down."""

from pfsqp._kernel import max_norm
from pfsqp.core.constants import POOR_RATIO
from pfsqp.core.point import Point
from pfsqp.paths.active_set.state import State
from pfsqp.paths.active_set.steps import Step

_MOST_STEPS = 3
_RADIUS = 0.2  # times the long step's length


def look_ahead(state: State, step: Step, point: Point) -> Point:
    """f is evaluated only where the model says that the steps together will pass the ratio test."""
    if state.secant is not None or not state.departures.look_ahead:
        return point
    target = state.point.objective + POOR_RATIO * step.model_change
    multipliers, radius = step.multipliers, _RADIUS * max_norm(step.vector)
    for _ in range(_MOST_STEPS):
        if not (point.objective > target and point.is_defined):
            break
        qp = state.qp_ahead(point, multipliers, radius)
        if not (qp.is_usable and point.objective + qp.value < target):
            break
        ahead = point.moved(qp.step)
        if not (state.is_within_delta(ahead) and ahead.objective < point.objective):
            break
        point, multipliers = ahead, qp.multipliers
    return point
