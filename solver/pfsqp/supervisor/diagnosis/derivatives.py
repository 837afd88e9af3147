"""Whether the derivatives that a user gave agree with the values."""

import numpy as np

from pfsqp.problem import Vector
from pfsqp.supervisor.diagnosis.line import Line, values_at

_PLACES = (1e-6, 2e-6, 3e-6)  # off to one side, since the iterate may sit on a kink
# A right derivative may be off by so much of its terms, of the bend and noise, and of the value.
_MISMATCH, _SAFETY, _ROUNDING = 1e-3, 10, 1e-13


def wrong_derivative(line: Line, noise: Vector) -> int | None:
    """The first of f and the rows whose given slope disagrees with its values."""
    before, middle, after = map(line.at, _PLACES)
    user, step = middle.user, after.user.x - before.user.x
    given = np.append(user.gradient @ step, user.jacobian @ step)
    terms = np.append(np.abs(user.gradient) @ np.abs(step), abs(user.jacobian) @ np.abs(step))
    first, second, third = map(values_at, (before, middle, after))
    allowed = _MISMATCH * terms + _SAFETY * (np.abs(first - 2 * second + third) + noise)
    is_wrong = np.abs(third - first - given) > allowed + _ROUNDING * np.abs(second)
    return int(np.argmax(is_wrong)) if is_wrong.any() else None
