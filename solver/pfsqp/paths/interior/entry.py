"""Where, and with what barrier, the interior path takes up a point."""

import math

from pfsqp.core.path import Jump
from pfsqp.paths.interior.state import State
from pfsqp.paths.interior.steps import Steps

# How far inside its bounds x starts, relatively. Equations need no central path, and an engineer's
# start holds tiny mole fractions for a reason.
_PUSH, _EQUATIONS_PUSH = 1e-2, 1e-6
_FIRST_MU, _FIRST_PRODUCT = 0.3, 3.0  # in the unit of f
# The share of those that a warm start gets: so many times its KKT error, and at least the second.
_MARGIN, _WARMEST = 10.0, 1e-5


def enter(state: State, steps: Steps, jump: Jump) -> None:
    """Without multipliers, a jump's radius is how far inside the bounds to seek the centre."""
    is_deep, coldness = jump.radius > 0 and jump.multipliers is None, _coldness(jump)
    push = _EQUATIONS_PUSH if state.solves_equations else _PUSH * coldness
    state.enter(jump.point, jump.radius if is_deep else push)
    unit = state.unit * coldness**2
    greatest = _FIRST_PRODUCT * unit if coldness == 1 else math.inf
    steps.begin(_FIRST_MU * unit, _FIRST_PRODUCT * unit, greatest, is_free=not is_deep)
    if coldness < 1 and jump.multipliers is not None:
        state.set_multipliers(jump.multipliers)
        steps.needs_multipliers = False


def _coldness(jump: Jump) -> float:
    """1 for a cold start. Multipliers that nearly fit get a barrier as slight as their error."""
    point, multipliers = jump.point, jump.multipliers
    if multipliers is None or not multipliers.any():
        return 1.0
    violation = point.form.rows.violation(point.constraints)
    error = max(point.residual(multipliers).relative_misfit, violation)
    return min(max(_MARGIN * error, _WARMEST), 1.0)
