"""Short steps that bring a long one down from the side of a curved valley."""

from pfsqp._kernel import max_norm
from pfsqp.method.constants import POOR_RATIO
from pfsqp.model.point import Point
from pfsqp.steps.active_set.state import State
from pfsqp.steps.active_set.steps import Step

_MOST_STEPS = 3
_RADIUS = 0.2  # times the long step's length


def look_ahead(state: State, step: Step, point: Point) -> Point:
    """f is evaluated only where the model says that the steps together will pass the ratio test."""
    if state.context.secant is not None or not state.departures.look_ahead:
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
