"""Moré and Wild's estimate of noise, from the high-order differences of a few values on a line."""

import math

import numpy as np

from pfsqp.driver.diagnosis.line import FAR, Line, values_at
from pfsqp.problem import Vector

_POINTS, _ORDER = 8, 4  # by the fourth differences, a smooth function has left nothing
_OFFSET = 5e-4  # off to one side, since the iterate may sit on a kink
# A function with few digits needs a wide one. Wider still, curvature would pass for noise.
_SPACINGS = 1e-7 * 30.0 ** np.arange(_ORDER)
_ROUNDING = 1e-13  # of a function's terms: less is no noise to speak of


def noise_along(line: Line) -> Vector:
    """The standard deviation of f and of each row, in the user's units; 0 for mere rounding."""
    is_varying = values_at(line.far) != values_at(line.origin)
    for spacing in _SPACINGS:
        places = _OFFSET + spacing * np.arange(_POINTS)
        values = np.array([values_at(line.at(place)) for place in places])
        repeats = np.count_nonzero(np.diff(values, axis=0) == 0, axis=0)
        has_few_digits = (repeats >= _POINTS // 2) & (is_varying | (repeats < _POINTS - 1))
        if not has_few_digits.any():
            break
    differences = np.diff(values, _ORDER, axis=0)
    noise = np.sqrt((differences**2).mean(axis=0) / math.comb(2 * _ORDER, _ORDER))
    user = line.origin.user.whole
    slopes = np.append(np.abs(user.gradient) @ np.abs(user.x), abs(user.jacobian) @ np.abs(user.x))
    slopes += np.abs(values[-1] - values[0]) / (_POINTS * spacing)
    rounding = _ROUNDING * (np.abs(values).max(axis=0) + FAR * slopes)
    return np.where(np.isfinite(noise) & (noise > rounding), noise, 0.0)
