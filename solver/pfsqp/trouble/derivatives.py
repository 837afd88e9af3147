"""Whether the derivatives that a user gave agree with the values."""

import numpy as np

from pfsqp.problem import Vector
from pfsqp.trouble.line import Line, values_at

_DIFFERENCE, _MISMATCH = 1e-6, 1e-3


def wrong_derivative(line: Line, noise: Vector) -> int | None:
    """The first of f and the rows whose given slope disagrees with its values."""
    before, middle, after = (line.at(place * _DIFFERENCE) for place in (1, 2, 3))
    user, step = middle.user, after.user.x - before.user.x
    given = np.append(user.gradient @ step, user.jacobian @ step)
    terms = np.append(np.abs(user.gradient) @ np.abs(step), abs(user.jacobian) @ np.abs(step))
    first, second, third = map(values_at, (before, middle, after))
    allowed = _MISMATCH * terms + 10 * (np.abs(first - 2 * second + third) + noise)
    is_wrong = np.abs(third - first - given) > allowed + 1e-13 * np.abs(second)
    return int(np.argmax(is_wrong)) if is_wrong.any() else None
